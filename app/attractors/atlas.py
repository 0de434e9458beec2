"""The atlas: one offline page with the map of a sweep's domains. Its size is bounded, whatever the sweep's."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from reverbnet.analysis.attractors.domains import span
from reverbnet.analysis.attractors.information import condensation
from reverbnet.analysis.attractors.section_plots import DARK, PALETTE, colouring, labels
from reverbnet.analysis.attractors.sections import CrossSection, SubsetSection
from reverbnet.analysis.attractors.transitions import end_name
from reverbnet.attractors.findings import Findings
from reverbnet.models.settled import DEAD, UNSETTLED
from reverbnet.pages.rendering import write_page
from reverbnet.protocols.stability.result import Transitions
from reverbnet.protocols.sweeps.result import Regime

_MOST_REGIMES = 2000
_MOST_SPIKES = 150_000
_MOST_NAMED = 8  # regimes in one list
_FACTS = (
    "stimuli",
    "share",
    "period",
    "spikes of a neuron per period",
    "relaxation time",
    "connected pieces",
    "the same by symmetry",
    "first stimulus (ticks)",
    "firing",
)


def write_atlas(findings: Findings, sections: Sequence[CrossSection], file: Path) -> Path:
    sweep, stability, shown = findings.sweep, findings.stability, _shown(findings, sections)
    transitions = [stability.transitions(label) for label in stability.perturbations] if stability else []
    most_spikes = _MOST_SPIKES // max(1, len(shown))
    if sum(len(regime.spike_ticks) for regime in shown) <= _MOST_SPIKES:
        most_spikes = _MOST_SPIKES
    firsts = sweep.stimuli[np.array([regime.first_stimulus for regime in shown], dtype=np.int64)].tolist()
    domains = [
        (regime.domain_size, _regime(findings, regime, first, transitions, most_spikes))
        for regime, first in zip(shown, firsts, strict=True)
    ]
    for number, size, share, note in (
        (DEAD, sweep.dead, findings.shares.dead, "After these stimuli all activity ends."),
        (UNSETTLED, sweep.unsettled, findings.shares.unsettled, f"No state repeated within {sweep.limit:,} ticks."),
    ):
        if size:
            domains.append((size, {"number": number, "facts": [f"{size:,}", str(share), None, None], "note": note}))
    data = {
        "dt": sweep.dt,
        "neurons": sweep.circuit.neurons,
        "names": sweep.circuit.names,
        "palette": PALETTE,
        "dark": DARK,
        "facts": _FACTS,
        "perturbations": stability.perturbations if stability else [],
        "sections": [_section(section) for section in sections],
        "domains": [domain for _, domain in sorted(domains, key=lambda sized: -sized[0])],
        "omitted": len(sweep.regimes) - len(shown),
    }
    keys = {"unsettled": sweep.unsettled, "projected": sections[0].through is None}
    return write_page("atlas.html", file, name=sweep.name, facts=_headline(findings), data=data, **keys)


def _headline(findings: Findings) -> dict[str, str]:
    sweep, shares, information = findings.sweep, findings.shares, condensation(findings.sweep)
    sampled = sweep.stimuli.sampled
    facts = {
        "stimuli sampled" if sampled else "stimuli": f"{len(sweep.stimuli):,}",
        "dead": f"{sweep.dead:,}",
        "unsettled": f"{sweep.unsettled:,}" if sweep.unsettled else "",
        "periodic regimes": f"{len(sweep.regimes):,}",
        "up to symmetry": f"{len(findings.classes):,}",
        "input entropy": f"{information.input_bits:.2f} bits",
        "regime entropy": f"{information.regime_bits:.4g} bits",
        "condensation": f"{information.degree:,.2f} ×" if math.isfinite(information.degree) else "",
        f"in unseen regimes ({shares.confidence:.0%} interval)": str(shares.unseen) if sampled else "",
        "backend": sweep.backend,
    }
    return {name: value for name, value in facts.items() if value}


def _shown(findings: Findings, sections: Sequence[CrossSection]) -> list[Regime]:
    """Room goes first to the very largest domains, and then to those on the map."""
    mapped = set(np.concatenate([np.unique(section.regimes) for section in sections]).tolist())
    by_size, certain = sorted(findings.sweep.regimes, key=lambda regime: -regime.domain_size), _MOST_REGIMES // 10
    return [*by_size[:certain], *sorted(by_size[certain:], key=lambda regime: regime.number not in mapped)][
        :_MOST_REGIMES
    ]


def _section(section: CrossSection) -> dict[str, Any]:
    """The cells go row by row, as `runs` of equal `ends`."""
    cells = section.regimes.ravel()
    starts = np.flatnonzero(np.diff(cells, prepend=cells[0] - 1))
    grids: list[dict[str, Any]] = [
        {"neuron": neuron, "first": int(ticks[0]), "step": int(np.ptp(ticks[:2])) or 1, "count": len(ticks)}
        | {"dt": section.dt, "title": title}
        for neuron, ticks, title in zip(
            section.axes, (section.x_ticks, section.y_ticks), section.axis_titles, strict=True
        )
    ]
    if isinstance(section, SubsetSection):
        for grid, members in zip(grids, section.members, strict=True):
            grid["members"] = [section.name(neuron) for neuron in members]
    return {
        "grids": grids,
        "caption": section.caption,
        "ends": cells[starts].tolist(),
        "runs": np.diff(starts, append=len(cells)).tolist(),
        "colours": colouring(section),
        "labels": labels(section),
    }


def _regime(
    findings: Findings, regime: Regime, first: list[int], transitions: Sequence[Transitions], most_spikes: int
) -> dict[str, Any]:
    index, relaxation, spikes = regime.number - 1, findings.relaxation, len(regime.spike_ticks)
    facts = [
        f"{regime.domain_size:,}",
        str(findings.shares.regimes[index]),
        f"{regime.period:g} ms",
        span(findings.spikes[index]),
        f"{span([relaxation.shortest[index], relaxation.longest[index]])} ms",
        findings.pieces and f"{findings.pieces.counts[regime.number]:,}",
        _few([str(other) for other in findings.class_of[regime.number] if other != regime.number]) or None,
        _few(list(map(str, first)), 32, " "),
        _few(regime.firing, 32, "; ") if findings.sweep.circuit.names else None,
    ]
    part = f", each with only its first {most_spikes:,} spikes" if spikes > most_spikes else ""
    return {
        "number": regime.number,
        "facts": facts,
        "note": f"Two periods are shown{part}.",
        "period": regime.period_ticks,
        "ticks": regime.spike_ticks[:most_spikes].tolist(),
        "neurons": regime.spike_neurons[:most_spikes].tolist(),
        "stability": [_verdict(regime.number, one, len(findings.sweep.regimes)) for one in transitions],
    }


def _verdict(number: int, transitions: Transitions, known: int) -> tuple[str, str, str]:
    rows = slice(*np.searchsorted(transitions.source, [number, number + 1]))
    ends = dict(zip(transitions.destination[rows].tolist(), transitions.trials[rows].tolist(), strict=True))
    total, returned = sum(ends.values()), ends.pop(number, 0)
    others = [end_name(end) + " (new)" * (end > known) for end in sorted(ends, key=lambda end: -ends[end])]
    return (
        "unstable" if ends else "stable",
        f"{returned:,}\N{NO-BREAK SPACE}of\N{NO-BREAK SPACE}{total:,}",
        _few(others),
    )


def _few(names: Sequence[str], most: int = _MOST_NAMED, between: str = ", ") -> str:
    return between.join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
