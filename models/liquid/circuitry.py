"""What every liquid for signals has in common: spikes come in, and a PyNN function builds what they drive."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

DT = 0.1  # ms


class Raster(NamedTuple):
    """One trial's spikes, into a liquid or out of it. It lasts `ticks` steps of DT, and `tick` counts from 1."""

    neuron: NDArray[np.int64]
    tick: NDArray[np.int64]
    ticks: int

    def until(self, ticks: int) -> "Raster":
        kept = self.tick <= ticks
        return Raster(self.neuron[kept], self.tick[kept], ticks)

    def counts(self, neurons: int, bins: int) -> NDArray[np.int64]:
        """Each neuron's spikes in so many equal parts of the trial, as (neurons, bins)."""
        places = self.neuron * bins + (self.tick - 1) * bins // self.ticks
        return np.bincount(places, minlength=neurons * bins).reshape(neurons, bins)


class Synapses(NamedTuple):
    """`columns` has a weight and a delay for each, and for dynamic synapses U, tau_rec and tau_facil."""

    from_inputs: bool
    receptor: str
    pre: NDArray[np.int64]
    post: NDArray[np.int64]
    columns: Mapping[str, NDArray[np.float64]]

    def where(self, chosen: NDArray[np.bool_], receptor: str) -> "Synapses":
        columns = {name: column[chosen] for name, column in self.columns.items()}
        return Synapses(self.from_inputs, receptor, self.pre[chosen], self.post[chosen], columns)


@dataclass(frozen=True, kw_only=True, eq=False)
class Circuitry:
    """A liquid with every value drawn. It is called as a user's function is: `circuitry(sim, inputs)`.

    Given k times as many inputs as it has, it builds k unconnected copies.
    """

    inputs: int
    neurons: int
    cell: str
    parameters: Mapping[str, Any]
    initial_values: Mapping[str, Any] = field(default_factory=dict)
    synapses: tuple[Synapses, ...]

    @property
    def shortest_delay(self) -> float:
        return min(float(group.columns["delay"].min(initial=1.0)) for group in self.synapses)

    @property
    def longest_delay(self) -> float:
        return max(float(group.columns["delay"].max(initial=DT)) for group in self.synapses)

    def __call__(self, sim: Any, inputs: Any) -> Any:
        copy = np.arange(inputs.size // self.inputs)[:, None]

        def tiled(values: Mapping[str, Any]) -> dict[str, Any]:
            return {name: np.tile(value, len(copy)) if np.ndim(value) else value for name, value in values.items()}

        cell = getattr(sim, self.cell)(**tiled(self.parameters))
        size = len(copy) * self.neurons
        cells = sim.Population(size, cell, initial_values=tiled(self.initial_values), label="liquid")
        for group in self.synapses:
            if not group.pre.size:
                continue
            source, width = (inputs, self.inputs) if group.from_inputs else (cells, self.neurons)
            ends = (group.pre + copy * width).ravel(), (group.post + copy * self.neurons).ravel()
            rows = np.column_stack([*ends, *tiled(group.columns).values()])
            connector = sim.FromListConnector(rows, column_names=list(group.columns))
            synapse = sim.TsodyksMarkramSynapse() if "U" in group.columns else sim.StaticSynapse()
            sim.Projection(source, cells, connector, synapse, receptor_type=group.receptor)
        return cells
