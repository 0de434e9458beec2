"""McCulloch and Pitts's neuron, as systems biology has it (Li et al. 2004, PNAS 101(14))."""

from typing import Any, ClassVar

from reverbnet.models.integer.cell import IntegerCell
from reverbnet.models.integer.definition import Definition


class ThresholdNeuron(IntegerCell):
    """Fires if its drive is above `threshold`, or equals it and the neuron fired on the tick before."""

    default_parameters: ClassVar = {"threshold": 0}

    def integrate(cell: Any, drive: Any) -> None:
        cell._drive = drive

    def fires(cell: Any) -> Any:
        return cell._drive + cell.fired > cell.threshold


THRESHOLD = Definition(ThresholdNeuron, "threshold")
