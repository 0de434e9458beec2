"""The PyNN module for Brian2, which `reverbnet.backends.load("brian2")` returns."""

from reverbnet.backends.brian2.composed_cells import COMPOSED_CELLS
from reverbnet.backends.brian2.four_compartment import FOUR_COMPARTMENT
from reverbnet.backends.brian2.integer_models import INTEGER_MODELS
from reverbnet.backends.brian2.linear_cells import LINEAR_CELLS
from reverbnet.backends.brian2.nonlinear_cells import NONLINEAR_CELLS
from reverbnet.backends.brian2.standard_synapses import STANDARD_SYNAPSES
from reverbnet.backends.dropin.engine import Engine, Settings
from reverbnet.backends.dropin.interface import interface
from reverbnet.backends.dropin.state import Simulator

_MODELS = (*LINEAR_CELLS, *NONLINEAR_CELLS, *COMPOSED_CELLS, *STANDARD_SYNAPSES, FOUR_COMPARTMENT, *INTEGER_MODELS)


def _start_engine(settings: Settings, longest_delay: int) -> Engine:
    from reverbnet.backends.brian2.engine import BrianEngine  # Brian2 is slow to import, and only run() needs it

    return BrianEngine(settings, longest_delay)


globals().update(interface(Simulator("Brian2", _start_engine, _MODELS), __name__))
