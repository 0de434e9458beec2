"""The stimuli of a sweep. Each is a row of ticks, one for each neuron; rows are made only when asked for."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reverbnet.models import checks, limits
from reverbnet.models.circuit import Triggers
from reverbnet.models.errors import ValidationError
from reverbnet.models.reverberating import Reverberating

MAX_STIMULI = 10**12
MAX_SIMULATED_STIMULI = 10**9  # days of Brian2 or NEST
_SAMPLE_BLOCK = 4096  # stimuli drawn from one stream; stored samples depend on it


@dataclass(frozen=True, eq=False)
class Stimuli(ABC):
    kind: ClassVar[str]
    sampled: ClassVar[bool] = False
    neurons: int
    window: int

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def _at(self, indices: NDArray[np.int64]) -> Triggers: ...

    def _span(self, start: int, stop: int) -> Triggers:
        return self._at(np.arange(start, stop))

    @property
    def space(self) -> int:
        """How many stimuli the window allows, with neuron 0 at tick 0."""
        return int(self.window ** (self.neurons - 1))

    @property
    def choices(self) -> tuple[range, ...] | None:
        """If the set is exhaustive, the ticks through which each neuron counts, neuron 0 fastest."""
        return None

    def __getitem__(self, which: int | slice | ArrayLike) -> Triggers:
        """(neurons,) for one index, and (count, neurons) for a slice or an array of them."""
        if isinstance(which, slice) and which.step in (None, 1) and (span := range(len(self))[which]):
            return self._span(span.start, span.stop)
        indices = np.arange(*which.indices(len(self))) if isinstance(which, slice) else np.asarray(which)
        if indices.size and (
            indices.dtype.kind not in "iu" or indices.min() < -len(self) or indices.max() >= len(self)
        ):
            raise IndexError(f"expected stimulus indices below {len(self):,}, got {which!r}")
        return self._at(indices.astype(np.int64).ravel() % len(self)).reshape(*indices.shape, self.neurons)


@dataclass(frozen=True, eq=False)
class AllStimuli(Stimuli):
    """Neuron 0 at tick 0, and the others counting through the window, neuron 1 fastest."""

    kind = "all"

    @property
    def choices(self) -> tuple[range, ...]:
        return (range(1), *[range(self.window)] * (self.neurons - 1))

    def __len__(self) -> int:
        return self.space

    def _at(self, indices: NDArray[np.int64]) -> Triggers:
        triggers = np.zeros((len(indices), self.neurons), dtype=np.int32)
        for neuron in range(1, self.neurons):
            indices, triggers[:, neuron] = np.divmod(indices, self.window)
        return triggers

    def _span(self, start: int, stop: int) -> Triggers:
        """Without dividing, which would cost more than following the stimuli does."""
        digits = np.zeros((self.neurons, stop - start), dtype=np.int32)
        for neuron, row in enumerate(digits[1:]):
            stride = self.window**neuron
            once = min(len(row), stride * self.window)
            values = np.arange(start // stride, (start + once - 1) // stride + 1)
            row[:once] = np.repeat(
                (values % self.window).astype(np.int32),
                np.diff(np.clip(values * stride, start, None), append=start + once),
            )
            while once < len(row):
                row[once : 2 * once] = row[: min(once, len(row) - once)]
                once *= 2
        return digits.T

    def index(self, triggers: ArrayLike) -> NDArray[np.int64]:
        """Where these stimuli, (..., neurons), stand in the count."""
        return np.asarray(np.asarray(triggers)[..., 1:] @ self.window ** np.arange(self.neurons - 1, dtype=np.int64))


@dataclass(frozen=True, eq=False)
class SampledStimuli(Stimuli):
    """Drawn uniformly from all stimuli, with replacement. A larger sample of one seed extends a smaller one."""

    kind = "sample"
    sampled = True
    count: int
    seed: int

    def __len__(self) -> int:
        return self.count

    def _at(self, indices: NDArray[np.int64]) -> Triggers:
        triggers = np.zeros((len(indices), self.neurons), dtype=np.int32)
        for rows, raw in _drawn(self.seed, indices, self.neurons - 1):
            triggers[rows, 1:] = raw % self.window  # the modulo's bias is 10^−15
        return triggers


@dataclass(frozen=True, eq=False)
class Subsets(Stimuli):
    """In stimulus k, the neurons whose bit is set in k fire at tick 0, neuron 0 being the lowest. The window is 1."""

    kind = "subsets"

    def __len__(self) -> int:
        return self.space

    @property
    def space(self) -> int:
        return 1 << self.neurons

    @property
    def choices(self) -> tuple[range, ...] | None:
        return None if self.sampled else (range(-1, 1),) * self.neurons

    def _at(self, indices: NDArray[np.int64]) -> Triggers:
        return self._of_words(indices[:, None])

    def _of_words(self, words: NDArray[Any]) -> Triggers:
        bits = np.unpackbits(words.astype("<u8").view(np.uint8), axis=1, count=self.neurons, bitorder="little")
        return np.subtract(bits, 1, dtype=np.int32)


@dataclass(frozen=True, eq=False)
class SampledSubsets(Subsets):
    """Drawn uniformly from all subsets, with replacement. A larger sample of one seed extends a smaller one."""

    kind = "sample of subsets"
    sampled = True
    count: int
    seed: int

    def __len__(self) -> int:
        return self.count

    def _at(self, indices: NDArray[np.int64]) -> Triggers:
        words = np.zeros((len(indices), -(-self.neurons // 64)), dtype=np.uint64)
        for rows, raw in _drawn(self.seed, indices, words.shape[1]):
            words[rows] = raw
        return self._of_words(words)


def _drawn(seed: int, indices: NDArray[np.int64], words: int) -> Iterator[tuple[NDArray[np.intp], NDArray[np.uint64]]]:
    """Places among the indices, and so many random words for each."""
    order = np.argsort(indices, kind="stable")
    blocks, starts = np.unique(indices[order] // _SAMPLE_BLOCK, return_index=True)
    for block, rows in zip(blocks, np.split(order, starts[1:]), strict=False):
        # NumPy promises the raw stream for ever, but not that of its distributions.
        raw = np.random.PCG64([seed, int(block)]).random_raw((_SAMPLE_BLOCK, words))
        yield rows, raw[indices[rows] % _SAMPLE_BLOCK]


@dataclass(frozen=True, eq=False)
class ListedStimuli(Stimuli):
    """The user's own. A tick of −1 leaves that neuron alone."""

    kind = "listed"
    rows: Any  # an array, in memory or in a stored result

    @classmethod
    def checked(cls, rows: ArrayLike, neurons: int) -> "ListedStimuli":
        expected = f"expected one row for each stimulus, with a tick for each of {neurons} neurons"
        try:
            table = np.asarray(rows, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise ValidationError(
                "stimuli", f"{expected}; got rows that differ in length or are not numbers"
            ) from error
        if table.ndim != 2 or table.shape[1] != neurons or not len(table):
            raise ValidationError("stimuli", f"{expected}; got shape {table.shape}")
        for row, neuron in np.argwhere(~((table >= -1) & (table < limits.MAX_TICKS) & (table == np.floor(table))))[:1]:
            allowed = f"a whole tick below {limits.MAX_TICKS:,}, or -1 for no trigger"
            raise ValidationError(f"stimuli[{row}][{neuron}]", f"expected {allowed}; got {table[row, neuron]:g}")
        return cls(neurons, max(int(table.max()), 0) + 1, table.astype(np.int32))

    def __len__(self) -> int:
        return int(self.rows.shape[0])

    def _at(self, indices: NDArray[np.int64]) -> Triggers:
        return np.asarray(self.rows[indices], dtype=np.int32)


def choose_stimuli(
    neurons: int, window: int | None, sample: int | None, rows: ArrayLike | None, seed: int, backend: str
) -> Stimuli:
    """`rows` are a user's own stimuli, or "subsets"."""
    most = MAX_STIMULI if backend == "compiled" else MAX_SIMULATED_STIMULI
    every: Stimuli
    drawn: type[SampledStimuli | SampledSubsets]
    if isinstance(rows, str):
        checks.one_of("stimuli", rows, [Subsets.kind])
        if window is not None:
            raise ValidationError("window", "subsets all fire at tick 0, so they cannot be combined with a window")
        every, drawn, size = Subsets(neurons, 1), SampledSubsets, f"2^{neurons}"
    elif rows is not None:
        if sample is not None or window is not None:
            raise ValidationError("stimuli", "a list of stimuli cannot be combined with a sample or a window")
        return ListedStimuli.checked(rows, neurons)
    elif window is None:
        raise ValidationError("window", "expected a stimulus window in ticks, subsets, or a list of stimuli")
    else:
        every = AllStimuli(neurons, checks.whole("window", window, most=limits.MAX_TICKS))
        drawn, size = SampledStimuli, f"{every.window}^{neurons - 1}"
    if sample is not None:
        return drawn(neurons, every.window, checks.whole("sample", sample, most=most), seed)
    if every.space > most:
        size += f" = {every.space:,}" if every.space < 10**24 else ""
        raise ValidationError(
            "stimuli",
            f"there are {size}, and an exhaustive sweep on the {backend} backend takes at most {most:,}; "
            "draw some of them with --sample N (in Python, sample=N)",
        )
    return every


def own_stimuli(network: Any, window: int | None, rows: ArrayLike | None) -> tuple[int | None, ArrayLike | None]:
    """The window and rows for `choose_stimuli`: those given or, without either, a model's own."""
    if window is None and rows is None and isinstance(network, Reverberating):
        return (None, Subsets.kind) if network.subsets else (network.stimulus_window, None)
    return window, rows


def stored_stimuli(stored: dict[str, Any], neurons: int, seed: int, rows: Callable[[], Any]) -> Stimuli:
    """From the kind, window and count that a sweep has stored. `rows` reads a list of them."""
    kinds: dict[str, Any] = {
        kind.kind: kind for kind in (AllStimuli, SampledStimuli, Subsets, SampledSubsets, ListedStimuli)
    }
    kind = kinds[stored["kind"]]
    more = (stored["count"], seed) if kind.sampled else (rows(),) if kind is ListedStimuli else ()
    return kind(neurons, stored["window"], *more)
