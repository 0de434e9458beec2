"""The integer cells and their line in Brian2's language, for PyNN populations and for bulk copies alike.

All that counts down is held as the step at which it ends, so a cell changes only when input arrives or it fires.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

HAS_INPUT = "arrived > 0 or trigger == t_in_timesteps"
FIRES = "hears_from == t_in_timesteps + 2"

# An ordinary line is one that stays `busy` for 0 steps.
LINE_VARIABLES = "free_from : integer\nbusy : integer (constant)"
# While the delay stays the same, this may run as a spike leaves or as it arrives.
LINE_PASSES = """
passes = int(t_in_timesteps >= free_from)
free_from += passes * (t_in_timesteps + busy - free_from)
"""

_VARIABLES = ("arrived : 1", "hears_from : integer", "trigger : integer (constant)")
_HEAR = "heard = arrived * int(t_in_timesteps >= hears_from)"
_FINISH = ("hears_from += (1 - stays) * (t_in_timesteps + 2 - hears_from)", "arrived = 0")


@dataclass(frozen=True)
class Rules:
    """`receive` takes in what has `arrived`, and changes nothing unless `HAS_INPUT`. `contents` names what is held."""

    variables: str
    receive: str
    contents: tuple[str, ...]
    dtypes: Mapping[str, Any] = field(default_factory=dict)
    namespace: Mapping[str, Any] = field(default_factory=dict)


def binding_rules(slots: int) -> Rules:
    """Each slot has the step at which an impulse is forgotten. A neuron needs one fewer than its threshold."""
    names = tuple(f"forgets_{slot}" for slot in range(slots))
    counts = [f"int({name} > t_in_timesteps)" for name in names]
    receive = [
        _HEAR,
        # On the NumPy target a plain `holding = heard` would give one array two names.
        "holding = " + " + ".join(["heard", *counts[:1]]),
        *(f"holding += {count}" for count in counts[1:]),
        "stays = int((heard == 0 or holding < threshold) and trigger != t_in_timesteps)",
    ]
    for name in names:
        receive += [
            f"takes = int({name} <= t_in_timesteps and heard > 0)",
            f"{name} = stays * ({name} + takes * (t_in_timesteps + memory + 1 - {name}))",
            "heard -= takes",
        ]
    variables = [*_VARIABLES, "threshold : integer (constant)", "memory : integer (constant)"]
    variables += [f"{name} : integer" for name in names]
    return Rules("\n".join(variables), "\n".join([*receive, *_FINISH]), names)


def lif_rules() -> Rules:
    from reverbnet.backends.brian2 import voltage  # it imports Numba, which the binding neuron can do without

    code = "t_in_timesteps, v_thresh, alpha, rest"
    receive = [
        _HEAR,
        f"charged = decoded(pair, {code}) + heard",
        "stays = int((heard == 0 or charged < v_thresh) and trigger != t_in_timesteps)",
        f"pair = stays * int(heard == 0) * pair + encoded(charged * stays * int(heard > 0), {code})",
    ]
    variables = [*_VARIABLES, "pair : integer", "v_thresh : 1 (constant)", "alpha : 1 (constant)"]
    variables += ["rest : integer (constant)"]
    return Rules(
        "\n".join(variables), "\n".join([*receive, *_FINISH]), ("pair",), {"pair": np.int64}, voltage.functions()
    )
