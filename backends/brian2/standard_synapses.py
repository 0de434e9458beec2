"""PyNN's standard synapses on Brian2, with the rules of NEST's models. Time constants are in ticks."""

from typing import Any

import numpy as np
from pyNN.standardmodels import synapses

from reverbnet.backends.brian2.model import BrianSynapse, declared
from reverbnet.backends.dropin import plasticity
from reverbnet.backends.dropin.model import Columns

_NEGLIGIBLE = 1e-200


def _tsodyks(p: Columns, dt: float) -> dict[str, Any]:
    return (
        {"U": p["U"]}
        | {name: np.maximum(p[name] / dt, _NEGLIGIBLE) for name in ("tau_rec", "tau_facil", "tau_psc")}
        | {"facilitates": p["tau_facil"] > 0}
    )


# Tsodyks, Uziel and Markram (2000): resources are ready, in use, or recovering.
_TSODYKS = BrianSynapse(
    pynn_type=synapses.TsodyksMarkramSynapse,
    context=plasticity.tsodyks_context,
    plastic=True,
    native=_tsodyks,
    equations=declared("ready in_use usage last_sent efficacy", "U tau_rec tau_facil tau_psc facilitates"),
    initial={"ready": 1.0},
    on_departure="""
        gap = t_in_timesteps - last_sent
        still_in_use = exp(-gap / tau_psc)
        recovered = 1 - exp(-gap / tau_rec)
        passed_through = (recovered * tau_rec - (1 - still_in_use) * tau_psc) / (tau_rec - tau_psc)
        ready += in_use * passed_through + (1 - ready - in_use) * recovered
        usage *= facilitates * exp(-gap / tau_facil)
        usage += U * (1 - usage)
        released = usage * ready
        ready -= released
        in_use = in_use * still_in_use + released
        last_sent = t_in_timesteps
        efficacy = weight * released
    """,
)


def _stdp(p: Columns, dt: float) -> dict[str, Any]:
    same = {name: p[name] for name in ("A_plus", "A_minus", "mu_plus", "mu_minus", "bound")}
    return same | {"tau_plus": p["tau_plus"] / dt, "tau_minus": p["tau_minus"] / dt}


# All pairs of spikes count, except those that meet at the synapse in one tick. Potentiation is kept in `gained`
# until the next presynaptic spike, which is when NEST adds it to the weight.
_STDP = BrianSynapse(
    pynn_type=plasticity.STDPMechanism,
    context=plasticity.stdp_context,
    plastic=True,
    native=_stdp,
    learns=True,
    equations=declared(
        "gained pre_trace last_sent earlier_post_trace last_echo echoed efficacy",
        "A_plus A_minus mu_plus mu_minus bound tau_plus tau_minus",
    ),
    on_post="""
        level = clip(weight / bound + gained, 0, 1)
        rise = A_plus * (1 - level)**mu_plus * pre_trace * exp((last_sent - t_in_timesteps) / tau_plus)
        gained = clip(level + rise, 0, 1) - weight / bound
        earlier_post_trace = (earlier_post_trace + echoed) * exp((last_echo - t_in_timesteps) / tau_minus)
        last_echo = t_in_timesteps
        echoed = 1
    """,
    on_departure="""
        level = clip(weight / bound + gained, 0, 1)
        post_spikes = earlier_post_trace + echoed * int(last_echo < t_in_timesteps)
        fall = A_minus * level**mu_minus * post_spikes * exp((last_echo - t_in_timesteps) / tau_minus)
        weight = bound * clip(level - fall, 0, 1)
        gained = 0
        pre_trace = pre_trace * exp((last_sent - t_in_timesteps) / tau_plus) + 1
        last_sent = t_in_timesteps
        efficacy = weight
    """,
)

STANDARD_SYNAPSES = (BrianSynapse(pynn_type=synapses.StaticSynapse), _TSODYKS, _STDP)
