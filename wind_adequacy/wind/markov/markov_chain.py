"""Wind as a Markov chain: Mosayebian's farm, and Tzioutzias's seasonal chain."""

import functools
from collections.abc import Iterable
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wind_adequacy.core.calendar import HOURS_PER_YEAR, MONTH_OF_HOUR, hourly_means
from wind_adequacy.core.errors import InputError, listing, one_of, whole_number
from wind_adequacy.core.notes import warn
from wind_adequacy.core.rng import stream_key
from wind_adequacy.wind.curve import Curves, PowerCurve, check_curves
from wind_adequacy.wind.fitted import fits
from wind_adequacy.wind.markov.chain.base import ChainModel
from wind_adequacy.wind.markov.chain.calibration import balanced
from wind_adequacy.wind.markov.chain.counting import Counting
from wind_adequacy.wind.markov.chain.counts import Chain
from wind_adequacy.wind.markov.chain.levels import given_levels
from wind_adequacy.wind.markov.chain.periodic import PeriodicYear
from wind_adequacy.wind.markov.chain.seasonality import Cycle
from wind_adequacy.wind.markov.chain.states import classify, state_edges
from wind_adequacy.wind.markov.farm_counts import farm_rates
from wind_adequacy.wind.markov.given_chains import generators
from wind_adequacy.wind.markov.turbines import Turbines
from wind_adequacy.wind.seasons import CELL_OF_HOUR, CELLS
from wind_adequacy.wind.stored import Listed, Packed

