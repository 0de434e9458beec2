"""PointNeuron: a neuron with any number of named receptors. A receptor's parameter is called "receptor.parameter"."""

from typing import Any

from pyNN.standardmodels import cells, receptors

from reverbnet.backends.dropin import values
from reverbnet.backends.dropin.model import Columns
from reverbnet.backends.dropin.standard_checks import check_cell
from reverbnet.models.errors import ValidationError


class CurrExpPostSynapticResponse(receptors.CurrExpPostSynapticResponse):
    """A current that jumps by the weight (nA) and decays with `tau_syn`."""

    recordable = ("isyn",)


class CondExpPostSynapticResponse(receptors.CondExpPostSynapticResponse):
    """A conductance that jumps by the weight (uS) and decays with `tau_syn`."""

    recordable = ("gsyn",)


class CondAlphaPostSynapticResponse(receptors.CondAlphaPostSynapticResponse):
    """A conductance that peaks at the weight (uS) after `tau_syn`."""

    recordable = ("gsyn",)


class CondBetaPostSynapticResponse(receptors.CondBetaPostSynapticResponse):
    """A conductance that rises with `tau_rise`, peaks at the weight (uS) and decays with `tau_decay`."""

    recordable = ("gsyn",)


CURRENT, EXPONENTIAL, ALPHA, BETA = RESPONSES = (
    CurrExpPostSynapticResponse,
    CondExpPostSynapticResponse,
    CondAlphaPostSynapticResponse,
    CondBetaPostSynapticResponse,
)
COMPONENTS = {kind.__name__: kind for kind in (cells.LIF, cells.AdExp, *RESPONSES)} | {
    "ExpPSR": EXPONENTIAL,
    "AlphaPSR": ALPHA,
    "BetaPSR": BETA,
}


class PointNeuron(cells.PointNeuron):
    """A LIF or AdExp neuron, and post-synaptic responses by their receptors' names."""

    def __init__(self, neuron: Any, **responses: Any) -> None:
        if not isinstance(neuron, cells.LIF | cells.AdExp):
            raise ValidationError("neuron", f"expected LIF or AdExp, got {type(neuron).__name__}")
        for name, response in responses.items():
            if not isinstance(response, RESPONSES):
                raise ValidationError(name, f"expected one of {', '.join(kind.__name__ for kind in RESPONSES)}")
        if len({response.conductance_based for response in responses.values()}) > 1:
            raise ValidationError("PointNeuron", "expected responses that are all currents or all conductances")
        super().__init__(neuron, **responses)

    @property
    def conductance_based(self) -> bool:
        return any(response.conductance_based for response in self.post_synaptic_receptors.values())

    @property
    def adapts(self) -> bool:
        return isinstance(self.neuron, cells.AdExp)

    @property
    def kinds(self) -> dict[str, Any]:
        """Each receptor's response, in the order of `receptor_types`."""
        responses = self.post_synaptic_receptors
        return {name: next(k for k in RESPONSES if isinstance(responses[name], k)) for name in self.receptor_types}

    def get_parameter_names(self) -> list[str]:
        theirs = [f"{name}.{key}" for name, kind in self.kinds.items() for key in kind.default_parameters]
        return self.neuron.get_parameter_names() + [name for name in theirs if not name.endswith(".locations")]

    def has_parameter(self, name: str) -> bool:
        return name in self.get_parameter_names()


def neuron_parameters(p: Columns, exponential: bool) -> Columns:
    """Check all parameters, and return the neuron's. With `exponential`, a LIF is the AdExp that behaves as it does."""
    for name, column in p.items():
        if ".tau_" in name:
            values.require(name, column, column > 0, "a number above 0")
    own = {name: column for name, column in p.items() if "." not in name}
    check_cell(own)
    if exponential and "delta_T" not in own:
        none = 0 * own["cm"]
        own |= {"delta_T": none, "a": none, "b": none, "tau_w": none + 1, "v_spike": own["v_thresh"]}
    return own
