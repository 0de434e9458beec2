"""The lattice's experiments, figures and tables."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from reverbnet.analysis.attractors import domain_plots, domains, route_plots, stability_plots
from reverbnet.analysis.attractors.routes import domain_raster
from reverbnet.attractors.folders import filling
from reverbnet.backends import loading
from reverbnet.models.lattice import Lattice
from reverbnet.models.settled import DEAD
from reverbnet.protocols.routes.run import run_routes
from reverbnet.protocols.scans.result import ScanResult
from reverbnet.protocols.stability.result import StabilityResult
from reverbnet.protocols.stability.run import run_stability
from reverbnet.protocols.sweeps.cycles import BATCH_VALUES, grouped
from reverbnet.protocols.sweeps.result import SweepResult
from reverbnet.protocols.sweeps.runner import CircuitRunner
from reverbnet.reproduction import agreement
from reverbnet.reproduction.evidence import Evidence
from reverbnet.reproduction.exhibits import Atlas, Picture, Table
from reverbnet.reproduction.papers import sweeping
from reverbnet.reproduction.papers.lattice_claims import (
    CLAIMS,
    FLOATING,
    RASTER_REGIME,
    ROUTE_REGIMES,
    ROUTES,
    SCAN,
    STABILITY,
    SWEEP,
    TIME_CONSTANTS,
    WINDOWS,
    point_name,
)
from reverbnet.reproduction.papers.paper import Paper
from reverbnet.reproduction.rules import extent
from reverbnet.reproduction.steps import Facts, Settings, Step

_CELLS, _DRIVEN_MS, _INPUTS_PER_TICK = 200, 1000.0, 0.05
_MOST_PERIODS = 10


def plan(settings: Settings) -> list[Step]:
    model, compiled = Lattice(), settings.sweeper == "compiled"
    whole = compiled or settings.full
    vary = {"tau_m": TIME_CONSTANTS[: 1 + whole], "window": WINDOWS[: 1 + whole]}
    first = sweeping.scan_step("lattice", SCAN, model, "lattice", vary, settings, part=point_name, study=_study)
    steps = [replace(first, seconds=first.seconds + 7)]
    if whole:
        swept = partial(sweeping.scanned, model, vary, settings, first.folder)
        steps += [
            _sequel(STABILITY, _stability, first, swept, settings, 8 if compiled else 600),
            _sequel(ROUTES, _routes, first, swept, settings, 20 if compiled else 600),
        ]
    floating = Step(
        name=FLOATING,
        backend=settings.simulator,
        folder=settings.folder("lattice", FLOATING, model.parameters(), settings.simulator),
        run=lambda _: _beside_floating_point(model, settings.simulator, settings.seed),
        seconds=3,
    )
    return [
        *steps,
        floating,
        *agreement.sweep_steps("lattice", model, "lattice", 2000, settings),
        *agreement.spike_steps("lattice", model, "lattice", settings),
    ]


def _sequel(
    name: str,
    study: Callable[[SweepResult, dict[str, Any]], Facts],
    first: Step,
    scanned: Callable[[], ScanResult],
    settings: Settings,
    seconds: float,
) -> Step:
    """An experiment on the regimes of the scan's first point, which is read from its folder."""
    backend = first.backend
    stored = f"results/lattice-{backend}-{settings.seed}"
    return Step(
        name=name,
        backend=backend,
        folder=settings.folder("lattice", name, first.folder.name),
        run=lambda folder: study(scanned().sweep(0), settings.running(backend, folder)),
        seconds=seconds,
        commands=(
            f"reverbnet sweep lattice --backend {backend} --seed {settings.seed} --out {stored}",
            f"reverbnet {name} {stored} --backend {backend} --seed {settings.seed}",
        ),
    )


