"""Neo allows annotations that NIX cannot hold. These are the nearest ones that it can."""

import datetime
import inspect
import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import neo
import numpy as np
import quantities as pq

# Neo keeps attributes beside the annotations in the file, and passes both to the object's constructor when it reads.
_TAKEN = {"neo_name", "neo_parent", "name", "description", "t_start", "t_stop", "file_datetime", "array_annotations"}
_EXACT_INTEGERS = 2**53

_log = logging.getLogger(__name__)


@contextmanager
def annotated_for_nix(block: neo.Block) -> Iterator[None]:
    """Lend the objects annotations that NIX can hold.

    Neo marks what it writes with a `nix_name`, and of two objects with the same mark, such as a train and its shifted
    copy, it silently writes only the first.
    """
    members = (block, *block.children_recur)
    kept = [(member, member.annotations, getattr(member, "array_annotations", None)) for member in members]
    renamed: set[tuple[str, str]] = set()
    try:
        for member, annotations, arrays in kept:
            own = {name: value for name, value in annotations.items() if name != "nix_name"}
            kind: type = type(member)
            taken = {"nix_name", *_reserved(kind)}
            member.annotations = {_free(name, own, taken, renamed): _held(value) for name, value in own.items()}
            if arrays:
                member.array_annotations = {
                    _free(name, arrays, taken, renamed): _held_array(values) for name, values in arrays.items()
                }
        yield
    finally:
        for member, annotations, arrays in kept:
            member.annotations = annotations
            if arrays:
                member.array_annotations = arrays
    for name, written in sorted(renamed):
        _log.warning("NIX cannot hold an annotation named %r there, so it is written as %r", name, written)


@cache
def _reserved(kind: type) -> set[str]:
    kind = getattr(kind, "proxy_for", kind)
    parameters = inspect.signature(kind.__init__).parameters.values()  # type: ignore[misc]
    return _TAKEN | {"cls"} | {one.name for one in parameters if one.kind is not one.VAR_KEYWORD}


def _free(name: Any, beside: Any, taken: set[str], renamed: set[tuple[str, str]]) -> str:
    written = str(name).replace("/", "_") if _is_text(str(name)) else ascii(name).replace("/", "_")
    while written in taken or written in ("", ".") or (written != name and written in beside):
        written += "_"
    if written != name:
        renamed.add((str(name), written))
    taken.add(written)
    return written


def _held(value: Any) -> Any:
    """A number, text, a date or a flat list of one kind stays what it is. Anything else becomes JSON text."""
    if isinstance(value, pq.Quantity):
        return value if value.ndim < 2 and _flat(np.ravel(value.magnitude).tolist()) is not None else _json(value)
    if isinstance(value, datetime.datetime | datetime.date | datetime.time):
        is_plain = getattr(value, "tzinfo", None) is None and getattr(value, "year", 1000) >= 1000
        return value if is_plain else value.isoformat()
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return _held(value[()])
    if isinstance(value, list | tuple | np.ndarray):
        items = [_single(item) for item in value]
        units = {
            item.dimensionality.string if isinstance(item, pq.Quantity) and not item.ndim else "" for item in items
        }
        if len(units) == 1 and units != {""}:
            return _held(pq.Quantity([item.item() for item in items], items[0].units))
        return _json(value) if (flat := _flat(items)) is None else flat
    single = _single(value)
    return single if isinstance(single, pq.Quantity) or _flat([single]) is not None else _json(single)


def _held_array(values: Any) -> Any:
    """An array annotation must keep an entry for each spike or channel."""
    held = _held(values)
    return np.array([_json(item) for item in values]) if isinstance(held, str) else np.asanyarray(held)


def _single(value: Any) -> Any:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds() * pq.s
    if isinstance(value, np.timedelta64):
        return value / np.timedelta64(1, "s") * pq.s if np.datetime_data(value.dtype)[0][0] not in "YMg" else str(value)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, np.floating):
        return float(value)
    return value.item() if isinstance(value, np.generic) else value


def _flat(items: list[Any]) -> list[Any] | None:
    """The items as one of NIX's four types, if that loses nothing."""
    kinds = set(map(type, items))
    if kinds <= {bool} or kinds == {float} or (kinds == {str} and all(map(_is_text, items))):
        return items
    if kinds == {int} and all(-(2**63) <= item < 2**63 for item in items):
        return items
    if kinds == {int, float} and all(isinstance(item, float) or abs(item) <= _EXACT_INTEGERS for item in items):
        return [float(item) for item in items]
    return None


def _is_text(text: str) -> bool:
    return "\0" not in text and text.encode(errors="ignore").decode() == text


def _json(value: Any) -> str:
    return json.dumps(value, default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, pq.Quantity):
        return {"magnitude": value.magnitude, "units": value.dimensionality.string}
    if isinstance(value, np.ndarray):
        return list(value) if value.ndim else value[()]
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    single = _single(value)
    return str(value) if type(single) is type(value) else single
