"""The claims of Vidybida and Shchur 2017."""

from functools import partial

import numpy as np

from reverbnet.models.lattice import Lattice
from reverbnet.models.voltage import VoltageCode
from reverbnet.protocols.routes.result import ROUTE_KINDS
from reverbnet.reproduction.claims import Claim, Known, Measured, Standing, calibrated, restated, share
from reverbnet.reproduction.evidence import Evidence
from reverbnet.reproduction.papers.sweeping import counted, evenly_firing
from reverbnet.reproduction.rules import ends, exactly, extent, pairs, printed

SCAN, STABILITY, ROUTES = "time constants", "stability", "routes"
FLOATING = "integer against floating point"
STATED_WINDOW, LIKELY_WINDOW = WINDOWS = (5, 3)
FAST, SLOW = TIME_CONSTANTS = (20, 200)
ROUTE_REGIMES = {83: "A", 34: "B", 96: "C"}
RASTER_REGIME = 6

_TABLE_1 = {"3.0": 5, "3.2": 20, "3.4": 11, "3.6": 29, "4.0": 19, "6.8": 6, "7.2": 6, "10.4": 6}
_TABLE_2 = {"3.0": [1], "3.2": [1], "3.4": [1], "3.6": [1], "4.0": [1], "6.8": [2], "7.2": [2], "10.4": [3]}
_SLOW_PERIODS = [3.0, 3.2, 3.4, 3.6, 4.8, 6.6, 7.2, 10.4]
_ENDS = {"to_known": "a known regime", "to_new": "a new regime", "to_dead": "death"}
_SILENT_MERGES = {
    "deaf tick": "they differed only in a neuron that had just fired",
    "forgetting": "a voltage had reached rest",
    "rounding": "different voltages were rounded alike",
    "equal input": "different lines delivered the same sum to a neuron",
}
_SLOW_REGIMES = 67
_RULES_CHOSEN = calibrated("The unstated rules were chosen to give the counts of this sweep.")
_WINDOW_CHOSEN = calibrated("The window was chosen, from 2 to 5, to give the published outcome.")
_OF_THE_DEAD = restated("The stimuli that do not die out.")


def point_name(tau_m: int, window: int) -> str:
    return f"time constant of {tau_m} ms, window of {window}"


SWEEP = point_name(FAST, STATED_WINDOW)


def _periodic(evidence: Evidence) -> int:
    return sum(evidence[SWEEP]["domain_sizes"])


def _periods(step: str, evidence: Evidence) -> list[float]:
    return [round(ticks * evidence[step]["dt"], 9) for ticks in evidence[step]["periods"]]


def _spikes_by_period(evidence: Evidence) -> dict[str, list[int]]:
    spikes: dict[str, set[int]] = {}
    for group in evidence[SWEEP]["period_groups"]:
        spikes.setdefault(str(group["period"]), set()).update((group["fewest"], group["most"]))
    return {period: sorted(counts) for period, counts in spikes.items()}


def _one_relaxation_time(evidence: Evidence) -> Measured:
    spans = evidence[SWEEP]["relaxation_ms"]
    single = sum(shortest == longest for shortest, longest in spans)
    return Measured(0 < single < len(spans), f"{single:,} of {len(spans):,} have one")


def _firings(evidence: Evidence) -> list[int] | None:
    return ends(np.flatnonzero(evidence[ROUTES]["firings_on_the_way"]).tolist())


def _why_other_firings(evidence: Evidence) -> str:
    counts = evidence[ROUTES]["firings_on_the_way"]
    return (
        "We count each neuron's spikes on each trajectory, from its trigger up to the first state on the cycle; the "
        f"paper does not say how it counts. {100 * sum(counts[1:11]) / sum(counts):.4g} % of ours are in its range."
    )


def _route(number: int, evidence: Evidence) -> str:
    return ROUTE_KINDS[evidence[ROUTES]["route_kinds"][number - 1]]


def _merges_with_firing(evidence: Evidence) -> Measured:
    merges = evidence[ROUTES]["merges"]
    return share(merges["with_firing"], merges["with_firing"] + merges["without_firing"], "merges")


def _why_other_merges(evidence: Evidence) -> str:
    causes = evidence[ROUTES]["merges"]["causes"]
    found = "; ".join(f"in {count:,}, {_SILENT_MERGES[cause]}" for cause, count in causes.items() if count)
    return (
        f"Some states become equal on a tick at which nothing fires: {found}. The routes command lists examples. "
        "We do not know why the paper found none."
    )


