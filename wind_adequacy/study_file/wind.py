"""The series, power curves and wind models that a study file describes."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

import pandas as pd

from wind_adequacy import wind as models
from wind_adequacy.core.errors import InputError, spelt, suggestion
from wind_adequacy.core.notes import warn
from wind_adequacy.io.series.power_curve import read_curve_table
from wind_adequacy.study_file import schema
from wind_adequacy.wind.curve import Curves
from wind_adequacy.wind.kinds import KINDS
from wind_adequacy.wind.record import POWER_LIMITS_PU

_OVERSHOOT_PU, _RARELY = 1.03, 0.001
_USUAL_FACTORS = (0.03, 0.65)


def read_section(section: schema.SeriesSection, quantity: str, **options: Any) -> pd.DataFrame:
    """The series of a section that has a file, cut to its days."""
    from wind_adequacy.io.series.read import read_series

    assert section.file is not None
    options |= section.given(*schema.ReadingSection.model_fields)
    return cut_to_days(read_series(section.file, quantity, **options), section)


def cut_to_days(frame: pd.DataFrame, section: schema.SeriesSection) -> pd.DataFrame:
    if not section.given("first_day", "last_day"):
        return frame
    days = frame.index.date
    kept = (days >= (section.first_day or days[0])) & (days <= (section.last_day or days[-1]))
    if not kept.any():
        raise InputError(
            f"{section.file or 'The load'} runs from {days[0]} to {days[-1]}, so first_day and "
            "last_day leave nothing of it."
        )
    return frame[kept]


def read_record(wind: schema.WindSection) -> tuple[pd.DataFrame, Curves | None]:
    """Speeds at hub height and their curves, or power per unit and None."""
    if wind.curve is None and not wind.site_curves:
        try:
            power = read_section(wind, "power", **wind.given("capacity_mw"))
        except InputError as error:
            if wind.capacity_mw is not None or not (wind.file and wind.file.is_file()):
                raise
            raise InputError(
                f"With no {spelt('curve')}, the file is read as power: for wind speeds, give one. "
                f"Read as power: {error}"
            ) from error
        if power.attrs.get("unit") == "MW":
            raise InputError(
                f"{wind.file} is in MW or kW. Give the rating behind each of its columns with "
                f"{spelt('capacity_mw')}, so that it can be scaled to a farm."
            )
        _check_rating(power, wind)
        return power, None
    speed = read_section(wind, "speed")
    curve = dict.fromkeys(speed, power_curve(wind.curve)) if wind.curve else {}
    for site, own in (wind.site_curves or {}).items():
        if site not in speed:
            raise InputError(f"{wind.file} has no site {site!r}. {suggestion(site, list(speed))}")
        curve[site] = power_curve(own)
    return models.hub_height_speed(speed, **wind.height.given()) if wind.height else speed, curve


def _check_rating(power: pd.DataFrame, wind: schema.WindSection) -> None:
    """A wrong capacity_mw or column scales every figure, and nothing else would show it."""
    if wind.capacity_mw is None:
        return
    hint = "Check its column, and that capacity_mw is the rating in MW behind each column."
    rating = f"capacity_mw = {wind.capacity_mw:,.10g}"
    if (highest := power.max(axis=None)) > POWER_LIMITS_PU[1]:
        raise InputError(
            f"{wind.file} reaches {highest * wind.capacity_mw:,.6g} MW, far above {rating}. {hint}"
        )
    above = (power > _OVERSHOOT_PU).to_numpy().sum() / power.count().sum()
    mean = power.mean(axis=None)
    if above > _RARELY:
        problem = f"is above {rating} for {above:.1%} of the time, and is cut off there"
    elif not _USUAL_FACTORS[0] <= mean <= _USUAL_FACTORS[1]:
        problem = f"has a capacity factor of {100 * mean:.3g}% with {rating}, which is unlike wind"
    else:
        return
    warn(f"{wind.file} {problem}. {hint}")


def fitter(wind: schema.WindSection) -> Callable[..., Any]:
    """The function of (series, curve) that makes a model of this kind."""
    model_class = KINDS[wind.kind].model_class()
    fit = getattr(model_class, "fit", model_class)
    parameters = inspect.signature(fit).parameters.values()
    known = [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]
    for key in wind.fit or ():
        if key not in known:
            raise InputError(
                f"A fit of {wind.kind} has no option {key!r}. {suggestion(key, known)}"
            )
    return functools.partial(fit, **wind.fit or {})


def wind_model(wind: schema.WindSection, weather: Callable[[str], Any]) -> Any:
    """`weather` gives the study's "load" or "temperature", or None if it has no dates."""
    model: Any
    if wind.kind == schema.READY_MADE:
        model = models.swift_current(**wind.given("sites", "correlation"))
    elif wind.kind == "saved":
        assert wind.file is not None
        if {".csv", ".tsv", ".txt", ".gz", ".zip", ".xlsx"} & {wind.file.suffix.lower()}:
            raise InputError(
                f"{wind.file} is a record, and a saved model is needed here. Make one with "
                '`wind-adequacy fit`, or name the record in a study file, with kind = "measured".'
            )
        model = models.load(wind.file)
    else:
        record, curve = read_record(wind)
        model, driver = fitter(wind)(record, curve), "load" if wind.couple is True else wind.couple
        if driver and (series := weather(driver)) is None:
            warn(f"The wind of {wind.file} is not coupled, since the {driver} has no dates.")
        elif driver:
            model = models.couple(model, record, curve=curve, **{driver: series})
    return model if wind.speed_factor is None else model.scaled(wind.speed_factor)


def power_curve(curve: schema.CurveSection) -> models.PowerCurve:
    if curve.turbine is not None:
        return models.PowerCurve.of_turbine(curve.turbine, **curve.given("cut_out_m_s"))
    if curve.file is not None:
        return models.PowerCurve.tabulated(
            *read_curve_table(curve.file), **curve.given("rated_power")
        )
    make = models.PowerCurve.tabulated if curve.power is not None else models.PowerCurve.quadratic
    return make(**curve.given())
