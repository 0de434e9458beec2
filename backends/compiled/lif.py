"""The integer LIF's hand-tuned step, which can skip ticks.

Few lanes have an arrival on any one step, so those are charged one by one. The arithmetic is that of `VoltageCode`,
operation for operation, with its products of powers and its search for a level kept in tables.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled.cells import WIDE, Cell, Cells, Fitted, Moment, Weights
from reverbnet.backends.compiled.lanes import (
    Lanes,
    bits_of,
    load,
    maximum,
    minimum,
    minus,
    store,
    where,
)
from reverbnet.backends.compiled.staging import lanes_of, staged
from reverbnet.backends.compiled.values import INT, convert, full
from reverbnet.models.integer.group import Group
from reverbnet.models.voltage import SUBLEVELS

_MOST_ENTRIES = 2**14  # in a table of one kind of neuron; what lies past them is worked out each time
_ALL_ENTRIES = 2**20
_BUNDLE = 8  # inputs whose arrivals make one byte
_TIME, _FIRES, _ARRIVALS = range(3)  # rows of the scratch
_CODE = np.dtype(
    [(name, "f8") for name in ("v_thresh", "alpha", "step")]
    + [(name, "i8") for name in ("rest", "bits", "levels", "guesses", "shift")]
)


class _Tables(NamedTuple):
    """All but the last have a row for each distinct threshold and time constant."""

    codes: Any  # records of _CODE
    powers: NDArray[np.float64]  # α, α², α⁴, …
    levels: NDArray[np.float64]  # by n
    guesses: NDArray[np.uint16]  # n or n − 1, by how far a voltage's bits lie below those of the threshold
    sums: NDArray[np.float64]  # (bundles, 32)


def fitted(group: Group, weights: Weights) -> Fitted:
    given = np.column_stack([group.constants[name] for name in ("v_thresh", "alpha", "rest")])
    distinct, code = np.unique(given, axis=0, return_inverse=True)
    room = min(_MOST_ENTRIES, _ALL_ENTRIES // len(distinct))
    sums, first_sum = _sums(weights)
    tables = _Tables(
        np.zeros(len(distinct), _CODE),
        np.zeros((len(distinct), 32)),
        np.zeros((len(distinct), room)),
        np.zeros((len(distinct), room), np.uint16),
        sums,
    )
    weakest = np.concatenate(weights).min(initial=np.inf)
    for row, (v_thresh, alpha, rest) in enumerate(distinct.tolist()):
        _tabulate(tables, row, v_thresh, alpha, int(rest), min(weakest, v_thresh))
    return Fitted(IntegerLIF(), np.full((len(given), 2), WIDE), {"code": code.ravel(), "first_sum": first_sum}, tables)


def _tabulate(tables: _Tables, row: int, v_thresh: float, alpha: float, rest: int, weakest: float) -> None:
    powers = [alpha]
    while len(powers) < rest.bit_length():
        powers.append(powers[-1] * powers[-1])
    levels = np.array([v_thresh])
    for bit, power in reversed(list(enumerate(powers))):
        levels = np.column_stack([levels, levels * power]).ravel()[: -(-min(rest, tables.levels.shape[1]) >> bit)]
    # Voltages whose bits differ by less than 2^shift are less than a level apart.
    shift = 50 + int(np.frexp(1 - alpha)[1])
    top, bottom = np.array([v_thresh, weakest]).view(np.int64).tolist()
    greatest = top - (np.arange(min((top - bottom >> shift) + 1, tables.guesses.shape[1])) << shift)
    guesses = np.searchsorted(-levels[1:], -greatest.view(np.float64))
    guesses = guesses[guesses + 1 < len(levels)]
    tables.codes[row] = v_thresh, alpha, (1.0 - alpha) / SUBLEVELS, rest, len(powers), len(levels), len(guesses), shift
    tables.powers[row, : len(powers)], tables.levels[row, : len(levels)] = powers, levels
    tables.guesses[row, : len(guesses)] = guesses


def _sums(weights: Weights) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """For each bundle, the 16 sums of some of its first four weights and of its last four; and each neuron's first."""
    firsts = np.cumsum([0, *(-(-len(own) // _BUNDLE) for own in weights)])
    bundled = np.zeros(firsts[-1] * _BUNDLE)
    for first, own in zip(firsts * _BUNDLE, weights, strict=False):
        bundled[first : first + len(own)] = own
    chosen = np.arange(16) >> np.arange(4)[:, None] & 1
    return np.einsum("wk,ks->ws", bundled.reshape(-1, 4), chosen).reshape(-1, 32), firsts[:-1]


@dataclass(frozen=True)
class IntegerLIF(Cell):
    """While the step runs, the first row holds the time of reaching rest, and so needs no counting down."""

    by_deadlines = True

    def step(self, cells: Cells, inputs: Any, neuron: Any, tile: Any, now: Moment) -> Lanes:
        return _charge(cells.tables, inputs, neuron, tile, now)

    def finish(self, neuron: Any, tile: Any) -> None:
        to_rest = minus(load(tile.wide, neuron.wide_row), load(tile.ticks, 0))
        store(tile.wide, neuron.wide_row, to_rest)
        store(tile.wide, neuron.wide_row + 1, where(to_rest != 0, load(tile.wide, neuron.wide_row + 1), 0))


@staged
def _charge(tables: _Tables, inputs: Any, neuron: Any, tile: Any, now: Moment) -> Lanes:
    first, stop, hit = neuron.first_input, neuron.stop_input, full(tile.clocks, 0)
    for bundle in range((stop - first + _BUNDLE - 1) // _BUNDLE):
        arrivals = full(tile.clocks, 0)
        for position in range(minimum(first + _BUNDLE * (bundle + 1), stop) - 1, first + _BUNDLE * bundle - 1, -1):
            arrives = now.arrives(tile.clocks, inputs[position], True)
            arrivals = arrivals + arrivals + convert(arrives, arrivals)
        store(tile.scratch, _ARRIVALS + bundle, arrivals)
        hit = hit | arrivals

    code, deadlines, sublevels = tables.codes[neuron.code], tile.wide[neuron.wide_row], tile.wide[neuron.wide_row + 1]
    store(tile.scratch, _TIME, now.time)
    store(tile.scratch, _FIRES, 0)
    for lane in lanes_of(hit != 0):
        drive, time = 0.0, tile.ticks[0, lane] + tile.scratch[_TIME, lane]
        for bundle in range((stop - first + _BUNDLE - 1) // _BUNDLE):
            sums, arrived = tables.sums[neuron.first_sum + bundle], tile.scratch[_ARRIVALS + bundle, lane]
            drive = drive + (sums[arrived & 15] + sums[16 + (arrived >> 4)])
        charged = time - deadlines[lane] >> 63  # all ones or 0: a branch here would often be guessed wrong
        level = _level(tables, neuron.code, code.rest + time - deadlines[lane] & charged) * (charged & 1)
        voltage = level * (code.alpha + code.step * sublevels[lane]) + drive
        n, level = _level_above(tables, neuron.code, voltage)
        sublevel = convert((voltage / level - code.alpha) / code.step, INT)
        sublevels[lane] = minimum(maximum(sublevel, 0), SUBLEVELS - 1)
        reached = convert(voltage >= code.v_thresh, INT)
        deadlines[lane] = maximum(time + code.rest - n, 0) & reached - 1
        tile.scratch[_FIRES, lane] = reached
    for lane in lanes_of(now.triggered):
        deadlines[lane] = 0
    return (load(tile.scratch, _FIRES) != 0) | now.triggered


@staged
def _level(tables: _Tables, row: Any, n: Any) -> Any:
    code, level = tables.codes[row], 0.0
    if n < code.levels:
        level = tables.levels[row, n]
    else:
        level = code.v_thresh
        for bit in range(code.bits - 1, -1, -1):
            level = where(n >> bit & 1 != 0, level * tables.powers[row, bit], level)
    return level


@staged
def _level_above(tables: _Tables, row: Any, voltage: Any) -> tuple[Any, Any]:
    """The greatest n whose level is above the voltage, or else 0, and that level."""
    code = tables.codes[row]
    n, level, below = 0, code.v_thresh, maximum(bits_of(code.v_thresh) - bits_of(voltage), 0) >> code.shift
    if below < code.guesses:
        n = tables.guesses[row, below]
        n = n + (tables.levels[row, n + 1] > voltage)
        level = tables.levels[row, n]
    else:
        for bit in range(code.bits - 1, -1, -1):
            lower = level * tables.powers[row, bit]
            n, level = where(lower > voltage, n | 1 << bit, n), where(lower > voltage, lower, level)
    return n, level
