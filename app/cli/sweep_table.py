"""A sweep as `sweep` and `show` print it."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import RenderableType
from rich.table import Table

from reverbnet.analysis.attractors.domains import span, spikes_per_period
from reverbnet.analysis.attractors.information import condensation
from reverbnet.analysis.attractors.shares import domain_shares
from reverbnet.protocols.sweeps.result import Regime, SweepResult
from reverbnet.protocols.sweeps.stimuli import ListedStimuli, Subsets

MOST_ROWS = 20
_MOST_NAMES = 12


def summary(result: SweepResult) -> dict[str, Any]:
    """The result's own summary, with its information and, for a sample, the shares and their intervals."""
    information = condensation(result)
    facts = result.summary() | {
        "input_bits": information.input_bits,
        "condensation": information.degree if math.isfinite(information.degree) else None,
    }
    if result.stimuli.sampled:
        shares = domain_shares(result)
        facts |= {
            "confidence": shares.confidence,
            "shares": [share.estimate for share in shares.regimes],
            "share_intervals": [[share.low, share.high] for share in shares.regimes],
        }
        for name, share in (("dead", shares.dead), ("unseen", shares.unseen)):
            facts |= {f"{name}_share": share.estimate, f"{name}_share_interval": [share.low, share.high]}
    return facts


def renderables(result: SweepResult, further: dict[str, Any] | None = None) -> list[RenderableType]:
    stimuli, information, shares = result.stimuli, condensation(result), domain_shares(result)
    sampled = stimuli.sampled
    degree = f", condensed {information.degree:,.2f} times" if math.isfinite(information.degree) else ""
    entropy = f"{information.regime_bits:.4f} bits, of {information.input_bits:.4f} in the input{degree}"
    facts = {
        "stimuli": f"{len(stimuli):,}, {_origin(result)}",
        "dead": f"{result.dead:,}, {shares.dead}",
        "unsettled": result.unsettled
        and f"{result.unsettled:,}, {shares.unsettled}: no cycle within {result.limit:,} ticks (see --limit)",
        "regimes": f"{len(result.regimes):,}",
        "periods": _periods(result),
        "unseen": sampled and f"{shares.unseen} of all stimuli settle in regimes not seen yet",
        "intervals": sampled and f"{shares.confidence:.0%} confidence",
        "entropy": result.unsettled < len(stimuli) and entropy,
        **(further or {}),
        "backend": backend_line(result.backend, result.replayed, _replayed(result)),
    }
    parts: list[RenderableType] = [printable(result.name), listing(facts)]
    if result.regimes:
        largest = sorted(result.regimes, key=lambda regime: -regime.domain_size)[:MOST_ROWS]
        spikes, named = spikes_per_period(result), bool(result.circuit.names)
        rows = [
            (
                r.number,
                f"{r.period:g}",
                span(spikes[r.number - 1]),
                r.domain_size,
                shares.regimes[r.number - 1],
                *[_firing(r)] * named,
            )
            for r in sorted(largest, key=lambda regime: regime.number)
        ]
        parts.append(
            table(("regime", "period (ms)", "spikes of a neuron", "stimuli", "share", *["firing"] * named), rows)
        )
    if len(result.regimes) > MOST_ROWS:
        parts.append(f"These are the {MOST_ROWS} largest domains of {len(result.regimes):,}; --json lists them all.")
    return parts


def listing(facts: dict[str, Any]) -> Table:
    """Names and their values, without those that have none."""
    grid = Table.grid(padding=(0, 2), pad_edge=True)
    for name, value in facts.items():
        if value:
            grid.add_row(name, value)
    return grid


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    shown = Table(box=box.SIMPLE_HEAD)
    for heading in headings:
        shown.add_column(heading, justify="right", overflow="fold", min_width=max(map(len, heading.split()), default=1))
    for row in rows:
        shown.add_row(*(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row))
    return shown


def backend_line(backend: str, replayed: int, what: str) -> str:
    if replayed:
        return f"{backend}; {replayed:,} {what} replayed on Brian2 agree"
    return "compiled; not replayed on Brian2" if backend == "compiled" else backend


def printable(text: str) -> str:
    """A user's text, without what a terminal would take for a command."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _origin(result: SweepResult) -> str:
    stimuli = result.stimuli
    subsets = isinstance(stimuli, Subsets)
    if stimuli.sampled:
        space = f"2^{stimuli.neurons} subsets" if subsets else f"{stimuli.window:,}^{stimuli.neurons - 1}"
        return f"drawn from {space} with seed {result.seed}"
    if subsets:
        return f"all subsets of {stimuli.neurons:,} neurons"
    return "from a list" if isinstance(stimuli, ListedStimuli) else f"all in a window of {stimuli.window:,} ticks"


def _firing(regime: Regime) -> str:
    more = f" and {len(regime.firing) - _MOST_NAMES:,} more" * (len(regime.firing) > _MOST_NAMES)
    return printable("; ".join(regime.firing[:_MOST_NAMES])) + more


def _replayed(result: SweepResult) -> str:
    spikes = ", and the spikes of every regime," if result.replayed_regimes else ""
    return f"of the {len(result.stimuli):,} stimuli{spikes}"


def _periods(result: SweepResult) -> str:
    counts = sorted(Counter(regime.period for regime in result.regimes).items())
    if len(counts) > MOST_ROWS // 2:
        return f"{len(counts):,} different ones, from {counts[0][0]:g} to {counts[-1][0]:g} ms"
    return ", ".join(f"{period:g} ms ({count:,})" for period, count in counts)
