"""From a standardised series to hourly power: season, shape of the distribution, power curve."""

import dataclasses
import functools
from typing import Annotated, Any

import numpy as np

from wind_adequacy.core.calendar import HOURS_PER_YEAR, MONTH_OF_HOUR
from wind_adequacy.core.errors import InputError
from wind_adequacy.core.jit import jit_inline, kernel
from wind_adequacy.wind.checks import finite_array
from wind_adequacy.wind.curve import (
    SiteCurves,
    StoredCurves,
    curve_power,
)
from wind_adequacy.wind.interpolation import interpolate
from wind_adequacy.wind.record import StepsPerHour
from wind_adequacy.wind.stored import Form, Lists, SpeedFactor

# A shape's values stand at even steps of the normal score, from -SCORE_LIMIT to SCORE_LIMIT.
SCORE_LIMIT = 5.0
_NO_CURVE = (np.empty((1, 3, 0)), np.empty((1, 0)), np.empty((1, 0), np.uint64), np.zeros(1, int))


def seasonal_rows(name: str, value: Any, sites: int) -> np.ndarray:
    """Check a mean or a spread, and give it a first axis: of the sites, or of length 1."""
    array = finite_array(name, value)
    layouts = ((), (12, 24), (HOURS_PER_YEAR,))
    if array.shape in layouts:
        return array[np.newaxis]
    if array.shape[1:] in layouts and len(array) in (1, sites):
        return array
    raise InputError(
        f"{name} has shape {array.shape}. Give one number, 12 months by 24 hours, or 8760 hours; "
        f"or a list with one of those for each of the {sites} site(s)."
    )


# Rows of one value, of 12 months by 24 hours, or of 8760 hours.
Seasonal = Annotated[
    np.ndarray,
    Form(lambda rows, sites: seasonal_rows("A season", rows, len(sites)), np.ndarray.tolist),
]


@dataclasses.dataclass(frozen=True, eq=False)
class Marginals:
    """A site's value is `speed_factor * shape(mean + std * y)`, for a standardised series y.

    That is a speed if there is a curve, and otherwise power per unit. Each array has one row for
    each site, or one for all.
    """

    mean: Seasonal
    std: Seasonal
    curve: StoredCurves
    shape: Annotated[np.ndarray, Lists(("sites", -1))] | None = None  # None changes no value
    steps_per_hour: StepsPerHour = 1
    speed_factor: SpeedFactor = 1.0

    def _is_sound(self) -> bool:
        return self.shape is None or self.shape.shape[1] >= 2

    def table(self, *, speeds: bool = False) -> tuple[Any, ...]:
        """What `write_hours` takes, to give power or else `speeds`."""
        curve = _NO_CURVE if speeds or self.curve is None else self._curves
        return (*self._arrays, curve, self.steps_per_hour, np.inf if speeds else 1.0)

    @functools.cached_property
    def _curves(self) -> tuple[np.ndarray, ...]:
        """The curves' tables, padded and stacked, and how many coefficients each has."""
        each: Any = self.curve.values() if isinstance(self.curve, SiteCurves) else [self.curve]
        tables = [curve._table for curve in each]
        stacked = []
        for parts in zip(*tables, strict=True):
            places = np.arange(max(part.shape[-1] for part in parts))
            padded = [p.take(places, -1, mode="clip") if p.size else 0.0 * places for p in parts]
            stacked.append(np.array(padded, order="C"))
        return *stacked, np.array([table[1].size for table in tables])

    @functools.cached_property
    def _arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        mean, std = _by_hour(self.mean), _by_hour(self.std)
        if self.shape is None:
            return mean * self.speed_factor, std * self.speed_factor, np.empty((1, 0))
        # In units of the shape's own grid, which saves the kernel a step.
        per_score = (self.shape.shape[1] - 1) / (2 * SCORE_LIMIT)
        return (mean + SCORE_LIMIT) * per_score, std * per_score, self.shape * self.speed_factor


def _by_hour(rows: np.ndarray) -> np.ndarray:
    if rows.ndim == 3:
        rows = rows[:, MONTH_OF_HOUR, np.arange(HOURS_PER_YEAR) % 24]
    return np.array(
        np.broadcast_to(rows.reshape(len(rows), -1), (len(rows), HOURS_PER_YEAR)), order="C"
    )


@jit_inline
def block_hours(sites: int, steps_per_hour: int) -> int:
    """How many hours a kernel should take at a time for its buffers to stay in cache."""
    return 8 * max((96 if sites < 4 else 48) // steps_per_hour, 1)


@kernel
def write_hours(
    table: tuple[Any, ...],
    series: np.ndarray,
    offsets: np.ndarray,
    first_hour: int,
    hours: int,
    scratch: np.ndarray,
    year: np.ndarray,
) -> None:
    """Fill `hours` rows of `year` (8760, sites) from `series` (sites, steps), which is spoilt."""
    means, stds, shapes, (lines, coefficients, first_knots, terms), steps, ceiling = table
    sites, count, last_hour = len(series), hours * steps, first_hour + hours
    flat = year.reshape(-1)
    for site in range(sites):
        row, offset = series[site, :count], offsets[site]
        mean = means[min(site, len(means) - 1), first_hour:last_hour]
        std = stds[min(site, len(stds) - 1), first_hour:last_hour]
        values = scratch[:count]
        if steps == 1:
            for t in range(count):
                values[t] = mean[t] + std[t] * (row[t] + offset)
        else:
            for hour in range(hours):
                for step in range(steps):
                    at = np.uint64(hour * steps + step)
                    values[at] = mean[hour] + std[hour] * (row[at] + offset)
        if shapes.size:
            interpolate(shapes[site], values)
        power = flat[first_hour:last_hour] if sites == 1 and steps == 1 else row
        if lines.size:
            own = min(site, len(lines) - 1)
            curve = lines[own], coefficients[own, : terms[own]], first_knots[own]
            curve_power(curve, values, power)
        else:
            for t in range(count):
                power[t] = min(max(values[t], 0.0), ceiling)
        if steps > 1:
            for hour in range(hours):
                total = 0.0
                for step in range(steps):
                    total += row[np.uint64(hour * steps + step)]
                row[hour] = total / steps
        if sites > 1 or steps > 1:
            for hour in range(hours):
                flat[np.uint64((first_hour + hour) * sites + site)] = row[hour]
