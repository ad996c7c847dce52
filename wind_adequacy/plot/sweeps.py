"""A sweep's indices or credits along one of its axes."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from wind_adequacy.core.errors import InputError, listing, one_of
from wind_adequacy.plot import style
from wind_adequacy.results.sweep_table import SweepTable

MAX_LINES = 12
_MOST_TICKS = 30
_MOST_MARKERS = 40
# Labels that add up to more letters than this would overlap if they lay flat.
_LETTERS_ACROSS = 48


def sweep(
    frame: pd.DataFrame, y: str | None = None, *, x: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot an index or a capacity credit along one axis of a sweep.

    Each combination of the other axes' values gets a line. A numeric axis gives curves with 95%
    bands, and an axis of labels gives points with 95% bars. A hollow marker did not reach
    `rel_error`. A triangle is the upper bound of a run that saw no loss of load.

    Parameters
    ----------
    frame : pandas.DataFrame
        The table from `sweep`, or some of its rows.
    y : str, optional
        "credit_mw" (MW), "credit_share" (shown in percent) or an index, in its own unit. The
        default is the first of these that the table has.
    x : str, optional
        The axis to plot along. The default is the numeric axis with most values.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the other axes would make more than 12 lines.

    Examples
    --------
    >>> table = wa.sweep(rbts(), {"peak_mw": [165, 185, 205]}, workers=1)
    >>> ax = wa.plot.sweep(table, "eens_mwh")
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('Peak load (MW)', 'EENS (MWh/yr)')
    """
    table = SweepTable(frame)
    y = table.figures[0] if y is None else one_of("y", y, table.figures)
    x = table.main_axis() if x is None else one_of("x", x, table.axes)
    others = [axis for axis in table.varying() if axis != x]
    points = _points(table, x, y)
    points["line"] = [
        tuple(names) for _, *names in zip(points.index, *map(table.texts, others), strict=True)
    ]
    lines = points.groupby("line", sort=False)
    if len(lines) > MAX_LINES:
        raise InputError(
            f"The values of {listing(others)} make {len(lines):,} lines, and a plot has room for "
            f"{MAX_LINES}. Choose some rows of the table, or another x."
        )
    ax = style.open_axes(ax, style.short(table.label(x), 60), table.label(y))
    numeric, entries = table.is_numeric(x), []
    for position, (names, rows) in enumerate(lines):
        if not numeric:  # side by side, so that the bars do not hide each other
            rows = rows.assign(x=rows["x"] + 0.6 * ((position + 0.5) / len(lines) - 0.5))
        artist = _draw(ax, rows.sort_values("x"), style.line_style(position), numeric)
        if others:
            entries.append((artist, ", ".join(style.short(n, 44 // len(others)) for n in names)))
    style.plain_ticks(ax.xaxis, ax.yaxis)
    drop_inches = 0.45 if numeric else _label_ticks(ax, list(table.texts(x).unique()))
    if points["value"].isna().all():
        return style.say(ax, "No point has an answer: see the table's notes")
    if numeric and points["value"].min() >= 0 and ax.get_ylim()[0] < 0.3 * ax.get_ylim()[1]:
        ax.set_ylim(bottom=min(0, ax.get_ylim()[0]))
    if entries := entries + _signs(points):
        title = style.short(", ".join(map(table.name, others)), 60)
        below = max(len(label) for _, label in entries) > 24
        style.legend(ax, entries, title, below=below, drop_inches=drop_inches)
    return ax


def _points(table: SweepTable, x: str, y: str) -> pd.DataFrame:
    estimates = table.estimates(y)
    points = pd.DataFrame([each.interval() for each in estimates], columns=["low", "high"])
    return points.replace([np.inf, -np.inf], np.nan).assign(
        x=table.positions(x) if table.is_numeric(x) else pd.factorize(table.texts(x))[0],
        value=[each.value for each in estimates],
        bound=[each.upper_bound is not None for each in estimates],
        converged=table.converged,
    )


def _draw(ax: Axes, rows: pd.DataFrame, look: dict[str, Any], joined: bool) -> Any:
    colour, x = look["color"], rows["x"]
    value = rows["value"].mask(rows["bound"])
    if joined and len(rows) > 1:
        # A band up to a loose upper bound would look like a hump of risk.
        ax.fill_between(x, rows["low"], rows["high"], value.notna(), color=colour, **style.BAND)
        alone = value.notna() & value.shift(1).isna() & value.shift(-1).isna()
    else:
        alone, look = value.notna(), look | {"linestyle": "none"}
    bars: dict[Any, pd.Series] = {"-": alone, ":": rows["bound"]}
    for dashes, chosen in bars.items():
        if chosen.any():
            ax.vlines(x[chosen], rows["low"][chosen], rows["high"][chosen], colour, dashes)
    size = 5 if len(rows) <= _MOST_MARKERS or not joined else 2
    (line,) = ax.plot(x, value, markersize=size, **look)
    if (rough := ~rows["converged"] & value.notna()).any():
        hollow: dict[str, Any] = look | {"linestyle": "none", "markerfacecolor": "white"}
        ax.plot(x[rough], value[rough], markersize=size, **hollow)
    if rows["bound"].any():
        ax.plot(x[rows["bound"]], rows["high"][rows["bound"]], "v", color=colour)
    return line


def _signs(points: pd.DataFrame) -> style.Entries:
    """Legend entries for the kinds of marker that were drawn."""

    look: dict[str, Any] = {"color": style.INK, "linestyle": "none", "markersize": 5}
    signs = []
    if (~points["converged"] & ~points["bound"] & points["value"].notna()).any():
        hollow = Line2D([], [], marker="o", markerfacecolor="white", **look)
        signs.append((hollow, "Not converged"))
    if points["bound"].any():
        signs.append((Line2D([], [], marker="v", **look), "95% upper bound"))
    return signs


def _label_ticks(ax: Axes, names: list[str]) -> float:
    """Name the positions, and return roughly the inches that this takes under the axes."""
    every = -(-len(names) // _MOST_TICKS)
    shown = [style.short(name, 20) for name in names[::every]]
    longest = max(map(len, shown))
    slanted = (longest + 1) * len(shown) > _LETTERS_ACROSS
    look: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    look = {"rotation": 90, "fontsize": "small"} if len(shown) > 12 else look
    ax.set_xticks(range(0, len(names), every), shown, **(look if slanted else {}))
    ax.set_xlim(-0.5, len(names) - 0.5)
    for label in ax.get_xticklabels():
        style.as_text(label)
    return 0.45 + (0.07 * longest if slanted else 0)
