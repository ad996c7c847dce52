"""Plots of the outage table, and of the error that reducing a wind table brings."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from wind_adequacy.core.errors import check_type, counted
from wind_adequacy.engines.analytic.capacity_table import CapacityTable
from wind_adequacy.plot import style
from wind_adequacy.results.indices import INDICES
from wind_adequacy.results.labels import headline
from wind_adequacy.studies.state_reduction import StateReduction

_LEAST_PROBABILITY = 1e-6
_MOST_STEPS = 4000


def outage_table(table: CapacityTable, *, ax: Axes | None = None) -> Axes:
    """Plot the probability that at least so many MW are on outage, down to one in a million.

    Parameters
    ----------
    table : CapacityTable
        The capacity outage probability table, from `copt`. To compare a reduced table with the full
        one, draw both on the same axes.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> table = wa.copt(rbts())
    >>> ax = wa.plot.outage_table(table)
    >>> len(wa.plot.outage_table(table.reduce(5), ax=ax).lines)
    2
    """
    check_type("table", table, CapacityTable, "copt")
    # Not through to_frame, whose frequencies take long for a large fleet.
    steps = np.flatnonzero(table._probability)
    last = min(int((table._tail[steps] >= _LEAST_PROBABILITY).sum()), steps.size - 1)
    shown = steps[np.unique(np.linspace(0, last, _MOST_STEPS).round().astype(int))]
    title = "Capacity outage probability table"
    ax = style.open_axes(ax, "Capacity on outage (MW)", "Probability of this outage or more", title)
    look = style.line_style(len(ax.lines), markersize=4 if len(shown) <= 30 else 0)
    label = f"{table.installed_mw:,.10g} MW in {counted(steps.size, 'state')}"
    ax.step(table._outage_mw[shown], table._tail[shown], where="pre", label=label, **look)
    ax.set_yscale("log")
    least = min(np.min(line.get_ydata()) for line in ax.lines)
    ax.set_ylim(max(least, _LEAST_PROBABILITY) / 2, 1.5)
    return style.finish(ax)


def states(reduction: StateReduction, *, ax: Axes | None = None) -> Axes:
    """Plot the error of a reduced wind table, in percent, against its number of states.

    The plot also shows the tolerance, and the index with the wind kept in time order.

    Parameters
    ----------
    reduction : StateReduction
        From `state_reduction`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> net = rbts()
    >>> _ = wa.create_wind_farm(net, 3, 20, wa.wind.swift_current())
    >>> wa.plot.states(wa.state_reduction(net, years=5)).get_ylabel()
    'Error of LOLE (%)'
    """

    check_type("reduction", reduction, StateReduction, "state_reduction")
    table, allowed = reduction.table, 100 * reduction.tolerance
    ylabel = f"Error of {INDICES[reduction.metric].label} (%)"
    title = f"Against the full table's\n{headline(reduction.full)}"
    ax = style.open_axes(ax, "Number of states in the wind table", ylabel, title)
    ax.plot(table["states"], 100 * table["error"], label="Reduced table", **style.line_style(0))
    label = f"Tolerance, ±{reduction._allowed}"
    ax.axhspan(-allowed, allowed, facecolor=style.GREY, label=label, **style.BAND)
    ordered, label = reduction.in_time_order, "Wind in time order"
    error, low, high = 100 * (np.r_[ordered.value, ordered.interval()] / reduction.full.value - 1)
    ax.axhspan(low, high, facecolor=style.RED, label=label, **style.BAND)
    ax.axhline(error, color=style.RED, linestyle="--", label=label)
    if (fewest := reduction.fewest_states) is not None:
        ax.axvline(fewest, color=style.INK, linestyle=":", label=f"Enough: {fewest} states")
    ax.use_sticky_edges = False
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return style.finish(ax, below=True)
