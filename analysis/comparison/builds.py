"""Whether two backends were given the same network. If not, their spikes say nothing about the simulators."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from reverbnet.analysis.comparison.observation import Key, Moment, Observation, Portrait, Synapse

_ROUNDING = 1e-12  # stock modules convert to their own units and back
_STIMULI = ("trigger",)  # parameters of a cell that are its input

Finding = tuple[str, str]
"""A cause, and the evidence in words."""


def first_difference(runs: Mapping[str, Observation]) -> str | None:
    """Anywhere in the first network, whether or not a spike came of it."""
    (one, first), (other, second) = runs.items()
    if first.built.keys() != second.built.keys():
        return f"Other populations or projections were made on {one} than on {other}."
    for part, (title, arrays) in first.built.items():
        others = second.built[part][1]
        for name in (name for name in arrays if name in others):
            here, there, what = arrays[name], others[name], f"{name} of {title}"
            if here.size != there.size and (1 not in (here.size, there.size) or name in ("pre", "post")):
                return f"The networks differ: {what} has {here.size:,} values on {one} and {there.size:,} on {other}."
            here, there = np.broadcast_arrays(here, there)
            for index in np.flatnonzero(_unequal(here, there))[:1]:
                values = "" if here.dtype == object else f": {_both(here[index], there[index], one, other)}"
                return f"The networks differ in {what}, at index {index}{values}."
    return None


def difference_in_making(runs: Mapping[str, Observation], trial: int, key: Key, neuron: int, time: float) -> str | None:
    """Whether both runs have this neuron at this time at all, of one type and on one clock."""
    (one, first), (other, second) = runs.items()
    if trial >= min(len(first.trials), len(second.trials)):
        return f"The number of trials is {_both(len(first.trials), len(second.trials), one, other)}."
    trials = first.trials[trial], second.trials[trial]
    here, there = (each.groups.get(key) for each in trials)
    if not here or not there:
        return f"Its population was made on {one if here else other} only."
    if neuron >= min(here.size, there.size):
        return f"The size of its population is {_both(here.size, there.size, one, other)}."
    if here.celltype != there.celltype:
        return f"Its type is {_both(here.celltype, there.celltype, one, other)}."
    if _unequal(trials[0].dt, trials[1].dt):
        return f"The time step in ms is {_both(trials[0].dt, trials[1].dt, one, other)}."
    if time > min(each.duration for each in trials) + trials[0].dt:
        return f"The time run, in ms, is {_both(trials[0].duration, trials[1].duration, one, other)}."
    return None


def difference_in_neuron(
    portraits: Mapping[str, Portrait],
    time: float,
    first_spike: Callable[[Key, int], float],
    name: Callable[[Key, int], str],
) -> Finding | None:
    """The earliest difference that can have reached the neuron by `time`. A synapse without a spike cannot have."""
    (one, first), (other, second) = portraits.items()
    changes = sorted({moment.time for moment in first.moments + second.moments if moment.time <= time})
    checked: tuple[Any, ...] = (None, None)
    for now, here, there in zip(changes, _as_at(first, changes), _as_at(second, changes), strict=True):
        found = list(_in_values(here, there, one, other))
        if here.synapses is not checked[0] or there.synapses is not checked[1]:
            checked = here.synapses, there.synapses
            found += _in_synapses(*checked, one, other, lambda *cell: time - first_spike(*cell), name)
        found += _in_currents(here, there, one, other)
        for cause, evidence in sorted(found, key=lambda finding: finding[0] != "network")[:1]:
            return cause, f"From {now:g} ms on, {evidence}." if now else f"{evidence[0].upper()}{evidence[1:]}."
    return None


def _as_at(portrait: Portrait, times: list[float]) -> list[Moment]:
    places = np.searchsorted([moment.time for moment in portrait.moments], times, side="right") - 1
    return [portrait.moments[max(place, 0)] for place in places]


def _in_values(here: Moment, there: Moment, one: str, other: str) -> Iterator[Finding]:
    for name in _differing(here.values, there.values):
        values = _both(here.values[name], there.values[name], one, other)
        yield "input" if name in _STIMULI else "network", f"its {name.removeprefix('the ')} is {values}"


def _in_currents(here: Moment, there: Moment, one: str, other: str) -> Iterator[Finding]:
    kinds = [" and ".join(kind for kind, _ in moment.currents) or "nothing" for moment in (here, there)]
    if kinds[0] != kinds[1]:
        yield "input", f"it gets the current of {_both(kinds[0], kinds[1], one, other)}"
        return
    for (kind, first), (_, second) in zip(here.currents, there.currents, strict=True):
        for name in _differing(first, second):
            yield "input", f"the {name} of its {kind} is {_both(first[name], second[name], one, other)}"


def _in_synapses(
    here: list[Synapse],
    there: list[Synapse],
    one: str,
    other: str,
    age: Callable[[Key, int], float],
    name: Callable[[Key, int], str],
) -> Iterator[Finding]:
    """`age` is the time since a neuron first fired."""
    by_sender: dict[tuple[Key, int], tuple[list[Synapse], list[Synapse]]] = {}
    for side, synapses in enumerate((here, there)):
        for synapse in sorted(synapses, key=lambda it: (it.kind, it.values["weight"], it.values["delay"])):
            by_sender.setdefault((synapse.key, synapse.neuron), ([], []))[side].append(synapse)
    for sender, (first, second) in sorted(by_sender.items(), key=lambda item: -age(*item[0])):
        if age(*sender) < min(synapse.values["delay"] for synapse in first + second) - 1e-6:
            continue
        if len(first) != len(second):
            yield "network", f"its synapses from {name(*sender)} number {_both(len(first), len(second), one, other)}"
            continue
        for a, b in zip(first, second, strict=True):
            if a.kind != b.kind:
                yield "network", f"its synapse from {name(*sender)} is {_both(a.kind, b.kind, one, other)}"
            for what in _differing(a.values, b.values):
                values = _both(a.values[what], b.values[what], one, other)
                yield "input" if what == "delay" else "network", f"the {what} from {name(*sender)} is {values}"


def _differing(here: Mapping[str, Any], there: Mapping[str, Any]) -> Iterator[str]:
    for name, value in here.items():
        if name in there and (np.shape(value) != np.shape(there[name]) or _unequal(value, there[name]).any()):
            yield name


def _unequal(here: Any, there: Any) -> np.ndarray:
    here, there = np.asarray(here), np.asarray(there)
    if here.dtype.kind in "fiub" and there.dtype.kind in "fiub":
        return ~np.isclose(here, there, rtol=_ROUNDING, atol=0, equal_nan=True)
    return np.asarray(here != there, bool)


def _both(here: Any, there: Any, one: str, other: str) -> str:
    shown = [_shown(here, 12), _shown(there, 12)]
    if shown[0] == shown[1]:
        shown = [_shown(here, 16), _shown(there, 16)]
    return f"{shown[0]} on {one}, {shown[1]} on {other}"


def _shown(value: Any, digits: int) -> str:
    if np.ndim(value):
        return np.array2string(np.asarray(value), threshold=6, precision=digits, separator=", ")
    return str(value) if np.asarray(value).dtype.kind not in "fiu" else f"{float(value):.{digits}g}"
