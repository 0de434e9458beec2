"""The claims of Vidybida 2011."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from reverbnet.models import ring
from reverbnet.reproduction.claims import Claim, Known, Measured, Standing, calibrated, restated, share
from reverbnet.reproduction.evidence import Evidence
from reverbnet.reproduction.papers.sweeping import counted, evenly_firing
from reverbnet.reproduction.rules import MOST, Rule, about, bounded, ends, exactly, pairs, printed, runs, words
from reverbnet.reproduction.steps import Facts

SHORT, EXTENDED = SETS = ("short", "extended")
NETS = range(1, ring.NETS + 1)
PLATEAU = range(3, 10)

_NEAR = [1, 3, 5, 6, 8, 10, 11, 13, 15, 16, 18, 20, 21, 23, 25, 26, 28, 30, 31, 33]
_FAR = [2, 5, 8, 10, 13, 16, 19, 21, 24, 27, 29, 32, 35, 38, 40, 43, 46, 48, 51, 54]
_TABLE_2 = (
    {3: 1},
    {6: 1, 10: 4, 12: 3},
    {9: 1, 15: 4, 18: 7, 24: 6},
    {11: 1, 18: 4, 22: 7, 29: 6},
    {14: 1, 23: 4, 28: 7, 37: 6},
    {17: 1, 28: 4, 34: 7, 45: 6},
    {20: 1, 32: 4, 40: 7, 52: 6},
    {22: 1, 36: 4, 44: 7},
    {25: 1, 41: 4, 50: 7},
    {28: 1, 45: 4, 56: 7},
    {30: 1, 49: 4},
    {33: 1, 54: 4},
    {36: 1, 58: 4},
    {39: 1, 63: 4},
    *({period: 1} for period in (41, 44, 47, 49, 52, 55)),
)
_LARGE_DOMAIN = 50_764
_FACTOR = 4
_LEFT_BY_ROUNDING = 1  # per cent, in a ratio of figures that are cut off at two or three digits
_UNEXPLAINED = (
    "The cause is unknown. The paper leaves some rules unstated. Ours give its Table 2, but short stimuli do not test "
    "what happens when a trigger comes after a neuron has received impulses."
)
_FROM_TABLE_2 = restated("Follows from Table 2.")
_ARITHMETIC = restated("Arithmetic on the windows.")
_GEOMETRY = restated("Arithmetic on the radii and the velocity.")


def step_name(net: int, stimuli: str) -> str:
    return f"net {net}, {stimuli} stimuli"


EXAMPLE = step_name(9, EXTENDED)


def _sweeps(evidence: Evidence, *sets: str, nets: Iterable[int] = NETS) -> list[Facts]:
    return [evidence[step_name(net, stimuli)] for stimuli in sets for net in nets]


def _nets_where(stimuli: str, holds: Callable[[Facts], Any], evidence: Evidence) -> list[int]:
    return [net for net in NETS if holds(evidence[step_name(net, stimuli)])]


def _most_regimes(stimuli: str, evidence: Evidence) -> int:
    return max(facts["regimes"] for facts in _sweeps(evidence, stimuli))


def _richest_nets(stimuli: str, evidence: Evidence) -> list[int]:
    most = _most_regimes(stimuli, evidence)
    return _nets_where(stimuli, lambda facts: facts["regimes"] == most, evidence)


def _periods(net: int, evidence: Evidence) -> dict[str, int]:
    return counted(evidence[step_name(net, SHORT)]["periods"])


def _commonest_period(evidence: Evidence) -> list[int]:
    counts = [
        [count, int(period), net]
        for net in NETS
        for period, count in counted(evidence[step_name(net, EXTENDED)]["periods"]).items()
    ]
    return max(counts)


def _even(evidence: Evidence) -> Measured:
    sweeps = _sweeps(evidence, *SETS)
    return share(sum(map(evenly_firing, sweeps)), sum(facts["regimes"] for facts in sweeps), "regimes")


def _spike_counts(evidence: Evidence) -> list[int]:
    return sorted({group["most"] for facts in _sweeps(evidence, *SETS) for group in facts["period_groups"]})


def _why_more_spikes(evidence: Evidence) -> str:
    def beyond(stimuli: str) -> int:
        groups = (group for facts in _sweeps(evidence, stimuli) for group in facts["period_groups"])
        return sum(group["regimes"] for group in groups if group["most"] > 2)

    return (
        f"A neuron fires more than twice in {beyond(SHORT):,} regimes of short stimuli and {beyond(EXTENDED):,} of "
        "extended ones. The paper lists periods for short stimuli only."
    )


def _why_another_period(evidence: Evidence) -> str:
    numbers = [number for number, period in enumerate(evidence[EXAMPLE]["periods"], 1) if period == 82]
    if not numbers:
        return _UNEXPLAINED
    nearest = min(numbers, key=lambda number: abs(number - 269))
    return (
        "Regimes are numbered as they are found, so one regime more or less shifts all later numbers. "
        f"{len(numbers):,} of ours have the published period; the nearest is number {nearest}."
    )


def _split_domains(evidence: Evidence) -> Measured:
    cuts = evidence[EXAMPLE]["cuts"]
    return share(sum(cut["patches"] > 1 for cut in cuts), len(cuts), "domains, plane by plane")


def _why_fewer_are_split(evidence: Evidence) -> str:
    cuts = evidence[EXAMPLE]["cuts"]
    held = sum(cut["stimuli"] for cut in cuts if cut["patches"] > 1) / sum(cut["stimuli"] for cut in cuts)
    return (
        "The paper gives no count. Here a patch is a set of stimuli that touch along an edge, and every domain counts "
        f"alike, however small. Those in several patches hold {100 * held:.0f} % of the planes' surviving stimuli."
    )


def _range(quantity: str, stimuli: str, nets: Iterable[int], evidence: Evidence) -> Any:
    return ends(facts["point"][quantity] for facts in _sweeps(evidence, stimuli, nets=nets))


def _greatest_degree(stimuli: str, evidence: Evidence) -> Measured:
    """A net in which all stimuli end alike has no finite degree."""
    degree, net = max((facts["point"]["degree"] or 0, facts["point"]["net"]) for facts in _sweeps(evidence, stimuli))
    return Measured(degree, f"in net {net}")


def _why_outside_the_plateau(stimuli: str, rule: Rule, evidence: Evidence) -> str:
    bits = {str(net): evidence[step_name(net, stimuli)]["entropy_bits"] for net in PLATEAU}
    for last in reversed(PLATEAU):
        if rule.accepts(_range("regime_bits", stimuli, range(PLATEAU.start, last + 1), evidence)):
            return f"The published range is that of nets {PLATEAU.start} to {last}. By net, ours are {pairs(bits)}."
    return f"We know of no cause. By net, ours are {pairs(bits)}."


def _fourfold(
    key: str, source: str, text: str, rule: Rule, measure: Callable[[Evidence], Any], standing: Standing
) -> Claim:
    """A claim that rests on the paper's input entropy."""

    def why(evidence: Evidence) -> str | Known:
        found = measure(evidence)
        ours = found.value if isinstance(found, Measured) else found
        scaled = [_FACTOR * value for value in ours] if isinstance(ours, list) else _FACTOR * ours
        gap = 100 * np.abs(np.divide(scaled, rule.published) - 1).max()
        outcome = "agrees" if rule.accepts(scaled) else f"still differs by up to {gap:.1f} %"
        text = (
            "The paper's input entropies are four times what its equations 2 and 3 give; ours follow the equations. "
            f"Four times ours is {rule.spell(scaled)}, which {outcome}."
        )
        return Known(text) if rule.accepts(scaled) or gap < _LEFT_BY_ROUNDING else text

    return Claim(key, source, text, rule, measure, why, standing)


