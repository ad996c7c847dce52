"""Indices and credits over a grid of sizes, sites, loads and models."""

import contextlib
import functools
import math
import operator
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy import __version__
from wind_adequacy.core.cache import Cache
from wind_adequacy.core.errors import InputError, one_of
from wind_adequacy.core.files import PathLike
from wind_adequacy.core.notes import BETWEEN_NOTES, shared_notes, without_repeats
from wind_adequacy.engines.estimators import batch_means
from wind_adequacy.engines.samples import NoAnswer, choose_method
from wind_adequacy.engines.scenarios.strata import Strata
from wind_adequacy.options import CREDIT_KINDS, CreditSpec, Options
from wind_adequacy.parallel.pool import WorkerPool
from wind_adequacy.parallel.progress import Progress
from wind_adequacy.parallel.stopping import keeping
from wind_adequacy.results.estimate_columns import columns_of
from wind_adequacy.results.indices import INDICES
from wind_adequacy.run import run_system
from wind_adequacy.studies.credit.questions import CreditSolver
from wind_adequacy.studies.sweep.axes import Point, make_points
from wind_adequacy.studies.sweep.checkpoint import Checkpoint, fingerprint, own_draws
from wind_adequacy.system.edit import Names
from wind_adequacy.system.system import Sampled

Row = dict[str, Any]
# The fewest years for a point's indices, and for its credit.
Floors = tuple[int, ...]
_CREDIT_FIGURES = ("credit_mw", "credit_mw_stderr", "credit_share", "credit_share_stderr")
_YEARS = ("years", "credit_years")  # the columns that `Floors` bound
# The endings of the table's last columns, in their order.
_LAST = ("_record_stderr", "_upper_bound", "_gap_stderr", "converged", "note")
# Keys of a row that are no columns of the table.
_BATCHES, _DRAWN = "_batches", "_drawn"
_RECORD_NOTE = "The uncertainty from the short weather record has its own columns."


