"""Each year of a peak forecast against a reliability standard."""

import functools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, WorkerLost, with_partial
from wind_adequacy.core.notes import BETWEEN_NOTES, NOT_IN_YEAR, code_of
from wind_adequacy.engines.driver import (
    Simulation,
    Standard,
    carry_on,
    choose_method,
    make_engine,
    simulate,
    whole_cycles,
)
from wind_adequacy.engines.summary import ResultBuilder
from wind_adequacy.engines.tally import ANALYTIC, YEARLY
from wind_adequacy.net.schema import BRANCH_TABLES, UNIT_TABLES, Rows
from wind_adequacy.options import Options, StandardSpec
from wind_adequacy.results.estimate import Estimate
from wind_adequacy.results.indices import INDICES
from wind_adequacy.results.planning import verdict
from wind_adequacy.results.result import Result
from wind_adequacy.results.sweep_table import columns_of
from wind_adequacy.studies.credit.cache import SampleCache
from wind_adequacy.studies.credit.convergence import converge, growth_for, tolerance_for
from wind_adequacy.studies.credit.risk_curves import NoAnswer, PairedSamples
from wind_adequacy.studies.planning.scenarios import cases, system_at_peak
from wind_adequacy.system.system import System

# The firm MW are known closely enough at rel_error times this share of the peak load.
_SCALE_OF_PEAK = 0.1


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
    scenarios share their random draws, so their differences are not noise.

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
    rows = cases(net, peak_mw, scenarios)
    systems = [
        system_at_peak(own, replace(run_options, study_year=y), mw) for _, y, mw, own in rows
    ]
    tallied = as_tallied(spec.metric, spec.target, systems[0])[0]
    if "sequential" in {choose_method(each, run_options.method, tallied) for each in systems}:
        run_options = replace(run_options, method="sequential")
    done: list[dict[str, Any]] = []

    def table() -> pd.DataFrame:
        labels = [
            ({"scenario": name} if scenarios else {}) | {"year": year, "peak_mw": mw}
            for name, year, mw, _ in rows
        ]
        frame = pd.DataFrame([label | row for label, row in zip(labels, done, strict=False)])
        details = {"calendar": frame.pop("calendar").tolist(), "fleet": _fleets(systems, rows)}
        frame = frame[sorted(frame, key=lambda name: name in ("years", "converged", "note"))]
        frame.attrs = {
            "study": "outlook",
            "options": run_options.used(**vars(spec)),
            "per": systems[0].timeline.per,
            "finished": len(done) == len(rows),
            "not_reached": [[name, year] for name, year, _, _ in rows[len(done) :]],
            **{key: dict(enumerate(values)) for key, values in details.items()},
        }
        return frame

    runs: list[Simulation] = []
    result_of = functools.cache(lambda k: ResultBuilder(runs[k]).result(systems[k].network))
    try:
        _run_on_the_same_years(runs, systems, spec, run_options)
        for k, system in enumerate(systems):
            done.append(_row(system, result_of(k), spec, run_options))
    except (KeyboardInterrupt, WorkerLost) as stop:
        begun = [k for k in range(len(done), len(runs)) if runs[k].watched.years]
        done += [_row(systems[k], result_of(k), spec, None) for k in begun]
        partial = table() if done else None
        if partial is not None:
            partial.attrs["finished"] = False
        raise with_partial(stop, partial) from stop.__cause__
    return table()


def as_tallied(metric: str, level: float, system: System) -> tuple[str, float]:
    """The same standard in an index that is counted for each year."""
    if metric == "neue_ppm":
        return "eens_mwh", level * system.mean_energy_mwh / 1e6
    return ("lole_h", level * system.timeline.mean_hours) if metric == "lolp" else (metric, level)


def _run_on_the_same_years(
    runs: list[Simulation], systems: list[System], spec: StandardSpec, options: Options
) -> None:
    def checked(run: Simulation) -> None:
        if run.stopped_by is not None:
            raise run.stopped_by

    def simulated(system: System) -> Simulation:
        index, level = as_tallied(spec.metric, spec.target, system)
        engine = make_engine(system, options.method, options.seed)
        standard, weighted = Standard(YEARLY.index(index), level), any(r.is_weighted for r in runs)
        return simulate(engine, options, standard=standard, beside_weighted=weighted)

    for system in systems:
        runs.append(simulated(system))
        checked(runs[-1])
    for k in range(next((k for k, run in enumerate(runs) if run.is_weighted), 0)):
        checked(again := simulated(systems[k]))
        runs[k] = again
    sampled = [run for run in runs if run.engine.is_random and options.years is None]
    for run in sampled:
        # A weighted year is not the plain year of its number, and tells as much as many of them.
        most = max(each.watched.years for each in sampled if each.is_weighted == run.is_weighted)
        converged, years = run.converged, whole_cycles(most, run.engine.strata.cycle)
        if run.watched.years < most:
            checked(carry_on(run, years, years))
        run.converged |= converged


