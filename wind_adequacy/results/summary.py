"""How an answer presents itself: the one form that the terminal, Jupyter and the report read."""

from __future__ import annotations

import html
from dataclasses import dataclass
from typing import Any

import pandas as pd

from wind_adequacy.core.errors import counted
from wind_adequacy.core.notes import NOT_EXACT, code_of
from wind_adequacy.results.estimate import Estimate


@dataclass(frozen=True)
class Summary:
    """What `Result`, `Credit` and the other answers return from their method `_summary`."""

    title: str
    table: pd.DataFrame
    basis: str = ""  # what the figures rest on: "exact", or the years and the seed
    remarks: tuple[str, ...] = ()  # what belongs right under the table
    notes: tuple[str, ...] = ()
    max_rows: int | None = None

    @property
    def heading(self) -> str:
        return f"{self.title}: {self.basis}" if self.basis else self.title

    def text(self, *, with_notes: bool = True) -> str:
        if "value" in self.table and "unit" in self.table:  # named figures, which need no header
            columns = [
                cells.str.pad(cells.str.len().max(), "left" if name == "value" else "right")
                for name, cells in self.table.items()
            ]
            body = [("  " + "  ".join(row)).rstrip() for row in zip(*columns, strict=True)]
        else:
            body = [self.table.to_string(index=False, max_rows=self.max_rows)]
        notes = [f"Note: {note}" for note in self.notes if with_notes]
        return "\n".join([self.heading, *body, *self.remarks, *notes])

    def html(self) -> str:
        lines = (*self.remarks, *(f"Note: {note}" for note in self.notes))
        below = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
        body = self.table.to_html(index=False, max_rows=self.max_rows)
        plain = "tex2jax_ignore mathjax_ignore"  # or a name with dollar signs is set as a formula
        return f'<div class="{plain}"><p><b>{html.escape(self.heading)}</b></p>{body}{below}</div>'


class Summarised:
    """Prints itself from its `Summary`, as text and in Jupyter."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


def is_exact(answer: Any, *figures: Estimate) -> bool:
    """Whether an answer's figures have no error from sampling or rounding. Nothing else decides."""
    return (
        answer.method == "analytic"
        and answer.finished
        and all(figure.stderr == 0 for figure in figures)
        and NOT_EXACT not in map(code_of, answer.notes)
    )


def basis(answer: Any, figure: Estimate, per: str = "year") -> str:
    """The `Summary.basis` of a `Result` or a `Credit`, whose leading figure is `figure`."""
    if answer.exact:
        return "exact for the recorded years" if figure.record_stderr else "exact"
    kind = "weighted " * (getattr(answer, "sampling", "") == "weighted")
    text = f"{counted(answer.years, kind + per)}, seed {answer.seed}, ± 1 s.e."
    is_rounded = NOT_EXACT in map(code_of, answer.notes)
    if answer.method == "analytic" and figure.stderr == 0 and is_rounded:
        text = "not exact, see the notes"
    return text if answer.finished else f"{text} (unfinished)"


def record_remarks(estimates: dict[str, Estimate]) -> tuple[str, ...]:
    """The short weather record's uncertainty, for those of the named figures that have one."""
    return tuple(
        "The short weather record adds an uncertainty of "
        f"± {float(f'{found.record_stderr:.3g}'):,.10g} {found.unit} to {name}."
        for name, found in estimates.items()
        if found.record_stderr
    )
