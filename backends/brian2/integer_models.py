"""BindingNeuron, IntegerLIF and SingleImpulseLine for PyNN scripts on Brian2."""

from dataclasses import replace

from reverbnet.backends import integer
from reverbnet.backends.brian2 import rules
from reverbnet.backends.brian2.model import BrianCell, BrianSynapse, declared
from reverbnet.backends.dropin.model import Columns, Input, Variable
from reverbnet.models import cells

_FEWEST_SLOT_BITS = 3

# The user may have set the voltage, or a parameter that its code depends on.
_TAKE_UP_CHANGES = """
changed = int(v != shown_v or v_thresh != coded_v_thresh or alpha != coded_alpha)
pair = (1 - changed) * pair + encoded(v * changed, t_in_timesteps - 1, v_thresh, alpha, rest)
coded_v_thresh = v_thresh
coded_alpha = alpha
"""
_SHOW_VOLTAGE = """
v = decoded(pair, t_in_timesteps, v_thresh, alpha, rest)
shown_v = v
"""


def _binding(parameters: Columns, dt: float) -> BrianCell:
    # Slots to spare let the threshold change between runs.
    bits = max(_FEWEST_SLOT_BITS, (int(parameters["threshold"].max()) - 1).bit_length())
    cell = rules.binding_rules(2**bits - 1)
    return replace(
        _BINDING,
        equations=cell.variables + declared("held"),
        after_input=f"{cell.receive}\nheld = stays * holding",
    )


def _lif(parameters: Columns, dt: float) -> BrianCell:
    cell = rules.lif_rules()
    return replace(
        _LIF,
        equations=cell.variables + declared("v shown_v coded_v_thresh coded_alpha"),
        after_input=_TAKE_UP_CHANGES + cell.receive + _SHOW_VOLTAGE,
        namespace=cell.namespace,
        dtypes=cell.dtypes,
    )


_BINDING = BrianCell(
    pynn_type=cells.BindingNeuron,
    native=integer.binding_constants,
    variables={"held": Variable("held")},
    inputs={"excitatory": Input("arrived", integer.impulses, plastic=False)},
    check_state=integer.refuse_held,
    equations="",
    threshold=rules.FIRES,
    specialise=_binding,
)
_LIF = BrianCell(
    pynn_type=cells.IntegerLIF,
    native=integer.lif_constants,
    variables={"v": Variable("v")},
    inputs={"excitatory": Input("arrived", integer.millivolts, plastic=False)},
    check_state=integer.check_voltage,
    equations="",
    threshold=rules.FIRES,
    specialise=_lif,
)
_LINE = BrianSynapse(
    pynn_type=cells.SingleImpulseLine,
    native=lambda parameters, dt: {"busy": integer.latencies(parameters, dt)},
    equations=rules.LINE_VARIABLES + declared("efficacy"),
    on_departure=f"{rules.LINE_PASSES}efficacy = weight * passes",
)

INTEGER_MODELS = (_BINDING, _LIF, _LINE)
