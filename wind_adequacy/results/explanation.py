"""The answer of `explain`: its tables, and what they say in sentences and in cells of text."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import counted
from wind_adequacy.results.estimate_columns import estimates_in
from wind_adequacy.results.fleet import NO_TYPE
from wind_adequacy.results.labels import (
    MONTHS,
    capitalised,
    column_heading,
    index_label,
    quoted,
    rounded,
)
from wind_adequacy.results.planning_table import Cells, as_cells, brief
from wind_adequacy.results.result import Result
from wind_adequacy.results.summary import Summarised, Summary, basis

_BECAUSE = {
    "capacity": "too little capacity is available",
    "network": "the network cannot carry supply that is available",
    "energy": "stores, reservoirs or demand response have run out",
}
# With a loss of load in fewer simulated years, one more event could change what leads.
_LEAST_SHORT_YEARS = 20
_MOST_ROWS, _MOST_OUT = 10, 3


class Course(NamedTuple):
    """One event, with the hours around it."""

    totals: pd.DataFrame  # time, load_mw, charging_mw, shortfall_mw and charge_share
    supply_mw: pd.DataFrame  # by class
    flows_mw: list[tuple[str, np.ndarray]]  # of the ties that were full, or else the busiest first
    full: list[str]
    out: list[tuple[str, float]]  # in its deepest hour: branches, then units with the MW lost
    start: int  # the row of its first hour

    def out_text(self) -> str:
        named = [k if math.isnan(mw) else f"{k} ({rounded(mw, 4)} MW)" for k, mw in self.out]
        more = f" and {len(named) - _MOST_OUT:,} more" * (len(named) > _MOST_OUT)
        return ", ".join(named[:_MOST_OUT]) + more


@dataclass(frozen=True, repr=False, eq=False)
class Explanation(Summarised):
    """When and why load is lost, as `explain` returns it.

    A sampled column has a `_stderr` beside it, which covers the sampling alone. A `share` is a
    fraction of the EENS.

    Attributes
    ----------
    result : Result
        The run that is explained.
    classes : pandas.DataFrame
        For each `type`: `is_store`, `capacity_mw`, `available_mw` (the mean over loss-of-load
        hours) and `usual_mw` (over all hours). Of stores and demand response, `available_mw` is
        what they gave, and `usual_mw` their power in service.
    limits : pandas.DataFrame
        For each `limit`: `eens_mwh`, `share`, and for each area a column such as "GB.eens_mwh".
        "capacity" would go unserved even if branches had no limit and stores never ran out.
        "network" is what the limits of branches and shared connections add. "energy" is the rest.
    days : pandas.DataFrame
        Each recorded `date` with any risk, the worst first: `lole_h` and `eens_mwh` in a year with
        that weather, `share`, and the mean `load_mw` and `wind_mw` of its loss-of-load hours.
    weather_years : pandas.DataFrame
        For each `weather_year` of the load, and of each wind `record` that is replayed apart from
        it: `lole_h`, `eens_mwh` and `share`.
    events : pandas.DataFrame
        The ten simulated events with most unserved energy, and last the median one, as `role`
        says: `start`, `length_h`, `peak_mw`, `energy_mwh`, how many as large come `per_year`, the
        stores' `charge_share` at the start, `units_out` in the deepest hour, and `full_ties`.
    distribution : pandas.DataFrame
        Of the events whose `measure`, "length_h" or "peak_mw", is `at_least` so much: their number
        `per_year`, and the `year_share` of years with one. Without a simulation it is empty, as
        `events` is.
    """

    result: Result
    classes: pd.DataFrame
    limits: pd.DataFrame
    days: pd.DataFrame
    weather_years: pd.DataFrame
    events: pd.DataFrame = field(default_factory=pd.DataFrame)
    distribution: pd.DataFrame = field(default_factory=pd.DataFrame)
    _courses: list[Course] = field(default_factory=list)
    _short_years: int | None = None  # None if the method is analytic
    _event_years: int = 0

    def sentences(self) -> list[str]:
        """Say what the tables show, the most important first.

        Returns
        -------
        list of str
            When load is lost, what is lacking then, and how few years and days carry the risk.

        Examples
        --------
        >>> wa.explain(rbts(), method="analytic").sentences()[0]
        '...% of the loss-of-load hours fall ...'
        """
        years = counted(self.result.years, f"simulated {self.result.per}")
        if self._short_years is not None and self._short_years < _LEAST_SHORT_YEARS:
            return [
                f"Load was lost in {self._short_years or 'none'} of {years}, which is too few to "
                "say when and why. A longer run or a higher load would show more."
            ]
        if self.days.empty:
            return ["No load is lost in any hour, so there is nothing to explain."]
        found = self._when(), self._lacking(), self._limit(), self._weather(), self._unit()
        return [sentence for sentence in found if sentence]

    def _when(self) -> str:
        hourly = self.result.hourly
        risk, time = np.zeros((12, 24)), hourly["time"].dt
        np.add.at(risk, (time.month - 1, time.hour), hourly["lolp"] / hourly["lolp"].sum())
        months, hours = _shortest_run(risk.sum(axis=1), 8), _shortest_run(risk.sum(axis=0), 16)
        first, last = (pd.Timestamp(2000, k + 1, 1).month_name() for k in months[[0, -1]])
        season = f"in {first}" if months.size == 1 else f"from {first} to {last}"
        clock = f"between {hours[0]:02}:00 and {hours[-1] + 1:02}:00"
        if (months.size, hours.size) == risk.shape:
            return "Load is lost in every season and at any time of day."
        return (
            f"{_percent(risk[np.ix_(months, hours)].sum())} of the loss-of-load hours fall "
            f"{season if months.size < 12 else 'in any season'}, "
            f"{clock if hours.size < 24 else 'at any time of day'}."
        )

    def _lacking(self) -> str:
        """The class of units that is most MW below its usual availability."""
        units = self.classes[~self.classes["is_store"]]
        gap_mw = units["usual_mw"] - units["available_mw"]
        error_mw = np.hypot(units["usual_mw_stderr"], units["available_mw_stderr"])
        gap_mw = gap_mw[(gap_mw > 2 * error_mw) & (gap_mw > 0.01 * units["capacity_mw"])]
        if gap_mw.empty:
            return "When load is lost, generation is about as available as in any other hour."
        row = units.loc[gap_mw.idxmax()]
        then, usual = (_percent(row[k] / row["capacity_mw"]) for k in ("available_mw", "usual_mw"))
        name = "generation" if row["type"] == NO_TYPE else quoted([row["type"]])
        shares = f"{then} of its capacity, against {usual} on average"
        return f"When load is lost, {name} can give {shares}."

    def _limit(self) -> str:
        is_plain = self.result.network == "copper_plate" and not self.classes["is_store"].any()
        if is_plain and self.limits["share"][0] > 1 - 1e-6:
            return ""
        parts, ranked = list[str](), self.limits.sort_values("share", ascending=False)
        for _, row in ranked[ranked["share"] >= 0.05].iterrows():
            area_mwh = row[[f"{area}.eens_mwh" for area in self._areas()]].astype(float)
            lost = "" if parts else " of the unserved energy is lost"
            parts.append(f"{_percent(row['share'])}{lost} because {_BECAUSE[row['limit']]}")
            if row["limit"] == "network" and (area_mwh > row["eens_mwh"] / 2).any():
                parts[-1] += f" (mostly in {quoted([self._areas()[area_mwh.argmax()]])})"
        return capitalised(", and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))) + "."

    def _weather(self) -> str:
        worst = self.weather_years.loc[self.weather_years["share"].idxmax()]
        count = (self.weather_years["record"] == worst["record"]).sum()
        top = self.days.head(2)
        days = f"{' and '.join(map(self._date, top['date']))}, "
        days = f"the two worst days, {days}carry" if len(top) > 1 else f"one day, {days}carries"
        days += f" {_percent(top['share'].sum())}"
        if count == 1:
            return f"{capitalised(days)} of the unserved energy."
        return (
            f"Of {count} weather years, the year {worst['weather_year']} carries "
            f"{_percent(worst['share'])} of the unserved energy, and {days}."
        )

    def _unit(self) -> str:
        """Name a branch or unit that is the one largest outage in nearly all the worst events."""
        worst = [course.out for course in self._courses[:-1]]
        leaders = (out[0][0] for out in worst if out and not (out[1:] and out[0][1] == out[1][1]))
        for name, count in Counter(leaders).most_common(1):
            if count >= 0.8 * _MOST_ROWS and len(worst) == _MOST_ROWS:
                count = sum(name in dict(out) for out in worst)
                return f"{quoted([name])} was out in {count} of the {len(worst)} worst events."
        return ""

    def _areas(self) -> list[str]:
        return [k.removesuffix(".eens_mwh") for k in self.limits if k.endswith(".eens_mwh")]

    def _date(self, stamp: pd.Timestamp) -> str:
        """A profile without dates has made-up years, which are counted from 1."""
        setup, day = self.result._setup or {}, f"{stamp.day} {MONTHS[stamp.month - 1]}"
        if setup.get("start"):
            return f"{day} {stamp.year}"
        year = stamp.year - self.result.hourly["time"][0].year + 1
        return f"{day} of year {year}" if setup.get("load_years", 1) > 1 else day

    def _cells(self) -> Iterator[tuple[str, list[str], list[list[str]], int]]:
        """Each table for a reader: its caption, headings and rows, and its columns of words."""
        if self.days.empty:
            return
        per = self.result.per
        yield "What each class can give", *as_cells(self._of_classes()), 1
        if self._limit():
            by_area = [k for k in self.limits if k.endswith("eens_mwh")]
            names = zip(["All", *self._areas()], by_area, strict=True)
            rows = [[area, *_texts(self.limits, column)] for area, column in names]
            head = ["Area", *self.limits["limit"].str.title()]
            yield f"{index_label('eens_mwh', per)} by what limits the supply", head, rows, 1
        if len(self.weather_years) > 1:
            yield "The weather years with most risk", *self._riskiest(self.weather_years), 1
        yield "The days with most risk", *self._riskiest(self.days), 1
        if not self.events.empty:
            yield "How often, how long and how deep", *self._of_distribution(), 1
            years = counted(self._event_years, f"simulated {per}")
            yield f"The worst events in {years}", *self._of_events()

    def _of_classes(self) -> dict[str, Any]:
        classes, percent = self.classes, 100 / self.classes["capacity_mw"]
        return {
            "Type": classes["type"],
            "Capacity (MW)": [rounded(mw, 6) for mw in classes["capacity_mw"]],
            "When load is lost (%)": _texts(classes, "available_mw", percent),
            "In all hours (%)": _texts(classes, "usual_mw", percent),
        }

    def _riskiest(self, table: pd.DataFrame) -> Cells:
        rows = table.nlargest(_MOST_ROWS, "share")
        labels = rows["date"].map(self._date) if "date" in rows else rows["weather_year"]
        columns = {"Date" if "date" in rows else "Weather year": labels}
        columns |= {"LOLE (h)": _texts(rows, "lole_h"), "EENS (MWh)": _texts(rows, "eens_mwh")}
        columns["Share of EENS (%)"] = [rounded(100 * each, 2) for each in rows["share"]]
        for name in rows.filter(["load_mw", "wind_mw"]).loc[:, lambda t: t.any()]:
            columns[column_heading(name)] = [rounded(mw, 4) for mw in rows[name]]
        return as_cells(columns)

    def _of_distribution(self) -> Cells:
        table, per = self.distribution, self.result.per
        words = {"length_h": "{} h or longer", "peak_mw": "{} MW or deeper"}
        sizes = [words[k].format(rounded(x)) for k, x in table[["measure", "at_least"]].to_numpy()]
        figures = [_texts(table, "per_year"), _texts(table, "year_share", 100)]
        seen = np.where(table["per_year"] > 0, figures, "none seen")
        rows = np.transpose([["All", *sizes[1:]], *seen]).tolist()
        return ["Events", f"Number a {per}", f"{per.title()}s with one (%)"], rows

    def _of_events(self) -> tuple[list[str], list[list[str]], int]:
        events, per = self.events[:-1], self.result.per
        words = {"Start": [f"{self._date(t)}, {t:%H:%M}" for t in events["start"]]}
        words |= {"Largest outages": events["units_out"], "Full ties": events["full_ties"]}
        words = {name: cells for name, cells in words.items() if any(cells)}
        figures = {
            "Length (h)": events["length_h"],
            "Depth (MW)": events["peak_mw"],
            "Unserved (MWh)": events["energy_mwh"],
            "Stores' charge (%)": (100 * events["charge_share"]).round(),
            f"As large once in ({per}s)": events["per_year"].map(lambda x: float(f"{1 / x:.2g}")),
        }
        known = {name: each.map(rounded) for name, each in figures.items() if each.notna().all()}
        return *as_cells(words | known), len(words)

    def _summary(self) -> Summary:
        result = self.result
        return Summary(
            "Why load is lost",
            pd.DataFrame(self._of_classes() if len(self.days) else {"Type": self.classes["type"]}),
            basis(result, result.lole_h, result.per),
            tuple(self.sentences()),
            result.notes,
        )


def _texts(table: pd.DataFrame, column: str, factor: Any = 1.0) -> list[str]:
    factors = np.broadcast_to(factor, len(table))
    return list(map(brief, estimates_in(table, column), factors))


def _percent(share: float) -> str:
    return f"{100 * share:.0f}%"


def _shortest_run(shares: np.ndarray, most: int) -> np.ndarray:
    """The fewest months or hours in a row that hold 80%, or all if that takes more than `most`."""
    for length in range(1, most + 1):
        runs = (np.arange(shares.size)[:, np.newaxis] + np.arange(length)) % shares.size
        if (held := shares[runs].sum(axis=1)).max() >= 0.8:
            return runs[held.argmax()]
    return np.arange(shares.size)
