"""The answer of each study in plain sentences, and what a reader must know before trusting it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wind_adequacy.core.errors import counted
from wind_adequacy.core.notes import Note
from wind_adequacy.results.comparison import Comparison, holds_zero
from wind_adequacy.results.credit import KINDS, Credit
from wind_adequacy.results.estimate import Estimate, figure_text, times
from wind_adequacy.results.labels import capitalised, in_a_sentence, joined, rounded, spelt_out
from wind_adequacy.results.result import Result
from wind_adequacy.results.sweep_table import SweepTable
from wind_adequacy.studies.state_reduction import StateReduction


def _figure(estimate: Estimate) -> str:
    """A figure for a sentence: four digits if it has no sampling error."""
    exact = estimate.stderr == 0 and math.isfinite(estimate.value)
    return rounded(estimate.value, 4) if exact else figure_text(estimate).replace(" ", "\u00a0")


def _amount(estimate: Estimate) -> str:
    return f"{_figure(estimate)}\u00a0{estimate.unit}".rstrip().replace("\u00a0%", "%")


def _risk(result: Result) -> str:
    hours, energy = result.lole_h, result.eens_mwh
    if hours.upper_bound is not None:
        return (
            f"no shortfall was seen in {counted(result.years, 'simulated ' + result.per)}. That "
            f"does not make the risk zero: its 95% upper bound is {rounded(hours.upper_bound, 2)} "
            f"hours a {result.per}, on the assumption in the notes."
        )
    if result.exact and not hours.value:
        return "supply covers the load in every hour, whichever units fail."
    return (
        f"supply is expected to fall short of the load for {_figure(hours)} hours a {result.per}, "
        f"leaving {_figure(energy)}\u00a0MWh unserved."
    )


def of_result(result: Result, baseline: Result | None, opening: str = "") -> list[str]:
    if baseline is None:
        return [capitalised(opening + _risk(result))]
    comparison = Comparison(result, baseline)
    before, after = comparison.labels()
    if comparison.added() is None:
        before, after = "In the baseline", "In this study"
    return [f"{after}, {_risk(result)}", f"{before}, {_risk(baseline)} {_difference(comparison)}"]


def _difference(comparison: Comparison) -> str:
    runs = (comparison.result, comparison.baseline)
    if any(run.lole_h.upper_bound is not None for run in runs):
        return "An upper bound gives no measure of the difference."
    parts = []
    for index, name in (("lole_h", "the time short"), ("eens_mwh", "the energy unserved")):
        change, before = comparison.change(index), getattr(comparison.baseline, index).value
        if all(run.exact for run in runs) and math.isclose(before + change.value, before):
            parts.append(f"{name} is the same")
        elif holds_zero(change):
            parts.append(f"the difference in {name} is within the sampling error")
        else:
            size = _amount(replace(change, value=abs(change.value)))
            share = f" ({rounded(100 * abs(change.value) / before, 2)}%)" if before else ""
            parts.append(f"{name} {'falls' if change.value < 0 else 'rises'} by {size}{share}")
    added = comparison.added()
    return f"{f'With {added}' if added else 'Against the baseline'}, {parts[0]}, and {parts[1]}."


def of_credit(credit: Credit) -> list[str]:
    mw, share, size = _amount(credit), _amount(times(credit.share, 100, "%")), credit.nameplate_mw
    names, rating = joined(credit.names), f"{size:,.6g}\u00a0MW"
    is_marginal = "marginal_mw" in credit._options
    names = f"{rating} more of {names}" if is_marginal else names
    index = in_a_sentence(spelt_out(credit.metric))
    risk = f"{'an' if index[0] in 'aeiou' else 'a'} {index} of {_amount(credit.risk)}"
    meaning = (
        f"This is the {KINDS[credit.kind].lower()} ({credit.kind.upper()}) at {risk}. "
        f"It is {share} of the {rating} {'added' if is_marginal else 'installed'}."
    )
    load = "peak load" if credit._options.get("load_growth") == "scaled" else "load"
    rate = 100 * credit._options.get("outage_rate", math.nan)
    alike = f"to do as much for reliability as {names}."
    lead = {
        "elcc": f"With {names}, the system can carry {mw} more {load} at the same risk.",
        "efc": f"It takes {mw} of capacity that never fails {alike}",
        "ecc": f"It takes one unit of {mw}, on outage {rate:g}% of the time, {alike}",
        "replacement": f"It takes {mw} of {names} to replace the {rating} removed, at equal risk.",
        "peak_load": f"The system can carry a peak load of {mw} at {risk}.",
    }[credit.kind]
    before = f"which the system has before the removal and without {names}"
    rest = {
        "replacement": f"That risk is {risk}, {before}.",
        "peak_load": f"That is {share} of its present peak of {rating}.",
    }.get(credit.kind, meaning)
    if credit.stderr and holds_zero(credit):
        lead += " That cannot be told from zero, given the sampling error."
    return [lead, rest]


def of_sweep(table: SweepTable) -> list[str]:
    farms = table.options.get("farms")
    return [_extremes(table), *([f"The sweep is of {joined(farms)}."] if farms else [])]


def _extremes(table: SweepTable) -> str:
    figure = table.figures[0]
    name, estimates = in_a_sentence(table.name(figure)), table.estimates(figure)
    values, axes = np.array([each.value for each in estimates]), table.varying() or table.axes

    def at(row: int) -> str:
        where = (f"{in_a_sentence(table.name(axis))} {table.texts(axis)[row]}" for axis in axes)
        return f"{_amount(estimates[row])} ({', '.join(where)})"

    if np.isnan(values).all():
        return f"No point of the sweep has an answer for {name}. The notes say why."
    if all(each.upper_bound is not None for each in estimates):
        return "No point of the sweep saw a shortfall, so its figures are only upper bounds."
    least, most = int(np.nanargmin(values)), int(np.nanargmax(values))
    points = f"Over the {counted(len(values), 'point')} of the sweep"
    if least == most:
        everywhere = len(values) > 1 and not np.isnan(values).any()
        return f"{points}, {name} is {_amount(estimates[most]) if everywhere else at(most)}."
    sentence = f"{points}, {name} runs from {at(least)} to {at(most)}."
    if not estimates[least].interval()[1] < estimates[most].interval()[0]:
        sentence += " Their 95% intervals overlap, so the difference may be sampling error."
    return sentence


def of_states(states: StateReduction) -> list[str]:
    index, allowed = in_a_sentence(spelt_out(states.metric)), f"{100 * states.tolerance:g}%"
    wind = joined(states._options.get("farms", ["the wind"]))
    full = f"the {_amount(states.full)} that the full table gives"
    lead = f"No reduced table of {wind} keeps {index} within {allowed} of {full}."
    if states.fewest_states is not None:
        lead = (
            f"A table of {wind} needs {states.fewest_states} states to keep {index} within "
            f"{allowed} of {full}."
        )
    ordered = _amount(states.in_time_order)
    return [
        lead,
        f"A table has no time order. With the wind in time order, the risk is {ordered}.",
    ]


def _unfinished(what: str) -> Note:
    return Note(f"Unfinished: {what}", "unfinished")  # the page puts this code above the answer


def cautions(name: str, found: Result | Credit) -> Iterator[str]:
    """Why the figures of a run or a search, called `name`, are less sure than they look."""
    main = found.lole_h if isinstance(found, Result) else found
    years = counted(found.years, found.per if isinstance(found, Result) else "year")
    if not found.finished:
        yield _unfinished(f"{name} was interrupted after {years}. These are its figures so far.")
    elif not found.converged and main.upper_bound is None:
        figures: dict[str, Estimate] = {"the answer": main}
        if isinstance(found, Result):
            figures = {"LOLE": main, "EENS": found.eens_mwh}
        errors = [
            f"{rounded(100 * each.stderr / abs(each.value), 2)}% of {figure}"
            for figure, each in figures.items()
            if each.value and math.isfinite(each.stderr)
        ]
        reached = f"a standard error of {joined(errors)}" if errors else "its error unknown"
        yield f"Not converged: {name} ended after {years}, with {reached}."


def record_caution(name: str, estimate: Estimate) -> Iterator[str]:
    if estimate.record_stderr:
        yield (
            f"The load, or wind that is replayed, covers few years. That adds an error of ±\u00a0"
            f"{rounded(estimate.record_stderr, 2)}\u00a0{estimate.unit} to {name}, which is not in "
            "the other ± here, and which a longer run does not lessen."
        )


def sweep_cautions(table: SweepTable) -> Iterator[str]:
    if not table.finished:
        yield _unfinished("the sweep was interrupted. Only its finished points are here.")
    unanswered = table.frame[table.figures[0]].isna()
    of_all = f"of the sweep's {counted(len(table.frame), 'point')}"
    if unanswered.any():
        yield f"No answer: {unanswered.sum():,} {of_all}. The notes say why."
    if table.record_errors(table.figures[0]) is not None:
        yield (
            "The load, or wind that is replayed, covers few years. The error from that is in "
            "columns of its own, and not in the other ± or the plots."
        )
    if rough := (~table.converged & ~unanswered).sum():
        yield f"Not converged: {rough:,} {of_all} had too few years for the error asked for."
