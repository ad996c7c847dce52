"""The controls of a planner's own study. Each is named for its key in the study file."""

from __future__ import annotations

from collections.abc import Mapping

from shiny.ui import Tag, output_ui, tags

from wind_adequacy.options import Options
from wind_adequacy.results.credit import KINDS
from wind_adequacy.results.labels import index_label
from wind_adequacy.web import widgets
from wind_adequacy.web.transfers import MAX_UPLOAD_MB, TOO_LARGE
from wind_adequacy.web.workspace import CHOICES, QUESTIONS, ROLES, Workspace

_PURPOSES = {
    "outlook": "Is the standard met in each year, and by how many MW?",
    "credit": "How much firm capacity is one resource or type worth?",
    "accredit": "What is every type of resource worth?",
}
_NETWORKS = {"": "As the files have it", "copper_plate": "No limits", "areas": "Ties between areas"}
_NETWORKS |= {"dc": "DC power flow"}


def files_form() -> Tag:
    first, *others = (_file_field(role) for role in ROLES)
    return tags.form(
        tags.p(
            "Fill in ",
            tags.a("the empty workbook", href="workbook/empty.xlsx"),
            ", or try ",
            tags.a("one with a made-up system", href="workbook/example.xlsx"),
            f". A file can have up to {MAX_UPLOAD_MB} MB. It stays on this machine, and is deleted "
            "when you close the page.",
        ),
        first,
        tags.details(tags.summary("Separate files"), tags.div(*others, class_="fields")),
        output_ui("doubts"),
        tags.div(
            widgets.text_box(
                "load.peak_mw", "Peak load (MW)", "Scales the load, unless a forecast does."
            ),
            class_="fields",
        ),
        tags.input(type="hidden", name="changes", value="0"),
        id="files_form",
        autocomplete="off",
        data_most_bytes=MAX_UPLOAD_MB * 1_000_000,
        data_too_large=TOO_LARGE,
    )


def _file_field(role: str) -> Tag:
    label, hint, _ = ROLES[role]
    box = widgets.field(
        f"{role}-file",
        label,
        f"{hint} Choose it, or drop it here.",
        tags.input(type="file"),
        data_role=role,
    )
    remove = tags.button("Remove", type="button", aria_label=f"Remove the file under {label}")
    box.insert(2, tags.p(tags.b(), remove, class_="held", hidden=""))
    return box.add_class("drop")


def doubts(space: Workspace, form: Mapping[str, str]) -> Tag | None:
    if not space.doubts:
        return None
    controls = [
        widgets.choice(
            key,
            doubt.question,
            f"About the {key.partition('.')[0]} in {space.files[doubt.role].name}.",
            {"": "Not answered", **{words: words for words in doubt.answers}},
            form.get(key, ""),
            data_about=f"{doubt.role} {key.partition('.')[0]}",
        )
        for key, doubt in space.doubts.items()
    ]
    return tags.fieldset(
        tags.legend("The files leave this open"), tags.div(*controls, class_="fields")
    )


def question_form() -> Tag:
    questions = [
        tags.label(
            tags.input(type="radio", name="question", value=key, checked=key == "outlook"),
            tags.b(label),
            tags.small(_PURPOSES[key]),
        )
        for key, label in QUESTIONS.items()
    ]
    rules = Options.rules()
    forecast = tags.textarea(name="outlook.peak_mw", rows=3, placeholder="2027 7000\n2028 7150")
    own_risk = "Blank: the system's own."
    own = {
        "outlook": [
            _metric("outlook", "The standard's index"),
            widgets.text_box(
                "outlook.target", "The most that it may be", "In that index's unit. Blank: 3.", "3"
            ),
            widgets.field(
                "outlook.peak_mw",
                "Peak forecast",
                "A year and its MW on each line. Blank: the workbook's.",
                forecast,
            ),
        ],
        "credit": [
            widgets.choice("credit.names", "Resource or type", "", {}),
            widgets.choice(
                "credit.kind", "Kind of credit", "", {k: KINDS[k] for k in CHOICES["credit.kind"]}
            ),
            _metric("credit", "The index of risk"),
            widgets.text_box("credit.target", "The risk to hold", own_risk),
            widgets.text_box("run.study_year", "Year", "Blank: the forecast's first."),
        ],
        "accredit": [
            _metric("accredit", "The index of risk"),
            widgets.text_box("accredit.target", "The risk to hold", own_risk, "3"),
            widgets.text_box("accredit.year", "Year", "Blank: the forecast's first."),
        ],
    }
    common = tags.div(
        widgets.field("title", "Title of the report", "", tags.input(type="text", name="title")),
        widgets.choice("run.network", "Network", "", _NETWORKS),
        widgets.text_box("run.reserve_mw", "Reserve (MW)", rules["reserve_mw"].help),
        widgets.text_box(
            "run.load_uncertainty", "Load uncertainty", rules["load_uncertainty"].help
        ),
        widgets.text_box(
            "run.rel_error", "Sampling error (rel_error)", rules["rel_error"].help, "0.02"
        ),
        class_="fields",
    )
    return tags.form(
        tags.fieldset(tags.legend("Question"), tags.div(*questions, class_="questions")),
        *(tags.div(*fields, class_="fields", data_question=key) for key, fields in own.items()),
        tags.details(tags.summary("More options"), common),
        tags.div(
            tags.button("Run", id="run", type="submit", class_="main"),
            tags.button("Stop", id="stop", type="button", disabled=""),
            widgets.status("answering"),
            class_="actions",
        ),
        widgets.error_place("answering"),
        id="question_form",
        autocomplete="off",
    )


def _metric(section: str, label: str) -> Tag:
    options = {name: index_label(name) for name in CHOICES[f"{section}.metric"]}
    return widgets.choice(f"{section}.metric", label, "", options)
