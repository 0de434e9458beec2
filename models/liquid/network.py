"""The retina, the liquid and the readout layer, in PyNN."""

import hashlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reverbnet.models import checks
from reverbnet.models.liquid import cell
from reverbnet.models.liquid.images import as_images
from reverbnet.models.liquid.parameters import LiquidParameters
from reverbnet.models.liquid.patterns import draw_patterns
from reverbnet.models.liquid.wiring import Pathway, draw_wiring


class LiquidNetwork(NamedTuple):
    """The PyNN populations of a built liquid. Of several copies, copy k is the k-th equal part of each."""

    pixels: Any
    retina: Any
    liquid: Any
    readout: Any


@dataclass(frozen=True, kw_only=True)
class Liquid(LiquidParameters):
    """The liquid state machine of Kamiński and Wójcik: a retina, columns of layers, and a readout layer.

    Times are in ms and rates in Hz. Layers count from 1, and `layer_links` are (from, to); by default the layers form
    a loop, with a shortcut from 1 to 3. Weights are multiples of `unit_conductance` (µS): `column_weight` and
    `lateral_weight` are the upper ends of uniform distributions, the others are exact. `cell` holds parameters of
    `FourCompartmentHH`. docs/liquid.md gives each value's source.
    """

    def patterns(self) -> NDArray[np.float64]:
        """The paper's nine patterns at this retina's size, as (9, rows, columns)."""
        return draw_patterns(self.image_shape)

    def wiring(self, seed: int = 0) -> dict[str, Pathway]:
        """Every synapse, by pathway. A subclass that overrides this rewires every experiment."""
        return draw_wiring(self, checks.whole("seed", seed, least=0))

    def input_ticks(self, image: NDArray[np.float64], seed: int = 0) -> list[NDArray[np.int64]]:
        """The ticks at which each pixel's source fires. A dark pixel's never does.

        A dimmer pixel's regular train starts later, by up to half the trial: a slower one would not reach the retina's
        threshold. Poisson trains have `input_rate` times the brightness, and depend on the seed and the image alone.
        """
        chance = self.input_rate * self.dt / 1000
        if self.input_train == "poisson":
            digest = int.from_bytes(hashlib.sha256((image + 0.0).astype("<f8").tobytes()).digest())
            rng = np.random.default_rng([seed, 1, digest])
            return [np.flatnonzero(rng.random(self.ticks) < chance * brightness) for brightness in image.flat]
        train = np.floor(np.arange(0, self.ticks, 1 / chance) + 0.5).astype(np.int64)
        starts = [round((1 - brightness) * self.ticks / 2) if brightness else self.ticks for brightness in image.flat]
        return [train[train < self.ticks - start] + start for start in starts]

    def build(self, sim: Any, images: ArrayLike | None = None, *, seed: int = 0) -> LiquidNetwork:
        """Make the network at rest, with its spikes recorded and an image before its retina (by default the square).

        Several images make as many unconnected copies of the same network.
        """
        shown = as_images(self.patterns()[6] if images is None else images, self.image_shape)
        trains = [ticks * self.dt for image in shown for ticks in self.input_ticks(image, seed)]
        populations = {"pixels": sim.Population(len(trains), sim.SpikeSourceArray(spike_times=trains), label="pixels")}
        rest = cell.resting_state(self.cell)
        for name, size in self.sizes.items():
            neuron = sim.FourCompartmentHH(**self.cell)
            populations[name] = sim.Population(size * len(shown), neuron, initial_values=rest, label=name)
            populations[name].record("spikes")

        copy = np.arange(len(shown))[:, None]
        for name, pathway in self.wiring(seed).items():
            if not pathway.pre.size:
                continue
            source, target = populations[pathway.source], populations[pathway.target]
            pre = pathway.pre + copy * (source.size // len(shown))
            post = pathway.post + copy * (target.size // len(shown))
            rows = np.stack(np.broadcast_arrays(pre, post, pathway.weight, self.delay), axis=-1).reshape(-1, 4)
            connector = sim.FromListConnector(rows, column_names=["weight", "delay"])
            sim.Projection(source, target, connector, sim.StaticSynapse(), receptor_type=pathway.receptor, label=name)
        return LiquidNetwork(**populations)
