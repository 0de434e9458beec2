"""The parameters of GIF_cond_exp, checked in one way for both simulators."""

import numpy as np

from reverbnet.backends.dropin import values
from reverbnet.backends.dropin.model import Columns
from reverbnet.backends.dropin.standard_checks import check_cell
from reverbnet.models.errors import ValidationError


def gif_parameters(p: Columns) -> tuple[Columns, Columns]:
    """The plain parameters, and the kernels' as arrays of shape (cells, terms). A missing term has no amplitude."""
    plain = {name: column for name, column in p.items() if column.dtype != object}
    check_cell(plain)
    values.require("delta_v", p["delta_v"], p["delta_v"] > 0, "a number above 0")
    values.require("lambda0", p["lambda0"], p["lambda0"] >= 0, "0 or more")
    kernels = {}
    for tau, amplitude in (("tau_eta", "a_eta"), ("tau_gamma", "a_gamma")):
        counts, given = (np.array([each.value.size for each in p[name]]) for name in (tau, amplitude))
        if np.any(counts != given):
            raise ValidationError(amplitude, f"expected as many values as {tau} has; set the two together")
        present = np.arange(max(counts.max(), 1)) < counts[:, None]
        for name, absent in ((tau, 1.0), (amplitude, 0.0)):
            terms = np.concatenate([each.value for each in p[name]])
            values.require(name, terms, np.isfinite(terms) & ((terms > 0) | (name != tau)), "finite, and times above 0")
            kernels[name] = np.full(present.shape, absent)
            kernels[name][present] = terms
    return plain, kernels
