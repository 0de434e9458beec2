"""The claims of Kiselev 2014."""

import math
from functools import partial
from itertools import pairwise
from typing import Any

from reverbnet.models.polychrony import Polychrony
from reverbnet.protocols.polychrony.code import RateCode
from reverbnet.reproduction.claims import Claim, Measured, Standing, calibrated, restated
from reverbnet.reproduction.evidence import Evidence
from reverbnet.reproduction.papers.polychrony_noise import noise_claims
from reverbnet.reproduction.papers.polychrony_runs import (
    CONTROLS,
    COUNTS,
    FEW_STIMULI,
    MANY_STIMULI,
    NOISE_PROOF,
    OURS,
    PERMUTED,
    REPEATS,
    START,
    WITH_INPUTS,
    against,
    control,
    runs_of,
    selective,
    share_of,
    varied,
    why_ceaseless,
)
from reverbnet.reproduction.rules import ABOUT, FEW, about, bounded, ends, exactly, ordered, pairs, words

_SWOLLEN = 3  # times the size of a group at the starting point
_AT_THE_START = calibrated("Our counts of synapses, weights and support were chosen to give this with 10 stimuli.")
_INHIBITION = calibrated("Our counts of synapses and the inhibitory weight were chosen for this course of inhibition.")
_COUNT_STANDINGS = {3: restated("These are the first 3 of the 10 stimuli of calibration."), 10: _AT_THE_START}
_MISSING = "A presentation counts as unanswered if fewer than 5 % of the excitatory neurons fire."


def _presentations(kind: str, step: str, evidence: Evidence) -> Measured:
    return share_of(kind, "responses", "presentations", runs_of(evidence, step))


def _why_not_selective(step: str, stimuli: int | None, evidence: Evidence) -> str:
    (run,), (start,) = runs_of(evidence, step, stimuli=stimuli), runs_of(evidence, START)
    if run["ceaseless"]:
        return why_ceaseless(run)
    if run["mean_size"] > _SWOLLEN * start["mean_size"]:
        return (
            f"The excitatory neurons fire at {run['excitatory_rate']:.0f} Hz, where their refractory period allows "
            f"{1000 / (Polychrony().refractory + Polychrony().dt):.0f}. Groups grow from {start['mean_size']:,.0f} "
            f"members to {run['mean_size']:,.0f}, and other stimuli evoke much of them. {OURS}"
        )
    return (
        "Selectivity 1 allows no exception among the other stimuli's responses. Its mean here is "
        f"{run['mean_selectivity']:.5f}, and the groups name {100 * run['held_out_accuracy']:.1f} % of fresh "
        f"presentations rightly. It depends on the support, which is ours: {run['support']} presentations."
    )


def _all_selective(
    key: str, source: str, condition: str, step: str, stimuli: int | None = None, standing: Standing | None = None
) -> Claim:
    return Claim(
        f"{key}.selective",
        source,
        f"Stimuli with a selective group, {condition}",
        exactly(100, "%"),
        partial(selective, [step], stimuli),
        partial(_why_not_selective, step, stimuli),
        standing or Standing(),
    )


def _over_counts(measure: str, scale: float, step: str, evidence: Evidence) -> Any:
    return ends(run[measure] and scale * run[measure] for run in runs_of(evidence, step))


def _why_another_size(step: str, evidence: Evidence) -> str:
    support = runs_of(evidence, step)[0]["support"]
    return f"A group's size depends on the support, which is ours: a member recurs in {support} presentations. {OURS}"


def _quality_claims(step: str) -> list[Claim]:
    counts, source = COUNTS[step], "§3.1, Figure 4"
    key, span = f"up_to_{counts[-1]}_stimuli", f"with {counts[0]} to {counts[-1]:,} stimuli"
    return [
        *(
            _all_selective(
                f"{count}_stimuli", source, f"among {count:,} stimuli", step, count, _COUNT_STANDINGS.get(count)
            )
            for count in counts
        ),
        Claim(
            f"{key}.size",
            source,
            f"Mean size of a group, {span}",
            about(130),
            partial(_over_counts, "mean_size", 1, step),
            partial(_why_another_size, step),
            _AT_THE_START,
        ),
        Claim(
            f"{key}.strength",
            source,
            f"Share of a group that fires at every presentation, {span}",
            bounded("at least 20 to 25 %", least=20, unit="%"),
            partial(_over_counts, "mean_strength", 100, step),
            OURS,
        ),
        Claim(
            f"{key}.dependence",
            source,
            f"Overlap of two groups over that of chance, {span}",
            bounded("slightly above 1", 1, 1 + ABOUT),
            partial(_over_counts, "mean_dependence", 1, step),
            OURS,
        ),
    ]


