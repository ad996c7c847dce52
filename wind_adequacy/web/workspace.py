"""One browser tab's uploaded files, and the study file that they make together with its form."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wind_adequacy.results.labels import printable
from wind_adequacy.study_file.build import Study
from wind_adequacy.study_file.bundle import unpacked
from wind_adequacy.study_file.parse import checked, parse_toml
from wind_adequacy.study_file.schema import FORMAT_VERSION, StudyFile
from wind_adequacy.web.controls import QUESTIONS, ROLES, STANDARD, WIND, Form, as_text, control_of
from wind_adequacy.web.jobs import Job

Keys = dict[tuple[str, ...], Any]  # a study file's values, by their paths
_LONGEST_NAME = 80
_OF_THE_SYSTEM = ["credit.names", "credit.area", f"{STANDARD}."]
_FARM = {"name": "New wind farm", "wind": "record"}


class Workspace:
    """The browser says only which role a file has. Every path lies in this folder."""

    def __init__(self, parent: Path) -> None:
        self.folder, self.seen_s = Path(tempfile.mkdtemp(dir=parent)), time.monotonic()
        self.keys: Keys = {}  # the files, and what an opened study has beyond the form
        self.offered: dict[str, dict[str, str]] = {}  # by control: the choices that its file gives
        self.run: Job | None = None
        self.downloads: dict[str, bytes] = {}

    @property
    def files(self) -> dict[str, Path]:
        named = {name: self.keys.get(role.path) for name, role in ROLES.items()}
        return {role: self.folder / path for role, path in named.items() if isinstance(path, str)}

    @property
    def has_system(self) -> bool:
        return bool({("system", "file"), ("system", "name")} & self.keys.keys())

    def close(self) -> None:
        if self.run is not None:
            self.run.is_cancelled = True
        shutil.rmtree(self.folder, ignore_errors=True)

    def put(self, role: str, name: str, arrived: Path) -> list[str]:
        """Return how the keys of the form that no longer hold begin. A corrected file keeps all."""
        stem, suffix = os.path.splitext(re.split(r"[/\\]", printable(name))[-1])
        parts = [re.sub(r'[<>:"|?*]', "_", part).strip() for part in (stem, suffix[:10])]
        stem = parts[0].lstrip(".~").encode()[:_LONGEST_NAME].decode(errors="ignore") or role
        # Windows keeps these names for its devices.
        name = re.sub(r"(?i)^(?=(?:con|prn|aux|nul|com\d|lpt\d) *(?:\.|$))", "_", stem) + parts[1]
        old = self.files.get(role)
        outdated = self.remove(role) if old and old.name != name else []
        if role not in self.files:
            (self.folder / role).mkdir(exist_ok=True)
            path = ROLES[role].path  # under which an opened study may have values by name
            self.keys = {key: value for key, value in self.keys.items() if key[: len(path)] != path}
            self.keys[path] = f"{role}/{name}"
        if role == "system":
            self.keys.pop(("system", "name"), None)
        arrived.replace(self.files[role])
        return outdated

    def remove(self, role: str) -> list[str]:
        """What was answered about a file goes with it."""
        old, sections = self.files.get(role), [ROLES[role].section, *["farm"] * (role == "wind")]
        self.keys.pop(ROLES[role].path, None)
        if old is not None and old not in self.files.values():
            old.unlink(missing_ok=True)
        if role == "system":  # whose workbook may have held these too
            sections += [each for each in ("load", "profiles") if each not in self.files]
        outdated = [f"{each}." for each in sections] + _OF_THE_SYSTEM * (role == "system")
        self.offered = {k: v for k, v in self.offered.items() if not k.startswith((*outdated,))}
        return outdated

    def open(self, arrived: Path) -> Form | None:
        """Put a zipped study in place of everything. Return its form, or None if it is no study."""
        if not zipfile.is_zipfile(arrived):
            return None
        with tempfile.TemporaryDirectory(dir=self.folder.parent) as scratch:
            if (file := unpacked(arrived, Path(scratch) / "study")) is None:
                return None
            content, form = parse_toml(file), dict[str, list[str]]()
            if (farms := content.get("farm")) and _FARM.items() <= farms[-1].items():
                own = {k: v for k, v in farms.pop().items() if k not in _FARM}
                form |= {f"farm.{key}": [as_text(value)] for key, value in own.items()}
            command = re.search(r"wind-adequacy (\w+)", file.read_text("utf-8", "replace"))
            form["question"] = [command[1] if command and command[1] in QUESTIONS else "outlook"]
            self.keys, self.offered = dict(_beyond_the_form(content, (), form)), {}
            self.close()
            file.parent.rename(self.folder)
        return form

    def content(self, form: Form) -> dict[str, Any]:
        """The study file."""
        keys: Keys = {("version",): FORMAT_VERSION, **self.keys}
        if "wind" in self.files:
            form = {f"{WIND}.kind": ["arma"], **form}
        else:
            form = {key: form[key] for key in form if not key.startswith((WIND, "farm."))}
        own = {}
        for key, texts in form.items():
            if (control := control_of(key)) and key.startswith("farm."):
                own[control.path[1]] = control.value(texts)
            elif control and key != "fit.others":
                keys[control.path] = control.value(texts)
        keys |= {role.path: self.keys[role.path] for role in map(ROLES.__getitem__, self.files)}
        if own:
            keys["farm",] = [*keys.get(("farm",), ()), _FARM | own]
        sections = {path[:-1] for path in keys}  # standards by area go before the system's
        content: dict[str, Any] = {}
        for path in (path for path in keys if path not in sections):
            table = content
            for section in path[:-1]:
                table = table.setdefault(section, {})
            table[path[-1]] = keys[path]
        return content

    def study(self, content: dict[str, Any]) -> Study:
        return Study(checked(StudyFile, content, "The study", self.folder))


def _beyond_the_form(
    table: dict[str, Any], path: tuple[str, ...], form: dict[str, list[str]]
) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Put each value in `form` if a control can hold it, and yield the others."""
    for name, value in table.items():
        control = control_of(key := ".".join((*path, name)))
        if control and (texts := control.texts(value)):
            form[key] = texts
        elif isinstance(value, dict):
            yield from _beyond_the_form(value, (*path, name), form)
        elif value != []:
            yield (*path, name), value
