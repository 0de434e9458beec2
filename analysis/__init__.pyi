from .attractors.domain_plots import (
    plot_domain_sizes,
    plot_period_groups,
    plot_pieces,
    plot_raster,
    plot_rasters,
    plot_relaxation_times,
    plot_shares,
    plot_size_curves,
)
from .attractors.domains import domain_size_histogram, period_groups, relaxation_times, spikes_per_period
from .attractors.information import condensation, size_curves
from .attractors.pieces import domain_pieces
from .attractors.route_plots import (
    plot_domain_raster,
    plot_entry_points,
    plot_merge_causes,
    plot_merging_tree,
    plot_route_kinds,
)
from .attractors.routes import counterexamples, domain_raster, entry_points
from .attractors.section_plots import plot_cross_section
from .attractors.sections import cross_section
from .attractors.shares import domain_shares
from .attractors.stability_plots import plot_stability, plot_transition_graph, plot_transition_matrix
from .attractors.transitions import return_rates, transition_matrix
from .comparison.plots import plot_comparison_distributions, plot_comparison_rasters
from .comparison.result import Comparison, compare_spikes
from .export import to_neo, write_nix
from .liquid.assessment import LiquidAssessment, assess_liquid
from .liquid.entropy import bin_dependence, entropy_curves
from .liquid.information import mutual_information
from .liquid.kernel import kernel_quality, separation, state_rank
from .liquid.plots import (
    plot_bin_dependence,
    plot_entropy_curves,
    plot_liquid_confusion,
    plot_liquid_raster,
    plot_patterns,
    plot_readout_scores,
    plot_redrawn,
)
from .liquid.rprop import RpropReadout
from .liquid.scores import score_readouts
from .polychrony.assessment import PolychronyAssessment, assess_polychrony
from .polychrony.classifier import GroupClassifier
from .polychrony.detector import find_groups
from .polychrony.findings import GroupAssessment
from .polychrony.groups import Group, Groups
from .polychrony.plots import plot_group, plot_population_rates, plot_quality, plot_temporal_code
from .polychrony.recorded import assess_groups
from .polychrony.recorded_plots import plot_decoders, plot_precision, plot_significance
from .polychrony.timing import temporal_code
from .scans.knock_out_plots import plot_importance, plot_ranking
from .scans.plots import plot_scan_map, plot_scan_shares

__all__ = [
    "Comparison",
    "Group",
    "GroupAssessment",
    "GroupClassifier",
    "Groups",
    "LiquidAssessment",
    "PolychronyAssessment",
    "RpropReadout",
    "assess_groups",
    "assess_liquid",
    "assess_polychrony",
    "bin_dependence",
    "compare_spikes",
    "condensation",
    "counterexamples",
    "cross_section",
    "domain_pieces",
    "domain_raster",
    "domain_shares",
    "domain_size_histogram",
    "entropy_curves",
    "entry_points",
    "find_groups",
    "kernel_quality",
    "mutual_information",
    "period_groups",
    "plot_bin_dependence",
    "plot_comparison_distributions",
    "plot_comparison_rasters",
    "plot_cross_section",
    "plot_decoders",
    "plot_domain_raster",
    "plot_domain_sizes",
    "plot_entropy_curves",
    "plot_entry_points",
    "plot_group",
    "plot_importance",
    "plot_liquid_confusion",
    "plot_liquid_raster",
    "plot_merge_causes",
    "plot_merging_tree",
    "plot_patterns",
    "plot_period_groups",
    "plot_pieces",
    "plot_population_rates",
    "plot_precision",
    "plot_quality",
    "plot_ranking",
    "plot_raster",
    "plot_rasters",
    "plot_readout_scores",
    "plot_redrawn",
    "plot_relaxation_times",
    "plot_route_kinds",
    "plot_scan_map",
    "plot_scan_shares",
    "plot_shares",
    "plot_significance",
    "plot_size_curves",
    "plot_stability",
    "plot_temporal_code",
    "plot_transition_graph",
    "plot_transition_matrix",
    "relaxation_times",
    "return_rates",
    "score_readouts",
    "separation",
    "size_curves",
    "spikes_per_period",
    "state_rank",
    "temporal_code",
    "to_neo",
    "transition_matrix",
    "write_nix",
]