def _row(
    system: System, result: Result, spec: StandardSpec, options: Options | None
) -> dict[str, Any]:
    """Without `options`, the firm MW are not searched for."""
    in_time_order = result.method == "sequential"
    names = [*(INDICES if in_time_order else (*ANALYTIC, "lolp", "neue_ppm"))]
    row: dict[str, Any] = {}
    for name in sorted(names, key=lambda name: name != spec.metric):
        row |= columns_of(name, getattr(result, name))
    row["verdict"] = verdict(getattr(result, spec.metric), spec.target)
    notes = [note for note in result.notes if code_of(note) != NOT_IN_YEAR]
    firm = Estimate(math.nan, math.nan)
    try:
        if options is not None:
            firm = _firm_mw(system, result, spec, replace(options, method=result.method))
    except NoAnswer as error:
        notes.append(f"There is no figure for the firm MW. {error}")
    row |= columns_of("firm_mw_needed", firm)
    for name in ("lole_h", "eens_mwh"):
        row[f"{name}_p95"] = result.yearly[name].quantile(0.95) if in_time_order else math.nan
    for area in [] if result.areas is None else result.areas.to_dict("records"):
        row |= {f"{area['name']}.{key}": value for key, value in area.items() if key != "name"}
    if system.timeline.shape[0] == 1 and system.timeline.dated:
        notes.append(
            "The load and the profiles cover one year, so the verdict cannot allow for the weather "
            "of other years."
        )
    note = BETWEEN_NOTES.join(dict.fromkeys(notes))
    row |= {"years": result.years, "converged": result.converged, "note": note}
    return row | {"calendar": _calendar(result)}


def _firm_mw(system: System, result: Result, spec: StandardSpec, options: Options) -> Estimate:
    """The search needs fewer years than the verdict, and is anchored to the verdict's figure."""
    index, level = as_tallied(spec.metric, spec.target, system)
    known: Estimate = getattr(result, index)
    samples = PairedSamples(
        [system], index, options, tolerance_for(system.peak_mw), SampleCache(), scales_load=False
    )
    samples.takes_wide_slopes = samples.curves[0].is_dear
    weight = level / max(known.value, level)

    def attempt() -> tuple[Estimate, float, float]:
        # A control variate: years that are too risky at today's load are so at the target too.
        (curve,), is_shorter = samples.curves, samples.engine.is_random and options.years is None
        anchor = weight * is_shorter * (samples.risk(curve, "flat") - known.value)
        carried = samples.carried(curve, level + anchor, "flat")
        found_mw, (tried_mw, _) = samples.mean(carried), curve.answer
        seen, slope = samples.risk(curve, "flat", tried_mw), samples.risk_slope(curve, tried_mw, 0)
        stderr = math.hypot(samples.stderr(carried), is_shorter * weight * known.stderr / slope)
        record = samples.estimate(seen).record_stderr
        if samples.method != "analytic" and samples.engine.strata.fitted_years and known.value:
            record = max(record or 0, level * (known.record_stderr or 0) / known.value)
        found = Estimate(
            round(-found_mw, 8) + 0.0, round(stderr, 9), record_stderr=record and record / slope
        )
        allowed_mw = options.rel_error * max(abs(found_mw), _SCALE_OF_PEAK * system.peak_mw)
        growth = growth_for(samples, samples.stderr(carried) / allowed_mw, seen)
        return found, growth, stderr / 3

    return converge(samples, attempt)


def _fleets(systems: list[System], rows: list[tuple[str, int, float, Any]]) -> list[dict[str, Any]]:
    """Each row's MW by type, and the names that join or leave, or that are absent at the start."""
    found: list[dict[str, Any]] = []
    before: dict[str, dict[str, None]] = {}
    for system, (scenario, _, _, net) in zip(systems, rows, strict=True):
        mw: dict[str, float] = {}
        for part in system.resources:
            mw[part.type or "other"] = mw.get(part.type or "other", 0.0) + float(part.size_mw)
        now = dict.fromkeys(part.name for part in system.components)
        if scenario not in before:
            tables = [*UNIT_TABLES, "storage", *BRANCH_TABLES * (system.grid is not None)]
            dated = (Rows(net, table) for table in tables)
            names = (each.name(k) for each in dated for k in _dated_rows(each))
            changes = {"absent": [name for name in names if name not in now]}
        else:
            changes = {
                "joins": [name for name in now if name not in before[scenario]],
                "leaves": [name for name in before[scenario] if name not in now],
            }
        before[scenario] = now
        found.append({"mw": mw, **changes})
    return found


def _dated_rows(rows: Rows) -> list[int]:
    return np.flatnonzero(np.fmax(rows.floats("first_year"), rows.floats("last_year")) > 0).tolist()


def _calendar(result: Result) -> list[list[float]]:
    """The share of the loss-of-load hours by (month, hour of the day)."""
    hourly, shares = result.hourly, np.zeros((12, 24))
    np.add.at(shares, (hourly["time"].dt.month - 1, hourly["time"].dt.hour), hourly["lolp"])
    return (shares / (shares.sum() or 1)).round(6).tolist()
