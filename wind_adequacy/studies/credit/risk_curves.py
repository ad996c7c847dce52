"""Several systems on the same simulated years, each with its risk at any growth of its load.

Every figure here is an array with a value for each year, whose mean is the figure and whose
spread gives its error (the delta method). Differences of such arrays are paired by themselves.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from wind_adequacy.core.cache import Cache, size_bytes
from wind_adequacy.core.errors import InputError, suggestion
from wind_adequacy.engines.analytic.windows import AnalyticOnHours, HourSample
from wind_adequacy.engines.base import FLAT, NO_GROWTH, Engine, Growth, More, Trial
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.replay.places import Places
from wind_adequacy.engines.replay.windows import SequentialOnWindows
from wind_adequacy.engines.samples import Found, NoAnswer, Samples, choose_method, make_engines
from wind_adequacy.engines.tally import column_of
from wind_adequacy.engines.wind_record import from_spread, with_wind
from wind_adequacy.options import Options
from wind_adequacy.parallel.pool import BLOCK_US, WorkerPool, stop_if_cancelled
from wind_adequacy.parallel.progress import Progress
from wind_adequacy.parallel.stopping import keeping
from wind_adequacy.results.estimate import Estimate
from wind_adequacy.system.edit import nameplate_mw, resized
from wind_adequacy.system.system import System

_MOST_BLOCK_YEARS = {"analytic": 256, "sequential": 2**20}
# A block keeps so many sets of windows, and a trial's own if they are this much smaller.
_MOST_WINDOWS, _NARROWER = 5, 0.7


class RiskCurves(Samples):
    """Each system's yearly risk against load growth, on common random numbers."""

    is_search = True

    def __init__(
        self,
        systems: Sequence[System],
        metric: str,
        options: Options,
        cache: Cache | None = None,
        at_least: int = 0,
        area: str | None = None,
        *,
        after: Engine | None = None,
        may_weight: bool = True,
    ) -> None:
        """`cache` keeps draws, and the first system's risk, for other studies.

        With `area`, the risk is that area's, and flat growth goes there. `after` is the engine of a
        run of the one system, whose draws and windows are then used again.
        """
        self.metric, self._cache = metric, cache or Cache()
        self.method = choose_method(systems, options.method, metric)
        if isinstance(after, SequentialOnWindows) and not after.is_weighted:
            engines: list[Engine] = [after]
        else:
            engines = make_engines(systems, self.method, options.seed, self._cache)
        super().__init__(engines, options, at_least, may_weight)
        self._sample = None
        if analytic := [engine for engine in engines if isinstance(engine, AnalyticOnHours)]:
            self._sample = HourSample.of(
                analytic, 24 if metric == "lole_peak_d" else 1, self._cache
            )
            for engine in analytic:
                engine.sample = self._sample
        self._windows = Cache()
        self._trials: dict[Engine, Cache] = defaultdict(Cache)
        # The first system is often the same at every point of a sweep.
        self._trials[engines[0]] = self._cache.recall(
            (systems[0].key, self.method, self._sample), Cache
        )
        self._pools: dict[Engine, WorkerPool] = {}
        self._progress = Progress(options.progress, "years")
        self.work_us = 0.0  # of the last trial
        self.column = column_of(metric, place_of(systems[0], area))
        self.flat = FLAT if area is None else self.places.in_area(area)

    @property
    def places(self) -> Places:
        return self.engines[0].places  # type: ignore[attr-defined]

    def risk(self, k: int, growth: Growth = NO_GROWTH, column: int | None = None) -> np.ndarray:
        """System k's metric, or another column of its figures."""
        columns = (self.column if column is None else column,)
        return self.figures(k, growth, columns)[:, 0]

    def figures(self, k: int, growth: Growth, columns: tuple[int, ...]) -> np.ndarray:
        stop_if_cancelled()
        engine, key = self.engines[k], (self.years, growth, columns)
        figures, self.work_us = self._trials[engine].recall(
            key, lambda: self._trial(engine, growth, columns)
        )
        return figures

    def risk_of(self, system: System, growth: Growth = NO_GROWTH, column: int = -1) -> np.ndarray:
        """The metric of a further system, or another column of its figures, on plain years."""
        (engine,) = make_engines([system], self.method, self.options.seed, self._cache)
        if isinstance(engine, AnalyticOnHours) and self._sample is not None:
            engine.sample = self._sample
        columns = (self.column if column < 0 else column,)
        figures, _ = self._trial(engine, growth, columns, keeps=False)
        self.work_us = self.years * engine.cost_us * (self.method == "sequential")
        del self._pools[engine]
        return figures[:, 0]

    def with_more(self, growth: Growth, column: int, cases: Sequence[More | Growth]) -> np.ndarray:
        """By (case, year): the first system's figure as it is, and then in each case."""
        engine, system, options = self.engines[0], self.engines[0].system, self.options

        def apart(case: More | Growth) -> np.ndarray:
            if isinstance(case, Growth):
                return self.risk(0, case, column)
            size_mw = nameplate_mw(system, case.names) * case.factor
            return self.risk_of(resized(system, case.names, size_mw), growth, column)

        if not isinstance(engine, SequentialOnWindows):
            return np.array([apart(case) for case in (growth, *cases)])
        tasks = [(*b[:2], growth, (column,), tuple(cases)) for b in self._blocks(engine)]
        kept, pool = (
            self._trials[engine],
            WorkerPool(engine.with_more, options.workers, options.executor),
        )
        found = {task: kept.get(task) for task in tasks}
        missing = [task for task in tasks if found[task] is None]
        for task, figures in zip(missing, pool.run(missing), strict=True):
            kept.keep(task, figures)
            found[task] = figures
        return np.concatenate([*found.values()], axis=1)[:, :, 0]

    def _blocks(self, engine: Engine) -> Iterator[tuple[int, int, tuple[Any, ...]]]:
        """Each block's first year, its length, and the windows that are held for it.

        New blocks end on a fixed grid, so that other systems and studies share their draws.
        """
        size = 2 ** max(0, round(math.log2(BLOCK_US / engine.cost_us)))
        size, first = min(size, _MOST_BLOCK_YEARS[self.method]), 0
        while first < self.years:
            found = self._windows.get((engine, first)) or engine.first_windows.get(first)
            count, held = found or (0, ())
            on_grid = min(size - first % size, self.years - first)
            if count != on_grid and (self._sample or not 0 < count <= self.years - first):
                count, held = on_grid, ()
            yield first, count, held
            first += count

    def _trial(
        self, engine: Engine, growth: Growth, columns: tuple[int, ...], keeps: bool = True
    ) -> Trial:
        """Replay each block's narrowest windows, and draw the blocks that none of theirs covers."""
        options, blocks = self.options, list(self._blocks(engine))
        best = [
            min(
                (w for w in held if engine.covers(w, growth, columns)), key=size_bytes, default=None
            )
            for _, _, held in blocks
        ]
        pool = WorkerPool(
            engine.replay, options.workers if self.work_us > BLOCK_US / 4 else 1, None
        )
        replayed = iter([*pool.run([(w, growth, columns) for w in best if w], alone=0)])
        missing = [(*b[:2], growth, columns) for b, w in zip(blocks, best, strict=True) if not w]
        if is_first := engine not in self._pools:
            self._pools[engine] = WorkerPool(engine.windows, options.workers, options.executor)
        drawn, trials = self._pools[engine].run(missing, alone=is_first), []
        for (first, count, held), used in zip(blocks, best, strict=True):
            windows, trial = next(replayed if used else drawn)
            trials.append(trial)
            if keeps and (not used or size_bytes(windows) < _NARROWER * size_bytes(used)):
                others = [each for each in held if each is not used][: _MOST_WINDOWS - 2]
                self._windows.keep(
                    (engine, first), (count, (windows, *[used] * bool(used), *others))
                )
            if not used:
                self._progress.update(first + count, self.years)
        figures, work_us = zip(*trials, strict=True)
        return Trial(np.concatenate(figures), round(sum(work_us)))

    def answer(self, attempt: Callable[[], Found], unfinished: Callable[[Found], Any]) -> Found:
        """Call `converge`. An interruption's `partial` is the last answer, made `unfinished`."""
        found: list[Found] = []

        def remembered() -> Found:
            found[:] = [attempt()]
            return found[0]

        with keeping(lambda _: unfinished(found[0]) if found else None), self._progress:
            return self.converge(remembered)

    def release(self) -> None:
        """Free the arrays now. Searches refer to themselves, and so linger until a collection."""
        for engine in self.engines:
            engine.release()
        self._windows, self._cache, self._sample, self.engines = Cache(), Cache(), None, []
        self._trials.clear()
        self._pools.clear()

    def to_hold(self, risk: np.ndarray) -> np.ndarray:
        """A system's own risk, as the level for a search."""
        if not risk.any():
            seen = f" in {self.years:,} simulated years" * self.engine.is_random
            raise NoAnswer(
                f"The system has no loss of load{seen}, so a credit at its own risk is undefined. "
                "Give a target, such as target=3 with metric='lole_h', or a higher load.",
                certain=not self.engine.is_random,
            )
        return risk

    def short_years(self, risk: np.ndarray) -> float:
        """How many simulated years lose load, or infinity if that cannot limit the accuracy."""
        is_sure = self.method == "analytic" or (risk.any() and not self.stderr(risk))
        if self.engine.is_weighted:  # control variates leave no year at 0
            return self.years * (1 - self.engine.histories.proposer.plain_share) / 2  # type: ignore[attr-defined]
        return math.inf if is_sure else float(np.count_nonzero(risk))

    def notes(self) -> list[str]:
        weighted = "The search used importance sampling, with weighted loss-of-load years."
        return super().notes() + [weighted] * self.engine.is_weighted

    def averages(self, figure: np.ndarray) -> StratifiedMean:
        return StratifiedMean.of(figure, self.engine.strata, is_random=self.engine.is_random)

    def mean(self, figure: np.ndarray) -> float:
        if self.years % self.engines[0].strata.cycle == 0:
            return float(figure.sum()) / self.years
        return float(self.averages(figure).mean_and_stderr()[0][0])

    def stderr(self, figure: np.ndarray) -> float:
        return float(self.averages(figure).mean_and_stderr()[1][0])

    def ratio(self, above: np.ndarray, below: np.ndarray) -> np.ndarray:
        """The ratio of two figures, or NaN unless the second is above 0."""
        divisor = mean if (mean := self.mean(below)) > 0 else math.nan
        ratio = self.mean(above) / divisor
        return ratio + (above - ratio * below) / divisor

    def estimate(self, figure: np.ndarray) -> Estimate:
        averages = self.averages(figure)
        mean, stderr = (float(column[0]) for column in averages.mean_and_stderr())
        record = averages.record_stderr()
        fitted_years = self.engine.strata.fitted_years if self.method == "analytic" else None
        wind = float(from_spread(averages, fitted_years)[0])
        record_stderr = with_wind(None if record is None else float(record[0]), wind)
        return Estimate(mean, stderr, record_stderr=record_stderr)


def place_of(system: System, area: str | None) -> int:
    """An area's place among the figures, or 0 for the whole system."""
    if area is not None and area not in system.areas:
        hint = 'Give network="areas", and each bus its zone.'
        raise InputError(
            f"The system has no area {area!r}. "
            + (suggestion(area, system.areas) if system.areas else hint),
            option="area",
        )
    return 0 if area is None else 1 + system.areas.index(area)


def check_metric(metric: str, systems: Sequence[System]) -> None:
    if metric == "lole_peak_d" and any(system.stores for system in systems):
        raise InputError(
            "lole_peak_d looks at one hour a day, which a store could serve at the others' "
            "cost. With storage, use metric='eens_mwh', 'lole_h' or 'lole_d'."
        )
