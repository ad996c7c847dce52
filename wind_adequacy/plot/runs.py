"""Plots that any run gives: how its estimate settled, and when in the year its risk falls."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.errors import check_type, counted, one_of
from wind_adequacy.plot import style
from wind_adequacy.results.estimate import Estimate
from wind_adequacy.results.labels import MONTHS, capitalised, headline, index_label
from wind_adequacy.results.result import Result
from wind_adequacy.results.summary import basis

_HOURLY_COLUMNS = {"lole_h": "lolp", "eens_mwh": "eens_mwh"}
_POINTS = 200
# Earlier estimates are so rough that they would flatten the rest.
_FIRST_SHARE, _FIRST_YEARS = 0.01, 5


def no_shortfall(result: Result) -> str:
    if result.exact:
        return "No shortfall can occur"
    if result.method == "analytic" and result.lole_h.upper_bound is None:
        return "No shortfall was found"
    return f"No shortfall in {counted(result.years, result.per)}"


def convergence(result: Result, *, index: str = "lole_h", ax: Axes | None = None) -> Axes:
    """Plot the running estimate of an index, with its 95% interval, against the years simulated.

    A result in which nothing was sampled is a level line. A run that saw no loss of load shows its
    upper bound. If the run cycles through recorded years, the interval starts after the first block
    of whole cycles.

    Parameters
    ----------
    result : Result
        From `run_adequacy`.
    index : str
        "lole_h" for the loss of load expectation, in hours a year, or "eens_mwh" for the expected
        energy not served, in MWh a year.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> result = wa.run_adequacy(rbts(), method="sequential", years=500, workers=1)
    >>> wa.plot.convergence(result, index="eens_mwh").get_ylabel()
    'EENS (MWh/yr)'
    """
    check_type("result", result, Result, "run_adequacy")
    final = getattr(result, one_of("index", index, _HOURLY_COLUMNS))
    title = f"{headline(final)}\n{capitalised(basis(result, final, result.per))}"
    ax = style.open_axes(ax, f"Simulated {result.per}s", index_label(index, result.per), title)
    if final.stderr == 0 and result.method == "analytic":
        ax.axhline(final.value, color=style.BLUE, label="Nothing is sampled")
        ax.set(xticks=[], ylim=(0, 2 * final.value or 1))
        return style.finish(ax)
    ax.set_xscale("log")
    if final.upper_bound is not None:
        years = _some_years(result.years)
        bound = final.upper_bound * result.years / years
        ax.fill_between(years, 0, bound, color=style.BLUE, **style.BAND)
        label = "95% upper bound: no shortfall was seen"
        ax.plot(years, bound, "v--", color=style.BLUE, markevery=[-1], label=label)
    else:
        years, mean, _ = rows = _running(result, index)
        estimates = (Estimate(value, error, _years=int(count)) for count, value, error in rows.T)
        low, high = np.transpose([each.interval() for each in estimates])
        look: dict[str, Any] = {"color": style.BLUE, "label": "Estimate, 95% interval"}
        ax.fill_between(years, low, high, **look, **style.BAND)
        # The line also goes through the years before the first error is known.
        early = (every := _some_years(result.years))[every < years[0]]
        sums = np.cumsum(result._samples[index].to_numpy())[early - 1]
        years, mean = np.r_[early, years], np.r_[sums / early, mean]
        ax.plot(years, mean, "o-", markevery=[-1], markersize=4, **look)
        ax.vlines(years[-1], low[-1], high[-1], color=style.BLUE)
        ax.axhline(final.value, color=style.GREY, ls="--", linewidth=1, label="Final estimate")
    if years[-1] < 3 * years[0]:
        ax.set_xlim(years[0] / 2, years[-1] * 2)
    return style.finish(ax)


def _some_years(years: int) -> np.ndarray:
    first = min(years, max(_FIRST_YEARS, years * _FIRST_SHARE))
    return np.unique(np.geomspace(first, years, _POINTS).round().astype(np.int64))


def _running(result: Result, index: str) -> np.ndarray:
    """The running estimate, of shape (3, points): years so far, mean and standard error."""
    values, final = result._samples[index].to_numpy(), getattr(result, index)
    years = _some_years(result.years)
    sums, squares = (np.cumsum((values - final.value) ** power)[years - 1] for power in (1, 2))
    variance = (squares - sums**2 / years).clip(0) / np.maximum(years - 1, 1)
    rows = np.array([years, final.value + sums / years, np.sqrt(variance / years)])
    if not math.isclose(rows[2, -1], final.stderr, rel_tol=1e-6):
        # The years go through records or load years in cycles, whose error only the run knows.
        rows = result.convergence[["years", index, f"{index}_stderr"]].to_numpy(float).T
    # Before the first shortfall, 0 ± 0 would claim a certainty that there was not.
    known = (rows[0] > np.argmax(values > 0)) & np.isfinite(rows[2]) & (rows[0] >= years[0])
    known[-1] = True
    return np.where(np.isfinite(rows), rows, np.nan)[:, known]


def risk_calendar(result: Result, *, index: str = "lole_h", ax: Axes | None = None) -> Axes:
    """Plot a heat map of the risk by month and hour of the day.

    The cells add up to the index. Several load years are averaged. Months and hours that the load
    does not cover are grey.

    Parameters
    ----------
    result : Result
        From `run_adequacy`.
    index : str
        "lole_h" for the loss of load expectation, in hours a year, or "eens_mwh" for the expected
        energy not served, in MWh a year.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = wa.plot.risk_calendar(wa.run_adequacy(rbts()))
    >>> print(ax.get_title())
    Risk by month and hour
    1.09156 h/yr in all
    """
    check_type("result", result, Result, "run_adequacy")
    column, hourly = _HOURLY_COLUMNS[one_of("index", index, _HOURLY_COLUMNS)], result.hourly
    cell = ((hourly["time"].dt.month - 1) * 24 + hourly["time"].dt.hour).to_numpy()
    load_years = max(1, round(len(hourly) / HOURS_PER_YEAR)) if result.per == "year" else 1
    risk = np.bincount(cell, hourly[column], 12 * 24) / load_years
    cells = np.ma.masked_where(np.bincount(cell, minlength=risk.size) == 0, risk).reshape(12, 24)
    title = f"Risk by month and hour\n{headline(getattr(result, index))} in all"
    title = title if risk.any() else "Risk by month and hour"
    return draw_calendar(ax, cells, title, index_label(index, result.per), no_shortfall(result))


def draw_calendar(ax: Axes | None, cells: np.ndarray, title: str, label: str, if_none: str) -> Axes:
    """`cells` are by (month, hour of the day)."""
    ax = style.open_axes(ax, "Hour of the day (h, standard time)", "Month", title, grid=False)
    mesh = ax.pcolormesh(cells, cmap=style.RISK_COLOURS, vmin=0, vmax=cells.max() or 1)
    ax.set(xticks=range(0, 25, 3), ylim=(12, 0), facecolor="#cccccc")
    ax.set_yticks(np.arange(12) + 0.5, MONTHS)
    ax.tick_params(axis="y", length=0)
    if not cells.any():
        return style.say(ax, if_none)
    style.plain_ticks(ax.figure.colorbar(mesh, ax=ax, label=label).ax.yaxis)
    return ax
