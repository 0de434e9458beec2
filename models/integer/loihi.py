"""The neuron of Intel's first Loihi (Davies et al. 2018, IEEE Micro 38(1))."""

from typing import Any, ClassVar

from reverbnet.models.integer.cell import IntegerCell
from reverbnet.models.integer.definition import Definition
from reverbnet.models.integer.symbols import clip, maximum, where

_HALF = 2**23  # of a register's values


class LoihiNeuron(IntegerCell):
    """A current `u` and a voltage `v`, which lose `decay_u` and `decay_v` 4,096ths on each tick.

    A weight adds 64 times itself to `u`. The cell fires when `v` exceeds 64 × `threshold`, and `v` then stays 0 for
    `refractory` − 1 ticks, which `resting` counts.
    """

    default_parameters: ClassVar = {"decay_u": 4096, "decay_v": 512, "threshold": 100, "refractory": 1, "bias": 0}
    parameter_ranges: ClassVar = {
        "decay_u": (0, 4096),
        "decay_v": (0, 4096),
        "threshold": (0, 131_071),
        "refractory": (1, 64),
        "bias": (-(2**19), 2**19),
    }
    state: ClassVar = {"u": (-_HALF, _HALF - 1), "v": (1 - _HALF, _HALF - 1), "resting": (0, 63)}

    def integrate(cell: Any, drive: Any) -> None:
        cell.u = ((_shrunk(cell.u, cell.decay_u) + (drive << 6) + _HALF) & (2 * _HALF - 1)) - _HALF
        charged = clip(_shrunk(cell.v, cell.decay_v) + cell.u + cell.bias, 1 - _HALF, _HALF - 1)
        cell.v = where(cell.resting > 0, cell.v, charged)
        cell.resting = maximum(cell.resting - 1, 0)

    def fires(cell: Any) -> Any:
        return cell.v > cell.threshold << 6

    def reset(cell: Any) -> None:
        cell.v = 0
        cell.resting = cell.refractory - 1


def _shrunk(value: Any, decay: Any) -> Any:
    """value × (4096 − decay) / 4096, rounded toward zero. In two halves, so that no product needs over 32 bits."""
    size, kept = abs(value), 4096 - decay
    size = (size >> 12) * kept + ((size & 4095) * kept >> 12)
    return where(value < 0, -size, size)


class _Loihi(Definition):
    largest_weight = 32_767
    perturbed = ("u",)
    required = ("decay_u", "decay_v", "threshold")


LOIHI = _Loihi(LoihiNeuron, "loihi")
