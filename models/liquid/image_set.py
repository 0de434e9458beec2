"""Labelled images, divided into those to train on and those to test on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid import patterns as shapes
from reverbnet.models.liquid.images import as_pixels, full_brightness

KINDS = ("clean", "shifted", "imperfect", "shifted and imperfect", "own", "probe")
NO_LABEL = -1
VERSIONS = 300
MOST_PATTERNS = 100
MOST_PIXELS = 50_000_000
_DRAWS_PER_VERSION = 20


@dataclass(frozen=True, eq=False, repr=False)
class ImageSet:
    """Images for a liquid. Make one with `distorted`, `labelled` or `unlabelled`.

    `pixels` is (images, rows, columns), from 0 to 1. For each image, `labels` has an index into `classes` (−1 for
    none), `kinds` one of `KINDS`, and `is_test` whether it is held out. No held-out image equals a training image.
    `shape` is needed only for images that come as flat rows and are not 10 × 10.
    """

    pixels: NDArray[np.float64]
    labels: NDArray[np.int64]
    kinds: NDArray[np.str_]
    is_test: NDArray[np.bool_]
    classes: tuple[str, ...]

    def __post_init__(self) -> None:
        for name in ("labels", "kinds", "is_test"):
            if (shape := getattr(self, name).shape) != (len(self),):
                raise ValidationError(name, f"expected one for each of {len(self)} images, got shape {shape}")
        for kind in np.unique(self.kinds).tolist():
            checks.one_of("kinds", kind, KINDS)
        if self.is_test.any():
            trained = {image.tobytes() for image in self.pixels[self.is_training]}
            if any(image.tobytes() in trained for image in self.pixels[self.is_test]):
                raise ValidationError("is_test", "a held-out image is also a training image")

    def __len__(self) -> int:
        return len(self.pixels)

    def __repr__(self) -> str:
        count, rows, columns = self.pixels.shape
        held_out = f"{self.is_test.sum():,} held out"
        return f"<ImageSet: {count:,} images of {rows} × {columns} in {len(self.classes)} classes, {held_out}>"

    @property
    def is_training(self) -> NDArray[np.bool_]:
        return ~self.is_test & (self.labels != NO_LABEL)

    @property
    def examples(self) -> NDArray[np.intp]:
        """For each class its first training image, which is the clean one where there is such."""
        return np.array([np.argmax(self.is_training & (self.labels == k)) for k in range(len(self.classes))], int)

    @property
    def patterns(self) -> NDArray[np.float64]:
        """What a readout should redraw for each class: its clean image, or else the mean of its training images."""
        clean = self.kinds == "clean"
        chosen = clean if clean.any() else self.is_training
        return np.array([self.pixels[chosen & (self.labels == k)].mean(axis=0) for k in range(len(self.classes))])

    @classmethod
    def distorted(
        cls,
        patterns: ArrayLike | None = None,
        names: Sequence[Any] | None = None,
        *,
        shape: tuple[int, int] | None = None,
        versions: int = VERSIONS,
        shift: int = 1,
        flaws: float = 0.15,
        test_share: float = 1 / 3,
        seed: int = 0,
    ) -> Self:
        """Clean patterns (by default the paper's nine), each followed by its distortions. No image occurs twice.

        A pattern is moved in every way by up to `shift` pixels, and has `versions` imperfect copies, of which three in
        four are moved too. In those, a share `flaws` of the lit pixels is out, and as many others are lit. Of each
        kind of distortion of each pattern, `test_share` is held out.
        """
        if patterns is None:
            patterns, names = shapes.draw_patterns(shape or shapes.SHAPE), shapes.NAMES if names is None else names
            if len(np.unique(patterns, axis=0)) < len(patterns):
                raise ValidationError("image_shape", f"{shape} is too small for the paper's nine patterns to differ")
        clean = _scaled(patterns, shape, "patterns")
        classes = _texts(range(1, len(clean) + 1) if names is None else names, len(clean), "names")
        _check_classes(classes, "names")
        if len(clean) > MOST_PATTERNS:
            got = f"got {len(clean):,}, each with a label of its own"
            raise ValidationError("patterns", f"expected at most {MOST_PATTERNS} to distort, {got}")
        seen = {image.tobytes() for image in clean}
        if len(set(classes)) < len(clean) or len(seen) < len(clean):
            raise ValidationError("patterns", "expected every pattern to differ from the others, and its name too")
        moves = shapes.shifts(checks.whole("shift", shift, least=0, most=max(clean.shape[1:]) - 1))
        versions = checks.whole("versions", versions, least=0, most=MOST_PIXELS // clean.size)
        flaws, test_share = checks.fraction("flaws", flaws), _share(test_share)
        rng = _generator(seed, 2)

        def flawed(pattern: NDArray, moves: list[tuple[int, int]], count: int) -> Iterator[NDArray]:
            for draw in range(count * _DRAWS_PER_VERSION if moves else 0):
                yield shapes.imperfect(shapes.shifted(pattern, *moves[draw % len(moves)]), flaws, rng)

        rows = [(image, label, "clean", False) for label, image in enumerate(clean)]
        in_place = -(-versions // 4) if moves else versions
        for label, pattern in enumerate(clean):
            for kind, candidates, count in (
                ("shifted", (shapes.shifted(pattern, *move) for move in moves), len(moves)),
                ("imperfect", flawed(pattern, [(0, 0)], in_place), in_place),
                ("shifted and imperfect", flawed(pattern, moves, versions - in_place), versions - in_place),
            ):
                images = _first_unseen(candidates, count, seen)
                held_out = rng.permutation(len(images)) < round(test_share * len(images))
                rows += [(image, label, kind, test) for image, test in zip(images, held_out, strict=True)]
        pixels, labels, kinds, is_test = map(np.array, zip(*rows, strict=True))
        return cls(pixels, labels, kinds, is_test, tuple(classes))

    @classmethod
    def labelled(
        cls,
        images: ArrayLike,
        labels: ArrayLike,
        *,
        shape: tuple[int, int] | None = None,
        test_share: float = 1 / 3,
        seed: int = 0,
    ) -> Self:
        """Your own images, in their order, with `test_share` of each class held out. Equal images stay on one side."""
        pixels = _scaled(images, shape, "images")
        texts = _texts(labels, len(pixels), "labels")
        _check_classes(texts, "labels")
        classes = sorted(set(texts), key=_numbers_first)
        index = {name: k for k, name in enumerate(classes)}
        numbers = np.array([index[text] for text in texts])
        _, picture = np.unique(pixels.reshape(len(pixels), -1), axis=0, return_inverse=True)
        test_share, rng = _share(test_share), _generator(seed, 2)
        pictures = [rng.permutation(np.unique(picture[numbers == k])) for k in range(len(classes))]
        # Each class keeps one picture to train on, even if another class has it too.
        held_out = np.concatenate([own[1:][: max(1, round(test_share * own.size))] for own in pictures])
        is_test = np.isin(picture, np.setdiff1d(held_out, [own[0] for own in pictures]))
        return cls(pixels, numbers, np.full(len(pixels), "own"), is_test, tuple(classes))

    @classmethod
    def unlabelled(cls, images: ArrayLike, *, shape: tuple[int, int] | None = None) -> Self:
        """Images to run, not to score."""
        pixels = _scaled(images, shape, "images")
        count = len(pixels)
        return cls(pixels, np.full(count, NO_LABEL), np.full(count, "own"), np.zeros(count, bool), ())

    def require_test(self) -> Self:
        """These images, if enough are held out to score a readout on."""
        if (count := self.is_test.sum()) < 2:
            remedy = "give labels, and several different images of each class"
            raise ValidationError("images", f"expected at least two to test on, but {count} can be held out; {remedy}")
        return self

    def with_probes(self, most: int = 100, *, seed: int = 0) -> Self:
        """Add unlabelled images for the kernel rank: ours with their pixels shuffled, one for each noisy one."""
        count = min(checks.whole("most", most), np.isin(self.kinds, ("imperfect", "own")).sum())
        rng = _generator(seed, 3)
        chosen = self.pixels[rng.choice(len(self), count, replace=False)]
        probes = rng.permuted(chosen.reshape(count, self.pixels[0].size), axis=1).reshape(chosen.shape)
        return replace(
            self,
            pixels=np.concatenate([self.pixels, probes]),
            labels=np.append(self.labels, np.full(count, NO_LABEL)),
            kinds=np.append(self.kinds, np.full(count, "probe")),
            is_test=np.append(self.is_test, np.zeros(count, bool)),
        )


def _scaled(images: ArrayLike, shape: tuple[int, int] | None, name: str) -> NDArray[np.float64]:
    pixels = as_pixels(images, shape, name)
    if pixels.size > MOST_PIXELS:
        raise ValidationError(name, f"expected at most {MOST_PIXELS:,} pixels in all, got {pixels.size:,}")
    return pixels / full_brightness(pixels)


def _texts(labels: Any, count: int, name: str) -> list[str]:
    values = np.asarray(labels, dtype=object)
    if values.shape not in ((count,), (count, 1)):
        raise ValidationError(name, f"expected one for each of {count} images, got an array of shape {values.shape}")
    values = values.ravel()
    for place, value in enumerate(values):
        if value is None or (isinstance(value, float) and np.isnan(value)) or not str(value).strip():
            raise ValidationError(f"{name}[{place}]", "the label is missing")
    return [str(int(value) if isinstance(value, float) and value.is_integer() else value) for value in values]


def _check_classes(texts: list[str], name: str) -> None:
    if len(set(texts)) < 2:
        raise ValidationError(name, f"expected at least two classes to tell apart, got the single class {texts[0]!r}")


def _numbers_first(text: str) -> tuple[bool, int, str]:
    return not text.isdecimal(), len(text) * text.isdecimal(), text


def _share(test_share: float) -> float:
    if not 0 < checks.number("test_share", test_share) < 1:
        raise ValidationError("test_share", f"expected a number above 0 and below 1, got {test_share}")
    return test_share


def _generator(seed: int, stream: int) -> np.random.Generator:
    return np.random.default_rng([checks.whole("seed", seed, least=0), stream])


def _first_unseen(candidates: Iterator[NDArray], count: int, seen: set[bytes]) -> list[NDArray]:
    """Up to `count` candidates that are neither blank nor in `seen`, which gains them."""
    kept = []
    for image in candidates:
        if image.any() and image.tobytes() not in seen:
            seen.add(image.tobytes())
            kept.append(image)
        if len(kept) == count:
            break
    return kept
