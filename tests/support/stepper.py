"""The rules of the integer networks in plain Python, which every backend is tested against."""

from itertools import pairwise

import numpy as np


class Stepper:
    def __init__(self, circuit, state=None):
        self.circuit = circuit
        row = [0] * circuit.width if state is None else [int(value) for value in state]
        self.fired = [bool(flag) for flag in row[: circuit.neurons]]
        self.lines = [[left for left in part if left] for part in _parts(row, circuit.line_columns)]
        self.cells = [
            [left for left in part if left] if binding else part
            for binding, part in zip(circuit.binding, _parts(row, circuit.cell_columns), strict=True)
        ]

    def step(self, triggered=()):
        circuit = self.circuit
        drive = [0.0] * circuit.neurons
        for line, impulses in enumerate(self.lines):
            if 1 in impulses and not self.fired[circuit.post[line]]:
                drive[circuit.post[line]] += circuit.weight[line]
            self.lines[line] = [left - 1 for left in impulses if left > 1]
        for neuron in range(circuit.neurons):
            receive = self._bind if circuit.binding[neuron] else self._charge
            self.fired[neuron] = receive(neuron, drive[neuron]) or neuron in triggered
            if self.fired[neuron]:
                self.cells[neuron] = [] if circuit.binding[neuron] else [0, 0]
        for line, impulses in enumerate(self.lines):
            if self.fired[circuit.pre[line]] and not (circuit.single[line] and impulses):
                impulses.insert(0, int(circuit.latency[line]))

    def _bind(self, neuron, arrived):
        kept = [left - 1 for left in self.cells[neuron] if left > 1]
        self.cells[neuron] = [int(self.circuit.memory[neuron]) + 1] * int(arrived) + kept
        return bool(len(self.cells[neuron]) >= self.circuit.threshold[neuron])

    def _charge(self, neuron, arrived):
        to_rest, i = self.cells[neuron]
        to_rest, i = (to_rest - 1, i) if to_rest > 1 else (0, 0)
        if arrived:
            code = self.circuit.code(neuron)
            voltage = code.decode(code.rest - to_rest, i) + arrived
            if voltage >= code.v_thresh:
                return True
            n, i = code.encode(voltage)
            to_rest = code.rest - n
        self.cells[neuron] = [int(to_rest), int(i)]
        return False

    @property
    def dead(self):
        return not any(self.fired) and not any(self.lines)

    @property
    def state(self):
        row = [int(flag) for flag in self.fired]
        slots = [*np.diff(self.circuit.line_columns), *np.diff(self.circuit.cell_columns)]
        for part, count in zip(self.lines + self.cells, slots, strict=True):
            row += part + [0] * (count - len(part))
        return tuple(row)


def _parts(row, columns):
    return [row[start:stop] for start, stop in pairwise(columns)]


def _triggered(triggers, tick):
    return [neuron for neuron, at in enumerate(triggers) if at == tick]


def trace(circuit, ticks, triggers=(), state=None):
    """The states at the end of ticks 0 to `ticks` − 1."""
    stepper, states = Stepper(circuit, state), []
    for tick in range(ticks):
        stepper.step(_triggered(triggers, tick))
        states.append(stepper.state)
    return np.array(states, dtype=np.int32)


def settle(circuit, limit, triggers=(), state=None):
    """("dead", relaxation), ("unsettled", 0) or ((period, least state of the cycle), relaxation)."""
    stepper = Stepper(circuit, state)
    for tick in range(max(triggers, default=-1) + 1):
        stepper.step(_triggered(triggers, tick))
    seen = {}
    for tick in range(limit + 1):
        if stepper.dead:
            return "dead", tick
        now = stepper.state
        if now in seen:
            return (tick - seen[now], min(list(seen)[seen[now] :])), seen[now]
        seen[now] = tick
        stepper.step()
    return "unsettled", 0
