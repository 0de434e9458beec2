"""A bundle as Brian2 Synapses. A spike of tick k is pushed in step k and arrives in the step ending at k + delay."""

from collections import defaultdict
from typing import Any

import numpy as np

from reverbnet.backends.brian2.compiling import adopted, brian2, compiled, preferences, statements
from reverbnet.backends.dropin.engine import Bundle

# A synapse's variable may not have the name of one of its target's.
_RENAMED = {"u": "usage", "a": "ready_sites", "n": "sites"}


class Pathway:
    def __init__(self, number: int, bundle: Bundle, source: Any, target: Any, on_pre: str) -> None:
        self.bundle = bundle
        self.synapses = brian2.Synapses(
            source,
            target,
            f"weight : 1\n{bundle.model.equations}",
            on_pre={
                name: statements(code) for name, code in (("pre", on_pre), ("site", bundle.model.each_site)) if code
            },
            on_post=statements(bundle.model.on_post) or None,
            namespace={},
            clock=target.clock,
            name=f"synapses{number}",
        )
        with preferences("numpy"):  # it runs once, so compiling it would never pay
            adopted(self.synapses).connect(i=bundle.pre, j=bundle.post)
        for name, value in bundle.model.initial.items():
            self.array(name)[:] = value
        self._post = self.synapses.post if bundle.model.on_post else None
        self._hear_echoes = compiled(self._post) if self._post is not None else lambda: None

    def array(self, name: str) -> np.ndarray:
        return self.synapses.variables[_RENAMED.get(name, name)].get_value()

    def echo(self, cells: np.ndarray) -> None:
        """The target has fired."""
        if self._post is not None:
            self._post.queue.push(cells)

    def _take_values(self, bundle: Bundle) -> None:
        self.bundle = bundle
        for name, column in {"weight": self.bundle.weights, **self.bundle.parameters}.items():
            self.array(name)[:] = column

    def _set_delays(self, pathway: Any, steps: np.ndarray | int) -> None:
        pathway.variables["delay"].get_value()[:] = steps * self.synapses.clock.dt_
        pathway.initialise_queue()


def _ports(bundle: Bundle) -> tuple[str | int, str | int]:
    """Where positive and negative weights go. If the weights have one sign and keep it, that is one place."""
    positive, negative = bundle.port, bundle.negative_port or bundle.port
    if bundle.model.learns or bundle.weights.min() < 0 < bundle.weights.max():
        return positive, negative
    return (negative, negative) if bundle.weights.min() < 0 else (positive, positive)


def _arrival(bundle: Bundle, ports: tuple[str | int, str | int]) -> str:
    positive, negative = ports
    by_sign = f"{positive}_post += weight * int(weight > 0); {negative}_post += weight * int(weight < 0)"
    code = bundle.model.on_arrival.replace("{target} += weight", by_sign) if positive != negative else None
    return code or bundle.model.on_arrival.replace("{target}", f"{positive}_post")


class ActsOnArrival(Pathway):
    """Brian2's queue holds the spike, and the synapse's code runs when it comes out."""

    def __init__(self, number: int, bundle: Bundle, source: Any, target: Any) -> None:
        self._ports = _ports(bundle)
        super().__init__(number, bundle, source, target, _arrival(bundle, self._ports))
        self._old_weights: dict[int, list[tuple[np.ndarray, np.ndarray]]] = defaultdict(list)
        self._take_values(bundle)
        self._set_delays(self.synapses.pre, bundle.delays - 1)
        if self._post is not None:
            self._set_delays(self._post, 0)
        self._run = compiled(self.synapses.pre)
        self._queue = self.synapses.pre.queue

    def update(self, bundle: Bundle, now: int) -> None:
        """Brian2 reads a weight on arrival and NEST on departure, so those of spikes under way are set aside."""
        offset, slots = self._queue._full_state()
        for wait in range(0 if bundle.model.learns else len(slots)):
            if (rows := np.array(slots[(offset + wait) % len(slots)], int)).size:
                self._old_weights[now + wait].append((rows, self.array("weight")[rows]))
        self._take_values(bundle)
        self._set_delays(self.synapses.pre, bundle.delays - 1)
        if not set(_ports(bundle)) <= set(self._ports):
            self._ports = bundle.port, bundle.negative_port or bundle.port
            self.synapses.pre.code = statements(_arrival(bundle, self._ports))
            self._run = compiled(self.synapses.pre)

    def send(self, cells: np.ndarray) -> None:
        self._queue.push(np.unique(cells) if self.bundle.model.merges_spikes else cells)

    def deliver(self, step: int) -> None:
        self._hear_echoes()
        if step not in self._old_weights:
            self._run()
            return
        weights = self.array("weight")
        for rows, old in reversed(self._old_weights.pop(step)):
            weights[rows] = old
        self._run()
        weights[:] = self.bundle.weights


class ActsOnDeparture(Pathway):
    """Plastic synapses: the code runs as the spike leaves, and the efficacy it finds waits here for the delay."""

    def __init__(self, number: int, bundle: Bundle, source: Any, target: Any) -> None:
        super().__init__(number, bundle, source, target, bundle.model.on_departure)
        self._positive, self._negative = (
            target.variables[port].get_value() for port in (bundle.port, bundle.negative_port or bundle.port)
        )
        self._leaving: list[np.ndarray] = []
        self._waiting: dict[int, list[tuple[np.ndarray, np.ndarray]]] = defaultdict(list)
        self._depart = compiled(self.synapses.pre)
        self._set_delays(self.synapses.pre, 0)
        if bundle.model.each_site:
            self._release = compiled(self.synapses.site)
            self._set_delays(self.synapses.site, 0)
        self.update(bundle, 0)

    def update(self, bundle: Bundle, now: int) -> None:
        self._take_values(bundle)
        self._sites = int(self.array("n").max()) if bundle.model.each_site else 0
        if self._post is not None:
            self._set_delays(self._post, bundle.delays)

    def send(self, cells: np.ndarray) -> None:
        self._leaving.append(cells)

    def deliver(self, step: int) -> None:
        self._hear_echoes()
        if self._leaving:
            cells, counts = np.unique(np.concatenate(self._leaving), return_counts=True)
            self._leaving = []
            for round_ in range(counts.max()):  # a cell's second spike of a tick finds what its first has left
                self._leave(cells[counts > round_], step)
        for targets, efficacies in self._waiting.pop(step, ()):
            if self._negative is not self._positive and (negative := efficacies < 0).any():
                np.add.at(self._negative, targets, efficacies * negative)
                efficacies = efficacies * ~negative
            np.add.at(self._positive, targets, efficacies)

    def _leave(self, cells: np.ndarray, step: int) -> None:
        queue = self.synapses.pre.queue
        queue.push(cells)
        rows = np.array(queue.peek())
        self._depart()
        if not rows.size:
            return
        for _ in range(self._sites):
            self.synapses.site.queue.push(cells)
            self._release()
        rows = rows[np.argsort(self.bundle.delays[rows], kind="stable")]
        delays, firsts = np.unique(self.bundle.delays[rows], return_index=True)
        for delay, some in zip(delays.tolist(), np.split(rows, firsts[1:]), strict=True):
            self._waiting[step + delay - 1].append((self.bundle.post[some], self.array("efficacy")[some]))