def _voltage_step(_: Evidence) -> list[float]:
    model = Lattice()
    code = VoltageCode(model.v_thresh, model.tau_m, model.dt)
    return [1e12 * code.step, 1e12 * code.step / code.alpha]  # at the top of a level, and at its bottom


def _stability(key: str, label: str, evidence: Evidence) -> int:
    return evidence[STABILITY][key][label]


def _why_another_split(end: str, label: str, published: int, evidence: Evidence) -> str | Known:
    least, most = evidence[STABILITY]["only"][label][end], evidence[STABILITY][end][label]
    within = least <= published <= most
    text = (
        "The paper gives each unstable regime one end, and we count it under every end that it reaches. With one end "
        f"each, our trials could give {extent([least, most])}, depending on their order; the published count is "
        f"{'within' if within else 'outside'} that range."
    )
    return Known(text) if within else text


def _stability_claims(source: str, label: str, change: str, stable: int, unstable: int, *split: int) -> list[Claim]:
    key = label.replace(" ", "_").replace("%", "_percent")
    totals = [
        Claim(
            f"{key}.{name}",
            source,
            f"Regimes {name} when {change}",
            exactly(count),
            partial(_stability, name, label),
            standing=standing,
        )
        for name, count, standing in (
            ("stable", stable, Standing()),
            ("unstable", unstable, restated("The regimes that are not stable.")),
        )
    ]
    return totals + [
        Claim(
            f"{key}.{end}",
            source,
            f"Regimes that go to {_ENDS[end]} when {change}",
            exactly(count),
            partial(_stability, end, label),
            partial(_why_another_split, end, label, count),
        )
        for end, count in zip(_ENDS, split, strict=True)
    ]


def _slow_periods(window: int, evidence: Evidence) -> list[float]:
    return sorted(set(_periods(point_name(SLOW, window), evidence)))


def _slow_regimes(window: int, evidence: Evidence) -> Measured:
    facts = evidence[point_name(SLOW, window)]
    return Measured(facts["regimes"], f"{facts['dead']:,} of {facts['stimuli']:,} stimuli die out")


def _why_another_slow_leak(evidence: Evidence) -> str | Known:
    likely = _slow_regimes(LIKELY_WINDOW, evidence).value, _slow_periods(LIKELY_WINDOW, evidence)
    if likely != (_SLOW_REGIMES, _SLOW_PERIODS):
        return "We know of no cause."
    return Known(
        f"The paper says that it kept its stimuli, but it most likely had a window of {LIKELY_WINDOW} ticks: that "
        f"gives exactly its {_SLOW_REGIMES} regimes and its {len(_SLOW_PERIODS)} periods."
    )


def _slow_leak_claims(key: str, window: int, standing: Standing) -> list[Claim]:
    run = f"a time constant of {SLOW} ms and {'the stated' if window == STATED_WINDOW else 'a'} window of {window}"
    return [
        Claim(
            f"{key}.regimes",
            "§3.4",
            f"Periodic regimes with {run}",
            exactly(_SLOW_REGIMES),
            partial(_slow_regimes, window),
            _why_another_slow_leak,
            standing,
        ),
        Claim(
            f"{key}.periods",
            "§3.4",
            f"Periods with {run}",
            exactly(_SLOW_PERIODS, "ms", lambda periods: ", ".join(map(str, periods))),
            partial(_slow_periods, window),
            _why_another_slow_leak,
            standing,
        ),
    ]


