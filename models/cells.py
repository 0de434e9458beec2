"""The integer cells and their line, as PyNN types.

Beside its own parameters a cell has `trigger`, a time in ms, from dt on, at which it is made to fire, even if deaf; a
negative one means never. One that can act without input also has `onset`: until that time it integrates nothing.
"""

from functools import cache
from typing import Any, ClassVar

from pyNN.standardmodels import StandardCellType, synapses

from reverbnet.models.integer import binding, lif, loihi, threshold
from reverbnet.models.integer.catalogue import definition_of

NO_TRIGGER = -1.0


class IntegerCellType(StandardCellType):
    """The base of every integer cell's PyNN type."""

    conductance_based = False
    injectable = False


@cache
def pynn_type(cell: Any) -> Any:
    """The class of what `cell(...)` makes."""
    if issubclass(cell, IntegerCellType) and "_definition" in vars(cell):
        return cell
    definition = definition_of(cell)
    own = {name: float(value) for name, value in cell.default_parameters.items()}
    times = {"trigger": NO_TRIGGER} | ({} if definition.passive else {"onset": 0.0})
    units = dict.fromkeys((*own, *definition.recordable), "dimensionless") | dict.fromkeys(times, "ms")
    declared = {
        "_definition": definition,
        "__doc__": cell.__doc__,
        "default_parameters": own | times | own,
        "default_initial_values": dict.fromkeys(definition.initialisable, 0.0),
        "units": units | dict(definition.units),
        "recordable": ["spikes", *definition.recordable],
        "receptor_types": ("excitatory", "inhibitory") if definition.inhibition else ("excitatory",),
        "voltage_based_synapses": definition.inhibition,  # lets one list of connections hold weights of both signs
    }
    return type(cell.__name__, (cell, IntegerCellType), declared)


BindingNeuron = pynn_type(binding.BindingNeuron)
IntegerLIF = pynn_type(lif.IntegerLIF)
LoihiNeuron = pynn_type(loihi.LoihiNeuron)
ThresholdNeuron = pynn_type(threshold.ThresholdNeuron)
CELL_TYPES = (BindingNeuron, IntegerLIF, LoihiNeuron, ThresholdNeuron)


class SingleImpulseLine(synapses.StaticSynapse):
    """Holds one impulse: a spike fired before the previous one has arrived is dropped, on this line only."""

    default_parameters: ClassVar[dict[str, Any]] = {"weight": 1.0, "delay": None}
