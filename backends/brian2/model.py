"""Cell and synapse types in Brian2's terms.

One step takes a cell from tick k to tick k + 1, in this order: `before_step` runs, `equations` are integrated,
`before_input` runs, the spikes due at k + 1 arrive, `after_input` runs, `threshold` is tested, and `reset` runs.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from reverbnet.backends.dropin.model import SEEDS, CellModel, Columns, SynapseModel
from reverbnet.models.errors import BackendError


@dataclass(frozen=True, kw_only=True)
class BrianCell(CellModel):
    """`equations` declares every variable, without units; a derivative is written `dv/dt = (...) * per_ms : 1`.

    A tick is cut into equal parts no longer than `longest_step` (ms), and `after_substep` runs after each.
    An injectable cell declares `i_injected`, which holds the current sources' sum (nA) during the step.
    If the code depends on the parameters, `specialise` makes the cell for a population from them and dt.
    """

    equations: str
    threshold: str
    reset: str = ""
    before_step: str = ""
    before_input: str = ""
    after_input: str = ""
    after_substep: str = ""
    method: str = "rk4"
    longest_step: float = math.inf
    namespace: Mapping[str, Any] = field(default_factory=dict)
    dtypes: Mapping[str, Any] = field(default_factory=dict)
    specialise: Callable[[Columns, float], "BrianCell"] | None = None

    def suited_to(self, parameters: Columns, dt: float) -> "BrianCell":
        return self.specialise(parameters, dt) if self.specialise else self

    def check_change(self, before: Columns, after: Columns, dt: float) -> None:
        if self.suited_to(before, dt).equations != self.suited_to(after, dt).equations:
            raise BackendError(
                f"on Brian2 this change would give {self.pynn_type.__name__} other state variables; "
                "make it before the first run(), or after reset()"
            )


@dataclass(frozen=True, kw_only=True)
class BrianSynapse(SynapseModel):
    """`on_arrival` runs when a spike arrives; it may read `weight` and `t_in_timesteps`, and adds to `{target}`.

    `initial` has the starting values of the synapse's own state. With `merges_spikes`, several spikes of a source
    in one tick arrive as one.

    A plastic synapse acts when the spike leaves instead, as NEST's do: `on_departure` sets the `efficacy` that
    arrives, and `on_post` runs one delay after each spike of the target. Then `each_site` runs once for each of
    the most release sites that a synapse has. Without `on_departure`, `on_post` runs as the target fires.
    """

    equations: str = ""
    on_arrival: str = "{target} += weight"
    on_departure: str = ""
    on_post: str = ""
    each_site: str = ""
    initial: Mapping[str, float] = field(default_factory=dict)
    merges_spikes: bool = False


def declared(state: str, constants: str = "") -> str:
    """Brian2's declarations of unitless variables, from their names with spaces between."""
    lines = [f"{name} : 1" for name in state.split()] + [f"{name} : 1 (constant)" for name in constants.split()]
    return "\n" + "\n".join(lines) + "\n"


def drawing(prefix: str = "", when: str = "1") -> str:
    """Code that sets `draw` to a uniform number from the generator of SEEDS, whose state moves on if `when` is 1."""
    (first, (_, modulus)), (second, _) = SEEDS.items()
    steps = "".join(
        f"{prefix}{name} = (({prefix}{name} * (1 + {when} * {multiplier - 1}.0)) % {own_modulus}.0)\n"
        for name, (multiplier, own_modulus) in SEEDS.items()
    )
    return (
        f"{steps}draw = (({prefix}{first} - {prefix}{second} + {modulus - 1}.0) % {modulus - 1}.0) / {modulus - 1}.0\n"
    )
