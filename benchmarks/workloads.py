"""Six common PyNN workloads. `python -m benchmarks.workloads MODULE NAME [SIZE] [LENGTH]` prints one's cost as JSON.

MODULE is pyNN.nest, pyNN.brian2, reverbnet.nest or reverbnet.brian2. SIZE multiplies the cells, each of which keeps
its number of inputs, and LENGTH the simulated time.
"""

import importlib
import json
import resource
import sys
import warnings
from collections.abc import Callable
from time import perf_counter, process_time
from typing import Any, NamedTuple

from pyNN.random import NumpyRNG, RandomDistribution

from reverbnet import backends


class Workload(NamedTuple):
    """`build` returns the cells to record, and what drives them if `run` needs that."""

    build: Callable[[Any, int, NumpyRNG], tuple[list[Any], Any]]
    run: Callable[[Any, Any, int], None]
    min_delay: float = 0.1


def _balance(sim: Any, cells: list[Any], p: float, weights: tuple[float, float], rng: NumpyRNG) -> None:
    for pre, weight, receptor in zip(cells, weights, ("excitatory", "inhibitory"), strict=True):
        for post in cells:
            synapse = sim.StaticSynapse(weight=weight, delay=sim.get_min_delay())
            sim.Projection(pre, post, sim.FixedProbabilityConnector(p, rng=rng), synapse, receptor_type=receptor)


def _vogels_abbott(sim: Any, size: int, rng: NumpyRNG, conductances: bool) -> tuple[list[Any], None]:
    membrane = {"cm": 0.2, "tau_m": 20.0, "v_reset": -60.0, "v_thresh": -50.0, "tau_refrac": 5.0}
    membrane |= {"tau_syn_E": 5.0, "tau_syn_I": 10.0}
    if conductances:
        cell, weights, highest = sim.IF_cond_exp(v_rest=-60.0, e_rev_I=-80.0, **membrane), (0.004, 0.051), -49.0
    else:
        cell, weights, highest = sim.IF_curr_exp(v_rest=-49.0, **membrane), (0.0162, -0.09), -50.0
    cells = [sim.Population(count * size, cell) for count in (3200, 800)]
    for population in cells:
        population.initialize(v=rng.uniform(-60.0, highest, population.size))
    _balance(sim, cells, 0.02 / size, weights, rng)
    return cells, None


def _brunel(sim: Any, size: int, rng: NumpyRNG) -> tuple[list[Any], None]:
    membrane = {"cm": 0.25, "v_rest": 0.0, "v_reset": 10.0, "v_thresh": 20.0, "tau_refrac": 2.0}
    cell = sim.IF_curr_exp(tau_syn_E=0.5, tau_syn_I=0.5, **membrane)
    cells = [sim.Population(count * size, cell, initial_values={"v": 0.0}) for count in (2000, 500)]
    _balance(sim, cells, 0.1 / size, (0.1, -0.6), rng)
    for population in cells:
        background = sim.Population(population.size, sim.SpikeSourcePoisson(rate=8000.0))
        sim.Projection(background, population, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.1, delay=1.5))
    return cells, None


def _noisy(sim: Any, size: int, rng: NumpyRNG) -> tuple[list[Any], None]:
    cells = sim.Population(300 * size, sim.IF_curr_exp())
    for k in range(cells.size):
        cells[k : k + 1].inject(sim.NoisyCurrentSource(mean=0.8, stdev=1.0, dt=0.1))
    return [cells], None


def _feedforward(sim: Any, size: int, rng: NumpyRNG) -> tuple[list[Any], Any]:
    inputs = sim.Population(200, sim.SpikeSourcePoisson(rate=20.0))
    cells = sim.Population(1000 * size, sim.IF_curr_exp())
    synapse = sim.StaticSynapse(weight=RandomDistribution("uniform", (0.0, 0.1), rng=rng), delay=1.0)
    sim.Projection(inputs, cells, sim.AllToAllConnector(), synapse)
    return [cells], inputs


def _at_once(sim: Any, inputs: Any, length: int) -> None:
    sim.run(1000.0 * length)


def _in_steps(sim: Any, inputs: Any, length: int) -> None:
    for step in range(500 * length):
        inputs.set(rate=20.0 + step % 2)
        sim.run(1.0)


def _in_trials(sim: Any, inputs: Any, length: int) -> None:
    sim.run(50.0)
    for _ in range(30 * length - 1):
        sim.reset()
        sim.run(50.0)


WORKLOADS = {
    "cuba": Workload(lambda *given: _vogels_abbott(*given, conductances=False), _at_once, 0.2),
    "coba": Workload(lambda *given: _vogels_abbott(*given, conductances=True), _at_once, 0.2),
    "brunel": Workload(_brunel, _at_once, 1.5),
    "steps": Workload(_feedforward, _in_steps),
    "resets": Workload(_feedforward, _in_trials),
    "noise": Workload(_noisy, _at_once),
}
# Stock NEST cannot reset(): it runs on for t_flush instead. The least that empties the delays costs it least.
_OPTIONS = {"pyNN.nest": {"spike_precision": "on_grid", "t_flush": 2.0}}


def measure(module: str, name: str, size: int = 1, length: int = 1) -> dict[str, float]:
    """Seconds by phase, peak memory and spikes. The simulator is imported before the clock starts."""
    warnings.simplefilter("ignore")
    package, backend = module.split(".")
    simulator = importlib.import_module(backend)
    if backend == "brian2":
        simulator.prefs.codegen.target = "numpy"
    sim = backends.load(backend) if package == "reverbnet" else importlib.import_module(module)
    workload = WORKLOADS[name]
    began = perf_counter()
    sim.setup(timestep=0.1, min_delay=workload.min_delay, max_delay=2.0, **_OPTIONS.get(module, {}))
    cells, inputs = workload.build(sim, size, NumpyRNG(7))
    for population in cells:
        population.record("spikes")
    built, cpu = perf_counter(), process_time()
    workload.run(sim, inputs, length)
    ran, cpu = perf_counter(), process_time() - cpu
    spikes = sum(train.size for population in cells for train in population.get_data().segments[-1].spiketrains)
    read = perf_counter()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    seconds = {"build": built - began, "run": ran - built, "run_cpu": cpu, "read": read - ran, "total": read - began}
    return {phase: round(value, 3) for phase, value in seconds.items()} | {"MB": peak // 1024, "spikes": spikes}


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1], sys.argv[2], *map(int, sys.argv[3:]))))