def sweep(
    net: Any,
    axes: Mapping[str, Any],
    *,
    farms: Names | None = None,
    indices: Iterable[str] = ("lole_h", "eens_mwh"),
    credit: str | Mapping[str, Any] | None = None,
    checkpoint: PathLike | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Work out indices and credits at every combination of the axes' values.

    All points use the same draws, so that curves are smooth. The net is not changed.

    Parameters
    ----------
    net : pandapowerNet
        The system, with the resources in question in service.
    axes
        A list of values for any of: "capacity_mw" (of `farms` together), "penetration" (wind over
        all capacity, a fraction), "correlation", "speed_factor", "turbine_outage_rate" (a
        fraction), "peak_mw" and "bus". "model" and "system" take a dict from labels to wind models
        or nets. Any other name takes `(function, values)`; `function(net, value)` changes a copy.
    farms
        The names of the farms, units or stores that the axes change and that are credited. The
        default is all wind farms.
    indices
        Which of a result's indices to give.
    credit
        A kind such as "elcc", or a dict of `capacity_credit`'s own options.
    checkpoint
        A JSON file that keeps finished points. A later sweep takes from it those whose inputs are
        the same, and so goes on where this one stopped.
    **options
        Those of `run_adequacy`.

    Returns
    -------
    pandas.DataFrame
        A row for each point: the axes; each index and its `_stderr`, and their `years`; with a
        credit, `credit_mw`, `credit_share`, their `_stderr`, and `credit_years`; `converged`; and a
        `note`, which says why if a credit is NaN. With several years of records, the indices and
        `credit_mw` also have a `_record_stderr`. Where no shortfall was seen, an index has an
        `_upper_bound`. A sweep of buses or models adds `_gap_stderr`, the error of each row's
        difference from the best. A note that holds for every row stands in the first row only,
        and in `attrs["notes"]`.

    Raises
    ------
    Interrupted
        On Ctrl-C, with the finished points.

    Examples
    --------
    >>> net = ieee_rts()
    >>> farm = wa.create_wind_farm(net, 17, 170, wa.wind.swift_current(), name="Prairie")
    >>> table = wa.sweep(net, {"capacity_mw": [0, 170, 850]})
    >>> table[["capacity_mw", "lole_h"]].round(1)
       capacity_mw  lole_h
    0            0     9.4
    1          170     8.1
    2          850     5.7
    """
    run_options = Options.of(options)
    names = [indices] if isinstance(indices, str) else () if indices is None else indices
    wanted = tuple(one_of("indices", name, INDICES) for name in names)
    spec = _credit_spec(credit)
    if not wanted and spec is None:
        raise InputError("There is nothing to work out. Ask for indices or a credit.")
    points = make_points(net, axes, farms, spec is not None, run_options)
    if clash := {*axes} & {*INDICES, *_YEARS, "converged", "note", *_CREDIT_FIGURES}:
        raise InputError(f"The axis {min(clash)!r} has the name of a result. Rename it.")
    for name in wanted:
        # The analytic method has its own way to lolf.
        if INDICES[name].tallied_by == ("sequential",) and name != "lolf":
            method = choose_method([points[0].system], run_options.method, name)
            run_options = replace(run_options, method=method)
    alone = replace(run_options, workers=1, executor=None, models=None, progress=False)
    run = _Run(_Job(points, wanted, spec, alone), run_options, checkpoint)
    with keeping(lambda _: run.table() if run.rows else None):
        run.finish()
    return run.table()


def _credit_spec(credit: str | Mapping[str, Any] | None) -> CreditSpec | None:
    if credit is None:
        return None
    given = dict(credit) if isinstance(credit, Mapping) else {"kind": credit}
    one_of("credit", given.get("kind", "elcc"), CREDIT_KINDS)
    return CreditSpec.of(given)


@dataclass
class _Job:
    """Works out one point."""

    points: list[Point]
    indices: tuple[str, ...]
    spec: CreditSpec | None
    options: Options
    cache: Cache = field(default_factory=Cache)

    def __call__(self, position: int, floors: Floors, options: Options | None = None) -> Row:
        point, options = self.points[position], options or self.options
        system = replace(point.system)  # a copy, whose cached arrays are freed afterwards
        row: Row = {}
        indices, years, converged, notes, yearly = None, 0, True, [], {}
        if self.spec is not None:
            search = CreditSolver(self.spec, options, self.cache, floors[1])
            try:
                found = search.credit(system, point.names)
                row = columns_of("credit_mw", found)
                row |= {
                    "credit_share": found.share.value,
                    "credit_share_stderr": found.share.stderr,
                }
                years, converged, notes = found.years, found.converged, [*found.notes]
                indices, yearly["credit_mw"] = search.own_indices(self.indices), search.yearly_mw
            except NoAnswer as error:
                row, converged, notes = (
                    dict.fromkeys(_CREDIT_FIGURES, math.nan),
                    False,
                    [str(error)],
                )
            row["credit_years"] = years
        if self.indices and indices is None:
            result = run_system(system, options, floors[0], self.cache)
            indices = {name: getattr(result, name) for name in self.indices}
            years, converged = result.years, converged and result.converged
            notes += result.notes
            yearly |= {k: result._samples[k].to_numpy() for k in indices if k in result._samples}
        if indices:
            own = [columns_of(name, estimate) for name, estimate in indices.items()]
            row = functools.reduce(operator.or_, own) | {"years": years} | row
        if any(column.endswith("_record_stderr") for column in row):
            notes.append(_RECORD_NOTE)
        if {"bus", "model"} & {*point.labels}:  # where the question is which one is best
            cycle = Strata(system, options.seed).cycle
            row[_BATCHES] = {name: batch_means(each, cycle) for name, each in yearly.items()}
        return row | {
            "converged": bool(converged),
            "note": BETWEEN_NOTES.join(dict.fromkeys(notes)),
        }


def _years(row: Row) -> Floors:
    return tuple(row.get(column, 0) for column in _YEARS)


class _Run:
    def __init__(self, job: _Job, options: Options, checkpoint: PathLike | None) -> None:
        self._job, self._options = job, options
        self._checkpoint = None if checkpoint is None else Checkpoint(checkpoint)
        self.rows: dict[int, Row] = {}
        self._own_draws = functools.cache(own_draws)

    def finish(self) -> None:
        """Run the end points first, and then the others on at least as many simulated years."""
        count, options = len(self._job.points), self._options
        with Progress(options.progress, "points") as progress, contextlib.ExitStack() as cleanup:
            if self._checkpoint is not None:
                cleanup.callback(self._checkpoint.write)
            # Curves are smooth only if all points have the same years, and the ends need the most.
            # The first point is often trivial, with no wind at all.
            floors: Floors = (0, 0)
            for position in sorted({0, min(1, count - 1), count - 1}):
                if not self._recall(position, floors):
                    row = self._job(position, floors, replace(options, progress=False))
                    self._keep(position, floors, row)
                if (row := self.rows[position])["converged"]:
                    floors = tuple(map(max, floors, _years(row)))
                progress.update(len(self.rows), count)
            tasks = [(k, floors) for k in range(count) if not self._is_done(k, floors)]
            rows = WorkerPool(self._job, options.workers, options.executor).run(tasks, alone=0)
            cleanup.callback(rows.close)
            for done, row in enumerate(rows):
                self._keep(*tasks[done], row)
                progress.update(count - len(tasks) + done + 1, count)

    def _is_done(self, position: int, floors: Floors) -> bool:
        is_enough = position in self.rows and all(
            map(operator.ge, _years(self.rows[position]), floors)
        )
        return is_enough or self._recall(position, floors)

    def _key(self, position: int, floors: Floors) -> str:
        job, point = self._job, self._job.points[position]
        asked = (job.indices, job.spec, job.options, floors)
        return fingerprint(__version__, point.system, point.names, *asked)

    def _drawn(self, position: int, row: Row) -> list[str]:
        winds = self._job.points[position].system.weather.values()
        own = (wind for wind in winds if isinstance(wind, Sampled) and wind.identity is None)
        return [self._own_draws(wind, max(_years(row)), self._options.seed) for wind in own]

    def _recall(self, position: int, floors: Floors) -> bool:
        job = self._job
        figures = [name + end for name in job.indices for end in ("", "_stderr")]
        figures += [*["years"] * bool(job.indices), *[*_CREDIT_FIGURES, _YEARS[1]] * bool(job.spec)]
        row = self._checkpoint and self._checkpoint.get(self._key(position, floors), figures)
        if not row or row.pop(_DRAWN, []) != self._drawn(position, row):
            return False
        self.rows[position] = row
        return True

    def _keep(self, position: int, floors: Floors, row: Row) -> None:
        self.rows[position] = row
        if self._checkpoint is not None:
            drawn = {_DRAWN: self._drawn(position, row)}
            self._checkpoint.add(self._key(position, floors), row | drawn)

    def table(self) -> pd.DataFrame:
        job, first = self._job, self._job.points[0]
        table = pd.DataFrame([job.points[k].labels | self.rows[k] for k in sorted(self.rows)])
        if _BATCHES in table:
            _add_gaps(table, table.pop(_BATCHES))
        figures = table.columns.drop(list(first.labels))
        last = [column for ending in _LAST for column in figures if column.endswith(ending)]
        table = table[[*table.columns.drop(last), *last]]
        asked = {"farms": sorted(first.names) or None} | (vars(job.spec) if job.spec else {})
        # For plots and the report.
        table.attrs["notes"] = shared_notes(table["note"])
        is_answered = table.filter(["credit_mw"]).notna().all(axis=1)
        table["note"] = table["note"].mask(is_answered, without_repeats(list(table["note"])))
        table.attrs["options"] = job.options.used(**asked)
        table.attrs |= {"per": first.system.timeline.per, "finished": len(table) == len(job.points)}
        return table


def _add_gaps(table: pd.DataFrame, batches: pd.Series) -> None:
    """The error of each row's difference from the best, which shared draws make far smaller."""
    for name in {name: None for row in batches for name in row}:
        years = table["credit_years" if name == "credit_mw" else "years"]
        best = table[name].idxmax() if name == "credit_mw" else table[name].idxmin()
        if reference := batches[best].get(name):
            gaps = [np.subtract(row.get(name) or np.nan, reference) for row in batches]
            errors = np.std(gaps, axis=1, ddof=1) / math.sqrt(len(reference))
            table[f"{name}_gap_stderr"] = np.where(years == years[best], errors, np.nan)
