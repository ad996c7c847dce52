"""Several systems on the same years, and the loads at which their risk meets a target.

Every figure here is an array with a value for each year, whose mean is the figure and whose
spread gives its error (the delta method). Differences of such arrays are paired by themselves.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.engines.analytic.engine import Analytic
from wind_adequacy.engines.base import Engine
from wind_adequacy.engines.driver import (
    BLOCK_US,
    can_be_weighted,
    choose_method,
    make_engine,
    with_pilot,
)
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.sequential.engine import Sequential
from wind_adequacy.engines.weighted.engine import LEAST_YEARS, WeightedYears
from wind_adequacy.engines.weighted.proposal import SEARCH_REACH, Proposer
from wind_adequacy.engines.wind_record import from_spread, with_wind
from wind_adequacy.options import Options
from wind_adequacy.parallel.pool import WorkerPool, stop_if_cancelled
from wind_adequacy.parallel.progress import Progress
from wind_adequacy.results.estimate import Estimate
from wind_adequacy.studies.credit.cache import SampleCache
from wind_adequacy.studies.credit.error import distance_to_margin
from wind_adequacy.studies.credit.root_finding import largest_within
from wind_adequacy.studies.credit.samplers import (
    AnalyticSampler,
    Growth,
    HourSample,
    Resimulator,
    Sampler,
    ShortHourSampler,
    WeightedResimulator,
)
from wind_adequacy.system.system import System

NO_GROWTH = (0.0, 0.0)
# The slope of the risk is taken over this share of the peak to either side.
_SLOPE_SHARE = 0.002
_WIDE_SLOPE = 8
# Where each trial is dear, a rough search ends so many standard errors from its target, and a
# slope serves for so many times the years that have shown it.
_NEAR_ERRORS, _SLOPE_LASTS = 0.3, 4
# No search goes past this many times the system's size.
_FURTHEST = 100
_ANALYTIC_BLOCK_YEARS = 256


class NoAnswer(InputError):
    """The question has no answer on these draws. More of them may give one, unless `certain`."""

    def __init__(self, message: str, certain: bool = True) -> None:
        super().__init__(message)
        self.certain = certain


@dataclass
class _Line:
    """One search's values on the present years, and where it ended on fewer."""

    guess: int = 0
    rise_per_mw: float = 0.0  # of the risk's logarithm, kept where each trial is dear
    rise_years: float = 0  # how many plain years have shown it
    yearly: dict[int, np.ndarray] = field(default_factory=dict)
    known: dict[int, float] = field(default_factory=dict)


class RiskCurve:
    """One system's risk on the study's years, at any growth of its load."""

    def __init__(self, samples: PairedSamples, engine: Engine, sampler: Sampler) -> None:
        self.system, self._samples, self.sampler = engine.system, samples, sampler
        self._pool = WorkerPool(sampler, samples.options.workers, samples.options.executor)
        self._cached = SampleCache()
        self.answer: Growth = NO_GROWTH  # where its last search ended
        self.shared_as: Hashable = None  # a key, if other studies may ask about the same system
        # Blocks lie on a fixed grid, so that a study with more years reuses those of fewer.
        self.is_dear = isinstance(sampler, Resimulator)
        block_us = BLOCK_US / (4 if self.is_dear else 1)  # a trial is too short for whole ones
        self._block_years = 2 ** max(0, round(math.log2(block_us / engine.cost_us)))
        if engine.method == "analytic":
            self._block_years = min(self._block_years, _ANALYTIC_BLOCK_YEARS)

    def yearly(self, growth: Growth = NO_GROWTH, metric: str | None = None) -> np.ndarray:
        stop_if_cancelled()
        samples, metric = self._samples, metric or self._samples.metric
        if self.shared_as is None:
            return self._yearly(growth, metric)
        key = (self.shared_as, samples.years, growth, metric)
        return samples.cache.recall(key, lambda: self._yearly(growth, metric))

    def _yearly(self, growth: Growth, metric: str) -> np.ndarray:
        years, size, sampler = self._samples.years, self._block_years, self.sampler
        values, missing, load = np.empty(years), [], growth if self.is_dear else None
        for first in range(0, years, size):
            count = min(size, years - first)
            kept = self._cached.get((first, load))
            if kept is not None and kept[0] == count and sampler.covers(kept[1], growth):
                values[first : first + count] = sampler.read(kept[1], growth, metric)
            else:
                missing.append((first, count, growth))
        if missing:
            found = self._pool.run(missing, alone=not (self.is_dear and self._samples.is_warm))
            for cached, (first, count, _) in zip(found, missing, strict=True):
                self._cached.keep((first, load), (count, cached))
                values[first : first + count] = sampler.read(cached, growth, metric)
                self._samples.progress.update(first + count, years)
            self._samples.is_warm = True
        return values