def _study(name: str, result: SweepResult, out: Path) -> Facts:
    if name != SWEEP:
        return {}
    relaxation = domains.relaxation_times(result)
    with filling(out) as folder:
        folder.figure("domain_sizes", domain_plots.plot_domain_sizes(domains.domain_size_histogram(result)))
        folder.figure("relaxation", domain_plots.plot_relaxation_times(relaxation))
    last_triggers = result.stimuli[np.flatnonzero(result.regime_of[:] == RASTER_REGIME)].max(axis=1)
    return {
        "relaxation_ms": np.column_stack([relaxation.shortest, relaxation.longest]),
        "last_triggers_ms": np.round(np.unique(last_triggers) * result.dt, 9),
    }


def _stability(result: SweepResult, running: dict[str, Any]) -> Facts:
    stability = run_stability(result, **running)
    with filling(stability.path) as folder:
        folder.figure("stability", stability_plots.plot_stability(stability))
        sweeping.draw_atlas(result, folder.path, stability)
    return stability.summary() | {"only": {label: _sole_ends(stability, label) for label in stability.perturbations}}


def _sole_ends(stability: StabilityResult, perturbation: str) -> dict[str, int]:
    """The unstable regimes that leave for one kind of end alone."""
    source, destination, _ = stability.transitions(perturbation)
    left, new = source != destination, destination > stability.regime_count
    kinds = {"to_known": (destination > DEAD) & ~new, "to_new": new, "to_dead": destination == DEAD}
    return {kind: len(np.setdiff1d(source[left & rows], source[left & ~rows])) for kind, rows in kinds.items()}


def _routes(result: SweepResult, running: dict[str, Any]) -> Facts:
    routes = run_routes(result, **running)
    with filling(routes.path) as folder:
        for number in ROUTE_REGIMES:
            folder.figure(f"tree_{number}", route_plots.plot_merging_tree(routes.tree(number)))
        folder.figure("raster", route_plots.plot_domain_raster(domain_raster(routes, RASTER_REGIME)))
        folder.figure("merge_causes", route_plots.plot_merge_causes(routes))
    return routes.summary() | {"firings_on_the_way": _firings_on_the_way(result)}


def _firings_on_the_way(result: SweepResult) -> list[int]:
    """Element k counts how often a neuron fires k times before the cycle, its trigger included."""
    periodic = np.flatnonzero(result.regime_of[:] > DEAD)
    triggers = result.stimuli[periodic]
    entries = triggers.max(axis=1) + result.relaxation_ticks[:][periodic].astype(np.int64)
    runner, counts = CircuitRunner(result.circuit, result.backend), []
    for entry in np.unique(entries).tolist():
        alike = triggers[entries == entry]
        for batch in grouped(np.full(len(alike), entry * result.circuit.width), BATCH_VALUES):
            counts.append(result.circuit.fired(runner.trace(None, alike[batch], entry)).sum(axis=1))
    return np.bincount(np.concatenate(counts).ravel()).tolist()


def _beside_floating_point(model: Lattice, simulator: str, seed: int) -> Facts:
    """Integer cells and the simulator's own LIF, deaf for a tick as they are, under the same random impulses."""
    ticks = round(_DRIVEN_MS / model.dt)
    arriving = np.random.default_rng(seed).random((_CELLS, ticks)) < _INPUTS_PER_TICK
    with loading.borrowed(simulator) as sim:
        sim.setup(timestep=model.dt)
        sources = sim.Population(
            _CELLS, sim.SpikeSourceArray(spike_times=[np.flatnonzero(a) * model.dt for a in arriving])
        )
        leak = {"v_thresh": model.v_thresh, "tau_m": model.tau_m}
        floating = sim.IF_curr_delta(**leak, v_rest=0.0, v_reset=0.0, tau_refrac=model.dt)
        populations = [
            sim.Population(_CELLS, cell, initial_values={"v": 0.0}) for cell in (sim.IntegerLIF(**leak), floating)
        ]
        for population in populations:
            synapse = sim.StaticSynapse(weight=model.connections()[0].weight, delay=1.0)
            sim.Projection(sources, population, sim.OneToOneConnector(), synapse)
            population.record("spikes")
        sim.run(_DRIVEN_MS)
        integer, reference = (
            set(zip(neurons.tolist(), np.rint(times / model.dt).tolist(), strict=True))
            for neurons, times in (population.spike_arrays() for population in populations)
        )
    return {"spikes": len(integer | reference), "alike": len(integer & reference)}


