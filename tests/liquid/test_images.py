import numpy as np
import pytest

from reverbnet.liquid.image_files import read_images
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.image_set import ImageSet
from reverbnet.models.liquid.images import as_images
from reverbnet.models.liquid.patterns import draw_patterns, imperfect, shifted

PATTERNS = draw_patterns()


def lit(image):
    return {(row + 1, column + 1) for row, column in np.argwhere(image)}


def test_the_nine_patterns_have_the_published_pixels():
    ten = range(1, 11)
    diagonal, antidiagonal = {(i, i) for i in ten}, {(11 - i, i) for i in ten}
    horizontal, vertical = {(5, i) for i in ten}, {(i, 5) for i in ten}
    square = {place for i in range(2, 10) for place in ((2, i), (9, i), (i, 2), (i, 9))}
    step = {(2, i) for i in range(2, 6)} | {(i, 5) for i in range(3, 10)} | {(9, i) for i in range(6, 10)}
    sides = {(2, 5), (3, 4), (3, 6), (4, 4), (4, 6), (5, 3), (5, 7), (6, 3), (6, 7), (7, 2), (7, 8), (8, 2), (8, 8)}
    triangle = sides | {(9, i) for i in range(2, 9)}
    lines = [diagonal, antidiagonal, diagonal | antidiagonal, horizontal, vertical, horizontal | vertical]
    assert list(map(lit, PATTERNS)) == [*lines, square, step, triangle]


def test_patterns_are_resampled_for_another_retina():
    assert np.array_equal(draw_patterns((20, 30)), PATTERNS.repeat(2, axis=1).repeat(3, axis=2))
    assert np.array_equal(draw_patterns((5, 5)), PATTERNS.reshape(9, 5, 2, 5, 2).max(axis=(2, 4)))


def test_a_retina_too_small_for_the_patterns_is_refused():
    with pytest.raises(ValidationError, match=r"\(2, 2\) is too small"):
        ImageSet.distorted(shape=(2, 2))


def test_a_shift_loses_what_leaves_the_image():
    assert lit(shifted(PATTERNS[3], 1, -1)) == {(6, i) for i in range(1, 10)}
    assert lit(shifted(PATTERNS[0], -2, 0)) == {(i - 2, i) for i in range(3, 11)}


def test_an_imperfect_image_loses_and_gains_its_share_of_pixels():
    flawed = imperfect(PATTERNS[6], 0.25, np.random.default_rng(0))
    assert len(lit(PATTERNS[6]) - lit(flawed)) == len(lit(flawed) - lit(PATTERNS[6])) == 7


@pytest.mark.parametrize("options", [{"versions": 40}, {"versions": 300, "flaws": 0, "shape": (6, 6)}])
def test_no_distorted_image_occurs_twice(options):
    images = ImageSet.distorted(**options)
    assert len(np.unique(images.pixels, axis=0)) == len(images)
    assert images.is_test.mean() == pytest.approx(1 / 3, abs=0.02)
    assert set(images.kinds[images.is_test]) == {"shifted", "imperfect", "shifted and imperfect"}
    assert np.array_equal(images.patterns, images.pixels[images.examples])


def test_equal_images_of_a_user_stay_on_one_side():
    distinct = np.random.default_rng(0).random((12, 10, 10))
    images = ImageSet.labelled(np.tile(distinct, (3, 1, 1)), [10, 9] * 18)
    assert images.classes == ("9", "10")
    assert (images.is_test.reshape(3, 12) == images.is_test[:12]).all()
    assert np.bincount(images.labels[images.is_test]).tolist() == [6, 6]


def test_a_set_that_tests_on_a_training_image_is_refused():
    with pytest.raises(ValidationError, match="also a training image"):
        ImageSet(PATTERNS[[0, 1, 0]], np.array([0, 1, 0]), np.full(3, "own"), np.array([0, 0, 1], bool), ("a", "b"))


def test_the_brightest_pixel_of_a_set_is_fully_lit():
    assert np.array_equal(ImageSet.unlabelled((PATTERNS * 255).astype(np.uint8)).pixels, PATTERNS)


def test_a_stack_of_pictures_keeps_its_shape():
    pictures = np.random.default_rng(0).random((4, 6, 8, 1))
    assert ImageSet.labelled(pictures, [[0], [1], [0], [1]]).pixels.shape == (4, 6, 8)
    with pytest.raises(ValidationError, match="give shape="):
        ImageSet.unlabelled(pictures.reshape(4, 48))


def test_probes_are_neither_trained_nor_tested_on():
    images = ImageSet.distorted(versions=8).with_probes()
    probes = images.kinds == "probe"
    assert probes.sum() == (images.kinds == "imperfect").sum() == 18
    assert not (images.is_training | images.is_test)[probes].any()


