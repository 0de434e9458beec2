"""The 800-neuron trial on one core in NEST, NEURON and Brian2, and the whole default command on two."""

import tempfile

import numpy as np

from benchmarks.harness import REVERBNET, Figure, cost, report, seconds
from reverbnet import backends
from reverbnet.models import ImageSet, Liquid
from reverbnet.protocols.liquid.trials import Chunks
from tests.support.neuron_twin import LiquidTwin, cell_spikes

MODEL = Liquid()
TOLERANCE = 0.1  # ms
STEPS = ((0.4, 10.0, 200.0), (0.8, 10.0, 200.0))  # nA, from, until
# NEURON's step, and whether it reads its rates from tables; from the fastest to the slowest.
NEURON_SETTINGS = ((0.1, True), (0.05, True), (0.1, False), (0.05, False), (0.025, False), (0.0125, False))
PEER_TRIALS = 9


def spike_error(spikes: list[np.ndarray]) -> float:
    """The largest distance, in ms, from NEURON's adaptive solution under the current steps."""
    exact = [cell_spikes(step[2], steps=[step]) for step in STEPS]
    return max(abs(a - b).max() if a.size == b.size else np.inf for a, b in zip(spikes, exact, strict=True))


def nest_error() -> float:
    sim = backends.load("nest")
    sim.setup(timestep=MODEL.dt)
    cells = sim.Population(len(STEPS), sim.FourCompartmentHH())
    for index, (amplitude, start, stop) in enumerate(STEPS):
        cells[index : index + 1].inject(sim.DCSource(amplitude=amplitude, start=start, stop=stop))
    cells.record("spikes")
    sim.run(max(stop for _, _, stop in STEPS))
    cell, times = cells.spike_arrays()
    return spike_error([times[cell == index] for index in range(len(STEPS))])


def neuron_error(dt: float, tables: bool) -> float:
    return spike_error([cell_spikes(step[2], steps=[step], dt=dt, tables=tables) for step in STEPS])


def protocol_seconds(backend: str, images: np.ndarray) -> float:
    """For a trial as `run_liquid` runs it, with its share of building the network and reading the spikes."""
    Chunks(Liquid(duration=1.0), images[:1], backend, seed=0)(0)  # imports and compiles
    chunks = Chunks(MODEL, images, backend, seed=0)
    return seconds(lambda: chunks(0)) / chunks.size


def cython_seconds(images: np.ndarray) -> float:
    sim = backends.load("brian2")
    sim.setup(timestep=MODEL.dt, target="cython")
    MODEL.build(sim, images)
    sim.run(0)  # compiles
    return seconds(lambda: sim.run(MODEL.duration)) / len(images)


def neuron_seconds(twin: LiquidTwin, images: np.ndarray, dt: float, tables: bool) -> float:
    return seconds(lambda: [twin.show(image, dt=dt, tables=tables) for image in images]) / len(images)


def trial_figures() -> list[Figure]:
    images = np.random.default_rng(0).permutation(ImageSet.distorted().pixels)
    error, nest = nest_error(), protocol_seconds("nest", images)
    on_numpy, on_cython = protocol_seconds("brian2", images), cython_seconds(images[:PEER_TRIALS])
    dt, tables = next(setting for setting in NEURON_SETTINGS if neuron_error(*setting) <= TOLERANCE)
    twin = LiquidTwin(MODEL)
    accurate = neuron_seconds(twin, images[:PEER_TRIALS], dt, tables)
    rough = neuron_seconds(twin, images[:PEER_TRIALS], *NEURON_SETTINGS[0])
    return [
        Figure("Liquid: a trial in NEST, on one core", 1000 * nest, "ms"),
        Figure("Liquid: NEST's largest spike-time error", error, "ms", at_most=TOLERANCE),
        Figure(f"Liquid: speed over NEURON at that accuracy (dt {dt:g} ms)", accurate / nest, at_least=2),
        Figure("Liquid: speed over NEURON at dt 0.1 ms with tables, which is less accurate", rough / nest),
        Figure("Liquid: speed over Brian2, NumPy target", on_numpy / nest, at_least=2),
        Figure("Liquid: speed over Brian2, Cython target", on_cython / nest, at_least=2),
    ]


def measure() -> list[Figure]:
    figures = trial_figures()
    with tempfile.TemporaryDirectory() as folder:
        command = cost(*REVERBNET, "lsm", "--json", "--out", folder, cores=2)
    return [
        *figures,
        Figure("reverbnet lsm on two cores", command.seconds, "s", at_most=300),
        Figure("reverbnet lsm, peak memory", command.gigabytes, "GB", at_most=2),
    ]


if __name__ == "__main__":
    report(measure())
