"""The rules of the integer networks in plain Python, which every backend is tested against.

Our four cells are written out here a second time, so that a mistake in a definition cannot agree with itself. A user's
cell has its rules called on NumPy's numbers, without any tree.
"""

import math
from itertools import pairwise

import numpy as np


class Binding:
    def __init__(self, dt, threshold, tau):
        self.threshold, self.memory = threshold, round(tau / dt)

    def step(self, held, drive, fired):
        held = [self.memory + 1] * int(0 if fired else drive) + [left - 1 for left in held if left > 1]
        return held, len(held) >= self.threshold

    def reset(self, held):
        return []

    def recorded(self, held):
        return [sum(left > 0 for left in held)]


class IntegerLIF:
    def __init__(self, dt, v_thresh, tau_m):
        self.v_thresh, self.alpha, self.rest = v_thresh, math.exp(-dt / tau_m), math.ceil(28 * tau_m / dt)
        self.sublevel, self.powers = (1 - self.alpha) / 2e9, {1: self.alpha}
        while 2 * (n := max(self.powers)) <= self.rest:
            self.powers = {2 * n: self.powers[n] * self.powers[n]} | self.powers

    def voltage(self, held):
        level = self.v_thresh
        for n, power in self.powers.items():
            level *= power if (self.rest - held[0]) & n else 1
        return level * (self.alpha + self.sublevel * held[1]) if held[0] else 0.0

    def coded(self, voltage):
        to_rest, level = self.rest, self.v_thresh
        for n, power in self.powers.items():
            if level * power > voltage:
                to_rest, level = to_rest - n, level * power
        i = min(max(math.floor((voltage / level - self.alpha) / self.sublevel), 0), 1_999_999_999)
        return [to_rest, i] if to_rest > 0 else [0, 0]

    def step(self, held, drive, fired):
        held = [held[0] - 1, held[1]] if held[0] > 1 else [0, 0]
        if fired or not drive:
            return held, False
        voltage = self.voltage(held) + drive
        return self.coded(voltage), voltage >= self.v_thresh

    def reset(self, held):
        return [0, 0]

    def recorded(self, held):
        return [self.voltage(held)]


class Loihi:
    def __init__(self, dt, **parameters):
        vars(self).update({name: int(value) for name, value in parameters.items()})

    def step(self, held, drive, fired):
        u, v, resting = held
        u = (math.trunc(u * (4096 - self.decay_u) / 4096) + 64 * int(drive) + 2**23) % 2**24 - 2**23
        if resting:
            return [u, v, resting - 1], v > 64 * self.threshold
        v = min(max(math.trunc(v * (4096 - self.decay_v) / 4096) + u + self.bias, 1 - 2**23), 2**23 - 1)
        return [u, v, 0], v > 64 * self.threshold

    def reset(self, held):
        return [held[0], 0, self.refractory - 1]


class Threshold:
    def __init__(self, dt, threshold):
        self.threshold = threshold

    def step(self, held, drive, fired):
        return [], drive > self.threshold or (drive == self.threshold and fired)

    def reset(self, held):
        return []


class Own:
    def __init__(self, kind, parameters):
        self.cell = object.__new__(kind)
        vars(self.cell).update({name: np.int64(value) for name, value in parameters.items()}, fired=np.False_)

    def step(self, held, drive, fired):
        self.cell.fired = np.bool_(fired)
        return self._after(self.cell.integrate, held, np.int64(drive)), bool(self.cell.fires())

    def reset(self, held):
        return self._after(self.cell.reset, held)

    def _after(self, rule, held, *drive):
        vars(self.cell).update(zip(self.cell.state, map(np.int64, held), strict=True))
        rule(*drive)
        return [int(getattr(self.cell, name)) for name in self.cell.state]


def cell_of(circuit, neuron):
    """None for a neuron that has been silenced."""
    definition, parameters = circuit.definition(neuron), circuit.parameters(neuron)
    if definition.key is None:
        return Own(definition.cell, parameters)
    kind = {"binding": Binding, "intlif": IntegerLIF, "loihi": Loihi, "threshold": Threshold, "silent": None}
    return kind[definition.key] and kind[definition.key](circuit.dt, **parameters)


class Stepper:
    """Without a state, its first step is tick 0."""

    def __init__(self, circuit, state=None):
        self.circuit, self.begun = circuit, state is not None
        row = [0] * circuit.width if state is None else [int(value) for value in state]
        self.fired = [bool(flag) for flag in row[: circuit.neurons]]
        self.lines = [[left for left in part if left] for part in _parts(row, circuit.line_columns)]
        self.held = _parts(row, circuit.cell_columns)
        self.cells = [cell_of(circuit, neuron) for neuron in range(circuit.neurons)]
        columns = (circuit.pre, circuit.post, circuit.latency, circuit.weight, circuit.single)
        self.wiring = list(zip(*(column.tolist() for column in columns), strict=True))
        self.slots = [*np.diff(circuit.line_columns).tolist(), *np.diff(circuit.cell_columns).tolist()]

    def step(self, triggered=()):
        drive = [0.0] * self.circuit.neurons
        for line, (_, post, _, weight, _) in enumerate(self.wiring):
            drive[post] += weight * (1 in self.lines[line])
            self.lines[line] = [left - 1 for left in self.lines[line] if left > 1]
        for neuron, cell in enumerate(self.cells):
            if cell is not None:
                held = self.held[neuron]
                held, fires = cell.step(held, drive[neuron], self.fired[neuron]) if self.begun else (held, False)
                self.fired[neuron] = fires or neuron in triggered
                self.held[neuron] = cell.reset(held) if self.fired[neuron] else held
        for impulses, (pre, _, latency, _, single) in zip(self.lines, self.wiring, strict=True):
            if self.fired[pre] and not (single and impulses):
                impulses.insert(0, latency)
        self.begun = True

    @property
    def dead(self):
        """Only the published cells are dead as soon as they are silent."""
        published = all(isinstance(cell, Binding | IntegerLIF | None) for cell in self.cells)
        return published and not any(self.fired) and not any(self.lines)

    @property
    def state(self):
        row = [int(flag) for flag in self.fired]
        for part, count in zip(self.lines + self.held, self.slots, strict=True):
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
    for tick in range(max(*triggers, -1, -1 if stepper.begun else 0) + 1):
        stepper.step(_triggered(triggers, tick))
    seen = {}
    for tick in range(limit + 1):
        if stepper.dead:
            return "dead", tick
        now = stepper.state
        if now in seen:
            cycle = list(seen)[seen[now] :]
            fires = any(any(state[: circuit.neurons]) for state in cycle)
            return (len(cycle), min(cycle)) if fires else "dead", seen[now]
        seen[now] = tick
        stepper.step()
    return "unsettled", 0
