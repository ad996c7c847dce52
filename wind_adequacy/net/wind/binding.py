"""Aligning each wind model with the load's hours, in the form that the engines take."""

from __future__ import annotations

import calendar
import functools
import hashlib
import threading
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOUR, HOURS_PER_YEAR, MONTH_OF_HOUR, utc_offset_h
from wind_adequacy.core.errors import InputError, counted, listing, spelt
from wind_adequacy.core.notes import not_exact
from wind_adequacy.net.wind.weather import coupling_of, ignored_weather_note, weather_shift
from wind_adequacy.system.system import (
    OutageModel,
    Paired,
    Replayed,
    Sampled,
    System,
    Tabulated,
    Weather,
)
from wind_adequacy.system.timeline import Timeline
from wind_adequacy.wind.gaps import Repairs, fill_gaps, whole_years
from wind_adequacy.wind.measured import Measured
from wind_adequacy.wind.model import Source, WindModel
from wind_adequacy.wind.record import POWER_LIMITS_PU
from wind_adequacy.wind.state_table import StateTable

# A record that lacks a few of the load's hours, as after a change of zone, still covers it.
_COVERING_SHARE = 0.9
_DAYS_FOR_SEASONS = 300
# A user's model may not be safe to call from two threads.
_OWN_MODEL_LOCK = threading.Lock()


def bind_models(
    models: dict[str, Any], copies: dict[str, str], system: System
) -> tuple[dict[str, Weather], list[str]]:
    """Each model as the engines take it, and notes on how its record was used.

    `copies` names, for a model that is a copy, the one whose random draws it takes.
    """
    timeline = system.timeline
    weather: dict[str, Weather] = {}
    notes: list[str] = []
    replayed: dict[str, Measured] = {}
    for name, model in sorted(models.items()):
        stream = copies.get(name)
        if isinstance(model, StateTable):
            weather[name] = Tabulated(OutageModel(1 - model.power_pu, model.probability, None))
        elif isinstance(model, Measured):
            if paired := _pair(name, model._hourly_power, timeline, notes):
                weather[name] = paired
            else:
                replayed[name] = model
        elif isinstance(model, WindModel):
            weather[name] = _sampled(name, model, stream, system, notes)
        else:
            draw = functools.partial(draw_own, name, model)
            _check_year_keys(name, draw)
            weather[name] = Sampled(draw, len(model.sites), stream)
    for group, names in enumerate(_overlapping(replayed)):
        weather |= _replay({name: replayed[name] for name in names}, group, timeline, notes)
    return weather, notes + _notes_on_drawn_wind(models, weather, system)


def _sampled(
    name: str, model: WindModel, stream: str | None, system: System, notes: list[str]
) -> Sampled:
    source = model._source
    lead_h = _lead_h(name, source.utc_offset_h, system.timeline, notes)
    shift = weather_shift(name, model, system, lead_h, notes)
    draw = functools.partial(_on_load_clock, model, lead_h, shift)
    digest = "" if shift is None else hashlib.sha256(shift.tobytes()).hexdigest()
    # A model of release 0.1.0 has no first_day, and keeps its figures.
    years = source.fitted_days / 365.25 if source.first_day and source.fitted_days else None
    identity = f"{lead_h} {digest} {model._text}"
    return Sampled(draw, len(model.sites), stream, identity, shift is not None, years)


def _lead_h(name: str, offset_h: float | None, timeline: Timeline, notes: list[str]) -> int:
    """By how many hours the load's clock is ahead of a record's, where both are known."""
    load_h = utc_offset_h(timeline.starts[0])
    if offset_h is not None and load_h is not None:
        return round(load_h - offset_h)
    if 0 in (offset_h, load_h):
        utc, other = ("its record", "the load") if offset_h == 0 else ("the load", "its record")
        notes.append(
            f"Wind model {name!r} is matched to the load by clock time, since {utc} is in UTC and "
            f"{other} has no time zone. If that is local time, read it with {spelt('tz')}."
        )
    return 0


def _on_load_clock(
    model: WindModel,
    lead_h: int,
    shift: np.ndarray | None,
    year_numbers: np.ndarray,
    seed: int,
    rows: Any = None,
) -> np.ndarray:
    power = model._draw(year_numbers, seed, None if rows is None else (shift, rows))
    return np.roll(power, lead_h, axis=1) if lead_h else power


def _notes_on_drawn_wind(
    models: dict[str, Any], weather: dict[str, Weather], system: System
) -> list[str]:
    timeline = system.timeline
    drawn = sorted(name for name, wind in weather.items() if isinstance(wind, Sampled))
    months = set(MONTH_OF_HOUR[timeline.calendar_hour[timeline.real] % HOURS_PER_YEAR] + 1)
    notes: list[str] = []
    for name in drawn:
        source = getattr(models[name], "_source", Source())
        if source.fitted_days is not None:
            span = counted(source.fitted_days, "day")
            span += ", too few to know its seasons" * (source.fitted_days < _DAYS_FOR_SEASONS)
            error = "no ± here covers their difference from the long-run wind"
            error = "the record's uncertainty allows for that" if source.first_day else error
            notes.append(f"Wind model {name!r} was fitted on {span}, and {error}.")
        if lacking := [calendar.month_name[m] for m in source.missing_months if m in months]:
            notes.append(
                not_exact(
                    f"the record of wind model {name!r} has no {listing(lacking, 12)}, whose wind "
                    "is therefore a guess. Fit the model on a whole year at the least."
                )
            )
        if timeline.dated and not coupling_of(models[name]):
            notes.append(ignored_weather_note(name, source, system))
    return notes


