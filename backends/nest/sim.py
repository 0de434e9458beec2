"""The PyNN module for NEST, which `reverbnet.backends.load("nest")` returns."""

from reverbnet.backends.dropin.engine import Engine, Settings
from reverbnet.backends.dropin.interface import interface
from reverbnet.backends.dropin.state import Simulator
from reverbnet.backends.nest import native
from reverbnet.backends.nest.composed_cells import COMPOSED
from reverbnet.backends.nest.four_compartment import FOUR_COMPARTMENT
from reverbnet.backends.nest.integer_models import INTEGER_MODELS
from reverbnet.backends.nest.standard_cells import OFF_GRID_CELLS, STANDARD_CELLS
from reverbnet.backends.nest.standard_synapses import STANDARD_SYNAPSES

_PYNNS = (*STANDARD_CELLS, COMPOSED, *STANDARD_SYNAPSES, *native.NATIVE_FAMILIES)
_MODELS = (*_PYNNS, FOUR_COMPARTMENT, *INTEGER_MODELS)


def _start_engine(settings: Settings, longest_delay: int) -> Engine:
    from reverbnet.backends.nest.hosting import start_engine  # NEST is slow to import, and only run() needs it

    return start_engine(settings, longest_delay)


_simulator = Simulator("NEST", _start_engine, _MODELS, OFF_GRID_CELLS, on_setup=native.unload_modules)
globals().update(interface(_simulator, __name__, native.native_types(_simulator)))