class PairedSamples:
    """The years that the systems of one study share."""

    def __init__(
        self,
        systems: Sequence[System],
        metric: str,
        options: Options,
        tolerance_mw: float,
        cache: SampleCache,
        *,
        scales_load: bool,
    ) -> None:
        self.metric, self.options, self.tolerance_mw = metric, options, tolerance_mw
        self.years, self.slack = 0, 1
        self.is_warm = False  # the kernels have been compiled, which is not for a worker thread
        # For systems with so few units that their risk climbs in uneven steps.
        self.takes_wide_slopes = False
        # In how many years the risk at an answer differed from the risk that it holds.
        self.telling_years = 0
        self.progress = Progress(options.progress, "years")
        self.cache, self._scales_load = cache, scales_load
        self._lines: dict[Hashable, _Line] = {}
        methods = {choose_method(system, options.method, metric) for system in systems}
        self.method = "sequential" if "sequential" in methods else "analytic"
        # The first system is often the same at every point of a sweep.
        first = cache.recall((systems[0].key, self.method), lambda: self._engine(systems[0]))
        engines = [first, *map(self._engine, systems[1:])]
        self._sample: HourSample | None = None
        # The one that says how many years are needed.
        self.engine = max(engines, key=lambda e: (e.is_random, e.years_to_see_outages))
        self._engines = engines
        # For each curve on weighted years: the load that they were drawn for, and how far they
        # reach.
        self._anchors: dict[int, tuple[float, float]] = {}
        if analytic := [engine for engine in engines if isinstance(engine, Analytic)]:
            width_h = 24 if metric == "lole_peak_d" else 1
            self._sample = HourSample.of(analytic, width_h, self.engine.is_random, cache)
        self.curves = [self._curve(engine) for engine in engines]
        self.curves[0].shared_as = first, self._sample, type(self.curves[0].sampler)
        self._peak_mw = systems[0].peak_mw

    def _engine(self, system: System) -> Engine:
        engine = make_engine(system, self.method, self.options.seed)
        if isinstance(engine, Analytic):
            by_hour = any(unit.has_hourly_rates for unit in system.conventional_units)
            fleet = system.key if by_hour else system.conventional_units
            key = ("tables", fleet, system.timeline, *system.weather.items())
            engine.tables = self.cache.recall(key, lambda: engine.tables)
        return engine

    def curve(self, system: System) -> RiskCurve:
        return self._curve(self._engine(system))

    def _curve(self, engine: Engine) -> RiskCurve:
        system, seed = engine.system, engine.seed
        if isinstance(engine, Analytic) and self._sample is not None:
            return RiskCurve(self, engine, AnalyticSampler(engine, self._sample, self.cache))
        # Scaling the load can move the hour in which a day's net load peaks.
        peaks_move = self.metric == "lole_peak_d" and self._scales_load
        if system.stores or system.grid is not None or peaks_move:
            return RiskCurve(self, engine, Resimulator(system, seed))
        return RiskCurve(self, engine, ShortHourSampler(system, seed))

    def notes(self) -> list[str]:
        notes = [note for engine in self._engines for note in engine.notes(self.years)]
        weighted = "The search drew years with a shortfall on purpose, and weighted them."
        return list(dict.fromkeys(notes + [weighted] * self.is_weighted))

    @property
    def is_weighted(self) -> bool:
        return bool(self._anchors)

    def can_be_weighted(self) -> bool:
        return any(can_be_weighted(engine, self.options) for engine in self._engines)

    def is_near_its_anchors(self, share: float = 1.0) -> bool:
        """Whether each search ended at about the load that its weighted years were drawn for."""
        anchors = self._anchors.items()
        return all(
            abs(sum(self.curves[k].answer) - mw) <= share * reach_mw
            for k, (mw, reach_mw) in anchors
        )

    def weight_years(self) -> int:
        """Draw weighted years for where each search has ended. Returns the fewest to take."""
        drawn: list[tuple[WeightedYears, System]] = []
        kept = SampleCache()
        for position, (engine, old) in enumerate(zip(self._engines, self.curves, strict=True)):
            system, growth = engine.system, old.answer
            if not (isinstance(engine, Sequential) and Proposer.applies(engine)):
                continue
            # Systems that differ little share their years, so that their difference is paired.
            alike = (
                each for each in drawn if _apart_mw(system, each[1]) <= each[0].sampler.scale_mw
            )
            if (shared := next(alike, None)) is None:
                at_load = make_engine(system.grown(*growth), "sequential", engine.seed)
                drawn.append(shared := (with_pilot(at_load, self.options, for_search=True), system))
            years = shared[0]
            sampler = WeightedResimulator(system, engine.seed, years, kept)
            curve = self.curves[position] = RiskCurve(self, years, sampler)
            curve.system, curve.answer = system, growth
            lines = self._lines.items()
            self._lines = {(curve, *k[1:]) if k[0] is old else k: line for k, line in lines}  # type: ignore[index]
            reach_mw = SEARCH_REACH * years.sampler.scale_mw + _apart_mw(system, shared[1])
            self._anchors[position] = years.system.peak_mw - system.peak_mw, reach_mw
        return max([LEAST_YEARS, *(years.years_to_see_outages for years, _ in drawn)])

    def use_years(self, years: int) -> None:
        self.years, self.telling_years = years, 0
        self._lines = {
            key: _Line(line.guess, line.rise_per_mw, line.rise_years)
            for key, line in self._lines.items()
        }

    def averages(self, figure: np.ndarray) -> StratifiedMean:
        engine = self.engine
        return StratifiedMean(engine.strata, 1, is_random=engine.is_random).add(
            figure[:, np.newaxis]
        )

    def mean(self, figure: np.ndarray) -> float:
        if self.years % self.engine.strata.cycle == 0:
            return float(figure.sum()) / self.years
        return float(self.averages(figure).mean_and_stderr()[0][0])

    def stderr(self, figure: np.ndarray) -> float:
        return float(self.averages(figure).mean_and_stderr()[1][0])

    def estimate(self, figure: np.ndarray) -> Estimate:
        averages = self.averages(figure)
        mean, stderr = (float(column[0]) for column in averages.mean_and_stderr())
        record = averages.record_stderr()
        fitted_years = self.engine.strata.fitted_years if self.method == "analytic" else None
        wind = float(from_spread(averages, fitted_years)[0])
        return Estimate(
            mean,
            stderr,
            record_stderr=with_wind(None if record is None else float(record[0]), wind),
        )

    def _line(self, key: Hashable, risk: Callable[[float], np.ndarray]) -> tuple[_Line, Any]:
        """The search `key`, and its risk by year at a whole number of tolerances."""
        line = self._lines.setdefault(key, _Line())

        def yearly(x: int) -> np.ndarray:
            if x not in line.yearly:
                line.yearly[x] = risk(x * self.tolerance_mw)
                line.known[x] = self.mean(line.yearly[x])
            return line.yearly[x]

        return line, yearly

    def _along(self, curve: RiskCurve, load_growth: str, scaled_mw: float) -> tuple[_Line, Any]:
        def risk(mw: float) -> np.ndarray:
            return curve.yearly((mw, scaled_mw) if load_growth == "flat" else (0.0, mw))

        return self._line((curve, load_growth, scaled_mw), risk)

    def risk(
        self, curve: RiskCurve, load_growth: str, mw: float = 0.0, scaled_mw: float = 0.0
    ) -> np.ndarray:
        """The risk with the peak load higher by `mw`, beyond `scaled_mw`."""
        return self._along(curve, load_growth, scaled_mw)[1](round(mw / self.tolerance_mw))

    def risk_slope(self, curve: RiskCurve, flat_mw: float, scaled_mw: float) -> float:
        """The rise of the risk for each MW of flat load."""
        yearly, x = self._along(curve, "flat", scaled_mw)[1], round(flat_mw / self.tolerance_mw)
        return self._slope(yearly, x, self._reach, self._limits(curve))

    def carried(
        self, curve: RiskCurve, risk: np.ndarray, load_growth: str, scaled_mw: float = 0.0
    ) -> np.ndarray:
        """The most MW by which the peak load can grow within `risk`, beyond `scaled_mw`."""
        line, yearly = self._along(curve, load_growth, scaled_mw)
        limits = self._limits(curve, load_growth)
        is_rough = curve.is_dear and self.slack > 1
        x = self._search(line, yearly, risk, limits, is_rough)
        mw = max(x, limits[0]) * self.tolerance_mw
        curve.answer = (mw, scaled_mw) if load_growth == "flat" else (0.0, mw)
        if x >= limits[1]:
            raise NoAnswer(
                f"No load is large enough to bring {self.metric} above {self.mean(risk):.6g}: that "
                "is as high as it goes. Choose a lower target or load, or metric='eens_mwh'."
            )
        x, level = max(x, limits[0]), self.mean(risk)
        years = math.inf if self.is_weighted else self.years
        if level > 0 and (is_rough or self.is_weighted) and line.rise_years * _SLOPE_LASTS < years:
            line.rise_per_mw = self._slope(yearly, x, self._reach, limits) / level
            line.rise_years = years
        slope = line.rise_per_mw * level * (is_rough or self.is_weighted)
        found = self._with_error(yearly, x, risk, self._reach, limits, slope)
        if is_rough and slope and self._is_near(yearly(x) - risk):
            return found + (level - self.mean(yearly(x))) / slope
        return found

    def _is_near(self, excess: np.ndarray) -> bool:
        return abs(self.mean(excess)) < _NEAR_ERRORS * self.stderr(excess) < math.inf

    def start_at(self, curve: RiskCurve, flat_mw: float) -> None:
        """Begin the first search of `carried` here, if the answer is far from the curve's load."""
        self._lines.setdefault((curve, "flat", 0.0), _Line(round(flat_mw / self.tolerance_mw)))

    def size_needed(self, sized: Callable[[float], System], risk: np.ndarray) -> np.ndarray:
        """The least size in MW at which `sized(size)` is within `risk`."""
        line, yearly = self._line("size", lambda mw: self.curve(sized(-mw)).yearly())
        limits = (-round(_FURTHEST * self._peak_mw / self.tolerance_mw), 0)
        x = self._search(line, yearly, risk, limits)
        if x < limits[0]:
            excess = yearly(limits[0]) - risk
            raise NoAnswer(
                f"No amount of this capacity restores the risk: with {_FURTHEST} times the peak "
                f"load, {self.metric} is still {self.mean(excess + risk):.4g}, against "
                f"{self.mean(risk):.4g}. It gives nothing in too many of the hours at risk.",
                certain=self.mean(excess) > 3 * self.stderr(excess),
            )
        if x == 0:
            return np.zeros(self.years)
        return -self._with_error(yearly, x, risk, max(self._reach, -x // 16), limits)

    @property
    def _reach(self) -> int:
        return 2 * max(1, round(_SLOPE_SHARE * self._peak_mw / self.tolerance_mw / 2))

    def _limits(self, curve: RiskCurve, load_growth: str = "flat") -> tuple[int, int]:
        system = curve.system
        size_mw = system.peak_mw + system.supply_mw
        # Flat growth must also take off the highest step of an uncertain load.
        least_mw = system.peak_mw * (system.load_steps[0][-1] if load_growth == "flat" else 1)
        least_mw += system.reserve_mw * (load_growth == "flat")
        return -math.ceil(least_mw / self.tolerance_mw), round(
            _FURTHEST * size_mw / self.tolerance_mw
        )

    def _search(
        self,
        line: _Line,
        yearly: Any,
        risk: np.ndarray,
        limits: tuple[int, int],
        is_rough: bool = False,
    ) -> int:
        step = self._reach * (_WIDE_SLOPE if is_rough else 1)
        if line.rise_per_mw and min(here := self.mean(yearly(line.guess)), self.mean(risk)) > 0:
            newton_mw = abs(math.log(self.mean(risk) / here)) / line.rise_per_mw
            step = round(newton_mw / self.tolerance_mw) + self.slack
        line.guess = largest_within(
            lambda x: self.mean(yearly(x)),
            self.mean(risk),
            line.known,
            line.guess,
            step,
            limits,
            self.slack,
            lambda x: is_rough and self._is_near(yearly(x) - risk),
        )
        return line.guess

    def _with_error(
        self,
        yearly: Any,
        x: int,
        risk: np.ndarray,
        reach: int,
        limits: tuple[int, int],
        slope: float = 0.0,
    ) -> np.ndarray:
        excess = yearly(x) - risk
        telling = int(np.count_nonzero(np.abs(excess) > 1e-9 * risk.max()))
        self.telling_years = max(self.telling_years, telling)
        excess -= self.mean(excess)
        found = np.full(self.years, x * self.tolerance_mw)
        if np.abs(excess).max() <= 1e-12 * risk.max():
            return found
        slope = slope or self._slope(yearly, x, reach, limits)
        margin, cycle = 1.95 * self.stderr(excess), self.engine.strata.cycle
        if (
            self.slack > 1
            or self.takes_wide_slopes
            or not 0 < margin < math.inf
            or self.years % cycle
            or self.years == cycle
        ):
            return found - excess / slope
        if cycle > 1:  # the spread between the records' years is wide, and takes the wide slope
            between = np.tile(excess.reshape(-1, cycle).mean(axis=0), self.years // cycle)
            found, excess = found - between / slope, excess - between
        level = self.mean(risk)

        def distance(sign: int, furthest: int) -> float:
            return distance_to_margin(
                lambda far: sign * (self.mean(yearly(x + sign * far)) - level) / margin,
                round(margin / slope / self.tolerance_mw),
                furthest,
            )

        # The interval is symmetric, so it has to reach as far as the longer side.
        steps = max(distance(-1, x - limits[0]), distance(1, limits[1] - x))
        return found - excess * steps * self.tolerance_mw / margin

    def _slope(self, yearly: Any, x: int, reach: int, limits: tuple[int, int]) -> float:
        reach *= _WIDE_SLOPE if self.takes_wide_slopes else 1
        # Rounded, so that a search that moves a little can use the same two values again.
        middle = round(x / (reach // 2)) * (reach // 2)
        while True:
            low, high = max(middle - reach, limits[0]), min(middle + reach, limits[1])
            rise = self.mean(yearly(high)) - self.mean(yearly(low))
            if (
                self.takes_wide_slopes
                and rise > 0
                and min(self.mean(yearly(x)), least := self.mean(yearly(low))) > 0
            ):
                rise = self.mean(yearly(x)) * math.log1p(
                    rise / least
                )  # as risk is near exponential
            if rise > 0 or (low, high) == limits:
                return rise / ((high - low) * self.tolerance_mw)
            reach *= 2


def _apart_mw(one: System, other: System) -> float:
    sizes = [{part.stream: part.size_mw for part in system.resources} for system in (one, other)]
    return sum(
        abs(sizes[0].get(k, 0.0) - sizes[1].get(k, 0.0)) for k in sorted(sizes[0] | sizes[1])
    )
