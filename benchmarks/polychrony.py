"""The default command and the detector at 1,000 stimuli on two cores; the protocol against bare simulators on one.

`python -m benchmarks.polychrony RESULT` times the detector on that stored run of 1,000 stimuli, not on a made-up one.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.harness import REVERBNET, Figure, cost, report
from reverbnet.backends.brian2.compiling import brian2, preferences
from reverbnet.backends.brian2.targets import target_for
from reverbnet.backends.importing import import_nest
from reverbnet.models import Polychrony
from reverbnet.models.polychrony import PATHWAYS
from reverbnet.protocols import PolychronyResult, RateCode, load, run_polychrony
from reverbnet.protocols.polychrony.code import interleaved
from reverbnet.protocols.polychrony.result import KIND, POPULATIONS
from reverbnet.protocols.storage.writer import writing

MODEL, CODE = Polychrony(), RateCode()
NEURONS = MODEL.excitatory + MODEL.inhibitory
PRESENTATIONS = 60
DETECT = "import sys; from reverbnet import analysis, protocols; analysis.find_groups(protocols.load(sys.argv[1]))"

Bare = Callable[[np.ndarray, list[np.ndarray], float], int]


def multiply(result: PolychronyResult, copies: int, out: Path) -> None:
    """Store a run many times over, each copy with other names for its neurons.

    That gives responses and groups of the true sizes, without the wait for 1,000 stimuli to be simulated.
    """
    responses, generator = result.responses(~result.held_out), np.random.default_rng(0)
    with writing(out, kind=KIND, parameters=result.parameters, seed=0) as store:
        for copy in range(copies):
            store.commit(
                {
                    "stimulus": responses.stimulus + copy * result.stimuli,
                    "repeat": np.arange(len(responses)) // result.stimuli,
                    "excitatory_neuron": generator.permutation(result.size()).astype(np.uint16)[responses.neuron],
                    "excitatory_tick": responses.tick.astype(np.uint16),
                    "excitatory_count": np.diff(responses.starts),
                    "inhibitory_count": np.zeros(len(responses), int),
                }
            )
        store.finish(summary={"stimuli": copies * result.stimuli, "neurons": {"excitatory": result.size()}})


def synapses() -> np.ndarray:
    """Columns of source, target, weight and delay. The neurons are numbered first, and then the input nodes."""
    parts = ("excitatory", "inhibitory", "excitatory_inputs", "inhibitory_inputs")
    first = dict(zip(parts, np.cumsum([0, *(getattr(MODEL, part) for part in parts)]), strict=False))
    wiring = MODEL.wiring()
    rows = [np.add(wiring[name], [first[source], first[target], 0, 0]) for name, (source, target) in PATHWAYS.items()]
    return np.concatenate(rows).T.copy()


def bare_nest(columns: np.ndarray, times: list[np.ndarray], duration: float) -> int:
    """The same network and input in PyNEST alone, as one run. Returns its count of spikes."""
    nest = import_nest()
    nest.ResetKernel()
    nest.set(resolution=MODEL.dt, verbosity=nest.VerbosityLevel.QUIET)
    cell = {"E_L": 0.0, "V_m": 0.0, "V_reset": 0.0, "V_th": 1.0, "tau_m": MODEL.tau_m, "t_ref": MODEL.refractory}
    neurons = nest.Create("iaf_psc_delta", NEURONS, cell)
    nest.Create("spike_train_injector", MODEL.inputs).set([{"spike_times": (t + MODEL.dt).tolist()} for t in times])
    pre, post, weight, delay = columns
    nest.Connect(pre.astype(int) + 1, post.astype(int) + 1, "one_to_one", {"weight": weight, "delay": delay})
    recorder = nest.Create("spike_recorder")
    nest.Connect(neurons, recorder)
    nest.Simulate(duration)
    return len(recorder.get("events")["times"])


def bare_brian2(columns: np.ndarray, times: list[np.ndarray], duration: float) -> int:
    """The same in Brian2 alone, on the code target that the protocol takes for a run of this length."""
    ms, clock = brian2.ms, brian2.Clock(MODEL.dt * brian2.ms, name="ticks")
    neurons = brian2.NeuronGroup(
        NEURONS,
        f"dv/dt = -v / ({MODEL.tau_m} * ms) : 1 (unless refractory)",
        threshold="v >= 1",
        reset="v = 0",
        refractory=(MODEL.refractory + MODEL.dt) * ms,
        method="exact",
        clock=clock,
        name="neurons",
    )
    nodes = np.repeat(np.arange(MODEL.inputs), list(map(len, times)))
    inputs = brian2.SpikeGeneratorGroup(MODEL.inputs, nodes, np.concatenate(times) * ms, clock=clock, name="inputs")
    monitor = brian2.SpikeMonitor(neurons, name="spikes")
    network = brian2.Network(neurons, inputs, monitor)
    # Input must arrive before the threshold is tested, as it does in NEST; a spike then leaves one tick later.
    network.schedule = ["start", "groups", "synapses", "thresholds", "resets", "end"]
    with preferences(target_for(round(duration / MODEL.dt))):
        for source, first in ((neurons, 0), (inputs, NEURONS)):
            pre, post, weight, delay = columns[:, (first <= columns[0]) & (columns[0] < first + len(source))]
            pathway = brian2.Synapses(source, neurons, "w : 1", on_pre="v += w", clock=clock, name=f"of_{source.name}")
            pathway.connect(i=pre.astype(int) - first, j=post.astype(int))
            pathway.w, pathway.delay = weight, (delay - MODEL.dt) * ms
            network.add(pathway)
        network.run(duration * ms, namespace={})
    return int(monitor.num_spikes)


def simulation_figures(backend: str, simulator: str, bare: Bare) -> list[Figure]:
    def ours(presentations: int) -> tuple[float, int]:
        start = time.perf_counter()
        result = run_polychrony(MODEL, RateCode(presentations=presentations, held_out=0), backend=backend, workers=1)
        elapsed = time.perf_counter() - start
        return elapsed, sum(len(result.responses(~result.held_out, name).tick) for name in POPULATIONS)

    def theirs(presentations: int) -> tuple[float, int]:
        shown = interleaved(range(CODE.count), range(presentations), seed=0)
        given = synapses(), CODE.spike_times(MODEL, shown), len(shown) * CODE.window
        start = time.perf_counter()
        spikes = bare(*given)
        return time.perf_counter() - start, spikes

    ours(1), theirs(1)  # imports
    (half, _), (whole, our_spikes) = ours(PRESENTATIONS // 2), ours(PRESENTATIONS)
    peer, their_spikes = theirs(PRESENTATIONS)
    # Not quite equal, since each of our chunks starts from rest.
    if abs(their_spikes / our_spikes - 1) > 0.005:
        raise RuntimeError(f"bare {simulator} is no peer: it fired {their_spikes:,} spikes against our {our_spikes:,}")
    return [
        Figure(f"One presentation on {simulator}, stored", 1000 * whole / PRESENTATIONS / CODE.count, "ms"),
        Figure(f"Protocol / bare {simulator}", whole / peer, at_most=1.5),
        Figure(f"Cost of a presentation on {simulator} when there are twice as many", whole / half / 2, at_most=1.2),
    ]


def measure(stored: str | None = None) -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        start, large = Path(folder, "start"), Path(folder, "large")
        command = cost(*REVERBNET, "polychrony", "--out", start, cores=2)
        if stored is None:
            multiply(load(start), 100, large)
        detector = cost(sys.executable, "-c", DETECT, stored or large, cores=2)
    return [
        Figure("reverbnet polychrony", command.seconds, "s", at_most=120),
        Figure("reverbnet polychrony, memory", command.gigabytes, "GB"),
        Figure("Finding and scoring 1,000 groups in 100,000 responses", detector.seconds, "s", at_most=300),
        Figure("Finding and scoring 1,000 groups, memory", detector.gigabytes, "GB", at_most=4),
        *simulation_figures("nest", "NEST", bare_nest),
        *simulation_figures("brian2", "Brian2", bare_brian2),
    ]


if __name__ == "__main__":
    report(measure(*sys.argv[1:]))
