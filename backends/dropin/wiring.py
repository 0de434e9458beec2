"""Turning any PyNN connector into arrays, in time linear in the number of connections it looks at."""

from collections.abc import Callable, Iterable
from copy import copy, deepcopy
from functools import partial
from typing import Any

import numpy as np
from pyNN import connectors, errors
from pyNN.parameters import LazyArray
from pyNN.random import RandomDistribution

from reverbnet.backends.dropin.model import Columns
from reverbnet.models.errors import BackendError, ValidationError


def wire(projection: Any, connector: Any) -> Columns:
    """The columns "pre", "post" and every synapse parameter, ordered by presynaptic and then postsynaptic index."""
    if connector.location_selector is not None:
        raise ValidationError("location_selector", "not supported; choose a compartment with receptor_type")
    connect = type(connector).connect
    if connect is connectors.FromListConnector.connect:
        parts = [_from_rows(projection, connector.conn_list, connector.column_names)]
    elif connect is connectors.FromFileConnector.connect:
        names = [
            name for name in connector.file.get_metadata().get("columns", ("weight", "delay")) if name not in ("i", "j")
        ]
        parts = [_from_rows(projection, np.atleast_2d(connector.file.read()), names)]
    elif connect is connectors.OneToOneConnector.connect:
        both = np.arange(min(projection.shape))
        parts = [_with_parameters(projection, {"pre": both, "post": both})]
    elif connect is connectors.FixedTotalNumberConnector.connect:
        parts = [_with_parameters(projection, _fixed_total(projection, connector))]
    elif connect is connectors.SmallWorldConnector.connect:
        raise BackendError("PyNN does not implement SmallWorldConnector")
    else:
        parts = _by_target(projection, connector)
    names = ["pre", "post", *projection.synapse_type.get_parameter_names()]
    columns = {name: np.concatenate([np.empty(0, int), *(part[name] for part in parts)]) for name in names}
    if getattr(connector, "allow_self_connections", True) is False:
        _refuse_self_connections(projection, connector, columns)
    order = np.argsort(columns["pre"] * projection.post.size + columns["post"], kind="stable")
    return {
        name: column[order].astype(int if name in ("pre", "post") else float, copy=False)
        for name, column in columns.items()
    }


def at_connections(lazy: LazyArray, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
    """The values of a (pre, post) array at some connections, without making the whole array."""
    if lazy.is_homogeneous:
        return np.full(pre.size, lazy.evaluate(simplify=True), float)
    if isinstance(lazy.base_value, np.ndarray):
        return np.asarray(lazy.evaluate()[pre, post], float)
    if isinstance(lazy.base_value, RandomDistribution) and not lazy.operations:
        return np.asarray(lazy.base_value.next(pre.size), float).reshape(pre.size)
    found, order = np.empty(pre.size), np.argsort(post, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(post[order])) + 1) if pre.size else ():
        found[rows] = np.ravel(lazy[pre[rows], int(post[rows[0]])])
    return found


def _lazy_parameters(projection: Any) -> dict[str, LazyArray]:
    space = deepcopy(projection.synapse_type.parameter_space)
    space.shape = projection.shape
    return dict(projection._handle_distance_expressions(space).items())


def _with_parameters(projection: Any, columns: Columns) -> Columns:
    missing = {name: lazy for name, lazy in _lazy_parameters(projection).items() if name not in columns}
    return columns | {name: at_connections(lazy, columns["pre"], columns["post"]) for name, lazy in missing.items()}


def _from_rows(projection: Any, rows: np.ndarray, names: Iterable[str]) -> Columns:
    names, allowed = list(names), projection.synapse_type.get_parameter_names()
    if unknown := [name for name in names if name not in allowed]:
        raise ValidationError("column_names", f"expected some of {', '.join(allowed)}; got {unknown[0]!r}")
    rows = np.asarray(rows, float) if rows.size else np.empty((0, 2 + len(names)))
    columns = dict(zip(["pre", "post", *names], rows.T, strict=True))
    for end, size in zip(("pre", "post"), projection.shape, strict=True):
        index = columns[end]
        if (wrong := np.flatnonzero(~((index >= 0) & (index < size) & (index == np.floor(index))))).size:
            raise errors.ConnectionError(
                f"connection {wrong[0]}: expected a {end}synaptic index from 0 to {size - 1}, got {index[wrong[0]]:g}"
            )
        columns[end] = index.astype(int)
    return _with_parameters(projection, columns)


def _by_target(projection: Any, connector: Any) -> list[Columns]:
    """Let the connector choose each target's sources. Random numbers are drawn in PyNN's order, for PyNN's wiring."""
    parts: list[Columns] = []
    lazy_parameters = _lazy_parameters(projection)

    def add(sources: Any, target: int, location_selector: Any = None, **given: Any) -> None:
        pre = np.asarray(sources, int)
        part = {"pre": pre, "post": np.full(pre.size, target)}
        for name, lazy in lazy_parameters.items():
            if name not in given:
                given[name] = lazy.evaluate(simplify=True) if lazy.is_homogeneous else lazy[pre, target]
            part[name] = np.broadcast_to(np.ravel(given[name]), pre.size)
        parts.append(part)

    def add_all(projection: Any, masks: Callable[[], Iterable[Any]], distance_map: Any = None) -> None:
        lazy_parameters.update(_lazy_parameters(projection))  # PyNN copies the generators at this point
        for target, mask in enumerate(masks()):
            # For a population of one, the mask is a scalar, on which PyNN's own loop fails.
            sources = np.asarray(mask)
            if sources.dtype == bool or sources.ndim == 0:
                sources = np.flatnonzero(np.broadcast_to(sources, projection.pre.size))
            if sources.size:
                add(sources, target)
            if connector.callback:
                connector.callback((target + 1) / projection.post.size)

    connector = copy(connector)
    connector._standard_connect = add_all
    connector._rng_uniform_int_exclude = partial(_draw_others, connector)
    projection._convergent_connect = add
    connector.connect(projection)
    del projection._convergent_connect
    return parts


def _draw_others(connector: Any, count: int, size: int, excluded: int) -> np.ndarray:
    """PyNN's version fails when a redrawn index is the excluded one again."""
    if size == 1 and count:
        raise errors.ConnectionError("a population of one has no other cell to connect to")
    drawn = np.full(count, excluded)
    while (again := np.flatnonzero(drawn == excluded)).size:
        drawn[again] = connector.rng.next(again.size, "uniform_int", {"low": 0, "high": size})
    return drawn


def _fixed_total(projection: Any, connector: Any) -> Columns:
    """PyNN's version ignores allow_self_connections and with_replacement."""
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
