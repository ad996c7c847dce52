"""Plots of a system as it was read, in which a wrong unit, column or date shows at once."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DateFormatter

from wind_adequacy.plot import style
from wind_adequacy.results.labels import MONTHS
from wind_adequacy.system.system import System, Unit

_MOST_TYPES = 12


def _hours(system: System) -> pd.DatetimeIndex:
    return system.timeline.stamps(*np.nonzero(system.timeline.real))


def load(system: System, *, ax: Axes | None = None) -> Axes:
    hourly_mw = pd.Series(system.base_load_mw[system.timeline.real], _hours(system))
    days = hourly_mw.resample("D").agg(["min", "max"])
    ax = style.open_axes(ax, "", "Load (MW)", "Load")
    ax.fill_between(days.index, days["min"], days["max"], color=style.BLUE, **style.BAND)
    ax.plot(days["max"], color=style.BLUE, linewidth=1, marker="." if len(days) < 30 else "")
    ax.set_ylim(bottom=min(0, hourly_mw.min()))
    ax.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=8))
    dated = system.timeline.dated
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator) if dated else DateFormatter("%d %b"))
    return style.finish(ax)


def follows_a_profile(unit: Unit) -> bool:
    return unit.profile is not None and unit.capacity_mw > 0


def profiles(system: System, *, ax: Axes | None = None) -> Axes:
    by_type: dict[str, np.ndarray] = {}
    for unit in filter(follows_a_profile, system.units):
        mw = unit.capacity_mw * system.profiles[str(unit.profile)][system.timeline.real]
        by_type[unit.type or "other"] = by_type.get(unit.type or "other", 0) + mw
    monthly_mw = pd.DataFrame(by_type).groupby(_hours(system).month).mean()
    ax = style.open_axes(ax, "", "Mean available (MW)", "Profiles")
    for position, name in enumerate(monthly_mw.mean().nlargest(_MOST_TYPES).index):
        look = style.line_style(position, color=style.class_looks([name])[name]["facecolor"])
        ax.plot(monthly_mw[name], label=style.label(name, 20), **look)
    ax.set_xticks(range(1, 13), MONTHS)
    ax.set_ylim(bottom=0)
    return style.finish(ax, below=True, drop_inches=0.25)
