"""The liquid state machine's experiment, figures and tables."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from reverbnet.liquid.experiment import liquid_experiment
from reverbnet.models.liquid.image_set import VERSIONS
from reverbnet.models.liquid.network import Liquid
from reverbnet.reproducing import agreement
from reverbnet.reproducing.evidence import Evidence
from reverbnet.reproducing.exhibits import Picture, Table
from reverbnet.reproducing.papers.lsm_claims import CLAIMS, EXPERIMENT
from reverbnet.reproducing.papers.paper import Paper
from reverbnet.reproducing.steps import Facts, Settings, Step

_SECONDS = {"nest": 55, "brian2": 120}


def plan(settings: Settings) -> list[Step]:
    """The default already shows more images than the paper, so there is one size."""
    model, backend = Liquid(), settings.simulator
    experiment = Step(
        name=EXPERIMENT,
        backend=backend,
        folder=settings.folder("lsm", EXPERIMENT, asdict(model), VERSIONS, backend),
        run=lambda folder: _recognise(model, settings, folder),
        seconds=_SECONDS[backend],
        commands=(f"reverbnet lsm --versions {VERSIONS} --backend {backend} --seed {settings.seed}",),
    )
    return [experiment, *agreement.spike_steps("lsm", model, "lsm", settings, seconds=6)]


def _recognise(model: Liquid, settings: Settings, folder: Path) -> Facts:
    assessment = liquid_experiment(model, versions=VERSIONS, **settings.running(settings.simulator, folder))
    result, images = assessment.result, assessment.result.images
    responses = [result.spikes(trial, "readout")[1] for trial in images.examples]
    return assessment.summary() | {
        "held_out": Counter(images.kinds[images.is_test].tolist()),
        "pattern_spikes": list(map(len, responses)),
        "first_spikes_ms": [round(float(times.min()), 9) if len(times) else None for times in responses],
    }


def _information_rows(evidence: Evidence) -> Iterator[list[Any]]:
    for response, estimate in evidence[EXPERIMENT]["information"].items():
        yield [response.capitalize(), f"{estimate['bits']:.2f}", f"{estimate['most']:.2f}"]


PAPER = Paper(
    system="lsm",
    title="Liquid state machine",
    citation="Kamiński and Wójcik, Liquid state machine built of Hodgkin-Huxley neurons: pattern recognition and "
    "informational entropy",
    method="Eight hundred Hodgkin-Huxley neurons of four compartments form a retina, a liquid and a readout layer. An "
    "artificial network learns to redraw, from the readout's spikes, the pattern that the retina saw for 50 ms. The "
    "cell's values, the sizes and the training are settings taken from the paper. The text that we had lacks its "
    "figures and most of the wiring, so the patterns and the structure of a column follow the authors' later scripts, "
    "and the weights and the distortions are ours. Its remark that the artificial network does the work of 25 columns "
    "names no measure, and is not judged.",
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
        Picture("Beyond the paper", "What that network makes of all unseen images.", EXPERIMENT, "confusion"),
        Picture(
            "Beyond the paper", "Does the liquid help? Each readout on spikes and on pixels.", EXPERIMENT, "accuracy"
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
