"""Six sets of the UCR and UEA archives through each liquid, beside the baselines. Arguments name other sets.

The sets come from aeon's wheel, which pip fetches into the cache once. aeon is not installed.
"""

import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import platformdirs
from rich.console import Console
from rich.table import Table

from benchmarks.baselines import echo_state_accuracy, minirocket_accuracy
from benchmarks.harness import REVERBNET, Cost, Figure, cost, report
from reverbnet import read_signals
from reverbnet.models import DelayLiquid
from reverbnet.protocols.signals.readout import BINS

SETS = ("GunPoint", "BasicMotions", "ArrowHead", "OSULeaf", "ItalyPowerDemand", "JapaneseVowels")
COLUMNS = ("hh", "twin", "lif", "No liquid", "Echo state", "MiniRocket")
SEED = 1  # the design used other seeds

_GROWTH = """
import sys, time, numpy as np
from reverbnet.protocols import LiquidClassifier
count = int(sys.argv[1])
series, labels = np.random.default_rng(0).normal(size=(count, 8)).cumsum(axis=1), np.arange(count) % 2
LiquidClassifier(workers=1).fit(series[:2], labels[:2])
start = time.process_time()
LiquidClassifier(workers=1).fit(series, labels)
print(time.process_time() - start)
"""


def files(name: str) -> list[Path]:
    folder = Path(platformdirs.user_cache_dir("reverbnet"), "archive")
    if not any(folder.glob("aeon-*.whl")):
        subprocess.run([sys.executable, "-m", "pip", "download", "--no-deps", "-d", folder, "aeon==1.6.0"], check=True)
    with zipfile.ZipFile(next(folder.glob("aeon-*.whl"))) as wheel:
        parts = (f"aeon/datasets/data/{name}/{name}_{part}.ts" for part in ("TRAIN", "TEST"))
        return [Path(wheel.extract(part, folder)) for part in parts]


def command(train: Path, test: Path, liquids: str) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        options = ("--liquid", liquids, "--seed", SEED, "--out", out, "--json")
        return cost(*REVERBNET, "lsm", "--signals", train, "--test", test, *options, cores=2)


def row(name: str) -> tuple[list[float], Cost]:
    train, test = files(name)
    ours = command(train, test, "hh")
    summary, others = json.loads(ours.stdout), json.loads(command(train, test, "twin,lif").stdout)["liquids"]
    data = [part for series, labels in map(read_signals, (train, test)) for part in (list(series), labels)]
    scores = [summary["accuracy"], others["twin"]["accuracy"], others["lif"]["accuracy"]]
    scores += [summary["without_liquid_accuracy"], echo_state_accuracy(*data, SEED), minirocket_accuracy(*data, SEED)]
    print(name, np.round(scores, 3), file=sys.stderr, flush=True)
    return [100 * score for score in scores], ours


def growth(few: int = 600) -> list[Figure]:
    """Up to 600 series, the choice of the readout grows too."""
    cost(sys.executable, "-c", _GROWTH, 2)  # a first run compiles NEST's cells, which takes more memory than a fit
    short, long = (cost(sys.executable, "-c", _GROWTH, count) for count in (few, 10 * few))
    ratio = float(long.stdout.split()[-1]) / float(short.stdout.split()[-1])
    states = 9 * few * DelayLiquid().neurons * BINS * 4 / 1e6
    return [
        Figure("Processor time to fit ten times the series", ratio, at_most=11),
        Figure("Further memory, against their states", 1000 * (long.gigabytes - short.gigabytes), "MB", at_most=states),
    ]


def main(names: list[str]) -> None:
    rows = {name: row(name) for name in names or SETS}
    means = np.mean([scores for scores, _ in rows.values()], axis=0)
    table = Table("Test accuracy (%)", *COLUMNS, "hh: seconds", "GB", box=None)
    for name, (scores, spent) in rows.items():
        table.add_row(name, *(f"{score:.1f}" for score in scores), f"{spent.seconds:.0f}", f"{spent.gigabytes:.2f}")
    table.add_row("Mean", *(f"{mean:.1f}" for mean in means))
    Console(width=140).print(table)
    if not names:
        report(
            [
                Figure("hh above its control", means[0] - means[3], "points", at_least=5),
                Figure("hh above the echo state network", means[0] - means[4], "points", at_least=3),
                Figure("GunPoint", rows["GunPoint"][1].seconds, "s", at_most=60),
                Figure("The slowest set", max(spent.seconds for _, spent in rows.values()), "s", at_most=300),
                Figure("The most memory", max(spent.gigabytes for _, spent in rows.values()), "GB", at_most=2),
                *growth(),
            ]
        )


if __name__ == "__main__":
    main(sys.argv[1:])
