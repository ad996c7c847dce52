"""From a .pras file to the rows and profiles of a net. Each region is an area with one bus."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.files import PathLike
from wind_adequacy.core.notes import warn
from wind_adequacy.io.cells.text import read_bytes, unpack
from wind_adequacy.io.pras.hdf5 import parse
from wind_adequacy.io.pras.hours import Hours
from wind_adequacy.io.pras.layout import METADATA, Asset, PrasSystem
from wind_adequacy.net.profiles import time_text
from wind_adequacy.net.read import DEFAULT_NETWORK
from wind_adequacy.net.rows import add_rows
from wind_adequacy.net.schema import COLUMNS, MAX_MW, mark

Row = dict[str, Any]
_PROFILE_TABLES = {"profile": "renewables", "inflow_profile": "storage"}
_LEAST_EFFICIENCY = 1e-9


def read_pras(path: PathLike) -> Any:
    return _Reading(parse(unpack(read_bytes(path), path), path), path).net()


class _Reading:
    def __init__(self, system: PrasSystem, path: PathLike) -> None:
        self.system, self.path, self.hours = system, path, Hours(system, path)
        self.groups = defaultdict(list, system.groups)
        self.rows: dict[str, list[Row]] = defaultdict(list)
        self.profiles: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
        self.names = Counter[str]()
        self.buses = {each.text["name"]: k for k, each in enumerate(self.groups["regions"], 1)}
        if len(self.buses) < len(self.groups["regions"]) or not self.buses:
            raise InputError(f"{path} needs regions with names that differ. Rename them.")

    def net(self) -> Any:
        import pandapower as pp

        net = pp.create_empty_network(name=Path(self.path).stem)
        names, buses = list(self.buses), list(self.buses.values())
        pp.create_buses(net, len(names), 110.0, index=buses, name=names, zone=names)
        for region, name, bus in zip(self.groups["regions"], names, buses, strict=True):
            load = self.hours.means(region.series["load"])
            profile = self._keep("load", f"load of {name}", load / (load.max() or 1))
            row = {"name": name, "bus": bus, "p_mw": load.max(), "profile": profile}
            self.rows["load"].append(row)
        for asset in self.groups["generators"]:
            self._unit(self._row(asset), self.hours.means(asset.series["capacity"]))
        for asset in self.groups["storages"] + self.groups["generatorstorages"]:
            self._store(asset)
        for asset in self.groups["demandresponses"]:
            self._response(asset)
        self._ties()
        for table, rows in self.rows.items():
            add_rows(net, table, pd.DataFrame(rows).assign(soc_percent=0.0))
        time = {"time": time_text(self.hours.index)}
        net["profiles"] = {name: pd.DataFrame(time | own) for name, own in self.profiles.items()}
        if len(self.buses) > 1:
            net[DEFAULT_NETWORK] = "areas"
        if self.system.metadata:
            net[METADATA] = self.system.metadata
        mark(net)
        self.hours.warn_of_changes()
        return net

    def _bus(self, asset: Asset, field: str = "region") -> int:
        if (region := asset.text[field]) not in self.buses:
            raise InputError(
                f"{self.path} puts {asset.text.get('name', 'an interface')!r} in the region "
                f"{region!r}, and its regions are {listing(self.buses)}. Correct the name."
            )
        return self.buses[region]

    def _name(self, wanted: str) -> str:
        """PRAS lets a generator, a store and a line share a name."""
        self.names[wanted] += 1
        return wanted if self.names[wanted] == 1 else self._name(f"{wanted} ({self.names[wanted]})")

    def _keep(self, table: str, name: str, values: np.ndarray) -> str:
        self.profiles[table][name] = np.broadcast_to(values, len(self.hours.index))
        return name

    def _set(self, row: Row, column: str, profile: str, values: np.ndarray) -> None:
        """A number, with a profile of factors on it if the values are not all that number."""
        rule = COLUMNS["max_p_mw" if column == "min_p_mw" else column]
        values = values.clip(max=rule.high) if rule.unit.startswith("MW") else values
        number = float(np.clip(values.max(), rule.low, rule.high))
        row[column] = -number if column == "min_p_mw" else number
        if (values != number).any():
            name = (
                f"{profile.removesuffix('profile').replace('_', ' ') or 'output '}of {row['name']}"
            )
            row[profile] = self._keep(
                _PROFILE_TABLES.get(profile, "factors"), name, values / number
            )

    def _row(self, asset: Asset) -> Row:
        """Its name, place and outages."""
        row: Row = {"name": self._name(asset.text["name"]), "type": asset.text["category"]}
        row |= {"bus": self._bus(asset)} if "region" in asset.text else {}
        failure, repair = self.hours.rates_per_h(asset)
        if not failure.any() or (failure[0] and not repair.any()):
            return row | {"forced_outage_rate": float(failure.any())}
        for column, kind, rate in (("mttf_h", "failure", failure), ("mttr_h", "repair", repair)):
            usual = rate.mean() or 1.0
            row[column] = 1 / usual
            if np.ptp(rate) or not rate.any():
                name = f"{kind} of {row['name']}"
                row[f"{kind}_profile"] = self._keep("factors", name, rate / usual)
        return row

    def _unit(self, row: Row, capacity_mw: np.ndarray) -> None:
        self._set(row, "max_p_mw", "profile", capacity_mw)
        self.rows["sgen" if "profile" in row else "gen"].append(row)

    def _store(self, asset: Asset) -> None:
        """A generator-storage is a unit for its inflow, and a store, which fail together."""
        row, own = self._row(asset), self.hours.all_means(asset)
        charge, discharge = own["chargecapacity"], own["dischargecapacity"]
        if "inflow" in own:
            passed = np.minimum(own["inflow"], own["gridinjectioncapacity"])
            if not (own["energycapacity"].any() and discharge.any()):
                return self._unit(row, passed)
            if passed.any():
                unit = {"name": self._name(f"{row['name']} inflow"), "fails_with": row["name"]}
                self._unit(row | unit, passed)
            # What the grid cannot take goes straight into the store, and leaves it less to charge.
            stored = np.minimum(own["inflow"] - passed, charge)
            charge = np.minimum(charge - stored, own["gridwithdrawalcapacity"] + passed)
            discharge = np.minimum(discharge, own["gridinjectioncapacity"] - passed)
            if stored.any() and discharge.any():
                inflow = stored * own["chargeefficiency"] / discharge.max()
                row["inflow_profile"] = self._keep("storage", f"inflow of {row['name']}", inflow)
        efficiencies = (
            own[f"{way}efficiency"].clip(_LEAST_EFFICIENCY) for way in ("charge", "discharge")
        )
        carryover = own["carryoverefficiency"] ** (1 / self.hours.step_h)
        self._limits(row, charge, discharge, own["energycapacity"], *efficiencies, carryover)
        return None

    def _response(self, asset: Asset) -> None:
        row, own = self._row(asset) | {"demand_response": 1.0}, self.hours.all_means(asset)
        payback_h = (own["allowablepaybackperiod"].clip(1) * self.hours.step_h).clip(1)
        self._set(row, "payback_h", "payback_profile", payback_h)
        limits = (own[f"{what}capacity"] for what in ("payback", "borrow", "energy"))
        # PRAS's efficiencies of a debt are the inverses of a store's.
        efficiencies = (
            1 / own[f"{way}efficiency"].clip(_LEAST_EFFICIENCY) for way in ("payback", "borrow")
        )
        carryover = (1 + own["borrowedenergyinterest"]) ** (1 / self.hours.step_h)
        self._limits(row, *limits, *efficiencies, carryover)

    def _limits(self, row: Row, *series: np.ndarray) -> None:
        columns = {
            "max_p_mw": "charge",
            "min_p_mw": "discharge",
            "max_e_mwh": "energy",
            **{name: name for name in ("charge_efficiency", "discharge_efficiency", "carryover")},
        }
        for (column, stem), values in zip(columns.items(), series, strict=True):
            self._set(row, column, f"{stem}_profile", values)
        self.rows["storage"].append(row)

    def _ties(self) -> None:
        """A row for each line, and one for each interface that is tighter than its lines."""
        offered_mw: dict[tuple[int, int], Any] = defaultdict(float)
        for asset in self.groups["lines"] + self.groups["interfaces"]:
            ends = self._bus(asset, "region_from"), self._bus(asset, "region_to")
            if ends[0] == ends[1]:
                raise InputError(
                    f"{self.path} joins the region {asset.text['region_to']!r} to itself, by "
                    f"{asset.text.get('name', 'an interface')!r}. Correct one of its ends."
                )
            forward, backward = (
                self.hours.means(asset.series[f"{way}capacity"]).clip(max=MAX_MW)
                for way in ("forward", "backward")
            )
            if "name" in asset.text:
                row = self._row(asset)
                offered_mw[ends] = offered_mw[ends] + forward
                offered_mw[ends[::-1]] = offered_mw[ends[::-1]] + backward
            elif (forward < offered_mw[ends]).any() or (backward < offered_mw[ends[::-1]]).any():
                name = self._name("{region_from} to {region_to}".format(**asset.text))
                row = {"name": name, "forced_outage_rate": 0.0, "interface": 1.0}
            else:
                continue
            self._set(row, "max_p_mw", "rating_profile", forward)
            self._set(row, "reverse_mw", "reverse_profile", backward)
            self.rows["dcline"].append(row | {"from_bus": ends[0], "to_bus": ends[1]})
        if len(self.buses) > 1 and not self.groups["lines"]:
            warn(f"{self.path} has no lines, so as areas its regions cannot help each other.")
