"""The part of the page for a classroom: sliders in, indices and plots out."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from shiny import Session, reactive
from shiny.ui import Tag, output_ui, tags

from wind_adequacy.core.errors import InputError
from wind_adequacy.report.figures import Picture
from wind_adequacy.results.credit import Credit
from wind_adequacy.results.indices import INDICES, unit_of
from wind_adequacy.results.labels import capitalised, with_errors
from wind_adequacy.results.result import Result
from wind_adequacy.results.summary import basis
from wind_adequacy.web import explore, widgets
from wind_adequacy.web.explore import MODELS, SLIDERS, Case, Systems
from wind_adequacy.web.jobs import Job, Panel

_MEANINGS = {
    "lole_h": "Loss of load expectation: the mean time in which supply falls short of the load.",
    "eens_mwh": "Expected energy not served: the mean energy that those shortfalls add up to.",
    "lolf": "Loss of load frequency: how often a shortfall begins.",
    "lold_h": "Loss of load duration: how long a shortfall lasts, on average.",
}
_ELCC = (
    "Effective load carrying capability: how much more load the added wind and battery let the "
    "system carry, at the base case's LOLE."
)
_PLOTS: dict[str, Callable[[Case], Picture]] = {
    "calendar": explore.calendar,
    "outage_table": explore.outage_table,
    "week": explore.week,
    "penetration": explore.penetration,
}
_ERRORS = "The true value is within two standard errors (s.e.) 19 times in 20."
_WEIGHTED = "Weighted years are drawn to have a shortfall, and count by how likely they are."
_RECORD = "The record's error is that of fitting a model to few years."
_WAITING, _NONE = "…", "–"


def layout(systems: Systems) -> Tag:
    model_hint = (
        f"The chains are fitted to {explore.RECORD_YEARS} years of ARMA wind. "
        "A table forgets the order of the hours."
    )
    sliders = [widgets.slider(name, each.label, each.hint) for name, each in SLIDERS.items()]
    form = tags.form(
        widgets.choice("system", "System", "", systems.labels),
        *sliders[:4],
        widgets.choice("model", "Wind model", model_hint, MODELS),
        *sliders[4:],
        tags.input(type="hidden", name="pinned"),
        widgets.error_place("explore"),
        tags.p(id="ignored", class_="error", role="alert"),
        id="explore_form",
        class_="controls",
        aria_label="Settings",
        autocomplete="off",
        data_ranges=json.dumps({name: systems.ranges(name) for name in systems.labels}),
    )
    actions = tags.div(
        tags.button("Pin this case", id="pin", type="button"),
        tags.button("Unpin", id="unpin", type="button"),
        tags.button("Copy the link", id="copy", type="button"),
        widgets.status("explore"),
        class_="actions",
    )
    plots = tags.div(*map(output_ui, _PLOTS), class_="plots")
    answers = tags.div(actions, output_ui("indices"), plots, data_answers="explore_form")
    return tags.section(form, answers, data_part="explore", class_="beside", aria_label="Explore")


def connect(session: Session, systems: Systems) -> None:
    panel = Panel(session, "explore", ["indices", *_PLOTS])

    @reactive.effect
    def _() -> None:
        key = str(session.input.explore_form())
        panel.start(key, lambda job: _answer(job, systems, widgets.form_values(key)), _blame)


def _blame(error: InputError) -> tuple[str, str]:
    return error.option if error.option in (*SLIDERS, "system", "model") else "explore", str(error)


def _answer(job: Job, systems: Systems, form: dict[str, str]) -> None:
    """The quickest answers come first, and rough ones before those that take long."""
    case = Case.of(systems, form)
    columns = {"Base case": _Column(case.base()), "This case": _Column(case)}
    if form.get("pinned"):
        try:
            columns["Pinned"] = _Column(Case.of(systems, widgets.form_values(form["pinned"])))
        except InputError as error:
            job.complain({"explore": f"The pinned case is left out. {error}"})

    def fill(*, is_first: bool = False, with_credit: bool = False) -> None:
        for column in columns.values():
            column.fill(is_first and not column.is_quick, with_credit)
        job.show("indices", _indices(columns))

    def draw(*names: str) -> None:
        for name in names:
            job.show(name, widgets.figure(_PLOTS[name](case)))

    job.say("Working. The first time on a machine, this takes up to a minute.")
    fill(is_first=True)
    job.say("Working.")
    fill(is_first=True, with_credit=True)
    job.say("This is a first estimate. Drawing more years.")
    for column in columns.values():
        column.has_frequency = True
    if any(column.case.is_simulated for column in columns.values()):
        fill(is_first=True)
        draw("outage_table", "week")
        fill()
        draw("calendar", "penetration")
        fill(with_credit=True)
    else:
        fill(with_credit=True)
        job.say("Drawing the plots.")
        draw(*_PLOTS)


class _Column:
    def __init__(self, case: Case) -> None:
        self.case, self.is_quick = case, not (case.added or case.is_simulated)
        self.result: Result | None = None
        self.credit: Credit | str | None = None if case.added else ""
        self.is_first = {"result": False, "credit": False}
        # The analytic method takes longer for these than for all the rest.
        self.has_frequency = case.is_simulated

    def fill(self, is_first: bool, with_credit: bool) -> None:
        self.result, self.is_first["result"] = explore.result(self.case, is_first), is_first
        if with_credit and self.case.added:
            self.credit, self.is_first["credit"] = explore.credit(self.case, is_first), is_first

    def index(self, name: str) -> Any:
        if name in ("lolf", "lold_h") and not self.has_frequency:
            return _WAITING
        found = getattr(self.result, name, None)
        return _NONE if found is None else _figure(found, self.is_first["result"])

    def elcc(self) -> Any:
        if not isinstance(self.credit, Credit):
            return _WAITING if self.credit is None else _NONE
        share = tags.small(f"{self.credit.share:.0%} of capacity")
        return [_figure(self.credit, self.is_first["credit"]), share]

    def notes(self) -> list[str]:
        assert self.result is not None
        why_none = [self.credit] if isinstance(self.credit, str) and self.credit else []
        no_lolf = [
            f"There is no LOLF or LOLD: {why}" for why in self.result._unavailable().values()
        ]
        return [*self.result.notes, *no_lolf, *why_none]


def _figure(estimate: Any, is_first: bool) -> Tag:
    """The errors get a line of their own, so that the table keeps still as the figures change."""
    value, sign, errors = with_errors(estimate).partition(" ± ")
    below = f"{sign}{errors}".replace("± ", "±\u00a0") + ", so far" * (is_first and bool(sign))
    return tags.div(value, tags.small(below or "\u00a0"), class_="value")


def _indices(columns: dict[str, _Column]) -> Tag:
    def row(label: str, unit: str, meaning: str, cells: list[Any]) -> Tag:
        name = tags.th(f"{label} ({unit})", tags.small(meaning), scope="row")
        return tags.tr(name, *(tags.td(cell, class_="figure") for cell in cells), data_row=label)

    own = columns["This case"]
    assert own.result is not None
    rows = [
        row(
            INDICES[name].label,
            unit_of(name, own.result.per),
            meaning,
            [column.index(name) for column in columns.values()],
        )
        for name, meaning in _MEANINGS.items()
    ]
    rows.append(row("ELCC", "MW", _ELCC, [column.elcc() for column in columns.values()]))
    head = tags.tr(tags.td(), *(tags.th(name, scope="col", class_="figure") for name in columns))
    how = f"{own.result.method} method, {basis(own.result, own.result.lole_h, own.result.per)}"
    remarks = [f"{capitalised(how).rstrip('.')}.", *[_ERRORS] * (not own.result.exact)]
    remarks += [_WEIGHTED] * (own.result.sampling == "weighted")
    remarks += [_RECORD] * bool(own.result.lole_h.record_stderr)
    cases = [
        tags.li(tags.b(f"{name}: "), f"{each.case.in_words()}.") for name, each in columns.items()
    ]
    return tags.div(
        tags.div(
            tags.table(tags.thead(head), tags.tbody(*rows), class_="indices"), class_="scrolls"
        ),
        tags.ul(*cases, tags.li(" ".join(remarks)), class_="cases"),
        widgets.notes(own.notes()),
    )
