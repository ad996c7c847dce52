"""Plots of an outlook, an accreditation and a plan."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from wind_adequacy.core.errors import one_of
from wind_adequacy.plot import style
from wind_adequacy.plot.runs import draw_calendar
from wind_adequacy.results.indices import INDICES, unit_of
from wind_adequacy.results.labels import rounded
from wind_adequacy.results.plan import Plan, PlanTable
from wind_adequacy.results.planning import AccreditTable, OutlookTable
from wind_adequacy.results.planning_table import margin


def outlook(table: pd.DataFrame, show: str = "risk", *, ax: Axes | None = None) -> Axes:
    """Draw an outlook: the risk by year against the standard, or another of its aspects.

    Parameters
    ----------
    table : pandas.DataFrame
        From `outlook`, or some of its rows.
    show : str, default "risk"
        "risk" for the standard's index, or "firm_mw" for the MW that are missing or spare. Both
        show every scenario, with 95% intervals that allow for the sampling and the record. With
        standards by area, "risk" shows the areas of the first scenario. "fleet" shows its capacity
        by type, and "calendar" when in its riskiest year the load is lost.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = wa.plot.outlook(wa.outlook(rbts(), {2027: 185, 2028: 200}))
    >>> ax.get_ylabel()
    'LOLE (h/yr)'
    """
    views = {"risk": _risk, "firm_mw": _firm_mw, "fleet": _fleet, "calendar": _calendar}
    return views[one_of("show", show, views)](OutlookTable(table), ax)


def accreditation(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw each class's credit as a share of its capacity: allocated, first in and last in.

    Parameters
    ----------
    table : pandas.DataFrame
        From `accredit`, or some of its rows.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = wa.plot.accreditation(wa.accredit(rbts()))
    >>> ax.get_xlabel()
    'Credit (% of capacity)'
    """
    frame = AccreditTable(table).frame
    shares = 100 * frame.filter(regex="_in_mw$|allocated_mw$").div(frame["capacity_mw"], axis=0)
    order = shares["allocated_mw"].argsort().to_numpy()
    shares, rows = shares.iloc[order], np.arange(len(frame))
    ax = style.open_axes(ax, "Credit (% of capacity)", "", "What each class is worth")
    ax.barh(rows, shares["allocated_mw"], 0.6, color=style.SKY)[0].set_label("Allocated")
    ax.plot(shares["first_in_mw"], rows, "o", color=style.INK, markersize=4, label="First in")
    ax.plot(shares["last_in_mw"], rows, "D", color=style.RED, markersize=4, label="Last in")
    style.name_ticks(ax.yaxis, rows, [style.short(name, 22) for name in frame["group"].iloc[order]])
    return style.finish(ax, below=True)


def plan(plan: Plan, *, ax: Axes | None = None) -> Axes:
    """Draw the least cost against the standard, and mark the plan.

    The curve is a lower bound from the ratings that the search found, and is closest at the plan.

    Parameters
    ----------
    plan : Plan
        From `least_cost_plan`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> net = rbts()
    >>> gas = wa.create_unit(net, 1, 50, name="Gas", forced_outage_rate=0)
    >>> net.gen.loc[gas, ["in_service", "cost_per_mw_yr"]] = False, 60_000
    >>> wa.plot.plan(wa.least_cost_plan(net, target=0.1)).get_xlabel()
    'Standard, LOLE (h/yr)'
    """
    table = PlanTable(plan)
    metric, level = table.metric, table.targets().get(None)
    level = float(plan.result.lole_h) if level == 0 and plan.result else level
    xlabel = f"Standard, {INDICES[metric].label} ({unit_of(metric, table.per) or 'share'})"
    xlabel = xlabel if level else "The areas' standards, as a multiple"
    ylabel = "Discounted cost" if len({*plan.risks.get("year", ())}) > 1 else "Cost a year"
    ax = style.open_axes(ax, xlabel, ylabel, "What reliability costs")
    levels, costs = (level or 1) * np.array([*plan._frontier]), [*plan._frontier.values()]
    ax.plot(levels, costs, label="Least cost", **style.line_style(0, markersize=3))
    ax.plot(level or 1, plan._discounted_cost, "D", color=style.RED, label="This plan")
    ax.set(xscale="log", ylim=(0, None))
    return style.finish(ax)


