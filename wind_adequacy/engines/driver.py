"""A run: one system's indices, accumulated block by block until the stopping rule is met."""

from __future__ import annotations

import contextlib
import functools
import math
from typing import Any, NamedTuple

import numpy as np

from wind_adequacy.engines.base import Engine
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.samples import Samples
from wind_adequacy.engines.tally import ANALYTIC, EENS_MWH, LOLE_H, YEARLY, Batch, column_of
from wind_adequacy.options import Options
from wind_adequacy.parallel.pool import WorkerPool, blocks
from wind_adequacy.parallel.progress import Progress
from wind_adequacy.results.result import MAX_PLACE_YEARS

MAX_EVENTS = 2_500_000


class Standard(NamedTuple):
    """A level of risk to compare with. A risk far below it need not be known as closely."""

    index: str  # type: ignore[assignment]
    levels: dict[int, float]  # by place, as `column_of` counts them


class Record:
    """What one engine's years have added up to."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.columns = engine, len(ANALYTIC if engine.method == "analytic" else YEARLY)
        self.seen = StratifiedMean(engine.strata, self.columns, is_random=engine.is_random)
        self.places: StratifiedMean | None = None  # of all columns, on a grid
        self.yearly: list[np.ndarray] = []
        self.weighted: list[np.ndarray] = []
        self.events: list[np.ndarray] = []
        self.causes: list[Any] = []
        self.event_years = 0  # the years whose events were kept
        self.place_years: list[np.ndarray] = []  # from `Places.years_with_loss`
        self.history: list[tuple[float, ...]] = []

    @functools.cached_property
    def hourly(self) -> np.ndarray:
        """The sums of LOLP and EENS, by (load year, hour, 2)."""
        return np.zeros((*self.engine.system.timeline.shape, 2))

    def add(self, batch: Batch) -> None:
        self.yearly.append(np.ascontiguousarray(batch.figures[:, : self.columns]))
        for k, risk in enumerate(batch.hourly.T):
            np.add.at(self.hourly.ravel(), 2 * batch.cells + k, risk)
        self.weighted += [] if batch.weighted is None else [batch.weighted]
        if self.engine.system.grid is not None:
            self.places = self.places or StratifiedMean(self.engine.strata, batch.figures.shape[1])
            self.places.add(batch.figures)
            if batch.weighted is None and sum(map(len, self.place_years)) < MAX_PLACE_YEARS:
                places = self.engine.places  # type: ignore[attr-defined]
                self.place_years.append(places.years_with_loss(batch.figures, self.seen.years))
        self.seen.add(self.yearly[-1])
        self.causes += batch.causes
        if batch.events is not None and sum(map(len, self.events)) < MAX_EVENTS:
            self.events.append(batch.events)
            self.event_years = self.seen.years
        mean, stderr = self.mean_and_stderr()
        self.history.append(
            (self.seen.years, mean[LOLE_H], stderr[LOLE_H], mean[EENS_MWH], stderr[EENS_MWH])
        )

    def mean_and_stderr(self) -> tuple[np.ndarray, np.ndarray]:
        mean, stderr = self.seen.mean_and_stderr()
        return mean, np.maximum(stderr, self.engine.least_stderr(self.seen))


class Run(Samples):
    """After Ctrl-C or another stop, `record` holds what there is."""

    def __init__(
        self, engine: Engine, options: Options, at_least: int = 0, standard: Standard | None = None
    ) -> None:
        super().__init__([engine], options, at_least)
        self.record, self.finished, self._standard = Record(engine), False, standard
        self._pool: WorkerPool | None = None

    def finish(self) -> Run:
        with Progress(self.options.progress, "years") as progress:
            self.converge(lambda: self.extend(self.years, progress))
        self.finished, self._pool = True, None
        return self

    def extend(self, years: int, progress: Progress | None = None) -> None:
        """Simulate up to `years` years in all, and apply the stopping rule."""
        engine, options, record, self.years = self.engine, self.options, self.record, years
        if record.engine is not engine or self._pool is None:
            self._pool = WorkerPool(engine, options.workers, options.executor)
        record = record if record.engine is engine else Record(engine)
        # At least a few blocks, so that the history shows how the estimates settled.
        cost_us = max(
            engine.cost_us,
            engine.is_random * 80_000 / max(years, 100) * (engine.method == "sequential"),
        )
        batches = self._pool.run(
            blocks(record.seen.years, years, cost_us), alone=not record.seen.years
        )
        with contextlib.closing(batches):
            for batch in batches:
                record.add(batch)
                self.record = record
                if progress is not None:
                    progress.update(record.seen.years, years)
        self._judge(record)

    def release(self) -> None:
        """Free the hourly risk for good, and the engine's tables until they are needed."""
        vars(self.record).pop("hourly", None)
        self._pool = None
        self.engine.release()

    def _judge(self, record: Record) -> None:
        """Apply the stopping rule to LOLE and EENS, or to the standard's index in each area."""
        (mean, stderr), seen = record.mean_and_stderr(), record.seen
        is_sure, errors, short_years = bool(mean[LOLE_H] and not stderr.any()), [], []
        watched = [("lole_h", 0, 0.0), ("eens_mwh", 0, 0.0)]
        if self._standard is not None:
            watched = [(self._standard.index, *each) for each in self._standard.levels.items()]
        if record.places is not None and any(place for _, place, _ in watched):
            seen, (mean, own) = record.places, record.places.mean_and_stderr()
            stderr = np.maximum(own, np.resize(self.engine.least_stderr(record.seen), own.size))
        risk: dict[str, float] = {}
        for index, place, level in watched:
            value, error = (float(each[column_of(index, place)]) for each in (mean, stderr))
            size = max(value, level) if level else value
            risk[index] = min(size, risk.get(index, math.inf))
            # Control variates can take a mean below 0, which is no answer.
            errors.append(error / size if size > 0 else math.inf if size or error else 0)
            # It is enough if three more of the worst years would leave it far within the standard.
            worst = value + 3 * self.engine.bad_year[column_of(index)] / self.years
            if not (is_sure or worst < level / 4):
                short_years.append(float(seen.nonzero[column_of("lole_h", place)]))
        self.judge(max(errors) / self.options.rel_error, min(short_years, default=math.inf), risk)
