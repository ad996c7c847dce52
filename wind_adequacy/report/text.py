"""Tables, the system as read and a run's indices as text for a terminal."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from wind_adequacy.core.errors import listing
from wind_adequacy.report import tables
from wind_adequacy.report.parts import Table, aligned, wrapped
from wind_adequacy.results.fleet import fleet_summary
from wind_adequacy.results.outcome import Outcome
from wind_adequacy.system.describe import setup_tables

_MOST_LISTED = 40


def table_text(frame: pd.DataFrame, digits: int = 6) -> str:
    columns = tables.columns_of(frame, digits)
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
    for each in tables.grid(result):
        yield "\n".join([each.caption, each.text(), wrapped(each.remark)])
