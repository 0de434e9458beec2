"""The numbers that describe the paper's liquid, checked, and the sizes that follow from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid import cell

MOST_NEURONS = 200_000
MOST_SYNAPSES = 20_000_000
MOST_TICKS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class LiquidParameters:
    """The fields of `Liquid`, which explains them."""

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
