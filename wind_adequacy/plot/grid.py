"""Risk by bus, on the grid's diagram."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from wind_adequacy.core.errors import InputError, check_type, listing, one_of, spelt
from wind_adequacy.net.schema import Rows, check_net
from wind_adequacy.plot import diagram, style
from wind_adequacy.plot.runs import no_shortfall
from wind_adequacy.results.labels import headline, index_label, indices_in, rounded
from wind_adequacy.results.result import Result

# A larger grid names only the buses with most risk.
_MOST_NAMED, _WORST_NAMED = 30, 6
_NAME: dict[str, Any] = {"ha": "center", "va": "bottom", "fontsize": "small", "zorder": 5}
_NAME["bbox"] = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
# The branches' columns: the legend's words, the index whose unit it has, and the line's look.
_MARKS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "outage_eens_mwh": ("Branch outages cost load", "eens_mwh", {"color": style.RED}),
    "binding_h": ("Branch ratings cost load", "lole_h", {"color": style.BLUE, "linestyle": ":"}),
}


def bus_risk(net: Any, result: Result, *, index: str = "eens_mwh", ax: Axes | None = None) -> Axes:
    """Plot each bus's risk on a diagram of the grid, and mark the branches that cost load.

    Buses are drawn at `net.bus.geo`, or laid out automatically if most have no coordinates. Above
    30 buses, only the six with most risk are named. The net is not changed. The figures' standard
    errors are in `result.buses` and `result.branches`.

    Parameters
    ----------
    net : pandapower.pandapowerNet
        The net that was run.
    result : Result
        From `run_adequacy` with `network="dc"`.
    index : str
        The column of `result.buses` to show: "eens_mwh" (MWh a year), "lole_h" (hours a year) or
        "lolf" (events a year).
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the result has no risk by bus, or is of another net.

    Examples
    --------
    >>> net = rbts()
    >>> result = wa.run_adequacy(net, network="dc", years=20, workers=1)
    >>> wa.plot.bus_risk(net, result).has_data()
    True
    """

    buses = _buses(net, result)
    risk = buses[one_of("index", index, indices_in(buses))].to_numpy()
    numbers = buses["bus"].tolist()
    joined = diagram.links(net, numbers, result.branches)
    place = diagram.positions(net, numbers, joined)
    points = np.array([place[bus] for bus in numbers])
    title = f"Risk by bus. The system has\n{headline(getattr(result, index))}"
    ax = style.open_axes(ax, "", "", title if risk.any() else no_shortfall(result), grid=False)
    ax.set_axis_off()
    ends = [(place[a], place[b]) for a, b in joined]
    ax.add_collection(LineCollection(ends, colors="#aaaaaa", linewidths=1))
    for column in _MARKS:
        _mark(ax, result, place, column)
    size = float(np.clip(4000 / len(points), 8, 130))
    if not risk.all():
        x, y = points[risk == 0].T
        ax.scatter(x, y, size / 6, style.GREY, zorder=3, label="No load lost in this run")
    if risk.any():
        rising = np.argsort(risk)[-np.count_nonzero(risk) :]  # the worst are drawn on top
        x, y = points[rising].T
        dots = ax.scatter(x, y, size, risk[rising], cmap=style.RISK_COLOURS, vmin=0, zorder=4)
        dots.set(edgecolor=style.INK, linewidth=0.5)
        bar = ax.figure.colorbar(dots, ax=ax, label=index_label(index, result.per), shrink=0.8)
        style.plain_ticks(bar.ax.yaxis)
    _name_buses(ax, buses["name"].tolist(), points, risk, size)
    ax.margins(0.08)
    return style.finish(ax, below=True, drop_inches=0)


def _buses(net: Any, result: Result) -> pd.DataFrame:
    check_net(net)
    check_type("result", result, Result, "run_adequacy")
    if result.buses is None:
        raise InputError(f"This result has no risk by bus. Run it with {spelt('network', 'dc')}.")
    rows = Rows(net, "bus")
    known = {(bus, rows.name(row)) for row, bus in enumerate(rows.index)}
    pairs = zip(result.buses["bus"], result.buses["name"], strict=True)
    if strangers := [repr(name) for bus, name in pairs if (bus, name) not in known]:
        raise InputError(
            f"The result has buses that this net lacks or numbers differently: "
            f"{listing(strangers)}. Give the net that was run, or run this one."
        )
    return result.buses


def _mark(ax: Axes, result: Result, place: dict[int, np.ndarray], column: str) -> None:
    """Draw branches as wide as their share of the system's index, so that trifles stay thin."""
    words, index, look = _MARKS[column]
    rows = result.branches
    if column not in rows:  # a result of release 0.1.0
        return
    rows = rows[(rows[column] > 0) & rows["from_bus"].isin(place) & rows["to_bus"].isin(place)]
    if rows.empty:
        return
    total, most = getattr(result, index), rows[column].max()
    ends = [(place[a], place[b]) for a, b in zip(rows["from_bus"], rows["to_bus"], strict=True)]
    widths = 1.2 + 5 * rows[column].to_numpy() / max(total.value, most)
    ax.add_collection(LineCollection(ends, linewidths=widths, zorder=2.5, **look))
    label = f"{words} (widest: {rounded(most, 2)} {total.unit})"
    ax.plot([], linewidth=widths.max(), label=label, **look)


def _name_buses(
    ax: Axes, names: list[str], points: np.ndarray, risk: np.ndarray, size: float
) -> None:
    """Name the worst first, and leave out a name that would run into one already there."""
    chosen = np.argsort(-risk, kind="stable")
    if len(names) > _MOST_NAMED:
        chosen = chosen[: min(_WORST_NAMED, np.count_nonzero(risk))]
    across = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-12)
    taken: list[tuple[float, float, float]] = []
    for k in chosen:
        name, (x, y) = style.short(names[k], 16), across[k]
        reach = 0.011 * len(name)  # half its width, roughly, as a share of the diagram's
        if any(abs(x - x0) < reach + reach0 and abs(y - y0) < 0.04 for x0, y0, reach0 in taken):
            continue
        taken.append((x, y, reach))
        above = (0, np.sqrt(size if risk[k] else size / 6) / 2 + 2)
        style.as_text(ax.annotate(name, points[k], above, textcoords="offset points", **_NAME))
