"""Cell and synapse types in NEST's terms."""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace

from reverbnet.backends.dropin.model import CellModel, SynapseModel

LEAD = 1  # ticks that a fresh kernel is ahead of the user's time, since NEST cannot send a spike at its own time 0


@dataclass(frozen=True, kw_only=True)
class NestCell(CellModel):
    """`install` is called once on each fresh kernel that needs the model. A variable is in its status, or hidden.

    An `unconverted` model is sent only what differs from its defaults. A `relayed` one is a generator, which sends
    its spikes through a parrot neuron. With `decays`, the cell has no state but its voltage, a refractory time, and
    currents with these time constants; it can then be brought back to its start without being made anew.
    """

    name: str
    install: Callable[[], None] | None = None
    unconverted: bool = False
    relayed: bool = False
    decays: tuple[str, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class NestSynapse(SynapseModel):
    """`install` is called once on each fresh kernel that needs the model."""

    name: str
    install: Callable[[], None] | None = None


def portable(model: NestCell | NestSynapse) -> SimpleNamespace:
    """All that an engine reads of a model, for a process that has not imported PyNN."""
    names = ("name", "install", "unconverted", "relayed", "decays", "takes_strides")
    fields = {name: getattr(model, name, None) for name in names}
    return SimpleNamespace(pynn_type=SimpleNamespace(__name__=model.pynn_type.__name__), **fields)
