"""What every built-in wind model shares: sampling by year, and the stored form."""

from __future__ import annotations

import abc
import base64
import copy
import dataclasses
import datetime as dt
import functools
import inspect
import json
import math
import zlib
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, cast

import numpy as np

from wind_adequacy.core.calendar import (
    HOUR,
    HOURS_PER_YEAR,
    LONGEST_WIND_STEP_H,
    MONTH_OF_HOUR,
    hourly_means,
    on_regular_steps,
    utc_offset_h,
)
from wind_adequacy.core.errors import InputError, number, whole_number
from wind_adequacy.core.files import PathLike, envelope, open_envelope, read_json_text, write_whole
from wind_adequacy.core.notes import warn
from wind_adequacy.wind.kinds import KINDS
from wind_adequacy.wind.linalg import correlation_matrix
from wind_adequacy.wind.site_correlation import worst_pair
from wind_adequacy.wind.weather.adjustment import Adjustment, Reshaper, fit_adjustment
from wind_adequacy.wind.weather.scores import Mixing, reference_years

FORMAT_VERSION = 3
MAX_ARRAY_BYTES = 4_000_000_000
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


class Source(NamedTuple):
    """What a fitted model remembers of its record. Release 0.1.0 stored only the first."""

    fitted_days: int | None = None
    utc_offset_h: float | None = None
    missing_months: tuple[int, ...] = ()
    # The mean power of each day from the first on, in hundredths, with -1 for a gap.
    first_day: str | None = None
    daily_power: tuple[int, ...] = ()


