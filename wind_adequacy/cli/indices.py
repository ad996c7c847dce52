"""The indices of a run beside those of the same run without the wind."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

from wind_adequacy.cli.output import aligned, table_text
from wind_adequacy.core.errors import listing

if TYPE_CHECKING:
    import pandas as pd

    from wind_adequacy.results.result import Result

_MOST_GRID_ROWS = 10


def indices_text(result: Result, baseline: Result | None, without: list[str], study: Any) -> str:
    """The headings of both runs, their indices side by side, and where on a grid the risk is."""
    lines, columns = [result._summary().heading], [("value", result)]
    if baseline is not None:
        what = "wind" if study.file.run.without is None else "them"
        columns = [(f"without {what}", baseline), (f"with {what}", result)]
        names = f"{'The wind is' if what == 'wind' else 'With and without'} {listing(without)}."
        lines = [textwrap.fill(names, 100)]
        lines += [f"{label.capitalize()}: {run._summary().heading}" for label, run in columns]
    figures = [{row[0]: row[1] for row in run._summary().table.to_numpy()} for _, run in columns]
    rows = [("index", *(label for label, _ in columns), "unit", "meaning")]
    rows += [
        (name, *(column.get(name, "") for column in figures), unit, meaning)
        for name, _, unit, meaning in result._summary().table.to_numpy()
    ]
    lines += ["", aligned(rows, left=(0, len(columns) + 1, len(columns) + 2))]
    lines += result._summary().remarks
    for name, column in (("areas", "eens_mwh"), ("buses", "eens_mwh"), ("branches", "binding_h")):
        table = getattr(result, name)
        if table is not None and len(table) > 1 and (table[column] > 0).any():
            worst = table[table[column] > 0].nlargest(_MOST_GRID_ROWS, column)
            heading = f"{name.capitalize()} by {column}, {len(worst)} of {len(table)}:"
            lines += ["", heading, table_text(worst, 4)]
    return "\n".join(lines)


def indices_frame(result: Result, baseline: Result | None) -> pd.DataFrame:
    """A row for each index of each run."""
    import pandas as pd

    runs = {"result": result, "baseline": baseline}
    frames = {key: run.to_frame().assign(finished=run.finished) for key, run in runs.items() if run}
    return pd.concat(frames, names=["run"]).reset_index()
