"""Tables, the system as read and a run's indices as text for a terminal."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from wind_adequacy.core.errors import listing
from wind_adequacy.report.parts import Table, aligned, wrapped
from wind_adequacy.results.estimate import figure_text
from wind_adequacy.results.fleet import fleet_summary
from wind_adequacy.results.outcome import Outcome
from wind_adequacy.results.sweep_table import estimates_in
from wind_adequacy.system.describe import setup_tables

_MOST_GRID_ROWS = 10
_MOST_LISTED = 40
_RANKED_BY = ("eens_mwh", "outage_eens_mwh", "binding_h")


def columns_of(frame: pd.DataFrame, digits: int) -> dict[Any, list[str]]:
    """The cells of each filled column `x`, joined to its `x_stderr` and `x_upper_bound`."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.{digits}g}"
        return "" if value is None else str(value)

    joined = [f"{k}_{ending}" for k in frame for ending in ("stderr", "upper_bound", "gap_stderr")]
    columns = {}
    for name, values in frame.drop(columns=joined, errors="ignore").items():
        cells = list(map(cell, values))
        if f"{name}_stderr" in frame:
            found = estimates_in(frame, str(name))
            cells = [figure_text(e) if e.stderr > 0 else cell(e.value) for e in found]
        if any(cells) or frame.empty:
            columns[name] = cells
    return columns


def table_text(frame: pd.DataFrame, digits: int = 6) -> str:
    columns = columns_of(frame, digits)
    left = [at for at, name in enumerate(columns) if frame[name].dtype.kind not in "fiu"]
    return aligned([list(map(str, columns)), *zip(*columns.values(), strict=True)], left)


def opening(outcome: Outcome, title: str) -> Iterator[str]:
    """The title, and what was read."""
    if not outcome.finished:
        yield f"UNFINISHED: interrupted, so this is the estimate so far.\n{title}"
    elif not outcome.setup:
        yield title
    else:
        fleet = fleet_summary(outcome.setup)
        lead = f"In {year}: " if (year := outcome.setup.get("study_year")) else ""
        rows = fleet.table.to_numpy().tolist()
        table = [Table("", list(fleet.table), rows, 2).text()] if rows else []
        yield "\n".join([title, f"{lead}{fleet.title}.", *table, *fleet.remarks])
        for _, head, cells, texts in setup_tables(outcome.setup):
            more = f"\nand {len(cells) - _MOST_LISTED} more" * (len(cells) > _MOST_LISTED)
            yield Table("", head, cells[:_MOST_LISTED], texts).text() + more


def indices_text(outcome: Outcome, what: str) -> Iterator[str]:
    """The headings of both runs, their indices side by side, and where on a grid the risk is."""
    result, baseline = outcome.answers["result"], outcome.answers.get("baseline")
    summary = result._summary()
    lines, columns = [summary.heading], {"value": summary}
    if baseline is not None:
        columns = {f"without {what}": baseline._summary(), f"with {what}": summary}
        lead = "The wind is" if what == "wind" else "With and without"
        lines = [wrapped(f"{lead} {listing(outcome.content['without'])}.")]
        lines += [f"{label.capitalize()}: {each.heading}" for label, each in columns.items()]
    figures = [{row[0]: row[1] for row in each.table.to_numpy()} for each in columns.values()]
    rows = [("index", *columns, "unit", "meaning")]
    rows += [
        (name, *(column.get(name, "") for column in figures), unit, meaning)
        for name, _, unit, meaning in summary.table.to_numpy()
    ]
    table = aligned(rows, left=(0, len(columns) + 1, len(columns) + 2))
    yield "\n".join([*lines, table, *summary.remarks])
    for name in ("areas", "buses", "branches"):
        table = getattr(result, name)
        ranks = [] if table is None else [*table.filter(_RANKED_BY)]
        if ranks and len(table) > 1 and len(at_risk := table[(table[ranks] > 0).any(axis=1)]):
            worst = at_risk.nlargest(_MOST_GRID_ROWS, ranks)
            heading = f"{name.capitalize()} by {ranks[0]}, {len(worst)} of {len(table)}:"
            yield f"{heading}\n{table_text(worst, 4)}"
