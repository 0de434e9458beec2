"""BindingNeuron, IntegerLIF and SingleImpulseLine for PyNN scripts on NEST. Their code is cpp/integer.cpp."""

from collections.abc import Callable
from functools import partial

import numpy as np

from reverbnet.backends import integer
from reverbnet.backends.dropin.model import Columns, Input, Translation, Variable
from reverbnet.backends.nest import extension
from reverbnet.backends.nest.model import LEAD, NestCell, NestSynapse
from reverbnet.models import cells

_install = partial(extension.install, "integer")


def _status(constants: Callable[[Columns, float], Columns]) -> Translation:
    def native(parameters: Columns, dt: float) -> Columns:
        status = {name: column.astype(np.float64) for name, column in constants(parameters, dt).items()}
        status["trigger"] += LEAD * (status["trigger"] != integer.NEVER)
        return status

    return native


def _check_line(parameters: Columns, dt: float) -> Columns:
    integer.latencies(parameters, dt)
    return {}


INTEGER_MODELS = (
    NestCell(
        pynn_type=cells.BindingNeuron,
        name="reverbnet_binding",
        install=_install,
        native=_status(integer.binding_constants),
        variables={"held": Variable("held")},
        inputs={"excitatory": Input(0, integer.impulses, plastic=False)},
        check_state=integer.refuse_held,
    ),
    NestCell(
        pynn_type=cells.IntegerLIF,
        name="reverbnet_intlif",
        install=_install,
        native=_status(integer.lif_constants),
        variables={"v": Variable("v")},
        inputs={"excitatory": Input(0, integer.millivolts, plastic=False)},
        check_state=integer.check_voltage,
    ),
    NestSynapse(pynn_type=cells.SingleImpulseLine, name="reverbnet_line", install=_install, native=_check_line),
)
