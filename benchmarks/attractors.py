"""The analyses of a sweep, as whole commands: their time and memory, and how the time grows with the stimuli."""

import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.harness import REVERBNET, Cost, Figure, cost, report
from reverbnet import models, protocols

LATTICE = models.Lattice()
RING = models.Ring(net=20, stimuli="extended")


def _shown(model: models.Ring, folder: Path) -> Cost:
    return cost(*REVERBNET, "show", protocols.sweep(model, verify=False, out=folder).path, "--json")


def measure() -> list[Figure]:
    figures = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sweep = protocols.sweep(LATTICE, verify=False, out=folder / "lattice")
        for command in ("show", "stability", "routes"):
            spent = cost(*REVERBNET, command, sweep.path, "--json")
            figures += [
                Figure(f"{command}, whole lattice: time", spent.seconds, "s", at_most=60),
                Figure(f"{command}, whole lattice: memory", spent.gigabytes, "GB", at_most=2),
            ]
        # One ring at two windows, so that only the number of stimuli differs.
        small = replace(RING, window=round(RING.stimulus_window / 10**0.25))
        few, many = _shown(small, folder / "few"), _shown(RING, folder / "many")
        stimuli = f"{RING.stimulus_window**4:,} stimuli"
        return [
            *figures,
            Figure(f"show, {stimuli}: time", many.seconds, "s"),
            Figure(f"show, {stimuli}: memory", many.gigabytes, "GB", at_most=2),
            Figure(f"show, {stimuli}: atlas", (folder / "many/show/atlas.html").stat().st_size / 1e6, "MB", at_most=1),
            Figure("show: time for ten times the stimuli", many.seconds / few.seconds, at_most=10),
        ]


if __name__ == "__main__":
    report(measure())
