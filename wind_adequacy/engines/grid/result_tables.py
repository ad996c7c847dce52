"""Which column of a year's figures belongs to which area, bus and branch, and their tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.engines.grid.hour_loop import FIGURES
from wind_adequacy.system.system import Branch, System


class GridColumns:
    """The columns are `FIGURES` for each place, the same for each area, and one for each branch."""

    def __init__(self, system: System) -> None:
        assert system.grid is not None
        self._grid = grid = system.grid
        self._areas = {name: k for k, name in enumerate(dict.fromkeys(grid.area_of_bus.values()))}
        load_points: dict[int, int] = {}
        area_of_load_point: dict[int, int] = {}
        self.load_point_of_bus: dict[int, int] = {}
        for load in system.loads:
            key = grid.node_of_bus[load.bus] if grid.by_area else load.bus
            load_point = self.load_point_of_bus[load.bus] = load_points.setdefault(
                key, len(load_points)
            )
            area_of_load_point[load_point] = (
                self._areas[grid.area_of_bus[load.bus]] if self._areas else 0
            )
        self._load_points = len(load_points)
        self.area_of_load_point = self._load_points + np.array(
            list(area_of_load_point.values()), np.int64
        )
        self.load_points_and_areas = self._load_points + max(1, len(self._areas))
        self._first_branch = len(FIGURES) * self.load_points_and_areas
        self._circuits: dict[tuple[str, int], Branch] = {(b.table, b.row): b for b in grid.branches}
        columns = {key: self._first_branch + k for k, key in enumerate(self._circuits)}
        self.column_of_branch = np.array([columns[b.table, b.row] for b in grid.branches], np.int64)
        self.columns = self._first_branch + len(columns)

    def tables(self, mean: np.ndarray, stderr: np.ndarray) -> dict[str, pd.DataFrame]:
        grid, circuits = self._grid, self._circuits.values()

        def figures(load_points: Any) -> dict[str, np.ndarray]:
            """Place -1 stands for a bus without load."""
            at = np.array(list(load_points), np.int64)
            return {
                name + suffix: np.where(at >= 0, values[len(FIGURES) * at + k], 0.0)
                for k, name in enumerate(FIGURES)
                for suffix, values in (("", mean), ("_stderr", stderr))
            }

        branches = {
            "name": np.array([branch.name for branch in circuits], object),
            "table": np.array([branch.table for branch in circuits], object),
            "element": np.array([branch.row for branch in circuits], np.int64),
            "from_bus": np.array([branch.buses[0] for branch in circuits], np.int64),
            "to_bus": np.array([branch.buses[1] for branch in circuits], np.int64),
            "binding_h": mean[self._first_branch :],
            "binding_h_stderr": stderr[self._first_branch :],
        }
        tables = {"branches": pd.DataFrame(branches)}
        if self._areas:
            areas = figures(self._load_points + k for k in self._areas.values())
            tables["areas"] = pd.DataFrame({"name": list(self._areas), **areas})
        if not grid.by_area:
            names = {"name": list(grid.bus_names.values()), "bus": list(grid.bus_names)}
            load_points = (self.load_point_of_bus.get(bus, -1) for bus in grid.bus_names)
            tables["buses"] = pd.DataFrame(names | figures(load_points))
        return tables
