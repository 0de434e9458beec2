import pytest

from reverbnet.reproducing import reproduction


@pytest.fixture
def papers(monkeypatch):
    """Call it with the papers that `reproduce` is to know."""
    return lambda *known: monkeypatch.setattr(reproduction, "PAPERS", {paper.system: paper for paper in known})
