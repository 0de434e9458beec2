"""What is compared: any network, brought to the one form of a PyNN function and a duration."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reverbnet import models, protocols
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.reverberating import Reverberating
from reverbnet.protocols.sweeps.sweep import PYNN_TIMESTEP

STIMULI = 4
MOST_STIMULI = 64
MOST_TICKS = 10**7
_SAMPLED_TRIGGERS = 20_000
_SETTLING_TICKS = 2000
_PERIODS = 3
_LEAST_TICKS = 500


@dataclass(frozen=True, kw_only=True)
class Subject:
    name: str
    build: Callable[[Any], Any]
    dt: float
    duration: float | None = None  # None for a function that may run the simulation itself
    parameters: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def subject_of(
    network: Any, duration: float | None, *, dt: float | None, stimuli: ArrayLike | None, seed: int
) -> Subject:
    if duration is None:
        return _subject(network, None, dt, stimuli, seed)
    duration = checks.positive("duration", duration)
    step = getattr(network, "dt", None) or checks.positive("dt", PYNN_TIMESTEP if dt is None else dt)
    if not step <= duration <= MOST_TICKS * step:
        raise ValidationError("duration", f"expected {step:g} to {MOST_TICKS * step:g} ms, got {duration:g}")
    return replace(_subject(network, duration, dt, stimuli, seed), duration=duration)


def _subject(network: Any, duration: float | None, dt: float | None, stimuli: ArrayLike | None, seed: int) -> Subject:
    if callable(network) and not isinstance(network, type):
        _refuse_stimuli(stimuli)
        name = getattr(network, "__name__", "")
        step = PYNN_TIMESTEP if dt is None else checks.positive("dt", dt)
        return Subject(name=name if name.isidentifier() else "network", build=network, dt=step)
    if not isinstance(network, Reverberating | models.Liquid | models.Polychrony):
        raise ValidationError(
            "network", f"expected a model with its parameters, or a function build(sim); got {network!r}"
        )
    if dt is not None:
        raise ValidationError("dt", f"a {type(network).__name__} has its own dt; give it there")
    if isinstance(network, Reverberating):
        return _reverberating(network, stimuli, seed)
    _refuse_stimuli(stimuli)
    return _liquid(network, seed) if isinstance(network, models.Liquid) else _polychrony(network, duration, seed)


def _refuse_stimuli(stimuli: ArrayLike | None) -> None:
    if stimuli is not None:
        raise ValidationError("stimuli", "only a Ring, Lattice or Wired takes trigger ticks")


def _liquid(model: "models.Liquid", seed: int) -> Subject:
    build = partial(model.build, images=model.patterns(), seed=seed)
    return Subject(name="lsm", build=build, dt=model.dt, duration=model.duration, parameters={"model": asdict(model)})


def _polychrony(model: "models.Polychrony", duration: float | None, seed: int) -> Subject:
    """The paper's stimuli in turn, as many times over as the duration holds."""
    from reverbnet.protocols.polychrony.code import MOST_PRESENTATIONS, RateCode
    from reverbnet.protocols.polychrony.run import one_simulation

    code = RateCode(presentations=2, held_out=0, nodes=min(RateCode.nodes, model.inputs))
    if duration is not None:
        rounds = math.ceil(duration / (code.count * code.window))
        code = replace(code, presentations=min(rounds, MOST_PRESENTATIONS))
    build, length = one_simulation(model, code, seed)
    return Subject(name="polychrony", build=build, dt=model.dt, duration=length, parameters={"model": asdict(model)})


def _reverberating(model: Reverberating, stimuli: ArrayLike | None, seed: int) -> Subject:
    """One copy of the network for each stimulus, run until all have gone round their cycles a few times."""
    if isinstance(stimuli, str) and stimuli == "subsets":
        model, stimuli = replace(model, subsets=True), None
    if stimuli is None:
        result = _sample_with_activity(model, seed)
        chosen = _varied(result.regime_of[:])
        chosen = chosen[np.sort(np.unique(result.stimuli[chosen], axis=0, return_index=True)[1])]
    else:
        result = _follow(model, stimuli=stimuli)
        if len(result.stimuli) > MOST_STIMULI:
            raise ValidationError("stimuli", f"expected at most {MOST_STIMULI} to compare, got {len(result.stimuli):,}")
        chosen = np.arange(len(result.stimuli))
    triggers, regimes = result.stimuli[chosen], result.regime_of[chosen]
    periods = [result.regimes[number - 1].period_ticks for number in regimes if number > 0]
    settling = _SETTLING_TICKS if (regimes < 0).any() else int(result.relaxation_ticks[chosen].max())
    ticks = max(_LEAST_TICKS, int(triggers.max()) + 1 + settling + _PERIODS * max(periods, default=0))

    def build(sim: Any) -> None:
        for number, stimulus in enumerate(triggers.tolist(), 1):
            model.build(sim, stimulus).label = f"stimulus {number}"

    return Subject(
        name=model.label,
        build=build,
        dt=model.dt,
        duration=round(ticks * model.dt, 9),
        parameters={"model": model.parameters(), "stimuli": triggers.tolist()},
        notes=() if regimes.any() else ("The network falls silent after every stimulus that was tried.",),
    )


def _follow(model: Reverberating, **stimuli: Any) -> "protocols.SweepResult":
    # The kernel only chooses the stimuli and the duration, so its answer needs no replay.
    return protocols.sweep(model, limit=_SETTLING_TICKS, verify=False, workers=1, **stimuli)


def _sample_with_activity(model: Reverberating, seed: int) -> "protocols.SweepResult":
    """Triggers that come closer together excite more, so the window narrows for as long as everything dies."""
    window = model.stimulus_window or 1
    sample = max(STIMULI, _SAMPLED_TRIGGERS // model.size**2)
    if model.subsets:
        return _follow(model, sample=sample, seed=seed)
    widest = result = _follow(model, window=window, sample=sample, seed=seed)
    while result.dead == sample and window > 1:
        window //= 2
        result = _follow(model, window=window, sample=sample, seed=seed)
    return result if result.dead < sample else widest


def _varied(regime_of: NDArray[Any]) -> NDArray[np.intp]:
    """A few stimuli that leave the network active if there are any, each of another regime as far as possible."""
    active = np.flatnonzero(regime_of) if regime_of.any() else np.arange(len(regime_of))
    firsts = np.sort(active[np.unique(regime_of[active], return_index=True)[1]])
    return np.concatenate([firsts, np.setdiff1d(active, firsts)])[:STIMULI]
