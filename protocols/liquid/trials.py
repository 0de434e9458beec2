"""Many independent trials in one simulation, in the way that suits each simulator."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends import loading
from reverbnet.backends.nest.trials import restart_cells
from reverbnet.models.liquid.network import Liquid
from reverbnet.protocols.liquid.result import LAYERS, Spikes

# A chunk takes a few seconds: long beside its set-up, short for a progress bar and for many cores.
_CELL_TICKS_IN_A_CHUNK = {"nest": 38_400_000, "brian2": 12_800_000}
_MOST_TRIALS_IN_A_CHUNK = 256

Trials = dict[str, list[Spikes]]
"""For each layer, the spikes of each trial."""


@dataclass(frozen=True, eq=False)
class Chunks:
    """The work of showing `pixels`, cut up. A call runs one chunk."""

    model: Liquid
    pixels: NDArray[np.float64]
    backend: str
    seed: int

    @property
    def size(self) -> int:
        fitting = _CELL_TICKS_IN_A_CHUNK[self.backend] // (self.model.neurons * self.model.ticks)
        return min(max(1, fitting), _MOST_TRIALS_IN_A_CHUNK)

    def __len__(self) -> int:
        return -(-len(self.pixels) // self.size)

    def __call__(self, index: int) -> Trials:
        sim = loading.load(self.backend)
        sim.setup(timestep=self.model.dt)
        # A subclass's own build may add parts that cannot be restarted.
        restartable = self.backend == "nest" and type(self.model).build is Liquid.build
        run = _one_after_another if restartable else _side_by_side
        trials = run(sim, self.model, self.pixels[index * self.size :][: self.size], self.seed)
        sim.end()
        return trials


def _side_by_side(sim: Any, model: Liquid, images: NDArray[np.float64], seed: int) -> Trials:
    """A copy of the network for each image, as Brian2 pays for every step and little for its width."""
    network = model.build(sim, images, seed=seed)
    sim.run(model.duration)
    trials = {}
    for layer in LAYERS:
        cell, tick = _recorded(getattr(network, layer), model.dt)
        trial, neuron = np.divmod(cell, model.sizes[layer])
        trials[layer] = _by_trial(trial, neuron, tick, len(images), model.ticks)
    return trials


def _one_after_another(sim: Any, model: Liquid, images: NDArray[np.float64], seed: int) -> Trials:
    """One network that starts afresh for each image, as NEST takes longer to build a copy than to run it."""
    network = model.build(sim, images[:1], seed=seed)
    period = model.ticks + round(model.delay / model.dt) + 1  # so that no spike is still on its way
    inputs = [model.input_ticks(image, seed) for image in images]
    network.pixels.set(
        spike_times=[
            np.concatenate([ticks + trial * period for trial, ticks in enumerate(pixel)]) * model.dt
            for pixel in zip(*inputs, strict=True)
        ]
    )
    restart_cells(sim, model.ticks, period)
    sim.run(len(images) * period * model.dt)
    trials = {}
    for layer in LAYERS:
        neuron, time = _recorded(getattr(network, layer), model.dt)
        trial, tick = np.divmod(time, period)
        trials[layer] = _by_trial(trial, neuron, tick, len(images), model.ticks)
    return trials


def _recorded(population: Any, dt: float) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    cell, times = population.spike_arrays()
    return cell, np.rint(times / dt).astype(np.int64)


def _by_trial(trial: NDArray, neuron: NDArray, tick: NDArray, trials: int, ticks: int) -> list[Spikes]:
    inside = np.flatnonzero(tick < ticks)  # a trial is a half-open span of time, as its bins are
    order = inside[np.argsort(trial[inside], kind="stable")]
    rows = np.column_stack([neuron[order], tick[order]]).astype(np.int32)
    return np.split(rows, np.searchsorted(trial[order], np.arange(1, trials)))
