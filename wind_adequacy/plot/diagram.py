"""Where to draw a net's buses and branches. The net is only read."""

import itertools
import json
import math
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

_MOST_BUSES_REFINED = 300
_PIVOTS = 30
Links = list[tuple[int, int]]


def links(net: Any, buses: list[int], branches: pd.DataFrame) -> Links:
    """A result's branches, closed bus switches and third windings, as pairs of `buses`."""
    closed = net.switch[net.switch["closed"].astype(bool) & (net.switch["et"] == "b")]
    third = net.trafo3w[net.trafo3w["in_service"].astype(bool)]
    tables = (
        branches[["from_bus", "to_bus"]],
        closed[["bus", "element"]],
        third[["hv_bus", "lv_bus"]],
    )
    pairs, live = (pair for table in tables for pair in table.to_numpy().tolist()), set(buses)
    return [(a, b) for a, b in pairs if a in live and b in live]


def positions(net: Any, buses: list[int], joined: Links) -> dict[int, np.ndarray]:
    """Each bus's own coordinates, or a layout if most have none."""
    graph = nx.Graph()
    graph.add_nodes_from(buses)
    graph.add_edges_from(joined)
    # Islands are chained together, so that they lie side by side.
    graph.add_edges_from(itertools.pairwise([min(part) for part in nx.connected_components(graph)]))
    geo = net.bus.get("geo", {})
    placed = {bus: point for bus in graph if (point := _point(geo.get(bus))) is not None}
    span = float(np.ptp(list(placed.values()), axis=0).max()) if placed else 0.0
    if 2 * len(placed) < len(graph) or not span:
        return _layout(graph)
    for turn, bus in enumerate(itertools.chain.from_iterable(nx.bfs_layers(graph, list(placed)))):
        if bus not in placed:  # beside its neighbours, each in another direction
            middle = np.mean([placed[other] for other in graph[bus] if other in placed], axis=0)
            placed[bus] = middle + 0.06 * span * np.array([math.cos(turn), math.sin(turn)])
    return placed


def _point(cell: Any) -> np.ndarray | None:
    """The x and y of a GeoJSON point."""
    try:
        point = np.array(
            (json.loads(cell) if isinstance(cell, str) else cell)["coordinates"], float
        )
    except (ValueError, TypeError, LookupError):
        return None
    return point[:2] if point.shape in ((2,), (3,)) and np.isfinite(point).all() else None


def _layout(graph: Any) -> dict[int, np.ndarray]:
    if len(graph) <= _MOST_BUSES_REFINED:
        return nx.kamada_kawai_layout(graph)
    # That takes minutes on a large grid. This is classical scaling of the hops to a few far buses.
    buses, hops = list(graph), list[list[int]]()
    for _ in range(_PIVOTS):
        pivot = buses[int(np.min(hops, axis=0).argmax()) if hops else 0]
        lengths = nx.single_source_shortest_path_length(graph, pivot)
        hops.append([lengths[bus] for bus in buses])
    squares = np.square(hops, dtype=float).T
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    return dict(zip(buses, np.linalg.svd(centred, full_matrices=False)[0][:, :2], strict=True))
