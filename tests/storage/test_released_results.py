"""Results as earlier releases wrote them. Never write these again: a new format version gets a folder of its own."""

import json
from pathlib import Path

import pytest

from reverbnet import analysis, protocols

RELEASED = Path(__file__).parent / "released"
KINDS = ("sweep", "stability", "routes", "polychrony", "liquid")


@pytest.mark.parametrize("kind", KINDS)
def test_a_released_result_still_says_what_it_said(kind):
    then = json.loads((RELEASED / "format-1" / "summaries.json").read_text())[kind]
    now = json.loads(json.dumps(protocols.load(RELEASED / "format-1" / kind, kind=kind).summary()))
    assert {key: now[key] for key in then} == {
        key: pytest.approx(value) if isinstance(value, float) else value for key, value in then.items()
    }


@pytest.mark.parametrize("kind", ["sweep", "polychrony", "liquid"])
def test_a_released_result_still_gives_its_spikes(kind):
    then = json.loads((RELEASED / "format-1" / "summaries.json").read_text())["spikes"][kind]
    block = analysis.to_neo(protocols.load(RELEASED / "format-1" / kind))
    assert [sum(map(len, segment.spiketrains)) for segment in block.segments] == then
