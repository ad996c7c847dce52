"""Exceedance curves: how often a simulated year, or a loss-of-load event, is at least so bad."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.special import betaincinv, gammaincinv

from wind_adequacy.core.errors import InputError, check_type, counted, one_of, spelt
from wind_adequacy.plot import style
from wind_adequacy.plot.runs import no_shortfall
from wind_adequacy.results.indices import INDICES
from wind_adequacy.results.labels import capitalised, indices_in, rounded
from wind_adequacy.results.result import Result

_OF_EVENTS = {
    "length_h": ("Length of the event", "h"),
    "peak_mw": ("Deepest shortfall of the event", "MW"),
    "energy_mwh": ("Energy not served in the event", "MWh"),
}
_STEPS = 300


def check_sequential(result: Result, what: str) -> None:
    check_type("result", result, Result, "run_adequacy")
    if result.method != "sequential":
        raise InputError(
            f"An analytic result has no {what}. Run it with {spelt('method', 'sequential')}."
        )


def years(
    result: Result,
    *,
    index: str = "eens_mwh",
    place: int | str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the percentage of simulated years that are at least so bad, with its 95% interval.

    The interval is the exact binomial one of Clopper and Pearson. Lines mark the mean and, in a run
    of 100 years or more, the year that is exceeded once in twenty.

    Parameters
    ----------
    result : Result
        From `run_adequacy` with the sequential method.
    index : str
        The column of `result.yearly` by which a year is measured, such as "eens_mwh" (MWh),
        "lole_h" (hours), "lole_d" (days) or "lolf" (events).
    place : int or str, optional
        A bus or an area, as in `Result.yearly_at`. The default is the whole system.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the result is of the analytic method, which gives expectations only.

    References
    ----------
    C. J. Clopper and E. S. Pearson, "The use of confidence or fiducial limits illustrated in the
    case of the binomial", *Biometrika* 26(4), 404-413, 1934.

    Examples
    --------
    >>> result = wa.run_adequacy(rbts(), method="sequential", years=500, workers=1)
    >>> wa.plot.years(result).get_xlabel()
    'Energy not served in a year (MWh)'
    """

    check_sequential(result, "distribution of years")
    yearly = result.yearly if place is None else result.yearly_at(place)
    measure = INDICES[one_of("index", index, indices_in(yearly))]
    name, unit = capitalised(measure.meaning), measure.unit.removesuffix("/{}")
    values, total, per = yearly[index].to_numpy(), len(yearly), result.per
    falling = np.sort(values[values > 0])[::-1]
    title = f"{falling.size:,} of {counted(total, per)} had a shortfall"
    ylabel = f"{per.capitalize()}s with this much or more (%)"
    ax = style.open_axes(ax, f"{name} in a {per} ({unit})", ylabel, title)
    if not falling.size:
        return style.say(ax, no_shortfall(result))
    count = _step_ends(falling) + 1
    # Clopper and Pearson's interval.
    low = betaincinv(count, total - count + 1, 0.025)
    high = np.where(count < total, betaincinv(count + 1, np.maximum(total - count, 1), 0.975), 1)
    shares = 100 * np.array([count / total, low, high])
    _draw(ax, falling[count - 1], shares, values.mean(), unit)
    if total >= 100 and (bad := np.quantile(values, 0.95, method="inverted_cdf")):
        label = f"1 {per} in 20: {rounded(bad)} {unit}"
        ax.axvline(bad, color=style.INK, linestyle=":", label=label)
    return style.finish(ax)


def events(result: Result, *, by: str = "length_h", ax: Axes | None = None) -> Axes:
    """Plot how many loss-of-load events a year are at least so large, with the 95% interval.

    An event is an unbroken series of loss-of-load hours. The interval allows for events that
    cluster in the same year.

    Parameters
    ----------
    result : Result
        From `run_adequacy` with the sequential method.
    by : str
        The measure of an event: "length_h" (hours), "peak_mw" (MW) or "energy_mwh" (MWh).
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the result is of the analytic method, which gives expectations only.

    Examples
    --------
    >>> result = wa.run_adequacy(rbts(), method="sequential", years=500, workers=1)
    >>> wa.plot.events(result, by="peak_mw").get_xlabel()
    'Deepest shortfall of the event (MW)'
    """

    check_sequential(result, "events")
    name, unit = _OF_EVENTS[one_of("by", by, _OF_EVENTS)]
    table, total = result.events, result.years
    if len(table) < result.yearly["lolf"].sum():  # a very long run keeps its first years' events
        total = int(table["year"].max()) + 1
    title = f"{counted(len(table), 'event')} in {counted(total, result.per)}"
    ylabel = f"Events at least this large (per {result.per})"
    ax = style.open_axes(ax, f"{name} ({unit})", ylabel, title)
    if table.empty:
        return style.say(ax, no_shortfall(result))
    order = np.argsort(-table[by].to_numpy())
    falling, year = table[by].to_numpy()[order], pd.Series(table["year"].to_numpy()[order])
    ends = _step_ends(falling)
    # A year's k-th event raises the square of its count by 2k - 1.
    squares = np.cumsum(2 * year.groupby(year).cumcount().to_numpy() + 1)[ends]
    count = ends + 1.0
    # A Poisson interval, of as many independent events as would have the same relative error.
    variance = (squares - count**2 / total) * total / max(total - 1, 1)
    alike = count**2 / np.maximum(variance, count)
    factors = [gammaincinv(alike, 0.025) / alike, gammaincinv(alike + 1, 0.975) / alike]
    rates = count / total * np.array([np.ones(ends.size), *factors])
    _draw(ax, falling[ends], rates, falling.mean(), unit)
    return style.finish(ax)


def _step_ends(falling: np.ndarray) -> np.ndarray:
    """The last position of each value, thinned evenly on a log scale if there are many."""
    ends = np.flatnonzero(np.diff(falling, append=-np.inf))
    if ends.size <= _STEPS:
        return ends
    wanted = np.geomspace(1, falling.size, _STEPS).round() - 1
    return np.unique(ends[np.searchsorted(ends, wanted)])


def _draw(ax: Axes, falling: np.ndarray, rows: np.ndarray, mean: float, unit: str) -> None:
    """Draw an exceedance curve and its mean. `rows` is (3, values): estimate, low and high."""

    x = np.r_[0, falling[::-1]]
    middle, low, high = np.column_stack([rows[:, -1], rows[:, ::-1]])
    label = "Simulated, 95% interval"
    ax.fill_between(x, low, high, step="pre", color=style.BLUE, label=label, **style.BAND)
    ax.step(x, middle, where="pre", color=style.BLUE, label=label)
    ax.set(yscale="log", ylim=(middle.min() / 3, high.max() * 1.3))
    ax.set_xlim(-0.02 * x[-1], 1.04 * x[-1])
    whole = bool((x % 1 == 0).all())
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=whole, steps=[1, 2, 5, 10]))
    ax.axvline(mean, color=style.RED, linestyle="--", label=f"Mean: {rounded(mean)} {unit}")