def _why_no_more_overlap(evidence: Evidence) -> str:
    size, neurons = runs_of(evidence, varied("nodes", 300))[0]["mean_size"], Polychrony().excitatory
    return (
        f"A group here has {size:,.0f} spikes, among {neurons} neurons. The more of the neurons a group holds, the "
        f"less can its overlap exceed that of chance. {OURS}"
    )


def _signal_to_noise(noise: float) -> float:
    code = RateCode()
    return code.nodes * code.rate / (Polychrony().inputs * noise)


def _inhibitory_share(evidence: Evidence) -> Measured:
    (run,) = runs_of(evidence, START)
    inhibitory, excitatory = run["inhibitory_rate"], run["excitatory_rate"]
    return Measured(100 * inhibitory / excitatory, f"{inhibitory:.1f} Hz against {excitatory:.1f} Hz")


def _why_inhibition_fires(evidence: Evidence) -> str:
    facts = evidence[START]
    peak = facts["inhibitory_peak_hz"]
    during = 100 * facts["runs"][0]["inhibitory_rate"] / peak
    return f"The bound is our reading. Their rate is {during:.1f} % of the {peak:.0f} Hz that they peak at. {OURS}"


def _why_answered(step: str, evidence: Evidence) -> str:
    run, start = runs_of(evidence, step, START)
    return (
        f"{_MISSING} Under this stimulus they fire at {run['excitatory_rate']:.1f} Hz, against "
        f"{start['excitatory_rate']:.1f} Hz at the starting point, and {run['selective']} of {run['stimuli']} groups "
        f"are selective. {OURS}"
    )


def _unanswered(parameter: str, value: int) -> Claim:
    step = varied(parameter, value)
    return Claim(
        f"{parameter}_{value}.missing",
        "§3.2",
        f"Presentations without a response, with {step}",
        bounded("a considerable number", least=FEW, unit="%"),
        partial(_presentations, "missing", step),
        partial(_why_answered, step),
    )


def _why_still_selective(steps: dict[str, list[str]], stimuli: int, evidence: Evidence) -> str:
    """`steps` are those of each control."""
    sphere, permuted = runs_of(evidence, START)[0], runs_of(evidence, *steps[PERMUTED], stimuli=stimuli)
    size = sum(run["mean_size"] for run in permuted) / len(permuted)
    known = (
        f"Groups have {size:,.0f} members with permuted delays, and {sphere['mean_size']:,.0f} with the sphere's. "
        "We permute the delays of the synapses between neurons."
    )
    if all(step in evidence for step in steps[WITH_INPUTS]):
        kept = selective(steps[WITH_INPUTS], stimuli, evidence).detail
        known += f" If those of the input nodes are permuted with them, {kept} keep a selective group."
    return f"{known} {OURS}"


_ONE_NETWORK = {delays: [control(delays)] for delays in CONTROLS}
_ALL_NETWORKS = {delays: [control(delays, network) for network in range(REPEATS)] for delays in CONTROLS}


def _repeated_shares(evidence: Evidence) -> dict[int, float]:
    return {count: selective(_ALL_NETWORKS[PERMUTED], count, evidence).value for count in COUNTS[FEW_STIMULI]}


def _by_count(shares: dict[int, float]) -> str:
    return "stimuli (% selective): " + pairs({str(count): value for count, value in shares.items()})


def _successful_counts(evidence: Evidence) -> Measured:
    shares = _repeated_shares(evidence)
    return Measured([count for count, value in shares.items() if value == 100], _by_count(shares))


def _rises_and_falls(evidence: Evidence) -> Measured:
    shares = _repeated_shares(evidence)
    changes = [later - earlier for earlier, later in pairwise(shares.values())]
    return Measured(min(changes) < 0 < max(changes), _by_count(shares))


