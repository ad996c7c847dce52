"""What follows every fit: the adjustment to the record, checks against it, and its description."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from wind_adequacy.core.calendar import (
    MONTH_OF_HOUR,
    utc_offset_h,
)
from wind_adequacy.core.notes import warn
from wind_adequacy.wind.model import Source, WindModel
from wind_adequacy.wind.record import Record, regular_frame
from wind_adequacy.wind.site_correlation import worst_pair
from wind_adequacy.wind.weather.adjustment import fit_adjustment

# With these options a fit is a paper's own model, whose closed forms its samples must keep.
_AS_IN_THE_PAPERS: dict[str, list[Any]] = {
    "plain": [True],
    "form": ["printed"],
    "cycle": ["none", "season"],
    "levels": ["mean"],
}
_MOST_CORRELATION_MISSED = 0.1
_MEAN_DRIFT_PU = 0.03
_WILD_YEARS_PU = 0.12  # a real site's yearly output varies by a few hundredths
_Method = TypeVar("_Method", bound=Callable[..., Any])


def fits(method: _Method) -> _Method:
    """Marks a `fit`, so that a study with its model can say how short the record was."""
    signature = inspect.signature(method)

    @functools.wraps(method)
    def fit(*arguments: Any, **options: Any) -> WindModel:
        model, given = method(*arguments, **options), signature.bind(*arguments, **options)
        frame = regular_frame(given.args[1])
        record = Record(frame if model.curve else frame.clip(0, 1), model.curve)
        power = record.hourly_power()
        as_printed = any(options.get(name) in own for name, own in _AS_IN_THE_PAPERS.items())
        if model._is_adjusted and not as_printed:
            has_years = hasattr(model, "year_std")
            adjustment = fit_adjustment(model._sample_years, power, has_years=has_years)
            model = model._with(_adjustment=adjustment)
        if model._mean_can_drift:
            _check_mean(model, power)
            if options.get("form") != "printed":
                _check_correlation(model, power.to_numpy())
        return model._with(_source=_source(record, power))

    return cast(_Method, fit)


def _source(record: Record, power: Any) -> Source:
    frame, first = record.frame, record.frame.index[0]
    steps_a_day = 24 * record.steps_per_hour
    days = frame.groupby(frame.index.month).count().min(axis=1) / steps_a_day
    missing = tuple(month for month in range(1, 13) if days.get(month, 0) < 3)
    daily = (100 * power.mean(axis=1).resample("D").mean()).fillna(-1).round().astype(int)
    total = round(frame.count().min() / steps_a_day)
    return Source(total, utc_offset_h(first), missing, first.date(), tuple(daily.tolist()))


def _check_mean(model: WindModel, power: Any) -> None:
    """A chain settles where its transitions lead, which a trend in the record takes elsewhere."""
    by_month = power.mean(axis=1).groupby(power.index.month).agg(["mean", "count"]).dropna()
    hourly = model.sample(max(8, 24 // len(model.sites))).mean(axis=2)
    drawn = [hourly[:, month == MONTH_OF_HOUR + 1].mean(axis=1) for month in by_month.index]
    yearly = np.average(drawn, axis=0, weights=by_month["count"])
    recorded = np.average(by_month["mean"], weights=by_month["count"])
    allowed = max(_MEAN_DRIFT_PU, 3 * yearly.std() / math.sqrt(yearly.size))
    if abs(yearly.mean() - recorded) > allowed or yearly.std() > _WILD_YEARS_PU:
        warn(
            f"The fitted model's yearly output is {yearly.mean():.2f} ± {yearly.std():.2f} per "
            f"unit, and the record's is {recorded:.2f}. The record may have a trend, as when a "
            "farm grows. Divide it by the capacity of each date, or use Measured."
        )


def _check_correlation(model: WindModel, measured: np.ndarray) -> None:
    if len(model.sites) == 1:
        return
    first, second, wanted, found = worst_pair(
        measured, model.sample(10).reshape(-1, len(model.sites))
    )
    if abs(found - wanted) > _MOST_CORRELATION_MISSED:
        warn(
            f"The power of sites {model.sites[first]!r} and {model.sites[second]!r} has a "
            f"correlation of {wanted:.2f} in the record, but {found:.2f} in this "
            f"{type(model).__name__}. Fit it with the default cycle and levels, which match the "
            "correlation.",
        )