def _information_claims(
    stimuli: str, nets: range, inputs: Rule, plateau: Rule, degrees: Rule, greatest: Rule
) -> list[Claim]:
    return [
        _fourfold(
            f"{stimuli}.input_entropy",
            "§3.2",
            f"Entropy of {stimuli} stimuli, over nets {nets[0]} to {nets[-1]}",
            inputs,
            partial(_range, "input_bits", stimuli, nets),
            _ARITHMETIC,
        ),
        Claim(
            f"{stimuli}.plateau_entropy",
            "§3.2, Figure 8",
            f"Entropy of the regimes in nets 3 to 9, {stimuli} stimuli",
            plateau,
            partial(_range, "regime_bits", stimuli, PLATEAU),
            partial(_why_outside_the_plateau, stimuli, plateau),
        ),
        _fourfold(
            f"{stimuli}.plateau_condensation",
            "§3.2, §5" if stimuli == EXTENDED else "§3.2",
            f"Degree of condensation in nets 3 to 9, {stimuli} stimuli",
            degrees,
            partial(_range, "degree", stimuli, PLATEAU),
            restated("The entropy of the stimuli over that of the regimes."),
        ),
        _fourfold(
            f"{stimuli}.greatest_condensation",
            "§3.2, §5" if stimuli == EXTENDED else "§3.2",
            f"Greatest degree of condensation, {stimuli} stimuli",
            greatest,
            partial(_greatest_degree, stimuli),
            Standing(),
        ),
    ]