CLAIMS = (
    Claim(
        "stimuli",
        "§2.2",
        "Stimuli",
        exactly(390_625),
        lambda evidence: evidence[SWEEP]["stimuli"],
        standing=restated("Arithmetic on the window."),
    ),
    Claim(
        "periodic",
        "Abstract, Figure 4",
        "Stimuli that end in a periodic regime",
        exactly(285_290),
        _periodic,
        standing=_OF_THE_DEAD,
    ),
    Claim(
        "periodic_share",
        "Abstract",
        "Share of the stimuli that end in a periodic regime",
        printed("83", unit="%"),
        lambda evidence: 100 * _periodic(evidence) / evidence[SWEEP]["stimuli"],
        Known("The abstract disagrees with the paper's own counts: 285,290 of 390,625 is 73 %."),
        _OF_THE_DEAD,
    ),
    Claim(
        "dead",
        "Figure 4",
        "Stimuli that die out",
        exactly(105_335),
        lambda evidence: evidence[SWEEP]["dead"],
        standing=_RULES_CHOSEN,
    ),
    Claim(
        "regimes",
        "§3.1",
        "Periodic regimes",
        exactly(102),
        lambda evidence: evidence[SWEEP]["regimes"],
        standing=_RULES_CHOSEN,
    ),
    Claim(
        "periods",
        "Table 1",
        "Periods in ms (regimes)",
        exactly(_TABLE_1, spell=pairs),
        lambda evidence: counted(_periods(SWEEP, evidence)),
        standing=_RULES_CHOSEN,
    ),
    Claim(
        "even_firing",
        "§3.1",
        "Regimes in which all nine neurons fire equally often",
        exactly(100, "%"),
        lambda evidence: share(evenly_firing(evidence[SWEEP]), evidence[SWEEP]["regimes"], "regimes"),
        standing=restated("Follows from Table 2."),
    ),
    Claim(
        "spikes_per_period",
        "Table 2",
        "Periods in ms (spikes of one neuron in a period)",
        exactly(_TABLE_2, spell=pairs),
        _spikes_by_period,
    ),
    Claim(
        "firings_on_the_way",
        "§3.2",
        "Spikes of one neuron before the cycle is entered",
        exactly([1, 10], spell=extent),
        _firings,
        _why_other_firings,
    ),
    Claim(
        "relaxation_times",
        "§3.2",
        "Some domains have one relaxation time, and others several",
        exactly(True),
        _one_relaxation_time,
    ),
    *(
        Claim(
            f"regime_{number}.route",
            f"Figure 6{letter}",
            f"What the trajectories of regime {number} do",
            exactly(ROUTE_KINDS[letter]),
            partial(_route, number),
            standing=restated("Follows from its points of entry.") if letter == "C" else Standing(),
        )
        for number, letter in ROUTE_REGIMES.items()
    ),
    Claim(
        "regime_96.entry_points",
        "§3.2, Figure 6C",
        "Points at which the cycle of regime 96 is entered",
        exactly(2),
        lambda evidence: evidence[ROUTES]["entry_points"][96 - 1],
    ),
    Claim(
        "regime_6.domain",
        "Figure 7",
        "Stimuli of regime 6",
        exactly(710),
        lambda evidence: evidence[SWEEP]["domain_sizes"][RASTER_REGIME - 1],
    ),
    Claim(
        "regime_6.period",
        "Figure 7",
        "Period of regime 6",
        exactly(10.4, "ms"),
        lambda evidence: _periods(SWEEP, evidence)[RASTER_REGIME - 1],
    ),
    Claim(
        "regime_6.relaxation",
        "Figure 7",
        "Time until regime 6 begins",
        exactly([9.8], "ms"),
        lambda evidence: sorted(set(evidence[SWEEP]["relaxation_ms"][RASTER_REGIME - 1])),
    ),
    Claim(
        "regime_6.last_triggers",
        "Figure 7",
        "Regime 6 has stimuli that end at the times drawn",
        exactly([0.3, 0.4], "ms"),
        lambda evidence: sorted({0.3, 0.4} & set(evidence[SWEEP]["last_triggers_ms"])),
        standing=restated("Nearly all stimuli end at one of these two times."),
    ),
    Claim(
        "merges_with_firing",
        "§3.3",
        "Merges of trajectories at which a neuron fires",
        exactly(100, "%"),
        _merges_with_firing,
        _why_other_merges,
    ),
    *_stability_claims("Table 3", "voltage 0.5%", "a voltage changes by 0.5 %", 47, 55, 35, 1, 19),
    *_stability_claims("Table 3", "voltage 0.1%", "a voltage changes by 0.1 %", 81, 21, 20, 0, 1),
    Claim(
        "voltage_step",
        "§3.4",
        "One step of the integer voltage",
        printed("2.49", "2.51", unit="× 10⁻¹⁰ %"),
        _voltage_step,
        standing=calibrated("The code of the voltage was inferred from this step."),
    ),
    Claim(
        "voltage_1_step.stable",
        "§3.4",
        "Regimes stable when a voltage changes by one step",
        exactly(102),
        partial(_stability, "stable", "voltage 1 step"),
        standing=restated("A change in the twelfth digit can hardly move a spike."),
    ),
    *_stability_claims("Table 4", "line 1 tick", "an impulse moves by one tick", 31, 71, 43, 8, 20),
    *_slow_leak_claims("slow_leak", STATED_WINDOW, Standing()),
    *_slow_leak_claims(f"slow_leak.window_{LIKELY_WINDOW}", LIKELY_WINDOW, _WINDOW_CHOSEN),
    Claim(
        "floating_point",
        "§2.1.1",
        "Spikes that an integer and a floating-point neuron share under random input",
        exactly(100, "%"),
        lambda evidence: share(evidence[FLOATING]["alike"], evidence[FLOATING]["spikes"], "spikes"),
        standing=restated("Voltages that agree to twelve digits can hardly give other spikes."),
    ),
)
