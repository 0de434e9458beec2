import pandas
import pytest

from reverbnet import protocols, write_scan
from reverbnet.models import Ring, Wired
from reverbnet.scans import page as scan_page

from support.browser import chromium, clipped, opened
from support.command import refusal, run_json
from support.sweeps import QUICKLY, loop

TEXT = "=</script><img src=x onerror=alert(1)> $x^$ [red]"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def page_of(network, vary=None, *, folder, figures=True, **options):
    scan = protocols.scan(network, vary, **QUICKLY, **options)
    write_scan(scan, folder, figures=figures)
    return scan, folder / "scan.html"


def test_the_command_gives_a_plane_with_its_tables(tmp_path):
    vary = ["--vary", "net=2,3", "--vary", "weight_scale=1:2:0.5"]
    summary = run_json("scan", "ring", *vary, "--no-verify", "--no-figures", cwd=tmp_path)
    assert [tuple(point["values"].values()) for point in summary["points"][2:4]] == [(2, 2), (3, 1)]
    point, alone = summary["points"][3], protocols.sweep(Ring(net=3), **QUICKLY).summary()
    for key in ("stimuli", "dead", "regimes", "periods", "domain_sizes", "entropy_bits"):
        assert point[key] == alone[key] == protocols.load(point["path"]).summary()[key]
    scan = protocols.load(summary["path"])
    for name in scan.tables():
        written = pandas.read_csv(scan.path / f"{name}.csv")
        pandas.testing.assert_frame_equal(written, scan.to_pandas(name), check_dtype=False)


def test_the_command_refuses_a_value_and_writes_nothing(tmp_path):
    assert "tau_m=-5: " in refusal("scan", "lattice", "--vary", "tau-m=20,-5", cwd=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("width", [1200, 380])
def test_the_reader_slides_along_the_parameter_and_clicks_a_regime(browser, width, tmp_path):
    scan, file = page_of(Ring(net=6), {"net": [6, 7, 8]}, folder=tmp_path, figures=width > 400)
    dying = scan.edges[0].dying[0]
    with opened(browser, file, width) as page:
        number = scan.tracks[dying - 1].regimes[0]
        page.click(f"#regimes tr[data-regime='{number}']")
        assert page.text_content("#regime-name") == f"Track {dying}, regime {number} of this point"
        assert page.get_attribute("#raster .spikes", "d").count("M") == 2 * len(
            scan.sweep(0).regimes[number - 1].spike_ticks
        )
        page.locator("#slider").press("End")
        assert (page.text_content("#place"), page.locator("#regimes tbody tr").count()) == ("net=8", 12)
        assert page.text_content("#regime-name") == f"Track {dying} is absent here"
        assert (
            f"at net=8, its stimuli end: {max(scan.tracks[dying - 1].dies[0].stimuli.values()):,} in"
            in page.text_content("#story")
        )
        largest = max(scan.tracks, key=lambda track: len(track.points)).number
        page.dispatch_event(f"#stack [data-track='{largest}']", "click")
        assert page.text_content("#regime-name").startswith(f"Track {largest}, ")
        assert not clipped(page)


def test_the_reader_moves_about_a_refined_plane_of_which_the_page_holds_a_part(browser, monkeypatch, tmp_path):
    monkeypatch.setattr(scan_page, "_REGIMES", 1)
    monkeypatch.setattr(scan_page, "_FLOWS", 1)
    scan, file = page_of(Ring(net=2), {"tau": [0.2, 10], "stimuli": ["short", "extended"]}, refine=2, folder=tmp_path)
    with opened(browser, file) as page:
        page.click(f"#map [data-point='{len(scan) - 1}']")
        assert page.text_content("#place") == "tau=10, stimuli=extended"
        assert "4 largest domains" in page.text_content("#listed")
        page.select_option("#along", label="tau")
        page.locator("#slider").press("ArrowLeft")
        page.select_option("#other", label="short")
        page.select_option("#quantity", "dead")
        assert page.text_content("#place").endswith("stimuli=short")
        assert page.locator("#map .dot").count()
        assert not clipped(page)


@pytest.mark.parametrize(("parts", "least"), [("neurons", 0), ("lines", 25)])
def test_the_reader_knocks_out_a_part_and_names_stay_text(browser, parts, least, tmp_path):
    lines = [(0, 1, 1, 1), (1, 0, 1, 1), (2, 2, 1, -1)]
    network = Wired(dt=1, cell="threshold", lines=lines, subsets=True, name=TEXT, names=[TEXT, "b", "c"])
    scan, file = page_of(network, knock_out=parts, folder=tmp_path)
    with opened(browser, file, 380) as page:
        assert TEXT in page.text_content("#ranking")
        page.dispatch_event("#wiring [data-point='1']", "click")
        assert page.text_content("#place") == f"Without {scan.points[0].label}"
        page.locator("#slider").press("End")
        assert page.text_content("#story p").startswith(f"The fate of {least} % of the stimuli changes")
        assert not clipped(page)
    assert f"'{TEXT}" in (tmp_path / "ranking.csv").read_text(encoding="utf-8")


def test_a_scan_without_any_regime_has_its_page_and_figure(browser, tmp_path):
    with opened(browser, page_of(loop(), {"threshold": [5]}, folder=tmp_path)[1]) as page:
        assert page.text_content("#listed") == "No stimulus reaches a regime here."
    assert (tmp_path / "shares.png").stat().st_size
