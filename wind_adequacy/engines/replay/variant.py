"""What the planner decides, as arrays: sizes, places, maintenance plans and the load's growth."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.engines.histories import Histories
from wind_adequacy.engines.replay.stores import Stores, store_arrays
from wind_adequacy.engines.scenarios.outages import Fleet
from wind_adequacy.engines.scenarios.variable_supply import VariableSupply
from wind_adequacy.system.system import Component, Storage, System

# Losses are whole multiples of 2**-30 MW, so that adding and removing them leaves no residue.
TICKS_PER_MW = 2.0**30
MAX_FLEET_MW = 4e9
# The hourly arrays of the variants that are alive, so that those with the same terms share them.
_SHAPES: weakref.WeakValueDictionary[Hashable, np.ndarray] = weakref.WeakValueDictionary()
# What has no bearing on the shape of a unit's output.
_ANY_UNIT: Any = dict.fromkeys(("name", "label", "stream", "type", "origin", "bus", "capacity_mw"))


class Terms(NamedTuple):
    """Hourly MW at the nodes. Each term is so many MW at a node, times one of the shapes."""

    shapes: np.ndarray  # (load year, day, shape, 24)
    shape: np.ndarray  # by term
    node: np.ndarray
    mw: np.ndarray

    def total_mw(self, in_sum: np.ndarray) -> np.ndarray:
        """The sum of the terms at the nodes `in_sum`, by (load year, hour)."""
        sums = np.bincount(self.shape, self.mw * in_sum[self.node], self.shapes.shape[2])
        return np.einsum("ydsh,s->ydh", self.shapes, sums).reshape(len(self.shapes), -1)


class Parts(NamedTuple):
    """Components of one kind."""

    place: np.ndarray  # in the histories' fleet
    plan: np.ndarray  # its row of the next two
    kind: np.ndarray  # (plan, load year, day): WINTER, SUMMER or MAINTENANCE
    until: np.ndarray  # the hour until which that holds


class Ratings(NamedTuple):
    """The branches' limits, of which some follow a profile."""

    mw: np.ndarray  # (branch, along or against)
    cells: np.ndarray  # (limit, 3): the branch, the direction, and its row of `shapes`
    shapes: np.ndarray  # (profile, load year, hour)
    until: np.ndarray  # (load year, hour): the next hour in which any of them changes


class Demand(NamedTuple):
    """The load. Where it is below 0, that is supply."""

    growing: Terms
    negative: Terms  # what the growing loads give in the hours in which they are below 0
    on_top: Terms
    per_mw: np.ndarray  # (load year, hour): 1 over the growing load, or 0 if there is none
    peak_share: np.ndarray  # by node: its part of flat growth in an hour without load
    factor: np.ndarray  # by load step
    flat_mw: float  # shared as the hour's growing load is
    node_mw: np.ndarray


class Supply(NamedTuple):
    units: Parts
    unit_node: np.ndarray
    unit_ticks: np.ndarray  # (unit, kind of day)
    installed_ticks: np.ndarray  # by node, in winter
    fixed: Terms  # the output that follows a profile and cannot fail
    drawn_node: np.ndarray  # by group of the output that is drawn


class Variant(NamedTuple):
    first_hour: np.ndarray  # by load year
    stop_hour: np.ndarray
    supply: Supply
    store_node: np.ndarray
    store_parts: Parts
    stores: Stores
    branch_parts: Parts
    ratings: Ratings
    demand: Demand


def nodes_of(system: System, parts: Sequence[Any]) -> np.ndarray:
    node_of_bus = system.grid.node_of_bus if system.grid else {}
    return np.array([node_of_bus.get(part.bus, 0) for part in parts], np.uint32)


def make_variant(
    system: System, stores: list[Storage], supply: VariableSupply, histories: Histories
) -> Variant:
    units, branches = system.conventional_units, system.grid.branches if system.grid else ()
    if sum(unit.capacity_mw for unit in units) > MAX_FLEET_MW:
        raise InputError(f"The units add up to more than {MAX_FLEET_MW:g} MW. Check max_p_mw.")
    sizes_mw = np.reshape([unit.shares for unit in units], (-1, 3)).T * [u.size_mw for u in units]
    ticks, node = (
        np.rint(sizes_mw.T * TICKS_PER_MW).astype(np.int64, order="C"),
        nodes_of(system, units),
    )
    installed = np.zeros(system.grid.n_nodes if system.grid else 1, np.int64)
    np.add.at(installed, node, ticks[:, 0])
    terms = ((unit, replace(unit, **_ANY_UNIT), unit.size_mw) for unit in supply.fixed_units)
    varying = _terms(system, terms, supply.fixed_output), np.unique(nodes_of(system, supply.units))
    return Variant(
        system.timeline.first,
        system.timeline.stop,
        Supply(_parts(units, histories.units, system), node, ticks, installed, *varying),
        nodes_of(system, stores),
        _parts(stores, histories.others, system),
        store_arrays(stores, system),
        _parts(branches, histories.others, system),
        _ratings(system),
        _demand(system, installed.size),
    )


