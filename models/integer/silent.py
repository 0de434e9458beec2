"""What stands in the place of a neuron that has been silenced."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.models import checks
from reverbnet.models.integer.cell import IntegerCell
from reverbnet.models.integer.definition import Definition
from reverbnet.models.integer.rules import Rules
from reverbnet.models.integer.tree import Node, Tree


class SilentNeuron(IntegerCell):
    """Holds nothing and never fires, not even when triggered."""


class _Silent(Definition):
    deaf = passive = True

    def rules(self, size: int = 0) -> Rules:
        return Rules(self.name, (), (), Tree((Node("number", "bool", value=False),), (0,)))

    def weight(self, name: str, value: Any) -> float:
        return checks.number(name, value)

    def weights(self, weights: NDArray[Any]) -> NDArray[np.float64]:
        return np.asarray(weights, np.float64)


SILENT = _Silent(SilentNeuron, "silent")
