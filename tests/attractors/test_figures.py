import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import reverbnet
from reverbnet import analysis, protocols
from reverbnet.analysis import plotting
from reverbnet.analysis.attractors.section_plots import colouring, labels
from reverbnet.analysis.tables import write_table
from reverbnet.cli import sweep_table
from reverbnet.models import Ring

from support.sweeps import DEGENERATE, QUICKLY, swept

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def rows_of(file):
    with file.open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize("case", DEGENERATE)
def test_every_analysis_works_on_a_degenerate_network(case, tmp_path, monkeypatch):
    monkeypatch.setattr(plotting, "save", lambda drawing, path: path)  # rendering would take five times as long
    network, options = DEGENERATE[case]
    sweep = swept(network, **options)
    stability, routes = protocols.run_stability(sweep, **QUICKLY), protocols.run_routes(sweep, **QUICKLY)
    reverbnet.write_sweep(sweep, tmp_path, stability=stability)
    reverbnet.write_stability(stability, tmp_path)
    reverbnet.write_routes(routes, tmp_path)
    json.dumps([sweep_table.summary(sweep), stability.summary(), routes.summary()], allow_nan=False)
    assert sweep_table.renderables(sweep)
    assert len(rows_of(tmp_path / "regimes.csv")) == len(rows_of(tmp_path / "stability.csv")) == len(sweep.regimes)
    assert sum(int(row["followed"]) for row in rows_of(tmp_path / "routes.csv")) == len(sweep.stimuli) - sweep.unsettled


def test_every_plot_draws_on_the_callers_axes_and_names_them(ring):
    stability, routes = protocols.run_stability(ring, **QUICKLY), protocols.run_routes(ring, **QUICKLY)
    arguments = {
        analysis.plot_raster: (ring, 2),
        analysis.plot_rasters: (ring, [1, 2]),
        analysis.plot_domain_sizes: (analysis.domain_size_histogram(ring),),
        analysis.plot_relaxation_times: (analysis.relaxation_times(ring),),
        analysis.plot_period_groups: (analysis.period_groups(ring),),
        analysis.plot_pieces: (analysis.domain_pieces(ring),),
        analysis.plot_shares: (analysis.domain_shares(ring),),
        analysis.plot_size_curves: (analysis.size_curves([ring]), "degree"),
        analysis.plot_cross_section: (analysis.cross_section(ring),),
        analysis.plot_stability: (stability,),
        analysis.plot_transition_matrix: (stability, "line 1 tick"),
        analysis.plot_transition_graph: (stability, "line 1 tick"),
        analysis.plot_merging_tree: (routes.tree(2),),
        analysis.plot_domain_raster: (analysis.domain_raster(routes, 2),),
        analysis.plot_entry_points: (routes, 2),
        analysis.plot_route_kinds: (routes,),
        analysis.plot_merge_causes: (routes,),
    }
    for plot, given in arguments.items():
        ax = Figure().subplots()
        assert plot(*given, ax=ax) is ax
        assert ax.has_data()
        assert (ax.get_xlabel() and ax.get_ylabel()) or not ax.axison


def test_domains_that_touch_differ_in_colour_and_carry_their_own_numbers():
    section = analysis.cross_section(swept(Ring(net=3, stimuli="extended")))
    cells, colours = section.regimes, np.vectorize(colouring(section).get)(section.regimes)
    assert len(np.unique(cells)) > len(plotting.COLOURS)
    for axis in (0, 1):
        assert ((np.diff(cells, axis=axis) != 0) == (np.diff(colours, axis=axis) != 0)).all()
    assert {label.regime for label in labels(section)} == set(cells.ravel())
    assert all(cells[int(row), int(column)] == regime for regime, column, row in labels(section))


def test_a_users_text_stays_text_in_figures_and_tables(tmp_path):
    name = r"=$\nonsense{$ 神经" + "\x1b"
    assert plotting.save(plotting.label(plotting.axes(), "x", "y", name), tmp_path / "a.png").stat().st_size
    file = write_table(tmp_path / "a.csv", {"name": [name, "plain"], "value": [-0.1 - 0.2, np.nan]})
    assert rows_of(file) == [{"name": f"'{name}", "value": "-0.3"}, {"name": "plain", "value": ""}]


def test_the_example_draws_the_readmes_picture(tmp_path):
    example = Path(__file__).parents[2] / "examples" / "ring_domains.py"
    subprocess.run([sys.executable, example, tmp_path / "picture.png"], check=True)
    assert imread(tmp_path / "picture.png").shape[:2] == (484, 1100)
