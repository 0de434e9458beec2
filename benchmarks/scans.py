"""A scan of many points as a whole command on one core, beside their kernel time and one start-up."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from unittest import mock

from benchmarks.harness import REVERBNET, Cost, Figure, cost, report, seconds
from reverbnet import models
from reverbnet.models.reverberating import Reverberating
from reverbnet.protocols.scans.grid import Value, parsed
from reverbnet.protocols.scans.subjects import Varied
from reverbnet.protocols.sweeps.spans import Spans
from reverbnet.protocols.sweeps.sweep import Plan

# The network, its words on the command line, and 100 values.
SCANS = {
    "lattice": (models.Lattice(), ["lattice"], "tau_m", "15.1:25:0.1"),
    "ring 4": (models.Ring(net=4), ["ring", "--net", 4], "tau", "0.2:20:0.2"),
}


def _command(*words: object) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        return cost(*REVERBNET, *words, "--no-verify", "--out", Path(scratch, "out"), cores=1)


def _followed(plan: Plan) -> None:
    spans, count = Spans.fitted(plan.runner(), plan.stimuli), len(plan.stimuli)
    for start in range(0, count, spans.batch):
        spans(start, min(start + spans.batch, count))


def _kernel_seconds(model: Reverberating, name: str, values: Iterable[Value]) -> float:
    """Following all the stimuli as a sweep does, but in memory: nothing is stored, compared or drawn."""
    varied = Varied(model, [name], {})
    plans = [varied({name: value}) for value in values]
    _followed(plans[-1])
    return seconds(lambda: list(map(_followed, plans)))


def _compilations() -> int:
    """The files that scans add to a cache which has seen one sweep."""
    network = ("lattice", "--window", 2)
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, REVERBNET_CACHE=cache):
        _command("sweep", *network)
        before = set(Path(cache).rglob("*"))
        _command("scan", *network, "--no-figures", "--vary", "tau_m=15:24:1", "--vary", "delay_scale=0.6:1.5:0.1")
        _command("scan", *network, "--no-figures", "--knock-out", "lines", "--limit", 2000)
        return len(set(Path(cache).rglob("*")) - before)


def measure(names: Iterable[str] = SCANS) -> list[Figure]:
    figures = []
    for title in names:
        model, words, name, values = SCANS[title]
        kernel = _kernel_seconds(model, name, parsed(name, values))
        start_up = min(_command("sweep", *words, "--window", 1).seconds for _ in range(2))
        scan = ("scan", *words, "--vary", f"{name}={values}")
        bare, drawn = _command(*scan, "--no-figures").seconds, _command(*scan).seconds
        figures += [
            Figure(f"{title}: kernel time of 100 points", kernel, "s"),
            Figure(f"{title}: start-up, as a sweep of one stimulus", start_up, "s"),
            Figure(f"{title}: scan, with its tables and page", bare, "s"),
            Figure(
                f"{title}: that, over twice the kernel time and a start-up", bare / (2 * kernel + start_up), at_most=1
            ),
            Figure(f"{title}: the same with its figure", drawn / (2 * kernel + start_up), at_most=1),
        ]
    few, many = (
        _command("scan", "ring", "--net", 4, "--vary", f"tau=0.2:{last}:0.2", "--no-figures") for last in (20, 100)
    )
    return [
        *figures,
        Figure("ring 4: memory of 100 points", few.gigabytes, "GB"),
        Figure("ring 4: memory of 500 points, over that of 100", many.gigabytes / few.gigabytes, at_most=1.1),
        Figure("compilations in a plane of 100 points, and in 72 cut lines", _compilations(), "", at_most=0),
    ]


if __name__ == "__main__":
    report(measure())
