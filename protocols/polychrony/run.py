"""Presenting every stimulus many times, and storing the responses."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from reverbnet.backends import loading
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.polychrony import Polychrony
from reverbnet.protocols.polychrony.code import RateCode, interleaved
from reverbnet.protocols.polychrony.identity import identity
from reverbnet.protocols.polychrony.presenting import Presenter
from reverbnet.protocols.polychrony.result import BLOCK, KIND, POPULATIONS, PolychronyResult
from reverbnet.protocols.running.chunks import check_resources, free_past_networks, run_chunks
from reverbnet.protocols.storage.files import PathLike
from reverbnet.protocols.storage.writer import writing

TICKS_PER_CHUNK = 20_000  # long enough that building the network again costs little

Network = Polychrony | Callable[[Any, Any], Any]


def run_polychrony(
    model: Network | None = None,
    code: RateCode | None = None,
    *,
    backend: str = "nest",
    seed: int = 0,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> PolychronyResult:
    """Present the stimuli of `code`, interleaved. The wiring and the input spikes depend on `seed` alone.

    `model` may be your own `build(sim, inputs)`, which connects a network to the 1,000 input nodes it is given and
    returns the population to record, or the excitatory and the inhibitory one. It runs with a time step of 1 ms,
    is called once for each chunk, and must build the same network every time. Its own noise, such as Poisson sources,
    is drawn anew for each presentation, from `seed` and that presentation alone.
    """
    presenter = checked(model, code, backend, seed)
    check_resources(workers, scheduler)
    chunks = Chunks(presenter, backend)
    parameters, built, sizes = identity(presenter, backend, max(TICKS_PER_CHUNK, BLOCK * chunks.window))
    with writing(out, kind=KIND, parameters=parameters, seed=presenter.seed, built=built) as store:
        if not store.finished:
            left = store.remaining(len(chunks.plan))
            for rows in run_chunks(
                chunks, left, workers=workers, scheduler=scheduler, progress=progress, label="Presentations"
            ):
                store.commit(rows)
            histograms = {
                f"{name}_histogram": store.array(f"{name}_chunk_histogram")[:].sum(axis=0) for name in POPULATIONS
            }
            store.finish(summary={"stimuli": presenter.code.count, "neurons": sizes}, arrays=histograms)
    return PolychronyResult(store.result())


def checked(model: Network | None, code: RateCode | None, backend: str, seed: int) -> Presenter:
    """What a run will present, once it is known that the run can start."""
    if not isinstance(model, Polychrony | None) and (not callable(model) or isinstance(model, type)):
        raise ValidationError("model", f"expected a models.Polychrony() or a build(sim, inputs), got {model!r:.80}")
    if not isinstance(code, RateCode | None):
        raise ValidationError("code", f"expected a protocols.RateCode(), got {code!r:.80}")
    presenter = Presenter(
        model if isinstance(model, Polychrony) else Polychrony(),
        code or RateCode(),
        checks.whole("seed", seed, least=0),
        None if isinstance(model, Polychrony) else model,
    )
    presenter.code.check(presenter.model)
    loading.load(checks.one_of("backend", backend, loading.NAMES))
    return presenter


def one_simulation(model: Polychrony, code: RateCode, seed: int) -> tuple[Callable[[Any], Any], float]:
    """A `build(sim)` that holds every presentation of the code, and its duration in ms: for comparing simulators."""
    code.check(model)
    shown = interleaved(range(code.count), range(code.presentations + code.held_out), seed)
    return partial(Presenter(model, code, seed).build, shown=shown), len(shown) * code.window


@dataclass(frozen=True)
class Chunks:
    """A run cut into simulations, each some rounds of one block of stimuli."""

    presenter: Presenter
    backend: str

    @property
    def window(self) -> int:
        return round(self.presenter.code.window / self.presenter.model.dt)

    @cached_property
    def plan(self) -> list[tuple[range, range]]:
        code, plan = self.presenter.code, []
        repeats = range(code.presentations + code.held_out)
        for first in range(0, code.count, BLOCK):
            stimuli = range(code.count)[first : first + BLOCK]
            rounds = max(1, TICKS_PER_CHUNK // (self.window * len(stimuli)))
            plan += [(stimuli, repeats[start : start + rounds]) for start in repeats[::rounds]]
        return plan

    def __call__(self, index: int) -> dict[str, np.ndarray]:
        free_past_networks()
        rows = self.presenter.present(self.backend, interleaved(*self.plan[index], self.presenter.seed))
        return rows | {
            f"{name}_chunk_histogram": np.bincount(rows[f"{name}_tick"], minlength=self.window)[None]
            for name in POPULATIONS
        }
