"""What was read from a planner's files, what they leave open, and a list's reading to confirm."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from wind_adequacy.core.errors import InputError, counted, listing
from wind_adequacy.core.forecast import PEAK
from wind_adequacy.core.names import name_key
from wind_adequacy.core.notes import collected_notes
from wind_adequacy.io.systems.tables.table import Table as ListTable
from wind_adequacy.net.schema import KINDS
from wind_adequacy.options import Options
from wind_adequacy.plot import inputs
from wind_adequacy.report.figures import picture
from wind_adequacy.report.parts import Table
from wind_adequacy.report.tables import as_read
from wind_adequacy.results.fleet import fleet_summary
from wind_adequacy.run import system_of
from wind_adequacy.study_file.build import Study
from wind_adequacy.system.describe import describe
from wind_adequacy.web.controls import (
    CREDIT_AREA,
    CREDITED,
    NONE,
    READING,
    ROLES,
    STANDARD,
    Control,
    Form,
    as_text,
    as_they_are,
)
from wind_adequacy.web.jobs import Job
from wind_adequacy.web.wording import Wording
from wind_adequacy.web.workspace import Workspace

_MOST_NAMES, _HEADINGS_WITHIN_ROWS = 500, 100
_MOST_FILTERED = 20  # different texts in a column by which rows can be chosen
_FAR_FORECAST = 2  # times the load's own peak, or as many times less
_ALWAYS_OFFERED = ("name", "type", "capacity_mw", "total_mw", "count", "forced_outage_rate")
_MEANINGS = {"capacity_mw": "Of each unit", "total_mw": "Of a station, which its units share"}
_KINDS = {"unit": "unit: firm, but for outages", "variable": "variable: follows a profile"}


def show_reading(space: Workspace, form: Form, job: Job) -> None:
    wording, study, notes = Wording(space), None, list[str]()
    job.show("held", "held", {role: path.name for role, path in space.files.items()})
    job.say("Reading." * space.has_system)
    try:
        with wording.in_force(), collected_notes() as notes:
            if space.has_system:
                study = space.study(space.content(form))
                _show_system(job, study, wording, notes)
    except InputError as error:
        text = wording(str(error))
        control, is_question = wording.blame(error), wording.asked(text) or "confirm it" in text
        job.errors = {"" if is_question and control.endswith("file") else control: text}
    if job.errors or study is None:
        job.show("as_read", "status", "Nothing yet." + " See above." * bool(job.errors))
        _show_choices(job, [], [])
    for key, among in wording.asked("\n".join([*job.errors.values(), *notes])).items():
        space.offered[key] = space.offered.get(key, {}) | as_they_are(among)
    job.show("doubts", "doubts", *_doubts(space, form))
    stated = vars(study).get("files") and study.files.stated if study else None
    lists = [_list_reading(table, wording) for table in stated.tables] if stated else []
    is_stated = any(key.count(".") > 1 and key.startswith("system.") for key in form)
    job.show("lists", "lists", lists, is_stated, bool(stated and stated.questions))
    beyond = space.keys.keys() - {role.path for role in ROLES.values()} - {("version",)}
    job.show("kept", "kept", listing(sorted({".".join(path[:3]) for path in beyond}), 20))


def _show_system(job: Job, study: Study, words: Wording, notes: list[str]) -> None:
    if not study.net.load["p_mw"].any():
        raise InputError("The system has no load. Give its file under “Load”.", option="load")
    system = system_of(study.net, Options.of(study.options() | {"forecast": None}))
    fleet, forecast = fleet_summary(setup := describe(system)), pd.DataFrame(study.forecast())
    tables = list(as_read(setup, fleet, most=sys.maxsize))
    if not forecast.empty:
        rows = forecast.map("{:,.10g}".format).rename({PEAK: "Peak load"}).itertuples()
        tables.insert(0, Table("", ["Forecast (MW)", *map(str, forecast)], list(rows)))
    cautions = [
        f"The forecast for {year} is {mw:,.10g} MW, and the load peaks at {system.peak_mw:,.0f} MW."
        for year, mw in forecast.T.get(PEAK, {}).items()
        if not 1 / _FAR_FORECAST < mw / system.peak_mw < _FAR_FORECAST
    ]
    names = [part.type for part in system.resources] + [part.name for part in system.components]
    _show_choices(job, list(dict.fromkeys(filter(None, names)))[:_MOST_NAMES], system.areas)
    pictures = [picture("The load: each day's highest and lowest hour.", inputs.load, system)]
    if any(map(inputs.follows_a_profile, system.units)):
        caption = "What the resources with a profile can give, as each month's mean."
        pictures.append(picture(caption, inputs.profiles, system))
    notes[:] = map(words, [*fleet.remarks, *notes, *fleet.notes, *system.notes])
    job.show("as_read", "as_read", fleet.title, cautions[:3], tables, notes, pictures)


def _show_choices(job: Job, names: list[str], areas: list[str]) -> None:
    """The controls of the questions that depend on the system."""
    hint = "In place of the system's."
    standards = [Control(f"{STANDARD}.{area}", f"Standard of {area}", hint) for area in areas]
    job.show("by_area", "each_field", standards)
    of_a_credit = [replace(CREDITED, choices=as_they_are(names))]
    of_a_credit += [replace(CREDIT_AREA, choices=as_they_are(areas))] * bool(areas)
    job.show("credited", "each_field", of_a_credit)


def _doubts(space: Workspace, form: Form) -> tuple[dict[str, list[Control]], ...]:
    """By file: the controls that a reader has asked about or that are set, and the others."""
    asked, others = dict[str, list[Control]](), dict[str, list[Control]]()
    for name, role in ROLES.items():
        if name in space.files or (name != "wind" and space.has_system):
            title = f"The {name}" if name != "system" else "The lists of units and ties"
            for each in (each for each in READING if each.key.rpartition(".")[0] == role.section):
                if offered := space.offered.get(each.key):
                    each = replace(each, choices=offered | as_they_are(form.get(each.key, ())))
                is_open = each.key in space.offered or each.key in form
                (asked if is_open else others).setdefault(title, []).append(each)
    return asked, others


class Row(NamedTuple):
    """A control that states a part of a list's reading."""

    control: Control
    proposed: list[str]
    remark: str = ""


