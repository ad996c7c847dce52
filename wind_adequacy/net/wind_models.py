"""Finding the farms' wind models, and aligning each with the load's hours."""

from __future__ import annotations

import functools
import inspect
import threading
from collections.abc import Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOUR, HOURS_PER_YEAR
from wind_adequacy.core.errors import InputError, counted, listing, spelt, suggestion
from wind_adequacy.net.schema import as_text
from wind_adequacy.system.system import OutageModel, Paired, Replayed, Sampled, Tabulated, Weather
from wind_adequacy.system.timeline import Timeline
from wind_adequacy.wind.gaps import Repairs, fill_gaps, whole_years
from wind_adequacy.wind.measured import Measured
from wind_adequacy.wind.model import WindModel, from_text
from wind_adequacy.wind.record import POWER_LIMITS_PU
from wind_adequacy.wind.state_table import StateTable

# A record that lacks a few of the load's hours, as after a change of zone, still covers it.
_COVERING_SHARE = 0.9
_DAYS_FOR_SEASONS = 300
# A user's model may not be safe to call from two threads.
_OWN_MODEL_LOCK = threading.Lock()


def stored_models(net: Any) -> dict[str, str | None]:
    """The JSON text of each model in `net.wind_model`; None for a user's own class."""
    table = net.get("wind_model")
    if table is None:
        return {}
    stored: dict[str, str | None] = {}
    for cell, text in zip(table["name"].tolist(), table["json"].tolist(), strict=True):
        name, text = str(as_text(cell)), text if isinstance(text, str) and text else None
        if name in stored:
            raise InputError(
                f"net.wind_model holds two models named {name!r}, as after merge_nets. If their "
                "farms see the very same wind, drop one row. If not, rename one, there and in "
                "net.sgen.wind_model."
            )
        stored[name] = text
    return stored


def find_models(net: Any, users: dict[str, str], given: Mapping[str, Any] | None) -> dict[str, Any]:
    """The model of each name in `users`, which also holds the label of a farm that names it."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError("models must be a dict, such as models={'my model': model}.")
    given, stored = given or {}, stored_models(net)
    for name in given:
        named = [*stored, *users, *map(as_text, net.sgen.get("wind_model", ()))]
        if name not in named:
            known = sorted(set(filter(None, named)))
            raise InputError(
                f"models= has {name!r}, which no farm names. {suggestion(name, known)}"
            )
    models = {}
    for name, label in users.items():
        text = stored.get(name)
        if name in given:
            models[name] = check_model(given[name], f"models[{name!r}]")
        elif text is not None:
            models[name] = from_text(text, f"net.wind_model {name!r}")
        else:
            raise InputError(
                f"{label} names the wind model {name!r}, which is not stored on the net. Pass a "
                f"model of your own as models={{{name!r}: model}}. select_subnet drops the table "
                "net.wind_model: copy it over."
            )
    return models


def check_model(model: Any, what: str) -> Any:
    if isinstance(model, type) or not (hasattr(model, "sites") and hasattr(model, "sample")):
        raise InputError(
            f"{what} is not a wind model but {type(model).__name__}. A model has `sites` and "
            "`sample`. For a measured series use wind.Measured(series), and for a saved model "
            "wind.load(path)."
        )
    if isinstance(model, WindModel):
        return model
    if isinstance(model.sites, str) or not isinstance(model.sites, Sized) or not len(model.sites):
        raise InputError(f"`sites` of {what} must be a list of names, not {model.sites!r}.")
    try:
        inspect.signature(model.sample).bind(1, seed=0, first_year=0)
    except TypeError as error:
        raise InputError(
            f"`sample` of {what} must be sample(years, *, seed=0, first_year=0): {error}."
        ) from error
    return model


def site_position(model: Any, site: str | int | None, label: str) -> int | None:
    """Which of the model's sites a farm means, by name or else by position."""
    if site is None:
        return None
    names = [str(name) for name in model.sites]
    if isinstance(site, str) and site in names:
        return names.index(site)
    if str(site).isdecimal() and int(site) < len(names):
        return int(site)
    raise InputError(f"The wind model of {label} has no site {site!r}. {suggestion(site, names)}")


