"""A net's temperature, and the weather that its load shows to a coupled wind model."""

from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.errors import InputError
from wind_adequacy.net.loads import read_loads
from wind_adequacy.net.profiles import Profiles, profile_tables
from wind_adequacy.system.system import System
from wind_adequacy.system.timeline import Timeline
from wind_adequacy.wind.model import Source, WindModel

TEMPERATURE = "temperature"  # the name of its table in net.profiles, and of its column
_TOP_DAYS_A_YEAR = 10


def coupling_of(model: Any) -> Any:
    return getattr(getattr(model, "_adjustment", None), "coupling", None)


def temperature_key(net: Any, profiles: Profiles, models: dict[str, Any]) -> str | None:
    """Read the temperature, if one of the models needs it and the net has it."""
    drivers = {getattr(coupling_of(model), "driver", "") for model in models.values()}
    is_read = TEMPERATURE in drivers and TEMPERATURE in profile_tables(net)
    return profiles.use(TEMPERATURE, TEMPERATURE, "A wind model") if is_read else None


def as_series(timeline: Timeline, hourly: np.ndarray) -> pd.Series:
    return pd.Series(hourly[timeline.real], timeline.stamps(*np.nonzero(timeline.real)))


def load_series(net: Any) -> pd.Series | None:
    """The net's whole load in MW, or None if it has no dates."""
    profiles = Profiles(net)
    loads = read_loads(net, profiles, [])
    timeline, values = profiles.finish()
    load_mw = System(timeline, values, loads, ()).base_load_mw
    return as_series(timeline, load_mw) if timeline.dated else None


def weather_shift(
    name: str, model: WindModel, system: System, lead_h: int, notes: list[str]
) -> np.ndarray | None:
    """A coupled model's shifts by (wind year of each load year, its own hour, site), or None."""
    timeline, coupling = system.timeline, coupling_of(model)
    if coupling is None:
        return None
    uncoupled = f"Wind model {name!r} behaves as the uncoupled model, since the"
    if not timeline.dated:
        notes.append(f"{uncoupled} load has no dates.")
        return None
    key = system.temperature if coupling.driver == TEMPERATURE else ""
    if key is None:
        raise InputError(
            f"Wind model {name!r} is coupled to the temperature, and the system has none. Give it "
            "with set_temperature, or in the study file's [temperature]."
        )
    hourly = system.profiles[key] if key else system.base_load_mw
    if (shift := coupling.shift(as_series(timeline, hourly))) is None:
        notes.append(f"{uncoupled} {coupling.driver} has no weather-driven variation.")
        return None
    notes.append(f"Wind model {name!r} follows the weather of the system's {coupling.driver}.")
    span = int(timeline.calendar_hour.max()) // HOURS_PER_YEAR + 1
    laid_out = np.zeros((timeline.shape[0], span * HOURS_PER_YEAR, shift.shape[1]))
    # Backwards, so that 28 February keeps its own weather and not the leap day's.
    row, hour = (each[::-1] for each in np.nonzero(timeline.real))
    laid_out[row, timeline.calendar_hour[row, hour]] = shift[::-1]
    return np.roll(laid_out.reshape(-1, HOURS_PER_YEAR, shift.shape[1]), -lead_h, axis=1)


def ignored_weather_note(name: str, source: Source, system: System) -> str:
    """With the size of what is ignored, where the model's record shares days with the load."""
    note = f"The wind of {name!r} is drawn independently of the load's weather."
    load = as_series(system.timeline, system.base_load_mw).tz_localize(None)
    days = pd.date_range(source.first_day or "1900", periods=len(source.daily_power))
    wind = pd.Series(source.daily_power, days, float).where(lambda pu: pu >= 0) / 100
    both = pd.DataFrame({"wind": wind, "peak": load.resample("D").max()}).dropna()
    if len(both) < 180:
        return f"{note} If peak-load days are unusually calm or windy, its credit is misstated."
    year = (both.index - both.index[0]).days // 365.25
    by_year = both["peak"].groupby(year)
    top = by_year.rank(ascending=False) <= _TOP_DAYS_A_YEAR * by_year.transform("size") / 365
    usual = wind.groupby(wind.index.month).mean()[both.index[top].month].mean()
    seen = both["wind"][top]
    return (
        f"{note} On the {top.sum()} days of highest load its record had {seen.mean():.2f} ± "
        f"{seen.sem():.2f} per unit, which is {seen.mean() / max(usual, 1e-9) - 1:+.0%} against "
        f"the {usual:.2f} that is usual in those months. To follow that, use wind.couple, or the "
        "key couple in the study's [wind] section."
    )