def _list_reading(table: ListTable, wording: Wording) -> dict[str, Any]:
    cells = table.cells
    if cells is None:  # no heading is known, so offer the cells of the first full row
        rows = table.source.rows[0][:_HEADINGS_WITHIN_ROWS]
        cells = pd.DataFrame(columns=max(rows, key=lambda row: sum(map(bool, row)), default=[]))
    titles = table.titles or {name: cells.columns[at] for name, at in table.positions.items()}
    cells = cells.loc[:, ~cells.columns.duplicated()]
    headings, columns, unused = as_they_are(filter(None, cells)), list[Row](), list[Row]()
    for name in table.wanted:
        title, key = titles.get(name, ""), f"system.columns.{name}"
        choices = headings | {NONE: "None"}
        control = Control(key, name, _MEANINGS.get(name, ""), choices=choices, blank="Not found")
        # The cells under some headings say which of two columns they are, so those stay unstated.
        is_proposed = title == name or name in table.stated.proposal.get("columns", ())
        if title and not (is_proposed or table.stated.proposal == {}):
            control, title = replace(control, blank=title), ""
        examples = listing(filter(None, cells[title].unique()[:3])) if title else ""
        is_shown = titles.get(name, name) != name or name in _ALWAYS_OFFERED
        (columns if is_shown else unused).append(Row(control, [title], examples))
    is_read = table.listed_mw is not None
    return {
        "title": wording(str(table)),
        "is_guessed": any(name != title for name, title in titles.items()) or not is_read,
        "columns": columns,
        "unused": unused,
        "kinds": list(_kinds(table)) if is_read and "kind" in table.wanted else [],
        "where": list(_where(table, cells)) if is_read else [],
    }


def _kinds(table: ListTable) -> Iterator[Row]:
    choices = {kind: _KINDS.get(kind, kind.replace("_", " ")) for kind in KINDS}
    rows = table.frame[(table.serving | (table["kind"] == "skip")) & (table["type"] != "")]
    for text, own in rows.groupby("type")["kind"]:
        kinds = own.unique().tolist()
        blank = f"Row by row: {listing(kinds)}" if kinds[1:] else "Choose"
        control = Control(f"system.kinds.{text}", str(text), choices=choices, blank=blank)
        remark = f"{counted(len(own), 'row')}, {table.mw(own.index)}"
        yield Row(control, [] if kinds[1:] else kinds, remark)


def _where(table: ListTable, cells: pd.DataFrame) -> Iterator[Row]:
    assert table.listed_mw is not None
    proposal = table.stated.proposal.get("where", {})
    filters = set(map(name_key, {*table.stated.where, *proposal}))
    for title in filter(None, cells):
        by_text = table.listed_mw.groupby(cells[title]).sum()
        choices = {as_text(text): f"{as_text(text)}: {mw:,.6g} MW" for text, mw in by_text.items()}
        control = Control(f"system.where.{title}", title, choices=choices, many=True)
        if name_key(title) in filters:
            keys = [key for key in proposal if name_key(key) == name_key(title)]
            own = [each for key in keys for each in proposal[key]]
            yield Row(control, [as_text(text) for text, _ in own if text is not None])
        elif title in table.unread and 1 < len(choices) <= _MOST_FILTERED:
            yield Row(control, list(choices), "optional")