def _loses_selectivity(evidence: Evidence) -> Measured:
    kept = selective(_ONE_NETWORK[PERMUTED], 10, evidence)
    return Measured(kept.value < 100, f"{kept.detail} keep one, in one network")


CLAIMS = (
    Claim(
        "least_inputs",
        "§2",
        "Fewest simultaneous spikes that can make a resting neuron fire",
        exactly(6),
        lambda _: math.floor(1 / Polychrony().excitatory_weight) + 1,
        standing=restated("Arithmetic on the largest weight."),
    ),
    Claim(
        "signal_to_noise",
        "§3, §3.3",
        "Ratio of signal to noise at the starting point, and with noise of 30 Hz",
        exactly([10, 1], spell=lambda ratios: " and ".join(map(words, ratios))),
        lambda _: [_signal_to_noise(RateCode().noise), _signal_to_noise(30)],
        standing=restated("Arithmetic on the rates."),
    ),
    Claim(
        "inhibition.during",
        "§2, Figure 2",
        "Rate of the inhibitory neurons during a stimulus, as a share of the excitatory rate",
        bounded("almost none", most=FEW, unit="%"),
        _inhibitory_share,
        _why_inhibition_fires,
        _INHIBITION,
    ),
    Claim(
        "inhibition.peak",
        "§2, Figure 2",
        "Time since the onset at which the inhibitory neurons fire most",
        bounded("just after the stimulus", 30, 45, "ms"),
        lambda evidence: evidence[START]["inhibitory_peak_ms"],
        OURS,
        _INHIBITION,
    ),
    Claim(
        "start.ceaseless",
        "§2",
        "Responses that have not faded before the next stimulus",
        exactly(0, "%"),
        partial(_presentations, "ceaseless", START),
        OURS,
        _INHIBITION,
    ),
    *_quality_claims(FEW_STIMULI),
    *_quality_claims(MANY_STIMULI),
    _unanswered("rate", 100),
    _unanswered("nodes", 30),
    _all_selective("nodes_300", "§3.2, Table 2", "with 300 nodes each", varied("nodes", 300)),
    Claim(
        "nodes_300.strength",
        "§3.2, Table 2",
        "Strength of the groups with 300 nodes, against 100",
        ordered("significantly greater", by=FEW),
        partial(against, measure="mean_strength", steps=(varied("nodes", 300), START)),
        OURS,
    ),
    Claim(
        "nodes_300.dependence",
        "§3.2, Table 2",
        "Overlap of the groups with 300 nodes, against 100",
        ordered("greater: some stick together"),
        partial(against, measure="mean_dependence", steps=(varied("nodes", 300), START)),
        _why_no_more_overlap,
    ),
    *noise_claims(None),
    *noise_claims(NOISE_PROOF),
    Claim(
        "permuted.found",
        "§3.4",
        "Stimuli with a group of any kind, among 10 with permuted delays",
        exactly(100, "%"),
        lambda evidence: share_of("found", "stimuli", "stimuli", runs_of(evidence, control(PERMUTED), stimuli=10)),
        OURS,
    ),
    _all_selective("permuted.3_stimuli", "§3.4, Figure 6", "among 3 with permuted delays", control(PERMUTED), 3),
    Claim(
        "permuted.10_stimuli.lost",
        "§3.4, Figure 6",
        "With permuted delays, some of 10 stimuli are left without a selective group",
        exactly(True),
        _loses_selectivity,
        partial(_why_still_selective, _ONE_NETWORK, 10),
    ),
    Claim(
        "permuted.repeated.successful",
        "§3.4, Figure 6",
        f"Counts of stimuli that all keep a selective group, in each of {REPEATS} permuted networks",
        exactly([3]),
        _successful_counts,
        partial(_why_still_selective, _ALL_NETWORKS, COUNTS[FEW_STIMULI][-1]),
    ),
    Claim(
        "permuted.repeated.not_monotonic",
        "§3.4, Figure 6",
        "In those networks the selective share both rises and falls with the count of stimuli",
        exactly(True),
        _rises_and_falls,
        "We try three counts of stimuli, which need not be those of the paper's figure.",
    ),
)
