"""The compiled sweep, as a whole warm command, against the plain loop and the bare simulators."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import bare, networks
from benchmarks.harness import Figure, cost, report
from benchmarks.racing import ROUNDS, race, sweep_command
from reverbnet import models, protocols, read_network
from reverbnet.models.reverberating import Reverberating

BARE_COPIES = 20_000
ALL_RINGS = """
import sys
from reverbnet import models, protocols
for net in range(1, 21):
    protocols.sweep(models.Ring(net=net, stimuli="extended"), verify=sys.argv[2] == "True", out=f"{sys.argv[1]}/{net}")
"""


def measure() -> list[Figure]:
    return [*_against_peers(), *_first_use(), *_scaling(), *_all_rings(), *_on_brian2()]


def _against_peers() -> list[Figure]:
    ring, lattice = models.Ring(net=16, stimuli="extended"), models.Lattice(window=7)
    figures = []
    for name, model, arguments, floor, over_bare in (
        ("ring 16 extended", ring, "ring --net 16 --stimuli extended", 120, 300),
        ("lattice, window 7", lattice, "lattice --window 7", 30, None),
    ):
        done = race(name, model, arguments, floor, every_set=True)
        figures += done.figures
        for simulator in ("brian2", "nest"):
            ratio = done.rate / _bare_rate(model, simulator)
            figures.append(Figure(f"{name}: against bare {simulator}", ratio, at_least=over_bare))
    with tempfile.TemporaryDirectory() as folder:
        for threshold in (5, 4):
            file = networks.binding_six(Path(folder), threshold)
            name = f"random six, threshold {threshold}"
            figures += race(name, read_network(file), str(file), 50, every_set=threshold == 5).figures
    figures += race(
        "ring 9 extended", models.Ring(net=9, stimuli="extended"), "ring --net 9 --stimuli extended", 10
    ).figures
    return figures + race("lattice", models.Lattice(), "lattice", 3).figures


def _first_use() -> list[Figure]:
    with tempfile.TemporaryDirectory() as empty:
        done = sweep_command("ring --net 9", 1, {"REVERBNET_CACHE": empty})
    return [Figure("ring 9 with nothing compiled yet", done.seconds, "s")]


def _bare_rate(model: Reverberating, simulator: str) -> float:
    """The simulator only runs the mean number of ticks that a stimulus needs, and looks for no cycle."""
    sample = protocols.sweep(model, sample=BARE_COPIES, verify=False)
    triggers = sample.stimuli[:]
    ticks = round(float(np.mean(triggers.max(axis=1) + sample.relaxation_ticks[:])))
    return max(bare.stimuli_per_second(sample.circuit, triggers, ticks, simulator) for _ in range(ROUNDS))


def _scaling() -> list[Figure]:
    small, large = (f"ring --net 20 --window {window}" for window in (76, 135))  # 33 and 332 million stimuli
    runs = [("ring --net 1", 1), (small, 1), (small, 2), (large, 1), (large, 2)]
    rounds = [[sweep_command(*run) for run in runs] for _ in range(ROUNDS)]
    start, tenth, tenth_on_two, one, two = np.min([[done.seconds for done in each] for each in rounds], axis=0)
    _, tenth_memory, _, memory, memory_on_two = np.max([[done.gigabytes for done in each] for each in rounds], axis=0)
    return [
        Figure("a sweep of one stimulus: the start-up", start, "s"),
        Figure("33 million stimuli: two cores against one", tenth / tenth_on_two),
        Figure("332 million stimuli: two cores against one", one / two, at_least=1.8),
        Figure("332 million stimuli: the same, less the start-up", (one - start) / (two - start)),
        Figure("ten times the stimuli: time", one / tenth, at_most=10),
        Figure("ten times the stimuli: memory", memory / tenth_memory),
        Figure("332 million stimuli: peak memory", memory_on_two, "GB", at_most=2),
    ]


def _all_rings() -> list[Figure]:
    runs = []
    for verify in (False, True) * ROUNDS:
        with tempfile.TemporaryDirectory() as out:
            runs.append(cost(sys.executable, "-c", ALL_RINGS, out, verify, cores=2))
            stored = sum(file.stat().st_size for file in Path(out).rglob("*"))
    alone, replayed = min(runs[::2]), min(runs[1::2])
    return [
        Figure("all 20 rings extended, two cores", alone.seconds, "s", at_most=120),
        Figure("all 20 rings extended, with the replay", replayed.seconds, "s", at_most=150),
        Figure("all 20 rings extended: what the replay adds", replayed.seconds / alone.seconds - 1, at_most=0.25),
        Figure("all 20 rings extended: peak memory", replayed.gigabytes, "GB", at_most=2),
        Figure("all 20 rings extended: on disk", stored / 1e6, "MB"),
    ]


def _on_brian2() -> list[Figure]:
    done = sweep_command("ring --net 2 --stimuli extended --backend brian2")
    return [
        Figure("ring 2 extended on Brian2", done.seconds, "s", at_most=30),
        Figure("ring 2 extended on Brian2: peak memory", done.gigabytes, "GB", at_most=2),
    ]


if __name__ == "__main__":
    report(measure())