def _by_year(ax: Axes | None, table: OutlookTable, ylabel: str, title: str) -> Axes:
    ax = style.open_axes(ax, "Year", ylabel, title)
    ax.xaxis.set_major_locator(MaxNLocator(9, integer=True, min_n_ticks=1))
    ax.xaxis.set_major_formatter("{x:.0f}")
    ax.set_xlim(table.frame["year"].min() - 0.6, table.frame["year"].max() + 0.6)
    return ax


def _risk(table: OutlookTable, ax: Axes | None) -> Axes:
    ax = _by_year(ax, table, table.heading(table.metric), "Risk against the standard")
    by_area = None not in table.targets()
    lines = table.scenarios()
    if by_area:
        lines = {area: next(iter(lines.values())).of_area(area) for area in table.targets()}
    for position, (name, each) in enumerate(lines.items()):
        frame, look, metric = each.frame, style.line_style(position), table.metric
        ax.plot(frame["year"], frame[metric], label=style.label(name or "Risk", 24), **look)
        ends = (frame[f"{metric}_{end}"].replace(np.inf, np.nan) for end in ("low", "high"))
        ax.fill_between(frame["year"], *ends, color=look["color"], **style.BAND)
    for target in dict.fromkeys(table.targets().values()):
        areas = [area for area, level in table.targets().items() if level == target]
        is_own = by_area and len(areas) == 1
        colour = style.line_style(list(lines).index(areas[0]))["color"] if is_own else style.INK
        ax.axhline(target, color=colour, linewidth=1.2, label=f"Standard, {rounded(target)}")
    ax.set_ylim(bottom=0)
    return style.finish(ax)


def _firm_mw(table: OutlookTable, ax: Axes | None) -> Axes:
    ax = _by_year(ax, table, "Spare (−) or missing (+), MW", "Firm capacity needed")
    scenarios = table.scenarios()
    width = 0.8 / len(scenarios)
    for position, (name, each) in enumerate(scenarios.items()):
        mw = each.frame["firm_mw_needed"]
        years = each.frame["year"] - 0.4 + width * (position + 0.5)
        half = np.nan_to_num([margin(e) for e in each.estimates("firm_mw_needed")], posinf=0)
        by_sign = np.where(mw > 0, style.RED, style.BLUE)
        colour = style.line_style(position)["color"] if name else by_sign
        bars = ax.bar(years, mw, width, yerr=half, color=colour, error_kw={"linewidth": 0.8})
        if len(scenarios) > 1:
            bars.set_label(style.label(name, 24))
    ax.axhline(0, color=style.INK, linewidth=1.2)
    return style.finish(ax)


def _fleet(table: OutlookTable, ax: Axes | None) -> Axes:
    base = next(iter(table.scenarios().values()))
    ax = _by_year(ax, base, "Capacity (MW)", "The fleet by type")
    years, fleet = base.frame["year"], style.largest_classes(base.fleet_mw())
    below, looks = fleet.cumsum(axis=1) - fleet, style.class_looks(fleet.columns)
    for name in fleet:
        label = style.label(name, 18)
        ax.bar(years, fleet[name], bottom=below[name], linewidth=0.4, label=label, **looks[name])
    ax.plot(years, base.frame["peak_mw"], "o-", color=style.INK, markersize=3, label="Peak load")
    return style.finish(ax, below=True)


def _calendar(table: OutlookTable, ax: Axes | None) -> Axes:
    base = next(iter(table.scenarios().values()))
    row = base.riskiest()
    shares = 100 * np.array(base.details("calendar")[row])
    title = f"When load is lost in {base.frame['year'].iloc[row]}"
    label = "Share of the loss-of-load hours (%)"
    return draw_calendar(ax, shares, title, label, "No shortfall was seen.")
