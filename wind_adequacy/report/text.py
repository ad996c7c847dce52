"""Tables, the system as read and a run's indices as text for a terminal."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from wind_adequacy.core.errors import listing
from wind_adequacy.report import tables
from wind_adequacy.report.parts import aligned, wrapped
from wind_adequacy.results.fleet import fleet_summary
from wind_adequacy.results.outcome import Outcome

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
        first, *others = (
            each.text() for each in tables.as_read(outcome.setup, fleet, _MOST_LISTED)
        )
        yield from (f"{title}\n{lead}{fleet.title}.\n{first}", *others)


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
    yield from (f"{each.caption}\n{each.text()}" for each in tables.grid(result))
