"""What happens in a script's process before its first line, and in every Python process that it starts."""

import os
import pickle
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reverbnet.scripts.hooks import StandIn, after_import
from reverbnet.scripts.redirection import redirect

if TYPE_CHECKING:
    from reverbnet.analysis.comparison.observation import Probe
    from reverbnet.scripts.processes import Address

PLAN = "plan.pickle"
MAIN_PROCESS = "REVERBNET_SCRIPT_PROCESS"

_for_good = ExitStack()


@dataclass(frozen=True, kw_only=True)
class Plan:
    backend: str
    seed: int | None = None
    shift: int = 0
    private: Path | None = None  # the folder to start in, if what the script writes is to be kept apart
    watched: bool = False
    describe: bool = False
    probe: "tuple[Address, Probe] | None" = None


def begin(folder: str) -> None:
    work = Path(folder)
    plan: Plan = pickle.loads((work / PLAN).read_bytes())
    main = int(os.environ.setdefault(MAIN_PROCESS, str(os.getpid())))
    if plan.private:
        from reverbnet.scripts.overlay import Overlay

        Overlay(work, plan.private).enter()
    if plan.seed is not None:
        from reverbnet.scripts.seeding import Seeding

        seeding = Seeding(plan.seed, plan.shift)
        _for_good.enter_context(seeding.applied())
        _for_good.enter_context(seeding.applied_to_clock())
        seeding.vary_in_forks()
    if plan.watched:
        from reverbnet.scripts import processes

        processes.one_worker_to_a_pool()
        after_import("matplotlib.pyplot", _without_windows)

    def prepare(sim: Any) -> None:
        if plan.seed is not None:
            _for_good.enter_context(seeding.applied_to(sim, plan.backend))
        if plan.watched:
            witness = processes.Witness(sim, plan.backend, work, main, plan.describe, plan.probe)
            _for_good.enter_context(witness.watch.attached())

    redirect(plan.backend, prepare)


def _without_windows(pyplot: Any) -> None:
    """Figures are drawn and saved as usual. Nothing opens, and nothing waits."""
    pyplot.switch_backend = StandIn(pyplot.switch_backend, lambda original, _: original("agg"))
    for name in ("show", "pause", "waitforbuttonpress"):
        setattr(pyplot, name, lambda *args, **named: None)
    pyplot.ginput = lambda *args, **named: []
    pyplot.Figure.show = pyplot.Figure.waitforbuttonpress = pyplot.show
    pyplot.Figure.ginput = pyplot.ginput
