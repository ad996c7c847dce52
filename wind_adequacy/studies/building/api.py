"""The least-cost plan that meets a standard."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, number
from wind_adequacy.core.forecast import PEAK, as_forecast
from wind_adequacy.net.candidates import read_candidates
from wind_adequacy.net.schema import check_net
from wind_adequacy.options import Options
from wind_adequacy.parallel.stopping import keeping
from wind_adequacy.results.estimate_columns import columns_of
from wind_adequacy.results.plan import Plan
from wind_adequacy.results.planning_table import verdict
from wind_adequacy.studies.building.planner import Planner, Question
from wind_adequacy.studies.planning.standards import as_tallied, checked_target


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
        by year, and what is built stays. A forecast can be given as `forecast` instead.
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
    goal, forecast = checked_target(metric, target, options), options.pop("forecast", None)
    if forecast is not None and peak_mw is not None:
        raise InputError("Both peak_mw and forecast give the peak load. Leave out one of them.")
    check_net(net)
    rate = number("discount_rate (a fraction)", discount_rate, 0, 1)
    asked = Question(metric, goal, None, rate)
    if voll_per_mwh is not None:
        asked = Question("lole_h", None, number("voll_per_mwh", voll_per_mwh, 0, above=True), rate)
    candidates = read_candidates(net)
    if any(each.origin[0] in ("line", "dcline") for each in candidates):
        options.setdefault("network", "areas")
    checked = Options.of(options)
    if forecast is not None or hasattr(peak_mw, "items"):
        peak_mw = as_forecast(peak_mw if forecast is None else forecast)
        if checked.study_year:  # the plan is for that one year of the forecast
            checked, peak_mw = replace(checked, forecast=peak_mw), None
    planner = Planner(net, candidates, asked, checked, peak_mw)
    with keeping(lambda _: _plan(planner, finished=False)):
        planner.finish()
    return _plan(planner, finished=True)


def _plan(planner: Planner, *, finished: bool) -> Plan:
    fit, findings = planner.fit, planner.findings
    result = planner.judged[findings.tightest].result if finished else None
    builds = pd.DataFrame(_builds(planner)).astype({"year": "Int64"})
    builds.attrs = {
        "study": "plan",
        "options": planner.options.used(**planner.asked._asdict()),
        "per": planner.builders[0].base.timeline.per,
        "finished": finished,
    }
    return Plan(
        builds,
        cost_per_yr=float(builds["cost_per_yr"].sum()),
        gap=planner.gap() if finished else math.nan,
        net=planner.built(),
        result=result,
        risks=pd.DataFrame(_risks(planner) if finished else []),
        finished=finished,
        _discounted_cost=float((fit.master.prices * fit.best).sum()),
        _frontier=findings.frontier,
    )


def _builds(planner: Planner) -> Iterator[dict[str, Any]]:
    """A row for each build. A candidate without any has one row, rated in the tightest year."""
    findings, added_mw = planner.findings, np.diff(planner.fit.best, axis=0, prepend=0)
    for k, each in enumerate(planner.candidates):
        built, cost = np.flatnonzero(added_mw[:, k]).tolist(), each.cost_per_mw_yr
        for year in built or [findings.tightest]:
            mw, share = round(added_mw[year, k], 9), findings.shares[year, k]
            too_dear_by = math.nan if built else max(cost - findings.break_even[k], 0.0)
            yield {
                "name": each.name,
                "year": planner.years[year] if built else None,
                "mw": mw,
                "cost_per_yr": mw * cost,
                "marginal_share": share,
                "cost_per_firm_mw_yr": cost / share if share else math.inf,
                "cost_per_mw_yr": cost,
                "cheaper_by_per_mw_yr": too_dear_by,
            }


def _risks(planner: Planner) -> Iterator[dict[str, Any]]:
    """A row for each study year and judged place."""
    metric = planner.asked.metric
    for year, judged in enumerate(planner.judged):
        system, missing_mw = judged.run.engine.system, planner.findings.missing_mw.get(year)
        for place, level in planner.standards[year].levels.items():
            area = system.areas[place - 1] if place else None
            size = as_tallied(metric, system, area)[1]
            risk = judged.risks[place].in_units_of(size)
            row = {"year": planner.years[year], "area": area, PEAK: system.mean_peak_mw}
            row |= columns_of(metric, risk.estimate)
            if planner.asked.target:
                row["verdict"] = verdict(risk.low, risk.high, level / size)
            yield row | (columns_of("firm_mw_needed", missing_mw) if missing_mw else {})
