"""The default command and the detector at 1,000 stimuli on two cores; the protocol against bare NEST on one."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import REVERBNET, Figure, cost, report, seconds
from reverbnet.backends.importing import import_nest
from reverbnet.models import Polychrony
from reverbnet.models.polychrony import PATHWAYS
from reverbnet.protocols import PolychronyResult, RateCode, load, run_polychrony
from reverbnet.protocols.polychrony.code import interleaved
from reverbnet.protocols.polychrony.result import KIND
from reverbnet.protocols.storage.writer import writing

MODEL = Polychrony()
DETECT = "import sys; from reverbnet import analysis, protocols; analysis.find_groups(protocols.load(sys.argv[1]))"


def multiply(result: PolychronyResult, copies: int, out: Path) -> None:
    """Store a run many times over, each copy with other names for its neurons.

    That gives responses and groups of the true sizes, without the half hour that simulating 1,000 stimuli takes.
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


def bare_nest(wiring: dict[str, np.ndarray], times: list[np.ndarray], duration: float) -> int:
    """The same network and input in PyNEST alone, as one run. Returns its count of spikes."""
    nest = import_nest()
    nest.ResetKernel()
    nest.set(resolution=MODEL.dt, verbosity=nest.VerbosityLevel.QUIET)
    cell = {"E_L": 0.0, "V_m": 0.0, "V_reset": 0.0, "V_th": 1.0, "tau_m": MODEL.tau_m, "t_ref": MODEL.refractory}
    neurons = nest.Create("iaf_psc_delta", MODEL.excitatory + MODEL.inhibitory, cell)
    nest.Create("spike_train_injector", MODEL.inputs).set([{"spike_times": (t + MODEL.dt).tolist()} for t in times])
    parts = ("excitatory", "inhibitory", "excitatory_inputs", "inhibitory_inputs")
    first = dict(zip(parts, np.cumsum([1, *(getattr(MODEL, part) for part in parts)]), strict=False))
    for name, (source, target) in PATHWAYS.items():
        if len(wiring[name]):
            pre, post, weight, delay = wiring[name].T.copy()
            ends = pre.astype(int) + first[source], post.astype(int) + first[target]
            nest.Connect(*ends, "one_to_one", {"weight": weight, "delay": delay})
    recorder = nest.Create("spike_recorder")
    nest.Connect(neurons, recorder)
    nest.Simulate(duration)
    return len(recorder.get("events")["times"])


def simulation_figures(presentations: int) -> list[Figure]:
    def protocol(count: int) -> float:
        return seconds(partial(run_polychrony, MODEL, RateCode(presentations=count, held_out=0), workers=1))

    code = RateCode()
    shown = interleaved(range(code.count), range(2 * presentations), seed=0)
    protocol(1)  # imports
    short, long = protocol(presentations), protocol(2 * presentations)
    bare = seconds(partial(bare_nest, MODEL.wiring(), code.spike_times(MODEL, shown), len(shown) * code.window))
    return [
        Figure("One presentation on NEST, stored", 1000 * long / len(shown), "ms"),
        Figure("Protocol / bare NEST", long / bare, at_most=1.5),
        Figure("Cost of a presentation when there are twice as many", long / short / 2, at_most=1.2),
    ]


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        start, large = Path(folder, "start"), Path(folder, "large")
        command = cost(*REVERBNET, "polychrony", "--out", start, cores=2)
        multiply(load(start), 100, large)
        detector = cost(sys.executable, "-c", DETECT, large, cores=2)
    return [
        Figure("reverbnet polychrony", command.seconds, "s", at_most=120),
        Figure("reverbnet polychrony, memory", command.gigabytes, "GB"),
        Figure("Finding and scoring 1,000 groups in 100,000 responses", detector.seconds, "s", at_most=300),
        Figure("Finding and scoring 1,000 groups, memory", detector.gigabytes, "GB", at_most=4),
        *simulation_figures(presentations=20),
    ]


if __name__ == "__main__":
    report(measure())
