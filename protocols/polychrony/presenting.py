"""One simulation: some presentations, one window after another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reverbnet.backends import loading
from reverbnet.backends.brian2.targets import target_for
from reverbnet.models.errors import ValidationError
from reverbnet.models.polychrony import Polychrony
from reverbnet.protocols.polychrony.code import QUIET_MS, RateCode
from reverbnet.protocols.polychrony.result import POPULATIONS

Shown = Sequence[tuple[int, int]]


@dataclass(frozen=True)
class Presenter:
    """`network(sim, inputs)`, if given, is built in place of the model, which then sets only the inputs and dt."""

    model: Polychrony
    code: RateCode
    seed: int
    network: Callable[[Any, Any], Any] | None = None

    def build(self, sim: Any, shown: Shown) -> list[Any]:
        """Make the inputs of these (stimulus, repeat) pairs and the network. Returns the recorded populations."""
        times = self.code.spike_times(self.model, shown, self.seed)
        inputs = sim.Population(self.model.inputs, sim.SpikeSourceArray(spike_times=times), label="inputs")
        if self.network is None:
            return list(self.model.build(sim, inputs, seed=self.seed)[:2])
        made = self.network(sim, inputs)
        populations = list(made[:2]) if isinstance(made, tuple | list) else [made]
        if not populations or not all(hasattr(population, "spike_arrays") for population in populations):
            raise ValidationError(
                "model",
                f"expected it to return the excitatory population, or that and the inhibitory; got {made!r:.80}",
            )
        for population in populations:
            population.record("spikes")
        return populations

    def present(self, backend: str, shown: Shown) -> dict[str, np.ndarray]:
        """Simulate from rest, and cut the spikes into responses: the rows that a chunk adds to the store."""
        dt = self.model.dt
        window = round(self.code.window / dt)
        whole_run = self.code.count * (self.code.presentations + self.code.held_out) * window
        options = {"target": target_for(whole_run)} if backend == "brian2" else {}
        with loading.borrowed(backend) as sim:
            sim.setup(timestep=dt, rng_seed=self.seed, **options)
            populations = self.build(sim, shown)
            # Whatever the network draws for itself depends on the presentation, and not on its place in a chunk.
            stride = 1 if sim.draws_randomly() else len(shown)
            for first in range(0, len(shown), stride):
                sim.redraw(*shown[first])
                sim.run_until(min((first + stride) * window, len(shown) * window - 1) * dt)
            recorded = [population.spike_arrays() for population in populations]

        stimulus, repeat = np.array(shown, np.uint16).T
        rows = {"stimulus": stimulus, "repeat": repeat}
        silent = (np.empty(0, np.int64), np.empty(0))
        for name, (neuron, times) in zip(POPULATIONS, [*recorded, silent], strict=False):
            presentation, tick = np.divmod(np.rint(times / dt).astype(np.int64), window)
            rows[f"{name}_neuron"], rows[f"{name}_tick"] = neuron.astype(np.uint16), tick.astype(np.uint16)
            rows[f"{name}_count"] = np.bincount(presentation, minlength=len(shown))
            if name == "excitatory":
                for key, since in (("active", 0), ("still_active", window - max(1, round(QUIET_MS / dt)))):
                    fired = np.zeros((len(shown), populations[0].size), bool)
                    fired[presentation[tick >= since], neuron[tick >= since]] = True
                    rows[key] = fired.sum(axis=1)
        return rows
