"""A study's answers as text for a terminal."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from wind_adequacy.core.errors import listing
from wind_adequacy.report.answer import of_result
from wind_adequacy.results.estimate import figure_text
from wind_adequacy.results.fleet import fleet_summary
from wind_adequacy.results.outcome import Outcome
from wind_adequacy.results.planning import TABLES, OutlookTable
from wind_adequacy.results.planning_table import PlanningTable
from wind_adequacy.results.sweep_table import estimates_in
from wind_adequacy.system.describe import setup_tables

_MOST_GRID_ROWS = 10
_MOST_LISTED = 40
_WIDTH = 100
_SUMMARISED = ("credit", "states")
_RANKED_BY = ("eens_mwh", "outage_eens_mwh", "binding_h")


def aligned(rows: Sequence[Sequence[str]], left: Iterable[int] = (0,)) -> str:
    """Rows of cells in columns, flush right but for those in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = ["<" if at in left else ">" for at in range(len(widths))]
    return "\n".join(
        "  ".join(f"{c:{s}{w}}" for c, s, w in zip(row, sides, widths, strict=True)).rstrip()
        for row in rows
    )


def table_text(frame: pd.DataFrame, digits: int = 6) -> str:
    """A table in which each column `x` is joined to its `x_stderr` and `x_upper_bound`."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.{digits}g}"
        return "" if value is None else str(value)

    joined = [f"{k}_{ending}" for k in frame for ending in ("stderr", "upper_bound", "gap_stderr")]
    columns: list[list[str]] = []
    left = []
    for name, values in frame.drop(columns=joined, errors="ignore").items():
        cells = list(map(cell, values))
        if f"{name}_stderr" in frame:
            found = estimates_in(frame, str(name))
            cells = [figure_text(e) if e.stderr > 0 else cell(e.value) for e in found]
        if any(cells) or frame.empty:
            if values.dtype.kind not in "fiu":
                left.append(len(columns))
            columns.append([str(name), *cells])
    return aligned(list(zip(*columns, strict=True)), left)


def study_text(outcome: Outcome, title: str, *, of_wind: bool) -> str:
    """The title, what was read, and the answers. `of_wind`: the baseline lacks just the wind."""
    parts, answers = [title], outcome.answers
    if not outcome.finished:
        parts[0] = f"UNFINISHED: interrupted, so this is the estimate so far.\n{title}"
    elif outcome.setup:
        fleet = fleet_summary(outcome.setup)
        lead = f"In {year}: " if (year := outcome.setup.get("study_year")) else ""
        rows = [list(fleet.table), *fleet.table.to_numpy().tolist()]
        table = [aligned(rows, left=(0, 1))] if len(fleet.table) else []
        parts = ["\n".join([title, f"{lead}{fleet.title}.", *table, *fleet.remarks])]
        for _, head, cells, texts in setup_tables(outcome.setup):
            more = f"\nand {len(cells) - _MOST_LISTED} more" * (len(cells) > _MOST_LISTED)
            parts.append(aligned([head, *cells[:_MOST_LISTED]], range(texts)) + more)
    for study in (study for study in TABLES if study in answers):
        parts += _planning(TABLES[study](answers[study]))
    if outcome.question == "explain":
        why = answers["explain"]
        said = [*of_result(why.result, None), *why.sentences()]
        parts.append("\n".join([why._summary().heading, *(textwrap.fill(s, _WIDTH) for s in said)]))
        parts += [f"{k}\n{aligned([head, *rows], range(n))}" for k, head, rows, n in why._cells()]
    elif "explain" in answers:
        parts.append(textwrap.fill(" ".join(answers["explain"].sentences()), _WIDTH))
    if outcome.question == "run":
        parts += _indices(outcome, "wind" if of_wind else "them")
    if (years := outcome.tables.get("Years by place")) is not None:
        spread = years.drop(columns="year").groupby("place", sort=False).quantile([0.5, 0.9, 0.99])
        parts.append(table_text(spread.rename_axis(["place", "quantile"]).reset_index(), 4))
    if (energy := answers.get("energy")) is not None:
        parts.append(f"Expected energy, in loading order:\n{table_text(energy, 4)}")
    parts += [answers[k]._summary().text(with_notes=False) for k in _SUMMARISED if k in answers]
    if (sweep := answers.get("sweep")) is not None:
        hidden = ["note", "converged"] if sweep["converged"].all() else ["note"]
        parts.append(table_text(sweep.drop(columns=hidden), 4))
    return "\n\n".join(parts)


def _indices(outcome: Outcome, what: str) -> list[str]:
    """The headings of both runs, their indices side by side, and where on a grid the risk is."""
    result, baseline = outcome.answers["result"], outcome.answers.get("baseline")
    summary = result._summary()
    lines, columns = [summary.heading], {"value": summary}
    if baseline is not None:
        columns = {f"without {what}": baseline._summary(), f"with {what}": summary}
        lead = "The wind is" if what == "wind" else "With and without"
        lines = [textwrap.fill(f"{lead} {listing(outcome.content['without'])}.", _WIDTH)]
        lines += [f"{label.capitalize()}: {each.heading}" for label, each in columns.items()]
    figures = [{row[0]: row[1] for row in each.table.to_numpy()} for each in columns.values()]
    rows = [("index", *columns, "unit", "meaning")]
    rows += [
        (name, *(column.get(name, "") for column in figures), unit, meaning)
        for name, _, unit, meaning in summary.table.to_numpy()
    ]
    table = aligned(rows, left=(0, len(columns) + 1, len(columns) + 2))
    parts = ["\n".join([*lines, table, *summary.remarks])]
    for name in ("areas", "buses", "branches"):
        table = getattr(result, name)
        ranks = [] if table is None else [*table.filter(_RANKED_BY)]
        if ranks and len(table) > 1 and len(at_risk := table[(table[ranks] > 0).any(axis=1)]):
            worst = at_risk.nlargest(_MOST_GRID_ROWS, ranks)
            heading = f"{name.capitalize()} by {ranks[0]}, {len(worst)} of {len(table)}:"
            parts.append(f"{heading}\n{table_text(worst, 4)}")
    return parts


def _planning(table: PlanningTable) -> list[str]:
    head, cells = table.cells()
    sentences = "\n".join(textwrap.fill(each, _WIDTH) for each in table.sentences())
    if not isinstance(table, OutlookTable):
        return [sentences, aligned([head, *cells])]
    by_area, area_cells = table.area_cells()
    areas = [aligned([by_area, *area_cells], left=(0, 1, 2))] if len(table.areas()) > 1 else []
    return [
        sentences,
        aligned([head, *cells], left=(0, 1, *[len(head) - 1] * ("Where" in head))),
        *areas,
    ]