class WindModel(abc.ABC):
    """The base of the built-in models. A model never changes once it is made."""

    _kind: ClassVar[str]
    sites: tuple[str, ...]
    _source = Source()
    _adjustment: Adjustment | None = None
    _is_random: ClassVar[bool] = True  # and in time order, so that it can be adjusted
    _is_adjusted: ClassVar[bool] = True  # by a fit, to the record's years, correlation and fleet
    # Whether its mean follows from what was fitted, and so can miss the record's.
    _mean_can_drift: ClassVar[bool] = False

    def sample(self, years: int, *, seed: int = 0, first_year: int = 0) -> np.ndarray:
        """Draw hourly power.

        Parameters
        ----------
        years
            How many years.
        seed, first_year
            Year k of a seed is the same, whichever years are asked for with it.

        Returns
        -------
        numpy.ndarray
            Power per unit of rating, of shape (years, 8760, sites), from 1 January.

        Examples
        --------
        >>> wa.wind.swift_current(sites=2).sample(3).shape
        (3, 8760, 2)
        """
        return self._draw(self._year_numbers(years, first_year), whole_number("seed", seed))

    def correlated(self, correlation: Any) -> Self:
        """The same model with another correlation between its sites.

        Both models use the same underlying draws, so a comparison of the two is paired.

        Parameters
        ----------
        correlation : float or array_like
            That of the sites' normal scores, which is near that of their speeds: one number for
            every pair, or a matrix.

        Returns
        -------
        object
            A new model of the same kind. A record or a state table refuses.

        Examples
        --------
        >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
        >>> model = wa.wind.Var.fit(power.iloc[:, :2].resample("h").mean(), order=1)
        >>> drawn = model.correlated(0.5).sample(20).reshape(-1, 2)
        >>> round(float(np.corrcoef(drawn.T)[0, 1]), 1)
        0.5
        """
        if not self._is_random:
            raise InputError(
                f"A {type(self).__name__} has its own correlation. Fit a model to change it."
            )
        matrix = correlation_matrix(correlation, len(self.sites))
        own = dataclasses.replace(self._own_adjustment, correlation=matrix, apart=True)
        return self._with(_adjustment=own)

    def _draw(self, year_numbers: np.ndarray, seed: int, shift: Any = None) -> np.ndarray:
        """`_sample_years` with any adjustment. `shift` is as a `Reshaper` takes it."""
        power, own = self._sample_years(year_numbers, seed), self._own_adjustment
        if own.apart:
            # The record's fleet is not that of another correlation, so it is corrected first.
            power = own.corrected(power)
            for site in range(1, len(self.sites)):
                other = own.corrected(self._sample_years(year_numbers + site * 2**52, seed))
                power[..., site] = other[..., site]
        if shift or own.reshapes:
            power = self._reshaper(
                self._mixings[shift is not None], power, year_numbers, seed, shift
            )
        return power if own.apart else own.corrected(power)

    @functools.cached_property
    def _reshaper(self) -> Reshaper:
        return Reshaper(reference_years(self._sample_years, len(self.sites)))

    @functools.cached_property
    def _mixings(self) -> list[Mixing]:
        """Without and with a shift by the weather."""
        return [self._reshaper.mixing(self._own_adjustment, shifted) for shifted in (False, True)]

    @property
    def _own_adjustment(self) -> Adjustment:
        return self._adjustment or Adjustment(np.zeros(len(self.sites)))

    def _with(self, **changes: Any) -> Self:
        """A copy with other attributes, which is how every model is derived from another."""
        model = copy.copy(self)
        # What was worked out for the draws still holds if only what follows them changes.
        stale = (
            ["_text", "_mixings"] if changes.keys() <= {"_adjustment", "_source"} else vars(self)
        )
        for name in stale:
            if isinstance(getattr(type(self), name, None), functools.cached_property):
                vars(model).pop(name, None)
        vars(model).update(changes)
        return model

    def _year_numbers(self, years: int, first_year: int) -> np.ndarray:
        most = MAX_ARRAY_BYTES // (8 * HOURS_PER_YEAR * len(self.sites))
        if whole_number("years", years, 1) > most:
            raise InputError(
                f"{years:,} years at once would pass the limit of {MAX_ARRAY_BYTES / 1e9:g} GB. "
                f"Ask for at most {most:,} at a time, and move first_year on."
            )
        first = whole_number("first_year", first_year, 0, 10**15)
        return first + np.arange(int(years), dtype=np.int64)

    def scaled(self, speed_factor: float) -> Self:
        """The same model with every wind speed multiplied by `speed_factor` (no unit).

        Both models use the same draws, so a comparison of the two is paired. A model that knows
        only power refuses.

        Parameters
        ----------
        speed_factor : float
            The factor on every speed. 1.1 is a site with 10% more wind.

        Returns
        -------
        object
            A new model of the same kind.

        Examples
        --------
        >>> model = wa.wind.swift_current()
        >>> round(float(model.scaled(1.1).sample(6).mean() / model.sample(6).mean()), 1)
        1.4
        """
        if getattr(self, "curve", None) is None:
            raise InputError(
                f"This {type(self).__name__} knows only power, so its speeds cannot be scaled. "
                "Fit a model on wind speeds, with a power curve."
            )
        model = self._scaled(number("speed_factor", speed_factor, 0, 100, above=True))
        own = self._adjustment
        if own and own.fleet and speed_factor != 1:
            rest = None if own.apart else dataclasses.replace(own, fleet=None)
            draws = [each._with(_adjustment=rest)._draw for each in (self, model)]
            both = [reference_years(draw, len(self.sites)) for draw in draws]
            own = dataclasses.replace(own, fleet=own.fleet.rescaled(*both))
        return model._with(_source=self._source, _adjustment=own)

    def _scaled(self, speed_factor: float) -> Self:
        """`scaled`, for a model that has a curve."""
        raise NotImplementedError

    def save(self, path: PathLike) -> None:
        """Write the model to `path` as versioned JSON, which `wind.load` reads.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists.

        Examples
        --------
        >>> wa.wind.swift_current().save("model.json")
        >>> wa.wind.load("model.json") == wa.wind.swift_current()
        True
        """
        write_whole(path, self._text)

    @abc.abstractmethod
    def _sample_years(self, year_numbers: np.ndarray, seed: int) -> np.ndarray:
        """`sample` for any int64 year numbers, which lets an engine skip years it needs not."""

    @abc.abstractmethod
    def _to_dict(self) -> dict[str, Any]:
        """Everything needed to sample identically, as JSON values."""

    @classmethod
    @abc.abstractmethod
    def _from_dict(cls, content: dict[str, Any]) -> Self:
        """The inverse of `_to_dict`. It checks shapes and ranges, since kernels do not."""

    @functools.cached_property
    def _text(self) -> str:
        content: dict[str, Any] = {"kind": self._kind, "model": self._to_dict()}
        content |= {k: v for k, v in self._source._asdict().items() if v not in (None, ())}
        # Each model takes the lowest version that has all its parts, so that older releases read
        # what they can, and overlook nothing.
        version = 1
        if self._adjustment is not None:
            version, content["adjustment"] = 2, self._adjustment.to_dict()
        by_site = isinstance(getattr(self, "curve", None), dict)
        if by_site or self._own_adjustment.fleet or self._kind == "resampled":
            version = 3
        return json.dumps(envelope("model", version, content), allow_nan=False)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(sites={self.sites!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, WindModel) and self._text == other._text

    def __hash__(self) -> int:
        return hash(self._text)


_Method = TypeVar("_Method", bound=Callable[..., Any])


def fits(method: _Method) -> _Method:
    """Marks a `fit`, so that a study with its model can say how short the record was."""
    record_argument = list(inspect.signature(method).parameters)[1]

    @functools.wraps(method)
    def fit(*arguments: Any, **options: Any) -> WindModel:
        model = method(*arguments, **options)
        series = arguments[1] if len(arguments) > 1 else options[record_argument]
        frame = on_regular_steps(series, "The wind record", LONGEST_WIND_STEP_H)
        step_h = (frame.index[1] - frame.index[0]) / HOUR
        days = frame.groupby(frame.index.month).count().min(axis=1) * step_h / 24
        missing = tuple(month for month in range(1, 13) if days.get(month, 0) < 3)
        total = round(frame.count().min() * step_h / 24)
        given = inspect.signature(method).bind(*arguments, **options).arguments
        power = hourly_means(frame.clip(0, 1) if model.curve is None else model.curve(frame))
        as_printed = any(given.get(name) in values for name, values in _AS_IN_THE_PAPERS.items())
        if model._is_adjusted and not as_printed:
            has_years = hasattr(model, "year_std")
            adjustment = fit_adjustment(model._sample_years, power, has_years=has_years)
            model = model._with(_adjustment=adjustment)
        if model._mean_can_drift:
            _check_mean(model, power)
            if given.get("form") != "printed":
                _check_correlation(model, power.to_numpy())
        daily = (100 * power.mean(axis=1).resample("D").mean()).fillna(-1).round().astype(int)
        offset_h, first_day = utc_offset_h(frame.index[0]), f"{frame.index[0]:%Y-%m-%d}"
        source = Source(total, offset_h, missing, first_day, tuple(daily.tolist()))
        return model._with(_source=source)

    return cast(_Method, fit)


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


def load(path: PathLike) -> WindModel:
    """Read the wind model that `model.save` wrote to `path`.

    Parameters
    ----------
    path : str or path
        The JSON file. Nothing in it is run.

    Returns
    -------
    object
        The model, which draws exactly what the saved one did.

    Examples
    --------
    >>> wa.wind.swift_current().save("model.json")
    >>> wa.wind.load("model.json") == wa.wind.swift_current()
    True
    """
    return from_text(read_json_text(path), str(path))


@functools.lru_cache(maxsize=64)
def from_text(text: str, source: str) -> WindModel:
    """The model stored in `text`. `source` says where that came from, for errors."""
    content = open_envelope(text, "model", FORMAT_VERSION, source)
    kind = str(content.get("kind"))
    if kind not in KINDS:
        raise InputError(f"{source} holds a model of kind {kind!r}. Upgrade wind-adequacy.")
    model_class = KINDS[kind].model_class()
    try:
        days, offset_h = content.get("fitted_days"), content.get("utc_offset_h")
        record = Source(
            days and whole_number("fitted_days", days),
            offset_h and number("utc_offset_h", offset_h, -24, 24),
            tuple(whole_number("month", m, 1, 12) for m in content.get("missing_months", ())),
            content.get("first_day") and dt.date.fromisoformat(content["first_day"]).isoformat(),
            tuple(map(int, content.get("daily_power", ()))),
        )
        model, adjustment = model_class._from_dict(content["model"]), None
        if "adjustment" in content:
            adjustment = Adjustment.from_dict(content["adjustment"], len(model.sites))
        return model._with(_source=record, _adjustment=adjustment)
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        ArithmeticError,
        zlib.error,
    ) as error:
        raise InputError(
            f"{source} is damaged ({type(error).__name__}: {error}). Fit or save the model again."
        ) from error


def pack(array: np.ndarray) -> dict[str, Any]:
    """A large array as JSON values, bit for bit: little-endian, deflated, in base 64."""
    dtype = "<f8" if array.dtype.kind == "f" else "<i8"
    data = zlib.compress(np.ascontiguousarray(array, dtype).tobytes(), 3)
    return {"dtype": dtype, "shape": list(array.shape), "data": base64.b64encode(data).decode()}


def unpack(content: dict[str, Any]) -> np.ndarray:
    """The inverse of `pack`."""
    size_bytes = 8 * math.prod(content["shape"])
    if content["dtype"] not in ("<f8", "<i8") or not 0 <= size_bytes <= MAX_ARRAY_BYTES:
        raise ValueError("an array is of an unknown type or too large")
    data = zlib.decompressobj().decompress(base64.b64decode(content["data"]), size_bytes + 1)
    return np.frombuffer(data, content["dtype"]).reshape(content["shape"]).copy()
