"""The PyNN module for NEST, which `reverbnet.backends.load("nest")` returns."""

from reverbnet.backends.dropin.engine import Engine, Settings
from reverbnet.backends.dropin.interface import interface
from reverbnet.backends.dropin.state import Simulator
from reverbnet.backends.nest.four_compartment import FOUR_COMPARTMENT
from reverbnet.backends.nest.integer_models import INTEGER_MODELS
from reverbnet.backends.nest.standard_cells import STANDARD_CELLS
from reverbnet.backends.nest.standard_synapses import STANDARD_SYNAPSES

_MODELS = (*STANDARD_CELLS, *STANDARD_SYNAPSES, FOUR_COMPARTMENT, *INTEGER_MODELS)


def _start_engine(settings: Settings, longest_delay: int) -> Engine:
    from reverbnet.backends.nest.engine import NestEngine  # NEST is slow to import, and only run() needs it

    return NestEngine(settings, longest_delay)


globals().update(interface(Simulator("NEST", _start_engine, _MODELS), __name__))
