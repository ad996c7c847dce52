"""What is done to a model's scores, and fitting that to a record."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.rng import stream_key
from wind_adequacy.wind.linalg import nearest_correlation
from wind_adequacy.wind.seasons import by_calendar_year
from wind_adequacy.wind.site_correlation import correlations
from wind_adequacy.wind.stored import Lists
from wind_adequacy.wind.weather import scores as normal_scores
from wind_adequacy.wind.weather.coupling import Coupling
from wind_adequacy.wind.weather.fleet import FleetCorrection
from wind_adequacy.wind.weather.fleet_fit import fit_fleet
from wind_adequacy.wind.weather.scores import CELL_OF_HOUR, Draw, Mixing, reference_years

MAX_YEAR_STD = 0.5
_CLOSE_ENOUGH = 0.03  # of a pair's correlation
_ROUNDS = 4
_LEAST_EIGENVALUE = 1e-3


@dataclass(frozen=True, eq=False)
class Adjustment:
    year_std: Annotated[np.ndarray, Lists(("sites",), 0.999)]  # of a year's level, in scores
    # Of the scores. None keeps the model's own.
    correlation: Annotated[np.ndarray, Lists(("sites", "sites"), 1.001)] | None = None
    coupling: Coupling | None = None
    # Whether each site comes from a draw of its own. Taking alike sites apart by remixing them
    # would blow up their small, quick differences, and so lose their persistence.
    apart: bool = False
    fleet: FleetCorrection | None = None

    @property
    def reshapes(self) -> bool:
        """Whether it changes the scores, even with no weather to follow."""
        return self.correlation is not None or bool(self.year_std.any())

    def corrected(self, power: np.ndarray) -> np.ndarray:
        """`power` with the fleet's correction, in place."""
        return self.fleet.apply(power) if self.fleet else power


def _root(matrix: np.ndarray, power: float = 0.5) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * values.clip(_LEAST_EIGENVALUE if power < 0 else 0) ** power @ vectors.T


class Reshaper:
    """Applies adjustments to the samples of one model."""

    def __init__(self, reference: np.ndarray) -> None:
        self.tables = normal_scores.score_tables(reference)
        flat, scores = reference.reshape(-1, reference.shape[2]), self.scores(reference)
        varies = flat.std(axis=0) > 0
        self.correlation = np.nan_to_num(correlations(scores) * np.outer(varies, varies))
        np.fill_diagonal(self.correlation, 1)
        # By Stein's lemma, this is how much the mean power rises with the scores.
        self.pu_per_score = ((flat - flat.mean(axis=0)) * scores).mean(axis=0)
        slow, sites = np.empty_like(scores), scores.shape[1]
        cells, same = np.tile(CELL_OF_HOUR, len(reference)), np.tile(np.eye(sites), (12, 1, 1))
        normal_scores.from_day_to_day(scores, cells, same, np.zeros(sites), slow)
        # The regression of the scores on their daily means, and the share that those explain.
        self.slow_slope = (scores * slow).sum() / max((slow**2).sum(), 1e-9)
        self.slow_share = self.slow_slope * (scores * slow).sum() / max((scores**2).sum(), 1e-9)
        self._no_shift = np.zeros((1, *reference.shape[1:]))

    def scores(self, power: np.ndarray, calendar_hour: np.ndarray | None = None) -> np.ndarray:
        """By (hour, site): of whole years, or of (hour, site) at these hours of the calendar."""
        found = np.array(power.reshape(-1, power.shape[-1]), float, order="C")
        hours = np.arange(len(found)) % HOURS_PER_YEAR if calendar_hour is None else calendar_hour
        normal_scores.to_scores(self.tables, CELL_OF_HOUR[hours], stream_key("scores"), 0, found)
        return found

    def __call__(
        self, matrices: Mixing, power: np.ndarray, years: np.ndarray, seed: int, shift: Any = None
    ) -> np.ndarray:
        """Adjust `power` in place. `shift` is an array (row, hour, site) and each year's row."""
        shift = shift or (self._no_shift, np.zeros(len(power), np.int64))
        key, numbers = stream_key("adjustment", seed), np.array(years, np.int64)
        normal_scores.reshape(self.tables, key, numbers, matrices, shift, power)
        return power

    def mixing(self, adjustment: Adjustment, is_shifted: bool = False) -> Mixing:
        """Those of `reshape`. What the year's level and the shift add is taken from the scores."""
        wanted = self.correlation if adjustment.correlation is None else adjustment.correlation
        kept = np.sqrt(1 - adjustment.year_std**2)
        own = np.eye(kept.size) if adjustment.apart else self.correlation
        hourly = _root(wanted * np.outer(kept, kept)) @ _root(own, -0.5)
        spread = np.sqrt(((hourly @ own) * hourly).sum(axis=1))
        hourly *= (kept / spread.clip(1e-9))[:, np.newaxis]
        daily = np.zeros((12, *hourly.shape))
        if is_shifted and adjustment.coupling is not None:
            # A shift is slow, so it takes the place of slow changes. That keeps the persistence.
            slow = self.slow_share * wanted * np.outer(kept, kept)
            left = np.array([_root(slow - month) for month in adjustment.coupling.explained])
            daily = self.slow_slope * (left - _root(slow)) @ _root(slow, -0.5) @ hourly
        return hourly, daily, adjustment.year_std[:, np.newaxis] * _root(wanted)


def fit_adjustment(draw: Draw, record: pd.DataFrame, *, has_years: bool) -> Adjustment | None:
    """What gives a model the record's yearly spread and correlations, or None if it has them.

    `record` is hourly power. `has_years` says that the model has its own term for a whole year.
    """
    sites, year = record.shape[1], (record.index - record.index[0]).days // 365.25
    by_year = record.groupby(year)
    wanted_variance = by_year.mean().where(by_year.count() >= 0.75 * HOURS_PER_YEAR).var().fillna(0)
    wanted_variance = wanted_variance.to_numpy() * (not has_years)
    if sites == 1 and not wanted_variance.any():
        return None
    reference = reference_years(draw, sites)
    reshaper, variance = Reshaper(reference), reference.mean(axis=1).var(axis=0, ddof=1)
    room = np.maximum(reshaper.pu_per_score**2 - variance, 1e-12)
    year_std = np.sqrt(((wanted_variance - variance) / room).clip(0, MAX_YEAR_STD**2))
    found, wanted = Adjustment(year_std.round(4)), correlations(record.to_numpy())

    def drawn(trial: Adjustment) -> np.ndarray:
        power = reference.copy()
        if trial.reshapes:
            reshaper(reshaper.mixing(trial), power, np.arange(len(power)), 0)
        return trial.corrected(power)

    def remixed(trial: Adjustment) -> Adjustment:
        """With the scores' correlation moved by what the power's misses, if that is much."""
        for number in range(_ROUNDS):
            miss = np.nan_to_num(wanted - correlations(drawn(trial).reshape(-1, sites)))
            if np.abs(miss).max() <= _CLOSE_ENOUGH / (3 if number else 1):
                break
            matrix = reshaper.correlation if trial.correlation is None else trial.correlation
            trial = replace(trial, correlation=nearest_correlation(matrix + miss).round(4))
        return trial

    if sites > 1:
        found, years = remixed(found), by_calendar_year(record)
        found = replace(found, fleet=fit_fleet(drawn(found), years))
        # The fleet's correction moves the correlations a little, and they move the fleet.
        if found.fleet and (again := remixed(found)) is not found:
            found = replace(again, fleet=fit_fleet(drawn(replace(again, fleet=None)), years))
    return found if found.reshapes or found.fleet else None
