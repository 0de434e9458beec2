"""The readable answer of `reverbnet groups`."""

from typing import Any

from rich.console import RenderableType

from reverbnet.cli.sweep_table import listing, printable, table
from reverbnet.files.sheets import label_order

_MOST_ROWS = 20
_ACTIVITIES = ("activity", "surrogate_activity", "other_activity")


def renderables(summary: dict[str, Any]) -> list[RenderableType]:
    groups = sorted(summary["groups"], key=lambda group: label_order(str(group["label"])))
    if len(groups) > _MOST_ROWS:
        groups = sorted(groups, key=lambda group: group["p_value"])[:_MOST_ROWS]
    rows = [
        (
            printable(str(group["label"]))[:24],
            group["size"],
            group["neurons"],
            *("" if group[key] is None else f"{group[key]:.1f}" for key in _ACTIVITIES),
            f"{group['p_value']:.2g}",
        )
        for group in groups
    ]
    facts = {
        "Precision": f"{summary['precision_ms']:g} ms, at a support of {summary['support']:.0%} of the trials",
        "Significant": f"{summary['significant']:,} of {summary['stimuli']:,} groups, against trains shifted "
        f"by ±{summary['surrogates']['shift_ms']:.3g} ms",
    }
    if summary["chance"] is not None:
        facts |= {
            "Groups": f"name {summary['held_out_accuracy']:.1%} of the held-out trials",
            "Counts alone": f"name {summary['count_accuracy']:.1%}",
            "Counts with timing": f"name {summary['combined_accuracy']:.1%}",
            "Chance": f"names {summary['chance']:.1%}",
        }
    left_out = summary["stimuli"] - len(groups)
    return [
        f"{summary['trials']:,} trials of {summary['neurons']:,} neurons; {summary['held_out']:,} are held out",
        table(["Stimulus", "Members", "Neurons", "Fire", "In surrogates", "In others", "p"], rows),
        *([f"{left_out:,} more groups are in groups.csv."] if left_out else []),
        listing(facts),
        "",
        summary["verdict"],
        *(f"Warning: {printable(warning)}." for warning in summary["warnings"]),
        f"Tables and figures are in {printable(summary['path'])}",
    ]
