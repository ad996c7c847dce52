"""The least-cost plan that meets a standard."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import number
from wind_adequacy.core.forecast import PEAK, as_forecast
from wind_adequacy.engines.driver import Run, Standard
from wind_adequacy.engines.samples import NoAnswer, choose_method, make_engines
from wind_adequacy.engines.summary import ResultBuilder
from wind_adequacy.net.candidates import read_candidates, with_builds, with_candidates
from wind_adequacy.net.schema import check_net
from wind_adequacy.options import Options
from wind_adequacy.parallel.stopping import keeping
from wind_adequacy.results.plan import Plan
from wind_adequacy.results.planning_table import verdict
from wind_adequacy.results.result import Result
from wind_adequacy.results.sweep_table import columns_of
from wind_adequacy.studies.building.fitting import Fit, FitToValue
from wind_adequacy.studies.building.margins import Builder, Shaping
from wind_adequacy.studies.building.master import Master
from wind_adequacy.studies.planning.firm import Bearings, FirmSearch
from wind_adequacy.studies.planning.scenarios import cases, system_at_peak
from wind_adequacy.studies.planning.standards import (
    Risk,
    as_tallied,
    checked_target,
    risks_of,
    standard_of,
)
from wind_adequacy.system.system import System

_MOST_RUNS = 4
# The standards for which the least cost is estimated, as multiples of the one that was asked for.
_FACTORS = (1 / 3, 0.6, 1.0, 1.7, 3.0)


def least_cost_plan(
    net: Any,
    *,
    target: float | Mapping[str, float] = 3.0,
    metric: str = "lole_h",
    peak_mw: Any = None,
    voll_per_mwh: float | None = None,
    discount_rate: float = 0.05,
    **options: Any,
) -> Plan:
    """Find what to build, and where, to meet a reliability standard at the least cost.

    A candidate is a unit, farm, store, demand response or tie that is out of service and has a
    `cost_per_mw_yr`. That is its annual cost net of what it earns or saves in energy, since markets
    are not simulated. Its capacity is the most that can be built, and its `first_year` the
    earliest. With `unit_mw` it comes in whole units of that size, which fail independently.

    Parameters
    ----------
    net : pandapowerNet
        The system with its candidates. It is not changed.
    target, metric
        The standard, for the system or for each area, as in `outlook`.
    peak_mw : float, dict or pandas.DataFrame, optional
        A peak load in MW, or a forecast as in `outlook`. With a forecast, the plan gives the builds
        by year, and what is built stays.
    voll_per_mwh : float, optional
        The value of a MWh of lost load. With it there is no standard, and the plan minimises its
        own cost plus that of the unserved energy.
    discount_rate : float, default 0.05
        The yearly rate at which later costs are discounted, as a fraction.
    **options
        The options of `run_adequacy`. `rel_error` is that of the runs which judge the plan.

    Returns
    -------
    Plan
        The builds and their cost, the net with them in service, and its risk on new years.

    Examples
    --------
    >>> net = ieee_rts()
    >>> gas = wa.create_unit(net, 15, 500, name="Gas", mttf_h=950, mttr_h=50)
    >>> net.gen.loc[gas, ["in_service", "cost_per_mw_yr", "unit_mw"]] = False, 60_000, 50
    >>> plan = wa.least_cost_plan(net, target=3.0)
    >>> plan.builds["mw"].tolist(), plan.cost_per_yr, round(plan.result.lole_h, 1)
    ([200.0], 12000000.0, 2.1)
    """
    goal, named = checked_target(metric, target, options), options.pop("forecast", None)
    check_net(net)
    if voll_per_mwh is not None:
        voll_per_mwh, metric = number("voll_per_mwh", voll_per_mwh, 0, above=True), "lole_h"
    asked = {"metric": metric, "target": None if voll_per_mwh else goal}
    asked |= {"voll_per_mwh": voll_per_mwh}
    asked["discount_rate"] = number("discount_rate (a fraction)", discount_rate, 0, 1)
    if any(each.origin[0] in ("line", "dcline") for each in read_candidates(net)):
        options.setdefault("network", "areas")
    if hasattr(peak_mw, "items"):
        named, peak_mw = peak_mw, None
    forecast = None if named is None else as_forecast(named)
    planner = _Planner(net, asked, Options.of(options), peak_mw, forecast)
    with keeping(lambda _: planner.plan(finished=False)):
        planner.finish()
    return planner.plan(finished=True)


class _Planner:
    """It shapes a plan on a few years, and sets its size by long runs on other years."""

    def __init__(
        self, net: Any, asked: dict[str, Any], options: Options, peak_mw: Any, forecast: Any
    ) -> None:
        if forecast and options.study_year:
            options, forecast = replace(options, forecast=forecast), None
        self._net, self._asked, self._options = net, asked, options
        self._peak_mw, self._forecast = peak_mw, forecast
        self._years: list[Any] = list(forecast or [options.study_year])
        found = read_candidates(net)
        systems = self._systems(with_candidates(net, found))
        self._sizes_mw = sizes_mw = np.array(
            [[_size_mw(system, each.origin) for each in found] for system in systems]
        )
        is_dc = systems[0].network == "dc"
        self._candidates = [
            # Under DC power flow a line is built whole or not at all.
            (each._replace(unit_mw=mw) if is_dc and each.origin[0] == "line" else each).sized(mw)
            for each, mw in zip(found, sizes_mw.max(axis=0).tolist(), strict=True)
        ]
        # A year of the forecast stands for those until its next.
        ends = np.r_[self._years, self._years[-1] + 1] - self._years[0] if forecast else [0, 1]
        discounts = (1 + asked["discount_rate"]) ** -np.arange(ends[-1], dtype=float)
        self._weights = np.add.reduceat(discounts, ends[:-1])
        costs, unit_mw, most_mw = np.array([each[3:] for each in self._candidates]).T
        penalties = self._weights * asked["voll_per_mwh"] if asked["voll_per_mwh"] else np.zeros(0)
        prices = np.outer(self._weights, costs) * (sizes_mw > 0)
        master = Master(prices, most_mw * np.maximum.accumulate(sizes_mw > 0), unit_mw, penalties)
        shaping = Shaping(options.years)
        self._builders = [Builder(each, self._candidates, options, shaping) for each in systems]
        self._standards = [standard_of(s, asked["metric"], asked["target"] or 1.0) for s in systems]
        self._fit = Fit(self._builders, self._standards, master)
        if asked["voll_per_mwh"]:
            self._fit = FitToValue(self._builders, master, penalties)
        self._judged: list[tuple[Run, Result, list[Risk]]] = []
        self._judged_mw = self._fit.best
        self._missing: dict[int, Any] = {}
        self._details: dict[str, Any] = {}

    def _systems(self, net: Any) -> list[System]:
        if self._forecast:
            return [case.system for case in cases(net, self._forecast, None, self._options)]
        return [system_at_peak(net, self._options, self._peak_mw)]

    def finish(self) -> None:
        """Alternate cutting planes with long runs that correct them, until the standard is met."""
        fit, is_valued = self._fit, bool(self._asked["voll_per_mwh"])
        for count in range(1, _MOST_RUNS + 1):
            short = fit.limit_needs()
            fit.solve()
            self._judge(count)
            ratios = [
                self._judged[year][2][place].estimate.value / self._standards[year].levels[place]
                for year, place in fit.keys
                if (year, place) not in short
            ]
            is_met = is_valued or max(ratios, default=0) <= 1 + 1e-9
            is_final = count > 1 or not fit.is_random or not (fit.best.any() or is_valued)
            if (is_met and is_final) or count == _MOST_RUNS:
                break
            for year, place in fit.keys:
                risk, level = (
                    self._judged[year][2][place].estimate,
                    self._standards[year].levels[place],
                )
                # Enough to spare that other years show the standard as met too, and no more.
                error = risk.stderr / max(risk.value, level)
                spare = max(min(3 * error, 0.035), 1.65 * error, 0.001 * count)
                fit.calibrate((year, place), fit.best[year], risk.value, math.exp(-spare))
        for year in {year for year, _ in short}:
            run, result, risks = self._judged[year]
            known, options = (
                [risk.estimate for risk in risks],
                replace(run.options, method=result.method),
            )
            firm = FirmSearch(
                run.engine.system, self._standards[year], {}, known, options, Bearings()
            )
            self._missing[year] = firm.finish().needed.get(0)
        self._details = self._margins()

    def _judge(self, count: int) -> None:
        """Verify the plan on simulated years that it was not fitted to."""
        options = replace(self._options, seed=self._options.seed + count)
        systems, index = self._systems(self._built(self._fit.best)), self._standards[0].index
        if choose_method(systems, options.method, index) == "sequential":
            options = replace(options, method="sequential")
        before, self._judged = self._judged, []
        for year, (system, standard) in enumerate(zip(systems, self._standards, strict=True)):
            # A year that is far within its standard has no bearing on the plan.
            if (
                before
                and self._asked["target"]
                and (self._judged_mw[year] == self._fit.best[year]).all()
            ):
                risks = before[year][2]
                if all(risks[k].high < 0.7 * level for k, level in standard.levels.items()):
                    self._judged.append(before[year])
                    continue
            (engine,) = make_engines([system], options.method, options.seed)
            run = Run(
                engine, options, standard=standard if self._asked["target"] else None
            ).finish()
            result = ResultBuilder(run).result()
            self._judged.append((run, result, risks_of(run, result, index)))
            engine.release()
        self._judged_mw = self._fit.best

    def _built(self, mw: np.ndarray) -> Any:
        builds: dict[Any, Any] = {}
        for k, each in enumerate(self._candidates):
            steps = [
                (
                    year if self._forecast else None,
                    (each.unit_mw or more) / self._sizes_mw[:, k].max(),
                )
                for year, more in zip(self._years, np.diff(mw[:, k], prepend=0), strict=True)
                for _ in range(round(more / each.unit_mw) if each.unit_mw else int(more > 0))
            ]
            builds |= {each: steps} if steps else {}
        return with_builds(self._net, builds)

    def _margins(self) -> dict[str, Any]:
        """The candidates' ratings and worth at the plan, and the cost of other standards."""
        fit, shares = self._fit, np.full(self._fit.best.shape, math.nan)
        tightest = sorted(fit.keys, key=lambda k: fit.needs[k] - fit.see(k, fit.best[k[0]]).value)
        wanted = {
            tightest[-1][0],
            *np.flatnonzero(np.diff(fit.best, axis=0, prepend=0).any(axis=1)),
        }
        for key in (key for key in tightest if key[0] in wanted):
            seen = fit.see(key, fit.best[key[0]], math.inf)
            if seen.cut and seen.firm and key[0] in wanted:
                shares[key[0]] = np.fmax(shares[key[0]], (seen.cut.slopes / seen.firm).clip(0, 1))
        # What is built in a year stays, so it earns from then on.
        worth = fit.master.values(fit.needs)[::-1].cumsum(axis=0)[::-1]
        paid = (self._weights[:, np.newaxis] * (self._sizes_mw > 0))[::-1].cumsum(axis=0)[::-1]
        break_even = (worth / paid.clip(1e-300) * (self._sizes_mw > 0)).max(axis=0)
        for k, each in enumerate(self._candidates):
            if each.unit_mw and not fit.best[-1, k]:  # the duals know no whole units
                low = each.unit_mw * (
                    np.arange(fit.best.size) == fit.best.size - len(self._candidates) + k
                )
                if (forced := fit.master.solve(fit.needs, low)) is not None:
                    paid_for_mw = self._weights @ forced.mw[:, k]
                    less = (forced.cost - fit.bound) / paid_for_mw
                    break_even[k] = each.cost_per_mw_yr - less
        found = {"shares": shares, "tightest": tightest[-1][0], "break_even": break_even}
        if self._asked["voll_per_mwh"]:  # the standards around the LOLE that it implies
            levels = [risks[0].estimate.value for _, _, risks in self._judged]
            if not min(levels):
                return found
            master = Master(fit.master.prices, fit.master.most_mw, fit.master.unit_mw, np.zeros(0))
            best, fit = (
                fit.best,
                Fit(self._builders, [Standard("lole_h", {0: h}) for h in levels], master),
            )
            fit.best = best
        with contextlib.suppress(NoAnswer):  # as when every hour is short
            found["frontier"] = dict(zip(_FACTORS, fit.frontier(_FACTORS), strict=True))
        return found

    def plan(self, finished: bool) -> Plan:
        mw, details, metric = self._fit.best, self._details, self._asked["metric"]
        rows, added_mw = [], np.diff(mw, axis=0, prepend=0)
        for k, each in enumerate(self._candidates):
            years: list[Any] = np.flatnonzero(added_mw[:, k]).tolist()
            for year in years or [None]:
                at = details.get("tightest") if year is None else year
                share = details["shares"][at, k] if details else math.nan
                own_mw = 0.0 if year is None else round(added_mw[year, k], 9)
                less = each.cost_per_mw_yr - details["break_even"][k] if details else math.nan
                rows.append(
                    {
                        "name": each.name,
                        "year": None if year is None else self._years[year],
                        "mw": own_mw,
                        "cost_per_yr": own_mw * each.cost_per_mw_yr,
                        "marginal_share": share,
                        "cost_per_firm_mw_yr": each.cost_per_mw_yr / share if share else math.inf,
                        "cost_per_mw_yr": each.cost_per_mw_yr,
                        "cheaper_by_per_mw_yr": max(less, 0.0) if year is None else math.nan,
                    }
                )
        judged = []
        for year, (run, _, risks) in enumerate(self._judged * finished):
            system = run.engine.system
            for place, level in self._standards[year].levels.items():
                area = system.areas[place - 1] if place else None
                size = as_tallied(metric, system, area)[1]
                risk = risks[place].in_units_of(size)
                row = {"year": self._years[year], "area": area, PEAK: system.mean_peak_mw}
                row |= columns_of(metric, risk.estimate)
                if self._asked["target"]:
                    row["verdict"] = verdict(risk.low, risk.high, level / size)
                missing = self._missing.get(year)
                judged.append(row | (columns_of("firm_mw_needed", missing) if missing else {}))
        result = self._judged[details["tightest"]][1] if finished else None
        builds = pd.DataFrame(rows).astype({"year": "Int64"})
        builds.attrs = {
            "study": "plan",
            "options": self._options.used(**self._asked),
            "per": self._builders[0].base.timeline.per,
            "finished": finished,
            "notes": list(result.notes if result else ()),
        }
        return Plan(
            builds,
            cost_per_yr=float(builds["cost_per_yr"].sum()),
            discounted_cost=float((self._fit.master.prices * mw).sum()),
            gap=self._gap(self._fit.bound) if finished else math.nan,
            net=self._built(mw),
            result=result,
            risks=pd.DataFrame(judged),
            finished=finished,
            _frontier=details.get("frontier", {}),
        )

    def _gap(self, least: float) -> float:
        """The search's own gap, and the cost of the risk that was left to spare."""
        fit = self._fit
        if not (cost := fit.cost(fit.best)):
            return 0.0
        if fit.is_random and self._asked["target"]:
            needs = dict(fit.needs)
            for (year, place), level in ((k, self._standards[k[0]].levels[k[1]]) for k in fit.keys):
                risk, seen = (
                    self._judged[year][2][place].estimate,
                    fit.see((year, place), fit.best[year]),
                )
                if (lowest := risk.value - 2 * risk.stderr) > level / 3 and seen.rise:
                    own = seen.value - math.log(level / lowest) / seen.rise
                    needs[year, place] = min(own, needs[year, place])
            least = min(least, getattr(fit.master.solve(needs), "cost", least))
        return max(1 - least / cost, 0.0)


def _size_mw(system: System, origin: tuple[str, int]) -> float:
    return sum(part.size_mw for part in system.components if part.origin == origin)  # type: ignore[attr-defined]
