"""Sweeps of cells whose step is generated from their definition, and what a hand-tuned step gains over that."""

import json
import shutil
import tempfile
from pathlib import Path

from benchmarks import networks
from benchmarks.harness import REVERBNET, Figure, cost, report, seconds
from benchmarks.racing import ROUNDS, Race, race
from reverbnet import models, read_network
from reverbnet.backends.compiled.kernel import Kernel
from reverbnet.protocols.sweeps.sweep import planned

LOIHI_SEEDS, THRESHOLD_SEEDS = (10, 11, 12), (10, 11)
OWN_CELL = Path(__file__).parents[1] / "examples" / "leaky.toml"


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        return [*_loihi(folder), *_threshold(folder), *_new_cell(folder), *_tuned()]


def _loihi(folder: Path) -> list[Figure]:
    files = {seed: networks.loihi_six(folder, seed) for seed in LOIHI_SEEDS}
    races = [race(f"Loihi, seed {seed}", read_network(file), str(file), 8) for seed, file in files.items()]
    return [figure for done in races for figure in done.figures]


def _threshold(folder: Path) -> list[Figure]:
    figures = []
    for seed in THRESHOLD_SEEDS:
        name, file = f"26 threshold neurons, seed {seed}", networks.threshold_network(folder, seed)
        done = race(name, read_network(file), str(file), 10)
        figures += [*done.figures, Figure(f"{name}: peak memory", done.quickest.gigabytes, "GB", at_most=1)]
        if seed == THRESHOLD_SEEDS[0]:
            figures += _against_boolnet(name, file, done)
    return figures


def _against_boolnet(name: str, file: Path, ours: Race) -> list[Figure]:
    """Only its search is timed. It must find the same basins."""
    if not shutil.which("Rscript"):
        raise SystemExit("this benchmark needs R and BoolNet: apt install --no-install-recommends r-cran-boolnet")
    theirs = cost("Rscript", Path(__file__).with_name("boolnet.R"), file.with_suffix(".csv"), cores=1)
    taken, *basins = theirs.stdout.split()
    found = json.loads(ours.quickest.stdout)
    if sorted(map(int, basins)) != sorted(filter(None, [found["dead"], *found["domain_sizes"]])):
        raise AssertionError(f"BoolNet finds other basins in {name}")
    return [
        Figure(f"{name}: BoolNet", found["stimuli"] / float(taken), "stimuli/s"),
        Figure(f"{name}: BoolNet's peak memory", theirs.gigabytes, "GB"),
        Figure(f"{name}: against BoolNet", float(taken) / ours.quickest.seconds, at_least=3),
    ]


def _new_cell(folder: Path) -> list[Figure]:
    """With nothing compiled yet, not even the parts of the kernel that serve every cell."""
    figures = []
    for flag in ("--no-verify", "--verify"):
        empty = {name: str(folder / f"cache{flag}") for name in ("REVERBNET_CACHE", "NUMBA_CACHE_DIR")}
        done = cost(*REVERBNET, "sweep", OWN_CELL, flag, "--out", folder / flag, cores=1, variables=empty)
        figures.append(Figure(f"a new cell's first sweep, {flag}, to its end", done.seconds, "s", at_most=20))
    return figures


def _tuned() -> list[Figure]:
    figures = []
    for name, model in (("binding", models.Ring(net=9, stimuli="extended")), ("integer LIF", models.Lattice())):
        plan = planned(model, sample=20_000)
        triggers = plan.stimuli[:]
        tuned, generated = (
            min(
                seconds(lambda: Kernel(plan.circuit, tuned=tuned).settle(None, triggers, plan.limit))  # noqa: B023
                for _ in range(ROUNDS + 1)
            )
            for tuned in (True, False)
        )
        figures.append(
            Figure(f"{name}: the hand-tuned step against the generated one", generated / tuned, at_least=1.5)
        )
    return figures


if __name__ == "__main__":
    report(measure())
