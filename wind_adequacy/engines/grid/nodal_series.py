"""Each node's load and given supply, by the hour and as bounds over windows of hours."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wind_adequacy.engines.scenarios.variable_supply import VariableSupply
from wind_adequacy.system.system import System

# Each divides the one before it. Arrays by window hold those of each width, end to end.
WIDTHS_H = (72, 24, 6, 1)


class NodalLoad(NamedTuple):
    """Loads as terms: so many MW at a load point, times a shape, times the window's `scale`.

    In any hour of a window the shapes lie between `low` and `top`, times a factor of at most
    `scale` that is common to them all. With a single shape, `low` is `top`.
    Between areas there are only the windows of one hour.
    """

    first_window: np.ndarray  # by width
    first_term: np.ndarray  # by shape
    load_point: np.ndarray  # by term
    node: np.ndarray
    mw: np.ndarray
    top: np.ndarray  # (load year, window, shape)
    low: np.ndarray  # the same, without the windows of one hour
    scale: np.ndarray  # (load year, load step, window)


class FixedSupply(NamedTuple):
    """Supply that is not drawn, as terms: units that follow a profile, and negative loads."""

    node: np.ndarray
    shape: np.ndarray
    mw: np.ndarray  # (load step, term)
    least: np.ndarray  # (load year, window, shape)


def _over_windows(reduce: np.ufunc, hourly: np.ndarray, width: int) -> np.ndarray:
    if width == 1:
        return hourly
    return reduce.reduceat(hourly, np.arange(0, hourly.shape[1], width), axis=1)


def _signed_loads(system: System, sign: int) -> dict[Hashable, tuple[np.ndarray, list]]:
    """What the loads draw (1) or give (-1): each shape, with the (bus, MW) that follow it."""
    terms: dict[tuple[str | None, float], list[tuple[int, float]]] = {}
    for load in system.loads:
        if load.mw:
            terms.setdefault((load.profile, np.sign(load.mw)), []).append((load.bus, abs(load.mw)))
    found: dict[Hashable, tuple[np.ndarray, list]] = {}
    for (profile, own_sign), members in terms.items():
        values = system.timeline.real if profile is None else system.profiles[profile]
        shape = np.maximum(sign * own_sign * values, 0.0)
        if shape.any():
            found[profile, own_sign] = shape, members
    return found


def make_nodal_load(system: System, load_point_of_bus: dict[int, int]) -> NodalLoad:
    assert system.grid is not None
    groups = list(_signed_loads(system, 1).values())
    drawn_mw = sum(shape * sum(mw for _, mw in members) for shape, members in groups)
    idle = system.timeline.real & (drawn_mw == 0)
    factors = system.load_steps[0][:, np.newaxis, np.newaxis] * system.load_scale
    # Flat growth is shared as the hour's load is, and in an hour without any as the peaks are.
    scale = factors + system.added_load_mw / np.where(drawn_mw > 0, drawn_mw, np.inf)
    if system.added_load_mw > 0 and idle.any():
        peaks = [(bus, mw * shape.max()) for shape, members in groups for bus, mw in members]
        groups.append((idle / sum(mw for _, mw in peaks), peaks))
        scale[:, idle] = system.added_load_mw
    terms: dict[tuple[int, int, int], float] = {}
    for position, (_, members) in enumerate(groups):
        for bus, mw in members:
            key = position, load_point_of_bus[bus], system.grid.node_of_bus[bus]
            terms[key] = terms.get(key, 0.0) + mw
    shape_of_term, load_point, node = np.array(list(terms), np.uint32).T.copy()
    shapes = np.stack([shape for shape, _ in groups], axis=2)
    scale = np.maximum(scale, 0).transpose(1, 2, 0)
    widths = () if system.grid.by_area else WIDTHS_H[:-1]
    boxes = [_box(shapes, scale, width) for width in widths]
    tops, lows, scales = zip(*boxes, (shapes, shapes[:, :0], scale), strict=True)
    return NodalLoad(
        first_window=np.cumsum([0, *(top.shape[1] for top in tops[:-1])]),
        first_term=np.searchsorted(shape_of_term, np.arange(len(groups) + 1)),
        load_point=load_point,
        node=node,
        mw=np.array(list(terms.values())),
        top=np.concatenate(tops, axis=1),
        low=np.concatenate(lows, axis=1),
        scale=np.concatenate(scales, axis=1).transpose(0, 2, 1).copy(),
    )


def _box(shapes: np.ndarray, scale: np.ndarray, width: int) -> tuple[np.ndarray, ...]:
    """`top`, `low` and `scale` for the windows of one width."""
    top = _over_windows(np.maximum, shapes, width)
    hourly_top = np.repeat(top, width, axis=1)[:, : shapes.shape[1]]
    part = np.divide(shapes, hourly_top, out=np.zeros_like(shapes), where=shapes > 0)
    common = part.max(axis=2, keepdims=True)
    part = np.divide(part, common, out=np.ones_like(part), where=common > 0)
    low = top * _over_windows(np.minimum, part, width)
    return top, low, _over_windows(np.maximum, scale * common, width)


def _surpluses(system: System) -> list[tuple[int, tuple[np.ndarray, list]]]:
    """Firm capacity is studied as less load. What it leaves over in an hour is supply.

    Each is a load step, with a shape and the (bus, MW) that follow it in that step.
    """
    if system.added_load_mw >= 0:
        return []
    groups = list(_signed_loads(system, 1).values())
    drawn_mw = sum(shape * sum(mw for _, mw in members) for shape, members in groups)
    idle = system.timeline.real & (drawn_mw == 0)
    peaks = [(bus, mw * shape.max()) for shape, members in groups for bus, mw in members]
    share = -system.added_load_mw / np.where(drawn_mw > 0, drawn_mw, np.inf)
    found = []
    for step, factor in enumerate(system.load_steps[0] * system.load_scale):
        over = np.maximum(share - factor, 0)
        found += [(step, (shape * over, members)) for shape, members in groups]
        found.append((step, (idle * -system.added_load_mw / sum(mw for _, mw in peaks), peaks)))
    return [(step, group) for step, group in found if group[0].any()]


def supply_terms(
    system: System, supply: VariableSupply
) -> list[tuple[np.ndarray, np.ndarray, list]]:
    """The supply that is not drawn: each shape, its factor by load step, and its (bus, MW)."""
    factors = np.maximum(system.load_steps[0] * system.load_scale, 0)
    terms = [(shape, factors, members) for shape, members in _signed_loads(system, -1).values()]
    members_of: dict[Hashable, list[tuple[int, float]]] = {}
    for unit in supply.fixed_units:
        key = unit.profile, unit.model, unit.site, unit.maintenance_weeks
        if key not in members_of:
            shape = supply.fixed_output_mw(replace(unit, capacity_mw=1.0))
            terms.append((shape, np.ones(factors.size), members_of.setdefault(key, [])))
        members_of[key].append((unit.bus, unit.capacity_mw))
    in_step = np.eye(factors.size)
    return terms + [
        (shape, in_step[step], members) for step, (shape, members) in _surpluses(system)
    ]


def make_fixed_supply(system: System, supply: VariableSupply) -> FixedSupply:
    assert system.grid is not None
    groups, steps = supply_terms(system, supply), system.load_steps[0].size
    shapes = np.zeros((*system.timeline.shape, len(groups)))
    nodes, shape_of_term, sizes_mw = [], [], []
    for position, (shape, factors, members) in enumerate(groups):
        shapes[:, :, position] = shape
        nodes += [system.grid.node_of_bus[bus] for bus, _ in members]
        sizes_mw += [mw * factors for _, mw in members]
        shape_of_term += [position] * len(members)
    return FixedSupply(
        np.array(nodes, np.uint32),
        np.array(shape_of_term, np.uint32),
        np.reshape(sizes_mw, (-1, steps)).T.copy(),
        np.concatenate([_over_windows(np.minimum, shapes, w) for w in WIDTHS_H], axis=1),
    )


class HourlyRatings(NamedTuple):
    """The branch limits that follow a profile."""

    cells: np.ndarray  # (limit, 3): the branch, the direction, and its row of `shapes`
    shapes: np.ndarray  # (profile, load year, hour)
    holds_until: np.ndarray  # (load year, hour): the next hour in which any of them changes


def hourly_ratings(system: System) -> HourlyRatings:
    assert system.grid is not None
    keys: dict[str, int] = {}
    cells = [
        (k, way, keys.setdefault(key, len(keys)))
        for k, branch in enumerate(system.grid.branches)
        for way, key in enumerate((branch.rating_profile, branch.reverse_profile))
        if key is not None
    ]
    shapes = np.array([system.profiles[key] for key in keys], float)
    shapes, hours = shapes.reshape(-1, *system.timeline.shape), system.timeline.shape[1]
    changes = np.diff(shapes, append=shapes[:, :, -1:]).any(axis=0)
    until = np.minimum.accumulate(np.where(changes, np.arange(hours) + 1, hours)[:, ::-1], axis=1)
    return HourlyRatings(np.array(cells, np.int64).reshape(-1, 3), shapes, until[:, ::-1].copy())
