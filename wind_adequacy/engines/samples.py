"""The simulated years that a study's systems share, and the stopping rule for their number."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from wind_adequacy.core.cache import Cache
from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.notes import not_exact
from wind_adequacy.engines.analytic.engine import ROUNDING_MATTERS
from wind_adequacy.engines.analytic.windows import AnalyticOnHours
from wind_adequacy.engines.base import NO_GROWTH, Engine, Growth
from wind_adequacy.engines.histories import Histories
from wind_adequacy.engines.replay.engine import WEIGHTED_LEAST_YEARS, Sequential
from wind_adequacy.engines.replay.windows import SequentialOnWindows
from wind_adequacy.engines.scenarios.strata import whole_cycles
from wind_adequacy.engines.weighted.pilot import aim
from wind_adequacy.engines.weighted.proposal import SEARCH_REACH, aimed_parts
from wind_adequacy.options import Options
from wind_adequacy.results.indices import metrics
from wind_adequacy.system.system import System

Found = TypeVar("Found")
# With fewer years of shortfall, a study's own error is too uncertain to stop on.
LEAST_SHORT_YEARS = 50
# A shorter study ends before a pilot of weighted years could pay for itself.
LONG_RUN_YEARS = 4000
_MOST_GROWTH = 16
_MOST_PILOTS = 4
# A search finds its bearings on so few years.
_FIRST_LOOK_YEARS = 30


class NoAnswer(InputError):
    """The question has no answer on these draws. More of them may give one, unless `certain`."""

    def __init__(self, message: str, certain: bool = True) -> None:
        super().__init__(message)
        self.certain = certain


def choose_method(systems: Sequence[System], method: str, metric: str | None = None) -> str:
    """ "analytic" or "sequential". A study that needs `metric` gets a method that gives it."""
    parts = [part for system in systems for part in system.resources]
    obstacles = ["the network has limits" for system in systems if system.grid is not None]
    obstacles += [
        f"what {p.label} can give depends on earlier hours" for p in parts if p.needs_chronology
    ]
    obstacles += [f"{part.label} shares a connection" for part in parts if part.connection]
    obstacles += ["the repair times are not exponential" for s in systems if s.repair_shape != 1]
    if metric is not None and metric not in metrics("analytic"):
        obstacles.append(f"{metric} has to be counted in time order")
    if obstacles and method == "analytic":
        raise InputError(
            f'The analytic method is not valid here, since {obstacles[0]}. Use method="sequential".'
        )
    return "sequential" if obstacles or method == "sequential" else "analytic"


def make_engines(
    systems: Sequence[System], method: str, seed: int, cache: Cache | None = None
) -> list[Engine]:
    """Engines on common random numbers. With a `cache`, they keep what other engines can use."""
    if choose_method(systems, method) == "analytic":
        engines = [AnalyticOnHours(system, seed, cache) for system in systems]
        # Where rounding the capacities matters, "auto" simulates them as they are.
        if method == "analytic" or all(
            e.rounding_error <= ROUNDING_MATTERS or e.why_no_frequency() for e in engines
        ):
            return [*engines]
    groups: dict[tuple[object, ...], list[System]] = {}
    for system in systems:
        Sequential.check(system)
        groups.setdefault((id(system.profiles), *system.weather.values()), []).append(system)
    histories = {
        id(system): shared
        for alike in groups.values()
        for shared in [Histories(alike, seed, keeps=cache is not None)]
        for system in alike
    }
    return [SequentialOnWindows(system, histories[id(system)]) for system in systems]


class Samples:
    """A study gives `converge` a function that answers it on `years` years, and calls `judge`."""

    is_search = False

    def __init__(
        self,
        engines: Sequence[Engine],
        options: Options,
        at_least: int = 0,
        may_weight: bool = True,
    ) -> None:
        self.engines, self.options, self._at_least = list(engines), options, at_least
        self._may_weight = may_weight
        self.years, self.converged = 0, False
        # The load at which each engine's answer lies, for weighted years to be aimed at.
        self.answers = [NO_GROWTH] * len(engines)
        # The loads at which they were aimed, and how many MW from there they serve.
        self._aimed_at: dict[int, tuple[Growth, float]] = {}
        self._needed, self._unseen, self._pilots = math.inf, dict[str, int](), 0

    @property
    def engine(self) -> Engine:
        """The engine that needs most years, which sets the number for them all."""
        return max(self.engines, key=lambda each: (each.is_random, each.least_years))

    def year_range(self) -> tuple[int, int]:
        """The fewest and the most years that the options allow."""
        engine, options = self.engine, self.options
        cycle, most = engine.strata.cycle, options.max_years or engine.default_max_years
        if not engine.is_random and cycle <= max(most, options.years or 0):
            return cycle, cycle
        if options.years is not None:
            return options.years, options.years
        most = most // cycle * cycle or most
        least = max(engine.least_years, 2 * cycle, self._at_least)
        return min(most, whole_cycles(least, cycle)), most

    def judge(
        self, excess_error: float, short_years: float, risk: Mapping[str, float], more: float = 1.0
    ) -> bool:
        """Whether these years suffice. If not, `converge` goes on to as many as are needed.

        `excess_error` is the standard error over what is allowed. It is trusted only once enough
        years have had a shortfall, and once no outage that could move `risk` by its allowed error
        is too rare to have shown. `more` is any other reason's factor on the years.
        """
        engine, options = self.engine, self.options
        allowed = {index: options.rel_error * level for index, level in risk.items() if level > 0}
        # A run of a given length is only warned of outages that it has hardly seen at all.
        in_each_hour = options.years is None or engine.method == "analytic"
        self._unseen = {
            label: years
            for each in self.engines[: len(self.engines) * bool(allowed)]
            for label, years in each.years_to_see(allowed, in_each_hour=in_each_hour).items()
            if years > self.years
        }
        few = LEAST_SHORT_YEARS / max(short_years, 1) if engine.is_random else 1
        growth = max(excess_error * excess_error, few, more) if excess_error >= 0 else math.inf
        self._needed = max([self.years * growth, *self._unseen.values()])
        self.converged = self._needed <= self.years
        return self.converged

    def notes(self) -> list[str]:
        notes = [note for engine in self.engines for note in engine.notes()]
        if self._unseen:
            notes.append(
                not_exact(
                    f"{self.years:,} simulated years are too few to show the outages of "
                    f"{listing(self._unseen, 4)}, so the error may be larger than stated. Showing "
                    f"them takes {max(self._unseen.values()):,} years."
                )
            )
        return list(dict.fromkeys(notes))

    def converge(self, attempt: Callable[[], Found], *, has_bearings: bool = False) -> Found:
        """Repeat `attempt` on ever more years, and switch to importance sampling if it pays.

        A search first looks at very few years, unless it starts near its answer: `has_bearings`.
        """
        (least, most), cycle = self.year_range(), self.engine.strata.cycle
        looks_first = self.is_search and self.engine.method == "sequential" and not has_bearings
        self.years = min(whole_cycles(_FIRST_LOOK_YEARS, cycle), least) if looks_first else least
        while True:
            try:
                self._needed, self.converged = _MOST_GROWTH * self.years, False
                found = attempt()
                if self.years >= most or (
                    self.years >= least and self.converged and not self._has_drifted(1)
                ):
                    return found
            except NoAnswer as error:
                if (error.certain and self.years >= least) or self.years >= most:
                    raise
            growth = self._needed / self.years
            # Far from the end, the estimate of what is needed is rough, so approach it from below.
            # A search starts anew in each round, and so takes longer strides.
            stride = max(growth / 2, 4 if self.is_search else 2)
            wanted = self.years * min(max(1.05 * growth, 1.1), stride, _MOST_GROWTH)
            if self.years < least:
                wanted = min(max(self._unseen.values(), default=0), 4 * least)
            elif self._wants_pilot(most) and self._aim():
                wanted = wanted / 2 * (self._pilots > 1)
                least = self.year_range()[0]
            self.years = min(most, max(whole_cycles(wanted, cycle), least))

    def _has_drifted(self, share: float) -> bool:
        """Whether an answer is far from the load for which the importance sampler was tuned."""
        return self._pilots < _MOST_PILOTS and any(
            sum(map(abs, self.answers[k].plus(growth, -1).parts_mw)) > share * reach_mw
            for k, (growth, reach_mw) in self._aimed_at.items()
        )

    def _wants_pilot(self, most: int) -> bool:
        if self._pilots:  # before many more years, it pays to aim them at just the right load
            return self._has_drifted(1 / 4 if self._needed > 2 * self.years else 1)
        is_long = self._needed > LONG_RUN_YEARS and most >= 2 * WEIGHTED_LEAST_YEARS
        # On a copper plate without stores, weighted years would only repeat the analytic method.
        waits = max(self._unseen.values(), default=0) > LONG_RUN_YEARS
        gains = waits or any(e.system.stores or e.system.grid for e in self.engines)
        return bool(self._may_weight and is_long and gains and most >= 2 * self.engine.strata.cycle)

    def _aim(self) -> bool:
        """Switch the engines to importance sampling, if their pilot runs show that it pays."""
        self._pilots += 1
        pays, waiting_years = bool(self._aimed_at), max(self._unseen.values(), default=0)
        engines, aimed_at, drawn = list(self.engines), {}, list[tuple[Histories, int]]()
        for k, engine in enumerate(self.engines):
            if not (isinstance(engine, Sequential) and aimed_parts(engine.wired)):
                continue
            # Systems that differ little share their years, so that their difference is paired.
            alike = (
                (histories, other)
                for histories, other in drawn
                if histories.units is engine.histories.units
                and _apart_mw(engine.system, engines[other].system) <= histories.proposer.scale_mw
            )
            histories, other = next(alike, (None, k))
            if histories is None:
                histories, own_pays = aim(
                    engine, self.answers[k], self.options, waiting_years, for_search=self.is_search
                )
                drawn.append((histories, k))
                pays |= own_pays
            apart_mw = _apart_mw(engine.system, engines[other].system)
            engines[k] = engine.on(histories)
            aimed_at[k] = self.answers[k], SEARCH_REACH * histories.proposer.scale_mw + apart_mw
        if pays:
            self.engines, self._aimed_at = engines, aimed_at
        return pays


def _apart_mw(one: System, other: System) -> float:
    sizes = [{part.stream: part.size_mw for part in system.resources} for system in (one, other)]
    return sum(
        abs(sizes[0].get(k, 0.0) - sizes[1].get(k, 0.0)) for k in sorted(sizes[0] | sizes[1])
    )
