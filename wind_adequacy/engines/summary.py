"""From a finished or interrupted run to its Result."""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import counted
from wind_adequacy.engines.analytic.engine import ROUNDING_MATTERS, Analytic
from wind_adequacy.engines.driver import Run
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.replay.availability import hours_of
from wind_adequacy.engines.replay.engine import Sequential
from wind_adequacy.engines.replay.places import FIGURES
from wind_adequacy.engines.samples import LEAST_SHORT_YEARS, make_engines
from wind_adequacy.engines.tally import ANALYTIC, EENS_MWH, EVENT_FIELDS, LOLE_H, LOLF, YEARLY
from wind_adequacy.engines.wind_record import from_spread, relative_error, with_wind
from wind_adequacy.parallel.pool import WorkerPool, blocks
from wind_adequacy.results.estimate import Estimate, none_seen, times
from wind_adequacy.results.indices import unit_of
from wind_adequacy.results.result import Result
from wind_adequacy.system.describe import describe

_HISTORY = ("years", "lole_h", "lole_h_stderr", "eens_mwh", "eens_mwh_stderr")
# Reading `lolf` simulates for about this long at most, if the outage table cannot give it.
_LOLF_US = 60e6


class ResultBuilder:
    """Works out each part of a result, the costly ones only when they are read."""

    def __init__(self, run: Run) -> None:
        self._run, self._record = run, run.record
        self._engine, self._system = run.record.engine, run.record.engine.system
        self._years, self._per = run.record.seen.years, self._system.timeline.per
        self._yearly = np.concatenate(run.record.yearly)[: self._years]
        run.record.yearly[:] = [self._yearly]
        self._none_seen = self._engine.is_random and not self._yearly[:, LOLE_H].any()
        # For parts that are read later, when the executor may have been shut down.
        self._here = replace(run.options, executor=None, progress=False)

    def result(self) -> Result:
        run, record, engine = self._run, self._record, self._engine
        parts: dict[str, Any] = self._estimates(record.seen, YEARLY)
        parts["lolp"] = times(parts["lole_h"], 1 / self._system.timeline.mean_hours, "")
        parts["neue_ppm"] = times(parts["eens_mwh"], 1e6 / self._system.mean_energy_mwh, "ppm")
        parts["yearly"] = parts["_samples"] = self._yearly_table
        parts["hourly"] = self._hourly_table
        parts["convergence"] = lambda: pd.DataFrame(record.history, columns=_HISTORY)
        parts["_setup"] = lambda: describe(self._system) | {"options": run.options.used()}
        by_hour = None
        if isinstance(engine, Sequential):
            plain = engine.on(engine.histories.aimed(None)) if engine.is_weighted else engine
            parts["events"], by_hour = self._event_table, functools.partial(hours_of, plain)
            parts["lold_h"] = lambda: self._mean_length(self._yearly[:, LOLF])
            parts["_place_years"] = self._place_years if engine.places else None
            if engine.is_weighted:
                options = replace(self._here, years=self._years)
                ordinary = functools.cache(
                    lambda: ResultBuilder(Run(plain, options).finish()).result()
                )
                parts |= {"yearly": lambda: ordinary().yearly, "events": lambda: ordinary().events}
                parts["_place_years"] = engine.places and (lambda: ordinary()._place_years)
            if engine.places and record.places:
                parts |= engine.places.tables(record.places, engine.bad_year * engine.has_chance)
        elif why := self._why_no_frequency():
            parts["lolf"] = parts["lold_h"] = why
        else:
            parts["lolf"] = lambda: self._analytic_frequency[0]
            parts["lold_h"] = lambda: self._analytic_frequency[1]
        return Result._make(
            parts,
            (*self._system.notes, *self._notes(parts)),
            by_hour,
            method=engine.method,
            sampling="weighted" if engine.is_weighted else "plain",
            network=self._system.network,
            years=self._years,
            seed=engine.seed,
            per=self._per,
            converged=run.converged,
            finished=run.finished,
        )

    def _why_no_frequency(self) -> str | None:
        assert isinstance(self._engine, Analytic)
        if not self._run.finished:
            return "The analytic lolf is not worked out for a run that was interrupted."
        return self._engine.why_no_frequency()

    def _averages(self, yearly: np.ndarray) -> StratifiedMean:
        return StratifiedMean.of(yearly, self._engine.strata, is_random=self._engine.is_random)

    def _estimates(self, averages: StratifiedMean, names: tuple[str, ...]) -> dict[str, Estimate]:
        names = names[: len(averages.nonzero)]
        if self._none_seen:
            bad_year = dict(zip(YEARLY, self._engine.bad_year.tolist(), strict=True))
            return {k: none_seen(bad_year[k], self._years, unit_of(k, self._per)) for k in names}
        mean, stderr = (
            self._record if averages is self._record.seen else averages
        ).mean_and_stderr()
        record, wind = averages.record_stderr(), self._wind_error(averages, names)
        return {
            name: Estimate(
                max(float(mean[k]), 0.0),
                float(stderr[k]),
                unit_of(name, self._per),
                record_stderr=with_wind(None if record is None else float(record[k]), wind[k]),
                _years=self._years,
            )
            for k, name in enumerate(names)
        }

    def _wind_error(self, averages: StratifiedMean, names: tuple[str, ...]) -> list[float]:
        engine = self._engine
        if engine.method == "analytic" or not engine.strata.fitted_years:
            return from_spread(averages, engine.strata.fitted_years).tolist()
        if names[0] != YEARLY[0] or (shares := relative_error(self._system, engine.seed)) is None:
            return [0.0] * len(names)
        by_index = [shares[k if name in ANALYTIC else LOLE_H] for k, name in enumerate(names)]
        return (averages.mean_and_stderr()[0] * by_index).tolist()

    @functools.cached_property
    def _analytic_frequency(self) -> tuple[Estimate, Estimate]:
        """`lolf` and `lold_h`, with any error from rounding in their standard errors."""
        engine = self._engine
        assert isinstance(engine, Analytic)
        job, doubt = engine.frequency(self._hourly_means[..., 0])
        if doubt > ROUNDING_MATTERS:
            (simulation,) = make_engines([self._system], "sequential", engine.seed)
            most = min(int(_LOLF_US / simulation.cost_us) + 2, simulation.default_max_years)
            run = Run(simulation, replace(self._here, years=None, max_years=most)).finish()
            sampled = ResultBuilder(run).result()
            if job is None or sampled.lolf.stderr < doubt * sampled.lolf.value:
                return sampled.lolf, sampled.lold_h
        tasks = blocks(0, self._years, 3 * engine.cost_us)
        starts = np.concatenate(list(WorkerPool(job, self._here.workers, None).run(tasks)))
        lolf, lold_h = (
            self._estimates(self._averages(starts), ("lolf",))["lolf"],
            self._mean_length(starts),
        )
        return (
            replace(lolf, stderr=math.hypot(lolf.stderr, doubt * lolf.value / 2)),
            replace(lold_h, stderr=math.hypot(lold_h.stderr, doubt * lold_h.value / 2)),
        )

    def _mean_length(self, starts: np.ndarray) -> Estimate:
        yearly = np.column_stack([self._yearly[:, LOLE_H], starts])
        hours, events = self._averages(yearly).mean_and_stderr()[0].tolist()
        if not events:
            return Estimate(math.nan, math.nan, unit_of("lold_h", self._per))
        # A ratio of means has the error of this linear form.
        ratio = hours / events
        linear = ratio + (yearly[:, :1] - ratio * yearly[:, 1:]) / events
        return self._estimates(self._averages(linear), ("lold_h",))["lold_h"]

    @functools.cached_property
    def _hourly_means(self) -> np.ndarray:
        passes, rest = divmod(self._years, len(self._record.hourly))
        counts = passes + (np.arange(len(self._record.hourly)) < rest)
        means = self._record.hourly / np.maximum(counts, 1)[:, np.newaxis, np.newaxis]
        if self._engine.is_weighted and means.any():  # the controls have sharpened the totals
            totals = self._record.seen.mean_and_stderr()[0][[LOLE_H, EENS_MWH]]
            means *= totals.clip(0) * len(means) / means.sum(axis=(0, 1))
        return means

    def _hourly_table(self) -> pd.DataFrame:
        system = self._system
        # With fewer years than the load has, the rest were never looked at.
        load_year, hour = np.nonzero(system.timeline.real[: self._years])
        return pd.DataFrame(
            {
                "time": system.timeline.stamps(load_year, hour),
                "load_mw": system.load_mw[load_year, system.load_mw.shape[1] // 2, hour]
                - system.reserve_mw,
                "lolp": self._hourly_means[load_year, hour, 0],
                "eens_mwh": self._hourly_means[load_year, hour, 1],
            }
        )

    def _yearly_table(self) -> pd.DataFrame:
        table = pd.DataFrame(self._yearly, columns=YEARLY[: self._yearly.shape[1]])
        table.insert(0, "year", np.arange(self._years))
        if self._record.weighted:
            own = np.concatenate(self._record.weighted)[: self._years]
            table[["weight", "own_lole_h", "own_eens_mwh"]] = own
        return table

    def _place_years(self) -> pd.DataFrame:
        rows = np.concatenate(self._record.place_years)
        table = pd.DataFrame(rows, columns=["year", "place", *FIGURES])
        return table.astype({"year": np.int64, "place": np.int64})

    def _event_table(self) -> pd.DataFrame:
        def column(name: str, dtype: type) -> np.ndarray:
            # One at a time and not copied again: there may be millions of events.
            parts = (events[:, EVENT_FIELDS.index(name)] for events in self._record.events)
            return np.concatenate([np.empty(0), *parts], dtype=dtype, casting="unsafe")

        year = column("year", np.int64)
        load_year = self._engine.strata.load_year(year)
        start = self._system.timeline.stamps(load_year, column("hour", np.int64))
        columns = {"year": year, "start": start, "length_h": column("length_h", np.int64)}
        columns |= {name: column(name, float) for name in ("peak_mw", "energy_mwh")}
        return pd.DataFrame(columns, copy=False)

    def _notes(self, parts: dict[str, Any]) -> list[str]:
        run, engine, notes = self._run, self._engine, []
        years = counted(self._years, self._per)
        short_years = np.count_nonzero(self._yearly[:, LOLE_H])
        if not run.finished:
            notes.append(f"Unfinished: the run was interrupted after {years}.")
        if self._none_seen:
            notes.append(
                f"No shortfall was seen in {years}. The figures are 95% upper bounds, assuming "
                "that a year with a shortfall loses at most all load for "
                f"{engine.bad_year[LOLE_H]:.0f} h."
            )
        elif short_years < min(LEAST_SHORT_YEARS, self._years) and engine.is_random:
            notes.append(f"Only {short_years} of {years} had a shortfall, so the errors are rough.")
        elif run.finished and not run.converged and run.options.years is None:
            figures = parts["lole_h"], parts["eens_mwh"]
            error = max(each.stderr / each.value if each.value else math.inf for each in figures)
            notes.append(
                f"The run stopped at max_years ({years}) before it converged, with an error "
                f"of {error:.2%} against rel_error={run.options.rel_error:g}. Raise max_years."
            )
        if self._years < engine.strata.cycle:
            notes.append(
                f"It takes {engine.strata.cycle:,} years for every load year to meet every "
                f"recorded wind year, so {years} leave some out."
            )
        notes += run.notes()
        if self._record.events and self._record.event_years < self._years:
            notes.append(
                f"The table of events holds only the first {self._record.event_years:,} years."
            )
        return notes
