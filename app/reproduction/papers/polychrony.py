"""The polychrony network's experiments, figures and tables."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from reverbnet.analysis import plotting
from reverbnet.analysis.polychrony.plots import plot_quality
from reverbnet.models.polychrony import Polychrony
from reverbnet.polychrony.experiments import PolychronyExperiment, polychrony_experiment
from reverbnet.protocols.polychrony.code import RateCode
from reverbnet.reproduction import agreement
from reverbnet.reproduction.evidence import Evidence
from reverbnet.reproduction.exhibits import Chart, Picture, Table
from reverbnet.reproduction.papers.paper import Paper
from reverbnet.reproduction.papers.polychrony_claims import CLAIMS
from reverbnet.reproduction.papers.polychrony_runs import (
    CONTROLS,
    COUNTS,
    FEW_STIMULI,
    LOUD_NOISE,
    MANY_STIMULI,
    NOISES,
    PERMUTED,
    REPEATS,
    START,
    Run,
    control,
    in_noise,
    varied,
)
from reverbnet.reproduction.steps import Facts, Settings, Step

_INTENSITIES = (("rate", 100), ("nodes", 30), ("nodes", 300))
_QUALITY = ("selective_share", "mean_size", "mean_strength", "mean_dependence")
_PACE = {"nest": 95, "brian2": 75}  # presentations in a second on two cores, roughly
_STARTING_SECONDS = 4


def plan(settings: Settings) -> list[Step]:
    step = partial(_step, settings)
    steps = [
        step(START, "start"),
        step(FEW_STIMULI, "stimuli", COUNTS[FEW_STIMULI]),
        *(step(varied(parameter, value), parameter, [value]) for parameter, value in _INTENSITIES),
        *(
            step(name, "noise", [noise], preset=preset)
            for preset, noises in NOISES.items()
            # The preset in the least noise says little, and activity is ceaseless well before the loudest.
            for noise in ((*noises, LOUD_NOISE) if settings.full else noises[bool(preset) :])
            if (name := in_noise(noise, preset)) != START
        ),
        *(step(control(delays), "stimuli", [3, 10], delays) for delays in (CONTROLS if settings.full else [PERMUTED])),
        *agreement.spike_steps("polychrony", Polychrony(), "polychrony", settings, seconds=6),
    ]
    if settings.full:
        steps.append(step(MANY_STIMULI, "stimuli", COUNTS[MANY_STIMULI]))
        steps += [
            step(control(delays, network), "stimuli", COUNTS[FEW_STIMULI], delays, network)
            for delays in CONTROLS
            for network in range(REPEATS)
        ]
    return steps


def _step(
    settings: Settings,
    name: str,
    experiment: str,
    values: Sequence[int] | None = None,
    delays: str = "sphere",
    network: int = 0,
    preset: str | None = None,
) -> Step:
    model = Polychrony.preset(preset, delays=delays) if preset else Polychrony(delays=delays)
    code, backend, seed = RateCode(), settings.simulator, settings.seed + network

    def run(folder: Path) -> Facts:
        running: dict[str, Any] = settings.running(backend, folder) | {"seed": seed}
        return _facts(
            polychrony_experiment(experiment, model, code, values=values, preset=preset or "default", **running)
        )

    options = [f"--values {','.join(map(str, values))}"] if values else []
    options += [f"--preset {preset}"] if preset else []
    options += [f"--set delays={delays}"] if delays in CONTROLS else []
    stimuli = max(values) if values and experiment == "stimuli" else code.count
    return Step(
        name=name,
        backend=backend,
        folder=settings.folder("polychrony", name, asdict(model), asdict(code), values, backend),
        run=run,
        seconds=_STARTING_SECONDS + stimuli * (code.presentations + code.held_out) / _PACE[backend],
        commands=(" ".join(["reverbnet polychrony", experiment, *options, f"--backend {backend} --seed {seed}"]),),
    )


def _facts(experiment: PolychronyExperiment) -> Facts:
    rates = experiment.assessments[0].result.rates()
    return {
        "runs": [
            run | {"found": sum(group.size > 0 for group in assessment.groups)}
            for run, assessment in zip(experiment.runs, experiment.assessments, strict=True)
        ],
        "timing": experiment.timing,
        "inhibitory_peak_hz": rates.inhibitory.max(),
        "inhibitory_peak_ms": rates.times[rates.inhibitory.argmax()],
    }


def _found(evidence: Evidence, *steps: str) -> list[Run]:
    return [run for step in steps if step in evidence for run in evidence[step]["runs"]]


def _quality(parameter: str, steps: Sequence[str], evidence: Evidence) -> Figure | None:
    if not (runs := _found(evidence, *steps)):
        return None
    figure, panels = plotting.panels(1, len(_QUALITY), (12.0, 3.7))
    for measure, ax in zip(_QUALITY, panels, strict=True):
        plot_quality(runs, parameter, measure, ax)
    first, *others = panels
    for ax in others:  # one legend, and one scale even where a measure is undefined
        ax.sharex(first)
        if legend := ax.get_legend():
            legend.remove()
    return figure


def _controls(evidence: Evidence) -> Figure | None:
    repeated = [control(delays, network) for delays in CONTROLS for network in range(REPEATS)]
    steps = repeated if _found(evidence, *repeated) else list(map(control, CONTROLS))
    return _quality("stimuli", [FEW_STIMULI, *steps], evidence) if _found(evidence, *steps) else None


def _intensity_rows(evidence: Evidence) -> Iterator[list[Any]]:
    for run in _found(evidence, START, *(varied(*intensity) for intensity in _INTENSITIES)):
        yield [
            run["nodes"],
            run["rate"],
            100 * run["missing_share"],
            f"{run['selective']} of {run['stimuli']}",
            run["mean_size"],
            f"{100 * run['mean_strength']:.1f}",
            run["mean_dependence"],
            100 * run["held_out_accuracy"],
        ]


def _noise_rows(evidence: Evidence) -> Iterator[list[Any]]:
    for preset, noises in NOISES.items():
        for run in _found(evidence, *(in_noise(noise, preset) for noise in noises)):
            yield [
                f"{preset or 'default'}, calibrated",
                run["noise"],
                100 * run["ceaseless_share"],
                f"{run['selective']} of {run['stimuli']}",
                run["mean_size"],
                f"{100 * run['mean_strength']:.1f}",
                100 * run["held_out_accuracy"],
            ]


PAPER = Paper(
    system="polychrony",
    title="Polychrony",
    citation="Kiselev 2014, Homogenous chaotic network serving as a rate/population code to temporal code converter, "
    "Comput. Intell. Neurosci. 476580",
    subject="A thousand leaky integrate-and-fire neurons, wired at random, see each rate-coded stimulus 100 times. "
    "Its group is the set of spikes that recur with the same timing. The group is selective if no other stimulus ever "
    "evokes as much of it; its strength is the least share that its own stimulus evokes.",
    method="The sizes, the excitatory weights, the delays, the leak and the stimuli are settings taken from the "
    "paper. The text that we had lacks its formulas, figures and tables, so the detector is rebuilt from its prose, "
    "and most counts of synapses, the inhibitory weight, the refractory period and the support are ours, calibrated "
    "at the starting point of 10 stimuli. Its 1.5 days of analysis are not judged, since they measure a computer.",
    plan=plan,
    claims=CLAIMS,
    exhibits=(
        Picture("Figure 2", "The rates of both kinds of neuron since the onset of a stimulus.", START, "rates"),
        Picture("§2", "One stimulus's group, on a fresh response.", START, "group"),
        Chart(
            "Figure 4",
            "The groups against the number of stimuli.",
            "stimuli",
            partial(_quality, "stimuli", list(COUNTS)),
            wide=True,
        ),
        Table(
            "Table 2",
            "The groups against the intensity of the stimuli. The first row is the starting point.",
            (
                *("Nodes", "Rate (Hz)", "Unanswered (%)", "Selective", "Size (spikes)", "Strength (%)"),
                *("Dependence", "Fresh presentations named (%)"),
            ),
            _intensity_rows,
        ),
        Chart(
            "Figure 5",
            "The default network's groups against the noise. Where none is found, their dependence is undefined.",
            "noise",
            partial(_quality, "noise", [varied("noise", noise) for noise in NOISES[None]]),
            wide=True,
        ),
        Table(
            "§3.3",
            "Both networks in noise, each calibrated: the default for its groups at 3 Hz, and the noise-proof one, "
            "with its own support, for this very table. The paper's is selective up to 30 Hz.",
            (
                "Network",
                "Noise (Hz)",
                "Ceaseless (%)",
                "Selective",
                "Size (spikes)",
                "Strength (%)",
                "Fresh presentations named (%)",
            ),
            _noise_rows,
        ),
        Chart(
            "Figure 6", "The groups with the sphere's delays and with permuted ones.", "controls", _controls, wide=True
        ),
        Picture(
            "Beyond the paper",
            "Is the code temporal? The groups on spikes moved at random, beside a classifier of spike counts.",
            START,
            "timing",
        ),
    ),
)
