"""The report's tables of figures."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from wind_adequacy.core.errors import listing
from wind_adequacy.report.parts import Table
from wind_adequacy.results.comparison import Comparison
from wind_adequacy.results.credit import KINDS, Credit
from wind_adequacy.results.estimate import Estimate, figure_text, times
from wind_adequacy.results.estimate_columns import estimates_in
from wind_adequacy.results.indices import INDICES, unit_of
from wind_adequacy.results.labels import (
    column_heading,
    index_label,
    indices_in,
    rounded,
    spelt_out,
    with_errors,
)
from wind_adequacy.results.result import Result
from wind_adequacy.results.summary import Summary
from wind_adequacy.results.sweep_table import SweepTable
from wind_adequacy.studies.state_reduction import StateReduction
from wind_adequacy.system.describe import setup_tables

MOST_ROWS = 200
_MOST_GRID_ROWS = 10
_NONE = "–"
_SHARING = {
    "areas": "An area serves its own load first, and never loses load in order to export, "
    "unless the loads have priorities.",
    "dc": "Where the grid allows, load is shed by any priority, and then in proportion.",
}
# Each column's heading, the index whose unit it has, and its meaning.
_OF_BRANCHES = {
    "outage_eens_mwh": (
        "EENS while it is out",
        "eens_mwh",
        "The energy not served while a branch is out is what the grid adds to any shortfall of "
        "supply. It counts for each branch that is out at the time.",
    ),
    "binding_h": ("Binding", "lole_h", "A branch is binding in an hour if its rating costs load."),
}


def _cell(estimate: Estimate | None) -> str:
    return _NONE if estimate is None or math.isnan(estimate.value) else with_errors(estimate)


def _in_unit(index: str, per: str) -> str:
    return f" ({unit})" if (unit := unit_of(index, per)) else ""


def columns_of(frame: Any, digits: int) -> dict[Any, list[str]]:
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


def of_frame(frame: Any) -> Table:
    """Any study's table, under its columns' names in words."""
    columns = columns_of(frame.head(MOST_ROWS), 4)
    head = [column_heading(name, frame.attrs.get("per", "year")) for name in columns]
    remark = f"The first {MOST_ROWS} of {len(frame):,} rows." * (len(frame) > MOST_ROWS)
    return Table("", head, list(zip(*columns.values(), strict=True)), remark=remark)


def as_read(setup: dict[str, Any], fleet: Summary, most: int = MOST_ROWS) -> Iterator[Table]:
    """The fleet, and any kinds, areas and ties."""
    cells, remark = fleet.table.to_numpy().tolist(), " ".join(fleet.remarks)
    yield Table("The fleet by type", list(fleet.table), cells, 2, remark)
    for title, head, cells, texts in setup_tables(setup):
        more = f"The first {most} of {len(cells):,}." * (len(cells) > most)
        yield Table(title, head, cells[:most], texts, more)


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
    held = f"{INDICES[found.metric].label} ({found.risk.unit})"
    share = _cell(times(found.share, 100, "%"))
    rows.append([f"As a share of {rounded(found.nameplate_mw, 6)} MW (%)", share])
    rows.append([f"Risk held: {held}", _cell(found.risk)])
    subject = f"Of {listing(found.names, MOST_ROWS)}. " if found.names else ""
    basis = found._summary().basis.capitalize()
    return Table("", ["Figure", "Value"], rows, remark=f"{subject}{basis.rstrip('.')}.")


def sweep(table: SweepTable) -> Table:
    columns = [list(table.texts(axis, with_unit=False)[:MOST_ROWS]) for axis in table.axes]
    columns += [list(map(_cell, table.estimates(name)[:MOST_ROWS])) for name in table.figures]
    head = [table.label(name) for name in (*table.axes, *table.figures)]
    if not table.converged.all():
        head.append("Converged")
        columns.append(["yes" if done else "no" for done in table.converged[:MOST_ROWS]])
    total = len(table.frame)
    remark = f"The first {MOST_ROWS} of {total:,} points." if total > MOST_ROWS else ""
    remark += "".join(f" {title}." for title in dict.fromkeys(map(table.title, table.figures)))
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


def energy(frame: Any) -> Table:
    shown = frame.head(MOST_ROWS)
    energies = map(_cell, estimates_in(shown, "energy_mwh"))
    factors = shown["capacity_factor"].map("{:.1%}".format)
    rows = list(zip(shown["name"], energies, factors, strict=True))
    remark = f"The first {len(rows)} of {len(frame):,} units. " * (len(rows) < len(frame))
    remark += "The grid, reserves and storage are not counted."
    head = ["Unit", "Energy (MWh)", "Capacity factor"]
    return Table("Units in loading order", head, rows, remark=remark)


def grid(result: Result) -> Iterator[Table]:
    """The areas, buses and branches with most risk."""
    for frame, nouns in ((result.areas, ("Area", "areas")), (result.buses, ("Bus", "buses"))):
        if frame is not None and len(frame) > 1:
            names = sorted(indices_in(frame), key=lambda name: name != "eens_mwh")
            heads = {name: index_label(name, result.per) for name in names}
            ranks = [*names[:1], *frame.filter(["eens_mwh_upper_bound"])]
            yield from _worst(frame, nouns, heads, ranks, _SHARING[result.network])
    if (frame := result.branches) is not None:
        known = {name: about for name, about in _OF_BRANCHES.items() if name in frame}
        heads = {k: head + _in_unit(index, result.per) for k, (head, index, _) in known.items()}
        remark = " ".join(meaning for *_, meaning in known.values())
        yield from _worst(frame, ("Branch", "branches"), heads, list(known), remark)


def _worst(
    frame: Any, nouns: tuple[str, str], heads: dict[str, str], ranks: list[str], remark: str
) -> Iterator[Table]:
    """The first rows by the columns `ranks`, and the leader of the last. Rows of 0 are hidden."""
    at_risk = frame[(frame[ranks] > 0).any(axis=1)]
    ranked = at_risk.sort_values(ranks, ascending=False)
    leads_last = ranked[ranks[-1]].rank(ascending=False, method="first") == 1
    worst = ranked[leads_last | (np.arange(len(ranked)) < _MOST_GRID_ROWS)]
    columns = [[_place(row) for _, row in worst.iterrows()]]
    columns += [list(map(_cell, estimates_in(worst, name))) for name in heads]
    if len(worst) < len(frame):
        rest = "rank lower" if len(at_risk) > len(worst) else "had none in this run"
        remark += f" Shown: {len(worst)} of {len(frame):,} {nouns[1]}. The rest {rest}."
    if len(worst):
        rows = list(zip(*columns, strict=True))
        yield Table(nouns[1].capitalize(), [nouns[0], *heads.values()], rows, remark=remark)
