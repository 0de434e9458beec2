"""Stored trials of a liquid: the images, and every neuron's spikes."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.image_set import KINDS, ImageSet
from reverbnet.models.liquid.network import Liquid
from reverbnet.protocols.storage.reader import Stored, StoredResult

if TYPE_CHECKING:
    import neo

KIND = "liquid"
LAYERS = ("retina", "liquid", "readout")
_TRIALS_AT_ONCE = 512

Spikes = NDArray[np.int32]
"""Rows of (neuron, tick), in order of time. Neurons count from 0 in their layer."""


def state(spikes: Spikes, neurons: int, ticks: int, bins: int) -> NDArray[np.float64]:
    """A trial as (neurons × bins) numbers: each neuron's spike count in each of `bins` equal parts of the trial."""
    neuron, tick = spikes.astype(np.int64).T
    return np.bincount(neuron * bins + tick * bins // ticks, minlength=neurons * bins).astype(np.float64)


class LiquidResult(StoredResult):
    """Trial k showed `images.pixels[k]`. A `layer` is "retina", "liquid" or "readout"."""

    def __init__(self, stored: Stored) -> None:
        super().__init__(stored)
        self._row_bounds: dict[str, NDArray[np.int64]] = {}
        self.backend: str = stored.parameters["backend"]
        self.model = Liquid(**stored.parameters["model"])

    def __len__(self) -> int:
        return self._stored.parameters["trials"]

    def __repr__(self) -> str:
        return f"<LiquidResult: {len(self):,} trials of {self.model.neurons:,} neurons on {self.backend}>"

    @cached_property
    def images(self) -> ImageSet:
        pixels, labels, kinds, is_test = (self._stored.array(n)[:] for n in ("pixels", "label", "kind", "is_test"))
        return ImageSet(pixels, labels, np.array(KINDS)[kinds], is_test, tuple(self._stored.parameters["classes"]))

    def spike_counts(self, layer: str = "readout") -> NDArray[np.int64]:
        """The layer's number of spikes in each trial."""
        return np.diff(self._bounds(layer))

    def spikes(self, trial: int, layer: str = "readout") -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        """The neurons that fired in a trial, and when (ms), in order of time."""
        trial = checks.whole("trial", trial, least=0, most=len(self) - 1)
        neuron, tick = self._read(layer, trial, trial + 1)[0].T
        return neuron, np.round(tick * self.model.dt, 9)

    def spike_times(self, layer: str = "readout") -> Iterator[NDArray[np.float64]]:
        """For each trial in turn, the times (ms) of all the layer's spikes."""
        return (np.round(spikes[:, 1] * self.model.dt, 9) for spikes in self._each_trial(layer))

    def states(self, layer: str = "readout", bins: int = 1) -> NDArray[np.float64]:
        """Each neuron's spike count in each of `bins` equal parts of a trial, as (trials, neurons × bins)."""
        neurons = self.model.sizes[checks.one_of("layer", layer, LAYERS)]
        bins = checks.whole("bins", bins, most=self.model.ticks)
        states = np.empty((len(self), neurons * bins))
        for trial, spikes in enumerate(self._each_trial(layer)):
            states[trial] = state(spikes, neurons, self.model.ticks, bins)
        return states

    def spiketrains(self, trial: int, layer: str = "readout") -> "list[neo.SpikeTrain]":
        """One Neo spike train for each neuron of the layer."""
        import neo
        import quantities as pq

        neuron, times = self.spikes(trial, layer)
        stop = self.model.duration * pq.ms
        return [
            neo.SpikeTrain(times[neuron == k], units=pq.ms, t_stop=stop, name=f"{layer} {k}", layer=layer, neuron=k)
            for k in range(self.model.sizes[layer])
        ]

    def to_neo(self, trials: Iterable[int] | None = None, layers: Iterable[str] = ("readout",)) -> "neo.Block":
        """A Neo block with a segment for each trial (by default all), annotated with its label, kind and use."""
        import neo

        block = neo.Block(name="liquid", backend=self.backend, seed=self.seed)
        layers = (layers,) if isinstance(layers, str) else tuple(layers)
        for trial in range(len(self)) if trials is None else trials:
            trains = [train for layer in layers for train in self.spiketrains(trial, layer)]
            label = self.images.labels[trial]
            segment = neo.Segment(
                name=f"trial {trial}",
                index=int(trial),
                label=self.images.classes[label] if label >= 0 else "",
                kind=str(self.images.kinds[trial]),
                is_test=bool(self.images.is_test[trial]),
            )
            segment.spiketrains.extend(trains)
            block.segments.append(segment)
        return block

    def summary(self) -> dict[str, Any]:
        seconds = len(self) * self.model.duration / 1000
        counts = {layer: self.spike_counts(layer) for layer in LAYERS}
        return {
            "backend": self.backend,
            "seed": self.seed,
            "neurons": self.model.neurons,
            "trials": len(self),
            "classes": list(self.images.classes),
            "training_images": int(self.images.is_training.sum()),
            "test_images": int(self.images.is_test.sum()),
            "spikes": {layer: int(count.sum()) for layer, count in counts.items()},
            "rate_hz": {layer: float(counts[layer].sum() / size / seconds) for layer, size in self.model.sizes.items()},
            "silent_trials": int((counts["readout"] == 0).sum()),
        }

    def _bounds(self, layer: str) -> NDArray[np.int64]:
        if checks.one_of("layer", layer, LAYERS) not in self._row_bounds:
            self._row_bounds[layer] = np.append(0, np.cumsum(self._stored.array(f"{layer}_count")[:]))
        return self._row_bounds[layer]

    def _each_trial(self, layer: str) -> Iterator[Spikes]:
        for start in range(0, len(self), _TRIALS_AT_ONCE):
            yield from self._read(layer, start, start + _TRIALS_AT_ONCE)

    def _read(self, layer: str, start: int, stop: int) -> list[Spikes]:
        bounds = self._bounds(layer)[start : stop + 1]
        return np.split(self._stored.array(f"{layer}_spikes")[bounds[0] : bounds[-1]], bounds[1:-1] - bounds[0])


def liquid_result(result: object) -> LiquidResult:
    if not isinstance(result, LiquidResult):
        raise ValidationError("result", f"expected a result of run_liquid, got {type(result).__name__}")
    return result
