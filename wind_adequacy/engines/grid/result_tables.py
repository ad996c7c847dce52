"""Which column of a year's figures belongs to which area, bus and branch, and their tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.engines.grid.hour import BRANCH_FIGURES, FIGURES
from wind_adequacy.system.system import Branch, System


class GridColumns:
    """`FIGURES` for each load point and each area, and then `BRANCH_FIGURES` for each branch."""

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
        columns = {key: self._first_branch + 2 * k for k, key in enumerate(self._circuits)}
        self.column_of_branch = np.array([columns[b.table, b.row] for b in grid.branches], np.int64)
        self.columns = self._first_branch + 2 * len(columns)
        self._peak_mw = np.zeros(self.load_points_and_areas)
        for load in system.loads:
            shape = np.ones(1) if load.profile is None else system.profiles[load.profile]
            point = self.load_point_of_bus[load.bus]
            peak_mw = max(load.mw * shape.max(), 0) * system.peak_mw / system.base_peak_mw
            self._peak_mw[[point, self.area_of_load_point[point]]] += peak_mw

    def in_blackout(self, per_mw: dict[str, float]) -> np.ndarray:
        """Each column in a year in which all load is lost, from the indices of 1 MW lost so."""
        mw = self._peak_mw[:, np.newaxis]
        points = np.where(np.array(FIGURES) == "eens_mwh", mw, mw > 0) * [
            per_mw[k] for k in FIGURES
        ]
        branch = per_mw["lole_h"], per_mw["eens_mwh"] * mw[: self._load_points].sum()
        failing = [(1, circuit.outages.can_fail) for circuit in self._circuits.values()]
        return np.concatenate([points.ravel(), (np.reshape(failing, (-1, 2)) * branch).ravel()])

    def tables(
        self, mean: np.ndarray, stderr: np.ndarray, bound: np.ndarray, record: np.ndarray | None
    ) -> dict[str, pd.DataFrame]:
        """The arguments have a value for each column. `bound` is NaN where there is none."""
        grid, circuits = self._grid, self._circuits.values()

        def columns(first: np.ndarray, names: tuple[str, ...]) -> dict[str, np.ndarray]:
            """A first column below 0 stands for a bus without load."""
            found = {
                name + suffix: np.where(first >= 0, values[first + k], 0.0)
                for k, name in enumerate(names)
                for suffix, values in (("", mean), ("_stderr", stderr), ("_record_stderr", record))
                if values is not None
            }
            return found | {
                f"{name}_upper_bound": np.where(first >= 0, bound[first + k], np.nan)
                for k, name in enumerate(names)
            }

        def figures(load_points: Any) -> dict[str, np.ndarray]:
            return columns(len(FIGURES) * np.array(list(load_points), np.int64), FIGURES)

        branches = {
            "name": np.array([branch.name for branch in circuits], object),
            "table": np.array([branch.table for branch in circuits], object),
            "element": np.array([branch.row for branch in circuits], np.int64),
            "from_bus": np.array([branch.buses[0] for branch in circuits], np.int64),
            "to_bus": np.array([branch.buses[1] for branch in circuits], np.int64),
            **columns(np.arange(self._first_branch, self.columns, 2), BRANCH_FIGURES),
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
