"""Many independent trials in one simulation, in the way that suits each simulator."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends import loading
from reverbnet.backends.digest import network_digest
from reverbnet.backends.nest.trials import restart_cells
from reverbnet.models.liquid.network import Liquid
from reverbnet.protocols.liquid.repeats import fingerprint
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
    repeats: NDArray[np.int64] | None = None  # how often each image has been shown before

    @property
    def size(self) -> int:
        fitting = _CELL_TICKS_IN_A_CHUNK[self.backend] // (self.model.neurons * self.model.ticks)
        return min(max(1, fitting), _MOST_TRIALS_IN_A_CHUNK)

    def __len__(self) -> int:
        return -(-len(self.pixels) // self.size)

    def __call__(self, index: int) -> Trials:
        part = slice(index * self.size, (index + 1) * self.size)
        images = self.pixels[part]
        before = [0] * len(images) if self.repeats is None else self.repeats[part].tolist()
        with loading.borrowed(self.backend) as sim:
            # A subclass's own build may add parts that cannot be restarted, and noise.
            if self.backend == "nest" and not _has_own_build(self.model):
                return self._one_after_another(sim, images, before)
            network = self._built(sim, images, before)
            if not sim.draws_randomly():
                return self._side_by_side(sim, network, len(images))
            alone = [self._alone(sim, *trial) for trial in zip(images, before, strict=True)]
        return {layer: [trial[layer][0] for trial in alone] for layer in LAYERS}

    def survey(self) -> tuple[str, bool]:
        """A digest of all that these trials build and show, and whether the network has noise of its own."""
        digests, is_noisy = [], False
        if type(self.model) is not Liquid:  # the fields and the images say no more what the input is
            inputs = (self.model.input_ticks(image, self.seed) for image in self.pixels)
            digests += [str(fingerprint(np.concatenate([[*map(len, trains)], *trains]))) for trains in inputs]
        starts = range(0, len(self.pixels), self.size)
        parts = [self.pixels[k : k + self.size] for k in starts] if _has_own_build(self.model) else [self.pixels[:1]]
        with loading.borrowed(self.backend) as sim:
            for images in parts:
                network = self._built(sim, images, [0] * len(images))
                is_noisy |= sim.draws_randomly()
                digests.append(network_digest(sim, self.model.duration, *(getattr(network, one) for one in LAYERS)))
        return hashlib.sha256(" ".join(digests).encode()).hexdigest()[:16], is_noisy

    def _built(self, sim: Any, images: NDArray[np.float64], before: list[int]) -> Any:
        sim.setup(timestep=self.model.dt, rng_seed=self.seed)
        network = self.model.build(sim, images, seed=self.seed)
        for copy in np.flatnonzero(before):
            first, again = (self._input(images[copy], repeat) for repeat in (0, before[copy]))
            if not all(map(np.array_equal, first, again)):
                pixels = network.pixels[copy * len(again) : (copy + 1) * len(again)]
                pixels.set(spike_times=[ticks * self.model.dt for ticks in again])
        return network

    def _input(self, image: NDArray[np.float64], repeat: int) -> list[NDArray[np.int64]]:
        seed = int(np.random.default_rng([self.seed, 6, repeat]).integers(2**32)) if repeat else self.seed
        return self.model.input_ticks(image, seed)

    def _alone(self, sim: Any, image: NDArray[np.float64], repeat: int) -> Trials:
        network = self._built(sim, image[None], [repeat])
        sim.redraw(fingerprint(image), repeat)
        return self._side_by_side(sim, network, 1)

    def _side_by_side(self, sim: Any, network: Any, copies: int) -> Trials:
        """A copy of the network for each image, as Brian2 pays for every step and little for its width."""
        model = self.model
        sim.run(model.duration)
        trials = {}
        for layer in LAYERS:
            cell, tick = _recorded(getattr(network, layer), model.dt)
            trial, neuron = np.divmod(cell, model.sizes[layer])
            trials[layer] = _by_trial(trial, neuron, tick, copies, model.ticks)
        return trials

    def _one_after_another(self, sim: Any, images: NDArray[np.float64], before: list[int]) -> Trials:
        """One network that starts afresh for each image, as NEST takes longer to build a copy than to run it."""
        model, network = self.model, self._built(sim, images[:1], [0])
        period = model.ticks + round(model.delay / model.dt) + 1  # so that no spike is still on its way
        network.pixels.set(
            spike_times=[
                np.concatenate([ticks + trial * period for trial, ticks in enumerate(pixel)]) * model.dt
                for pixel in zip(*map(self._input, images, before), strict=True)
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


def _has_own_build(model: Liquid) -> bool:
    return type(model).build is not Liquid.build


def _recorded(population: Any, dt: float) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    cell, times = population.spike_arrays()
    return cell, np.rint(times / dt).astype(np.int64)


def _by_trial(trial: NDArray, neuron: NDArray, tick: NDArray, trials: int, ticks: int) -> list[Spikes]:
    inside = np.flatnonzero(tick < ticks)  # a trial is a half-open span of time, as its bins are
    order = inside[np.argsort(trial[inside], kind="stable")]
    rows = np.column_stack([neuron[order], tick[order]]).astype(np.int32)
    return np.split(rows, np.searchsorted(trial[order], np.arange(1, trials)))
