import shutil
from dataclasses import replace

import pytest

from reverbnet import reproduce
from reverbnet.analysis.attractors.sections import cross_sections
from reverbnet.attractors.atlas import write_atlas
from reverbnet.attractors.findings import Findings
from reverbnet.models import Ring
from reverbnet.reproduction import run

from support.browser import chromium, clipped, opened
from support.sweeps import swept
from support.toy_papers import draw, toy_paper

TEXT = '</td></script><script>alert(1)</script><img src=x onerror="alert(2)"> {{ 7 * 7 }} &amp; é ' + "w" * 200


def fail(result):
    raise OSError(TEXT)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Its content, and its page alone in a folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "PAPERS", {"a": toy_paper("a", draw, TEXT), "b": toy_paper("b", fail)})
        done = reproduce()
    return done.summary(), shutil.copyfile(done.page, tmp_path_factory.mktemp("alone") / "page.html")


@pytest.mark.parametrize("width", [1200, 380])
def test_the_page_holds_the_report_as_text(browser, report, width):
    summary, file = report
    with opened(browser, file, width) as page:
        page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
        rows = page.locator("tr.claim").all()
        for row, claim in zip(rows, summary["claims"], strict=True):
            cells = row.locator("td").all_text_contents()
            assert cells[0].startswith(claim["claim"])
            assert cells[1] == claim["published_text"]
            assert cells[2] == (claim["ours_text"] or claim["detail"])
            assert claim["verdict"] in cells[4]
        assert summary["headline"] in page.text_content("#headline")
        assert page.text_content(".explanation") == TEXT
        assert page.text_content("#failures .error") == f"OSError: {TEXT}"
        assert page.locator("#a td").all_text_contents() == ["81"]
        assert page.locator("img").evaluate_all("all => all.map(one => one.naturalWidth > 0)") == [True]
        assert summary["command"] == page.text_content("#repeating pre")
        assert not clipped(page)


def test_the_reader_can_keep_one_verdict_and_explore_the_atlas(browser, report):
    with opened(browser, report[1]) as page:
        page.get_by_label("differs").check()
        assert [row.get_attribute("id") for row in page.locator("tr.claim:visible").all()] == ["a.wrong"]
        assert page.locator("tr.paper:visible").count() == 1
        page.get_by_label("cause known").check()
        assert page.text_content("#shown") == "0 of 6 claims shown"
        page.get_by_label("open").check()
        assert page.locator("tr.claim:visible").count() == 1
        page.get_by_label("restated").check()
        assert not page.locator(".claims tbody tr:visible").count()
        page.click(".atlas summary")
        atlas = page.frame_locator("iframe")
        atlas.locator("#domains tr[data-regime='3']").click()
        assert atlas.locator("#regime-name").text_content() == "Regime 3"


def test_an_atlas_opens_on_a_regime_and_turns_to_the_domain_that_is_asked_for(browser, tmp_path):
    sweep = swept(Ring(net=3, stimuli="extended"))
    sections = cross_sections(sweep)
    first, *others = (set(one.regimes.flat) - {0} for one in sections if one.axes == (1, 2))
    dead = replace(sections[0], regimes=0 * sections[0].regimes)
    with opened(browser, write_atlas(Findings(sweep), [dead, *sections], tmp_path / "atlas.html")) as page:
        assert page.locator("#map .domain:not([data-regime='0'])").count()
        elsewhere = min(set.union(*others) - first)
        page.click(f"#domains tr[data-regime='{elsewhere}']")
        assert page.locator(f"#map .domain[data-regime='{elsewhere}']").count()
        assert page.get_attribute("#chosen", "d")
