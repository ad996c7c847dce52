"""Running an engine block by block, until its estimates are good enough."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

import numpy as np

from wind_adequacy.core.errors import InputError, WorkerLost
from wind_adequacy.engines.analytic.engine import ROUNDING_MATTERS, Analytic
from wind_adequacy.engines.base import Engine
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.sequential.engine import Sequential
from wind_adequacy.engines.tally import EENS_MWH, LOLE_H, Batch
from wind_adequacy.engines.weighted.engine import LEAST_YEARS, WeightedYears
from wind_adequacy.engines.weighted.proposal import Proposer
from wind_adequacy.options import Options
from wind_adequacy.parallel.pool import WorkerPool
from wind_adequacy.parallel.progress import Progress
from wind_adequacy.results.indices import metrics
from wind_adequacy.system.system import System

MAX_EVENTS = 2_500_000
# With fewer years of shortfall, a sequential run's own error is too uncertain to stop on.
LEAST_SHORT_YEARS = 50
BLOCK_US = 40_000
# A shorter run ends before a pilot of weighted years could pay for itself.
LONG_RUN_YEARS = 4000
# The indices whose errors decide when a run stops.
_WATCHED = [LOLE_H, EENS_MWH]


def choose_method(system: System, method: str, metric: str | None = None) -> str:
    """ "analytic" or "sequential". A study that needs `metric` gets a method that gives it."""
    obstacle = None
    if system.grid is not None:
        obstacle = "the network has limits"
    elif in_time_order := [part for part in system.resources if part.needs_chronology]:
        obstacle = f"what {in_time_order[0].label} can give depends on the hours before"
    elif metric is not None and metric not in metrics("analytic"):
        obstacle = f"{metric} has to be counted in time order"
    if obstacle and method == "analytic":
        raise InputError(
            f'The analytic method is not valid here, since {obstacle}. Use method="sequential".'
        )
    return "sequential" if obstacle or method == "sequential" else "analytic"


def make_engine(system: System, method: str, seed: int) -> Engine:
    if choose_method(system, method) == "analytic":
        engine = Analytic(system, seed)
        if (
            method == "analytic"
            or engine.rounding_error <= ROUNDING_MATTERS
            or engine.why_no_frequency()
        ):
            return engine
    if system.grid is None:
        return Sequential(system, seed)
    if system.grid.by_area:
        from wind_adequacy.engines.grid.areas import SequentialByArea

        return SequentialByArea(system, seed)
    from wind_adequacy.engines.grid.dc.engine import SequentialUnderDc

    return SequentialUnderDc(system, seed)


def whole_cycles(years: float, cycle: int) -> int:
    return math.ceil(years / cycle) * cycle


def year_range(engine: Engine, options: Options, at_least: int) -> tuple[int, int]:
    """The fewest and the most years that a study may take."""
    cycle, most = engine.strata.cycle, options.max_years or engine.default_max_years
    if not engine.is_random and cycle <= max(most, options.years or 0):
        return cycle, cycle
    if options.years is not None:
        return options.years, options.years
    most = most // cycle * cycle or most
    least = max(engine.least_years, engine.years_to_see_outages, 2 * cycle, at_least)
    return min(most, whole_cycles(least, cycle)), most


def blocks(first: int, stop: int, cost_us: float) -> Iterator[tuple[int, int]]:
    """Cut the years into equal (first, count) pieces, short enough to stop soon on Ctrl-C."""
    pieces = min(stop - first, math.ceil((stop - first) * cost_us / BLOCK_US))
    for piece in range(pieces):
        start = first + (stop - first) * piece // pieces
        yield start, first + (stop - first) * (piece + 1) // pieces - start


def _schedule(engine: Engine, done: int, most: int) -> Iterator[tuple[int, int]]:
    """Blocks that grow with the run, so that it neither overshoots nor drowns in small tasks."""
    longest = BLOCK_US / engine.cost_us
    while done < most:
        more = max(min(done / 4, longest), min(engine.least_years, longest))
        if engine.method == "sequential":
            more = max(more, longest / 16)
        stop = min(most, done + whole_cycles(more, engine.strata.cycle))
        yield from blocks(done, stop, engine.cost_us / 1.5)
        done = stop


class Standard(NamedTuple):
    """A level of risk to compare with. A risk far below it need not be known as closely."""

    column: int  # of `YEARLY`
    level: float


@dataclass
class Simulation:
    """What a run has gathered."""

    engine: Engine
    options: Options
    hourly: np.ndarray
    standard: Standard | None
    watched: StratifiedMean  # of `_WATCHED`, and then of the standard's index
    yearly: list[np.ndarray] = field(default_factory=list)
    events: list[np.ndarray] = field(default_factory=list)
    history: list[tuple[float, ...]] = field(default_factory=list)
    elements: StratifiedMean | None = None
    event_years: int = 0  # the years whose events were kept
    event_count: int = 0
    converged: bool = False
    excess_error: float = math.inf  # over what is allowed
    stopped_by: BaseException | None = None  # Ctrl-C, or a lost worker

    @property
    def finished(self) -> bool:
        return self.stopped_by is None

    @property
    def is_weighted(self) -> bool:
        return isinstance(self.engine, WeightedYears)


def simulate(
    engine: Engine,
    options: Options,
    at_least: int = 0,
    standard: Standard | None = None,
    *,
    beside_weighted: bool = False,
) -> Simulation:
    """Run to `options`. After Ctrl-C or the loss of a worker it returns what there is.

    `beside_weighted` takes weighted years even if they do not pay, to share other runs' draws.
    """
    least, most = year_range(engine, options, at_least)
    run = _begin(engine, options, standard)
    if not can_be_weighted(engine, options):
        return carry_on(run, least, most)
    # A few plain years show whether the run would be long enough for weighted ones to pay.
    first = min(most, whole_cycles(engine.least_years, engine.strata.cycle))
    carry_on(run, first, first)
    is_long = max(first * run.excess_error * run.excess_error, least) > LONG_RUN_YEARS
    if run.finished and (is_long or beside_weighted):
        try:
            weighted = with_pilot(engine, options)
        except (KeyboardInterrupt, WorkerLost) as stop:
            run.stopped_by = stop
        else:
            if weighted.saw_enough and (beside_weighted or weighted.pays(options.rel_error)):
                other = carry_on(
                    _begin(weighted, options, standard), *year_range(weighted, options, at_least)
                )
                return other if other.yearly else replace(run, stopped_by=other.stopped_by)
    is_done = not run.finished or (run.converged and first >= least)
    return run if is_done else carry_on(run, least, most)


def can_be_weighted(engine: Engine, options: Options) -> bool:
    """On a copper plate without stores, weighted years would only repeat the analytic method."""
    system, most = engine.system, options.max_years or engine.default_max_years
    is_long = options.years is None and most >= max(2 * LEAST_YEARS, 2 * engine.strata.cycle)
    gains = isinstance(engine, Sequential) and (system.stores or system.grid)
    return bool(is_long and gains and Proposer.applies(cast(Sequential, engine)))


def with_pilot(engine: Engine, options: Options, *, for_search: bool = False) -> WeightedYears:
    def run(job: Engine, years: int) -> Any:
        return WorkerPool(job, options.workers, options.executor).run(blocks(0, years, job.cost_us))

    weighted = WeightedYears(cast(Sequential, engine), for_search=for_search)
    weighted.run_pilot(run)
    return weighted


def _begin(engine: Engine, options: Options, standard: Standard | None) -> Simulation:
    watched = StratifiedMean(engine.strata, 2 + bool(standard), is_random=engine.is_random)
    return Simulation(
        engine, options, np.zeros((*engine.system.timeline.shape, 2)), standard, watched
    )


def carry_on(run: Simulation, least: int, most: int) -> Simulation:
    """Add years until there are `most`, or at least `least` and the estimates are good enough."""
    engine, options = run.engine, run.options
    pool = WorkerPool(engine, options.workers, options.executor)
    batches = pool.run(_schedule(engine, run.watched.years, most))
    try:
        with contextlib.closing(batches), Progress(options.progress, "years") as progress:
            for batch in batches:
                _gather(run, batch)
                done, excess = run.watched.years, _excess_error(run)
                run.converged, run.excess_error = excess <= 1, excess
                progress.update(done, int(min(max(done * excess * excess, least), most)))
                if run.converged and done >= least and done % engine.strata.cycle == 0:
                    break
    except (KeyboardInterrupt, WorkerLost) as stop:
        run.stopped_by = stop
    return run


def _columns(run: Simulation) -> list[int]:
    return [*_WATCHED, run.standard.column] if run.standard else _WATCHED


def _excess_error(run: Simulation) -> float:
    """The error over what is allowed, or infinity while the error itself cannot be trusted."""
    engine, seen, standard = run.engine, run.watched, run.standard
    means, stderrs = seen.mean_and_stderr()
    mean, stderr = (
        means.tolist(),
        np.maximum(stderrs, engine.least_stderr(seen, _columns(run))).tolist(),
    )
    run.history.append((seen.years, mean[0], stderr[0], mean[1], stderr[1]))
    trusted = seen.nonzero[0] >= LEAST_SHORT_YEARS or not engine.is_random
    trusted = trusted or (any(mean) and not any(stderr))
    if standard is None:
        error = max(s / m if m else 0 for m, s in zip(mean, stderr, strict=True))
    else:
        error = stderr[-1] / max(mean[-1], standard.level)
        if not trusted:  # it is enough that three more of the worst years would change nothing
            unseen = 3 * engine.in_blackout(engine.system.peak_mw)[standard.column] / seen.years
            trusted = mean[-1] + unseen < standard.level / 4
    return error / run.options.rel_error if trusted else math.inf


def _gather(run: Simulation, batch: Batch) -> None:
    run.yearly.append(batch.yearly)
    run.hourly += batch.hourly
    run.watched.add(batch.yearly[:, _columns(run)])
    if batch.events is not None and run.event_count < MAX_EVENTS:
        run.events.append(batch.events)
        run.event_years, run.event_count = run.watched.years, run.event_count + len(batch.events)
    if batch.elements is not None:
        run.elements = run.elements or StratifiedMean(run.engine.strata, batch.elements.shape[1])
        run.elements.add(batch.elements)
