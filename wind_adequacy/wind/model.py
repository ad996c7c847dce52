"""What every built-in wind model shares: sampling by year, and the stored form."""

import abc
import copy
import dataclasses
import datetime as dt
import functools
import json
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from wind_adequacy.core.calendar import (
    HOURS_PER_YEAR,
)
from wind_adequacy.core.errors import InputError, number, whole_number
from wind_adequacy.core.files import PathLike, envelope, open_envelope, read_json_text, write_whole
from wind_adequacy.wind.checks import correlation_matrix
from wind_adequacy.wind.kinds import KINDS
from wind_adequacy.wind.stored import MAX_ARRAY_BYTES, Sites, Within, read, write
from wind_adequacy.wind.weather.adjustment import Adjustment, Reshaper
from wind_adequacy.wind.weather.fleet_fit import rescaled
from wind_adequacy.wind.weather.scores import Mixing, reference_years

FORMAT_VERSION = 3


@dataclasses.dataclass(frozen=True)
class Source:
    """What a fitted model remembers of its record. Release 0.1.0 stored only the first."""

    fitted_days: Annotated[int, Within(0)] | None = None
    utc_offset_h: Annotated[float, Within(-24.0, 24.0)] | None = None
    missing_months: tuple[Annotated[int, Within(1, 12)], ...] = ()
    # The mean power of each day from the first on, in hundredths, with -1 for a gap.
    first_day: dt.date | None = None
    daily_power: tuple[int, ...] = ()


class WindModel(abc.ABC):
    """The base of the built-in models. A model never changes once it is made."""

    _kind: ClassVar[str]
    _stored: ClassVar[tuple[str, ...]]  # the attributes that are saved, each by its annotation
    sites: Sites
    _source = Source()
    _adjustment: Adjustment | None = None
    _is_random: ClassVar[bool] = True  # and in time order, so that it can be adjusted
    _is_adjusted: ClassVar[bool] = True  # by a fit, to the record's years, correlation and fleet
    # Whether its mean follows from what was fitted, and so can miss the record's.
    _mean_can_drift: ClassVar[bool] = False

    def __init__(self) -> None:
        name = type(self).__name__
        raise InputError(f"Make this model from a record, with {name}.fit(series).")

    @classmethod
    def _of(cls, **parts: Any) -> Self:
        """The model with these attributes."""
        return object.__new__(cls)._set(**parts)

    def _set(self, **parts: Any) -> Self:
        vars(self).update(parts)
        self._complete()
        return self

    def _complete(self) -> None:  # noqa: B027
        """Check what a user or a file can have set wrongly, and set what follows from it."""

    def _is_sound(self) -> bool:
        """Whether the parts of a stored model suit each other. The kernels check no bounds."""
        return True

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
            mixing = self._mixings[shift is not None]
            power = self._reshaper(mixing, power, year_numbers, seed, shift)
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
        draws_stay = changes.keys() <= {"_adjustment", "_source"}
        for name in ("_text", "_mixings") if draws_stay else vars(self):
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
            own = dataclasses.replace(own, fleet=rescaled(own.fleet, *both))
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

    def _to_dict(self) -> dict[str, Any]:
        """Everything needed to sample identically, as JSON values."""
        return write(type(self), self)

    @classmethod
    def _from_dict(cls, content: dict[str, Any]) -> Self:
        return read(cls, content, "model")

    @functools.cached_property
    def _text(self) -> str:
        content: dict[str, Any] = {"kind": self._kind, "model": self._to_dict()}
        content |= {k: v for k, v in write(Source, self._source).items() if v not in (None, [])}
        # Each model takes the lowest version that has all its parts, so that older releases read
        # what they can, and overlook nothing.
        version = 1
        if self._adjustment is not None:
            version, content["adjustment"] = 2, write(Adjustment, self._adjustment)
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
    try:
        model = KINDS[kind].model_class()._from_dict(content["model"])
        if "adjustment" in content:
            own = read(Adjustment, content["adjustment"], "adjustment", model.sites)
            model = model._with(_adjustment=own)
        return model._with(_source=read(Source, write(Source, Source()) | content, "record"))
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(
            f"{source} is damaged ({type(error).__name__}: {error}). Fit or save the model again."
        ) from error