def _holds_until(changes: np.ndarray) -> np.ndarray:
    """From whether each step differs from the next, the first later step that does."""
    steps = np.arange(1, changes.shape[-1] + 1, dtype=np.int32)
    until = np.where(changes, steps, steps[-1])[..., ::-1]
    return np.minimum.accumulate(until, axis=-1)[..., ::-1].copy()


def _parts(parts: Sequence[Component], fleet: Fleet, system: System) -> Parts:
    plans: dict[tuple[int, str | None], int] = {(0, None): 0}
    plan = [plans.setdefault((part.maintenance_weeks, part.summer), len(plans)) for part in parts]
    kind = np.array([system.day_kinds(*each) for each in plans])
    until = 24 * _holds_until(np.diff(kind, append=kind[..., -1:]) != 0)
    return Parts(fleet.places(parts), np.array(plan, np.int64), kind, until)


def _ratings(system: System) -> Ratings:
    branches, keys = system.grid.branches if system.grid else (), dict[str, int]()
    cells = [
        (k, way, keys.setdefault(key, len(keys)))
        for k, branch in enumerate(branches)
        for way, key in enumerate((branch.rating_profile, branch.reverse_profile))
        if key is not None
    ]
    shapes = np.array([system.profiles[key] for key in keys], float).reshape(
        -1, *system.timeline.shape
    )
    return Ratings(
        np.array([branch.limits_mw for branch in branches], float).reshape(-1, 2),
        np.array(cells, np.int64).reshape(-1, 3),
        shapes,
        _holds_until(np.abs(np.diff(shapes, append=shapes[:, :, -1:])).sum(axis=0) > 0),
    )


def _terms(
    system: System, terms: Iterable[tuple[Any, Hashable, float]], shape_of: Callable[..., Any]
) -> Terms:
    """From each part, the key of its shape and its MW. If the shapes outnumber the nodes, each
    node's sum becomes a shape.
    """
    sums: dict[tuple[int, Hashable], float] = {}
    for part, key, mw in terms:
        node = system.grid.node_of_bus[part.bus] if system.grid else 0
        sums[node, key] = sums.get((node, key), 0.0) + mw
    nodes, keys = (dict.fromkeys(each) for each in (zip(*sums, strict=True) if sums else ((), ())))
    by_node = len(nodes) < len(keys)
    row_of = {key: row for row, key in enumerate(nodes if by_node else keys)}
    identity = id(system.profiles), system.timeline, *system.weather.values(), *sums.items()
    if (shapes := _SHAPES.get(identity)) is None:
        load_years, hours = system.timeline.shape
        shapes = np.empty((load_years, hours // 24, len(row_of), 24))
        for name, row in row_of.items():
            own = [(key, mw) for (node, key), mw in sums.items() if node == name and by_node]
            hourly = sum(mw * shape_of(key) for key, mw in own) if by_node else shape_of(name)
            shapes[:, :, row] = np.reshape(hourly, (load_years, -1, 24))
        _SHAPES[identity] = shapes
    found = (
        [(row_of[n], n, 1.0) for n in nodes]
        if by_node
        else [(row_of[k], n, mw) for (n, k), mw in sums.items()]
    )
    shape, node_of_term, term_mw = np.reshape(found, (-1, 3)).T
    return Terms(shapes, shape.astype(np.uint32), node_of_term.astype(np.uint32), term_mw.copy())


def _demand(system: System, nodes: int) -> Demand:
    least = {key: system.shape_of(key).min() for key in {load.profile for load in system.loads}}

    def part_of(sign: int) -> Terms:
        """What the growing loads draw (1) or give (-1)."""
        loads = [
            x for x in system.loads if not x.on_top and (sign * x.mw > 0 or least[x.profile] < 0)
        ]
        terms = ((load, (load.profile, sign * np.sign(load.mw)), abs(load.mw)) for load in loads)
        return _terms(system, terms, lambda key: np.maximum(key[1] * system.shape_of(key[0]), 0))

    growing = part_of(1)
    drawn_mw = growing.total_mw(np.ones(nodes))
    peaks_mw = growing.mw * growing.shapes.max(axis=(0, 1)).max(axis=1)[growing.shape]
    return Demand(
        growing,
        part_of(-1),
        _terms(system, ((x, x.profile, x.mw) for x in system.loads if x.on_top), system.shape_of),
        np.divide(1, drawn_mw, out=np.zeros_like(drawn_mw), where=drawn_mw > 0),
        np.bincount(growing.node, peaks_mw, nodes) / peaks_mw.sum(),
        system.load_steps[0] * system.load_scale,
        float(system.added_load_mw),
        np.zeros(nodes),
    )
