"""Wind models against the record that they should resemble."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wind_adequacy.core.calendar import MONTH_OF_HOUR
from wind_adequacy.core.errors import one_of, whole_number
from wind_adequacy.plot import style
from wind_adequacy.results.estimate import Estimate
from wind_adequacy.results.labels import MONTHS
from wind_adequacy.studies.validation.models import labelled, prepared
from wind_adequacy.studies.validation.record_years import RecordYears
from wind_adequacy.wind.curve import Curves
from wind_adequacy.wind.record import check_record

_SHARES_PERCENT = np.linspace(0, 100, 201)
_HOUR_OF_DAY = np.arange(MONTH_OF_HOUR.size) % 24
_POWER = "Power (per unit of rating)"
_LAGS_H = np.array([0, 1, 2, *range(3, 73, 3)])


# Each takes the farm's power by (year, hour of the calendar year), with NaN in the gaps.
def _duration(power: np.ndarray, hour: np.ndarray) -> np.ndarray:
    return np.nanpercentile(power, 100 - _SHARES_PERCENT)


def _autocorrelation(power: np.ndarray, hour: np.ndarray) -> np.ndarray:
    changes = [(power[:, lag:] - power[:, : hour.size - lag]) ** 2 for lag in _LAGS_H]
    means = np.array([np.nansum(each) / np.count_nonzero(~np.isnan(each)) for each in changes])
    return 1 - means / (2 * np.nanvar(power))


def _means(group: np.ndarray, power: np.ndarray, hour: np.ndarray) -> np.ndarray:
    known = (~np.isnan(power)).sum(axis=0)
    return np.bincount(group[hour], np.nansum(power, axis=0)) / np.bincount(group[hour], known)


class _View(NamedTuple):
    curve: Callable[[np.ndarray, np.ndarray], np.ndarray]
    x: np.ndarray
    xlabel: str
    ylabel: str = "Mean power (per unit of rating)"


_VIEWS = {
    "duration": _View(_duration, _SHARES_PERCENT, "Hours with this power or more (%)", _POWER),
    "autocorrelation": _View(_autocorrelation, _LAGS_H, "Lag (h)", "Autocorrelation of power"),
    "month": _View(partial(_means, MONTH_OF_HOUR), np.arange(12), "Month"),
    "hour": _View(
        partial(_means, _HOUR_OF_DAY), np.arange(24), "Hour of the day (h, standard time)"
    ),
}


def model_fit(
    record: pd.Series | pd.DataFrame,
    models: Any,
    *,
    curve: Curves | None = None,
    show: str = "duration",
    samples: int = 20,
    seed: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """Plot a statistic of a wind record beside the same statistic of wind models.

    The statistic is of hourly power per unit, averaged over the sites. Each model's band holds 95%
    of its simulated records that have this record's length and gaps. Where the record leaves the
    band, the model misses something.

    Parameters
    ----------
    record : pandas.Series or pandas.DataFrame
        One column for each site: wind speed in m/s with a `curve`, or power per unit without one.
    models : model, list or dict
        One model, a list, or a dict by label. Each is fitted already, or is a class to fit.
    curve : PowerCurve or dict, optional
        Turns the record's speeds into power.
    show : str
        "duration" (the power duration curve), "autocorrelation" (up to 72 hours), or the mean power
        by "month" or by "hour" of the day.
    samples : int
        How many records to simulate from each model, from 2 to 1,000.
    seed : int
        The seed of the random draws.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> model = wa.wind.swift_current()
    >>> hours = pd.date_range("2021", periods=8760, freq="h")
    >>> record = pd.Series(model.sample(1, seed=7)[0, :, 0], hours)
    >>> ax = wa.plot.model_fit(record, {"ARMA": model}, show="month", samples=5)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['Record', 'ARMA']
    """
    view = _VIEWS[one_of("show", show, _VIEWS)]
    samples, seed = whole_number("samples", samples, 2, 1000), whole_number("seed", seed)
    given, whole = labelled(models), check_record(record, curve)
    layout, drawn = RecordYears(whole), {}
    hour = np.roll(np.arange(MONTH_OF_HOUR.size), -layout.first_hour)

    @np.errstate(divide="ignore", invalid="ignore")  # NaN for what the record lacks
    def statistic(years: Iterable[np.ndarray]) -> np.ndarray:
        return view.curve(np.array([power.mean(axis=1) for power in years]), hour)

    for label, entry in given.items():
        years = (
            power for power, _ in layout.drawn(prepared(entry, whole, label), label, samples, seed)
        )
        drawn[label] = np.array(
            [statistic(islice(years, len(layout.power))) for _ in range(samples)]
        )
    title = "Bands: 95% of simulated records of this length"
    ax = style.open_axes(ax, view.xlabel, view.ylabel, title)
    dots: dict[str, Any] = {"marker": "o", "markersize": 3} if show != "duration" else {}
    ax.plot(view.x, statistic(layout.power), color=style.INK, zorder=3, label="Record", **dots)
    # A prediction interval, for one more record.
    reach = Estimate(0.0, math.sqrt(1 + 1 / samples), _years=samples).interval()[1]
    for position, (label, curves) in enumerate(drawn.items()):
        mean, spread = curves.mean(axis=0), reach * curves.std(axis=0, ddof=1)
        limits = np.clip([mean - spread, mean + spread], -(show == "autocorrelation"), 1)
        look = style.line_style(position, marker="", label=style.label(label))
        ax.fill_between(view.x, *limits, color=look["color"], label=look["label"], **style.BAND)
        ax.plot(view.x, mean, **look)
    if show == "month":
        ax.set_xticks(view.x, MONTHS, fontsize="small")
    elif show != "duration":
        ax.set_xticks(range(0, view.x[-1] + 1, 3 if show == "hour" else 12))
    return style.finish(ax, below=show in ("month", "hour"))
