"""What a command found, in the one form that feeds text, JSON, CSV, the workbook and the report."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Outcome:
    question: str  # the command's name
    tables: dict[str, Any] = field(default_factory=dict)  # by sheet; the first is the CSV file's
    content: dict[str, Any] = field(default_factory=dict)  # of --json
    notes: list[str] = field(default_factory=list)  # of the answers
    data_notes: list[str] = field(default_factory=list)  # raised while reading and fitting
    answers: dict[str, Any] = field(default_factory=dict)  # by their keywords in `write_report`
    setup: dict[str, Any] | None = None  # the system as read, from `describe`
    stopped_by: BaseException | None = None  # Ctrl-C, or a lost worker

    @property
    def finished(self) -> bool:
        return self.stopped_by is None

    def all_notes(self) -> list[str]:
        left_out = self.setup.get("left_out", []) if self.setup else []
        return list(dict.fromkeys([*self.data_notes, *left_out, *self.notes]))
