"""Any liquid on a simulator: many independent trials, in the way that suits each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reverbnet.backends import loading
from reverbnet.backends.nest.trials import restart_cells
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.circuitry import DT, Circuitry, Raster
from reverbnet.protocols.liquid.repeats import fingerprint

Build = Callable[[Any, Any], Any]
"""`build(sim, inputs)` makes a liquid that hears the population `inputs`, and returns the cells to read."""

# A chunk takes a few seconds: long beside its set-up, short for a progress bar and for many cores.
_CELL_TICKS_IN_A_CHUNK = {"nest": 20_000_000, "brian2": 60_000_000}
_CELLS_SIDE_BY_SIDE = {"nest": 2048, "brian2": 16_384}
_MOST_TRIALS_IN_A_CHUNK = 256


@dataclass(frozen=True, kw_only=True, eq=False)
class Driven:
    """A liquid of which so many `neurons` are read, with its weights from the inputs multiplied by `gain`."""

    build: Build
    inputs: int
    neurons: int
    gain: float
    backend: str
    seed: int

    def trials_in_a_chunk(self, ticks: int) -> int:
        fitting = min(_CELL_TICKS_IN_A_CHUNK[self.backend] // (self.neurons * ticks), _MOST_TRIALS_IN_A_CHUNK)
        if isinstance(self.build, Circuitry) and not self._restarts:
            fitting = min(fitting, _CELLS_SIDE_BY_SIDE[self.backend] // self.neurons)
        return max(1, fitting)

    def run(self, trials: Sequence[Raster], repeats: Sequence[int] | None = None) -> list[Raster]:
        """The answer to each trial. Noise is drawn from the seed, the input, and how often that input came before."""
        with loading.borrowed(self.backend) as sim:
            if isinstance(self.build, Circuitry):
                run = self._one_after_another if self._restarts else self._side_by_side
                return run(sim, trials)
            return [self._alone(sim, *pair) for pair in zip(trials, repeats or [0] * len(trials), strict=True)]

    def rate(self, trials: Sequence[Raster]) -> float:
        """The cells' mean rate in these trials, in Hz."""
        spikes = sum(answer.tick.size for answer in self.run(trials))
        return mean_rate(spikes, self.neurons, sum(trial.ticks for trial in trials))

    def start(self, sim: Any, spikes: Raster, copies: int = 1, is_whole: bool = True) -> tuple[Any, Any]:
        """Set up and build. Returns the inputs, which are to fire these spikes, and the recorded cells.

        Unless they are the whole input, more may be set between runs.
        """
        # Exchanging spikes only once in the shortest delay saves NEST a third of its time.
        seldom = (
            {"min_delay": self.build.shortest_delay, "exchange": "min_delay"}
            if is_whole and isinstance(self.build, Circuitry)
            else {}
        )
        sim.setup(timestep=DT, rng_seed=self.seed, **seldom)
        source = sim.SpikeSourceArray(spike_times=spike_times(spikes, copies * self.inputs))
        inputs = sim.Population(copies * self.inputs, source, label="inputs")
        cells = self.build(sim, inputs)
        if not (hasattr(cells, "record") and len(cells)):
            expected = "a function liquid(sim, inputs) that returns the Population, view or Assembly to read"
            raise ValidationError("liquid", f"expected {expected}; it returned {cells!r:.80}")
        if sim.get_current_time() or sim.get_time_step() != DT or not any(p is inputs for p in sim.populations()):
            raise ValidationError("liquid", "the function must only build; it must not call setup() or run()")
        first, last = int(inputs.first_id), int(inputs.last_id)
        fed = False
        for projection in sim.projections():
            sources = np.asarray(projection.pre.all_cells, np.int64)
            if (is_input := (sources >= first) & (sources <= last)).any():
                fed, arrays = True, projection.arrays()
                if self.gain != 1:
                    projection.set(weight=arrays["weight"] * np.where(is_input[arrays["pre"]], self.gain, 1))
        if not fed:
            raise ValidationError("liquid", "the function made no Projection from its `inputs`")
        cells.record("spikes")
        return inputs, cells

    @property
    def _restarts(self) -> bool:
        return self.backend == "nest" and getattr(self.build, "cell", None) == "FourCompartmentHH"

    def _alone(self, sim: Any, trial: Raster, repeat: int) -> Raster:
        _, cells = self.start(sim, trial)
        sim.redraw(fingerprint([trial.neuron, trial.tick]), repeat)
        sim.run(trial.ticks * DT)
        return recorded(cells, trial.ticks)

    def _side_by_side(self, sim: Any, trials: Sequence[Raster]) -> list[Raster]:
        neuron = np.concatenate([trial.neuron + copy * self.inputs for copy, trial in enumerate(trials)])
        every = Raster(neuron, np.concatenate([trial.tick for trial in trials]), max(trial.ticks for trial in trials))
        _, cells = self.start(sim, every, len(trials))
        sim.run(every.ticks * DT)
        fired = recorded(cells, every.ticks)
        copy, neuron = np.divmod(fired.neuron, self.neurons)
        return _by_trial(copy, neuron, fired.tick, trials)

    def _one_after_another(self, sim: Any, trials: Sequence[Raster]) -> list[Raster]:
        """One network whose cells start afresh for each trial, once no spike is on its way any more."""
        assert isinstance(self.build, Circuitry)
        longest = max(trial.ticks for trial in trials)
        period = longest + round(self.build.longest_delay / DT) + 1
        tick = np.concatenate([trial.tick + number * period for number, trial in enumerate(trials)])
        ticks = (len(trials) - 1) * period + trials[-1].ticks
        _, cells = self.start(sim, Raster(np.concatenate([trial.neuron for trial in trials]), tick, ticks))
        restart_cells(sim, longest, period)
        sim.run(ticks * DT)
        fired = recorded(cells, ticks)
        number, tick = np.divmod(fired.tick, period)
        return _by_trial(number, fired.neuron, tick, trials)


def mean_rate(spikes: float, neurons: int, ticks: float) -> float:
    return float(1000 * spikes / (neurons * ticks * DT))


def spike_times(spikes: Raster, sources: int) -> list[Any]:
    order = np.lexsort((spikes.tick, spikes.neuron))
    return np.split(spikes.tick[order] * DT, np.searchsorted(spikes.neuron[order], np.arange(1, sources)))


def recorded(cells: Any, ticks: int, clear: bool = False) -> Raster:
    """The spikes of a Population, a view or an Assembly, with its cells numbered in its own order."""
    neuron, times = cells.spike_arrays(clear=clear)
    return Raster(neuron.astype(np.int64), np.maximum(np.rint(times / DT), 1).astype(np.int64), ticks)


def _by_trial(number: Any, neuron: Any, tick: Any, trials: Sequence[Raster]) -> list[Raster]:
    order = np.argsort(number, kind="stable")
    parts = np.split(order, np.searchsorted(number[order], np.arange(1, len(trials))))
    return [Raster(neuron[part], tick[part], 0).until(trial.ticks) for part, trial in zip(parts, trials, strict=True)]
