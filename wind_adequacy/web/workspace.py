"""One browser's uploaded files, and the study file that they make together with its form."""

from __future__ import annotations

import functools
import io
import os
import re
import shutil
import tempfile
import zipfile
import zoneinfo
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from wind_adequacy.core.errors import InputError, one_of
from wind_adequacy.core.forecast import as_forecast
from wind_adequacy.options import CREDIT_KINDS, CreditSpec, Options, StandardSpec
from wind_adequacy.results.labels import printable
from wind_adequacy.study_file.build import Study
from wind_adequacy.study_file.parse import checked
from wind_adequacy.study_file.schema import FORMAT_VERSION, StudyFile
from wind_adequacy.web.widgets import as_number

_LONGEST_NAME = 80


class Role(NamedTuple):
    label: str
    hint: str
    key: str  # in the study file


ROLES = {
    "system": Role(
        "Workbook or system",
        "The filled workbook, a list of units, or a PRAS, MATPOWER or pandapower file.",
        "system.file",
    ),
    "load": Role("Load", "Hourly MW, with a column for each area.", "load.file"),
    "profiles": Role(
        "Profiles", "Hourly availability of wind, solar and the like.", "system.profiles"
    ),
    "ties": Role("Ties", "The limits between areas.", "system.ties"),
    "outages": Role("Outage data", "If the list of units has none.", "system.outages"),
}
QUESTIONS = {"outlook": "Outlook", "credit": "Capacity credit", "accredit": "Accreditation"}
NUMBERS = (
    "run.reserve_mw",
    "run.load_uncertainty",
    "run.rel_error",
    "run.study_year",
    "load.peak_mw",
    "outlook.target",
    "credit.target",
    "accredit.target",
    "accredit.year",
)
CHOICES = {
    "run.network": Options.rules()["network"].choices,
    "outlook.metric": StandardSpec.rules()["metric"].choices,
    "accredit.metric": StandardSpec.rules()["metric"].choices,
    "credit.metric": CreditSpec.rules()["metric"].choices,
    "credit.kind": CREDIT_KINDS,
}


@dataclass(frozen=True)
class Doubt:
    """What a file leaves open. Only these answers are taken, so none can name a path."""

    question: str
    answers: dict[str, Any]  # by their words
    role: str = ""  # of the file that it is about


def _as_they_are(*values: Any) -> dict[str, Any]:
    return {str(value): value for value in values}


@functools.cache
def _doubts() -> dict[str, Doubt]:
    zones = sorted(zone for zone in zoneinfo.available_timezones() if "/" in zone)
    offsets = [f"UTC{hours:+}" for hours in range(-12, 15) if hours]
    encodings = (
        "utf-8",
        "cp1252",
        "cp1250",
        "cp1251",
        "cp1253",
        "cp1254",
        "gbk",
        "shift_jis",
        "cp949",
    )
    return {
        "dayfirst": Doubt("Which date is 02/03?", {"2 March": True, "February 3": False}),
        "decimal": Doubt("Which mark starts the decimals?", {"A point": ".", "A comma": ","}),
        "stamp": Doubt("Does a time start its interval or end it?", _as_they_are("start", "end")),
        "keep": Doubt(
            "Of rows for the same time, which counts?", _as_they_are("first", "last", "mean")
        ),
        "unit": Doubt(
            "In which unit are the values?", _as_they_are("MW", "kW", "GW", "MWh", "kWh", "pu", "%")
        ),
        "tz": Doubt("On which clock are the times?", _as_they_are("UTC", *offsets, *zones)),
        "encoding": Doubt("In which encoding is the text?", _as_they_are(*encodings)),
        "fill_gaps": Doubt("Should the gaps be filled?", {"Fill them": True}),
        "outages": Doubt(
            "What should units without outage data get?", {"Their class's average": "typical"}
        ),
        "column": Doubt("Which column has the values?", {}),
        "time_column": Doubt("Which column has the time?", {}),
        "site_column": Doubt("Which column names the sites?", {}),
        "site": Doubt("Which rows are meant?", {}),
        "sheet": Doubt("Which sheet is meant?", {}),
        "outages_sheet": Doubt("Which sheet has the outage data?", {}),
        "missing": Doubt("Which mark stands for a missing value?", {}),
    }


