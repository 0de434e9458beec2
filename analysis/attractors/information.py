"""How much of a stimulus's information is left in its regime (Vidybida 2011, section 3.2)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from reverbnet.models.ring import Ring
from reverbnet.protocols.sweeps.result import SweepResult
from reverbnet.protocols.sweeps.stimuli import ListedStimuli, Subsets

_GEOMETRY = ("net", "radius", "neurons", "stimuli", "velocity", "dt", "window")


@dataclass(frozen=True)
class Condensation:
    """Shannon entropies. `degree` is their ratio: infinite if all stimuli end alike, NaN without two to compare."""

    input_bits: float
    regime_bits: float
    degree: float


@dataclass(frozen=True)
class SizePoint:
    """One sweep on the curves against size. `radius` (mm) is a ring's; `longest_delay` (ms) measures any network."""

    name: str
    series: str
    net: int | None
    radius: float | None
    longest_delay: float
    stimuli: int
    dead: int
    regimes: int
    input_bits: float
    regime_bits: float
    degree: float


def condensation(result: SweepResult) -> Condensation:
    """The input's entropy, with all stimuli equally likely, over that of the regimes, the dead state included.

    A sample stands for all the stimuli that it was drawn from; in a list, a repeated stimulus counts as more likely.
    """
    stimuli = result.stimuli
    if isinstance(stimuli, ListedStimuli):
        rows = np.ascontiguousarray(stimuli[:])
        counts = np.unique(rows.view(f"V{rows[0].nbytes}"), return_counts=True)[1]
        input_bits = float(np.sum(counts / len(rows) * np.log2(len(rows) / counts)))
    else:
        input_bits = (
            float(stimuli.neurons)
            if isinstance(stimuli, Subsets)
            else (stimuli.neurons - 1) * math.log2(stimuli.window)
        )
    regime_bits = result.entropy_bits
    alike = math.inf if input_bits and result.unsettled < len(stimuli) else math.nan
    degree = input_bits / regime_bits if regime_bits else alike
    return Condensation(input_bits, regime_bits, degree)


def size_curves(results: Iterable[SweepResult]) -> list[SizePoint]:
    """Regime counts and information of several sweeps, ordered by stimulus set and then by size."""
    return sorted(map(_point, results), key=lambda point: (point.series, point.radius or 0, point.longest_delay))


def _point(result: SweepResult) -> SizePoint:
    model, information = result.parameters.get("model") or {}, condensation(result)
    geometry = {key: model[key] for key in _GEOMETRY} if model.get("type") == "Ring" else None
    ring = Ring(**geometry, cell="threshold") if geometry else None  # a cell that suits any dt and any delay
    named_set = ring and ring.window is None and not isinstance(result.stimuli, ListedStimuli | Subsets)
    return SizePoint(
        name=result.name,
        series=f"{ring.stimuli} stimuli" if ring and named_set else "sweeps",
        net=ring.net if ring else None,
        radius=ring.radius_mm if ring else None,
        longest_delay=round(int(result.circuit.latency.max(initial=0)) * result.dt, 9),
        stimuli=len(result.stimuli),
        dead=result.dead,
        regimes=len(result.regimes),
        input_bits=information.input_bits,
        regime_bits=information.regime_bits,
        degree=information.degree,
    )
