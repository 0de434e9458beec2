"""Turning any PyNN connector into arrays. Random numbers are drawn in PyNN's order, for PyNN's seeded network."""

from collections.abc import Callable, Iterable
from copy import copy, deepcopy
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from pyNN import connectors, errors
from pyNN.core import IndexBasedExpression
from pyNN.parameters import LazyArray, ParameterSpace
from pyNN.random import NativeRNG, NumpyRNG

from reverbnet.backends.dropin import values
from reverbnet.backends.dropin.model import Columns
from reverbnet.models.errors import BackendError, ValidationError

_DRAWS_AT_A_TIME = 2**20
_LARGEST_ARRAY = 2**31  # entries; PyNN could not hold a larger one, so there is no result of its to keep to


def wire(projection: Any, connector: Any) -> Columns:
    """The columns "pre", "post" and every synapse parameter, ordered by presynaptic and then postsynaptic index."""
    if connector.location_selector is not None:
        raise ValidationError("location_selector", "not supported; choose a compartment with receptor_type")
    connector, connect = copy(connector), type(connector).connect
    if isinstance(getattr(connector, "rng", None), NativeRNG):
        connector.rng = projection._state.native_stream(connector.rng.seed)
    if connect is connectors.FromListConnector.connect:
        columns = _from_rows(projection, connector.conn_list, connector.column_names)
    elif connect is connectors.FromFileConnector.connect:
        names = connector.file.get_metadata().get("columns", ("weight", "delay"))
        columns = _from_rows(
            projection, np.atleast_2d(connector.file.read()), [n for n in names if n not in ("i", "j")]
        )
    elif connect is connectors.OneToOneConnector.connect:
        both = np.arange(min(projection.shape))
        columns = _with_parameters(projection, {"pre": both, "post": both})
    elif connect is connectors.FixedTotalNumberConnector.connect:
        columns = _with_parameters(projection, _fixed_total(projection, connector))
    elif connect is connectors.SmallWorldConnector.connect:
        raise BackendError("PyNN does not implement SmallWorldConnector")
    else:
        columns = _by_target(projection, connector)
    if getattr(connector, "allow_self_connections", True) is False:
        _refuse_self_connections(projection, connector, columns)
    order = _order(columns["pre"], columns["post"], projection.shape)
    for name, column in columns.items():
        if name in ("pre", "post"):
            columns[name] = column.astype(np.int32, copy=False)[order]
        elif column.size and np.all(values.compact(column) == column[0]):
            columns[name] = values.uniform(float(column[0]), column.size)
        else:
            columns[name] = column.astype(float, copy=False)[order]
    return columns


