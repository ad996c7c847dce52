"""A sweep's indices or credits along one of its axes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wind_adequacy.core.errors import InputError, listing, one_of
from wind_adequacy.plot import style
from wind_adequacy.results.sweep_table import SweepTable

MAX_LINES = 12
_MOST_TICKS = 30
_MOST_MARKERS = 40
# Labels that add up to more letters than this would overlap if they lay flat.
_LETTERS_ACROSS = 48
_HOLLOW: dict[str, Any] = {"linestyle": "none", "markerfacecolor": "white"}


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
    lines = points.groupby(
        [table.texts(axis) for axis in others] or [np.zeros(len(points))], sort=False
    )
    if len(lines) > MAX_LINES:
        raise InputError(
            f"The values of {listing(others)} make {len(lines):,} lines, and a plot has room for "
            f"{MAX_LINES}. Choose some rows of the table, or another x."
        )
    ax = style.open_axes(ax, style.short(table.label(x), 60), table.label(y))
    numeric = table.is_numeric(x)
    for position, (names, rows) in enumerate(lines):
        if not numeric:  # side by side, so that the bars do not hide each other
            rows = rows.assign(x=rows["x"] + 0.6 * ((position + 0.5) / len(lines) - 0.5))
        line = _draw(ax, rows.sort_values("x"), style.line_style(position), numeric)
        if others:
            line.set_label(",".join(style.label(name, 44 // len(others)) for name in names))
    drop_inches = 0.45 if numeric else _label_ticks(ax, list(table.texts(x).unique()))
    if points["value"].isna().all():
        return style.say(ax, "No point has an answer: see the table's notes")
    if numeric and points["value"].min() >= 0 and ax.get_ylim()[0] < 0.3 * ax.get_ylim()[1]:
        ax.set_ylim(bottom=min(0, ax.get_ylim()[0]))
    _explain_markers(ax, points)
    is_long = any(len(label) > 25 for label in ax.get_legend_handles_labels()[1])
    title = style.short(", ".join(map(table.name, others)), 60)
    return style.finish(ax, title, below=is_long, drop_inches=drop_inches)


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
    look = look | {"markersize": 5 if len(rows) <= _MOST_MARKERS or not joined else 2}
    (line,) = ax.plot(x, value, **look)
    if (rough := ~rows["converged"] & value.notna()).any():
        ax.plot(x[rough], value[rough], **look | _HOLLOW)
    if rows["bound"].any():
        ax.plot(x[rows["bound"]], rows["high"][rows["bound"]], "v", color=colour)
    return line


def _explain_markers(ax: Axes, points: pd.DataFrame) -> None:
    """Give the legend the kinds of marker that were drawn."""
    if (~points["converged"] & ~points["bound"] & points["value"].notna()).any():
        ax.plot([], "o", color=style.INK, markersize=5, label="Not converged", **_HOLLOW)
    if points["bound"].any():
        ax.plot([], "v", color=style.INK, markersize=5, label="95% upper bound")


def _label_ticks(ax: Axes, names: list[str]) -> float:
    """Name the positions, and return roughly the inches that this takes under the axes."""
    every = -(-len(names) // _MOST_TICKS)
    shown = [style.short(name, 20) for name in names[::every]]
    longest = max(map(len, shown))
    slanted = (longest + 1) * len(shown) > _LETTERS_ACROSS
    look: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    look = {"rotation": 90, "fontsize": "small"} if len(shown) > 12 else look
    style.name_ticks(ax.xaxis, range(0, len(names), every), shown, **(look if slanted else {}))
    ax.set_xlim(-0.5, len(names) - 0.5)
    return 0.45 + (0.07 * longest if slanted else 0)
