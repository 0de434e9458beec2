"""What each named experiment varies, starting from one network and one code."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.polychrony import DELAYS, Polychrony
from reverbnet.protocols.polychrony.code import RateCode

MOST_REPEATS = 1000


class Design(NamedTuple):
    parameter: str | None
    values: tuple[float, ...] = ()
    repeats: int = 1
    published: str = ""


DESIGNS = {
    "start": Design(None, published="every group is selective, with about 130 members and a strength of 0.2 or more"),
    "stimuli": Design("stimuli", (3, 10, 30, 100, 300, 1000), published="every group is selective, up to 1,000"),
    "rate": Design("rate", (30, 100, 200, 300, 500), published="at 100 Hz many presentations get no response"),
    "nodes": Design(
        "nodes",
        (10, 30, 100, 300),
        published="with 30 nodes many presentations get no response; with 300, groups are selective and stronger",
    ),
    "noise": Design(
        "noise", (1, 3, 10, 20, 30, 50), published="selective from 1 to 30 Hz; above that, activity does not stop"
    ),
    "permuted": Design(
        "stimuli", (3, 10, 30), 10, published="with permuted delays, groups lose their selectivity but for 3 stimuli"
    ),
}


class Run(NamedTuple):
    """One simulation, in its own subfolder. It is assessed on its first so many stimuli, for each of `counts`."""

    folder: str
    model: Polychrony
    code: RateCode
    seed: int
    counts: tuple[int, ...]


def plan(name: str, model: Polychrony, code: RateCode, seed: int, values: Any, repeats: int | None) -> list[Run]:
    """The runs of an experiment, all checked."""
    design = DESIGNS[checks.one_of("experiment", name, DESIGNS)]
    seeds = range(
        seed, seed + checks.whole("repeats", design.repeats if repeats is None else repeats, most=MOST_REPEATS)
    )
    variants: list[tuple[str, RateCode, tuple[int, ...]]]
    if design.parameter is None:
        if values is not None:
            raise ValidationError("values", f"expected none, since {name} varies nothing")
        variants = [("", code, (code.count,))]
    else:
        variants = _variants(design.parameter, design.values if values is None else values, code)
    networks = [(f"{kind}-", replace(model, delays=kind)) for kind in DELAYS] if name == "permuted" else [("", model)]
    runs = [
        Run(f"{kind}{variant}seed-{one}", network, varied, one, counts)
        for one in seeds
        for kind, network in networks
        for variant, varied, counts in variants
    ]
    for run in runs:
        run.code.check(run.model)
    return [runs[0]._replace(folder="")] if design.parameter is None and len(runs) == 1 else runs


def _variants(parameter: str, values: Any, code: RateCode) -> list[tuple[str, RateCode, tuple[int, ...]]]:
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if not listed:
        raise ValidationError("values", f"expected a list of values of {parameter}, got {values!r}")
    own_stimuli = not isinstance(code.stimuli, int)
    if parameter == "stimuli":
        # A stimulus does not depend on how many others there are, so the largest run holds the smaller ones.
        counts = sorted({checks.whole("stimuli", value, most=code.count if own_stimuli else None) for value in listed})
        stimuli = counts[-1] if isinstance(code.stimuli, int) else code.stimuli[: counts[-1]]
        return [(f"stimuli-{counts[-1]}-", replace(code, stimuli=stimuli), tuple(counts))]
    if parameter == "nodes" and own_stimuli:
        raise ValidationError("stimuli", "expected a count, since this experiment draws the nodes itself")
    codes = {getattr(varied, parameter): varied for varied in (replace(code, **{parameter: value}) for value in listed)}
    return [(f"{parameter}-{value:.15g}-", codes[value], (code.count,)) for value in sorted(codes)]
