"""Making NEST's connections in bulk, and finding them again."""

from collections import Counter
from typing import Any

import numpy as np

from reverbnet.backends.dropin.engine import Bundle, Spikes
from reverbnet.backends.nest import kernel
from reverbnet.backends.nest.kernel import nest
from reverbnet.backends.nest.model import LEAD
from reverbnet.models.errors import BackendError


class Connections:
    """Bundles between the same two populations get different copies of their synapse model, which tells them apart.

    So do bundles made after a run: NEST sorts each model's connections anew when it gains some, and would then
    deliver the spikes of the last tick along the wrong ones.
    """

    def __init__(self, nodes: dict[int, Any], dt: float, longest_delay: int) -> None:
        self._nodes, self._dt, self._longest_delay = nodes, dt, longest_delay
        self._copies: dict[Bundle, str] = {}
        self._open: Counter[tuple[str, int, int]] = Counter()
        self._generation = 0
        self._as_sent: dict[Bundle, tuple[np.ndarray, np.ndarray]] = {}
        self._tau_minus: dict[int, np.ndarray] = {}

    def seal(self) -> None:
        """No more connections are added to the present copies."""
        if self._open:
            self._open.clear()
            self._generation += 1

    def make(self, bundle: Bundle) -> None:
        route = (bundle.model.name, bundle.source, bundle.target)
        copy = f"{bundle.model.name}_{self._generation}_{self._open[route]}"
        if copy not in self._copies.values():
            nest.CopyModel(bundle.model.name, copy)
        self._open[route] += 1
        self._copies[bundle] = copy
        self._connect(bundle, self._ids(bundle.source, bundle.pre), slice(None), copy, self._columns(bundle))
        self._as_sent[bundle] = bundle.weights, bundle.delays

    def _connect(self, bundle: Bundle, sources: np.ndarray, rows: Any, model: str, columns: dict[str, Any]) -> None:
        port = {"receptor_type": bundle.port} if bundle.port else {}
        targets = self._ids(bundle.target, bundle.post[rows])
        nest.Connect(sources, targets, "one_to_one", {"synapse_model": model, **columns, **port})

    def _ids(self, population: int, cells: np.ndarray) -> np.ndarray:
        return cells + self._nodes[population][0].global_id

    def _columns(self, bundle: Bundle) -> dict[str, np.ndarray]:
        if bundle.delays.max() > self._longest_delay:
            raise BackendError(
                f"NEST fixes the longest delay at the first run(), here {self._longest_delay * self._dt:g} ms; "
                f"pass max_delay={bundle.delays.max() * self._dt:g} to setup()"
            )
        columns = {"weight": bundle.weights, "delay": bundle.delays * self._dt, **bundle.parameters}
        columns = {name: np.array(np.broadcast_to(column, bundle.pre.size), float) for name, column in columns.items()}
        if "tau_minus" in columns:
            self._set_tau_minus(bundle, columns.pop("tau_minus"))
        return columns

    def _set_tau_minus(self, bundle: Bundle, wanted: np.ndarray) -> None:
        """NEST keeps the postsynaptic trace of STDP in the neuron."""
        held = self._tau_minus.setdefault(bundle.target, np.full(len(self._nodes[bundle.target]), 20.0))
        held[bundle.post] = wanted
        for other in self._copies:
            if other.target == bundle.target and np.any(
                held[other.post] != other.parameters.get("tau_minus", held[other.post])
            ):
                raise BackendError("NEST has one tau_minus for each neuron, but the synapses onto one differ in it")
        kernel.assign(self._nodes[bundle.target], {"tau_minus": held})

    def _found(self, bundle: Bundle) -> tuple[Any, np.ndarray, np.ndarray]:
        """NEST's handles on a bundle's connections, the bundle's row for each, and their weights."""
        handles = nest.GetConnections(self._nodes[bundle.source], self._nodes[bundle.target], self._copies[bundle])
        held = {
            name: np.atleast_1d(column) for name, column in handles.get(["source", "target", "delay", "weight"]).items()
        }
        rows = np.empty(bundle.pre.size, int)
        weights, delays = self._as_sent[bundle]
        ours = np.lexsort((weights, delays, bundle.post, bundle.pre))
        rows[np.lexsort((held["weight"], held["delay"], held["target"], held["source"]))] = ours
        return handles, rows, held["weight"]

    def update(self, bundle: Bundle) -> None:
        handles, rows, _ = self._found(bundle)
        statuses = kernel.as_statuses({name: column[rows] for name, column in self._columns(bundle).items()}, rows.size)
        handles.set(statuses if len(statuses) > 1 else statuses[0])
        self._as_sent[bundle] = bundle.weights, bundle.delays

    def weights(self, bundle: Bundle) -> np.ndarray:
        _, rows, held = self._found(bundle)
        return held[np.argsort(rows)]

    def send_late(self, population: int, spikes: Spikes) -> None:
        """Deliver source spikes of the tick that the kernel has just finished: a tick late, by a way a tick shorter."""
        if not spikes.cells.size:
            return
        counts = np.bincount(spikes.cells, minlength=len(self._nodes[population]))
        generator = None
        for bundle in self._copies:
            if (
                bundle.source != population
                or not (rows := np.repeat(np.arange(bundle.pre.size), counts[bundle.pre])).size
            ):
                continue
            if bundle.model.name != "static_synapse" or bundle.delays[rows].min() < 2:
                raise BackendError(
                    f"spike_times: {spikes.ticks[0] * self._dt:g} ms is the present time, from which NEST can still "
                    "serve only static synapses with delays of two ticks or more; set this spike before the run() "
                    "that ends at it, or put it a tick later"
                )
            generator = generator or nest.Create(
                "spike_generator", params={"spike_times": [float(spikes.ticks[0] + LEAD + 1) * self._dt]}
            )
            columns = {"weight": bundle.weights[rows], "delay": (bundle.delays[rows] - 1) * self._dt}
            self._connect(bundle, np.full(rows.size, generator.global_id), rows, "static_synapse", columns)