class Workspace:
    """The browser says only which role a file has. Every path is made here."""

    def __init__(self, parent: Path) -> None:
        self.folder = Path(tempfile.mkdtemp(dir=parent))
        self.files: dict[str, Path] = {}
        self.doubts: dict[str, Doubt] = {}  # by "section.key"
        self.downloads: dict[str, bytes] = {}
        self.is_in_use = False  # by a run, whose report names the files' hashes

    def close(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def put(self, role: str, name: str, arrived: Path) -> None:
        stem, suffix = os.path.splitext(re.split(r"[/\\]", printable(name))[-1])
        parts = [re.sub(r'[<>:"|?*]', "_", part).strip() for part in (stem, suffix[:10])]
        stem = parts[0].lstrip(".~").encode()[:_LONGEST_NAME].decode(errors="ignore") or role
        stem = re.sub(
            r"(?i)^(?=(?:con|prn|aux|nul|com\d|lpt\d) *(?:\.|$))", "_", stem
        )  # Windows' devices
        self.remove(role)
        (self.folder / role).mkdir()
        self.files[role] = arrived.rename(self.folder / role / (stem + parts[1]))

    def remove(self, role: str) -> None:
        """What was answered about a file goes with it."""
        self.files.pop(role, None)
        shutil.rmtree(self.folder / role, ignore_errors=True)
        self.doubts = {
            key: each
            for key, each in self.doubts.items()
            if role not in (each.role, key.partition(".")[0])
        }

    def note_doubts(self, error: InputError) -> None:
        for key, offered in error._choices.items():
            section, _, name = key.partition(".")
            if (known := _doubts().get(name)) is None or not _has_key(section, name):
                continue
            earlier = self.doubts.get(key, known).answers
            if answers := known.answers or earlier | _as_they_are(*offered):
                self.doubts[key] = Doubt(
                    known.question, answers, section if section in self.files else "system"
                )

    def content(self, form: Mapping[str, str], question: str | None = None) -> dict[str, Any]:
        """The study file. Without a question it has only what bears on reading the files."""
        values: dict[str, Any] = {
            ROLES[role].key: path.relative_to(self.folder).as_posix()
            for role, path in self.files.items()
        }
        sections = (*ROLES, *([] if question is None else ["run", question]))
        for key, text in form.items():
            is_asked = text.strip() and key.partition(".")[0] in sections
            if is_asked and (value := self._value(key, text.strip())) is not None:
                values.setdefault(key, value)
        if question != "credit":
            values.pop("run.study_year", None)
        content: dict[str, Any] = {"version": FORMAT_VERSION}
        if question is not None:
            content |= {"title": form.get("title", "").strip() or "Adequacy study", question: {}}
        for key, value in values.items():
            section, _, name = key.partition(".")
            content.setdefault(section, {})[name] = value
        return content

    def _value(self, key: str, text: str) -> Any:
        if key in self.doubts:
            return self.doubts[key].answers.get(text)
        if key in NUMBERS:
            value = as_number(text, "This", key)
            return int(value) if value.is_integer() and abs(value) < 1e15 else value
        if key in CHOICES:
            return one_of(key, text, CHOICES[key])
        if key == "outlook.peak_mw":
            return _forecast(text, key)
        return [text] if key == "credit.names" else None

    def study(self, content: dict[str, Any]) -> Study:
        return Study(checked(StudyFile, content, "The study", self.folder))

    def zipped(self, content: dict[str, Any], command: str) -> bytes:
        """The study file with its data."""
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            heading = f"# In this folder, run: {command}\n"
            archive.writestr("study.toml", heading + tomli_w.dumps(content))
            for path in self.files.values():
                archive.write(path, path.relative_to(self.folder))
        return packed.getvalue()

    def without_folders(self, text: str) -> str:
        for role in ROLES:
            text = text.replace(f"{self.folder / role}{os.sep}", "")
        return text


def _forecast(text: str, control: str) -> dict[str, float]:
    found: dict[str, float] = {}
    for line in filter(None, map(str.strip, text.splitlines())):
        year, *mw = re.split(r"\s*[=:\s]\s*", line, maxsplit=1)
        if year in found:
            raise InputError(f"The forecast has {year} twice. Keep one line.", option=control)
        found[year] = as_number("".join(mw), f"The peak of {year}", control)
    try:
        as_forecast(found)
    except InputError as error:
        raise InputError(error, option=control) from error
    return found


def _has_key(section: str, name: str) -> bool:
    field = StudyFile.model_fields.get(section)
    return field is not None and name in getattr(field.annotation, "model_fields", ())
