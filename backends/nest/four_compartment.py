"""The four-compartment Hodgkin-Huxley cell in NEST. Its equations are in cpp/four_compartment_step.h."""

from functools import partial

from reverbnet.backends.dropin.model import Columns, Input, Variable
from reverbnet.backends.nest import extension
from reverbnet.backends.nest.model import NestCell
from reverbnet.models.liquid.cell import FourCompartmentHH, simulated_values


def _status(parameters: Columns, dt: float) -> Columns:
    status = simulated_values(parameters, dt)
    status["I_e"] = 1000 * status.pop("i_offset")
    return status


FOUR_COMPARTMENT = NestCell(
    pynn_type=FourCompartmentHH,
    name="reverbnet_four_compartment",
    install=partial(extension.install, "four_compartment"),
    native=_status,
    variables={name: Variable(name) for name in FourCompartmentHH.default_initial_values},
    inputs={"excitatory": Input(0), "inhibitory": Input(1)},
)
