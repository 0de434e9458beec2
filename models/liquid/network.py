"""The retina, the liquid and the readout layer, in PyNN."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid import cell
from reverbnet.models.liquid.images import as_images
from reverbnet.models.liquid.patterns import draw_patterns
from reverbnet.models.liquid.wiring import Pathway, draw_wiring

MOST_NEURONS = 200_000
MOST_SYNAPSES = 20_000_000
MOST_TICKS = 1_000_000


class LiquidNetwork(NamedTuple):
    """The PyNN populations of a built liquid. Of several copies, copy k is the k-th equal part of each."""

    pixels: Any
    retina: Any
    liquid: Any
    readout: Any


@dataclass(frozen=True, kw_only=True)
class Liquid:
    """The liquid state machine of Kamiński and Wójcik: a retina, columns of layers, and a readout layer.

    Times are in ms and rates in Hz. Layers count from 1, and `layer_links` are (from, to); by default the layers form
    a loop, with a shortcut from 1 to 3. Weights are multiples of `unit_conductance` (µS): `column_weight` and
    `lateral_weight` are the upper ends of uniform distributions, the others are exact. `cell` holds parameters of
    `FourCompartmentHH`. docs/liquid.md gives each value's source.
    """

    image_shape: tuple[int, int] = (10, 10)
    patch_shape: tuple[int, int] = (2, 2)
    columns: int = 25
    layers: int = 6
    layer_size: int = 4
    readout_patches: int = 25

    input_layer: int = 1
    lateral_layer: int = 2
    output_layer: int = 3
    layer_links: tuple[tuple[int, int], ...] | None = None
    columns_per_patch: int = 1
    patches_per_column: int = 1
    lateral_probability: float = 0.2
    excitatory_fraction: float = 0.8

    unit_conductance: float = 0.0005
    input_weight: float = 2.0
    retina_weight: float = 3.5
    column_weight: float = 3.5
    lateral_weight: float = 3.5
    readout_weight: float = 5.0

    input_rate: float = 200.0
    input_train: str = "regular"
    delay: float = 0.1
    duration: float = 50.0
    dt: float = 0.1
    cell: Mapping[str, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        def keep(check: Any, *names: str, **limits: Any) -> None:
            for name in names:
                object.__setattr__(self, name, check(name, getattr(self, name), **limits))

        keep(_pair, "image_shape", "patch_shape")
        keep(checks.whole, "columns", "layers", "layer_size", "readout_patches")
        keep(checks.whole, "input_layer", "lateral_layer", "output_layer", most=self.layers)
        if self.layer_links is not None:
            keep(_links, "layer_links", layers=self.layers)
        keep(checks.whole, "columns_per_patch", most=self.columns)
        keep(checks.whole, "patches_per_column", most=self.readout_patches)
        keep(checks.fraction, "lateral_probability", "excitatory_fraction")
        keep(checks.non_negative, "input_weight", "retina_weight", "column_weight", "lateral_weight", "readout_weight")
        keep(checks.positive, "unit_conductance", "input_rate", "delay", "duration", "dt")
        keep(checks.one_of, "input_train", allowed=("regular", "poisson"))
        keep(_cell_parameters, "cell")
        self._check_times()
        self._check_sizes()

    def _check_times(self) -> None:
        cell.check_timestep(self.dt, self.cell)
        ticks = checks.ticks("duration", self.duration, self.dt, least=1, most=MOST_TICKS)
        checks.ticks("delay", self.delay, self.dt, least=1, most=ticks)
        if self.input_rate * self.dt > 1000:
            most = f"one spike a tick ({1000 / self.dt:g} Hz)"
            raise ValidationError("input_rate", f"expected at most {most}, got {self.input_rate:g} Hz")

    def _check_sizes(self) -> None:
        if self.image_shape[0] % self.patch_shape[0] or self.image_shape[1] % self.patch_shape[1]:
            raise ValidationError(
                "patch_shape", f"patches of {self.patch_shape} do not tile an image_shape of {self.image_shape}"
            )
        if self.neurons > MOST_NEURONS:
            raise ValidationError("sizes", f"expected at most {MOST_NEURONS:,} neurons, got {self.neurons:,}")
        blocks = self.columns * (self.layers + len(self.links) + self.columns * self.lateral_probability)
        groups = self.sizes["retina"] * self.columns_per_patch + self.columns * self.patches_per_column
        synapses = (blocks * self.layer_size + groups) * self.layer_size
        if max(synapses, self.columns**2) > MOST_SYNAPSES:
            raise ValidationError("sizes", f"expected at most {MOST_SYNAPSES:,} synapses, and as many pairs of columns")

    @property
    def sizes(self) -> dict[str, int]:
        """The number of neurons in the retina, the liquid and the readout layer."""
        return {
            "retina": math.prod(self.image_shape),
            "liquid": self.columns * self.layers * self.layer_size,
            "readout": self.readout_patches * math.prod(self.patch_shape),
        }

    @property
    def links(self) -> tuple[tuple[int, int], ...]:
        """The pairs of a column's layers that are joined: `layer_links`, or the default for this many layers."""
        if self.layer_links is not None:
            return self.layer_links
        loop = [(layer, layer % self.layers + 1) for layer in range(1, self.layers + 1)]
        return tuple(sorted((pre, post) for pre, post in [*loop, (1, 3)] if pre != post and post <= self.layers))

    @property
    def neurons(self) -> int:
        return sum(self.sizes.values())

    @property
    def ticks(self) -> int:
        """The length of a trial in steps of `dt`."""
        return round(self.duration / self.dt)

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


def _pair(name: str, value: Any, most: int | None = None) -> tuple[int, int]:
    if not _is_list(value) or len(value) != 2:
        raise ValidationError(name, f"expected a pair of whole numbers, got {value!r}")
    return checks.whole(name, value[0], most=most), checks.whole(name, value[1], most=most)


def _links(name: str, value: Any, layers: int) -> tuple[tuple[int, int], ...]:
    if not _is_list(value) or not all(map(_is_list, value)):
        raise ValidationError(name, f"expected pairs of layers (from, to), as in [(1, 2), (2, 3)]; got {value!r}")
    links = tuple(_pair(name, link, most=layers) for link in value)
    if len(set(links)) < len(links) or any(pre == post for pre, post in links):
        raise ValidationError(name, f"expected each link once, and between two different layers; got {links}")
    return links


def _cell_parameters(name: str, value: Any) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise ValidationError(name, f"expected a dictionary of FourCompartmentHH's parameters, got {value!r}")
    cell.check_parameters(value)
    return {key: checks.number(key, number) for key, number in value.items()}


def _is_list(value: Any) -> bool:
    return isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim > 0)
