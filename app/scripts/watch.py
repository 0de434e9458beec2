"""Watching a PyNN module while someone else's code drives it."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import wraps
from typing import Any
from unittest.mock import patch

import numpy as np

from reverbnet.analysis.comparison.observation import Group, Key, Observation, Probe, Trial
from reverbnet.backends import taps
from reverbnet.scripts.hooks import StandIn
from reverbnet.scripts.sitting import Electrode, Sitting, on_grid

_UNNAMED = re.compile(r"population\d+")


class Enough(BaseException):
    """The probed neuron has been seen for long enough. No `except Exception` of the watched code's holds it up."""


class Watch:
    """Takes every population's spikes, trial by trial. With `describe` it notes how the first network was built."""

    def __init__(
        self, sim: Any, backend: str, *, describe: bool = False, before_first_run: Callable[[], None] = lambda: None
    ) -> None:
        self._sim, self._backend, self._describe, self._before_first_run = sim, backend, describe, before_first_run
        self._depth = 0
        self._forget_network()
        self.start_afresh()

    def start_afresh(self) -> None:
        """Forget what was seen, as a forked process must. Its network goes on."""
        self._observation = Observation()
        self._sitting: Sitting | None = None
        self._probe: Probe | None = None
        self._stop: Callable[[], None] | None = None
        self._has_begun, self._reached = False, 0.0

    def aim(self, probe: Probe, stop: Callable[[], None] | None) -> None:
        """Make this neuron's portrait, and then call `stop`."""
        self._probe, self._stop = probe, stop

    @contextmanager
    def attached(self) -> Iterator[None]:
        sim = self._sim
        groups = (sim.Population, sim.PopulationView, sim.Assembly)
        sources = {kind for kind in vars(sim).values() if isinstance(kind, type) and hasattr(kind, "inject_into")}
        heard: list[tuple[Any, str, Callable[..., None]]] = [
            (sim.Population, "__init__", self._on_population),
            (sim.Projection, "__init__", lambda projection, *_, **__: self._projections.append(projection)),
            (sim.Projection, "set", self._on_change),
            *((kind, name, self._on_change) for kind in groups for name in ("set", "initialize")),
            *((kind, name, self._on_current) for kind in sources for name in ("__init__", "set_parameters")),
            *((kind, "inject_into", self._on_injection) for kind in sources),
        ]
        state = type(taps.state_of(sim))
        run_until = state.run_until
        with ExitStack() as undo:
            for owner, name, listener in heard:
                if hasattr(owner, name):
                    undo.enter_context(patch.object(owner, name, self._telling(getattr(owner, name), listener)))
            undo.enter_context(patch.object(state, "run_until", lambda it, time: self._run(run_until, it, time)))
            undo.enter_context(patch.object(sim, "setup", StandIn(sim.setup, self._setup)))
            undo.enter_context(patch.object(sim, "reset", StandIn(sim.reset, self._reset)))
            yield

    @property
    def has_run(self) -> bool:
        return bool(self._observation.trials or self._reached)

    @property
    def populations(self) -> list[Any]:
        return [*self._populations.values(), *self._unkeyed]

    def finish(self) -> Observation:
        self._stop = None
        self._end_trial()
        return self._observation

    def _telling(self, method: Any, listener: Callable[..., None]) -> Any:
        """The method, followed by the listener. What PyNN calls on its own behalf meanwhile is not heard."""

        @wraps(method)
        def told(it: Any, /, *args: Any, **named: Any) -> Any:
            self._depth += 1
            try:
                result = method(it, *args, **named)
            finally:
                self._depth -= 1
            if not self._depth:
                listener(it, *args, **named)
            return result

        return told

    def _forget_network(self) -> None:
        self._populations: dict[Key, Any] = {}
        self._taps: dict[Key, taps.Tap] = {}
        self._unkeyed: list[Any] = []
        self._projections: list[Any] = []
        self._electrodes: dict[int, Electrode] = {}
        self._seen_projections = 0
        self._reached = 0.0

    def _on_population(self, population: Any, /, *_: Any, **__: Any) -> None:
        self._unkeyed.append(population)

    def _on_change(self, part: Any, /, **values: Any) -> None:
        if self._sitting:
            self._sitting.hear_of_change(part, list(values))

    def _on_current(self, source: Any, /, *_: Any, **values: Any) -> None:
        self._electrodes.setdefault(id(source), Electrode(source)).give(values)

    def _on_injection(self, source: Any, /, cells: Any, *_: Any, **__: Any) -> None:
        self._electrodes.setdefault(id(source), Electrode(source)).cells.update(map(int, cells))
        self._note_draws(source)

    def _note_draws(self, model: Any) -> None:
        if taps.draws_its_own(self._backend, model):
            self._observation.own_draws.add(type(model).__name__)

    def _setup(self, original: Any, *args: Any, **options: Any) -> Any:
        self._end_trial()
        self._describe = self._describe and not self._observation.trials
        if self._describe:
            self._observation.built.clear()
        self._forget_network()
        return original(*args, **options)

    def _reset(self, original: Any, *args: Any, **options: Any) -> Any:
        self._end_trial()
        return original(*args, **options)

    def _run(self, run_until: Any, state: Any, time: float) -> None:
        if state is not taps.state_of(self._sim):
            return run_until(state, time)
        if not self._has_begun:
            self._has_begun = True
            self._before_first_run()
        self._dt, probe = float(state.dt), self._probe
        self._take_up_new_parts()
        if probe and probe.trial == len(self._observation.trials) and probe.key in self._taps:
            if not self._sitting and probe.neuron < self._populations[probe.key].size:
                self._sitting = Sitting(self._backend, self._taps[probe.key], probe.neuron, self._dt)
            if self._sitting:
                self._sitting.update(self._reached, self._populations, self._projections, self._electrodes.values())
        enough = bool(self._sitting and self._stop and probe and time >= probe.until)
        for tap in self._taps.values():
            tap.before_run()
        run_until(state, probe.until if enough and probe else time)
        for tap in self._taps.values():
            tap.after_run()
        self._reached = round(float(state.t), 9)
        return self._end_trial() if enough else None

    def _take_up_new_parts(self) -> None:
        """Not before they first run: a label may be given late, and stock NEST numbers its recorders like cells."""
        built = self._observation.built
        for population in self._unkeyed:
            name = "" if _UNNAMED.fullmatch(label := str(population.label)) else label
            key = (name, sum(earlier == name for earlier, _ in self._populations))
            self._populations[key], self._taps[key] = population, (tap := taps.tap(self._backend, population))
            if tap.draws_its_own:
                self._observation.own_draws.add(type(population.celltype).__name__)
            if self._describe:
                initial = {f"the initial {name}": values for name, values in tap.initial_values().items()}
                built["population", len(self._populations)] = label, tap.parameters() | initial
        for number, projection in enumerate(self._projections[self._seen_projections :], self._seen_projections):
            self._note_draws(projection.synapse_type)
            if self._describe:
                arrays = on_grid(taps.connections(self._backend, projection), self._dt)
                built["projection", number] = f"the projection {projection.label}", _packed(arrays)
        self._unkeyed, self._seen_projections = [], len(self._projections)

    def _end_trial(self) -> None:
        observation, sitting, self._sitting = self._observation, self._sitting, None
        if not self._reached:
            return
        if sitting:
            observation.portrait = sitting.portrait()
        groups = {key: _group(tap, self._reached) for key, tap in self._taps.items()}
        observation.trials.append(Trial(dt=self._dt, duration=self._reached, groups=groups))
        self._reached = 0.0
        if self._probe and self._stop and self._probe.trial < len(observation.trials):
            self._stop()


def _group(tap: taps.Tap, duration: float) -> Group:
    neurons, times = tap.take_spikes()
    times = times.round(9)
    order = np.lexsort((times, neurons))
    order = order[(times[order] >= 0) & (times[order] <= duration)]
    names = tap.population.annotations.get("names")
    named = isinstance(names, list | tuple | np.ndarray) and len(names) == tap.population.size
    return Group(
        label=str(tap.population.label),
        size=int(tap.population.size),
        first_id=int(tap.population.first_id),
        celltype=type(tap.population.celltype).__name__,
        is_source=not tap.population.receptor_types,
        heard=tap.hears,
        recorded=tap.recorded_by_script(),
        neurons=neurons[order].astype(np.int32),
        times=times[order],
        names=tuple(map(str, names)) if named else (),
    )


def _packed(arrays: taps.Arrays) -> taps.Arrays:
    """Indices in half the room, and one value for a column that has no other."""
    return {
        name: values.astype(np.int32)
        if name in ("pre", "post")
        else values[:1].copy()
        if values.size and (values == values[0]).all()
        else values
        for name, values in arrays.items()
    }
