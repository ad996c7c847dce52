"""Each year of a forecast against a reliability standard."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.cache import Cache
from wind_adequacy.core.errors import InputError
from wind_adequacy.core.forecast import PEAK, as_forecast
from wind_adequacy.core.notes import BETWEEN_NOTES
from wind_adequacy.engines.base import Engine
from wind_adequacy.engines.driver import Run, Standard
from wind_adequacy.engines.samples import make_engines
from wind_adequacy.engines.scenarios.strata import whole_cycles
from wind_adequacy.engines.summary import ResultBuilder
from wind_adequacy.engines.tally import ANALYTIC, column_of
from wind_adequacy.options import Options
from wind_adequacy.parallel.stopping import keeping
from wind_adequacy.results.estimate import Estimate
from wind_adequacy.results.estimate_columns import columns_of
from wind_adequacy.results.indices import INDICES
from wind_adequacy.results.planning_table import VERDICTS, verdict
from wind_adequacy.results.result import Result
from wind_adequacy.studies.planning.firm import Bearings, Firm, FirmSearch
from wind_adequacy.studies.planning.scenarios import Case, cases, phrases
from wind_adequacy.studies.planning.standards import (
    Target,
    as_tallied,
    checked_target,
    one_method,
    risks_of,
    standard_of,
)
from wind_adequacy.system.system import System

# With more areas and one standard, the areas' own firm MW are not searched for.
_FEW_AREAS = 4
# With fewer, an interval that cannot reach past the worst of them often misses.
_FEW_WEATHER_YEARS = 6
_UNKNOWN = Estimate(math.nan, math.nan)
# The scenarios of a study year get the same number of years, which pairs their errors. So do rows
# within so many standard errors of each other. Neither does if that takes so many times more.
_CLOSE_ERRORS, _MOST_TOP_UP = 4, 3


class _ByRow(dict[int, Any]):
    """Details in a frame's attrs, which pandas would otherwise copy whole in every operation."""

    def __deepcopy__(self, _: Any) -> Any:
        return self


