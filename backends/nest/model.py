"""Cell and synapse types in NEST's terms."""

from collections.abc import Callable
from dataclasses import dataclass

from reverbnet.backends.dropin.model import CellModel, SynapseModel

LEAD = 1  # ticks that the kernel is ahead of the user's time, since NEST cannot send a spike at its own time 0


@dataclass(frozen=True, kw_only=True)
class NestCell(CellModel):
    """`install` is called once on each fresh kernel that needs the model. Every variable must be in its status."""

    name: str
    install: Callable[[], None] | None = None


@dataclass(frozen=True, kw_only=True)
class NestSynapse(SynapseModel):
    """`install` is called once on each fresh kernel that needs the model."""

    name: str
    install: Callable[[], None] | None = None
