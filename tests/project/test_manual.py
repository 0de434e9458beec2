import doctest
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import reverbnet

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PACKAGES = ["reverbnet", *(f"reverbnet.{name}" for name in ("analysis", "backends", "models", "protocols"))]


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE))


@pytest.mark.parametrize("page", [page for page in PAGES if code_of(page)], ids=lambda page: page.name)
def test_a_pages_code_runs_without_a_warning(page, tmp_path):
    (tmp_path / "page.py").write_text(code_of(page), encoding="utf-8")
    done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_is_documented_and_its_example_holds(package, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module, runner = importlib.import_module(package), doctest.DocTestRunner()
    for name in module.__all__:
        public = getattr(module, name)
        assert public.__doc__, name
        for example in doctest.DocTestFinder(recurse=False).find(public, name):
            assert not runner.run(example).failed, name


def test_the_version_is_the_one_to_cite():
    assert f"\nversion: {reverbnet.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
