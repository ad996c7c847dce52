"""The columns that a study reads. This one list drives the checks and the page in the manual."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.files import check_version
from wind_adequacy.core.forecast import MAX_MW, YEARS

FORMAT_KEY, FORMAT_VERSION = "wind_adequacy_format", 3
UNIT_TABLES = ("gen", "sgen", "ext_grid")
BRANCH_TABLES = ("line", "trafo", "trafo3w", "impedance", "dcline")
OUTAGE_COLUMNS = ("mttf_h", "mttr_h", "forced_outage_rate")
KINDS = ("unit", "variable", "store", "reservoir", "demand_response", "load", "skip")
MAX_ROWS = 50_000
MAX_TURBINES = 10_000
MAX_STATES = 100
MIN_STAY_H = 0.01


@dataclass(frozen=True)
class Column:
    tables: tuple[str, ...]
    unit: str  # "text" for text
    meaning: str
    default: float = math.nan
    low: float = 0.0
    high: float = math.inf
    since: int = 1  # the version of the net's format that brought it


FAILING_TABLES = (*UNIT_TABLES, "storage", *BRANCH_TABLES)
_RATED, _FARM, _STORE = (*UNIT_TABLES, "storage", "dcline"), UNIT_TABLES, ("storage",)
_RESOURCES, _DATED = (*UNIT_TABLES, "storage"), (*FAILING_TABLES, "load", "bus")
_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
# The tables that a study reads, and those of pandapower's own columns that each must have.
_NEEDED = {
    "bus": "name vn_kv zone in_service",
    "load": "name bus p_mw q_mvar scaling in_service",
    "switch": "bus element et closed",
    "wind_model": "name json",
    **dict.fromkeys(_RESOURCES, "name bus in_service"),
    **dict.fromkeys(("line", "impedance", "dcline"), "name from_bus to_bus in_service"),
    **dict.fromkeys(("trafo", "trafo3w"), "name hv_bus lv_bus in_service"),
    **dict.fromkeys(("motor", "shunt", "ward", "xward"), "bus in_service"),
    **dict.fromkeys(("asymmetric_load", "asymmetric_sgen"), "bus in_service"),
    "load_dc": "in_service",
}
# The field of a `Storage` that each of these columns multiplies by the hour, and its name in words.
STORAGE_PROFILES = {
    "charge_profile": ("charge_mw", "the charging limit"),
    "discharge_profile": ("discharge_mw", "the discharging limit"),
    "energy_profile": ("energy_mwh", "the usable energy"),
    "charge_efficiency_profile": ("charge_efficiency", "the charging efficiency"),
    "discharge_efficiency_profile": ("discharge_efficiency", "the discharging efficiency"),
    "carryover_profile": ("carryover", "the carryover"),
    "payback_profile": ("payback_h", "the payback time"),
}
COLUMNS = {
    "max_p_mw": Column(
        _RATED, "MW", "Capacity (`p_mw` is only a dispatch). A store's charging limit.", high=MAX_MW
    ),
    "mttf_h": Column(FAILING_TABLES, "h", "Mean time to failure.", low=MIN_STAY_H),
    "mttr_h": Column(FAILING_TABLES, "h", "Mean time to repair."),
    "forced_outage_rate": Column(
        FAILING_TABLES, "fraction", "The share of time on outage. 0 means it never fails.", high=1
    ),
    "maintenance_weeks": Column(
        FAILING_TABLES, "text", "Weeks of planned outage, counted from 1 January: `10-15,40`."
    ),
    "states": Column(UNIT_TABLES, "text", "JSON: derated capacities, with rates or probabilities."),
    "profile": Column(
        (*UNIT_TABLES, "load"), "text", "A column of `net.profiles`, per unit of the element's MW."
    ),
    "wind_model": Column(_FARM, "text", "A name in `net.wind_model`. It makes a wind farm."),
    "wind_site": Column(_FARM, "text", "A site of that model. Empty is the mean of them all."),
    "n_turbines": Column(_FARM, "count", "Turbines that fail independently.", 1, 1, MAX_TURBINES),
    "p_mw": Column(("load",), "MW", "The load where its profile is 1.", low=-MAX_MW, high=MAX_MW),
    "scaling": Column(
        ("load", "gen", "sgen", "storage"), "factor", "Multiplies the load or the power limits.", 1
    ),
    "min_p_mw": Column(_STORE, "MW", "Minus the discharging limit.", low=-MAX_MW, high=0),
    "max_e_mwh": Column(_STORE, "MWh", "The most energy that it holds.", high=1e12),
    "min_e_mwh": Column(_STORE, "MWh", "The least energy that it holds.", 0, high=1e12),
    "soc_percent": Column(
        _STORE,
        "%",
        "The level as each year starts, of `max_e_mwh`. A reservoir without one starts at the "
        "level at which its years end.",
        100,
        0,
        100,
    ),
    "charge_efficiency": Column(_STORE, "fraction", "Energy stored over drawn.", 1, 0.01, 1),
    "discharge_efficiency": Column(_STORE, "fraction", "Energy delivered over spent.", 1, 0.01, 1),
    "inflow_profile": Column(_STORE, "text", "A profile of inflow, per unit of `-min_p_mw`."),
    "zone": Column(("bus",), "text", "The area."),
    "type": Column(_RESOURCES, "text", "The class of resource, by which results are grouped."),
    "fuel": Column(UNIT_TABLES, "text", "With `type`, it tells wind and solar from firm plant."),
    "outage_source": Column(FAILING_TABLES, "text", "Where assumed outage data come from."),
    "left_out": Column(FAILING_TABLES, "text", "Why a reader took the row out of service."),
}
_SINCE_2 = {
    "first_year": Column(_DATED, "year", "The first year in service.", math.nan, *YEARS),
    "last_year": Column(_DATED, "year", "The last year in service.", math.nan, *YEARS),
    "maintenance_weeks_per_year": Column(
        _RESOURCES,
        "weeks",
        "The length of a planned outage that is still to be scheduled.",
        high=52,
    ),
    "failure_profile": Column(FAILING_TABLES, "text", "A profile of factors on the failure rate."),
    "repair_profile": Column(FAILING_TABLES, "text", "A profile of factors on the repair rate."),
    "outage_curve": Column(
        FAILING_TABLES, "text", "JSON: the curve that those two were made from."
    ),
    "fails_with": Column(
        _RESOURCES, "text", "A unit or store that fails at the same moments, and by the same data."
    ),
    "reverse_mw": Column(
        ("dcline",), "MW", "The limit from `to_bus` to `from_bus`, if not `max_p_mw`.", high=MAX_MW
    ),
    "interface": Column(
        ("dcline",),
        "0 or 1",
        "1 makes the row a limit on the sum of the other ties between its ends.",
        0,
        0,
        1,
    ),
    "rating_profile": Column(("dcline",), "text", "A profile of factors on `max_p_mw`."),
    "reverse_profile": Column(("dcline",), "text", "A profile of factors on `reverse_mw`."),
    "carryover": Column(
        _STORE, "factor", "What is left of the stored or owed energy an hour later.", 1, 0, 1e6
    ),
    "demand_response": Column(_STORE, "0 or 1", "1 makes the row demand response.", 0, 0, 1),
    "max_hours_per_day": Column(_STORE, "h", "Demand response's most calls in a day.", high=24),
    "max_hours_per_year": Column(_STORE, "h", "Demand response's most calls in a year."),
    "payback_h": Column(_STORE, "h", "The time within which shifted load must be served.", low=1),
    **{
        column: Column(_STORE, "text", f"A profile of factors on {scaled}.")
        for column, (_, scaled) in STORAGE_PROFILES.items()
    },
}
COLUMNS |= {name: replace(column, since=2) for name, column in _SINCE_2.items()}
_BUILT = (*_RESOURCES, "line", "dcline")
_SINCE_3 = {
    "kind": Column((*_RESOURCES, "load"), "text", f"What the row is: {listing(KINDS)}."),
    "summer_mw": Column(_RESOURCES, "MW", "The rating in summer.", high=MAX_MW),
    "winter_mw": Column(_RESOURCES, "MW", "The rating in the other months.", high=MAX_MW),
    "summer_months": Column(_RESOURCES, "text", "The months of summer, if not `6-9`."),
    "connection": Column(_RESOURCES, "text", "The name of a connection that rows share."),
    "connection_mw": Column(_RESOURCES, "MW", "The limit of that connection.", high=MAX_MW),
    "cost_per_mw_yr": Column(
        _BUILT,
        "money",
        "The annual cost net of energy value. It makes a row that is out of service a candidate.",
    ),
    "unit_mw": Column(_BUILT, "MW", "The size of the whole units in which a candidate comes."),
    "merit_order": Column(
        UNIT_TABLES, "number", "`expected_energy` loads the lowest first.", low=-math.inf
    ),
    "priority": Column(
        ("load",), "number", "On a grid, a higher number is shed later.", 0, low=-math.inf
    ),
    "losses_percent": Column(
        _FARM, "%", "The share of a farm's or a profile's output that is lost.", 0, 0, 100
    ),
}
COLUMNS |= {name: replace(column, since=3) for name, column in _SINCE_3.items()}


def as_text(cell: Any) -> str | None:
    """A cell as text, or None if it is empty. 1.0 reads "1", as pandas often makes ints floats."""
    if isinstance(cell, str):
        return cell if cell.strip() else None
    if cell is None or pd.isna(cell):
        return None
    whole = isinstance(cell, float | np.floating) and float(cell).is_integer()
    return str(int(cell) if whole else cell)


def name_of(table: str, index: Any, name: Any) -> str:
    return as_text(name) or f"{table} {index}"


def label_of(table: str, index: Any, name: Any) -> str:
    """How messages call a row."""
    return f"{table} {index}" + (f" ({text!r})" if (text := as_text(name)) else "")


def naming(lead: str, labels: Iterable[Any], most: int = 4) -> list[str]:
    """A note that ends in these labels, or no note if there are none."""
    return [f"{lead}: {text}."] if (text := listing(dict.fromkeys(labels), most)) else []


class Rows:
    """The rows of one table that are in service, or `every` row, read through the schema."""

    def __init__(self, net: Any, table: str, *, every: bool = False) -> None:
        self.table, self._frame = table, net[table]
        if len(self._frame) > MAX_ROWS:
            raise InputError(f"net.{table} has more rows than the limit of {MAX_ROWS:,}.")
        self._kept = self._in_service(net) | every
        self.index: list[int] = self._frame.index.to_numpy()[self._kept].tolist()
        self._given_names = self.texts("name")

    def __len__(self) -> int:
        return len(self.index)

    def _in_service(self, net: Any) -> np.ndarray:
        if (frame := self._frame).empty:
            return np.zeros(0, bool)
        flags = frame["in_service"]
        if flags.dtype.kind == "O" and any(isinstance(flag, str) for flag in flags):
            raise InputError(f"in_service of net.{self.table} holds text. Set it to True or False.")
        kept = flags.to_numpy(bool, na_value=True)
        if "kind" in frame:
            kept = kept & ~frame["kind"].isin(["skip"]).to_numpy()
        live = dict(zip(net.bus.index.tolist(), net.bus["in_service"].tolist(), strict=True))
        for column in (column for column in _BUS_COLUMNS if column in frame):
            buses = frame[column].tolist()
            unknown = [row for row, bus in zip(frame.index, buses, strict=True) if bus not in live]
            if unknown:
                raise InputError(
                    f"net.{self.table} has a {column} that is not in net.bus, in rows "
                    f"{listing(unknown)}. Create the bus, or connect the rows to another."
                )
            if self.table != "trafo3w":  # whose other two windings go on working
                kept = kept & np.array([live[bus] for bus in buses], bool)
        return kept

    def raw(self, column: str) -> np.ndarray:
        if column not in self._frame:
            return np.full(len(self), np.nan)
        return self._frame[column].to_numpy()[self._kept]

    def texts(self, column: str) -> list[str | None]:
        if column not in self._frame:
            return [None] * len(self)
        return [as_text(cell) for cell in self.raw(column).tolist()]

    def floats(self, column: str, default: float = math.nan) -> np.ndarray:
        """A column as floats, with `default` in its empty cells."""
        cells = self.raw(column)
        if cells.dtype.kind not in "fiu":
            numbers = pd.to_numeric(cells, errors="coerce")
            written = np.array([text is not None for text in self.texts(column)], bool)
            self.refuse(pd.isna(numbers) & written, f"{column} is not a number", "Write a number")
            cells = numbers
        values = cells.astype(float)
        return np.where(np.isnan(values), default, values)

    def numbers(self, column: str, *, required: bool = False) -> np.ndarray:
        """A column of the schema, with its default and within its range."""
        rule = COLUMNS[column]
        values = self.floats(column, rule.default)
        allowed = (
            f"at least {rule.low:g}" if rule.high == math.inf else f"{rule.low:g} to {rule.high:g}"
        )
        self.refuse(
            (values < rule.low) | (values > rule.high),
            f"{column} is out of range",
            f"It must be {allowed} ({rule.unit})",
        )
        if required:
            self.refuse(~np.isfinite(values), f"{column} is missing", f"Set it, in {rule.unit}")
        return values

    def labels(self, chosen: Any) -> list[str]:
        return [self.label(row) for row in np.flatnonzero(chosen).tolist()]

    def refuse(self, bad: Any, cause: str, hint: str) -> None:
        if labels := self.labels(bad):
            raise InputError(f"{cause} for {listing(labels)}. {hint}.")

    def name(self, row: int) -> str:
        return name_of(*self.origin(row), self._given_names[row])

    def label(self, row: int) -> str:
        return label_of(*self.origin(row), self._given_names[row])

    def origin(self, row: int) -> tuple[str, int]:
        return self.table, self.index[row]

    def streams(self) -> list[str]:
        """The key of each row's random stream. Rows that share a name get different keys."""
        seen: dict[str, int] = {}
        streams = []
        for index, name in zip(self.index, self._given_names, strict=True):
            stream = f"{self.table}:{name}" if name else f"{self.table}#{index}"
            seen[stream] = seen.get(stream, 0) + 1
            streams.append(stream if seen[stream] == 1 else f"{seen[stream]}:{stream}")
        return streams