def _order(pre: np.ndarray, post: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    if np.all(post[1:] >= post[:-1]):  # NumPy sorts 16-bit keys in linear time
        return np.argsort(pre.astype(np.min_scalar_type(shape[0])), kind="stable")
    return np.argsort(pre.astype(int) * shape[1] + post, kind="stable")


def prepared(projection: Any, space: ParameterSpace) -> dict[str, LazyArray]:
    """Synapse parameters as arrays of shape (pre, post), with functions of distance applied and generators copied."""
    own = ParameterSpace({})
    for name, lazy in space.items():
        own[name] = copy(values.detached(lazy, projection._state, projection.synapse_type))
        if isinstance(lazy.base_value, IndexBasedExpression):
            own[name].base_value = copy(lazy.base_value)
        try:
            own[name].shape = projection.shape
        except ValueError:
            raise ValidationError(name, f"expected an array of shape {projection.shape}, got {lazy.shape}") from None
    own.shape = projection.shape
    return dict(projection._handle_distance_expressions(own).items())


def at_connections(lazy: LazyArray, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
    """The values of a (pre, post) array at some connections, target by target, without making the whole array."""
    if lazy.is_homogeneous:
        return values.uniform(float(lazy.evaluate(simplify=True)), pre.size)
    if isinstance(lazy.base_value, np.ndarray):
        return np.asarray(lazy.evaluate()[pre, post], float)
    found, order = np.empty(pre.size), np.argsort(post, kind="stable")
    if _draws_one_by_one(lazy):
        found[order] = lazy.base_value.next(pre.size)
        return found
    for rows in _runs(order, post[order]):
        found[rows] = np.ravel(lazy[pre[rows], int(post[rows[0]])])
    return found


def from_whole_array(lazy: LazyArray, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
    """As set() has it: a distribution fills the whole array, row by row, and the connections take their entries."""
    if not values.is_random(lazy) or getattr(lazy.base_value.rng, "native", False) or lazy.size > _LARGEST_ARRAY:
        return at_connections(lazy, pre, post)
    if not _draws_one_by_one(lazy):
        return np.broadcast_to(lazy.evaluate(), lazy.shape)[pre, post].astype(float)
    (sources, targets), found = lazy.shape, np.empty(pre.size)
    for first, last in pairwise([*range(0, sources, 1 + _DRAWS_AT_A_TIME // targets), sources]):
        rows = slice(*np.searchsorted(pre, np.array([first, last], pre.dtype)))
        found[rows] = lazy.base_value.next((last - first) * targets).reshape(-1, targets)[pre[rows] - first, post[rows]]
    return found


def _draws_one_by_one(lazy: LazyArray) -> bool:
    """Whether its values are the same however many are drawn at a time. Clipping draws again at the end."""
    return values.is_random(lazy) and not lazy.operations and lazy.base_value.name != "normal_clipped"


def _runs(order: np.ndarray, keys: np.ndarray) -> list[np.ndarray]:
    return np.split(order, np.flatnonzero(np.diff(keys)) + 1) if order.size else []


def _lazy_parameters(projection: Any) -> dict[str, LazyArray]:
    return prepared(projection, projection.synapse_type.parameter_space)


def _with_parameters(projection: Any, columns: Columns) -> Columns:
    missing = {name: lazy for name, lazy in _lazy_parameters(projection).items() if name not in columns}
    return columns | {name: at_connections(lazy, columns["pre"], columns["post"]) for name, lazy in missing.items()}


def _from_rows(projection: Any, rows: np.ndarray, names: Iterable[str]) -> Columns:
    names, allowed = list(names), projection.synapse_type.get_parameter_names()
    if unknown := [name for name in names if name not in allowed]:
        raise ValidationError("column_names", f"expected some of {', '.join(allowed)}; got {unknown[0]!r}")
    given = rows if rows.size else np.empty((0, 2 + len(names)))
    if given.shape[1] != 2 + len(names):
        raise ValidationError("connections", f"expected the columns i, j, {', '.join(names)}; got {given.shape[1]}")
    columns = dict(zip(["pre", "post", *names], np.asarray(given, float).T, strict=True))
    for end, size in zip(("pre", "post"), projection.shape, strict=True):
        index = columns[end]
        if (wrong := np.flatnonzero(~((index >= 0) & (index < size) & (index == np.floor(index))))).size:
            raise errors.ConnectionError(
                f"connection {wrong[0]}: expected a {end}synaptic index from 0 to {size - 1}, got {index[wrong[0]]:g}"
            )
        columns[end] = index.astype(int)
    for name, lazy in projection.synapse_type.parameter_space.items():
        if name not in columns and values.is_random(lazy) and not isinstance(lazy.base_value.rng, NativeRNG):
            columns[name] = _anew_for_each_target(lazy, given[:, 1])
    return _with_parameters(projection, columns)


def _anew_for_each_target(lazy: LazyArray, post: np.ndarray) -> np.ndarray:
    """PyNN copies the generator for each target of a list, whose rows it has sorted in an unstable way."""
    order, found, drawn = np.argsort(post), np.empty(post.size), {}
    for rows in _runs(order, post[order]):
        if rows.size not in drawn:
            fresh = deepcopy(lazy)
            fresh._shape = None
            drawn[rows.size] = values.evaluated("parameter", fresh, rows.size)
        found[rows] = drawn[rows.size]
    return found


def _by_target(projection: Any, connector: Any) -> Columns:
    """Let the connector choose each target's sources."""
    lazy_parameters = _lazy_parameters(projection)
    fixed = {name: lazy.evaluate(simplify=True) for name, lazy in lazy_parameters.items() if lazy.is_homogeneous}
    parts: dict[str, list[Any]] = {name: [] for name in ("pre", "post", *lazy_parameters)}

    def add(sources: Any, target: int, location_selector: Any = None, **given: Any) -> None:
        pre = np.asarray(sources, np.int32)
        parts["pre"].append(pre)
        parts["post"].append(np.int32(target))
        for name, lazy in lazy_parameters.items():
            parts[name].append(given[name] if name in given else fixed[name] if name in fixed else lazy[pre, target])

    def add_all(projection: Any, masks: Callable[[], Iterable[Any]], distance_map: Any = None) -> None:
        lazy_parameters.update(_lazy_parameters(projection))  # PyNN copies the generators at this point
        for target, mask in enumerate(masks()):
            # For a population of one, the mask is a scalar, on which PyNN's own loop fails.
            sources = np.asarray(mask)
            if sources.dtype == bool or sources.ndim == 0:
                sources = np.flatnonzero(sources if sources.ndim else np.broadcast_to(sources, projection.pre.size))
            if sources.size:
                add(sources, target)
            if connector.callback:
                connector.callback((target + 1) / projection.post.size)

    connector._standard_connect = add_all
    connector._rng_uniform_int_exclude = partial(_draw_others, connector)
    projection._convergent_connect = add
    connector.connect(projection)
    del projection._convergent_connect, connector._standard_connect
    sizes = [pre.size for pre in parts["pre"]]
    return {name: _joined(parts.pop(name), sizes) for name in list(parts)}


def _joined(parts: list[Any], sizes: list[int]) -> np.ndarray:
    """One column from a value or an array for each target."""
    if not all(np.ndim(part) == 0 for part in parts):
        return np.concatenate([values.uniform(np.ravel(part), size) for part, size in zip(parts, sizes, strict=True)])
    if parts and all(part == parts[0] for part in parts):
        return values.uniform(parts[0], sum(sizes))
    return np.repeat(parts or np.empty(0, int), sizes)


def _draw_others(connector: Any, count: int, size: int, excluded: int) -> np.ndarray:
    """PyNN's version fails when a redrawn index is the excluded one again."""
    if size == 1 and count:
        raise errors.ConnectionError("a population of one has no other cell to connect to")
    drawn = np.full(count, excluded)
    while (again := np.flatnonzero(drawn == excluded)).size:
        drawn[again] = connector.rng.next(again.size, "uniform_int", {"low": 0, "high": size})
    return drawn


def _fixed_total(projection: Any, connector: Any) -> Columns:
    """PyNN's version ignores allow_self_connections and with_replacement. Where they do not matter, this is it."""
    count = int(connector.n if isinstance(connector.n, int) else connector.n.next())
    if connector.allow_self_connections == "NoMutual":
        raise ValidationError("allow_self_connections", "FixedTotalNumberConnector takes True or False")
    sources, targets = projection.shape
    barred = np.empty(0, int)
    if not connector.allow_self_connections:
        _, pre, post = np.intersect1d(*_identities(projection), return_indices=True)
        barred = np.sort(pre * targets + post)
    possible = sources * targets - barred.size
    if count > possible and not (connector.with_replacement and possible):
        raise errors.ConnectionError(f"cannot make {count} connections out of {possible} possible ones")
    if connector.with_replacement and not barred.size and isinstance(connector.rng, NumpyRNG):
        connector.rng.binomial(count, 1.0)  # PyNN shares the connections out among its processes
        pre, post = connector.rng.randint(0, (sources, targets), (count, 2)).T
        return {"pre": pre, "post": post}
    random = np.random.default_rng(connector.rng.next(4, "uniform_int", {"low": 0, "high": 2**31 - 1}))
    pairs = random.choice(possible, count, replace=connector.with_replacement)
    pairs += np.searchsorted(barred - np.arange(barred.size), pairs, side="right")
    return {"pre": pairs // targets, "post": pairs % targets}


def _refuse_self_connections(projection: Any, connector: Any, columns: Columns) -> None:
    pre, post = _identities(projection)
    if np.any(pre[columns["pre"]] == post[columns["post"]]):
        raise errors.ConnectionError(
            f"PyNN's {type(connector).__name__} cannot avoid self-connections between groups that only partly overlap"
        )


def _identities(projection: Any) -> tuple[np.ndarray, np.ndarray]:
    return projection.pre.all_cells.astype(int), projection.post.all_cells.astype(int)
