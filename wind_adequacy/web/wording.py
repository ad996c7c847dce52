"""The library's messages in the words of the page, and the controls that they ask about."""

from __future__ import annotations

import contextlib
import functools
import os
import re
from collections.abc import Iterator, Sequence
from typing import Any

from wind_adequacy.core.errors import InputError, spelling
from wind_adequacy.study_file.parse import FORM_SPELLING
from wind_adequacy.web.controls import CONTROLS, READING, ROLES, RUN, YEAR, Control, as_text
from wind_adequacy.web.workspace import Workspace

_OF_A_RUN = "|".join(each.path[-1] for each in (*RUN, YEAR) if "_" in each.key)
# Options that a message names without `spelt`.
_NAMED = re.compile(
    rf"""(?P<name>\b\w+(?= in \[|=[\w'"])|\b(?:{_OF_A_RUN})\b|(?<=with )\w+_mw)"""
    r"""(?: in \[(?P<section>[\w.]+)\]|=['"]?(?P<value>[\w/+-]+(?:\.\d+)?)['"]?)?"""
)
_PHRASES = {
    r"^(?:The study|\[load\]|\[wind\.record\]|\[\[farm\]\] number \d+):\s*": "",
    r"\[wind\.record\.curve\] needs .*": "A power curve needs its cut-in, rated and cut-out speed.",
    r"No farm uses \[wind\.record\].*": "Nothing uses the wind record yet. Give “New farm (MW)”, "
    "or write “record” in the unit list's column wind_model.",
    r"The system has no wind farm\..*": "The system has no wind. Choose a “Resource or type”.",
    r"The first and last years of (.*?) were ignored.*": r"This is the fleet of all years. "
    r"An answer counts \1 only in their years of service.",
    r" of net\.profiles\['\w+'\]": "",
    r"Give its series with --load.*": "Give its file under “Load”.",
    r"(?<=the peak load of each year\. )Give .*": "Give a “Peak forecast” above.",
    r"a bus or an area, since.*": "its area. Give “Area of the new farm”.",
    r"\nCheck this reading, complete it(?s:.*)": "\nCheck the list's reading, and confirm it.",
}
_PARTS = {"columns": "Columns", "kinds": "Types", "where": "Rows that count"}
_PARTS |= {"profiles": "Profiles", "ties": "Ties"}


class Wording:
    def __init__(self, space: Workspace, question: str = "") -> None:
        self._space, self._question = space, question
        self._spelt: list[tuple[str, dict[str, Sequence[Any]]]] = []  # words, and choices by key

    @contextlib.contextmanager
    def in_force(self, section: str = "") -> Iterator[None]:
        """`section` is that of the options which are named outside any of the study file's."""
        token = FORM_SPELLING.set(self._spell)
        try:
            with spelling(functools.partial(self._spell, section)):
                yield
        finally:
            FORM_SPELLING.reset(token)

    def _control(self, section: str, name: str) -> Control | None:
        keys = [f"{each}.{name}" for each in (section, self._question, "run", "load", "system")]
        keys.append(f"{keys[0]}.cut_in_m_s")  # which stands for a curve
        return next(filter(None, map(CONTROLS.get, keys)), None)

    def _spell(self, section: str, name: str, value: Any, among: Sequence[Any] = ()) -> str:
        if (control := self._control(section, name)) is None:
            return f"“{_PARTS.get(name, name)}”"
        words, among = f"“{control.label}”", [*among, *(value if isinstance(value, list) else ())]
        if value is not ... and not isinstance(value, list):
            words += f": {control.choices.get(as_text(value), as_text(value))}"
        # Outside any section, as when two files cannot be paired, each file's control may be meant.
        alike = [each.key for each in READING if each.path[-1] == name and not section]
        self._spelt.append((words, dict.fromkeys([control.key, *alike], among)))
        return words

    def __call__(self, text: str) -> str:
        def respelt(found: re.Match[str]) -> str:
            section, name = found["section"] or "", found["name"]
            is_known = self._control(section, name) is not None
            return self._spell(section, name, found["value"] or ...) if is_known else found[0]

        for path in self._space.files.values():
            text = text.replace(f"{path.parent}{os.sep}", "")
        for pattern, words in _PHRASES.items():
            text = re.sub(pattern, words, text)
        return _NAMED.sub(respelt, text.replace(f"{self._space.folder}{os.sep}", ""))

    def asked(self, text: str) -> dict[str, Sequence[Any]]:
        """The controls that a reworded message names, each with the choices that its file gives."""
        # Two files have controls of one label. The later is that of the file that was being read.
        found = {words: keys for words, keys in self._spelt if words in text}
        return {key: among for keys in found.values() for key, among in keys.items()}

    def blame(self, error: InputError) -> str:
        """The control whose value is at fault, or the file that the error names, or ""."""
        section, _, name = (error.option or "").rpartition(".")
        cause = str(error).partition("\nNote: ")[0]
        named = [role for role, path in self._space.files.items() if str(path) in cause]
        if named or name in ROLES:
            return f"{named[-1] if named else name}-file"
        control = self._control(section, name)
        return control.key if control else ""