def _delays(neighbour: int) -> list[int]:
    return [ring.Ring(net=net).latency(0, neighbour) - 1 for net in NETS]


def _windows(stimuli: str) -> int:
    return sum(ring.Ring(net=net, stimuli=stimuli).stimulus_window for net in NETS)


CLAIMS = (
    *(
        claim
        for stimuli, most, richest, single, standing in (
            (SHORT, 18, [3, 4, 5, 6, 7], [1, 15, 16, 17, 18, 19, 20], _FROM_TABLE_2),
            (EXTENDED, 485, [9], [19, 20], Standing()),
        )
        for claim in (
            Claim(
                f"{stimuli}.most_regimes",
                "§3.1, Figure 5",
                f"Most regimes in one net, {stimuli} stimuli",
                exactly(most),
                partial(_most_regimes, stimuli),
                _UNEXPLAINED,
                standing,
            ),
            Claim(
                f"{stimuli}.richest_nets",
                "§3.1, Figure 5",
                f"Nets with the most regimes, {stimuli} stimuli",
                exactly(richest, spell=runs),
                partial(_richest_nets, stimuli),
                _UNEXPLAINED,
                standing,
            ),
            Claim(
                f"{stimuli}.single_regime_nets",
                "§3.1",
                f"Nets whose only regime is the synchronous one, {stimuli} stimuli",
                exactly(single, spell=runs),
                partial(_nets_where, stimuli, lambda facts: facts["regimes"] == facts["synchronous"] == 1),
                standing=standing,
            ),
        )
    ),
    *(
        Claim(
            f"{stimuli}.dying_nets",
            "§3.1",
            f"Nets in which some {stimuli} stimuli die out",
            exactly(list(range(8, 21)), spell=runs),
            partial(_nets_where, stimuli, lambda facts: facts["dead"]),
        )
        for stimuli in SETS
    ),
    Claim(
        "synchronous_regimes",
        "§4",
        "Fully synchronous regimes in each net",
        exactly([1]),
        lambda evidence: sorted({facts["synchronous"] for facts in _sweeps(evidence, *SETS)}),
        standing=restated("It is the first regime of each net in Table 2."),
    ),
    Claim(
        "extended.commonest_period",
        "§3.1",
        "Most regimes that share one period",
        exactly([294, 50, 9], spell=lambda found: "{} of period {} ticks, in net\N{NO-BREAK SPACE}{}".format(*found)),
        _commonest_period,
    ),
    Claim(
        "even_firing",
        "§3.1, §4",
        "Regimes in which all five neurons fire equally often",
        exactly(100, "%"),
        _even,
        standing=restated("The paper proves it from the threshold and the wiring."),
    ),
    Claim(
        "spikes_per_period",
        "§3.1",
        "Spikes of one neuron in one period",
        exactly([1, 2]),
        _spike_counts,
        _why_more_spikes,
    ),
    Claim(
        "net_9.regime_269",
        "Figure 4",
        "Net 9, extended stimuli: period of regime 269",
        exactly(82, "ticks"),
        lambda evidence: evidence[EXAMPLE]["periods"][268],
        _why_another_period,
    ),
    Claim(
        "net_9.example_periods",
        "Figure 6",
        "Net 9, extended stimuli: the periods drawn occur",
        exactly([10.0, 13.2], "ms"),
        lambda evidence: sorted({group["period"] for group in evidence[EXAMPLE]["period_groups"]} & {10.0, 13.2}),
    ),
    Claim(
        "net_9.largest_domain",
        "Figure 7",
        "Net 9, extended stimuli: size of the largest domain",
        exactly(193_732),
        lambda evidence: max(evidence[EXAMPLE]["domain_sizes"]),
        _UNEXPLAINED,
    ),
    Claim(
        "net_9.large_domains",
        "Figure 7",
        f"Net 9, extended stimuli: domains of {_LARGE_DOMAIN:,} stimuli or more",
        exactly(23),
        lambda evidence: sum(size >= _LARGE_DOMAIN for size in evidence[EXAMPLE]["domain_sizes"]),
        _UNEXPLAINED,
    ),
    Claim(
        "net_9.patches",
        "§4, Figure 9",
        "Net 9, extended stimuli: domains that fall into several patches in the two planes",
        bounded("typical", least=MOST, unit="%"),
        _split_domains,
        _why_fewer_are_split,
    ),
    # Net 1 has a single short stimulus, and so no entropy.
    *_information_claims(
        SHORT,
        NETS[1:],
        printed("25", "81", unit="bits"),
        printed("3.17", "3.46", unit="bits"),
        printed("11.2", "19.31"),
        printed("6.9e2"),
    ),
    *_information_claims(
        EXTENDED,
        NETS,
        printed("37", "106", unit="bits"),
        printed("6.93", "7.33", unit="bits"),
        printed("9.02", "12.27"),
        printed("4.1e4"),
    ),
    *(
        Claim(
            f"short.periods.net_{net}",
            "Table 2",
            f"Net {net}, short: periods in ticks (regimes)",
            exactly({str(period): count for period, count in periods.items()}, spell=pairs),
            partial(_periods, net),
            standing=calibrated("The unstated rules were chosen to give Table 2."),
        )
        for net, periods in zip(NETS, _TABLE_2, strict=True)
    ),
    Claim(
        "near_delays",
        "Table 1",
        "Delay d of nets 1 to 20",
        exactly(_NEAR, "ticks"),
        lambda _: _delays(1),
        standing=_GEOMETRY,
    ),
    Claim(
        "far_delays",
        "Table 1",
        "Delay D of nets 1 to 20",
        exactly(_FAR, "ticks"),
        lambda _: _delays(2),
        standing=_GEOMETRY,
    ),
    Claim(
        "window_ratio",
        "§2.3.1",
        "Length of extended stimuli over that of short ones",
        about(3),
        lambda _: _windows(EXTENDED) / _windows(SHORT),
        standing=_ARITHMETIC,
    ),
    Claim(
        "extended.stimuli",
        "§2.3.1",
        "Extended stimuli of net 1 and of net 20",
        exactly([625, 100_000_000], spell=lambda counts: " and ".join(map(words, counts))),
        lambda evidence: [facts["stimuli"] for facts in _sweeps(evidence, EXTENDED, nets=(1, 20))],
        standing=_ARITHMETIC,
    ),
)