def _period_rows(step: str, evidence: Evidence) -> Iterator[list[Any]]:
    for group in evidence[step]["period_groups"]:
        yield [f"{group['period']:.1f}", group["regimes"], extent([group["fewest"], group["most"]])]


def _leak_rows(evidence: Evidence) -> Iterator[list[Any]]:
    for tau_m, window in product(TIME_CONSTANTS, WINDOWS):
        facts = evidence[point_name(tau_m, window)]
        periods = sorted({group["period"] for group in facts["period_groups"]})
        listed = ", ".join(map(str, periods)) if len(periods) <= _MOST_PERIODS else f"{len(periods)} different ones"
        yield [tau_m, window, facts["stimuli"], facts["dead"], facts["regimes"], listed]


def _stability_rows(evidence: Evidence) -> Iterator[list[Any]]:
    facts = evidence[STABILITY]
    for label in facts["stable"]:
        yield [label, *(facts[key][label] for key in ("stable", "unstable", "to_known", "to_new", "to_dead", "trials"))]


PAPER = Paper(
    system="lattice",
    title="Lattice",
    citation="Vidybida and Shchur 2017, Information reduction in a reverberatory neuronal network through convergence "
    "to complex oscillatory firing patterns",
    subject="Nine leaky integrate-and-fire neurons with integer voltages lie on a square grid. A stimulus triggers "
    "each neuron once, and the network dies or settles in a periodic regime. A regime is stable if it returns after "
    "every small change of a kind.",
    method="Every stimulus is followed until the network dies or repeats a state. The spacing, the weights, the "
    "threshold and the leak are settings taken from the paper. It leaves some rules unstated, such as that a line "
    "takes two ticks more than its rounded travel time; those were chosen to give its regimes, their periods and "
    "its count of dead stimuli. The code of the voltage is inferred from the size of its step.",
    plan=plan,
    claims=CLAIMS,
    exhibits=(
        Table(
            "Tables 1 and 2",
            "The regimes by period.",
            ("Period (ms)", "Regimes", "Spikes of a neuron in a period"),
            partial(_period_rows, SWEEP),
            wide=False,
        ),
        Picture("Figure 4", "The sizes of the domains, in bins that double in width.", SWEEP, "domain_sizes"),
        Picture("Figure 5", "How long the stimuli take to settle.", SWEEP, "relaxation"),
        *(
            Picture(f"Figure 6{letter}", f"How the trajectories of regime {number} merge.", ROUTES, f"tree_{number}")
            for number, letter in ROUTE_REGIMES.items()
        ),
        Picture("Figure 7", f"The spikes of all trajectories of regime {RASTER_REGIME}.", ROUTES, "raster"),
        Picture("§3.3", "Every merge of two trajectories, by its cause.", ROUTES, "merge_causes"),
        Picture("§3.4", "The regimes that survive every perturbation of a kind.", STABILITY, "stability"),
        Table(
            "Tables 3 and 4",
            "Where perturbed regimes go. An unstable regime counts under every kind of end that it reaches.",
            ("Perturbation", "Stable", "Unstable", "To a known regime", "To a new regime", "To death", "Trials"),
            _stability_rows,
        ),
        Table(
            "§3.4",
            "Both time constants, with the stated window of 5 and with one of 3. At 200 ms the paper has 67 regimes.",
            ("Time constant (ms)", "Window (ticks)", "Stimuli", "Dead", "Regimes", "Periods (ms)"),
            _leak_rows,
        ),
        Atlas("Atlas", "Explore the lattice's domains and their stability", STABILITY),
    ),
)
