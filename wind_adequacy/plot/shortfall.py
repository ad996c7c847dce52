"""One shortfall, hour by hour."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from wind_adequacy.core.errors import InputError, whole_number
from wind_adequacy.plot import style
from wind_adequacy.plot.runs import no_shortfall
from wind_adequacy.plot.tails import check_sequential
from wind_adequacy.results.explanation import Course, Explanation
from wind_adequacy.results.labels import moment, rounded
from wind_adequacy.results.result import Result
from wind_adequacy.system.system import SHORT_MW

_MOST_TIES = 3
_CHARGING = {"facecolor": "none", "edgecolor": style.INK, "hatch": "||||"}
_SHORT = {"facecolor": style.RED, "edgecolor": "white", "hatch": "///"}


def event(
    result: Result | Explanation,
    event: int | None = None,
    *,
    margin_h: int = 12,
    ax: Axes | None = None,
) -> Axes:
    """Plot load and supply, in MW, hour by hour through one loss-of-load event.

    The vertical axis need not start at 0.

    Parameters
    ----------
    result : Result or Explanation
        From `run_adequacy` with the sequential method, and not stored. Or from `explain`, which
        shows the supply by class, the stores' charge and the flows on the ties.
    event : int, optional
        The position of a row in `result.events`. The default is the one with most unserved energy.
    margin_h : int
        How many hours to show before and after the event. An explanation has up to 12.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the result is of the analytic method, was loaded from a file, or has no event.

    Examples
    --------
    >>> result = wa.run_adequacy(rbts(), method="sequential", years=500, workers=1)
    >>> wa.plot.event(result, margin_h=6).get_ylabel()
    'Power (MW)'
    """
    if not isinstance(result, Explanation):
        check_sequential(result, "events")
    run = result.result if isinstance(result, Explanation) else result
    if result.events.empty:
        raise InputError(
            f"{no_shortfall(run)}, so there is no event. Run more of them."
            if run.method == "sequential"
            else "No event was simulated. Use the sequential method."
        )
    event = int(result.events["energy_mwh"].argmax()) if event is None else event
    row = result.events.iloc[event := whole_number("event", event, 0, len(result.events) - 1)]
    margin_h = whole_number("margin_h", margin_h)
    course = _course(result, event, margin_h)
    title = (
        f"{rounded(row['energy_mwh'])} MWh not served in {row['length_h']:,} h, "
        f"up to {rounded(row['peak_mw'])} MW"
    )
    ax = style.open_axes(ax, f"Time from {moment(row['start'], run)} (h)", "Power (MW)")
    edges = np.arange(len(course.totals) + 1) - course.start
    _stack(ax, edges, course)
    panels = [ax, *_panels(ax, edges, course)]
    for panel, edge in itertools.product(panels, (0, row["length_h"])):
        panel.axvline(edge, color=style.INK, linestyle=":", linewidth=1)  # other events may show
    style.as_text(panels[-1].set_title(title, fontsize="medium"))
    ax.set_xlim(max(edges[0], -margin_h), min(edges[-1], row["length_h"] + margin_h))
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 3, 6, 10]))
    style.plain_ticks(*(panel.yaxis for panel in panels))
    return style.finish(ax, below=True)


def _course(result: Result | Explanation, event: int, margin_h: int) -> Course:
    if isinstance(result, Explanation):
        # The steadiest supply lies lowest, so that what changes stands out against the load.
        course, classes = result._courses[event], result.classes
        order = np.lexsort([-classes["usual_mw"] / classes["capacity_mw"], classes["is_store"]])
        return course._replace(supply_mw=course.supply_mw[classes["type"][order]])
    hours = result.event_hours(event, margin_h=margin_h)
    supply_mw = hours[["units_mw", "variable_mw", "storage_mw"]].clip(lower=0)
    supply_mw.columns = ["Units available", "Wind, other variable", "Storage discharging"]
    totals = hours.assign(charging_mw=-hours["storage_mw"].clip(upper=0), charge_share=np.nan)
    start = int(hours["time"].searchsorted(result.events["start"].iloc[event]))
    return Course(totals, supply_mw, [], [], [], start)


def _steps(values: Any) -> np.ndarray:
    """The last hour is repeated, to give its step an end."""
    return np.pad(np.asarray(values, float), (0, 1), "edge")


def _stack(ax: Axes, edges: np.ndarray, course: Course) -> None:
    def layer(name: str, base: np.ndarray, mw: np.ndarray, look: dict[str, Any]) -> np.ndarray:
        if (mw > SHORT_MW).any():
            label = style.label(name, 20)
            ax.fill_between(edges, base, base + mw, step="post", linewidth=0, label=label, **look)
        return base + mw

    load, short = _steps(course.totals["load_mw"]), _steps(course.totals["shortfall_mw"])
    ax.step(edges, load, where="post", color=style.INK, zorder=3, label="Load")
    supply = style.largest_classes(course.supply_mw.loc[:, (course.supply_mw > SHORT_MW).any()])
    looks, top = style.class_looks([*course.supply_mw, style.OTHERS]), np.zeros(edges.size)
    for name in supply:
        top = layer(name, top, _steps(supply[name]), looks[name])
    layer("Stores charging", load, _steps(course.totals["charging_mw"]), _CHARGING)
    layer("Shortfall", load - short, short, _SHORT)
    low = supply.iloc[:, :1].to_numpy().min(initial=(load - short).min())
    high = max(top.max(), load.max())
    ax.set_ylim(max(0, low - 0.15 * (high - low)), high + 0.05 * (high - low))


def _panels(ax: Axes, edges: np.ndarray, course: Course) -> Iterator[Axes]:
    """Above the supply: the stores' charge, and the ties that matter most."""
    charge, flows = 100 * course.totals["charge_share"], course.flows_mw[:_MOST_TIES]
    heights = [0.45] * bool(flows) + [0.25] * bool(charge.notna().any())
    if not heights or (place := ax.get_subplotspec()) is None:
        return
    grid = place.subgridspec(len(heights) + 1, 1, height_ratios=[*heights, 1])
    rows = [grid[k] for k in range(grid.nrows)]
    ax.set_subplotspec(rows.pop())

    def panel(ylabel: str) -> Axes:
        own = ax.figure.add_subplot(rows.pop(), sharex=ax)
        own.tick_params(labelbottom=False)
        return style.open_axes(own, "", ylabel)

    if charge.notna().any():
        own = panel("Stores\n(% full)")
        own.fill_between(edges, np.r_[charge[0], charge], color=style.GREEN, linewidth=0)
        own.set_ylim(0, 105)
        yield own
    if flows:
        own = panel("Ties\n(MW)")
        for position, (name, mw) in enumerate(flows):
            look = style.line_style(position, marker="")
            label = style.label(name, 14) + ", full" * (name in course.full)
            own.step(edges, _steps(mw), where="post", label=label, **look)
        style.legend(own, ncols=_MOST_TIES, fontsize="x-small", columnspacing=1)
        low, high = min(0, own.get_ylim()[0]), max(0, own.get_ylim()[1])
        own.set_ylim(low, high + 0.4 * (high - low))
        yield own
