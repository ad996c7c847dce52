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
_WAITING, _NONE = "…", "–"


def layout(systems: Systems) -> Tag:
    model_hint = (
        f"The chains are fitted to {explore.RECORD_YEARS} years drawn from the ARMA model. "
        "A table of states forgets the order of the hours."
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
    columns = {"Base case": _Column(case.base()), "This case": (own := _Column(case))}
    if form.get("pinned"):
        try:
            columns["Pinned"] = _Column(Case.of(systems, widgets.form_values(form["pinned"])))
        except InputError as error:
            job.complain({"explore": f"The pinned case is left out. {error}"})

    def fill(which: list[_Column], **parts: bool) -> None:
        for column in which:
            column.fill(**parts)
        job.show("indices", _indices(columns))

    job.say("Working. The first time on a machine, this takes up to a minute.")
    everyone = list(columns.values())
    fill(everyone[:2], is_first=True)
    job.say("Working.")
    fill(everyone, is_first=True, with_credit=True)
    if own.case.is_simulated:
        job.say("This is a first estimate. Simulating more years.")
        fill(everyone)
    for name, draw in _PLOTS.items():
        job.say("Drawing the plots.")
        job.show(name, widgets.figure(draw(case)))
    if any(column.case.is_simulated for column in everyone):
        job.say("The ELCC is a first estimate. Simulating more years.")
        fill(everyone, with_credit=True)


class _Column:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.result: Result | None = None
        self.credit: Credit | str | None = None if case.added else ""
        self.is_first = {"result": False, "credit": False}

    def fill(self, *, is_first: bool = False, with_credit: bool = False) -> None:
        is_first &= self.case.is_simulated
        self.result, self.is_first["result"] = explore.result(self.case, is_first), is_first
        if with_credit and self.case.added:
            self.credit, self.is_first["credit"] = explore.credit(self.case, is_first), is_first

    def index(self, name: str) -> Any:
        if self.result is None:
            return _WAITING
        found = self.result._estimates().get(name)
        return _NONE if found is None else _figure(found, self.is_first["result"])

    def elcc(self) -> Any:
        if not isinstance(self.credit, Credit):
            return _WAITING if self.credit is None else _NONE
        share = tags.small(f"{self.credit.share:.0%} of the capacity")
        return [*_figure(self.credit, self.is_first["credit"]), share]

    def notes(self) -> list[str]:
        assert self.result is not None
        why_none = [self.credit] if isinstance(self.credit, str) and self.credit else []
        return [*self.result.notes, *self.result._unavailable().values(), *why_none]


def _figure(estimate: Any, is_first: bool) -> list[Any]:
    text = tags.span(with_errors(estimate).replace("± ", "±\u00a0"), class_="value")
    return [text, tags.small("first estimate") if is_first else None]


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
    cases = [
        tags.li(tags.b(f"{name}: "), f"{each.case.in_words()}.") for name, each in columns.items()
    ]
    return tags.div(
        tags.div(
            tags.table(tags.thead(head), tags.tbody(*rows), class_="indices"), class_="scrolls"
        ),
        tags.ul(*cases, tags.li(f"{capitalised(how)}."), class_="cases"),
        widgets.notes(own.notes()),
    )
