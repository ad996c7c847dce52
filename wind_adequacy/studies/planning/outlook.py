"""Each year of a peak forecast against a reliability standard."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.cache import Cache
from wind_adequacy.core.errors import InputError
from wind_adequacy.core.notes import BETWEEN_NOTES
from wind_adequacy.engines.driver import Run, Standard
from wind_adequacy.engines.samples import NoAnswer, choose_method, make_engines
from wind_adequacy.engines.scenarios.strata import whole_cycles
from wind_adequacy.engines.summary import ResultBuilder
from wind_adequacy.engines.tally import ANALYTIC
from wind_adequacy.options import Options, StandardSpec
from wind_adequacy.parallel.stopping import keeping
from wind_adequacy.results.estimate import Estimate
from wind_adequacy.results.indices import INDICES
from wind_adequacy.results.planning import verdict
from wind_adequacy.results.result import Result
from wind_adequacy.results.sweep_table import columns_of
from wind_adequacy.studies.credit.risk_curves import RiskCurves
from wind_adequacy.studies.credit.search import LoadSearch, tolerance_for
from wind_adequacy.studies.planning.scenarios import Case, cases
from wind_adequacy.system.system import System

# The firm MW are known closely enough at rel_error times this share of the peak load.
_SCALE_OF_PEAK = 0.1
# Rows get the same number of years, which pairs their errors, unless that takes so many times more.
_MOST_TOP_UP = 3


def outlook(
    net: Any,
    peak_mw: Mapping[int, float],
    *,
    target: float = 3.0,
    metric: str = "lole_h",
    scenarios: Mapping[str, Any] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Say for each year of a peak forecast whether a standard is met, and by how many MW.

    Each year has the resources whose ``first_year`` and ``last_year`` include it. The load keeps
    its shape, and is scaled so that the mean of its yearly peaks is the forecast. All years and
    scenarios share their random draws, so their differences are known more closely than each.

    Parameters
    ----------
    net : pandapowerNet
        The system, with everything that is in service in any of the years.
    peak_mw : dict
        The forecast peak load in MW of each year.
    target : float, default 3
        The standard: the most risk that is allowed, in the unit of `metric`.
    metric : str, default "lole_h"
        The index in which the standard is stated: "lole_h" (hours a year), "lole_d" or
        "lole_peak_d" (days), "lolf" (events), "neue_ppm" (ppm of energy), "eens_mwh" or "lolp".
    scenarios : dict, optional
        Variants to set beside the scenario "base", by name. Each is another net, or a dict with
        any of "peak_mw" (years to replace), "peak_factor", "out_of_service" (names or types), and
        "first_year" and "last_year" (a year for each name or type).
    **options
        The options of `run_adequacy`. Here `rel_error` is the standard error of `metric` as a
        share of its value or of the target, whichever is larger.

    Returns
    -------
    pandas.DataFrame
        A row for each year, and for each "scenario" if there are any. It has "year", "peak_mw",
        the indices with their "_stderr", "verdict" and "firm_mw_needed". The verdict is "meets",
        "fails" or "too close to call", at 95% confidence. "firm_mw_needed" is the capacity that
        never fails and brings the metric to the target. It is below 0 where capacity is spare, and
        on a grid it is spread as the load is. The sequential method adds the bad year, which one
        in twenty exceeds, as "lole_h_p95" and "eens_mwh_p95". With a network, each area has
        columns such as "Coast.lole_h".

    Examples
    --------
    >>> table = wa.outlook(ieee_rts(), {2027: 2600, 2028: 2850}, target=3.0)
    >>> table[["year", "lole_h", "verdict", "firm_mw_needed"]].round(1)
       year  lole_h verdict  firm_mw_needed
    0  2027     1.6   meets           -72.0
    1  2028     9.4   fails           147.2
    """
    spec, run_options = StandardSpec(metric, target), Options.of(options)
    if run_options.study_year is not None:
        raise InputError("An outlook takes its years from peak_mw. Leave out study_year.")
    rows = cases(net, peak_mw, scenarios, run_options)
    tallied = as_tallied(spec.metric, spec.target, rows[0].system)[0]
    method = choose_method([row.system for row in rows], run_options.method, tallied)
    run_options = replace(
        run_options, method=method if method == "sequential" else run_options.method
    )
    runs: list[Run] = []
    done: list[dict[str, Any]] = []

    def table(stop: BaseException | None = None) -> pd.DataFrame | None:
        begun = (run for run in runs[len(done) :] if run.record.seen.years)
        found = [*done, *(_row(run, spec, None) for run in begun)]
        labels = [
            ({"scenario": row.scenario} if scenarios else {})
            | {"year": row.year, "peak_mw": row.peak_mw}
            for row in rows
        ]
        if not found:
            return None
        frame = pd.DataFrame([label | row for label, row in zip(labels, found, strict=False)])
        details = {"calendar": frame.pop("calendar").tolist(), "fleet": _fleets(rows)}
        frame = frame[sorted(frame, key=lambda name: name in ("years", "converged", "note"))]
        frame.attrs = {
            "study": "outlook",
            "options": run_options.used(**vars(spec)),
            "per": rows[0].system.timeline.per,
            "finished": stop is None,
            "not_reached": [[row.scenario, row.year] for row in rows[len(found) :]],
            **{key: dict(enumerate(values)) for key, values in details.items()},
        }
        return frame

    with keeping(table):
        _run_on_the_same_years(runs, [row.system for row in rows], spec, run_options)
        for run in runs:
            done.append(_row(run, spec, run_options))
            run.record = Run(run.engines[0], run_options).record  # which frees its hourly risk
    return table()


