"""From a net's buses, switches and branches to a Grid."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.net.grid.branches import Switches, read_branches, read_switches
from wind_adequacy.net.profiles import Profiles
from wind_adequacy.net.schema import Rows, as_text, naming, refuse_tables
from wind_adequacy.system.system import Branch, Grid, Load, Storage, Unit

# These carry real power in ways that neither network model has.
_REFUSED_TABLES = ("tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "line_dc", "source_dc")
NO_ZONE = "(no zone)"
_SUSCEPTANCE_RANGE = 1_000_000


def read_grid(
    net: Any,
    by_area: bool,
    loads: Sequence[Load],
    units_and_stores: Sequence[Unit | Storage],
    profiles: Profiles,
    notes: list[str],
) -> Grid:
    """The grid in service. What is assumed about it is added to `notes`."""
    refuse_tables(net, _REFUSED_TABLES, "a line or a dcline")
    buses = Rows(net, "bus")
    zones = buses.texts("zone")
    buses.refuse(
        [by_area and zone is None for zone in zones],
        'network="areas" takes the areas from net.bus.zone, which is empty',
        'Set it, or use network="dc"',
    )
    area_of_bus = {bus: zone or NO_ZONE for bus, zone in zip(buses.index, zones, strict=True)}
    switches = read_switches(net, set(buses.index))
    branches, joined = read_branches(
        net, switches, area_of_bus if by_area else None, profiles, notes
    )
    branches = _well_conditioned(branches, notes)
    if by_area and len(set(zones)) == 1:
        notes.append("All buses are in one area, so the areas model sets no limit on any transfer.")
    node_of = _nodes(area_of_bus, switches, branches, by_area)
    bus_names = {bus: buses.name(row) for row, bus in enumerate(buses.index)}
    _note_unreached(joined, bus_names, loads, units_and_stores, by_area, notes)
    _note_switched_off(net, notes)
    _note_unread_outages(net, notes)
    count = max(node_of.values(), default=-1) + 1
    branches = [_between_nodes(branch, node_of) for branch in branches]
    branches, count = _through_interfaces(branches, count)
    return Grid(
        node_of_bus={bus: node_of[bus] for bus in buses.index},
        n_nodes=count,
        branches=tuple(branches),
        by_area=by_area,
        bus_names=bus_names,
        area_of_bus=area_of_bus if any(zones) else {},
    )


def _well_conditioned(branches: list[Branch], notes: list[str]) -> list[Branch]:
    """A bus coupler's tiny reactance would swamp the digits of all the others."""
    sizes = [abs(branch.susceptance_mw) for branch in branches if branch.susceptance_mw]
    most = _SUSCEPTANCE_RANGE * float(np.quantile(sizes or [0], 0.25))
    stiff = [branch.label for branch in branches if abs(branch.susceptance_mw) > most]
    raised = f"which was raised to 1/{_SUSCEPTANCE_RANGE:,} of a usual branch's"
    notes += naming(f"These branches have next to no reactance, {raised}", stiff)
    return [replace(b, susceptance_mw=min(max(b.susceptance_mw, -most), most)) for b in branches]


def _islands(points: Iterable[int], pairs: Iterable[tuple[int, int]]) -> list[set[int]]:
    import networkx as nx

    graph: Any = nx.Graph()
    graph.add_nodes_from(points)
    graph.add_edges_from(pairs)
    return list(nx.connected_components(graph))


def _nodes(
    area_of_bus: dict[int, str], switches: Switches, branches: list[Branch], by_area: bool
) -> dict[int, int]:
    """The node of each bus and star point."""
    first_bus: dict[str, int] = {}
    in_areas = [(first_bus.setdefault(area, bus), bus) for bus, area in area_of_bus.items()]
    groups = _islands(area_of_bus, in_areas if by_area else switches.merged)
    stars = {end for branch in branches for end in branch.ends} - set(area_of_bus)
    groups += [{star} for star in sorted(stars)]
    return {point: node for node, group in enumerate(groups) for point in group}


def _between_nodes(branch: Branch, node_of: dict[int, int]) -> Branch:
    tail, head = (node_of[end] for end in branch.ends)
    # A branch rated 0 is open: held to no flow, it would tie the angles at its ends together.
    idle = tail == head or not any(branch.limits_mw)
    return replace(branch, ends=(tail, head), susceptance_mw=0.0 if idle else branch.susceptance_mw)


def _through_interfaces(branches: list[Branch], nodes: int) -> tuple[list[Branch], int]:
    """Lead the ties of each interface to a new node, from which only the interface goes on."""
    for limit in [branch for branch in branches if branch.is_interface]:
        tail, head = limit.ends
        alike = [b for b in branches if set(b.ends) == {tail, head} and b is not limit]
        if tail == head or any(b.susceptance_mw or b.is_interface for b in alike):
            raise InputError(
                f"{limit.label} is an interface, which must be the only one between two areas, "
                'and can limit lines only with network="areas". Correct it.'
            )
        new_ends = {id(b): tuple(nodes if end == head else end for end in b.ends) for b in alike}
        new_ends[id(limit)] = (nodes, head)
        branches = [replace(b, ends=new_ends[id(b)]) if id(b) in new_ends else b for b in branches]  # type: ignore[arg-type]
        nodes += 1
    return branches, nodes


def _note_switched_off(net: Any, notes: list[str]) -> None:
    """As in pandapower, a load goes out of service with its bus. That is easily overlooked."""
    loads = net.load[net.load["in_service"].to_numpy(bool, na_value=True)]
    dead = net.bus[net.bus.index.isin(loads["bus"]) & ~net.bus["in_service"].to_numpy(bool)]
    names = [as_text(name) or f"bus {bus}" for bus, name in dead["name"].items()]
    notes += naming("These buses are out of service, so their loads are left out", names, 8)


def _note_unread_outages(net: Any, notes: list[str]) -> None:
    for table in ("bus", "switch"):
        data = net[table].filter(["mttf_h", "forced_outage_rate", "maintenance_weeks"])
        if (data.notna() & ~data.isin([0, np.inf, ""])).any(axis=None):
            notes.append(
                f"The outage data in net.{table} are not read: buses and switches never fail. "
                "Add them to those of the branches and units that they would cut off."
            )


def _note_unreached(
    joined: list[tuple[int, int]],
    bus_names: dict[int, str],
    loads: Sequence[Load],
    units_and_stores: Sequence[Unit | Storage],
    by_area: bool,
    notes: list[str],
) -> None:
    sources = {
        part.bus
        for part in units_and_stores
        if (part.capacity_mw if isinstance(part, Unit) else part.inflow)
    } | {load.bus for load in loads if load.mw < 0}
    dark = set().union(*(i for i in _islands(bus_names, joined) if i.isdisjoint(sources)))
    unreached = [load for load in loads if load.bus in dark and load.mw > 0]
    if not bus_names:
        raise InputError("The net has no bus in service.")
    if unreached:
        names = dict.fromkeys(bus_names[load.bus] for load in unreached)
        outcome = (
            'network="areas" serves it like any other load of its area'
            if by_area
            else "It counts as not served"
        )
        notes.append(
            f"The intact grid joins no unit to {sum(load.mw for load in unreached):,.6g} MW of "
            f"load, at {listing(names)}. {outcome}."
        )
