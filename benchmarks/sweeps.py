"""The compiled sweep, as a whole warm command, against the plain loop and the bare simulators.

Both sides of a ratio are the quickest of several rounds, since other users of a machine only ever add time.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import bare, plain
from benchmarks.harness import REVERBNET, Cost, Figure, cost, report, seconds
from reverbnet import models, protocols, read_network
from reverbnet.backends.reading import read_circuit
from reverbnet.models.reverberating import Reverberating
from reverbnet.protocols.sweeps.stimuli import SampledStimuli

PLAIN_SECONDS = 3
BARE_COPIES = 20_000
ROUNDS = 3
SCALING_ROUNDS = 5
ALL_RINGS = """
import sys
from reverbnet import models, protocols
for net in range(1, 21):
    protocols.sweep(models.Ring(net=net, stimuli="extended"), verify=sys.argv[2] == "True", out=f"{sys.argv[1]}/{net}")
"""


def measure() -> list[Figure]:
    for network in ("ring --net 3", "lattice --window 2"):  # fill the caches
        _sweep(network)
    return [*_against_peers(), *_scaling(), *_all_rings(), *_on_brian2()]


def _sweep(arguments: str, cores: int | None = None) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        return cost(*REVERBNET, "sweep", *arguments.split(), "--no-verify", "--json", "--out", out, cores=cores)


def _rate(done: Cost) -> float:
    return json.loads(done.stdout)["stimuli"] / done.seconds


def _against_peers() -> list[Figure]:
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        cases = [
            ("ring 9 extended", models.Ring(net=9, stimuli="extended"), "ring --net 9 --stimuli extended", 10),
            ("ring 16 extended", models.Ring(net=16, stimuli="extended"), "ring --net 16 --stimuli extended", 30),
            ("lattice", models.Lattice(), "lattice", 3),
            ("lattice, window 7", models.Lattice(window=7), "lattice --window 7", 8),
        ]
        for threshold in (4, 5):
            file = _random_six(Path(folder), threshold)
            cases.append((f"random six, threshold {threshold}", read_network(file), str(file), 15))
        for name, model, arguments, floor in cases:
            rounds = [(_rate(_sweep(arguments, cores=1)), _plain_rate(model)) for _ in range(ROUNDS)]
            rate, plain_rate = np.max(rounds, axis=0)
            figures += [
                Figure(f"{name}: plain loop", plain_rate, "stimuli/s"),
                Figure(f"{name}: whole command on one core", rate, "stimuli/s"),
                Figure(f"{name}: against the plain loop", rate / plain_rate, at_least=floor),
            ]
            if name in ("ring 16 extended", "lattice, window 7"):
                for simulator in ("brian2", "nest"):
                    ratio = rate / _bare_rate(model, simulator)
                    target = 300 if isinstance(model, models.Ring) else None
                    figures.append(Figure(f"{name}: against bare {simulator}", ratio, at_least=target))
    return figures


def _random_six(folder: Path, threshold: int) -> Path:
    rng = np.random.default_rng(0)
    lines = [f"{a},{b},{rng.integers(10, 41) * 0.2:.1f},1" for a in range(6) for b in range(6) if a != b]
    (folder / "six.csv").write_text("\n".join(["pre,post,delay,weight", *lines]))
    file = folder / f"six-{threshold}.toml"
    cell = f'[cell]\ntype = "binding"\nthreshold = {threshold}\ntau = 10.0'
    file.write_text(f'dt = 0.2\nlines = "six.csv"\n{cell}\n[stimuli]\nwindow = 30\n')
    return file


def _sample(model: Reverberating, count: int) -> np.ndarray:
    return SampledStimuli(model.size, model.stimulus_window or 1, count, seed=0)[:]


def _plain_rate(model: Reverberating) -> float:
    """On a random sample that is large enough for learning the cycles not to count."""
    circuit, count = read_circuit(model.build, model.dt), 1000
    plain.library()
    while True:
        triggers = _sample(model, count)
        taken = seconds(lambda: plain.follow(circuit, triggers))  # noqa: B023 (called at once)
        if taken > PLAIN_SECONDS / 2:
            return count / taken
        count = int(count * PLAIN_SECONDS / taken)


def _bare_rate(model: Reverberating, simulator: str) -> float:
    """The simulator only runs the mean number of ticks that a stimulus needs, and looks for no cycle."""
    sample = protocols.sweep(model, sample=BARE_COPIES, verify=False)
    triggers = sample.stimuli[:]
    ticks = round(float(np.mean(triggers.max(axis=1) + sample.relaxation_ticks[:])))
    return max(bare.stimuli_per_second(sample.circuit, triggers, ticks, simulator) for _ in range(ROUNDS))


def _scaling() -> list[Figure]:
    small, large = (f"ring --net 20 --window {window}" for window in (76, 135))  # 33 and 332 million stimuli
    runs = [("ring --net 1", 1), (small, 1), (small, 2), (large, 1), (large, 2)]
    rounds = [[_sweep(*run) for run in runs] for _ in range(SCALING_ROUNDS)]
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
    done = _sweep("ring --net 2 --stimuli extended --backend brian2")
    return [
        Figure("ring 2 extended on Brian2", done.seconds, "s", at_most=30),
        Figure("ring 2 extended on Brian2: peak memory", done.gigabytes, "GB", at_most=2),
    ]


if __name__ == "__main__":
    report(measure())
