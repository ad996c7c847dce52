"""Hybrid plants as nodes of their own, each behind a link with the limit of its connection."""

from dataclasses import replace
from typing import Any

from wind_adequacy.system.system import Branch, Grid, OutageModel, System


def behind_connections(system: System) -> System:
    """The new nodes and links come after the grid's own. A copper plate becomes one area."""
    hosts = {part.connection: part.bus for part in system.resources if part.connection}
    if not hosts:
        return system
    buses = {part.bus for part in (*system.loads, *system.resources)}
    grid = system.grid or Grid(dict.fromkeys(buses, 0), 1, (), True, {}, {})
    bus_of = {each: max(grid.node_of_bus) + 1 + k for k, each in enumerate(hosts)}
    node_of = grid.node_of_bus | {bus: grid.n_nodes + k for k, bus in enumerate(bus_of.values())}
    links = [
        Branch(
            name=each.name,
            label=f"the connection {each.name!r}",
            stream=f"the connection {each.name!r}",
            outages=OutageModel.from_rate(0),
            table="connection",
            row=bus,
            buses=(bus, hosts[each]),
            ends=(node_of[bus], node_of[hosts[each]]),
            rating_mw=each.limit_mw,
            susceptance_mw=0.0,
        )
        for each, bus in bus_of.items()
    ]
    areas = {bus: grid.area_of_bus[hosts[each]] for each, bus in bus_of.items() if grid.area_of_bus}

    def moved(part: Any) -> Any:
        return replace(part, bus=bus_of[part.connection]) if part.connection else part

    return replace(
        system,
        units=tuple(map(moved, system.units)),
        stores=tuple(map(moved, system.stores)),
        grid=replace(
            grid,
            node_of_bus=node_of,
            n_nodes=grid.n_nodes + len(links),
            branches=(*grid.branches, *links),
            area_of_bus=grid.area_of_bus | areas,
        ),
    )
