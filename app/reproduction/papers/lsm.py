"""The liquid state machine's experiment, figures and tables."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from reverbnet.liquid.experiment import liquid_experiment
from reverbnet.models.liquid.image_set import VERSIONS
from reverbnet.models.liquid.network import Liquid
from reverbnet.reproduction import agreement
from reverbnet.reproduction.evidence import Evidence
from reverbnet.reproduction.exhibits import Picture, Table
from reverbnet.reproduction.papers.lsm_claims import CLAIMS, EXPERIMENT
from reverbnet.reproduction.papers.paper import Paper
from reverbnet.reproduction.steps import Facts, Settings, Step

BRIAN2_VERSIONS = 100  # at the default size, since a trial takes several times as long there
_SECONDS_PER_VERSION = {"nest": 0.12, "brian2": 0.75}  # of all nine patterns, on two cores
_ANALYSIS_SECONDS = 18


def plan(settings: Settings) -> list[Step]:
    """Either size shows far more images than the paper."""
    model, backend = Liquid(), settings.simulator
    versions = VERSIONS if settings.full or backend == "nest" else BRIAN2_VERSIONS
    experiment = Step(
        name=EXPERIMENT,
        backend=backend,
        folder=settings.folder("lsm", EXPERIMENT, asdict(model), versions, backend),
        run=lambda folder: _recognise(model, versions, settings, folder),
        seconds=_ANALYSIS_SECONDS + versions * _SECONDS_PER_VERSION[backend],
        commands=(f"reverbnet lsm --versions {versions} --backend {backend} --seed {settings.seed}",),
    )
    return [experiment, *agreement.spike_steps("lsm", model, "lsm", settings, seconds=6)]


def _recognise(model: Liquid, versions: int, settings: Settings, folder: Path) -> Facts:
    assessment = liquid_experiment(model, versions=versions, **settings.running(settings.simulator, folder))
    result, images = assessment.result, assessment.result.images
    times = {layer: [result.spikes(trial, layer)[1] for trial in images.examples] for layer in ("retina", "readout")}
    return assessment.summary() | {
        "held_out": Counter(images.kinds[images.is_test].tolist()),
        "shuffled_label_chance": assessment.scores and assessment.scores.shuffled_label_chance,
        "pattern_spikes": list(map(len, times["readout"])),
        "first_spikes_ms": {
            layer: [round(float(one.min()), 9) if len(one) else None for one in times[layer]] for layer in times
        },
    }


def _information_rows(evidence: Evidence) -> Iterator[list[Any]]:
    for response, estimate in evidence[EXPERIMENT]["information"].items():
        yield [response.capitalize(), f"{estimate['bits']:.2f}", f"{estimate['most']:.2f}"]


def _control_rows(evidence: Evidence) -> Iterator[list[Any]]:
    for name, key in (
        ("Trained on the true labels", "accuracy"),
        ("Trained on shuffled labels", "shuffled_label_accuracy"),
        ("Chance for this readout", "shuffled_label_chance"),
        ("Chance for a blind guess", "chance"),
    ):
        if (share := evidence[EXPERIMENT].get(key)) is not None:
            yield [name, f"{100 * share:.1f}"]


PAPER = Paper(
    system="lsm",
    title="Liquid state machine",
    citation="Kamiński and Wójcik, Liquid state machine built of Hodgkin-Huxley neurons: pattern recognition and "
    "informational entropy",
    subject="Eight hundred Hodgkin-Huxley neurons form a retina, a liquid and a readout layer. The retina sees one of "
    "nine patterns for 50 ms, and an artificial network learns to redraw it from the readout layer's spikes.",
    method="The cell's values, the sizes and the training are settings taken from the paper. The text that we had "
    "lacks its figures and most of the wiring, so the patterns and the structure of a column follow the authors' "
    "later scripts, and the weights and the distortions are ours. Its remark that the artificial network does the "
    "work of 25 columns names no measure, and is not judged.",
    plan=plan,
    claims=CLAIMS,
    exhibits=(
        Picture("Figure 3", "The nine patterns, and one distortion of each kind.", EXPERIMENT, "patterns"),
        Picture(
            "Figure 5",
            "Unseen images, and what the network redraws once trained on distortions, with weight decay.",
            EXPERIMENT,
            "redrawn",
        ),
        Picture("Figure 6", "The readout layer's entropy for each clean pattern.", EXPERIMENT, "entropy", wide=True),
        Picture("Footnote 2", "The global entropy against the size of the bins.", EXPERIMENT, "bins"),
        Picture(
            "Beyond the paper",
            "What the network with weight decay makes of all unseen images.",
            EXPERIMENT,
            "confusion",
        ),
        Picture(
            "Beyond the paper",
            "Does the liquid help? Each readout on spikes and on pixels.",
            EXPERIMENT,
            "accuracy",
            wide=True,
        ),
        Table(
            "Control",
            "Shuffled labels beat a blind guess, and nothing leaks. A readout that has learnt nothing favours the thin "
            "patterns, the more so in trials with few spikes, which those patterns evoke. Its chance is what its "
            "answers score when dealt out anew among trials with about as many spikes.",
            ("Readout with weight decay", "Unseen images recognised (%)"),
            _control_rows,
            wide=False,
        ),
        Table(
            "Beyond the paper",
            "The mutual information between the pattern and the response, which the paper proposes to measure next.",
            ("Response", "Information (bits)", "At most (bits)"),
            _information_rows,
            wide=False,
        ),
    ),
)
