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
from wind_adequacy.engines.driver import LEAST_SHORT_YEARS, Simulation, blocks, simulate
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.sequential.engine import Sequential
from wind_adequacy.engines.tally import ANALYTIC, EENS_MWH, EVENT_FIELDS, LOLE_H, LOLF, YEARLY
from wind_adequacy.engines.weighted.engine import WeightedYears
from wind_adequacy.engines.wind_record import from_spread, relative_error, with_wind
from wind_adequacy.parallel.pool import WorkerPool
from wind_adequacy.results.estimate import Estimate, none_seen, times
from wind_adequacy.results.indices import unit_of
from wind_adequacy.results.result import Result
from wind_adequacy.system.describe import describe

_HISTORY = ("years", "lole_h", "lole_h_stderr", "eens_mwh", "eens_mwh_stderr")


class ResultBuilder:
    """Works out each part of a result, the costly ones only when they are read."""

    def __init__(self, run: Simulation) -> None:
        self._run, self._engine, self._system = run, run.engine, run.engine.system
        self._yearly = np.concatenate(run.yearly)
        run.yearly.clear()
        self._years, self._per = len(self._yearly), self._system.timeline.per
        self._is_weighted = isinstance(self._engine, WeightedYears)
        self._none_seen = self._engine.is_random and not self._yearly[:, LOLE_H].any()

    def result(self, network: str) -> Result:
        run, engine = self._run, self._engine
        parts: dict[str, Any] = self._estimates(self._yearly, YEARLY)
        parts["lolp"] = times(parts["lole_h"], 1 / self._system.timeline.mean_hours, "")
        parts["neue_ppm"] = times(parts["eens_mwh"], 1e6 / self._system.mean_energy_mwh, "ppm")
        parts["yearly"] = parts["_samples"] = self._yearly_table
        parts["hourly"] = self._hourly_table
        parts["convergence"] = lambda: pd.DataFrame(run.history, columns=_HISTORY)
        parts["_setup"] = lambda: describe(self._system) | {"options": run.options.used()}
        replay = None
        if isinstance(engine, Sequential):
            parts["events"], replay = self._event_table, engine.replay
            parts["lold_h"] = lambda: self._mean_length(self._yearly[:, LOLF])
        elif isinstance(engine, WeightedYears):
            plain = functools.cache(self._plain_result)
            parts["yearly"], parts["events"] = lambda: plain().yearly, lambda: plain().events
            parts["lold_h"], replay = (
                lambda: self._mean_length(self._yearly[:, LOLF]),
                engine.plain.replay,
            )
        elif why := self._why_no_frequency():
            parts["lolf"] = parts["lold_h"] = why
        else:
            parts["lolf"] = lambda: self._analytic_frequency[0]
            parts["lold_h"] = lambda: self._analytic_frequency[1]
        if run.elements is not None:
            parts |= engine.element_tables(run.elements)
        for name in ("areas", "buses", "branches") if self._is_weighted else ():
            if name in parts:
                _settle(parts[name], parts["eens_mwh"].value)
        return Result._make(
            parts,
            (*self._system.notes, *self._notes(parts)),
            replay,
            method=engine.method,
            sampling="weighted" if self._is_weighted else "plain",
            network=network,
            years=self._years,
            seed=engine.seed,
            per=self._per,
            converged=run.converged,
            finished=run.finished,
        )

    def _plain_result(self) -> Result:
        """As many ordinary years, for whatever needs their distribution."""
        assert isinstance(self._engine, WeightedYears)
        # Here and not on the executor, which may have been shut down since.
        options = replace(self._run.options, years=self._years, executor=None, progress=False)
        run = simulate(self._engine.plain, options)
        if run.stopped_by is not None:
            raise run.stopped_by
        return ResultBuilder(run).result(self._system.network)

    def _why_no_frequency(self) -> str | None:
        assert isinstance(self._engine, Analytic)
        if not self._run.finished:
            return "The analytic lolf is not worked out for a run that was interrupted."
        return self._engine.why_no_frequency()

    def _averages(self, yearly: np.ndarray) -> StratifiedMean:
        engine = self._engine
        return StratifiedMean(engine.strata, yearly.shape[1], is_random=engine.is_random).add(
            yearly
        )

    def _estimates(self, yearly: np.ndarray, names: tuple[str, ...]) -> dict[str, Estimate]:
        names = names[: yearly.shape[1]]
        if self._none_seen:
            bad_year = self._bad_year()
            return {k: none_seen(bad_year[k], self._years, unit_of(k, self._per)) for k in names}
        averages = self._averages(yearly)
        mean, stderr = averages.mean_and_stderr()
        if names[0] == YEARLY[0]:
            stderr = np.maximum(
                stderr, self._engine.least_stderr(averages, list(range(len(names))))
            )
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

    def _bad_year(self) -> dict[str, float]:
        return dict(
            zip(YEARLY, self._engine.in_blackout(self._system.peak_mw).tolist(), strict=True)
        )

    @functools.cached_property
    def _analytic_frequency(self) -> tuple[Estimate, Estimate]:
        """`lolf` and `lold_h`, with any error from rounding in their standard errors."""
        engine = self._engine
        assert isinstance(engine, Analytic)
        # Here and not on the executor, which may have been shut down since.
        options = replace(self._run.options, executor=None, progress=False)
        job, doubt = engine.frequency(self._hourly_means[..., 0])
        if doubt > ROUNDING_MATTERS:
            options = replace(options, years=None, max_years=None)
            run = simulate(Sequential(self._system, engine.seed), options)
            if run.stopped_by is not None:
                raise run.stopped_by
            sampled = ResultBuilder(run).result(self._system.network)
            if job is None or sampled.lolf.stderr < doubt * sampled.lolf.value:
                return sampled.lolf, sampled.lold_h
        tasks = blocks(0, self._years, 3 * engine.cost_us)
        starts = np.concatenate(list(WorkerPool(job, options.workers, None).run(tasks)))
        lolf, lold_h = (
            self._estimates(starts[:, np.newaxis], ("lolf",))["lolf"],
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
        return self._estimates(linear, ("lold_h",))["lold_h"]

    @functools.cached_property
    def _hourly_means(self) -> np.ndarray:
        passes, rest = divmod(self._years, len(self._run.hourly))
        counts = passes + (np.arange(len(self._run.hourly)) < rest)
        means = self._run.hourly / np.maximum(counts, 1)[:, np.newaxis, np.newaxis]
        if self._is_weighted and means.any():  # the controls have sharpened the totals
            totals = self._averages(self._yearly[:, [LOLE_H, EENS_MWH]]).mean_and_stderr()[0]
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
        return table

    def _event_table(self) -> pd.DataFrame:
        def column(name: str, dtype: type) -> np.ndarray:
            # One at a time and not copied again: there may be millions of events.
            parts = (events[:, EVENT_FIELDS.index(name)] for events in self._run.events)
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
                f"No shortfall was seen in {years}. The figures are 95% upper bounds, if a year "
                f"with shortfall loses at most all load for {self._bad_year()['lole_h']:.0f} h."
            )
        elif short_years < min(LEAST_SHORT_YEARS, self._years) and engine.is_random:
            notes.append(f"Only {short_years} of {years} had a shortfall, so the errors are rough.")
        elif run.finished and not run.converged and run.options.years is None:
            error = max(parts[name].stderr / parts[name].value for name in ("lole_h", "eens_mwh"))
            notes.append(
                f"The run stopped at max_years ({years}) with a relative error of {error:.2%}, "
                f"short of rel_error={run.options.rel_error:g}. Raise max_years."
            )
        if self._years < engine.strata.cycle:
            notes.append(
                f"It takes {engine.strata.cycle:,} years for every load year to meet every "
                f"recorded wind year, so {years} leave some out."
            )
        notes += engine.notes(self._years)
        if run.events and run.event_years < self._years:
            notes.append(f"The table of events holds only the first {run.event_years:,} years.")
        return notes


def _settle(table: pd.DataFrame, eens_mwh: float) -> None:
    """Controls can leave a figure just below 0. The energies still add up to the system's."""
    figures = table.columns[[f"{name}_stderr" in table for name in table]]
    table[figures] = table[figures].clip(lower=0)
    if "eens_mwh" in table and table["eens_mwh"].any():
        table["eens_mwh"] *= eens_mwh / table["eens_mwh"].sum()
