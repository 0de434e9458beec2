"""The figures and tables of the routes to a sweep's regimes."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from reverbnet.analysis.attractors import route_plots
from reverbnet.analysis.attractors.routes import counterexamples, domain_raster
from reverbnet.attractors.folders import Folder, filling, names_column
from reverbnet.models import checks
from reverbnet.models.settled import DEAD
from reverbnet.protocols.routes.result import CAUSES, NODE_FIELDS, NONE, RoutesResult
from reverbnet.protocols.storage.files import PathLike


def write_routes(routes: RoutesResult, out: PathLike, *, regimes: Iterable[int] = ()) -> list[Path]:
    """Write the kinds of route, the merges and their counterexamples into a folder, and return the files.

    `regimes` get their merging tree, entry points and raster; by default, the largest domain of each kind does.
    """
    drawn = [checks.whole("regime", number, least=0, most=routes.regime_count) for number in regimes]
    with filling(out) as folder:
        folder.figure("route_kinds", route_plots.plot_route_kinds(routes))
        folder.figure("merge_causes", route_plots.plot_merge_causes(routes))
        _write_domains(routes, folder)
        _write_counterexamples(routes, folder)
        for number in drawn or _one_of_each_kind(routes):
            _write_domain(routes, number, folder)
        return folder.files


def _one_of_each_kind(routes: RoutesResult) -> list[int]:
    by_size = sorted(routes.kinds, key=lambda number: routes.domain_sizes[number])
    return sorted({routes.kinds[number]: number for number in by_size}.values()) or [DEAD]


def _write_domains(routes: RoutesResult, folder: Folder) -> None:
    causes = (f"merges_by_{cause.replace(' ', '_')}" for cause in CAUSES)
    columns = {
        "regime": np.arange(routes.regime_count + 1),
        "stimuli": routes.domain_sizes,
        "followed": routes.followed,
        "kind": [None, *routes.kinds.values()],
        "entry_points": [None, *routes.entry_counts[1:].tolist()],
        "last_merge_ticks": [None if ticks == NONE else ticks for ticks in routes.last_meetings.tolist()],
    }
    folder.table("routes", columns | dict(zip(causes, routes.merges.T, strict=True)))
    regime, phase, stimuli, branches = routes.entries.T
    folder.table("entry_points", {"regime": regime, "phase_ticks": phase, "stimuli": stimuli, "branches": branches})


def _write_counterexamples(routes: RoutesResult, folder: Folder) -> None:
    found = counterexamples(routes)
    merges = [example.merge for example in found]
    columns = {"regime": [merge.regime for merge in merges], "cause": [merge.cause for merge in merges]}
    for k, side in enumerate("ab"):
        columns[f"stimulus_{side}"] = [" ".join(map(str, merge.triggers[k])) for merge in merges]
        columns[f"ticks_after_{side}"] = [merge.ticks[k] for merge in merges]
    folder.table("counterexamples", columns | {"differences": ["; ".join(one.differences) for one in found]})


def _write_domain(routes: RoutesResult, number: int, folder: Folder) -> None:
    tree, raster = routes.tree(number), domain_raster(routes, number)
    folder.figure(f"tree_{number}", route_plots.plot_merging_tree(tree))
    columns = {"node": np.arange(len(tree.parent)), **{name: getattr(tree, name) for name in NODE_FIELDS}}
    folder.table(f"tree_{number}", columns | {"cause": np.array([*CAUSES, ""])[tree.cause].tolist()})
    if number != DEAD:
        folder.figure(f"entry_points_{number}", route_plots.plot_entry_points(routes, number))
    folder.figure(f"raster_{number}", route_plots.plot_domain_raster(raster))
    spikes = {"tick": raster.ticks, "neuron": raster.neurons, "stimuli": raster.trajectories}
    folder.table(f"raster_{number}", spikes | names_column(raster.names, raster.neurons))
