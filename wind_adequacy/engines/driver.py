"""A run: one system's figures, gathered block by block until they are good enough."""

from __future__ import annotations

import contextlib
import math
from typing import NamedTuple

import numpy as np

from wind_adequacy.engines.base import Engine
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.samples import Samples
from wind_adequacy.engines.tally import ANALYTIC, EENS_MWH, LOLE_H, YEARLY, Batch
from wind_adequacy.options import Options
from wind_adequacy.parallel.pool import WorkerPool, blocks
from wind_adequacy.parallel.progress import Progress

MAX_EVENTS = 2_500_000


class Standard(NamedTuple):
    """A level of risk to compare with. A risk far below it need not be known as closely."""

    index: str  # type: ignore[assignment]
    level: float


class Record:
    """What one engine's years have added up to."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.columns = engine, len(ANALYTIC if engine.method == "analytic" else YEARLY)
        self.seen = StratifiedMean(engine.strata, self.columns, is_random=engine.is_random)
        self.places: StratifiedMean | None = None  # of all columns, on a grid
        self.hourly = np.zeros((*engine.system.timeline.shape, 2))
        self.yearly: list[np.ndarray] = []
        self.weighted: list[np.ndarray] = []
        self.events: list[np.ndarray] = []
        self.event_years = 0  # the years whose events were kept
        self.history: list[tuple[float, ...]] = []

    def add(self, batch: Batch) -> None:
        self.yearly.append(np.ascontiguousarray(batch.figures[:, : self.columns]))
        for k, risk in enumerate(batch.hourly.T):
            np.add.at(self.hourly.ravel(), 2 * batch.cells + k, risk)
        self.weighted += [] if batch.weighted is None else [batch.weighted]
        if self.engine.system.grid is not None:
            self.places = self.places or StratifiedMean(self.engine.strata, batch.figures.shape[1])
            self.places.add(batch.figures)
        self.seen.add(self.yearly[-1])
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
        """Go on until there are so many years, and judge them."""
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
        """Free the engine's tables, which are built again if they are needed."""
        self._pool = None
        self.engine.release()

    def _judge(self, record: Record) -> None:
        mean, stderr = (
            dict(zip(YEARLY, each.tolist(), strict=False)) for each in record.mean_and_stderr()
        )
        risk, short_years = (
            {k: mean[k] for k in ("lole_h", "eens_mwh")},
            float(record.seen.nonzero[LOLE_H]),
        )
        if mean["lole_h"] and not any(stderr.values()):
            short_years = math.inf
        if self._standard is not None:
            index, level = self._standard
            risk = {index: max(mean[index], level)}
            # It is enough if three more of the worst years would leave it far within the standard.
            if mean[index] + 3 * self.engine.bad_year[YEARLY.index(index)] / self.years < level / 4:
                short_years = math.inf
        # Control variates can take a mean below 0, which is no answer.
        error = max(
            stderr[k] / v if v > 0 else math.inf if v or stderr[k] else 0 for k, v in risk.items()
        )
        self.judge(error / self.options.rel_error, short_years, risk)
