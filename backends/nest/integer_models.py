"""The integer cells and SingleImpulseLine for PyNN scripts on NEST. Their code is cpp/integer.cpp."""

from functools import cache, partial
from typing import Any

import numpy as np

from reverbnet.backends import integer
from reverbnet.backends.dropin.model import Columns
from reverbnet.backends.nest import extension
from reverbnet.backends.nest.model import LEAD, NestCell, NestSynapse
from reverbnet.backends.nest.printing import rules_number
from reverbnet.models import cells
from reverbnet.models.integer.catalogue import definition_of

_install = partial(extension.install, "integer")


@cache
def _cell(pynn_type: Any) -> NestCell:
    definition, fields = definition_of(pynn_type), integer.model_fields(pynn_type)
    shared = fields.pop("native")

    def native(parameters: Columns, dt: float) -> Columns:
        status = {name: column.astype(np.float64) for name, column in shared(parameters, dt).items()}
        status["trigger"] += LEAD * (status["trigger"] != integer.NEVER)
        if "onset" in status:
            status["onset"] += LEAD
        size = definition.size(definition.constants(parameters, dt), spare=True)
        return status | {"rules": np.full(len(status["trigger"]), rules_number(definition, size))}

    return NestCell(**fields, native=native, name="reverbnet_integer", install=_install)


def _check_line(parameters: Columns, dt: float) -> Columns:
    integer.latencies(parameters, dt)
    return {}


INTEGER_MODELS = (
    *integer.every_cell(_cell),
    NestSynapse(pynn_type=cells.SingleImpulseLine, name="reverbnet_line", install=_install, native=_check_line),
)