def as_tallied(metric: str, level: float, system: System) -> tuple[str, float]:
    """The same standard in an index that is counted for each year."""
    if metric == "neue_ppm":
        return "eens_mwh", level * system.mean_energy_mwh / 1e6
    return ("lole_h", level * system.timeline.mean_hours) if metric == "lolp" else (metric, level)


def _run_on_the_same_years(
    runs: list[Run], systems: list[System], spec: StandardSpec, options: Options
) -> None:
    """Only one system's hourly arrays are held at a time."""

    def most_years(like: Run) -> int:
        # A weighted year is not the plain year of its number, and tells as much as many of them.
        alike = (run for run in runs if run.engine.is_weighted == like.engine.is_weighted)
        return max(run.years * run.engine.is_random for run in alike) * (options.years is None)

    def top_up(run: Run) -> None:
        years = whole_cycles(most_years(run), run.engine.strata.cycle)
        if run.engine.is_random and run.years < years <= _MOST_TOP_UP * run.years:
            converged = run.converged
            run.extend(years)
            run.converged |= converged
        run.release()

    for engine in make_engines(systems, options.method, options.seed, Cache()):
        standard = Standard(*as_tallied(spec.metric, spec.target, engine.system))
        runs.append(Run(engine, options, standard=standard))
        top_up(runs[-1].finish())
    for run in runs:
        top_up(run)


def _row(run: Run, spec: StandardSpec, options: Options | None) -> dict[str, Any]:
    """Without `options`, the firm MW are not searched for."""
    system, result = run.engine.system, ResultBuilder(run).result()
    in_time_order = result.method == "sequential"
    names = [*(INDICES if in_time_order else (*ANALYTIC, "lolp", "neue_ppm"))]
    row: dict[str, Any] = {}
    for name in sorted(names, key=lambda name: name != spec.metric):
        row |= columns_of(name, getattr(result, name))
    row["verdict"] = verdict(getattr(result, spec.metric), spec.target)
    notes = [*result.notes]
    firm = Estimate(math.nan, math.nan)
    try:
        if options is not None:
            firm = _firm_mw(system, result, spec, replace(options, method=result.method))
    except NoAnswer as error:
        notes.append(f"There is no figure for the firm MW. {error}")
    row |= columns_of("firm_mw_needed", firm)
    for name in ("lole_h", "eens_mwh"):
        row[f"{name}_p95"] = result._quantile_of(name, 0.95) if in_time_order else math.nan
    for area in [] if result.areas is None else result.areas.to_dict("records"):
        row |= {f"{area['name']}.{key}": value for key, value in area.items() if key != "name"}
    if system.timeline.shape[0] == 1 and system.timeline.dated:
        notes.append(
            "The load and the profiles cover one year, so the verdict cannot allow for the weather "
            "of other years."
        )
    note = BETWEEN_NOTES.join(dict.fromkeys(notes))
    row |= {"years": result.years, "converged": result.converged, "note": note}
    row["calendar"] = _calendar(result)
    run.release()
    return row


def _firm_mw(system: System, result: Result, spec: StandardSpec, options: Options) -> Estimate:
    """The search needs fewer years than the verdict, and is anchored to the verdict's figure."""
    index, level = as_tallied(spec.metric, spec.target, system)
    known: Estimate = getattr(result, index)
    curves = RiskCurves([system], index, options)
    # Risk falls by about e for each hundredth of the peak load.
    guess_mw = system.peak_mw / 100 * math.log(level / known.value) if known.value else 0
    search, weight = (
        LoadSearch(curves, tolerance_for(system.peak_mw), guess_mw),
        level / max(known.value, level),
    )

    def attempt() -> Estimate:
        # A control variate: the sampling errors at today's load and at the target are correlated.
        is_shorter = curves.engine.is_random and options.years is None
        anchor = weight * (curves.risk(0) - known.value) if is_shorter else np.zeros(curves.years)
        carried = search.carried(0, level + anchor)
        found_mw, slope = curves.mean(carried), search.slope(level)
        stderr = math.hypot(curves.stderr(carried), is_shorter * weight * known.stderr / slope)
        record = curves.estimate(search.seen).record_stderr
        if curves.method != "analytic" and curves.engine.strata.fitted_years and known.value:
            record = max(record or 0, level * (known.record_stderr or 0) / known.value)
        allowed_mw = options.rel_error * max(abs(found_mw), _SCALE_OF_PEAK * system.peak_mw)
        curves.judge(curves.stderr(carried) / allowed_mw, curves.short_years(search.seen), {})
        return Estimate(
            round(-found_mw, 8) + 0.0, round(stderr, 9), record_stderr=record and record / slope
        )

    return curves.converge(attempt)


def _fleets(rows: list[Case]) -> list[dict[str, Any]]:
    """Each row's MW by type, and the names that join or leave, or that are absent at the start."""
    found: list[dict[str, Any]] = []
    before: dict[str, dict[str, None]] = {}
    for row in rows:
        mw: dict[str, float] = {}
        for part in row.system.resources:
            mw[part.type or "other"] = mw.get(part.type or "other", 0.0) + float(part.size_mw)
        now, changes = (
            dict.fromkeys(part.name for part in row.system.components),
            {"absent": row.absent},
        )
        if row.scenario in before:
            changes = {
                "joins": [name for name in now if name not in before[row.scenario]],
                "leaves": [name for name in before[row.scenario] if name not in now],
            }
        before[row.scenario] = now
        found.append({"mw": mw, **changes})
    return found


def _calendar(result: Result) -> list[list[float]]:
    """The share of the loss-of-load hours by (month, hour of the day)."""
    hourly, shares = result.hourly, np.zeros((12, 24))
    np.add.at(shares, (hourly["time"].dt.month - 1, hourly["time"].dt.hour), hourly["lolp"])
    return (shares / (shares.sum() or 1)).round(6).tolist()
