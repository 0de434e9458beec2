"""The claims of Kamiński and Wójcik."""

from functools import partial

from reverbnet.analysis.liquid.entropy import PAPER_LIMIT, TOLERATED_CHANGE
from reverbnet.models.liquid.network import Liquid
from reverbnet.reproduction.claims import Claim, Known, Measured, restated
from reverbnet.reproduction.evidence import Evidence
from reverbnet.reproduction.rules import FEW, MOST, bounded, ends, exactly, extent, words

EXPERIMENT = "patterns"

_FIRST_FEW_MS = 10
_OURS = "The paper gives no weights, and ours may be the cause."


def _accuracy(evidence: Evidence, training: str, kind: str | None = None, source: str = "spikes") -> float | None:
    """Of the paper's network, in per cent. A silent readout layer has none."""
    for row in evidence[EXPERIMENT]["readouts"]:
        if (row["source"], row["readout"], row["training"]) == (source, "rprop", training):
            return 100 * (row["by_kind"][kind] if kind else row["accuracy"])
    return None


def _unseen(kind: str, evidence: Evidence) -> Measured:
    return Measured(_accuracy(evidence, "clean", kind), f"of {evidence[EXPERIMENT]['held_out'][kind]:,} images")


def _why_some_are_missed(kind: str, evidence: Evidence) -> str:
    taught, bare = _accuracy(evidence, "all", kind), _accuracy(evidence, "clean", kind, "pixels")
    moved = "A shift can move a line to patches of the retina that feed other columns. " * (kind == "shifted")
    return (
        f"The paper shows two examples, and does not say how many it tried or how far they were distorted. {moved}"
        f"Trained on distorted images as well, the network recognises {taught:.1f} % of these. "
        f"Trained on the bare pixels of the nine patterns, without the liquid, it recognises {bare:.1f} %."
    )


def _effective(evidence: Evidence) -> Measured:
    facts = evidence[EXPERIMENT]
    detail = facts["silence"] or f"of {facts['test_images']:,} images; chance is {100 * facts['chance']:.1f} %"
    return Measured(_accuracy(evidence, "all"), detail)


def _why_less_effective(evidence: Evidence) -> str:
    bare = _accuracy(evidence, "all", source="pixels")
    return f"From the bare pixels, the same network recognises {bare:.1f} %. {_OURS}"


def _different_counts(evidence: Evidence) -> Measured:
    counts = evidence[EXPERIMENT]["pattern_spikes"]
    return Measured(len(set(counts)), f"{words(counts)} spikes")


def _different_curves(evidence: Evidence) -> Measured:
    gap = evidence[EXPERIMENT]["entropy_curves"]["smallest_gap_nats"]
    return Measured(gap > 0, f"the closest two are up to {gap:.2f} nats apart")


def _why_later(evidence: Evidence) -> str | Known:
    retina = ends(evidence[EXPERIMENT]["first_spikes_ms"]["retina"])
    text = (
        f"It rises with the readout layer's first spike. The retina itself first fires at {extent(retina)} ms, under "
        "the input of the authors' later scripts, and the spikes must then cross the liquid."
    )
    return Known(text) if retina and retina[0] > _FIRST_FEW_MS else text


def _entropy_accuracy(evidence: Evidence) -> Measured:
    facts = evidence[EXPERIMENT]
    if (accuracy := facts["entropy_curves"]["accuracy"]) is None:
        return Measured(None, facts["silence"])
    return Measured(100 * accuracy, f"by a ridge classifier; chance is {100 * facts['chance']:.1f} %")


def _bin_change(evidence: Evidence) -> float | None:
    change = evidence[EXPERIMENT]["bin_dependence"]["largest_change"]
    return change and 100 * change


def _why_bins_matter(evidence: Evidence) -> str:
    known = (
        "Wider bins lower this entropy whenever they join spikes of different times, so it holds still only for spikes "
        "that coincide or lie far apart."
    )
    if (correlation := evidence[EXPERIMENT]["bin_dependence"]["rank_correlation"]) is None:
        return known
    return f"{known} The patterns' ranks at the finest and the widest of these bins correlate at {correlation:.2f}."


CLAIMS = (
    Claim(
        "neurons",
        "§2",
        "Neurons of the retina, the liquid and the readout layer",
        exactly([100, 600, 100]),
        lambda _: list(Liquid().sizes.values()),
        standing=restated("The sizes are settings."),
    ),
    *(
        Claim(
            f"{kind}.recognised",
            "§2, Figure 5",
            f"Unseen {kind} patterns recognised, after training on the nine clean ones",
            bounded("all cases", least=100, unit="%"),
            partial(_unseen, kind),
            partial(_why_some_are_missed, kind),
        )
        for kind in ("shifted", "imperfect")
    ),
    Claim(
        "distorted.recognised",
        "§2, §3",
        "Unseen distorted patterns recognised, after training on other distortions too",
        bounded("effective", least=100 - FEW, unit="%"),
        _effective,
        _why_less_effective,
        restated("“Effective” names no figure. The bound, the distortions and the training on them are ours."),
    ),
    Claim(
        "spike_counts",
        "§2",
        "Different counts of readout spikes among the nine patterns",
        exactly(9),
        _different_counts,
        f"Nine small counts can coincide by chance. {_OURS}",
    ),
    Claim(
        "entropy.differs",
        "§2, Figure 6",
        "Each pattern has its own curve of entropy",
        exactly(True),
        _different_curves,
        standing=restated("Any gap above 0 passes."),
    ),
    Claim(
        "entropy.onset",
        "§2, Figure 6",
        "Time at which the global entropy of a pattern starts to rise",
        bounded("the first few ms", most=_FIRST_FEW_MS, unit="ms"),
        lambda evidence: ends(evidence[EXPERIMENT]["first_spikes_ms"]["readout"]),
        _why_later,
    ),
    Claim(
        "entropy.recognised",
        "§2",
        "Unseen distorted patterns recognised from the curve of entropy alone",
        bounded("satisfying, in principle", least=MOST, unit="%"),
        _entropy_accuracy,
        "The paper gives no accuracy. The curve holds when the readout layer fires, and not which of its neurons do.",
        restated("“Satisfying” names no figure, and the bound is ours."),
    ),
    Claim(
        "entropy.bins",
        "Footnote 2",
        f"Greatest change of the global entropy with the size of the bins, below {PAPER_LIMIT:g} ms",
        bounded("none", most=100 * TOLERATED_CHANGE, unit="%"),
        _bin_change,
        _why_bins_matter,
    ),
)