@pytest.mark.parametrize(
    ("images", "message"),
    [
        (np.zeros((3, 8, 8)), r"10 × 10 pixels.*\(3, 8, 8\)"),
        (np.zeros((0, 100)), "at least one image"),
        ([[0] * 100, [0] * 99], "as many pixels in every image"),
        ([[0] * 99 + [None]], r"images\[0, 9, 9\]: the pixel is missing"),
        (np.ma.masked_equal(PATTERNS, 1), r"images\[0, 0, 0\]: the pixel is missing"),
        (-PATTERNS, "0 or more, got -1"),
        (2 * PATTERNS, "from 0 to 1, got 2"),
    ],
)
def test_bad_images_are_refused(images, message):
    with pytest.raises(ValidationError, match=message):
        as_images(images, (10, 10))


@pytest.mark.parametrize(
    ("labels", "message"),
    [(["a"] * 9, "single class 'a'"), ([0, 1], "one for each of 9"), ([0, 1] * 4 + [np.nan], r"labels\[8\].*missing")],
)
def test_bad_labels_are_refused(labels, message):
    with pytest.raises(ValidationError, match=message):
        ImageSet.labelled(PATTERNS, labels)


def rows_of(labels, first):
    pixels = [[f"{value:g}" for value in image.ravel()] for image in PATTERNS]
    return [[str(label), *row] if first else [*row, str(label)] for label, row in zip(labels, pixels, strict=True)]


def written(file, rows):
    file.write_text("\n".join(map(",".join, rows)))
    return file


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize("labels", [list("abcabcabc"), [0, 1, 2] * 3])
def test_a_table_has_its_labels_first_or_last(tmp_path, labels, first):
    pixels, read = read_images(written(tmp_path / "images.csv", rows_of(labels, first)))
    assert np.array_equal(pixels, PATTERNS)
    assert list(read) == labels


def test_a_label_column_that_could_be_a_pixel_is_not_guessed(tmp_path):
    with pytest.raises(ValidationError, match="first or the last column"):
        read_images(written(tmp_path / "images.csv", rows_of([0, 1, 1] * 3, first=True)))


@pytest.mark.parametrize("cell", ["", "nan", "-1"])
def test_a_bad_pixel_in_a_table_is_named_by_its_place(tmp_path, cell):
    rows = rows_of("abcabcabc", first=True)
    rows[4][7] = cell
    with pytest.raises(ValidationError, match=r"row 5.*column 8"):
        read_images(written(tmp_path / "images.csv", rows))


def test_numpy_files_are_read_with_their_labels(tmp_path):
    np.savez(tmp_path / "both.npz", images=PATTERNS, labels=list("abcabcabc"))
    np.save(tmp_path / "images.npy", PATTERNS.reshape(9, 100))
    labels = written(tmp_path / "labels.csv", [["label"], *"abcabcabc"])
    for pixels, read in read_images(tmp_path / "both.npz"), read_images(tmp_path / "images.npy", labels=labels):
        assert np.array_equal(pixels, PATTERNS)
        assert list(read) == list("abcabcabc")
    with pytest.raises(ValidationError, match="have no labels"):
        read_images(tmp_path / "images.npy")
    with pytest.raises(ValidationError, match="damaged"):
        read_images(labels.rename(tmp_path / "text.npy"))


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("big cat\ndog\ndog", ["big cat", "dog", "dog"]),
        ("id,label\n7,cat\n8,dog\n9,dog", ["cat", "dog", "dog"]),
        ("My pets\n\nClass;note\ncat;old\ndog;\ndog;", ["cat", "dog", "dog"]),
        ("target\nother\ntarget", ["target", "other", "target"]),
        ("# labels\n1.000e+00\n0.000e+00\n1", ["1", "0", "1"]),
        ("0,1,1", ["0", "1", "1"]),
    ],
)
def test_a_file_of_labels_is_read_as_people_write_it(tmp_path, text, labels):
    np.save(tmp_path / "images.npy", PATTERNS[:3])
    (tmp_path / "labels.csv").write_text(text)
    assert read_images(tmp_path / "images.npy", labels=tmp_path / "labels.csv")[1] == labels


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("7,cat\n8,dog\n9,dog", "row 1: expected one label to a row"),
        ("id,label\n7,cat\n8,\n9,dog", "row 3: the label is missing"),
        ("label\ncat\ndog", "labels.csv: expected a label for each of 3 images, got 2"),
    ],
)
def test_a_file_of_labels_is_not_guessed_at(tmp_path, text, message):
    np.save(tmp_path / "images.npy", PATTERNS[:3])
    (tmp_path / "labels.csv").write_text(text)
    with pytest.raises(ValidationError, match=message):
        read_images(tmp_path / "images.npy", labels=tmp_path / "labels.csv")