def draw_own(name: str, model: Any, year_numbers: np.ndarray, seed: int) -> np.ndarray:
    parts = []
    for run in np.split(year_numbers, np.flatnonzero(np.diff(year_numbers) != 1) + 1):
        with _OWN_MODEL_LOCK:
            power = np.array(model.sample(len(run), seed=seed, first_year=int(run[0])), float)
        expected = (len(run), HOURS_PER_YEAR, len(model.sites))
        if power.shape != expected:
            raise InputError(
                f"sample() of wind model {name!r} returned the shape {power.shape}. It must be "
                f"(years, 8760, sites), here {expected}."
            )
        if not (power.min() >= POWER_LIMITS_PU[0] and power.max() <= POWER_LIMITS_PU[1]):
            raise InputError(
                f"sample() of wind model {name!r} returned values from {power.min():g} to "
                f"{power.max():g}. It must return power per unit (0 to 1), without NaN."
            )
        parts.append(power.clip(0, 1))
    return np.concatenate(parts)


def _check_year_keys(name: str, draw: Any) -> None:
    # A model that ignores first_year would repeat its years, and the error would look small.
    if not np.allclose(draw(np.arange(2), 0)[1], draw(np.arange(1, 2), 0)[0]):
        raise InputError(
            f"Wind model {name!r} gives another year 1 when it is asked for alone. Year k must "
            "depend on seed and k only: draw it from np.random.default_rng([seed, k])."
        )


def _pair(name: str, power: pd.DataFrame, timeline: Timeline, notes: list[str]) -> Paired | None:
    start, hours = timeline.starts[0], int(timeline.real.sum())
    if not timeline.dated:
        return None
    one_zone = (power.index.tz is None) != (start.tz is None)
    first = power.index[0]
    apart = start.tz_localize(None) - first.tz_localize(None) if one_zone else start - first
    lead_h = apart / HOUR
    shared_h = min(len(power), lead_h + hours) - max(0, lead_h)
    if shared_h <= 24 and shared_h < _COVERING_SHARE * hours:
        return None
    if one_zone:
        raise InputError(
            f"The record of wind model {name!r} and the load share their dates, but only the "
            f"{'record' if start.tz is None else 'load'} has a time zone, so their hours cannot be "
            f"paired. Read the other with its zone too, by {spelt('tz')}.",
            option="tz",
        )
    if shared_h < _COVERING_SHARE * hours:
        notes.append(
            f"Wind model {name!r} covers only {shared_h / hours:.0%} of the load's hours, so it is "
            "NOT paired with them, and the risk of cold, calm days may be understated. Cut the "
            "load to the record's years to pair them."
        )
        return None
    rows = round(lead_h) + np.arange(hours)
    values = power.reset_index(drop=True).reindex(rows).to_numpy(copy=True)
    missing = timeline.fold(np.isnan(values)).sum(axis=1).max(axis=1)
    for year in np.flatnonzero(missing * 2 > timeline.stop - timeline.first):
        raise InputError(
            f"The record of wind model {name!r} is mostly gap in the load's year from "
            f"{timeline.starts[year]:%Y-%m-%d}, so the two cannot be paired. Cut the load to the "
            "years that the record has."
        )
    repairs = Repairs()
    filled = fill_gaps(values, repairs, timeline.calendar_hour[timeline.real], name)
    notes.append(f"Wind model {name!r} is paired with the load's own hours{repairs}.")
    return Paired(timeline.fold(filled), min(repairs.own_years, timeline.shape[0]))


def _overlapping(records: dict[str, Measured]) -> list[list[str]]:
    """The names in groups whose records share more than half a year."""
    groups: list[list[str]] = []
    group_end = pd.Timestamp.min
    spans = {name: model._hourly_power.index.tz_localize(None) for name, model in records.items()}
    for name in sorted(records, key=lambda name: spans[name][0]):
        first, last = spans[name][0], spans[name][-1]
        if groups and min(group_end, last) > first + HOURS_PER_YEAR // 2 * HOUR:
            groups[-1].append(name)
            group_end = min(group_end, last)
        else:
            groups.append([name])
            group_end = last
    return groups


def _replay(
    records: dict[str, Measured], group: int, timeline: Timeline, notes: list[str]
) -> dict[str, Weather]:
    names = listing(map(repr, records))
    frames = [model._hourly_power for model in records.values()]
    if len(records) == 1:
        years, repairs = next(iter(records.values()))._whole_years
        subject = f"Wind model {names} replays {counted(len(years), 'recorded year')}"
    else:
        if len({frame.index.tz is None for frame in frames}) > 1:
            raise InputError(
                f"The records of wind models {names} overlap in time, but only some have a time "
                "zone, so they cannot be kept together. Give all of them a zone, or none."
            )
        if frames[0].index.tz is not None:
            frames = [frame.tz_convert(frames[0].index.tz) for frame in frames]
            frames = [frame.set_axis(frame.index.floor("h")) for frame in frames]
        repairs = Repairs()
        years = whole_years(pd.concat(frames, axis=1, join="inner"), repairs)
        if not len(years):
            raise InputError(
                f"The records of wind models {names} overlap in time, but in no year do all have "
                "more than half of their hours. Cut them to years that they share, or apart."
            )
        subject = f"Wind models {names} replay together {counted(len(years), 'shared year')}"
    notes.append(f"{subject}, by calendar position{repairs}.")
    lead_h = _lead_h(next(iter(records)), utc_offset_h(frames[0].index[0]), timeline, notes)
    years = np.roll(years, lead_h, axis=1)
    parts = np.split(years, np.cumsum([frame.shape[1] for frame in frames])[:-1], axis=2)
    return {
        name: Replayed(np.ascontiguousarray(part), group, repairs.own_years)
        for name, part in zip(records, parts, strict=True)
    }