def rows_in(net: Any, tables: Iterable[str], *columns: str, every: bool = False) -> Iterator[Rows]:
    """Those of the tables that have rows, and one of `columns` if any are given."""
    for table in (table for table in tables if len(net.get(table, ()))):
        is_wanted = not columns or any(column in net[table] for column in columns)
        if is_wanted and len(rows := Rows(net, table, every=every)):
            yield rows


def check_net(net: Any) -> None:
    if not (isinstance(net, Mapping) and all(table in net for table in ("bus", "load", "gen"))):
        raise InputError(
            f"Expected a pandapower net, not {type(net).__name__}. Take one from test_systems, "
            "read_system or pandapower."
        )
    check_version(net.get(FORMAT_KEY, 1), FORMAT_VERSION, "This net")
    for table, needed in _NEEDED.items():
        if (frame := net.get(table)) is None and table not in net and table not in _DATED:
            continue
        if not isinstance(frame, pd.DataFrame):
            fault = "is not a table"
        elif len(frame) and (lacking := [name for name in needed.split() if name not in frame]):
            fault = f"lacks the column {listing(lacking)}"
        elif len(frame) and (frame.index.has_duplicates or frame.index.dtype.kind not in "iu"):
            fault = "needs an index of whole numbers that differ"
        elif frame.columns.has_duplicates:
            fault = "has two columns of one name"
        else:
            continue
        raise InputError(f"The net is damaged: net.{table} {fault}. Make or save the net again.")


def mark(net: Any) -> None:
    """Record the oldest version that has the net's columns, so that no release misreads them."""

    def matters(cells: pd.Series) -> bool:
        # The other kinds show in the row's table and columns too.
        return (cells.isin(["reservoir", "load"]) if cells.name == "kind" else cells.notna()).any()

    used = [
        rule.since
        for name, rule in COLUMNS.items()
        for table in rule.tables
        if name in net[table] and matters(net[table][name])
    ]
    net[FORMAT_KEY] = max(used, default=1)


def set_cells(net: Any, table: str, index: Any, columns: Mapping[str, Any]) -> None:
    """Write columns of the schema to some rows. The caller marks the net."""
    frame = net[table]
    for column, value in columns.items():
        if COLUMNS[column].unit == "text":
            frame[column] = frame[column].astype(object) if column in frame else None
        elif column in frame:
            frame[column] = frame[column].astype(float)
        frame.loc[index, column] = value


def refuse_tables(net: Any, tables: tuple[str, ...], instead: str) -> None:
    hint = f"Replace it by {instead}, or take it out of service"
    for rows in rows_in(net, tables):
        rows.refuse(np.ones(len(rows), bool), "There is no model", hint)