def bind_models(models: dict[str, Any], timeline: Timeline) -> tuple[dict[str, Weather], list[str]]:
    """Each model as the engines take it, and notes on how its record was used."""
    weather: dict[str, Weather] = {}
    notes: list[str] = []
    replayed: dict[str, Measured] = {}
    for name, model in sorted(models.items()):
        if isinstance(model, StateTable):
            weather[name] = Tabulated(OutageModel(1 - model.power_pu, model.probability, None))
        elif isinstance(model, Measured):
            paired = _pair(name, model._hourly_power, timeline, notes)
            if paired is None:
                replayed[name] = model
            else:
                weather[name] = paired
        elif isinstance(model, WindModel):
            weather[name] = Sampled(model._sample_years, len(model.sites))
        else:
            draw = functools.partial(_draw_own, name, model)
            _check_year_keys(name, draw)
            weather[name] = Sampled(draw, len(model.sites))
    for group, names in enumerate(_overlapping(replayed)):
        weather |= _replay({name: replayed[name] for name in names}, group, notes)
    return weather, notes + _notes_on_drawn_wind(models, weather, timeline)


def _notes_on_drawn_wind(
    models: dict[str, Any], weather: dict[str, Weather], timeline: Timeline
) -> list[str]:
    drawn = sorted(name for name, wind in weather.items() if isinstance(wind, Sampled))
    notes = [
        f"Wind model {name!r} was fitted on {counted(days, 'day')}"
        f"{', too few to know its seasons' if days < _DAYS_FOR_SEASONS else ''}, and no ± here "
        "covers how far they may be from the site's long run."
        for name in drawn
        if (days := getattr(models[name], "_fitted_days", None)) is not None
    ]
    if drawn and timeline.dated:
        notes.append(
            f"The wind of {listing(map(repr, drawn), 4)} is drawn apart from the load's weather. "
            "If cold, still days are the risk, that overstates its worth; measured wind of the "
            "load's own years would not."
        )
    return notes


def _draw_own(name: str, model: Any, year_numbers: np.ndarray, seed: int) -> np.ndarray:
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
    lead_h = (
        start.tz_localize(None) - first.tz_localize(None) if one_zone else start - first
    ) / HOUR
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
            "NOT paired with them, and the risk of cold, still days may be understated. Cut the "
            "load to the record's years to pair them."
        )
        return None
    lead = round(lead_h)
    padding = (max(0, -lead), max(0, lead + hours - len(power)))
    values = np.pad(power.to_numpy(), (padding, (0, 0)), constant_values=np.nan)
    window = slice(lead + padding[0], lead + padding[0] + hours)
    missing = timeline.fold(np.isnan(values[window])).sum(axis=1).max(axis=1)
    for year in np.flatnonzero(missing * 2 > timeline.stop - timeline.first):
        raise InputError(
            f"The record of wind model {name!r} is mostly gap in the load's year from "
            f"{timeline.starts[year]:%Y-%m-%d}, so the two cannot be paired. Cut the load to the "
            "years that the record has."
        )
    repairs = Repairs()
    filled = fill_gaps(values[window], repairs)
    notes.append(f"Wind model {name!r} is paired with the load's own hours{repairs}.")
    return Paired(timeline.fold(filled))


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


def _replay(records: dict[str, Measured], group: int, notes: list[str]) -> dict[str, Weather]:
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
    parts = np.split(years, np.cumsum([frame.shape[1] for frame in frames])[:-1], axis=2)
    return {
        name: Replayed(np.ascontiguousarray(part), group)
        for name, part in zip(records, parts, strict=True)
    }
