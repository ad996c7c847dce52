"""Why load is lost: one run, and the tables that its loss-of-load hours give."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError
from wind_adequacy.engines.causes.classes import Classes
from wind_adequacy.engines.causes.event import course_of
from wind_adequacy.engines.causes.recorders import LIMITS, Causes, SequentialCauses, recording
from wind_adequacy.engines.driver import Run
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.samples import make_engines
from wind_adequacy.engines.summary import ResultBuilder
from wind_adequacy.engines.tally import EENS_MWH, EVENT_FIELDS, LOLE_H
from wind_adequacy.net.resource_types import class_of
from wind_adequacy.options import Options
from wind_adequacy.parallel.stopping import keeping
from wind_adequacy.results.explanation import Course, Explanation
from wind_adequacy.run import system_of
from wind_adequacy.system.system import Replayed, System

_WORST = 10
_LENGTHS_H, _DEPTH_SHARES = (1, 2, 4, 8, 12, 24), (0.01, 0.02, 0.05, 0.1, 0.2)
# Beside the analytic method, years are simulated for their events alone.
_FOR_EVENTS: dict[str, Any] = {"method": "sequential", "rel_error": 0.05, "max_years": 20_000}


def explain(net: Any, **options: Any) -> Explanation:
    """Say when and why load is lost.

    The run is that of `run_adequacy` with the same options, and gives the same indices. Where
    "auto" is analytic, the events come from a short simulation beside it. Outage rates that vary
    by the hour are always simulated. The net is not changed.

    Parameters
    ----------
    net : pandapowerNet
        A net whose units have outage data and whose loads have an hourly profile.
    **options
        Those of `run_adequacy`.

    Returns
    -------
    Explanation
        The answer in sentences, and the tables behind it.

    Raises
    ------
    InputError
        If the net or an option is not right.
    Interrupted
        On Ctrl-C. Its `partial` has the tables so far, without the worst events.

    Examples
    --------
    >>> why = wa.explain(rbts(), method="analytic")
    >>> print(why.limits[["limit", "eens_mwh"]].round(2).to_string(index=False))
       limit  eens_mwh
    capacity      9.86
     network      0.00
      energy      0.00
    """
    own = Options.of(options)
    system = system_of(net, own)
    if any(unit.has_hourly_rates for unit in system.conventional_units):
        if own.method == "analytic":
            raise InputError(
                "The analytic method cannot explain outage rates that vary by the hour. Use "
                'method="sequential".'
            )
        own = replace(own, method="sequential")
    classes = Classes(system, lambda name: class_of(name) == "wind")
    run = _run(system, classes, own)
    with keeping(lambda _: _Tables(run, classes).explanation() if run.record.causes else None):
        tables = simulated = _Tables(run.finish(), classes)
        if run.engine.method == "analytic" and own.method == "auto" and _can_simulate(system):
            short_run = _run(system, classes, replace(own, **_FOR_EVENTS))
            simulated = _Tables(short_run.finish(), classes)
        return replace(tables.explanation(), **simulated.of_events())


def _run(system: System, classes: Classes, options: Options) -> Run:
    (engine,) = make_engines([system], options.method, options.seed)
    return Run(recording(engine, classes), options)


def _can_simulate(system: System) -> bool:
    try:
        SequentialCauses.check(system)
    except InputError:
        return False
    return True


class _Tables:
    def __init__(self, run: Run, classes: Classes) -> None:
        self.result, self._classes = ResultBuilder(run).result(), classes
        self._engine, self._years = run.record.engine, run.record.seen.years
        self._system, self._indices = self._engine.system, run.record.yearly[0]
        places = getattr(self._engine, "places", None)
        self._areas = places.areas if places else []
        columns = 2 + len(classes.names) + len(LIMITS) * (1 + len(self._areas))
        none = Causes(np.zeros(0, int), np.zeros((0, columns)), np.zeros(0, int), np.zeros((0, 6)))
        self._causes = Causes._make(map(np.concatenate, zip(none, *run.record.causes, strict=True)))

    def _mean(self, yearly: np.ndarray) -> tuple[float, float]:
        found = StratifiedMean.of(yearly, self._engine.strata, is_random=self._engine.is_random)
        mean, stderr = (float(each[0]) for each in found.mean_and_stderr())
        return mean, stderr if stderr > 1e-9 * abs(mean) else 0.0

    def _column(self, column: int) -> np.ndarray:
        causes = self._causes
        return np.bincount(causes.years, causes.yearly[:, column], self._years)[: self._years]

    def _ratio(self, part: np.ndarray, whole: np.ndarray, index: int | None = None) -> Any:
        """A ratio of means with its error by the delta method, times the run's `index` if given.

        Control variates sharpen an index. Scaling its parts to it keeps them adding up.
        """
        if not (mean := self._mean(whole)[0]):
            return (np.nan, np.nan) if index is None else (0.0, np.nan)
        ratio, total = self._mean(part)[0] / mean, np.ones(self._years)
        total = total if index is None else self._indices[:, index]
        return self._mean(ratio * total + self._mean(total)[0] * (part - ratio * whole) / mean)

    def explanation(self) -> Explanation:
        tables = self._by_class(), self._limits(), self._days(), self._weather_years()
        short_years = self._causes.years.size if self._engine.method == "sequential" else None
        return Explanation(self.result, *tables, _short_years=short_years)

    def _by_class(self) -> pd.DataFrame:
        classes, hours = self._classes, self._column(0)
        found = [self._ratio(self._column(2 + k), hours) for k in range(len(classes.names))]
        named = {"type": classes.names, "is_store": classes.is_store}
        table = pd.DataFrame(
            named | {"capacity_mw": classes.capacity_mw} | _pairs("available_mw", found)
        )
        table["available_mw"] = table["available_mw"].clip(lower=0)  # against rounding
        table = table.join(classes.usual(self._engine))[classes.capacity_mw > 0]
        return table.sort_values("capacity_mw", ascending=False, kind="stable", ignore_index=True)

    def _limits(self) -> pd.DataFrame:
        table: dict[str, Any] = {"limit": LIMITS}
        first, mwh = 2 + len(self._classes.names), self._column(1)
        for place, prefix in enumerate(["", *(f"{area}." for area in self._areas)]):
            own = [self._column(first + len(LIMITS) * place + k) for k in range(len(LIMITS))]
            table |= _pairs(f"{prefix}eens_mwh", [self._ratio(x, mwh, EENS_MWH) for x in own])
            table |= {} if place else _pairs("share", [self._ratio(x, mwh) for x in own])
        return pd.DataFrame(table)

    def _days(self) -> pd.DataFrame:
        """Each day's risk in the years that have its weather."""
        timeline, causes, result = self._system.timeline, self._causes, self.result
        load_years, days_a_year = timeline.shape[0], timeline.shape[1] // 24
        days, position = np.unique(causes.days, return_inverse=True)
        sums = np.column_stack([np.bincount(position, x, days.size) for x in causes.daily.T])
        load_year, day = np.divmod(days[sums[:, 0] > 0], days_a_year)
        sums, counts = sums[sums[:, 0] > 0], np.bincount(np.arange(self._years) % load_years)
        hour = np.maximum(24 * day, timeline.first[load_year])
        table = pd.DataFrame({"date": timeline.stamps(load_year, hour).normalize()})
        count = counts[load_year]
        for k, name in enumerate(("lole_h", "eens_mwh")):
            mean = sums[:, k] / count
            variance = (sums[:, 4 + k] / count - mean**2).clip(0) / np.maximum(count - 1, 1)
            variance = np.where(count > 1, variance, np.inf) if self._engine.is_random else 0
            scale = getattr(result, name).value * counts.size / (mean.sum() or 1)
            table[name], table[f"{name}_stderr"] = scale * mean, scale * np.sqrt(variance)
        table["share"] = table["eens_mwh"] / table["eens_mwh"].sum()
        table["load_mw"] = sums[:, 2] / sums[:, 0] - self._system.reserve_mw
        table["wind_mw"] = sums[:, 3] / sums[:, 0]
        return table.sort_values("eens_mwh", ascending=False, kind="stable", ignore_index=True)

    def _weather_years(self) -> pd.DataFrame:
        system, strata, rows = self._system, self._engine.strata, []
        hours, mwh = self._column(0), self._column(1)
        winds = {w.group + 1: k for k, w in system.weather.items() if isinstance(w, Replayed)}
        for factor in [k for k, size in enumerate(strata.levels) if size > 1] or [0]:
            level = strata.level(np.arange(self._years), factor)
            for k in (seen := np.unique(level)):
                label = f"{k + 1} of {winds[factor]}" if factor else _label(system, k)
                row = {"record": winds.get(factor, "load"), "weather_year": label}
                for name, index, own in ("lole_h", LOLE_H, hours), ("eens_mwh", EENS_MWH, mwh):
                    found = np.multiply(self._ratio(own * (level == k), own, index), seen.size)
                    row[name], row[f"{name}_stderr"] = found
                row["share"], row["share_stderr"] = self._ratio(mwh * (level == k), mwh)
                rows.append(row)
        return pd.DataFrame(rows)

    def of_events(self) -> dict[str, Any]:
        engine = self._engine
        if not isinstance(engine, SequentialCauses) or not len(self._causes.events):
            return {}
        events = pd.DataFrame(self._causes.events, columns=[*EVENT_FIELDS, "weight"])
        events = events.astype(dict.fromkeys(("year", "hour", "length_h"), int))
        events = events.sort_values("energy_mwh", ascending=False, kind="stable", ignore_index=True)
        weights = events["weight"].cumsum()
        typical = int(weights.searchsorted(weights.iloc[-1] / 2))
        rows, courses = [], list[Course]()
        chosen = [*((k, "worst") for k in events.index[:_WORST]), (typical, "typical")]
        for k, role in chosen:
            year, hour, length_h = events.loc[k, ["year", "hour", "length_h"]].astype(int)
            courses.append(course := course_of(engine, year, hour, length_h))
            row = {"role": role, "start": course.totals["time"][course.start], "length_h": length_h}
            row |= events.loc[k, ["peak_mw", "energy_mwh"]].to_dict()
            as_large = events["energy_mwh"] >= row["energy_mwh"]
            row["per_year"], row["per_year_stderr"] = self._mean(self._by_year(events[as_large]))
            row["charge_share"] = course.totals["charge_share"][max(course.start - 1, 0)]
            rows.append(row | {"units_out": course.out_text(), "full_ties": ", ".join(course.full)})
        found = {"events": pd.DataFrame(rows), "_courses": courses, "_event_years": self._years}
        return found | {"distribution": self._distribution(events)}

    def _by_year(self, events: pd.DataFrame, *, once: bool = False) -> np.ndarray:
        events = events.drop_duplicates("year") if once else events
        return np.bincount(events["year"], events["weight"], self._years)

    def _distribution(self, events: pd.DataFrame) -> pd.DataFrame:
        depths_mw = (float(f"{share * self._system.peak_mw:.2g}") for share in _DEPTH_SHARES)
        steps = [*(("length_h", h) for h in _LENGTHS_H), *(("peak_mw", mw) for mw in depths_mw)]
        some = [events[events[measure] >= size] for measure, size in steps]
        return pd.DataFrame(
            dict(zip(("measure", "at_least"), zip(*steps, strict=True), strict=True))
            | _pairs("per_year", [self._mean(self._by_year(each)) for each in some])
            | _pairs("year_share", [self._mean(self._by_year(each, once=True)) for each in some])
        )


def _pairs(name: str, found: list[Any]) -> dict[str, Any]:
    return dict(zip((name, f"{name}_stderr"), np.transpose(found), strict=True))


def _label(system: System, load_year: int) -> str:
    """ "2010", or "2010/11" for a winter."""
    timeline = system.timeline
    first = timeline.starts[load_year]
    last = first + pd.Timedelta(hours=timeline.stop[load_year] - timeline.first[load_year] - 25)
    if not timeline.dated:
        return str(load_year + 1)
    return (
        f"{first.year}/{last.year % 100:02}"
        if last.year > first.year and first.dayofyear < 365
        else str(max(first.year, last.year))
    )