MAX_FARM_STATES = 4000
_DAYS_FOR_A_YEAR = 300
_MONTH_OF_CELL = np.arange(CELLS) // 24
# By the number of matrices: the whole year, the seasons from December to February on, the months.
_PERIOD_OF_CELL = {1: 0 * _MONTH_OF_CELL, 4: (_MONTH_OF_CELL + 1) % 12 // 3, 12: _MONTH_OF_CELL}


class MarkovChain(ChainModel):
    """A Markov chain of wind states, from given rates or from `fit`.

    A chain of given rates runs in continuous time and is read once an hour.

    Parameters
    ----------
    rates_per_h
        Transitions an hour from each state (row) to each other; the diagonal is ignored. One
        matrix, or 4 for the seasons (December to February first), or 12 for the months.
    levels
        What each state stands for, in rising order: power per unit, or speed in m/s with a curve.
    curve
        Turns speed into power.

    Attributes
    ----------
    sites : tuple of str
        The names of its sites.

    References
    ----------
    M. E. Mosayebian, "A new approach for modeling wind power in reliability studies", *Journal of
    Operation and Automation in Power Engineering* 11(2), 2023.

    T. V. Tzioutzias, A. N. Platis and V. P. Koutras, "Modeling the reliability and the performance
    of a wind farm using cyclic non-homogenous Markov chains", *PSAM 12*, 2014.
    """

    _kind = "markov"
    _stored = (*ChainModel._stored, "_matrices", "_rates_per_h", "_cycle", "_turbines")
    _matrices: Packed  # of one step, for each period
    _rates_per_h: Listed | None = None  # only if they were given
    _cycle: Cycle | None = None
    _turbines: Turbines | None = None

    def __init__(
        self, rates_per_h: ArrayLike, levels: ArrayLike, curve: PowerCurve | None = None
    ) -> None:
        from scipy.linalg import expm

        rates = generators(rates_per_h)
        curves = None if curve is None else check_curves(curve, ["site"])
        states = given_levels(("site",), rates.shape[-1], levels, curves)
        matrices = expm(rates).clip(0)
        matrices /= matrices.sum(axis=2, keepdims=True)
        self._set(**states, _matrices=matrices, _rates_per_h=rates)

    @classmethod
    @fits
    def fit(
        cls,
        series: pd.Series | pd.DataFrame,
        curve: Curves | None = None,
        *,
        states: int | ArrayLike = 24,
        cycle: str = "month_hour",
        levels: str = "drawn",
    ) -> Self:
        """Count a chain from a record, at the record's own step.

        With several sites the chain runs on their mean, and the sites follow it as in `Ismc`.

        Parameters
        ----------
        series
            One column a site, on a DatetimeIndex. NaN is a gap, and no move is counted across one.
        curve
            One for all the sites, or a dict by site. With a curve the series is speed in m/s;
            without one it is power per unit.
        states
            How many, at most; or the edges between them, in the unit of the series.
        cycle
            "month_hour": the matrix changes with month and hour. "season": one matrix for each of
            the four seasons, as in Tzioutzias et al. "none": the homogeneous chain.
        levels
            "drawn": each visit to a state draws one of the values measured in it. "mean": it has
            the state's mean power.

        Returns
        -------
        MarkovChain
            The fitted model.

        Warns
        -----
        UserWarning
            If the record is too short for seasons or a daily cycle, which are then left out.

        References
        ----------
        M. E. Mosayebian, "A new approach for modeling wind power in reliability studies", *Journal
        of Operation and Automation in Power Engineering* 11(2), 2023.

        Examples
        --------
        >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
        >>> turbine = power.iloc[:, :1].resample("h").mean()
        >>> wa.wind.MarkovChain.fit(turbine, states=8).transition_matrix().shape
        (8, 8)
        """
        one_of("cycle", cycle, ("month_hour", "season", "none"))
        fit = Counting(series, curve, levels, cycle)
        edges = fit.edges(states)
        path, calendar = fit.path(edges), fit.calendar
        chain = Chain.fit(path, edges.size + 1, {}, calendar)
        matrices = chain.first_order[None]
        if cycle == "season" and calendar.yearly:
            season = _PERIOD_OF_CELL[4][calendar.cell]
            seasonal = Chain.fit(path, chain.states, {"given": 4}, calendar, given=season)
            matrices = seasonal.rows[:, :4].swapaxes(0, 1)
        weights = balanced(chain, path, calendar).cycle
        return cls._led(fit, edges, _matrices=np.ascontiguousarray(matrices), _cycle=weights)

    @classmethod
    def fit_years(
        cls,
        series: pd.Series | pd.DataFrame,
        curve: Curves | None = None,
        *,
        states: int | ArrayLike = 24,
        cycle: str = "season",
    ) -> dict[int, Self]:
        """Count a chain from each calendar year apart, as Tzioutzias et al. do.

        The chains have the same states, so that their probabilities can be compared or averaged.

        Parameters
        ----------
        series, curve, states, cycle
            As for `fit`. A year with under 300 days of values is left out, with a warning.

        Returns
        -------
        dict
            A `MarkovChain` for each year.

        References
        ----------
        T. V. Tzioutzias, A. N. Platis and V. P. Koutras, "Modeling the reliability and the
        performance of a wind farm using cyclic non-homogenous Markov chains", *PSAM 12*, 2014.

        Examples
        --------
        >>> speed = wa.read_series("data/la_haute_borne_speed.csv.gz", "speed")
        >>> curve = wa.wind.PowerCurve.quadratic(4, 13, 25)
        >>> list(wa.wind.MarkovChain.fit_years(speed, curve, states=4))
        [2014, 2015]
        """
        fit = Counting(series, curve)
        record, edges, years = fit.record, fit.edges(states), fit.record.frame.index.year
        days = record.frame.groupby(years).count().min(axis=1) / (24 * record.steps_per_hour)
        if (days < _DAYS_FOR_A_YEAR).all():
            raise InputError(f"No year of the record has {_DAYS_FOR_A_YEAR} days. Use fit.")
        if len(short := days.index[(days < _DAYS_FOR_A_YEAR) & (days >= 1)]):
            warn(f"These years have under {_DAYS_FOR_A_YEAR} days, and no chain: {listing(short)}.")
        return {
            int(year): cls.fit(record.frame[years == year], curve, states=edges, cycle=cycle)
            for year in days.index[days >= _DAYS_FOR_A_YEAR]
        }

    @classmethod
    def fit_farm(
        cls,
        series: pd.Series | pd.DataFrame,
        curve: Curves | None = None,
        *,
        n_turbines: int,
        mttf_h: float,
        mttr_h: float,
        states: int | ArrayLike = 5,
        seed: int = 0,
    ) -> Self:
        """Count one matrix from a farm's power, turbine outages included, as Mosayebian does.

        Turbine outages are drawn over the record, whose known hours are joined end to end. Each
        level of the farm's power is a state, and the counted rates run in continuous time. For
        studies, prefer ``fit(...).with_turbines(...)``, which has seasons and no noise of its own.

        Parameters
        ----------
        series, curve, states
            As for `fit`. The states are those of the wind.
        n_turbines, mttf_h, mttr_h
            As for `with_turbines`, with the times in hours. Give such a farm no outage data on the
            net.
        seed
            Of the turbines' outages.

        Returns
        -------
        MarkovChain
            A homogeneous chain on the farm's power per unit.

        References
        ----------
        M. E. Mosayebian, "A new approach for modeling wind power in reliability studies", *Journal
        of Operation and Automation in Power Engineering* 11(2), 2023.

        Examples
        --------
        >>> speed = wa.read_series("data/la_haute_borne_speed.csv.gz", "speed")
        >>> curve = wa.wind.PowerCurve.quadratic(4, 13, 25)
        >>> farm = wa.wind.MarkovChain.fit_farm(speed, curve, n_turbines=3, mttf_h=1920, mttr_h=80)
        >>> round(float(farm.to_frame().probability.sum()), 6)
        1.0
        """
        turbines = Turbines(n_turbines, mttf_h, mttr_h, False)
        record = (fit := Counting(series, curve)).record
        values = hourly_means(pd.Series(fit.series[0], record.frame.index)).dropna()
        path = classify(values.to_numpy(), state_edges(values.to_numpy(), states, record))
        wind_pu = record.hourly_power().mean(axis=1)[values.index].groupby(path).transform("mean")
        return cls(*farm_rates(wind_pu.to_numpy(), turbines, whole_number("seed", seed)))

    def with_turbines(
        self, n_turbines: int, *, mttf_h: float, mttr_h: float, aggregated: bool = False
    ) -> Self:
        """The farm of m wind states and `n_turbines` turbines, which has m (n + 1) states.

        Its samples hold the turbines' outages, so give such a farm no outage data on the net.

        Parameters
        ----------
        n_turbines
            They fail and are repaired independently of each other and of the wind.
        mttf_h, mttr_h
            Each one's mean time to failure and to repair, in hours.
        aggregated
            Keep only "all up" and "one down", as Tzioutzias et al. do to get eight states. That
            overstates the output unless ``n_turbines * mttr_h / mttf_h`` is far below 1.

        Returns
        -------
        MarkovChain
            A new model.

        References
        ----------
        M. E. Mosayebian, "A new approach for modeling wind power in reliability studies", *Journal
        of Operation and Automation in Power Engineering* 11(2), 2023.

        Examples
        --------
        >>> chain = wa.wind.MarkovChain([[0, 0.1], [0.3, 0]], [0.0, 1.0])
        >>> len(chain.with_turbines(3, mttf_h=1920, mttr_h=80).to_frame())
        8
        """
        if len(self.sites) > 1:
            raise InputError(
                f"This chain has {len(self.sites)} sites, and turbines can be added to one alone. "
                "Fit it on their mean, or give n_turbines to create_wind_farm."
            )
        return self._with(_turbines=Turbines(n_turbines, mttf_h, mttr_h, bool(aggregated)))

    def transition_matrix(self, month: int | None = None, hour: int | None = None) -> np.ndarray:
        """The chance of each wind state (column) one step after each (row).

        It is that of `month` (1 to 12) and `hour` (0 to 23). Where one is left out, the moves of
        all months or hours are pooled, as counting them in a long sample would.

        Parameters
        ----------
        month, hour : int, optional
            The month (1 to 12) and the hour of the day (0 to 23). What is left out is pooled.

        Returns
        -------
        numpy.ndarray
            A square matrix whose rows add up to 1.

        Examples
        --------
        >>> chain = wa.wind.MarkovChain([[0, 0.1], [0.3, 0]], [0.0, 1.0])
        >>> chain.transition_matrix().round(3).tolist()
        [[0.918, 0.082], [0.247, 0.753]]
        """
        return self._pooled(self._year.matrices, _hours(None if month is None else [month], hour))

    def rates_per_h(self, month: int | None = None, hour: int | None = None) -> np.ndarray:
        """The transition rates between the farm's states, in the order of `to_frame`.

        A fitted chain's rates are its moves over the hours spent in their state (Mosayebian 2023,
        eq. 6). They give its frequencies and durations; its steps are `transition_matrix`.

        Parameters
        ----------
        month, hour : int, optional
            The month (1 to 12) and the hour of the day (0 to 23). What is left out is pooled.

        Returns
        -------
        numpy.ndarray
            The generator matrix, in transitions an hour. Its rows add up to 0.

        Examples
        --------
        >>> chain = wa.wind.MarkovChain([[0, 0.1], [0.3, 0]], [0.0, 1.0])
        >>> chain.rates_per_h().round(2).tolist()
        [[-0.1, 0.1], [0.3, -0.3]]
        """
        wind = self._pooled(self._generators, _hours(None if month is None else [month], hour))
        if self._turbines is None:
            return wind
        count = self._turbines.down.size
        if count * len(wind) > MAX_FARM_STATES:
            raise InputError(
                f"The farm has {count * len(wind):,} states, past the limit of {MAX_FARM_STATES:,} "
                "for one matrix. to_frame() and sample() do without it."
            )
        return np.kron(np.eye(count), wind) + np.kron(self._turbines.generator(), np.eye(len(wind)))

    def periodic_distribution(self) -> pd.DataFrame:
        """The long-run chance of each wind state (column) in each of the year's 8760 hours.

        Returns
        -------
        pandas.DataFrame
            A row for each hour, and a column for each state.

        References
        ----------
        T. V. Tzioutzias, A. N. Platis and V. P. Koutras, "Modeling the reliability and the
        performance of a wind farm using cyclic non-homogenous Markov chains", *PSAM 12*, 2014.

        Examples
        --------
        >>> chain = wa.wind.MarkovChain([[0, 0.1], [0.3, 0]], [0.0, 1.0])
        >>> chain.periodic_distribution().iloc[0].round(2).tolist()
        [0.75, 0.25]
        """
        frame = pd.DataFrame(self._year.over_hours(before=False))
        return frame.rename_axis(index="hour", columns="state")

    def to_frame(self, months: Iterable[int] | None = None) -> pd.DataFrame:
        """The farm's states in closed form, over the whole year or some `months` (1 to 12).

        Parameters
        ----------
        months : int or list of int, optional
            The months to count. The default is the whole year.

        Returns
        -------
        pandas.DataFrame
            `wind_state`, `turbines_down`, mean `power_pu`, `probability`, `frequency_per_yr` (how
            often the state is left in 8760 such hours) and mean `duration_h`. Given rates and
            turbines count in continuous time, so an hourly sample misses their briefest visits.

        Examples
        --------
        >>> chain = wa.wind.MarkovChain([[0, 0.1], [0.3, 0]], [0.0, 1.0])
        >>> chain.to_frame()[["power_pu", "probability", "duration_h"]].round(2)
           power_pu  probability  duration_h
        0       0.0         0.75       10.00
        1       1.0         0.25        3.33
        """
        hours = _hours(months, None)
        wind = self._before_steps[hours].mean(axis=0)
        leaving = -self._pooled(self._generators, hours).diagonal()
        down, chance, changing, up = np.zeros(1, int), np.ones(1), np.zeros(1), np.ones(1)
        if (turbines := self._turbines) is not None:
            down, chance = turbines.down, turbines.probability
            changing, up = np.add(*turbines.rates_per_h), 1 - down / turbines.n_turbines
        probability, rate_per_h = np.outer(chance, wind).ravel(), np.add.outer(changing, leaving)
        with np.errstate(divide="ignore"):
            columns = {
                "wind_state": np.tile(np.arange(wind.size), down.size),
                "turbines_down": np.repeat(down, wind.size),
                "power_pu": np.outer(up, self.states["power_pu"]).ravel(),
                "probability": probability,
                "frequency_per_yr": probability * rate_per_h.ravel() * HOURS_PER_YEAR,
                "duration_h": 1 / np.abs(rate_per_h.ravel()),
            }
        return pd.DataFrame(columns)

    @functools.cached_property
    def _year(self) -> PeriodicYear:
        matrices, period = self._matrices, _PERIOD_OF_CELL[len(self._matrices)]
        if self._cycle is not None:
            matrices, period = self._cycle.matrices(matrices[period]), np.arange(CELLS)
        return PeriodicYear(matrices, period, self._levels.steps_per_hour)

    @functools.cached_property
    def _before_steps(self) -> np.ndarray:
        return self._year.over_hours(before=True)

    @property
    def _generators(self) -> np.ndarray:
        if self._rates_per_h is not None:
            return self._rates_per_h
        return (self._year.matrices - np.eye(self._matrices.shape[1])) / self.step_h

    def _pooled(self, by_period: np.ndarray, hours: np.ndarray) -> np.ndarray:
        """The periods' rows, weighted by the time that their state is held in `hours`."""
        time = np.zeros(by_period.shape[:2])
        period = self._year.period_of_cell[CELL_OF_HOUR[hours]]
        np.add.at(time, period, self._before_steps[hours] + 1e-200)
        return (by_period * (time / time.sum(axis=0))[:, :, None]).sum(axis=0)

    def _lead_path(self, key: np.uint64, year: int) -> np.ndarray:
        return self._year.walk(key, year)

    def _sample_years(self, year_numbers: np.ndarray, seed: int) -> np.ndarray:
        power = super()._sample_years(year_numbers, seed)
        if self._turbines is not None:
            key = stream_key(self._kind, seed, "turbines")
            for year, hourly in zip(year_numbers, power, strict=True):
                self._turbines.derate(key, year, hourly.reshape(-1))
        return power

    def _is_sound(self) -> bool:
        matrices, rates = self._matrices, self._rates_per_h
        return (
            generators(matrices).shape == matrices.shape
            and matrices.min() >= 0
            and np.allclose(matrices.sum(axis=2), 1)
            and (rates is None or np.allclose(generators(rates), rates.reshape(matrices.shape)))
            and (self._cycle is None or self._cycle.suits(matrices.shape[1]))
            and not (self._turbines and self._followers)
            and self._has_states([matrices.shape[1]])
        )

    def __repr__(self) -> str:
        cycle = {1: "homogeneous", 4: "by season", 12: "by month"}[len(self._matrices)]
        details = f"{self._matrices.shape[1]} states, {'cyclic' if self._cycle else cycle}"
        turbines = f", {self._turbines.n_turbines} turbines" if self._turbines else ""
        return self._describe(details + turbines)


def _hours(months: Iterable[int] | None, hour: int | None) -> np.ndarray:
    """Which hours of the year are in `months` and at that `hour` of the day."""
    chosen = np.ones(HOURS_PER_YEAR, bool)
    if months is not None:
        listed = list(months) if isinstance(months, Iterable) else [months]
        if not listed:
            raise InputError("months is empty. Give months from 1 to 12, or None for all.")
        chosen &= np.isin(MONTH_OF_HOUR + 1, [whole_number("month", m, 1, 12) for m in listed])
    if hour is not None:
        chosen &= whole_number("hour", hour, 0, 23) == CELL_OF_HOUR % 24
    return chosen
