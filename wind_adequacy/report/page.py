"""One HTML page that holds a study's answer, its plots, and how to repeat it."""

from __future__ import annotations

import importlib.resources
import re
from collections.abc import Collection
from typing import Any

import jinja2
import pandas as pd

import wind_adequacy as wa
from wind_adequacy.core.errors import InputError, check_type, one_of
from wind_adequacy.core.files import PathLike, same_file, write_whole
from wind_adequacy.core.notes import LEFT_OUT, code_of
from wind_adequacy.net.schema import check_net
from wind_adequacy.report import annex, answer, figures, provenance
from wind_adequacy.report.parts import LONG_WORD, Page, Section, longest_word
from wind_adequacy.results.fleet import fleet_summary
from wind_adequacy.results.labels import in_a_sentence, printable


def write_page(path: PathLike, page: Page, inputs: Any, questions: Collection[Any]) -> None:
    """Each of the declared `questions` that has an answer adds its part to the page."""
    _check(page, {key: kind for each in questions for key, kind in each.answers.items()})
    paths = provenance.input_paths(inputs)
    if any(same_file(path, each) for each in paths):
        raise InputError(f"Cannot write {path}: it is one of the inputs. Choose another file.")
    files, leading = provenance.input_files(paths), 0
    page.setup = page.setup or getattr(page.found.get("result"), "_setup", None)
    for question in (each for each in questions if page.found.keys() & each.answers):
        question.report(page)
        leading = len(page.sections) if question.is_planning else leading
    setup, net = provenance.setup_of(page), page.net
    what_was_read = _add_system(page, setup, leading + 1) if setup else ""
    text = _render(
        provenance.folder_pattern(paths),
        page=page,
        what_was_read=what_was_read,
        annex=list(annex.tables(page.listed or setup, net, page.planned)),
        title=page.title or (net is not None and net.get("name")) or "Adequacy study",
        files=files,
        warning=answer.warning(page.notes),
        models=[] if net is None else provenance.wind_models(net),
        options=provenance.options(page.options),
        assumptions=provenance.assumptions(filter(None, page.options.values()), setup),
        versions=provenance.versions(setup.get("version")),
    )
    write_whole(path, text)


def _check(page: Page, kinds: dict[str, tuple[str, str]]) -> None:
    for name, value in page.found.items():
        kind, source = kinds[one_of("keyword", name, kinds)]
        check_type(name, value, getattr(pd if kind == "DataFrame" else wa, kind), source)
    if page.net is not None:
        check_net(page.net)
    if not page.found:
        raise InputError(
            "There is nothing to report. Give result=, credit=, outlook= or another study."
        )


def _add_system(page: Page, setup: dict[str, Any], place: int) -> str:
    """Add what was read, and return it in a sentence. Rows left out move here from the notes."""
    fleet = fleet_summary(setup)
    noted = [note for note in page.notes if code_of(note) == LEFT_OUT]
    left_out = list(dict.fromkeys([*noted, *fleet.notes]))
    page.notes = [note for note in page.notes if note not in left_out]
    before = (f" for {year}" if (year := setup.get("study_year")) else "") + page.before
    found = [*provenance.system(setup, fleet)]
    page.sections.insert(place, Section(f"The system as read{before}", found, left_out=left_out))
    more = " Some rows were left out, and are named below." if left_out else ""
    return f"As read{before}: {in_a_sentence(fleet.title)}.{more}"


def _render(folders: re.Pattern[str], **content: Any) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if hasattr(value, "__html__") else _shown(value, folders),
    )
    environment.tests["unfinished"] = lambda note: code_of(note) == "unfinished"
    environment.tests["long"] = lambda text: longest_word(text) > LONG_WORD
    source = importlib.resources.files(__package__).joinpath("page.html.jinja").read_text("utf-8")
    return environment.from_string(source).render(content)


def _shown(value: Any, folders: re.Pattern[str]) -> str:
    return value if isinstance(value, figures.DataUrl) else folders.sub("", printable(value))
