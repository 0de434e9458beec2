"""What tells one polychrony run from another."""

import hashlib
import logging
from dataclasses import asdict, fields
from typing import Any, NamedTuple

import numpy as np

from reverbnet.backends import loading
from reverbnet.backends.digest import network_digest
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.polychrony import MOST_NEURONS, Polychrony
from reverbnet.protocols.polychrony.presenting import Presenter
from reverbnet.protocols.polychrony.result import POPULATIONS

_log = logging.getLogger(__name__)


class Identity(NamedTuple):
    """`built` is the digest of a user's network or subclass, which the `parameters` do not describe in full."""

    parameters: dict[str, Any]
    built: str | None
    sizes: dict[str, int]


def identity(presenter: Presenter, backend: str, ticks: int) -> Identity:
    """`ticks` is the length of the longest chunk."""
    model, built = presenter.model, None
    names = ["dt"] if presenter.network else [field.name for field in fields(Polychrony)]
    parameters: dict[str, Any] = {"backend": backend, "model": {name: getattr(model, name) for name in names}}
    with loading.borrowed(backend) as sim:
        populations = _build(sim, presenter)
        sizes = dict.fromkeys(POPULATIONS, 0)
        for name, population in zip(POPULATIONS, populations, strict=False):
            sizes[name] = checks.whole(f"{name} neurons", population.size, most=MOST_NEURONS)
        parameters |= {"code": asdict(presenter.code), "network": _wiring_digest(sim, presenter)}
        if sim.draws_randomly():  # so that a run of format 1, whose noise repeated, is not taken for this one
            parameters["own_noise"] = "drawn for each presentation"
        if any(isinstance(one.celltype, sim.SpikeSourceArray) for one in sim.populations()[1:]):
            _log.warning("The network's own spike times count from the start of each chunk, and so repeat in all")
        if presenter.network is not None or type(model) is not Polychrony:
            built = network_digest(sim, ticks * model.dt, *populations)
            if built != network_digest(sim, ticks * model.dt, *_build(sim, presenter)):
                raise ValidationError(
                    "model",
                    "builds another network each time, so that the chunks of a run would not belong together; make "
                    "its generators inside the function and seed them, as in rng=sim.NumpyRNG(seed=1)",
                )
    return Identity(parameters, built, sizes)


def _build(sim: Any, presenter: Presenter) -> list[Any]:
    sim.setup(timestep=presenter.model.dt, rng_seed=presenter.seed)
    populations = presenter.build(sim, [])
    sim.redraw(0, 0)  # random initial values are the presentation's, and need no seed of the user's
    return populations


def _wiring_digest(sim: Any, presenter: Presenter) -> str:
    """All that format 1 knows of a network. It is kept so that those folders are still recognised."""
    digest = hashlib.sha256()
    for projection in sim.projections():
        for values in projection.arrays().values():
            digest.update(np.ascontiguousarray(values, "<f8").tobytes())
    if presenter.network is not None:
        for population in sim.populations()[1:]:
            cells = population.get(sorted(population.celltype.default_parameters), simplify=False)
            digest.update(repr([population.celltype.__class__.__name__, [list(values) for values in cells]]).encode())
    return digest.hexdigest()[:16]
