"""Making NEST's connections in bulk, and finding them again."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from reverbnet.backends.dropin.engine import Bundle, Spikes
from reverbnet.backends.nest import kernel
from reverbnet.backends.nest.kernel import nest
from reverbnet.backends.nest.nodes import Nodes
from reverbnet.models.errors import BackendError

_AT_A_TIME = 100_000  # connections


class Connections:
    """Bundles between the same two populations get different copies of their synapse model, which tells them apart.

    So do bundles made after a run: NEST sorts each model's connections anew when it gains some, and would then
    deliver the spikes of the last tick along the wrong ones. A native model's copy also holds the parameters that
    all its connections share, since some models have them nowhere else.
    """

    def __init__(self, nodes: dict[int, Nodes], dt: float, longest_delay: int) -> None:
        self._nodes, self._dt, self._longest_delay = nodes, dt, longest_delay
        self._as_sent: dict[Bundle, Bundle] = {}
        self._copy_of: dict[Bundle, str] = {}
        self._copies: dict[tuple[Any, ...], str] = {}
        self._open: Counter[tuple[str, int, int]] = Counter()
        self._generation = 0
        self._tau_minus: dict[int, dict[Bundle, tuple[np.ndarray, np.ndarray]]] = {}
        self._sent_late = False

    def seal(self) -> None:
        """No more connections are added to the present copies."""
        if self._open:
            self._open.clear()
            self._generation += 1

    def are_plain(self) -> bool:
        return not self._sent_late and all(bundle.model.name == "static_synapse" for bundle in self._as_sent)

    def longest_delay(self) -> int:
        return max((int(bundle.delays.max()) for bundle in self._as_sent.values()), default=0)

    def make(self, bundle: Bundle) -> None:
        if bundle in self._as_sent:
            return
        own, shared = self._parameters(bundle), {}
        if bundle.model.unconverted:
            shared = {name: column[0].item() for name, column in own.items() if np.all(column == column[0])}
            own = {name: column for name, column in own.items() if name not in shared}
            if shared.get("Wmax", 1) < 0:
                shared["weight"] = shared["Wmax"]  # NEST wants even the default weight to have its sign
        weights: np.ndarray | None = bundle.weights
        if bundle.model.name.endswith("_hom_w"):
            if np.ptp(bundle.weights):
                raise BackendError(f"{bundle.model.name} has one weight for all its connections")
            weights, shared["weight"] = None, float(bundle.weights[0])
        route = (bundle.model.name, bundle.source, bundle.target)
        kind = (bundle.model.name, self._generation, self._open[route], *shared.items())
        if kind not in self._copies:
            self._copies[kind] = f"{bundle.model.name}_{len(self._copies)}"
            nest.CopyModel(bundle.model.name, self._copies[kind], shared)
        self._open[route] += 1
        self._as_sent[bundle], self._copy_of[bundle] = bundle, self._copies[kind]
        floats = {name: column for name, column in own.items() if column.dtype.kind == "f"}
        for first in range(0, bundle.pre.size, _AT_A_TIME):
            rows = slice(first, first + _AT_A_TIME)
            sources = self._ids(bundle.source, bundle.pre[rows])
            self._connect(bundle, rows, sources, self._copies[kind], weights, bundle.delays[rows], floats)
        if others := {name: column for name, column in own.items() if name not in floats}:
            self._set(bundle, others)

    def _connect(
        self,
        bundle: Bundle,
        rows: Any,
        sources: np.ndarray,
        model: str,
        weights: np.ndarray | None,
        delays: np.ndarray,
        parameters: Mapping[str, np.ndarray],
    ) -> None:
        """nest.Connect would first look for repeats among the nodes, one by one."""
        columns = {name: column[rows] for name, column in parameters.items()}
        if bundle.port:
            columns["receptor_type"] = np.full(sources.size, bundle.port)
        kernel.api.llapi_connect_arrays(
            sources,
            self._ids(bundle.target, bundle.post[rows]),
            None if weights is None else np.array(weights[rows], float),
            delays * self._dt,
            model,
            np.array(list(columns)) if columns else None,
            np.array(list(columns.values()), float) if columns else None,
        )

    def _ids(self, population: int, cells: np.ndarray) -> np.ndarray:
        return cells.astype(np.int64) + self._nodes[population].first

    def _parameters(self, bundle: Bundle) -> dict[str, np.ndarray]:
        if bundle.delays.max() > self._longest_delay:
            raise BackendError(
                f"NEST fixes the longest delay at the first run(), here {self._longest_delay * self._dt:g} ms; "
                f"pass max_delay={bundle.delays.max() * self._dt:g} to setup()"
            )
        parameters = dict(bundle.parameters)
        if "tau_minus" in parameters:
            self._set_tau_minus(bundle, parameters.pop("tau_minus"))
        return parameters

    def _set_tau_minus(self, bundle: Bundle, wanted: np.ndarray) -> None:
        """NEST keeps the postsynaptic trace of STDP in the neuron."""
        onto = self._tau_minus.setdefault(bundle.target, {})
        onto[bundle] = bundle.post, wanted
        held = np.full(self._nodes[bundle.target].size, 20.0)
        for cells, tau_minus in onto.values():
            held[cells] = tau_minus
        if any(np.any(held[cells] != tau_minus) for cells, tau_minus in onto.values()):
            raise BackendError("NEST has one tau_minus for each neuron, but the synapses onto one differ in it")
        kernel.assign(self._nodes[bundle.target].nodes, {"tau_minus": held})

    def _found(self, bundle: Bundle, *more: str) -> tuple[Any, np.ndarray, dict[str, np.ndarray]]:
        """NEST's handles on a bundle's connections, the bundle's row for each, and some of their values."""
        ends = (self._nodes[population].nodes for population in (bundle.source, bundle.target))
        handles, sent = nest.GetConnections(*ends, self._copy_of[bundle]), self._as_sent[bundle]
        names = list({"source", "target", "delay", "weight", *more})
        parts = [  # NEST makes a dictionary of each connection's whole status
            handles[first : min(first + _AT_A_TIME, len(handles))].get() for first in range(0, len(handles), _AT_A_TIME)
        ]
        common = nest.GetDefaults(self._copy_of[bundle])
        held = {
            name: np.hstack([part[name] for part in parts]) if name in parts[0] else np.full(len(handles), common[name])
            for name in names
        }
        rows = np.empty(bundle.pre.size, int)
        ours = np.lexsort((sent.weights, sent.delays, sent.post, sent.pre))
        rows[np.lexsort((held["weight"], held["delay"], held["target"], held["source"]))] = ours
        return handles, rows, held

    def update(self, bundle: Bundle) -> None:
        self._set(bundle, {"weight": bundle.weights, "delay": bundle.delays * self._dt, **self._parameters(bundle)})
        self._as_sent[bundle] = bundle

    def _set(self, bundle: Bundle, columns: Mapping[str, np.ndarray]) -> None:
        handles, rows, _ = self._found(bundle)
        statuses = kernel.as_statuses({name: column[rows] for name, column in columns.items()})
        handles.set(statuses if len(statuses) > 1 else statuses[0])

    def read(self, bundle: Bundle, variable: str) -> np.ndarray:
        _, rows, held = self._found(bundle, variable)
        return held[variable][np.argsort(rows)]

    def send_late(self, population: int, spikes: Spikes, lead: int, stride: int) -> None:
        """Deliver source spikes of the tick that the kernel has just finished: a tick late, by a way a tick shorter."""
        counts = np.bincount(spikes.cells, minlength=self._nodes[population].size)
        generator = None
        for bundle in (bundle for bundle in self._as_sent.values() if bundle.source == population):
            if not (rows := np.repeat(np.arange(bundle.pre.size), counts[bundle.pre])).size:
                continue
            if bundle.model.name != "static_synapse" or bundle.delays[rows].min() <= stride:
                raise BackendError(
                    f"spike_times: {spikes.ticks[0] * self._dt:g} ms is the present time, from which NEST can still "
                    f"serve only static synapses with delays of {stride + 1} ticks or more; set this spike before "
                    "the run() that ends at it, or put it a tick later"
                )
            generator = generator or nest.Create(
                "spike_generator", params={"spike_times": [float(spikes.ticks[0] + lead + 1) * self._dt]}
            )
            sources = np.full(rows.size, generator.global_id)
            self._connect(bundle, rows, sources, "static_synapse", bundle.weights, bundle.delays[rows] - 1, {})
            self._sent_late = True
