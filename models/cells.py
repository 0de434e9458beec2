"""The two integer cells and their line, as PyNN types. Each backend derives its own classes from these.

Both cells forget all they hold when they fire at tick t, and lose whatever arrives at t + 1. The parameter `trigger`
is a time in ms, from dt on, at which the cell is made to fire, even if deaf; a negative one means never.
"""

from typing import Any, ClassVar

from pyNN.standardmodels import StandardCellType, synapses

NO_TRIGGER = -1.0


class BindingNeuron(StandardCellType):
    """Holds each impulse for `tau` ms, both ends included, and fires on holding `threshold` (Vidybida 2011).

    A weight is a count of impulses. The recordable `held` is how many the neuron holds.
    """

    default_parameters: ClassVar[dict[str, Any]] = {"threshold": 4.0, "tau": 10.0, "trigger": NO_TRIGGER}
    default_initial_values: ClassVar[dict[str, float]] = {}
    units: ClassVar[dict[str, str]] = {
        "threshold": "dimensionless",
        "tau": "ms",
        "trigger": "ms",
        "held": "dimensionless",
    }
    recordable: ClassVar[list[str]] = ["spikes", "held"]
    receptor_types = ("excitatory",)
    conductance_based = False
    injectable = False


class IntegerLIF(StandardCellType):
    """A leaky integrate-and-fire neuron whose voltage is a pair of integers (Vidybida and Shchur 2017).

    `v` decays to 0 mV with `tau_m`, jumps by each weight in mV, and fires on reaching `v_thresh`.
    """

    default_parameters: ClassVar[dict[str, Any]] = {"v_thresh": 20.0, "tau_m": 20.0, "trigger": NO_TRIGGER}
    default_initial_values: ClassVar[dict[str, float]] = {"v": 0.0}
    units: ClassVar[dict[str, str]] = {"v_thresh": "mV", "tau_m": "ms", "trigger": "ms", "v": "mV"}
    recordable: ClassVar[list[str]] = ["spikes", "v"]
    receptor_types = ("excitatory",)
    conductance_based = False
    injectable = False


class SingleImpulseLine(synapses.StaticSynapse):
    """Holds one impulse: a spike fired before the previous one has arrived is dropped, on this line only."""

    default_parameters: ClassVar[dict[str, Any]] = {"weight": 1.0, "delay": None}
