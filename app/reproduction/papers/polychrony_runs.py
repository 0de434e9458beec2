"""The names of the polychrony network's steps, and reading their runs."""

from collections.abc import Iterable
from typing import Any

from reverbnet.models.polychrony import Polychrony
from reverbnet.protocols.polychrony.code import RateCode
from reverbnet.reproduction.claims import Measured, share
from reverbnet.reproduction.evidence import Evidence

START = "starting point"
FEW_STIMULI, MANY_STIMULI = "up to 30 stimuli", "up to 1,000 stimuli"
COUNTS = {FEW_STIMULI: (3, 10, 30), MANY_STIMULI: (100, 300, 1000)}
PERMUTED, WITH_INPUTS = CONTROLS = ("permuted", "permuted-with-inputs")
REPEATS = 10
NOISE_PROOF, LOUD_NOISE = "noise-proof", 50
NOISES = {None: (1, 3, 10, 30), NOISE_PROOF: (1, 3, 10, 20, 30)}  # by preset; the default has failed long before 20

Run = dict[str, Any]

_NAMES = {"rate": "stimuli of {} Hz", "nodes": "stimuli of {} nodes", "noise": "noise of {} Hz"}
OURS = "Our own values, such as the counts of synapses, may be the cause."


def varied(parameter: str, value: int) -> str:
    """The step that differs from the starting point in one value."""
    return START if value == getattr(RateCode(), parameter) else _NAMES[parameter].format(value)


def in_noise(noise: int, preset: str | None) -> str:
    return f"{preset} network, noise of {noise} Hz" if preset else varied("noise", noise)


def control(delays: str, network: int | None = None) -> str:
    return f"{delays} delays" + ("" if network is None else f", network {network + 1} of {REPEATS}")


def runs_of(evidence: Evidence, *steps: str, stimuli: int | None = None) -> list[Run]:
    return [run for step in steps for run in evidence[step]["runs"] if stimuli in (None, run["stimuli"])]


def share_of(part: str, whole: str, what: str, runs: Iterable[Run]) -> Measured:
    listed = list(runs)
    return share(sum(run[part] for run in listed), sum(run[whole] for run in listed), what)


def selective(steps: Iterable[str], stimuli: int | None, evidence: Evidence) -> Measured:
    return share_of("selective", "stimuli", "stimuli", runs_of(evidence, *steps, stimuli=stimuli))


def why_ceaseless(run: Run, preset: str | None = None) -> str:
    model = Polychrony.preset(preset) if preset else Polychrony()
    return (
        f"In noise of {run['noise']:g} Hz, {100 * run['ceaseless_share']:.0f} % of the responses do not fade. In our "
        f"wiring, the {model.i_from_input_i} inhibitory input synapses that hush an inhibitory neuron during a "
        "stimulus carry the noise too. The paper's counts of synapses are in the table that we lack."
    )


def against(evidence: Evidence, measure: str, steps: tuple[str, str]) -> list[float] | Measured:
    """Empty groups have a strength of 0, which must not pass for a lower one."""
    runs = runs_of(evidence, *steps)
    for run in runs:
        if run["found"] < run["stimuli"]:
            lasting = f", and {100 * run['ceaseless_share']:.0f} % of the responses do not fade" * bool(
                run["ceaseless"]
            )
            return Measured(None, f"{run['found']} of {run['stimuli']} stimuli have a group{lasting}")
    return [run[measure] for run in runs]
