"""The answer of each study in plain sentences, and what a reader must know before trusting it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wind_adequacy.core.errors import counted
from wind_adequacy.core.notes import NOT_EXACT, Note, code_of
from wind_adequacy.results.comparison import Comparison, holds_zero
from wind_adequacy.results.credit import KINDS, Credit
from wind_adequacy.results.estimate import Estimate, times
from wind_adequacy.results.estimate_columns import estimates_in
from wind_adequacy.results.labels import (
    capitalised,
    in_a_sentence,
    joined,
    quoted,
    rounded,
    spelt_out,
    with_errors,
)
from wind_adequacy.results.result import Result
from wind_adequacy.results.sweep_table import SweepTable
from wind_adequacy.studies.state_reduction import StateReduction

# What the page says at its top of a caution with each code. The cautions are among its notes.
_CAUTIONS = {
    "not_converged": "did not reach the precision asked for",
    NOT_EXACT: "have an error beyond their ±",
    "no_answer": "could not be found",
}
_LOAD_GROWTH = {
    "flat": "The load grows by a flat block: the same MW in every hour.",
    "scaled": "The load grows by scaling: every hour by the same factor.",
}
# The least share of the unserved energy for which the answer names a branch.
_NOTABLE_SHARE = 0.1


def _figure(estimate: Estimate) -> str:
    """A figure for a sentence: four digits if it has no standard error."""
    if estimate.stderr == 0 and not estimate.record_stderr and math.isfinite(estimate.value):
        return rounded(estimate.value, 4)
    return with_errors(estimate).replace("± ", "±\u00a0")


def _about(found: Result | Credit) -> str:
    return "about " if NOT_EXACT in map(code_of, found.notes) else ""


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
        f"supply is expected to fall short of the load for {_about(result)}{_figure(hours)} hours "
        f"a {result.per}, leaving {_about(result)}{_figure(energy)}\u00a0MWh unserved."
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
    against = f"With {added}" if added else "Against the baseline"
    sentence = f"{against}, {parts[0]}, and {parts[1]}."
    if all(run.lole_h.record_stderr for run in runs):
        sentence += " These differences hold for the recorded years, and their ± is sampling alone."
    return sentence


def of_branches(result: Result) -> list[str]:
    """Name the branch whose outages cost most, if they cause much of the unserved energy."""
    branches = result.branches
    if branches is None or "outage_eens_mwh" not in branches or branches.empty:
        return []
    worst = int(branches["outage_eens_mwh"].argmax())
    energy = estimates_in(branches, "outage_eens_mwh", result.eens_mwh.unit)[worst]
    if not energy.value > _NOTABLE_SHARE * result.eens_mwh.value:
        return []
    share = rounded(100 * energy.value / result.eens_mwh.value, 2)
    return [
        f"Outages of the branch {quoted([branches['name'].iloc[worst]])} account for "
        f"{_amount(energy)}, or {share}% of the unserved energy."
    ]


def of_credit(credit: Credit, resources: Sequence[dict[str, Any]]) -> list[str]:
    """`resources` are those of the system's description, if there is one."""
    mw, share = _about(credit) + _amount(credit), _amount(times(credit.share, 100, "%"))
    names, rating = quoted(credit.names), f"{rounded(credit.nameplate_mw, 6)}\u00a0MW"
    if is_marginal := "marginal_mw" in credit._options:
        present_mw = sum(each["mw"] for each in resources if each["name"] in credit.names)
        present = f"the {rounded(present_mw, 6)}\u00a0MW" if present_mw else "what is"
        names = f"{rating} more of {names}, on top of {present} installed"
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
    # The other kinds move the load only to reach a target.
    if credit.kind in ("elcc", "peak_load") or "target" in credit._options:
        rest = f"{rest} {_LOAD_GROWTH.get(credit._options.get('load_growth', ''), '')}".rstrip()
    if credit.stderr and holds_zero(credit):
        lead += " That is within the sampling error of zero."
    return [lead, rest]


def of_sweep(table: SweepTable) -> list[str]:
    how = []
    if farms := table.options.get("farms"):
        how.append(f"The sweep studies the resource{'s' * (len(farms) > 1)} named {quoted(farms)}.")
    if table.options.get("kind") == "elcc" and "load_growth" in table.options:
        how.append(f"For the ELCC, {in_a_sentence(_LOAD_GROWTH[table.options['load_growth']])}")
    if "peak_mw" in table.axes:
        how.append("The load is scaled to each peak, and keeps its shape.")
    return [_extremes(table), *([" ".join(how)] if how else [])]


def _extremes(table: SweepTable) -> str:
    figure = table.figures[0]
    name, estimates = f"the {in_a_sentence(table.title(figure))}", table.estimates(figure)
    values, axes = np.array([each.value for each in estimates]), table.varying() or table.axes
    texts = {in_a_sentence(table.name(axis)): table.texts(axis) for axis in axes}

    def at(row: int, ties: Sequence[int]) -> str:
        where = [" with ".join(f"{k} {cells[i]}" for k, cells in texts.items()) for i in ties]
        return f"{_amount(estimates[row])} ({'a tie of ' if len(ties) > 1 else ''}{joined(where)})"

    if np.isnan(values).all():
        return f"No point of the sweep has an answer for {name}. The notes say why."
    if all(each.upper_bound is not None for each in estimates):
        return "No point of the sweep saw a shortfall, so its figures are only upper bounds."
    least, most = int(np.nanargmin(values)), int(np.nanargmax(values))
    points = f"Over the {counted(len(values), 'point')} of the sweep, {name}"
    low, high = table.ties(figure, least), table.ties(figure, most)
    if least == most:
        everywhere = len(values) > 1 and not np.isnan(values).any()
        return f"{points} is {_amount(estimates[most]) if everywhere else at(most, high)}."
    if len(low) == len(high) == np.count_nonzero(~np.isnan(values)):
        return (
            f"{points} runs from {_amount(estimates[least])} to {_amount(estimates[most])}. That "
            "is a tie: the differences may be sampling error."
        )
    return f"{points} runs from {at(least, low)} to {at(most, high)}."


def of_states(states: StateReduction) -> list[str]:
    index, allowed = in_a_sentence(spelt_out(states.metric)), states._allowed
    wind = quoted(states._options.get("farms", [])) or "the wind"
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
    return Note(f"Unfinished: {what}", "unfinished")


def warning(notes: Sequence[str]) -> str:
    """One sentence for all the cautions among the notes, or nothing."""
    found = [what for code, what in _CAUTIONS.items() if code in map(code_of, notes)]
    return f"Some figures {', and some '.join(found)}." if found else ""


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
        yield Note(f"Not converged: {name} ended after {years}, with {reached}.", "not_converged")


def sweep_cautions(table: SweepTable) -> Iterator[str]:
    if not table.finished:
        yield _unfinished("the sweep was interrupted. Only its finished points are here.")
    unanswered = table.frame[table.figures[0]].isna()
    of_all = f"of the sweep's {counted(len(table.frame), 'point')}"
    if unanswered.any():
        yield Note(f"No answer: {unanswered.sum():,} {of_all}.", "no_answer")
    if rough := (~table.converged & ~unanswered).sum():
        text = f"Not converged: {rough:,} {of_all} had too few years for the error asked for."
        yield Note(text, "not_converged")
