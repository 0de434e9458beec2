"""One run of a subject on one simulator."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import neo
import numpy as np
from pyNN.random import NumpyRNG

from reverbnet import backends
from reverbnet.comparison.subjects import Subject
from reverbnet.models.errors import ValidationError

DEFAULT_DURATION = 1000.0  # ms


@dataclass(frozen=True)
class Run:
    trains: list[neo.SpikeTrain]
    built: list[tuple[str, np.ndarray]]  # every array of parameters and wiring, with words for it


def run(subject: Subject, backend: str, seed: int) -> Run:
    sim = backends.load(backend)
    sim.setup(timestep=subject.dt, rng_seed=seed)
    with _same_draws(seed):
        subject.build(sim)
    populations = sim.populations()
    if not populations:
        raise ValidationError("network", "build(sim) made no population on the `sim` that it was given")
    now = sim.get_current_time()
    ran_itself = now > 0 or any(population.get_data("spikes").segments for population in populations)
    if not ran_itself:
        # Sources fire alike by construction, and would only make the statistics look closer than they are.
        for population in [one for one in populations if one.celltype.receptor_types] or populations:
            population.record("spikes")
    built = list(_built(sim))
    if subject.duration is not None and subject.duration < now - 1e-9:
        raise ValidationError("duration", f"got {subject.duration:g} ms, but build(sim) itself ran for {now:g} ms")
    if subject.duration is not None or not ran_itself:
        sim.run_until(subject.duration or DEFAULT_DURATION)
    return Run(_recorded(populations), built)


def first_difference_in_build(runs: dict[str, Run]) -> str | None:
    """Spikes that differ say nothing about the simulators if these were given different networks."""
    (one, first), (other, second) = runs.items()
    if len(first.built) != len(second.built):
        return f"build(sim) made other populations or projections on {one} than on {other}."
    for (what, here), (_, there) in zip(first.built, second.built, strict=True):
        if here.shape != there.shape:
            return f"The networks differ: {what} has {len(here):,} values on {one} and {len(there):,} on {other}."
        for index in np.flatnonzero((here != there) & (here == here))[:1]:  # NaN is unequal to itself
            values = "" if here.dtype == object else f": {here[index]:.12g} on {one}, {there[index]:.12g} on {other}"
            return f"The networks differ in {what}, at index {index}{values}."
    return None


def _built(sim: Any) -> Iterator[tuple[str, np.ndarray]]:
    for population in sim.populations():
        for name in population.celltype.get_parameter_names():
            yield f"{name} of {population.label}", np.asarray(population.get(name, simplify=False))
        for name, values in population.initial_values.items():
            yield f"the initial {name} of {population.label}", np.atleast_1d(values.evaluate())
    for projection in sim.projections():
        learns = hasattr(projection.synapse_type, "timing_dependence")
        for name, values in projection.arrays().items():
            if name != "weight" or not (learns and sim.get_current_time()):
                yield f"{name} of the projection {projection.label}", values


def _recorded(populations: list[Any]) -> list[neo.SpikeTrain]:
    trains = []
    for population in populations:
        segments = population.get_data("spikes").segments
        for trial, segment in enumerate(segments, 1):
            for train in segment.spiketrains:
                if float(train.t_start) == float(train.t_stop) > 0:
                    raise ValidationError("network", f"build(sim) cleared the spikes of {population.label}; keep them")
                if len(segments) > 1:
                    train.annotate(source_population=f"{population.label}, trial {trial}")
                trains.append(train)
    if not trains:
        raise ValidationError(
            "network", "build(sim) ran without recording spikes; call record('spikes') first, or leave out run()"
        )
    return trains


@contextmanager
def _same_draws(seed: int) -> Iterator[None]:
    """Seed whatever a build function leaves unseeded, so that both simulators get the same network from it."""
    seeds = np.random.default_rng(seed)
    make_generator, begin_pynn_rng = np.random.default_rng, NumpyRNG.__init__
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002

    def given_or_drawn(given: Any) -> Any:
        return int(seeds.integers(2**32)) if given is None else given

    def generator(seed: Any = None) -> np.random.Generator:
        return make_generator(given_or_drawn(seed))

    def pynn_rng(self: NumpyRNG, seed: Any = None, parallel_safe: bool = True) -> None:
        begin_pynn_rng(self, given_or_drawn(seed), parallel_safe)

    try:
        random.seed(given_or_drawn(None))
        np.random.seed(given_or_drawn(None))  # noqa: NPY002
        with patch.object(np.random, "default_rng", generator), patch.object(NumpyRNG, "__init__", pynn_rng):
            yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
