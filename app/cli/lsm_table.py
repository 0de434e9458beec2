"""The readable answer of `reverbnet lsm`."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

from rich.console import RenderableType

from reverbnet.cli.sweep_table import listing, printable, table

Summary = dict[str, Any]

_RANKS = ("kernel_rank", "generalisation_rank")
_TRAININGS = {"all": "Trained on all training images", "clean": "Trained on the clean patterns alone, as in the paper"}


def renderables(summary: Summary) -> list[RenderableType]:
    rates = ", ".join(f"{layer} {rate:.3g} Hz" for layer, rate in summary["rate_hz"].items())
    parts: list[RenderableType] = [
        f"A liquid of {summary['neurons']:,} neurons on {summary['backend']}, seed {summary['seed']}",
        listing(
            {
                "Trials": f"{summary['trials']:,}: {summary['training_images']:,} to train on, "
                f"{summary['test_images']:,} held out",
                "Mean rates": rates,
                "No readout spike in": summary["silent_trials"] and f"{summary['silent_trials']:,} trials",
                **({} if summary["silent"] else _findings(summary)),
            }
        ),
    ]
    if summary["silent"]:
        parts.append(f"\nNot scored: {summary['silence']}. Raise the weights with --set, or the images' brightness.\n")
    else:
        parts += ["", *_readouts(summary["readouts"]), _information(summary["information"]), _kernel(summary["kernel"])]
    return [*parts, f"Spikes, figures and tables are in {printable(summary['path'])}"]


def _findings(summary: Summary) -> dict[str, str | None]:
    entropies = [nats for nats in summary["entropy_nats"] if nats is not None]
    change, curves = summary["bin_dependence"]["largest_change"], summary["entropy_curves"]
    return {
        "Recognised": f"{summary['accuracy']:.1%} of the held-out images (spikes, {summary['readout']})",
        "Labels shuffled": f"{summary['shuffled_label_accuracy']:.1%} (chance for this readout is "
        f"{summary['shuffled_label_chance']:.1%}, for a blind guess {summary['chance']:.1%})",
        "Global entropy": f"{min(entropies):.2f} to {max(entropies):.2f} nats" if entropies else None,
        "From its curve alone": f"{curves['accuracy']:.1%} recognised",
        "Bins under 0.8 ms": None if change is None else f"change it by up to {change:.0%} (the paper: not at all)",
    }


def _readouts(rows: list[Summary]) -> Iterator[RenderableType]:
    kinds = list(rows[0]["by_kind"]) if len(rows[0]["by_kind"]) > 1 else []
    for training, group in groupby(rows, key=itemgetter("training")):
        yield _TRAININGS[training]
        yield table(
            ["From", "Readout", "Held out", *(kind.capitalize() for kind in kinds)],
            (
                [row["source"], row["readout"], f"{row['accuracy']:.1%}"]
                + [f"{row['by_kind'][kind]:.1%}" for kind in kinds]
                for row in group
            ),
        )


def _information(estimates: dict[str, Summary]) -> RenderableType:
    return table(
        ["Information (bits) in the", "Corrected", "Uncorrected", "Shuffled", "At most"],
        (
            [response, *(f"{estimate[key]:z.2f}" for key in ("bits", "uncorrected", "shuffled", "most"))]
            for response, estimate in estimates.items()
        ),
    )


def _kernel(qualities: dict[str, Summary]) -> RenderableType:
    return table(
        ["States of", "Separation", "Kernel rank (effective)", "Generalisation rank (effective)"],
        (
            [source, "" if quality["separation"] is None else f"{quality['separation']:.2f}"]
            + [f"{quality[rank]} ({quality[f'effective_{rank}']})" for rank in _RANKS if quality["probes"]]
            for source, quality in qualities.items()
        ),
    )
