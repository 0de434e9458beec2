"""The ring's experiments, figures and tables."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage

from reverbnet.analysis import plotting
from reverbnet.analysis.attractors import domain_plots
from reverbnet.analysis.attractors.domains import domain_size_histogram
from reverbnet.analysis.attractors.information import SizePoint, size_curves
from reverbnet.analysis.attractors.section_plots import plot_cross_section
from reverbnet.analysis.attractors.sections import cross_section
from reverbnet.attractors.folders import filling
from reverbnet.models.ring import Ring
from reverbnet.models.settled import DEAD
from reverbnet.protocols.sweeps.result import SweepResult
from reverbnet.reproduction import agreement
from reverbnet.reproduction.evidence import Evidence
from reverbnet.reproduction.exhibits import Atlas, Chart, Picture, Table
from reverbnet.reproduction.papers import sweeping
from reverbnet.reproduction.papers.paper import Paper
from reverbnet.reproduction.papers.ring_claims import CLAIMS, EXAMPLE, NETS, SETS, step_name
from reverbnet.reproduction.rules import pairs
from reverbnet.reproduction.steps import Facts, Settings, Step

MOST_SIMULATED = 15_000  # stimuli of one sweep on Brian2 or NEST, at the default size
_EXAMPLE_PERIODS = (50, 50, 66)  # of Figure 6, in ticks
_PLANES = ((0, 0, 0, 22, 22), (0, 0, 0, 20, 22))  # of Figure 9; the paper counts ticks from 1


def plan(settings: Settings) -> list[Step]:
    def affordable(net: int, stimuli: str) -> bool:
        count = sweeping.stimulus_count(Ring(net=net, stimuli=stimuli))
        return settings.full or settings.sweeper == "compiled" or count <= MOST_SIMULATED

    return [
        *(size_scan(stimuli, [net for net in NETS if affordable(net, stimuli)], settings) for stimuli in SETS),
        *agreement.sweep_steps("ring", Ring(net=4), "ring --net 4", None, settings),
        *agreement.spike_steps("ring", Ring(net=9, stimuli="extended"), "ring --net 9 --stimuli extended", settings),
    ]


def size_scan(stimuli: str, nets: list[int], settings: Settings) -> Step:
    return sweeping.scan_step(
        "ring",
        f"{stimuli} stimuli",
        Ring(net=nets[0], stimuli=stimuli),
        f"ring --stimuli {stimuli}",
        {"net": nets},
        settings,
        part=partial(step_name, stimuli=stimuli),
        study=lambda name, result, folder: _facts(result) | (_example(result, folder) if name == EXAMPLE else {}),
    )


def _facts(result: SweepResult) -> Facts:
    (point,) = size_curves([result])
    return {
        "point": asdict(point) | {"degree": point.degree if math.isfinite(point.degree) else None},
        "synchronous": sum(len(set(regime.spike_ticks.tolist())) == 1 for regime in result.regimes),
    }


def _example(result: SweepResult, out: Path) -> Facts:
    """The net that the paper looks at closely."""
    sections = [cross_section(result, (1, 2), through) for through in _PLANES]
    with filling(out) as folder:
        folder.figure("regimes", _example_rasters(result))
        folder.figure("domain_sizes", domain_plots.plot_domain_sizes(domain_size_histogram(result)))
        for number, section in enumerate(sections, 1):
            folder.figure(f"cross_section_{number}", plot_cross_section(section))
        sweeping.draw_atlas(result, folder.path)
    domains = [
        section.regimes == number
        for section in sections
        for number in np.unique(section.regimes[section.regimes > DEAD])
    ]
    return {"cuts": [{"patches": ndimage.label(one)[1], "stimuli": one.sum()} for one in domains]}


def _example_rasters(result: SweepResult) -> Figure:
    figure, panels = plotting.panels(len(_EXAMPLE_PERIODS), 1, (6.4, 5.4), sharex=True)
    left = sorted(result.regimes, key=lambda regime: -regime.domain_size)
    for period, ax in zip(_EXAMPLE_PERIODS, panels, strict=True):
        regime = next((regime for regime in left if regime.period_ticks == period), left[0])
        left.remove(regime)
        domain_plots.plot_raster(result, regime.number, ax=ax).label_outer()
    return figure


def _curves(quantities: tuple[str, str], evidence: Evidence) -> Figure | None:
    found = (evidence[name]["point"] for s in SETS for net in NETS if (name := step_name(net, s)) in evidence)
    points = [SizePoint(**point | {"degree": point["degree"] or math.nan}) for point in found]
    if not points:
        return None
    figure, panels = plotting.panels(1, 2, (11.0, 3.8))
    for quantity, ax in zip(quantities, panels, strict=True):
        domain_plots.plot_size_curves(points, quantity, ax)
    return figure


def _rows(evidence: Evidence) -> Iterator[list[Any]]:
    for net in NETS:
        short, extended = (evidence[name] if (name := step_name(net, s)) in evidence else {} for s in SETS)
        if short or extended:
            ring = Ring(net=net, stimuli="extended")
            geometry = [f"{ring.radius_mm:.3f}", ring.latency(0, 1) - 1, ring.latency(0, 2) - 1, ring.stimulus_window]
            periods = pairs(sweeping.counted(short["periods"])) if short else None
            yield [net, *geometry, periods, *_counts(short), *_counts(extended)]


def _counts(facts: Facts) -> list[Any]:
    return [facts["regimes"], facts["dead"], f"{facts['entropy_bits']:.4f}"] if facts else [None] * 3


PAPER = Paper(
    system="ring",
    title="Ring",
    citation="Vidybida 2011, Testing of information condensation in a model reverberating spiking neural network, "
    "Int. J. Neural Syst. 21(3)",
    subject="Five binding neurons lie on a circle, in 20 sizes called nets. A stimulus triggers each neuron once, "
    "within a short or an extended time. The network then dies, or settles in a periodic regime; the stimuli that end "
    "in one regime are its domain.",
    method="Every stimulus is followed until the network dies or repeats a state. The radii, the windows M, the "
    "threshold and the memory are settings taken from the paper. It leaves some rules unstated, such as that a line "
    "takes one tick more than its d or D; those were chosen to give its Table 2.",
    plan=plan,
    claims=CLAIMS,
    exhibits=(
        Table(
            "Tables 1 and 2",
            "The nets and their regimes. d, D, M and periods are in ticks of 0.2 ms.",
            (
                *("Net", "Radius (mm)", "d", "D", "M", "Short: periods (regimes)"),
                *(f"{stimuli}: {what}" for stimuli in ("Short", "Extended") for what in ("regimes", "dead", "bits")),
            ),
            _rows,
        ),
        Chart(
            "Figures 5 and 8",
            "The number of regimes, and their entropy, against the size of the ring.",
            "regimes",
            partial(_curves, ("regimes", "regime_bits")),
            wide=True,
        ),
        Chart(
            "§3.2",
            "The entropy of the input by equations 2 and 3, and its ratio to that of the regimes.",
            "condensation",
            partial(_curves, ("input_bits", "degree")),
            wide=True,
        ),
        Picture("Figure 6", "Three regimes of net 9 with extended stimuli, over two periods.", EXAMPLE, "regimes"),
        Picture("Figure 7", "The sizes of its domains, in bins that double in width.", EXAMPLE, "domain_sizes"),
        Picture("Figure 9, left", "A plane of its stimuli. Numbers name the regimes.", EXAMPLE, "cross_section_1"),
        Picture("Figure 9, right", "The plane with neuron 3 triggered two ticks earlier.", EXAMPLE, "cross_section_2"),
        Atlas("Atlas", "Explore the domains of net 9 with extended stimuli", EXAMPLE),
    ),
)
