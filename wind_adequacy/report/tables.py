"""The report's tables of figures."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from wind_adequacy.core.errors import listing
from wind_adequacy.results.comparison import Comparison
from wind_adequacy.results.credit import KINDS, Credit
from wind_adequacy.results.estimate import Estimate, figure_text, times
from wind_adequacy.results.indices import INDICES, unit_of
from wind_adequacy.results.labels import index_label, indices_in, spelt_out
from wind_adequacy.results.result import Result
from wind_adequacy.results.sweep_table import SweepTable
from wind_adequacy.studies.state_reduction import StateReduction

MOST_ROWS = 200
_MOST_GRID_ROWS = 10
# A longer word may be broken anywhere.
LONG_WORD = 16
_LETTERS_ON_A_PHONE = 42
_NONE = "–"
_SHARING = {
    "areas": "An area serves its own load first, and never loses load in order to export.",
    "dc": "Where the grid allows, a shortfall is shared in proportion to load.",
}
_BINDING = "A branch is binding in a short hour if its rating costs load."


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


def longest_word(text: str) -> int:
    return max(map(len, text.replace("± ", "±_").split()), default=0)


def _cell(estimate: Estimate | None) -> str:
    return _NONE if estimate is None or math.isnan(estimate.value) else figure_text(estimate)


def _in_unit(index: str, per: str) -> str:
    return f" ({unit})" if (unit := unit_of(index, per)) else ""


def indices(result: Result, baseline: Result | None) -> Table:
    runs = [result] if baseline is None else [baseline, result]
    labels = ["Value"] if baseline is None else Comparison(result, baseline).labels()
    found = [run._estimates() for run in runs]
    rows = [
        [
            f"{spelt_out(name)}: {index.meaning}{_in_unit(name, result.per)}",
            *(_cell(estimates.get(name)) for estimates in found),
        ]
        for name, index in INDICES.items()
        if any(name in estimates for estimates in found)
    ]
    basis = [
        ("" if baseline is None else f"{label}: ") + run._summary().heading
        for label, run in zip(labels, runs, strict=True)
    ]
    return Table("", ["Index", *labels], rows, remark=" ".join(f"{b.rstrip('.')}." for b in basis))


def credit(found: Credit) -> Table:
    low, high = found.interval()
    rows = [[f"{KINDS[found.kind]} (MW)", _cell(found)]]
    if 0 < found.stderr < math.inf:
        decimals = max(0, 1 - math.floor(math.log10(found.stderr)))
        ends = f"{low:,.{decimals}f} to {high:,.{decimals}f}"
        rows.append(["Its 95% interval, from the sampling alone (MW)", ends])
    rows += [
        [f"As a share of {found.nameplate_mw:,.6g} MW (%)", _cell(times(found.share, 100, "%"))],
        [f"Risk held: {INDICES[found.metric].label} ({found.risk.unit})", _cell(found.risk)],
    ]
    subject = f"Of {listing(found.names, MOST_ROWS)}. " if found.names else ""
    basis = found._summary().basis.capitalize()
    return Table("", ["Figure", "Value"], rows, remark=f"{subject}{basis.rstrip('.')}.")


def sweep(table: SweepTable) -> Table:
    columns = [list(table.texts(axis, with_unit=False)[:MOST_ROWS]) for axis in table.axes]
    columns += [list(map(_cell, table.estimates(name)[:MOST_ROWS])) for name in table.figures]
    head = [table.label(name) for name in (*table.axes, *table.figures)]
    for name in table.figures:
        if (errors := table.record_errors(name)) is not None:
            head.append(f"{table.label(name)}: error of the records")
            columns.append([f"± {e:,.3g}" if e >= 0 else _NONE for e in errors[:MOST_ROWS]])
    if not table.converged.all():
        head.append("Converged")
        columns.append(["yes" if done else "no" for done in table.converged[:MOST_ROWS]])
    total = len(table.frame)
    remark = f"The first {MOST_ROWS} of {total:,} points." if total > MOST_ROWS else ""
    remark += "".join(f" {spelt_out(name)}." for name in indices_in(table.frame))
    return Table("", head, list(zip(*columns, strict=True)), len(table.axes), remark)


def states(found: StateReduction) -> Table:
    decimals = max(0, 4 - math.floor(math.log10(found.full.value)))
    rows = [
        [str(row.states), f"{row.value:,.{decimals}f}", f"{100 * row.error:+z.2f}"]
        for row in found.table.itertuples()
    ]
    index = f"{INDICES[found.metric].label} ({found.full.unit})"
    return Table("", ["States", index, "Error (%)"], rows)


def _place(row: Any) -> str:
    return row["name"] + (f" (bus {row.from_bus} to {row.to_bus})" if "from_bus" in row else "")


def grid(result: Result) -> Iterator[Table]:
    """The areas, buses and branches with most risk."""
    of_places = {name: index_label(name, result.per) for name in ("eens_mwh", "lole_h", "lolf")}
    of_branches = {"binding_h": f"Binding ({unit_of('lole_h', result.per)})"}
    for frame, noun, plural, figures in (
        (result.areas, "Area", "areas", of_places),
        (result.buses, "Bus", "buses", of_places),
        (result.branches, "Branch", "branches", of_branches),
    ):
        first = next(iter(figures))
        if frame is None or len(frame) < (1 if noun == "Branch" else 2):
            continue
        worst = frame[frame[first] > 0].nlargest(_MOST_GRID_ROWS, first)
        rows = [
            [_place(row), *(_cell(Estimate(row[k], row[f"{k}_stderr"])) for k in figures)]
            for _, row in worst.iterrows()
        ]
        remark = _BINDING if noun == "Branch" else _SHARING[result.network]
        if len(rows) < len(frame):
            rest = "rank lower" if (frame[first] > 0).sum() > len(rows) else "had none"
            remark += f" Shown: {len(rows)} of {len(frame):,} {plural}. The rest {rest}."
        if rows:
            yield Table(plural.capitalize(), [noun, *figures.values()], rows, remark=remark)
