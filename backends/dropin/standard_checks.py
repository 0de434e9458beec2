"""The limits on standard cells' parameters. They are NEST's, and hold on Brian2 too, so that one script suits both."""

import numpy as np

from reverbnet.backends.dropin import values
from reverbnet.backends.dropin.model import Columns

HH_DEAD_TIME = 2.0  # ms after a peak in which HH_cond_exp reports no other

_POSITIVE = ("cm", "tau_m", "tau_syn_E", "tau_syn_I", "tau_w", "tau_sfa", "tau_rr")
_NON_NEGATIVE = ("tau_refrac", "delta_T", "g_leak", "gbar_Na", "gbar_K")
_LARGEST_EXPONENT = 660  # beyond it, the exponential term overflows before the spike is seen


def check_current(p: Columns, flows: np.ndarray | bool) -> None:
    """NEST's current-based cells scale a current by 1 - exp(-dt / tau_m), which rounds to 0 if there is no leak."""
    if "tau_m" in p and "e_rev_E" not in p:
        values.require("tau_m", p["tau_m"], ~(flows & (p["tau_m"] > 1e9)), "at most 1e9 ms in a cell with a current")


def check_cell(p: Columns) -> None:
    for name, column in p.items():
        values.require(name, column, np.isfinite(column), "a finite number")
        if name in _POSITIVE:
            values.require(name, column, column > 0, "a number above 0")
        elif name in _NON_NEGATIVE:
            values.require(name, column, column >= 0, "0 or more")
    check_current(p, p["i_offset"] != 0)
    if "v_spike" in p:
        rise = p["v_spike"] - p["v_thresh"]
        values.require("v_spike", p["v_spike"], rise >= 0, "v_thresh or more")
        values.require("v_reset", p["v_reset"], p["v_reset"] < p["v_spike"], "a voltage below v_spike")
        usable = (p["delta_T"] == 0) | (rise < _LARGEST_EXPONENT * p["delta_T"])
        values.require("delta_T", p["delta_T"], usable, f"0, or more than (v_spike - v_thresh) / {_LARGEST_EXPONENT}")
    elif "v_thresh" in p:
        values.require("v_reset", p["v_reset"], p["v_reset"] < p["v_thresh"], "a voltage below v_thresh")
