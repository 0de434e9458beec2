"""A projection's connections as NumPy columns, which reach the simulator in one call for each pair of populations."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pyNN import errors
from pyNN.standardmodels.base import excitatory_receptor_types, inhibitory_receptor_types

from reverbnet.backends.dropin import grid, values
from reverbnet.backends.dropin.engine import Bundle, Engine
from reverbnet.backends.dropin.model import Columns, Input, SynapseModel, seeds
from reverbnet.backends.dropin.part import Part
from reverbnet.backends.dropin.state import SYNAPSES, State
from reverbnet.models.errors import BackendError

ADDRESS = ("pre", "post")
_TIME_CONSTANTS = {"excitatory": "tau_syn_E", "inhibitory": "tau_syn_I"}
_LONGEST_DELAY = 2**20  # ticks; NEST holds a delay in 21 bits


class _Share(NamedTuple):
    """A bundle, its rows of the columns, and what a weight of 1 is in its terms."""

    bundle: Bundle
    rows: np.ndarray | slice
    port: Input


class _End:
    """One end of a projection, which knows the population of each of its cells and the index there."""

    def __init__(self, group: Any) -> None:
        self.populations = [population for population, _ in group._members]
        cells = [cells for _, cells in group._members]
        self._owner = np.repeat(np.arange(len(cells)), [each.size for each in cells])
        self._index = np.concatenate(cells).astype(np.int32)
        self._whole = np.array_equal(self._index, np.arange(self._index.size))

    def split(self, index: np.ndarray) -> Iterator[tuple[int, np.ndarray | slice]]:
        if len(self.populations) == 1:
            yield 0, slice(None)
        else:
            owners = self._owner[index]
            yield from ((place, np.flatnonzero(owners == place)) for place in range(len(self.populations)))

    def within(self, index: np.ndarray) -> np.ndarray:
        return index if self._whole else self._index[index]


class Wires(Part):
    """Unless `signs_checked`, weights may have either sign wherever the target can take them."""

    def __init__(self, state: State, projection: Any, columns: Columns, signs_checked: bool) -> None:
        self.state = state
        self.number = len(state.projections)
        self.columns = columns
        self._synapse, self._receptor = projection.synapse_type, projection.receptor_type
        self._family: SynapseModel = state.simulator.model_of(self._synapse)
        self._pre, self._post = _End(projection.pre), _End(projection.post)
        receptor = _TIME_CONSTANTS.get(self._receptor, f"{self._receptor}.tau_syn")
        self._tau_syn = [
            np.copy(held[receptor]) if self._family.plastic and receptor in held else None
            for held in (target._cells.parameters for target in self._post.populations)
        ]
        self._delays: tuple[int, ...] | None = None
        self._writable: set[str] = set()  # columns that no engine has seen, and that can change in place
        self.restart()
        self._shares(columns, signs_checked)

    @property
    def model(self) -> SynapseModel:
        return self._placed[0].bundle.model if self._placed else self._model_for(self.columns)

    def _model_for(self, columns: Columns) -> SynapseModel:
        return self._family.suited_to({name: values.compact(column) for name, column in columns.items()})

    def restart(self) -> None:
        self._placed: list[_Share] = []
        self._changed: set[str] = set()
        self._reseed = False
        self._read: dict[str, tuple[int, np.ndarray]] = {}

    def redraw(self) -> None:
        self._reseed = self._family.draws

    def _shares(self, columns: Columns, signs_checked: bool = False) -> list[_Share]:
        """Check and translate some connections."""
        for name in columns.keys() - ADDRESS:
            column = values.compact(columns[name])
            values.require(name, column, np.isfinite(column), "a finite number")
        model, shares = self._model_for(columns), []
        for i, from_one in self._pre.split(columns["pre"]):
            for j, to_one in self._post.split(columns["post"][from_one]):
                rows = to_one if isinstance(from_one, slice) else from_one[to_one]
                if columns["pre"][rows].size:
                    shares.append(self._share(model, (i, j), columns, rows, signs_checked))
        return shares

    def _share(self, model: SynapseModel, ends: tuple[int, int], columns: Columns, rows: Any, checked: bool) -> _Share:
        (i, j), dt = ends, self.state.dt
        source, target = self._pre.populations[i], self._post.populations[j]
        pre, post = self._pre.within(columns["pre"][rows]), self._post.within(columns["post"][rows])
        given = {name: values.compact(column, rows) for name, column in columns.items() if name not in ADDRESS}
        port = self._port(target, model)
        self._check_signs(given["weight"], target.celltype, port, checked)
        delays = self._checked_delays(given["delay"])
        given["delay"] = grid.to_ms(delays, dt)
        tau_syn = self._tau_syn[j]
        about = {} if tau_syn is None else {"tau_syn": tau_syn[:1] if np.ptp(tau_syn) == 0 else tau_syn[post]}
        given |= model.context(self._synapse, given, port, about)
        weights = np.asarray(port.convert(given["weight"]), float)
        positive, negative = port.by_sign or (port.target, None)
        bundle = Bundle(
            key=(self.number, i * len(self._post.populations) + j),
            model=model,
            source=source._cells.number,
            target=target._cells.number,
            port=positive,
            negative_port=negative,
            pre=pre,
            post=post,
            weights=values.uniform(weights, pre.size),
            delays=values.uniform(delays, pre.size),
            parameters={name: values.uniform(column, pre.size) for name, column in model.native(given, dt).items()},
        )
        return _Share(bundle, rows, port)

    def _port(self, target: Any, model: SynapseModel) -> Input:
        inputs = target._cells.model.inputs
        if self._receptor not in inputs:
            raise BackendError(f"the receptor {self._receptor!r} is not supported; use {' or '.join(inputs)}")
        if model.plastic and not inputs[self._receptor].plastic:
            raise BackendError(f"{type(target.celltype).__name__} takes no plastic synapses")
        return inputs[self._receptor]

    def _check_signs(self, weights: np.ndarray, celltype: Any, port: Input, checked: bool) -> None:
        conductance = celltype.conductance_based
        either = port.by_sign or getattr(celltype, "voltage_based_synapses", False)
        named = conductance or self._receptor in (*excitatory_receptor_types, *inhibitory_receptor_types)
        if self._family.unconverted or (either and not (checked and named)):
            return
        negative = self._receptor in inhibitory_receptor_types and not conductance
        if (wrong := weights[weights > 0 if negative else weights < 0]).size:
            raise errors.ConnectionError(
                f"Weights must be {'negative' if negative else 'positive'} for "
                f"{'conductance' if conductance else 'current'}-based, {self._receptor} synapses; got {wrong[0]:g}"
            )

    def _checked_delays(self, milliseconds: np.ndarray) -> np.ndarray:
        dt, settings = self.state.dt, self.state.settings
        least, most = settings.min_delay or dt, min(settings.max_delay or np.inf, _LONGEST_DELAY * dt)
        delays = grid.to_ticks(milliseconds, dt)
        if (wrong := milliseconds[(delays < grid.to_ticks(least, dt)) | (delays > grid.to_ticks(most, dt))]).size:
            raise errors.ConnectionError(f"Delay ({wrong[0]:g} ms) is out of range [{least:g}, {most:g}]")
        return delays.astype(np.int32)

    def delay_extremes(self) -> tuple[int, ...]:
        if self._delays is None:
            delays = values.compact(self.columns["delay"])
            extremes = [delays.min(), delays.max()] if delays.size else []
            self._delays = tuple(grid.to_ticks(extremes, self.state.dt).tolist())
        return self._delays

    def change(self, changed: Columns, rows: slice = slice(None)) -> None:
        """Takes time in proportion to the rows that change. If the values are refused, all stays as it was."""
        shares = self._shares({name: column[rows] for name, column in self.columns.items()} | changed)
        if self._placed and shares[0].bundle.model is not self.model:
            raise BackendError(
                f"this change needs another model of {type(self._synapse).__name__}; "
                "make it before the first run(), or after reset()"
            )
        for name, column in changed.items():
            if rows == slice(None):
                self.columns[name] = column
                self._writable.discard(name)
            else:
                if name not in self._writable:
                    self.columns[name] = np.array(self.column(name))
                    self._writable.add(name)
                self.columns[name][rows] = column
        self._changed.update(changed)
        self._delays, self.state.rebuilt = None, True

    def bundles(self) -> list[Bundle]:
        shares = self._placed if self._placed and not self._changed else self._shares(self.columns)
        return [share.bundle for share in shares]

    def send_changes(self, engine: Engine) -> None:
        if not self._placed:
            self._placed = self._shares(self.columns)
            for share in self._placed:
                engine.connect(self._seeded(share.bundle))
        elif self._changed or self._reseed:
            wanted = self._shares(self.columns)
            for placed, share in zip(self._placed, wanted, strict=True):
                bundle = self._difference(placed.bundle, share.bundle, engine)
                engine.update(self._seeded(bundle) if self._reseed else bundle)
            self._placed = wanted
        self._changed, self._writable, self._reseed, self._read = set(), set(), False, {}

    def _seeded(self, bundle: Bundle) -> Bundle:
        drawn = seeds(self.state.random(SYNAPSES, *bundle.key), bundle.pre.size) if bundle.model.draws else {}
        return replace(bundle, parameters={**bundle.parameters, **drawn})

    def _difference(self, placed: Bundle, wanted: Bundle, engine: Engine) -> Bundle:
        """What the run has changed stays, unless the user has set it."""
        parameters = {
            name: column
            for name, column in wanted.parameters.items()
            if name in self._changed or not np.array_equal(column, placed.parameters.get(name, ()))
        }
        learnt = self._family.learns and "weight" not in self._changed
        weights = engine.read_synapses(placed, "weight") if learnt else wanted.weights
        return replace(wanted, weights=weights, parameters=parameters)

    def column(self, name: str) -> np.ndarray:
        """As it is now, in PyNN's units. It is not a copy."""
        own_state = self._family.unconverted and name in self._family.state
        live = own_state or (name == "weight" and self._family.learns)
        if not (live and self._placed and self.state.engine) or name in self._changed:
            return self.columns[name]
        if self._read.get(name, (None,))[0] != self.state.tick:
            column = np.array(self.columns[name])
            for bundle, rows, port in self._placed:
                scale = port.convert(np.ones(1)) if name == "weight" else 1
                column[rows] = self.state.engine.read_synapses(bundle, name) / scale
            self._read[name] = self.state.tick, column
        return self._read[name][1]

    def remember(self) -> None:
        """Read what was learnt while the engine is still there."""
        self.column("weight")
