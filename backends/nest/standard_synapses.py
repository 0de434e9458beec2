"""PyNN's standard synapses as NEST's built-in models."""

from typing import Any

import numpy as np
from pyNN.standardmodels import synapses

from reverbnet.backends.dropin import plasticity
from reverbnet.backends.dropin.model import Columns
from reverbnet.backends.nest.model import NestSynapse

_NEGLIGIBLE = 1e-200


def _stdp(p: Columns, dt: float) -> dict[str, Any]:
    rate = np.maximum(p["A_plus"], _NEGLIGIBLE)  # NEST has depression only as a multiple of potentiation
    same = {name: p[name] for name in ("tau_plus", "tau_minus", "mu_plus", "mu_minus")}
    return same | {"lambda": rate, "alpha": p["A_minus"] / rate, "Wmax": p["bound"]}


def _tsodyks(p: Columns, dt: float) -> dict[str, Any]:
    return {"U": p["U"], "tau_rec": p["tau_rec"], "tau_fac": p["tau_facil"], "tau_psc": p["tau_psc"]}


STANDARD_SYNAPSES = (
    NestSynapse(pynn_type=synapses.StaticSynapse, name="static_synapse"),
    NestSynapse(
        pynn_type=synapses.TsodyksMarkramSynapse,
        name="tsodyks_synapse",
        context=plasticity.tsodyks_context,
        plastic=True,
        native=_tsodyks,
    ),
    NestSynapse(
        pynn_type=plasticity.STDPMechanism,
        name="stdp_synapse",
        context=plasticity.stdp_context,
        plastic=True,
        native=_stdp,
        learns=True,
    ),
)
