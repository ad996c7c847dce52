"""What a page is made of. The studies' declarations import this, so it imports nothing heavy."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wind_adequacy.report.figures import Picture

# A longer word may be broken anywhere.
LONG_WORD = 16
_LETTERS_ON_A_PHONE = 42
_WIDTH = 100  # of a terminal


@dataclass(frozen=True)
class Table:
    """Cells of text. The first `labels` columns are words, and the rest figures."""

    caption: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    remark: str = ""

    @property
    def is_wide(self) -> bool:
        """Too wide for a phone, where each row then becomes a list."""
        columns = zip(self.head, *self.rows, strict=False)
        widths = (min(max(map(longest_word, column)), LONG_WORD) + 1 for column in columns)
        return sum(widths) > _LETTERS_ON_A_PHONE

    def text(self) -> str:
        """For a terminal, without the caption."""
        cells = aligned([self.head, *self.rows], range(self.labels))
        return f"{cells}\n{wrapped(self.remark)}".strip("\n")


@dataclass(frozen=True)
class Section:
    heading: str
    tables: Sequence[Table] = ()
    pictures: list[Picture] = field(default_factory=list)
    left_out: Sequence[str] = ()
    text: Sequence[str] = ()  # the paragraphs that open it
    remark: str = ""


@dataclass
class Page:
    """What a report is given, and then what the studies add to it in the order of reading."""

    found: dict[str, Any]  # the studies' answers, by their keywords in `write_report`
    net: Any
    title: str | None
    author: str | None
    sources: Sequence[str]
    command: str | None = None
    notes: list[str] = field(default_factory=list)
    setup: dict[str, Any] | None = None  # the system as read, from `describe`
    listed: dict[str, Any] | None = None  # the system of the annex, if that is another
    before: str = ""  # words for what a study then changed in the system as read
    answers: list[str] = field(default_factory=list)  # the sentences at the top
    lead: list[Picture] = field(default_factory=list)  # right under those
    sections: list[Section] = field(default_factory=list)
    options: dict[str, dict[str, Any]] = field(default_factory=dict)  # by study
    planned: list[Mapping[str, Any]] = field(default_factory=list)  # the planning frames' attrs

    def add(self, heading: str, tables: Sequence[Table] = (), **more: Any) -> None:
        self.sections.append(Section(heading, tables, **more))

    def draw(self, caption: str, plot: Callable[..., Any], *arguments: Any, **size: Any) -> None:
        """Add `plot(*arguments, ax=...)` to the last section."""
        from wind_adequacy.report import figures

        self.sections[-1].pictures.append(figures.picture(caption, plot, *arguments, **size))


def longest_word(text: str) -> int:
    return max(map(len, text.replace("± ", "±_").split()), default=0)


def wrapped(*paragraphs: str) -> str:
    return "\n".join(textwrap.fill(each, _WIDTH) for each in paragraphs)


def aligned(rows: Sequence[Sequence[str]], left: Iterable[int] = (0,)) -> str:
    """Rows of cells in columns, flush right but for those in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = ["<" if at in left else ">" for at in range(len(widths))]
    return "\n".join(
        "  ".join(f"{c:{s}{w}}" for c, s, w in zip(row, sides, widths, strict=True)).rstrip()
        for row in rows
    )
