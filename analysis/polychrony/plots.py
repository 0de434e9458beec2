"""Figures of the polychrony experiments."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from reverbnet.analysis import plotting
from reverbnet.analysis.polychrony.groups import Group
from reverbnet.analysis.polychrony.recording import Recording, annotated_stimuli, check_result
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.trains import listed_trials
from reverbnet.protocols.polychrony.result import PolychronyResult

MEASURES = {
    "selective_share": "Stimuli with a selective group (share)",
    "mean_size": "Group size (spikes)",
    "mean_strength": "Strength (share of the group)",
    "mean_dependence": "Dependence (1 is chance)",
    "held_out_accuracy": "Held-out accuracy",
    "missing_share": "Presentations without a response (share)",
    "ceaseless_share": "Presentations that do not fade (share)",
}
PARAMETERS = {
    "stimuli": "Stimuli",
    "noise": "Noise (Hz)",
    "rate": "Stimulus rate (Hz)",
    "nodes": "Input nodes of a stimulus",
}


def plot_population_rates(result: PolychronyResult, ax: Axes | None = None) -> Axes:
    """The mean rates of excitatory and inhibitory neurons since the onset of a stimulus."""
    check_result(result)
    ax, rates = plotting.axes(ax), result.rates()
    ax.axvspan(0, rates.duration, color=plotting.PALE, alpha=0.6, linewidth=0, label="Stimulus")
    ax.plot(rates.times, rates.excitatory, color=plotting.BLUE, label="Excitatory")
    if result.size("inhibitory"):
        ax.plot(rates.times, rates.inhibitory, color=plotting.VERMILION, linestyle="--", label="Inhibitory")
    ax.set(xlim=(0, len(rates.times) * result.dt), ylim=(0, None))
    ax.legend(frameon=False, loc="upper right")
    return plotting.label(ax, "Time since onset (ms)", "Rate of a neuron (Hz)", f"Mean of {len(result):,} responses")


def plot_group(group: Group, trials: Any, trial: int | None = None, ax: Axes | None = None) -> Axes:
    """A group on the raster of one trial, at the shift where it fits best.

    `trials` is as for `find_groups`. The default trial is the last that is known to show the group's stimulus,
    from the stored run or a segment's annotation, or else the first.
    """
    if not isinstance(group, Group):
        raise ValidationError("group", f"expected one group, such as find_groups(trials)[0]; got {group!r:.80}")
    if isinstance(trials, PolychronyResult):
        shown = trials.stimulus.tolist()
    else:
        trials = listed_trials(trials)
        shown = annotated_stimuli(trials)
    recording = Recording.of(trials, bin_size=group.bin_size, unlabelled=True)
    if trial is None:
        trial = max((index for index, label in enumerate(shown) if label == group.label), default=0)
    trial = checks.whole("trial", trial, least=0, most=len(recording.stimulus) - 1)
    response = recording.read(np.arange(len(recording.stimulus)) == trial)

    ticks = np.rint(group.times / group.bin_size).astype(int)
    lags = [response.tick[response.neuron == neuron] - tick for neuron, tick in zip(group.neurons, ticks, strict=True)]
    shifts, votes = np.unique(np.concatenate([np.empty(0, int), *lags]), return_counts=True)
    shift = shifts[votes.argmax()] if len(shifts) else 0
    fired, times = np.array([shift in lag for lag in lags], bool), (ticks + shift) * group.bin_size

    ax = plotting.axes(ax, size=(7.2, 5.2))
    ax.scatter(response.tick * group.bin_size, response.neuron, s=3, color="#AAAAAA", linewidths=0, label="Spike")
    ax.scatter(times[fired], group.neurons[fired], s=18, color=plotting.VERMILION, linewidths=0, label="Member, fired")
    ax.scatter(
        times[~fired], group.neurons[~fired], s=16, color=plotting.BLUE, marker="x", lw=0.8, label="Member, absent"
    )
    ax.legend(frameon=False, ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.12), markerscale=1.5)
    plotting.whole_ticks(ax.yaxis)
    title = f"Group {group.label} in trial {trial:,}: {fired.sum():,} of {group.size:,} members fire"
    return plotting.label(ax, "Time since onset (ms)", "Neuron", title)


def plot_quality(
    runs: Sequence[Mapping[str, Any]], parameter: str, measure: str = "selective_share", ax: Axes | None = None
) -> Axes:
    """One measure of an experiment's runs against a parameter: a line for each kind of delays, a dot for each seed."""
    if not isinstance(runs, Sequence) or not all(isinstance(run, Mapping) and "delays" in run for run in runs):
        raise ValidationError("runs", f"expected the `runs` of a polychrony_experiment, got {runs!r:.80}")
    checks.one_of("parameter", parameter, PARAMETERS)
    checks.one_of("measure", measure, MEASURES)
    ax, known = plotting.axes(ax), [run for run in runs if run[measure] is not None]
    if not known:
        return plotting.label(
            plotting.nothing(ax, "Not defined for these runs"), PARAMETERS[parameter], MEASURES[measure]
        )
    kinds = list(dict.fromkeys(run["delays"] for run in known))
    for index, kind in enumerate(kinds):
        x, y = np.array([(run[parameter], run[measure]) for run in known if run["delays"] == kind], float).T
        values, colour = np.unique(x), plotting.COLOURS[index]
        ax.scatter(x, y, s=10, color=colour, alpha=0.35, linewidths=0)
        style: dict[str, Any] = {
            "marker": plotting.MARKERS[index],
            "markersize": 6 + 2 * index,
            "linestyle": ("-", "--", ":")[index % 3],
        }
        ax.plot(values, [y[x == value].mean() for value in values], color=colour, fillstyle="none", label=kind, **style)
    values = np.unique([run[parameter] for run in known])
    if values[0] > 0:
        ax.set_xscale("log")
    ax.set_xticks(values, [f"{value:,g}" for value in values])
    ax.minorticks_off()
    top = max(1, *(run[measure] for run in known))
    ax.set_ylim(-0.04 * top, 1.08 * top)
    if len(kinds) > 1:
        ax.legend(frameon=False, title="Delays", fontsize="small")
    return plotting.label(ax, PARAMETERS[parameter], MEASURES[measure])


def plot_temporal_code(test: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """Held-out accuracy against dither, beside that of spike counts: the answer of `temporal_code`."""
    if not isinstance(test, Mapping) or "dithered" not in test:
        raise ValidationError("test", f"expected the answer of temporal_code, got {test!r:.80}")
    ax, rows = plotting.axes(ax), sorted(test["dithered"], key=lambda row: row["dither"])
    dithers = [row["dither"] for row in rows]
    ax.plot(dithers, [row["accuracy"] for row in rows], "o-", color=plotting.BLUE, label="Accuracy of the groups")
    selective = [row["selective"] / test["stimuli"] for row in rows]
    ax.plot(dithers, selective, "s-", color=plotting.VERMILION, fillstyle="none", label="Selective groups, found anew")
    ax.axhline(test["count_accuracy"], color=plotting.GREEN, linestyle="--", label="Accuracy of spike counts")
    ax.axhline(test["chance"], color=plotting.GREY, linestyle=":", label="Chance")
    ax.set_ylim(-0.04, 1.08)
    ax.legend(frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.16))
    return plotting.label(ax, "Dither (± ms)", "Share", f"Timing against counts, {test['stimuli']:,} stimuli")
