"""The reading that a user states for a list, and the one that is proposed where there is none."""

import itertools
import json
from collections.abc import Iterable, Mapping
from typing import Any

from wind_adequacy.core.errors import InputError, listing, spelt, suggestion
from wind_adequacy.core.names import name_key
from wind_adequacy.core.notes import warn
from wind_adequacy.io.systems.tables.headings import (
    CANDIDATE_FIELDS,
    TIE_FIELDS,
    UNIT_FIELDS,
    Heading,
    read_heading,
)
from wind_adequacy.net.schema import KINDS, as_text

_FIELDS = tuple(dict.fromkeys((*UNIT_FIELDS, *TIE_FIELDS, *CANDIDATE_FIELDS)))


class Stated:
    """`read_system`'s `columns`, `kinds` and `where`. Each holds in every table with its heading.

    While the tables are read, it collects the guesser's proposal and its open questions.
    """

    def __init__(self, columns: Any = None, kinds: Any = None, where: Any = None) -> None:
        self.columns = {_our(name): own for name, own in _lists("columns", columns).items()}
        self.kinds = {name_key(t): _kind(t, own) for t, own in _lists("kinds", kinds).items()}
        self.where = _lists("where", where)
        self.unmet = set(self.kinds)  # the types that no row has had so far
        self.questions: list[str] = []
        self.tables: list[Any] = []  # each `Table`, as far as it could be read, for a form to show
        # By section and key: a remark on each value. None stands for a value that is left out.
        self.proposal: dict[str, dict[str, list[tuple[str | None, str]]]] = {}

    def check_headings(self, cells: Iterable[str]) -> None:
        """Refuse a stated heading that is none of these cells, from the top of the tables."""
        known = {name_key(cell): cell for cell in cells}
        for option, titles in (
            ("columns", itertools.chain(*self.columns.values())),
            ("where", self.where),
        ):
            for title in (title for title in titles if title and name_key(title) not in known):
                raise InputError(
                    f"{spelt(option)} names the heading {title!r}, which no list has. "
                    f"{suggestion(title, known.values())}"
                )

    def propose(self, section: str, key: str, value: str | None, remark: str = "") -> None:
        values = self.proposal.setdefault(section, {}).setdefault(key, [])
        values += [(value, remark)] * (value is None or value not in dict(values))

    def block(self) -> str:
        """The proposal, as arguments of `read_system` or as sections of a study file."""
        in_python, lines = spelt("columns") == "columns=", []
        indent, joint, end = ("    ", ":", ",") if in_python else ("", " =", "")
        for section, entries in sorted(self.proposal.items()):
            lines.append(f"{section}={{" if in_python else f"[system.{section}]")
            for key, values in entries.items():
                start = f"{indent}{_quoted(key)}{joint}"
                if section != "where" and len(values) == 1:
                    lines.append(_line(start, *values[0], end))
                else:
                    listed = (_line(f"{indent}   ", *each, ",") for each in values)
                    lines += [f"{start} [", *listed, f"{indent}]{end}"]
            lines += ["},"] * in_python
        return "\n".join(lines)

    def ask(self) -> None:
        """One error for everything that the tables leave open."""
        if self.unmet:
            types = listing(map(repr, sorted(self.unmet)))
            warn(f"No row of a list has the type {types}, which {spelt('kinds')} names.")
        if self.questions:
            raise InputError(
                "\n".join(self.questions)
                + f"\nCheck this reading, complete it, and state it:\n{self.block()}"
            )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _line(start: str, value: str | None, remark: str, end: str) -> str:
    remark = " ".join(remark.split())
    if value is None:
        return f"{start} # {remark}" if start.isspace() else f"# {start.strip()} {remark}"
    return f"{start} {_quoted(value)}{end}" + f"  # {remark}" * bool(remark)


def _lists(option: str, given: Any) -> dict[str, list[str]]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{spelt(option)} takes a dict, not {given!r:.60}.")
    return {
        as_text(key) or "": [
            as_text(each) or "" for each in (own if isinstance(own, list | tuple | set) else [own])
        ]
        for key, own in (given or {}).items()
    }


def _our(name: str) -> Heading:
    """One of our columns, which may be named with another unit, as "capacity_kw"."""
    found = Heading(name, "") if name in _FIELDS else read_heading(name, _FIELDS)
    if found is None:
        raise InputError(
            f"{spelt('columns')} has the key {name!r}, which is none of our columns. Write our "
            f"name first, and the list's heading second. {suggestion(name, _FIELDS)}"
        )
    return found


def _kind(of: str, given: list[str]) -> str:
    if (kind := name_key(" ".join(given)).replace(" ", "_")) not in KINDS:
        raise InputError(
            f"{spelt('kinds')} gives {of!r} the kind {kind!r}. {suggestion(kind, KINDS)}"
        )
    return kind
