import pytest

from reverbnet import ValidationError, analysis, protocols
from reverbnet.analysis.attractors.sections import cross_sections
from reverbnet.attractors import atlas
from reverbnet.attractors.findings import Findings
from reverbnet.models import Ring, Wired

from support.browser import chromium, clipped, opened
from support.sweeps import DEGENERATE, QUICKLY, loop, swept


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def atlas_of(sweep, folder, stability=None):
    return atlas.write_atlas(Findings(sweep, stability), cross_sections(sweep), folder / "atlas.html")


def click_cell(page, column, row, side):
    boxes = page.locator("#map .domain").evaluate_all("all => all.map(one => one.getBoundingClientRect().toJSON())")
    left, top = (min(box[edge] for box in boxes) for edge in ("left", "top"))
    right, bottom = (max(box[edge] for box in boxes) for edge in ("right", "bottom"))
    page.mouse.click(left + (column + 0.5) / side * (right - left), bottom - (row + 0.5) / side * (bottom - top))


def test_a_click_on_a_domain_shows_its_regime(browser, lattice, lattice_stability, tmp_path):
    with opened(browser, atlas_of(lattice, tmp_path, lattice_stability)) as page:
        for axes in ((1, 2), (7, 3)):
            page.select_option("#x-axis", str(axes[0]))
            page.select_option("#y-axis", str(axes[1]))
            page.select_option("#plane", index=0)
            assert f"t{axes[0]}: trigger of neuron {axes[0]} (ms)" in page.text_content("#map")
            cells = analysis.cross_section(lattice, axes).regimes
            for column, row in ((4, 0), (0, 4), (3, 2)):
                click_cell(page, column, row, side=5)
                end = cells[row, column]
                assert page.text_content("#regime-name") == (f"Regime {end}" if end else "Dead")
        page.click("#domains tr[data-regime='6']")
        facts = page.locator("#regime-facts dd").all_text_contents()
        assert (facts[0], facts[2]) == ("710", "10.4 ms")
        assert page.get_attribute("#raster .spikes", "d").count("M") == 2 * 27
        stable = [lattice_stability.stable(label)[5] for label in lattice_stability.perturbations]
        verdicts = page.locator("#stability td:nth-child(2)").all_text_contents()
        assert verdicts == ["stable" if is_stable else "unstable" for is_stable in stable]
        assert not clipped(page)


def test_a_networks_name_stays_text(browser, tmp_path):
    name = '</title></script><script>alert(1)</script><img src=x> {{ 7 * 7 }} &amp; "é" ' + "w" * 200
    with opened(browser, atlas_of(swept(loop(name=name)), tmp_path), width=400) as page:
        assert page.text_content("h1") == name
        assert page.title().startswith(name)
        assert "Not computed" in page.text_content("#stability")
        assert not clipped(page)


def test_the_map_of_subsets_names_its_neurons_as_text(browser, tmp_path):
    names = ["<b>$a$</b>", "=b", "c" * 40, "d"]
    lines = [(name, name, 1, 1) for name in names]
    sweep = swept(Wired(dt=1, cell="threshold", lines=lines, subsets=True))
    with opened(browser, atlas_of(sweep, tmp_path)) as page:
        click_cell(page, 3, 2, side=4)
        assert page.text_content("#pointer") == "{<b>$a$</b>; =b}, {d}: regime 11"
        assert page.locator("#regime-facts dd").all_text_contents()[-1] == "<b>$a$</b>; =b; d"
        assert "<b>$a$</b>" in page.text_content("#raster")
        assert not clipped(page)


@pytest.mark.parametrize("case", ["everything dies", "one neuron", "nothing settles", "a sample", "a list"])
def test_the_atlas_of_a_degenerate_network_has_a_map(browser, case, tmp_path):
    network, options = DEGENERATE[case]
    with opened(browser, atlas_of(swept(network, **options), tmp_path)) as page:
        assert page.locator("#map .domain").count()
        assert page.text_content("#regime-name")
        assert not clipped(page)


def test_regimes_past_the_bound_are_left_to_the_table(browser, ring, tmp_path, monkeypatch):
    monkeypatch.setattr(atlas, "_MOST_REGIMES", 1)
    with opened(browser, atlas_of(ring, tmp_path)) as page:
        assert page.text_content("#listed").startswith("17 more")
        notes = set()
        for column in range(5):
            click_cell(page, column, 0, side=5)
            notes.add(page.text_content("#regime-note"))
        assert any("regimes.csv" in note for note in notes)


def test_an_atlas_of_a_million_stimuli_is_small(tmp_path):
    assert atlas_of(swept(Ring(net=20)), tmp_path).stat().st_size < 100_000


def test_another_sweeps_stability_is_refused(ring):
    with pytest.raises(ValidationError, match="another sweep"):
        Findings(ring, protocols.run_stability(swept(loop()), **QUICKLY))
