"""PyNN's standard synapses as NEST's built-in models, or where it has none as ours in cpp/synapses.cpp."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pyNN.standardmodels import synapses

from reverbnet.backends.dropin import plasticity
from reverbnet.backends.dropin.model import Columns
from reverbnet.backends.nest import extension
from reverbnet.backends.nest.model import NestSynapse
from reverbnet.models.errors import BackendError

_NEGLIGIBLE = 1e-200
_install = partial(extension.install, "synapses")


def _stdp(p: Columns, dt: float) -> dict[str, Any]:
    rate = np.maximum(p["A_plus"], _NEGLIGIBLE)  # NEST has depression only as a multiple of potentiation
    same = {name: p[name] for name in ("tau_plus", "tau_minus", "mu_plus", "mu_minus")}
    return same | {"lambda": rate, "alpha": p["A_minus"] / rate, "Wmax": p["bound"]}


def _bounded_stdp(p: Columns, dt: float) -> dict[str, Any]:
    return plasticity.stdp_steps(p) | {name: p[name] for name in ("tau_plus", "tau_minus")}


def _stdp_model(p: Columns) -> NestSynapse:
    if np.any(p["dendritic_delay_fraction"] != 1):
        raise BackendError(
            "dendritic_delay_fraction: NEST has only 1, since its delays are dendritic; Brian2 has 0 too"
        )
    return _BOUNDED_STDP if np.any(p["w_min"]) else _STDP


def _tsodyks(p: Columns, dt: float) -> dict[str, Any]:
    return {name: p[name] for name in ("U", "u", "tau_rec", "tau_psc") if name in p} | {"tau_fac": p["tau_facil"]}


_STDP = NestSynapse(
    pynn_type=plasticity.STDPMechanism,
    name="stdp_synapse",
    context=plasticity.stdp_context,
    plastic=True,
    native=_stdp,
    learns=True,
    specialise=_stdp_model,
)
_BOUNDED_STDP = replace(_STDP, name="reverbnet_stdp", install=_install, native=_bounded_stdp)

STANDARD_SYNAPSES = (
    NestSynapse(pynn_type=synapses.StaticSynapse, name="static_synapse"),
    NestSynapse(
        pynn_type=synapses.TsodyksMarkramSynapse,
        name="tsodyks_synapse",
        context=plasticity.tsodyks_context,
        plastic=True,
        native=_tsodyks,
        state=("u",),
    ),
    _STDP,
    *(
        NestSynapse(
            pynn_type=kind,
            name="reverbnet_stochastic",
            install=_install,
            native=plasticity.release_sites,
            plastic=True,
            draws=True,
            state=state,
        )
        for kind, state in plasticity.STOCHASTIC.items()
    ),
)
