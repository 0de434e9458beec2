import pytest

from reverbnet.reproduction import run


@pytest.fixture
def papers(monkeypatch):
    """Call it with the papers that `reproduce` is to know."""
    return lambda *known: monkeypatch.setattr(run, "PAPERS", {paper.system: paper for paper in known})
