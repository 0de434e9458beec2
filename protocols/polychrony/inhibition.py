"""The least inhibition at which activity cannot sustain itself."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.polychrony import Polychrony
from reverbnet.protocols.polychrony.code import RateCode, interleaved
from reverbnet.protocols.polychrony.presenting import Presenter
from reverbnet.protocols.polychrony.result import ACTIVE_SHARE
from reverbnet.protocols.polychrony.run import checked
from reverbnet.protocols.storage import records
from reverbnet.protocols.storage.files import PathLike, as_path

FIRST_WEIGHT, GROWTH, MOST_WEIGHT = 0.05, 1.5, 50.0
STIMULI = 6
RECORD = "inhibition.json"


def least_inhibition(
    model: Polychrony | None = None,
    code: RateCode | None = None,
    *,
    backend: str = "nest",
    seed: int = 0,
    tolerance: float = 0.03,
    out: PathLike | None = None,
) -> float:
    """The least `inhibitory_weight` at which every provocation dies out within the code's window.

    The provocations, over the code's noise, are up to six of its stimuli, each also without its inhibitory nodes,
    and a burst on all excitatory input nodes. The answer was seen to quench them all, and a weight lower by at
    most `tolerance` (a share) was seen not to. The paper's rule is to work a little above it. The folder
    `out` gets the answer and its parameters, in inhibition.json.
    """
    if not isinstance(model, Polychrony | None):
        raise ValidationError("model", f"expected a models.Polychrony(), got {model!r:.80}")
    tolerance = max(checks.positive("tolerance", tolerance), 1e-6)
    presenter = checked(model, code, backend, seed)
    if out is None:
        return _least(_provoker(presenter, backend), tolerance)
    file = as_path("out", out) / RECORD
    parameters: dict[str, Any] = {"model": asdict(presenter.model), "code": asdict(presenter.code)}
    parameters |= {"tolerance": tolerance, "backend": backend, "seed": presenter.seed}
    with records.reserved(file, "search for the least inhibition", parameters):
        least = _least(_provoker(presenter, backend), tolerance)
        records.write(file, {"least_inhibition": least}, parameters)
    return least


def _provoker(presenter: Presenter, backend: str) -> Callable[[float], bool]:
    """A function that tells whether any provocation leaves ceaseless activity under an inhibitory weight."""
    model, code, seed = presenter.model, presenter.code, presenter.seed
    stimuli = [code.nodes_of(model, stimulus, seed) for stimulus in range(min(code.count, STIMULI))]
    bare = [nodes[nodes < model.excitatory_inputs] for nodes in stimuli]
    provocations = [nodes.tolist() for nodes in stimuli + bare if len(nodes)] + [range(model.excitatory_inputs)]
    provoking = replace(presenter, code=replace(code, stimuli=provocations))
    shown = interleaved(range(len(provocations)), range(2), seed)

    def sustains(weight: float) -> bool:
        rows = replace(provoking, model=replace(model, inhibitory_weight=weight)).present(backend, shown)
        return bool(rows["still_active"].max() >= ACTIVE_SHARE * model.excitatory)

    return sustains


def _least(sustains: Callable[[float], bool], tolerance: float) -> float:
    if not sustains(0.0):
        return 0.0
    # Search upwards: under a far greater weight the noise silences the inhibitory neurons, and activity lasts again.
    low, high = 0.0, FIRST_WEIGHT
    while sustains(high):
        low, high = high, high * GROWTH
        if high > MOST_WEIGHT:
            raise ValidationError(
                "model",
                f"activity goes on under every inhibitory weight tried, up to {low:.3g}: lower the noise, widen the "
                "window, or give the inhibitory neurons more excitation (i_from_e) or less inhibition (i_from_input_i)",
            )
    while high - low > tolerance * max(high, FIRST_WEIGHT):
        middle = (low + high) / 2
        low, high = (middle, high) if sustains(middle) else (low, middle)
    return high
