"""PyNN's standard synapses on Brian2, with the rules of NEST's models. Time constants are in ticks."""

from dataclasses import replace
from typing import Any

import numpy as np
from pyNN.standardmodels import synapses

from reverbnet.backends.brian2.model import BrianSynapse, declared, drawing
from reverbnet.backends.dropin import plasticity
from reverbnet.backends.dropin.model import SEEDS, Columns

_NEGLIGIBLE = 1e-200


def _tsodyks(p: Columns, dt: float) -> dict[str, Any]:
    return (
        {name: p[name] for name in ("U", "u") if name in p}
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
    state=("u",),
    initial={"ready": 1.0, "last_sent": -1.0},  # NEST's clock starts a tick sooner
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
    return plasticity.stdp_steps(p) | {"tau_plus": p["tau_plus"] / dt, "tau_minus": p["tau_minus"] / dt}


_RULE = "lowest span rise fall mu_plus mu_minus tau_plus tau_minus"

# All pairs of spikes count, except those that meet at the synapse in one tick. Potentiation is kept in `gained`
# until the next presynaptic spike, which is when NEST adds it to the weight.
_STDP: BrianSynapse = BrianSynapse(
    pynn_type=plasticity.STDPMechanism,
    context=plasticity.stdp_context,
    plastic=True,
    native=_stdp,
    learns=True,
    specialise=lambda p: _STDP if np.all(p["dendritic_delay_fraction"]) else _AXONAL_STDP,
    equations=declared("gained pre_trace last_sent earlier_post_trace last_echo echoed efficacy", _RULE),
    on_post="""
        level = (weight - lowest) / span + gained
        step = rise * clip(1 - level, 0, inf)**mu_plus * pre_trace * exp((last_sent - t_in_timesteps) / tau_plus)
        gained = clip(level + step, -inf, 1) - (weight - lowest) / span
        earlier_post_trace = (earlier_post_trace + echoed) * exp((last_echo - t_in_timesteps) / tau_minus)
        last_echo = t_in_timesteps
        echoed = 1
    """,
    on_departure="""
        level = (weight - lowest) / span + gained
        post_spikes = earlier_post_trace + echoed * int(last_echo < t_in_timesteps)
        step = fall * clip(level, 0, inf)**mu_minus * post_spikes * exp((last_echo - t_in_timesteps) / tau_minus)
        weight = lowest + span * clip(level - step, 0, inf)
        gained = 0
        pre_trace = pre_trace * exp((last_sent - t_in_timesteps) / tau_plus) + 1
        last_sent = t_in_timesteps
        efficacy = weight
    """,
)

# PyNN's rule on Brian2: the delay lies before the synapse, and a spike that arrives as the target fires potentiates.
_AXONAL_STDP: BrianSynapse = replace(
    _STDP,
    equations=declared("pre_trace last_sent target_trace last_echo", _RULE),
    on_departure="",
    on_post="""
        level = (weight - lowest) / span
        step = rise * clip(1 - level, 0, inf)**mu_plus * pre_trace * exp((last_sent - t_in_timesteps) / tau_plus)
        weight = lowest + span * clip(level + step, -inf, 1)
        target_trace = target_trace * exp((last_echo - t_in_timesteps) / tau_minus) + 1
        last_echo = t_in_timesteps
    """,
    on_arrival="""
        level = (weight - lowest) / span
        step = fall * clip(level, 0, inf)**mu_minus * target_trace * exp((last_echo - t_in_timesteps - 1) / tau_minus)
        weight = lowest + span * clip(level - step, 0, inf)
        pre_trace = pre_trace * exp((last_sent - t_in_timesteps - 1) / tau_plus) + 1
        last_sent = t_in_timesteps + 1
        {target} += weight
    """,
)

_STOCHASTIC = tuple(
    BrianSynapse(
        pynn_type=kind,
        native=plasticity.release_sites,
        plastic=True,
        draws=True,
        state=state,
        equations=declared(
            f"usage ready_sites were_ready recovered site_number released last_sent efficacy {' '.join(SEEDS)}",
            "U sites recovery fading",
        ),
        initial={"usage": -1.0, "ready_sites": -1.0, "last_sent": -1.0},
        on_departure="""
            later = int(last_sent >= 0)
            gap = t_in_timesteps - last_sent
            facilitated = U + usage * (1 - U) * (int(fading < 1e100) * exp(-gap * fading))
            usage = later * facilitated + (1 - later) * (int(usage < 0) * U + int(usage >= 0) * usage)
            recovered = later * (1 - int(recovery < 1e100) * exp(-gap * recovery))
            were_ready = int(ready_sites < 0) * sites + int(ready_sites >= 0) * ready_sites
            last_sent = t_in_timesteps
            ready_sites = 0; site_number = 0; released = 0
        """,
        each_site="exists = int(site_number < sites)\n"
        + drawing(when="exists")
        + """
            chance = exists * (int(site_number < were_ready) + int(site_number >= were_ready) * recovered)
            releases = int(draw < chance * usage)
            ready_sites += int(draw < chance) - releases
            released += releases
            site_number += 1
            efficacy = weight * released
        """,
    )
    for kind, state in plasticity.STOCHASTIC.items()
)

STANDARD_SYNAPSES = (BrianSynapse(pynn_type=synapses.StaticSynapse), _TSODYKS, _STDP, *_STOCHASTIC)
