"""One shortfall, hour by hour."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from wind_adequacy.core.errors import InputError
from wind_adequacy.plot import style
from wind_adequacy.plot.runs import no_shortfall
from wind_adequacy.plot.tails import check_sequential
from wind_adequacy.results.labels import moment, rounded
from wind_adequacy.results.result import Result
from wind_adequacy.system.system import SHORT_MW


def event(
    result: Result, event: int | None = None, *, margin_h: int = 12, ax: Axes | None = None
) -> Axes:
    """Plot load and supply, in MW, hour by hour through one loss-of-load event.

    The vertical axis need not start at 0.

    Parameters
    ----------
    result : Result
        From `run_adequacy` with the sequential method. A stored result cannot replay its events.
    event : int, optional
        The position of a row in `result.events`. The default is the one with most unserved energy.
    margin_h : int
        How many hours to show before and after the event.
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

    check_sequential(result, "events")
    if result.events.empty:
        raise InputError(f"{no_shortfall(result)}, so there is no event. Run more of them.")
    event = int(result.events["energy_mwh"].argmax()) if event is None else event
    hours = result.event_hours(event, margin_h=margin_h)
    row = result.events.iloc[int(event)]
    edges = np.arange(len(hours) + 1) - int(hours["time"].searchsorted(row["start"]))
    columns = ["load_mw", "units_mw", "variable_mw", "storage_mw", "shortfall_mw"]
    # The last hour is repeated, to give its step an end.
    load, units, variable, storage, short = np.pad(hours[columns].T, ((0, 0), (0, 1)), "edge")
    title = (
        f"{rounded(row['energy_mwh'])} MWh not served in {row['length_h']:,} h, "
        f"up to {rounded(row['peak_mw'])} MW"
    )
    xlabel = f"Time from {moment(row['start'], result)} (h)"
    ax = style.open_axes(ax, xlabel, "Power (MW)", title)
    (line,) = ax.step(edges, load, where="post", color=style.INK, zorder=3)
    entries: style.Entries = [(line, "Load")]
    supply = units + variable
    layers: list[tuple[str, np.ndarray, np.ndarray, dict[str, Any]]] = [
        ("Units available", 0 * units, units, {"facecolor": "#d9d9d9"}),
        ("Wind, other variable", units, variable, {"facecolor": style.SKY}),
        ("Stores discharging", supply, storage.clip(0), {"facecolor": style.GREEN, "hatch": ".."}),
        ("Stores charging", load, -storage.clip(None, 0), {"facecolor": style.ORANGE}),
        ("Shortfall", load - short, short, {"facecolor": style.RED, "hatch": "///"}),
    ]
    for label, base, height, look in layers:
        if (height > SHORT_MW).any():
            area = ax.fill_between(
                edges, base, base + height, step="post", linewidth=0, edgecolor="white", **look
            )
            entries.append((area, label))
    for edge in (0, row["length_h"]):  # other events may be in view
        ax.axvline(edge, color=style.INK, linestyle=":", linewidth=1)
    low = min(units.min(), (load - short).min())
    high = max((supply + storage.clip(0)).max(), load.max())
    ax.set_ylim(max(0, low - 0.15 * (high - low)), high + 0.05 * (high - low))
    ax.set_xlim(edges[0], edges[-1])
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 3, 6, 10]))
    style.plain_ticks(ax.xaxis, ax.yaxis)
    style.legend(ax, entries, below=True)
    return ax