def outlook(
    net: Any,
    peak_mw: Any = None,
    *,
    target: float | Mapping[str, float] = 3.0,
    metric: str = "lole_h",
    scenarios: Mapping[str, Any] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Say for each year of a forecast whether a standard is met, and by how many MW.

    Each year has the resources whose ``first_year`` and ``last_year`` include it. The load keeps
    its shape, and is scaled so that the mean of its yearly peaks is the forecast. All years and
    scenarios share their random draws, so their differences are known more closely than each.

    Parameters
    ----------
    net : pandapowerNet
        The system, with everything that is in service in any of the years.
    peak_mw : dict or pandas.DataFrame
        The forecast, which can also be given as `forecast`: the peak load in MW of each year, or a
        table with a row for each year. A column is "peak_mw", the name of an area (its peak), or
        the name or type of rows of the net (their MW in that year).
    target : float or dict, default 3
        The standard: the most risk that is allowed, in the unit of `metric`. One figure is for the
        whole system. A dict gives each area's own, and `network` is then "areas" by default.
    metric : str, default "lole_h"
        The index in which the standard is stated: "lole_h" (hours a year), "lole_d" or
        "lole_peak_d" (days), "lolf" (events), "neue_ppm" (ppm of energy), "eens_mwh" or "lolp".
    scenarios : dict, optional
        Variants to set beside the scenario "base", by name. Each is another net, or a dict with
        any of "forecast" (cells to replace), "peak_factor", "resize_mw", "first_year" and
        "last_year" (each by name or type), "out_of_service" (names or types), "load" (another
        record, as `read_system` takes it), "net" (such as a copy with more rows) and "description".
    **options
        The options of `run_adequacy`, such as `detrend`. Here `rel_error` is the standard error of
        `metric` as a share of its value or of the target, whichever is larger.

    Returns
    -------
    pandas.DataFrame
        A row for each year, and for each "scenario" if there are any. It has "year", "peak_mw",
        the indices with their "_stderr", the ends of the metric's 95% interval (such as
        "lole_h_low" and "lole_h_high"), "verdict" and "firm_mw_needed". The verdict is "meets",
        "fails" or "too close to call". "firm_mw_needed" is the least capacity that never fails and
        meets the standard, and is below 0 where so much more load could be carried. The sequential
        method adds the bad year, which one in twenty exceeds, as "lole_h_p95" and "eens_mwh_p95".
        Each area has columns such as "Coast.lole_h", "Coast.verdict", "Coast.firm_mw_needed" (in
        that area alone, for its own index) and "Coast.firm_mw_placed" (its part of the system's).

    Examples
    --------
    >>> table = wa.outlook(ieee_rts(), {2027: 2600, 2028: 2850}, target=3.0)
    >>> table[["year", "lole_h", "verdict", "firm_mw_needed"]].round(1)
       year  lole_h verdict  firm_mw_needed
    0  2027     1.6   meets           -72.0
    1  2028     9.4   fails           147.2
    """
    goal, named = checked_target(metric, target, options), options.pop("forecast", None)
    forecast, run_options = as_forecast(named if peak_mw is None else peak_mw), Options.of(options)
    if run_options.study_year is not None:
        raise InputError("An outlook takes its years from peak_mw. Leave out study_year.")
    rows = cases(net, forecast, scenarios, run_options)
    tallied = standard_of(rows[0].system, metric, goal).index
    run_options = one_method(run_options, [row.system for row in rows], tallied)
    work = _Outlook(rows, metric, goal, run_options)

    def table(stop: BaseException | None = None) -> pd.DataFrame | None:
        if not (found := work.rows()):
            return None
        frame = pd.DataFrame(found).drop(columns=[] if scenarios else ["scenario"])
        details = {"calendar": frame.pop("calendar").tolist(), "fleet": _fleets(rows)}
        frame = frame[sorted(frame, key=lambda name: name in ("years", "converged", "note"))]
        frame.attrs = {
            "study": "outlook",
            "options": run_options.used(metric=metric, target=goal),
            "forecast": forecast,
            "scenarios": {str(name): phrases(each) for name, each in (scenarios or {}).items()},
            "per": rows[0].system.timeline.per,
            "finished": stop is None,
            "not_reached": [[row.scenario, row.year] for row in rows[len(found) :]],
            **{key: _ByRow(enumerate(values)) for key, values in details.items()},
        }
        return frame

    with keeping(table):
        work.finish()
    return table()


@dataclass
class _Year:
    """A row's run, and what has been found from it."""

    case: Case
    standard: Standard
    run: Run
    calendar: list[list[float]] | None = None
    firm: Firm = field(default_factory=Firm)
    row: dict[str, Any] | None = None


class _Outlook:
    """Only one study year's hourly arrays are held at a time."""

    def __init__(self, rows: list[Case], metric: str, target: Target, options: Options) -> None:
        self._cases, self._metric, self._target, self._options = rows, metric, target, options
        self._years: list[_Year] = []

    def finish(self) -> None:
        options, bearings = self._options, Bearings()
        systems = [case.system for case in self._cases]
        engines = make_engines(systems, options.method, options.seed, Cache())
        for case, engine in zip(self._cases, engines, strict=True):
            standard = standard_of(case.system, self._metric, self._target)
            year = _Year(case, standard, Run(engine, options, standard=standard))
            self._years.append(year)
            year.run.finish()
            self._top_up(year)
            self._find_firm(year, engine, bearings)
        for year in self._years:
            if self._top_up(year):
                year.row = self._row(year)

    def rows(self) -> list[dict[str, Any]]:
        """Those that are finished, and the one that was begun."""
        return [year.row or self._row(year) for year in self._years if year.run.record.seen.years]

    def _top_up(self, year: _Year) -> bool:
        """Give a row as many years as those that a reader will compare it with."""
        run, column = year.run, column_of(year.standard.index)

        def is_compared(other: _Year) -> bool:
            # A weighted year is not the plain year of its number, and tells as much as many.
            if other.run.engine.is_weighted != run.engine.is_weighted:
                return False
            both = np.array([y.run.record.mean_and_stderr() for y in (year, other)])[:, :, column]
            is_close = np.ptp(both[:, 0]) <= _CLOSE_ERRORS * np.hypot(*both[:, 1])
            return is_close or other.case.year == year.case.year

        most = max(other.run.years for other in self._years if is_compared(other))
        years = whole_cycles(most, run.engine.strata.cycle)
        is_due = run.engine.is_random and run.years < years <= _MOST_TOP_UP * run.years
        if is_due := is_due and self._options.years is None:
            converged = run.converged
            run.extend(years)
            run.converged |= converged
        return is_due

    def _targets(self, system: System) -> dict[Any, float]:
        """By area, and None for the system. With one standard, the areas are shown against it."""
        if isinstance(self._target, dict):
            return self._target
        return dict.fromkeys([None, *system.areas * (len(system.areas) > 1)], self._target)

    def _find_firm(self, year: _Year, engine: Engine, bearings: Bearings) -> None:
        """`engine` is the run's on plain years."""
        run, standard, system = year.run, year.standard, engine.system
        result = ResultBuilder(run).result()
        known = [risk.estimate for risk in risks_of(run, result, standard.index)]
        shown = standard_of(system, self._metric, self._targets(system)).levels
        is_few = len(system.areas) <= _FEW_AREAS
        searched = {
            place: level
            for place, level in shown.items()
            if place and (is_few or place in standard.levels)
        }
        options = replace(self._options, method=result.method)
        search = FirmSearch(engine, standard, searched, known, options, bearings)
        year.firm = search.finish()
        year.row = self._row(year)
        search.curves.release()

    def _row(self, year: _Year) -> dict[str, Any]:
        (scenario, number, system, _), run, metric = year.case, year.run, self._metric
        result, targets = ResultBuilder(run).result(), self._targets(system)
        risks = risks_of(run, result, as_tallied(metric, system)[0])
        in_time_order = result.method == "sequential"

        def judged(place: int, area: str | None) -> dict[str, Any]:
            risk = risks[place].in_units_of(as_tallied(metric, system, area)[1])
            own: dict[str, Any] = columns_of(metric, risk.estimate) if place else {}
            own |= {f"{metric}_low": risk.low, f"{metric}_high": risk.high}
            if area in targets or not place:
                own["verdict"] = verdict(risk.low, risk.high, targets.get(area, math.inf))
                own |= columns_of("firm_mw_needed", year.firm.needed.get(place, _UNKNOWN))
            return own

        row = {"scenario": scenario, "year": number, PEAK: float(f"{system.mean_peak_mw:.12g}")}
        names = INDICES if in_time_order else (*ANALYTIC, "lolp", "neue_ppm")
        for name in sorted(names, key=lambda name: name != metric):
            row |= columns_of(name, getattr(result, name))
        row |= judged(0, None)
        for name in ("lole_h", "eens_mwh"):
            row[f"{name}_p95"] = result._quantile_of(name, 0.95) if in_time_order else math.nan
        for k, own in enumerate([] if result.areas is None else result.areas.to_dict("records")):
            own = judged(1 + k, area := own.pop("name")) | own
            if area in year.firm.placed_mw:
                own["firm_mw_placed"] = year.firm.placed_mw[area]
            row |= {f"{area}.{key}": value for key, value in own.items()}
        if None not in targets:
            row["verdict"] = max((str(row[f"{a}.verdict"]) for a in targets), key=VERDICTS.index)
        notes = [*result.notes, *year.firm.notes]
        if (recorded := system.timeline.shape[0]) < _FEW_WEATHER_YEARS and system.timeline.dated:
            span = "one year" if recorded == 1 else f"only {recorded} years"
            notes.append(
                f"The load and the profiles cover {span}, so the verdict cannot allow for the "
                "weather of other years."
            )
        year.calendar = year.calendar or _calendar(result)
        run.release()
        row |= {"years": result.years, "converged": result.converged, "calendar": year.calendar}
        return row | {"note": BETWEEN_NOTES.join(dict.fromkeys(notes))}


def _fleets(rows: list[Case]) -> list[dict[str, Any]]:
    """Each row's MW by type, and the names that join or leave, or that are absent at the start."""
    found: list[dict[str, Any]] = []
    before: dict[str, dict[str, None]] = {}
    for row in rows:
        mw: dict[str, float] = {}
        for part in row.system.resources:
            mw[part.type or "other"] = mw.get(part.type or "other", 0.0) + float(part.size_mw)
        now, changes = (
            dict.fromkeys(part.name for part in row.system.components),
            {"absent": row.absent},
        )
        if row.scenario in before:
            changes = {
                "joins": [name for name in now if name not in before[row.scenario]],
                "leaves": [name for name in before[row.scenario] if name not in now],
            }
        before[row.scenario] = now
        found.append({"mw": mw, **changes})
    return found


def _calendar(result: Result) -> list[list[float]]:
    """The share of the loss-of-load hours by (month, hour of the day)."""
    hourly, shares = result.hourly[result.hourly["lolp"] > 0], np.zeros((12, 24))
    np.add.at(shares, (hourly["time"].dt.month - 1, hourly["time"].dt.hour), hourly["lolp"])
    return (shares / (shares.sum() or 1)).round(6).tolist()
