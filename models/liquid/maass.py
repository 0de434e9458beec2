"""The column of Maass, Natschläger and Markram (2002, Neural Comput. 14(11), appendix B)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.circuitry import Circuitry, Raster, Synapses

MOST_NEURONS = 4000

# Indexed [pre, post], excitatory first.
_CHANCE = np.array([[0.3, 0.2], [0.4, 0.1]])
_AMPLITUDE = np.array([[30.0, 60.0], [-19.0, -19.0]])  # nA
_DELAY = np.array([[1.5, 0.8], [0.8, 0.8]])
_USE = np.array([[0.5, 0.05], [0.25, 0.32]])
_DEPRESSION = np.array([[1100.0, 125.0], [700.0, 144.0]])
_FACILITATION = np.array([[50.0, 1200.0], [20.0, 60.0]])
_INPUT_AMPLITUDE = np.array([18.0, 9.0])
_REFRACTORY = np.array([3.0, 2.0])
_CELL = {"tau_m": 30.0, "cm": 30.0, "v_rest": 0.0, "v_thresh": 15.0, "v_reset": 13.5, "i_offset": 13.5}


@dataclass(frozen=True, kw_only=True)
class MaassColumn:
    """Leaky integrate-and-fire cells on a grid of `shape`, joined by Tsodyks-Markram synapses.

    Two cells at a distance D connect with probability C exp(−(D / `reach`)²). Each input reaches a share `input_share`
    of the cells, and `recurrent_weight` multiplies the paper's amplitudes.
    """

    shape: tuple[int, int, int] = (15, 3, 3)
    reach: float = 2.0
    inhibitory_share: float = 0.2
    input_share: float = 0.3
    recurrent_weight: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.shape, tuple | list) or len(self.shape) != 3:
            raise ValidationError("shape", f"expected three whole numbers, got {self.shape!r}")
        object.__setattr__(self, "shape", tuple(checks.whole("shape", side) for side in self.shape))
        if math.prod(self.shape) > MOST_NEURONS:
            raise ValidationError("shape", f"expected at most {MOST_NEURONS:,} cells, got {math.prod(self.shape):,}")
        checks.positive("reach", self.reach)
        checks.fraction("inhibitory_share", self.inhibitory_share)
        checks.fraction("input_share", checks.positive("input_share", self.input_share))
        checks.non_negative("recurrent_weight", self.recurrent_weight)

    def wired(self, inputs: int, sample: Sequence[Raster], seed: int) -> Circuitry:
        """The column for so many inputs. It takes nothing from the `sample` of their spikes."""
        rng, feeding = np.random.default_rng([seed, 11]).spawn(2)
        places = np.indices(self.shape).reshape(3, -1)
        size = places.shape[1]
        kind = (rng.permutation(size) < round(self.inhibitory_share * size)).astype(int)
        squared = sum((axis[:, None] - axis) ** 2 for axis in places)
        chance = _CHANCE[kind[:, None], kind] * np.exp(-squared / self.reach**2) * (squared > 0)
        pre, post = np.nonzero(rng.random(chance.shape) < chance)
        pair = kind[pre], kind[post]
        columns = {
            "weight": self.recurrent_weight * _AMPLITUDE[pair] * rng.exponential(size=pre.size),
            "delay": _DELAY[pair],
            "U": np.minimum(_scattered(_USE[pair], rng), 1),
            "tau_rec": _scattered(_DEPRESSION[pair], rng),
            "tau_facil": _scattered(_FACILITATION[pair], rng),
        }
        inside = Synapses(False, "", pre, post, columns)

        fed = math.ceil(self.input_share * size)
        targets = np.concatenate([feeding.permutation(size)[:fed] for _ in range(inputs)])
        weights = _INPUT_AMPLITUDE[kind[targets]] * feeding.exponential(size=targets.size)
        columns = {"weight": weights, "delay": np.full(targets.size, _DELAY.min())}
        return Circuitry(
            inputs=inputs,
            neurons=size,
            cell="IF_curr_exp",
            parameters=_CELL | {"tau_syn_E": 3.0, "tau_syn_I": 6.0, "tau_refrac": _REFRACTORY[kind]},
            initial_values={"v": rng.uniform(_CELL["v_reset"], _CELL["v_thresh"], size)},
            synapses=(
                Synapses(True, "excitatory", np.repeat(np.arange(inputs), fed), targets, columns),
                inside.where(kind[pre] == 0, "excitatory"),
                inside.where(kind[pre] == 1, "inhibitory"),
            ),
        )


def _scattered(means: NDArray[np.float64], rng: np.random.Generator) -> NDArray[np.float64]:
    """Gaussian with half the mean as its deviation. A negative draw becomes a uniform one up to twice the mean."""
    drawn = rng.normal(1, 0.5, means.size)
    return means * np.where(drawn > 0, drawn, 2 - rng.uniform(0, 2, means.size))
