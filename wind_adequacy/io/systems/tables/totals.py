"""Finding the rows of a unit list that only add up other rows."""

import re

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import listing
from wind_adequacy.core.names import name_key
from wind_adequacy.core.notes import LEFT_OUT, Note, warn
from wind_adequacy.io.systems.tables.table import Table
from wind_adequacy.net.resource_types import class_of

TOTAL = re.compile(
    r"\b(?:(?:grand |sub-? ?|sous-)?totals?|totale|totaal|(?:zwischen|gesamt)?summe|sum(?: of)?|"
    r"(?:ins)?gesamt|somme|suma|overall|all)\b|σ"
)
_LABELS = ["name", "type", "fuel", "area", "unread"]
_ROUNDING = 0.002  # a printed total is the sum of figures that were rounded afterwards
_LONGEST_RUN = 200


def drop_totals(table: Table) -> None:
    """Leave out each row that its label or its place, and its sum, show to be a total."""
    frame = table.frame
    keys = frame[_LABELS].map(name_key)
    # An owner's name may be "Total", so columns that are not read count only in a nameless row.
    keys["unread"] = keys["unread"].where(keys["name"] == "", "")
    label = keys["name"].str.cat(keys[_LABELS[1:]], sep=" | ")
    labelled = label.str.contains(TOTAL) & (frame["capacity_mw"] > 0)
    plain = ~labelled & frame["capacity_mw"].notna()
    sums = _Sums(frame[plain], keys[plain])
    totals = [row for row in frame.index[labelled] if sums.match(row, frame.at[row, "capacity_mw"])]
    doubtful = labelled & ~frame.index.isin(totals)
    groups = set(keys.loc[plain, ["type", "fuel", "area"]].to_numpy().ravel())
    rests = keys["name"][doubtful].map(lambda name: TOTAL.sub("", name).strip(" :-–()"))
    of_a_group = [row for row, rest in rests.items() if rest in groups or _is_class(rest)]
    table.refuse(
        frame.index.isin(of_a_group),
        "is labelled like a total, but is not the sum of the rows beside it. Delete it if it is a "
        "total, or rename it if it is a unit.",
        "name",
    )
    for row in frame.index[doubtful & table.serving]:
        warn(f"{table.label(row)} counts as a unit. If it is a total of other rows, delete it.")
    totals = sorted(totals + _unlabelled(frame[plain], keys[plain]))
    if totals:
        rows = listing((f"{row} ({frame.at[row, 'name']!r})" for row in totals), 200)
        warn(Note(f"{table}: left out as a total of other rows: row {rows}.", LEFT_OUT))
        table.frame = frame.drop(totals)
    _doubt_the_ends(table)


def _is_class(words: str) -> bool:
    return len(words.split()) <= 2 and bool(class_of(words))


class _Sums:
    """What a total could be: of the rows just above or below it, or of a type, fuel or area."""

    def __init__(self, frame: pd.DataFrame, keys: pd.DataFrame) -> None:
        each_mw = frame["capacity_mw"].clip(lower=0)
        size_mw = each_mw * frame["count"]
        ways = (each_mw, size_mw, size_mw * (frame["left_out"] == ""))
        self._rows = frame.index
        self._running_mw = [np.append(0, mw.cumsum()) for mw in ways]
        self._groups_mw = np.concatenate(
            [mw.groupby(keys[key]).sum() for mw in ways for key in ("type", "fuel", "area")]
        )

    def match(self, row: int, total_mw: float) -> bool:
        slack_mw, at = _ROUNDING * total_mw, self._rows.searchsorted(row)
        for running in self._running_mw:
            for end_mw in (running[at] - total_mw, running[at] + total_mw):
                low, high = running.searchsorted([end_mw - slack_mw, end_mw + slack_mw])
                if high > low:
                    return True
        return bool((abs(self._groups_mw - total_mw) <= slack_mw).any())


def _unlabelled(frame: pd.DataFrame, keys: pd.DataFrame) -> list[int]:
    """A station above or below its own units, a type's heading, or a nameless sum."""
    names, size_mw = keys["name"].tolist(), (frame["capacity_mw"] * frame["count"]).tolist()
    groups = keys[["type", "fuel", "area"]].to_numpy().tolist()

    def belongs(member: int, total: int) -> bool:
        name, own = names[member], names[total]
        if not own:
            return bool(name) and groups[total][0] in ("", groups[member][0])
        is_part = name.startswith(own) and not name[len(own) : len(own) + 1].isalnum()
        return name != own and (is_part or own in groups[member])

    totals = []
    for at, total_mw in enumerate(frame["capacity_mw"].tolist()):
        for step in (-1, 1):
            member, sum_mw = at + step, 0.0
            reach = range(max(0, at - _LONGEST_RUN + 1), min(len(names), at + _LONGEST_RUN))
            while member in reach and belongs(member, at):
                sum_mw, member = sum_mw + size_mw[member], member + step
            adds_up = total_mw > 0 and abs(sum_mw - total_mw) <= _ROUNDING * total_mw
            if adds_up and abs(member - at) > 2:
                totals.append(frame.index[at])
                break
    return totals


def _doubt_the_ends(table: Table) -> None:
    units = table.frame[table["capacity_mw"] > 0]
    sizes_mw = table.size_mw[units.index]
    for row in units.index[[0, -1]] if len(units) > 3 else ():
        sums_mw = (sizes_mw.drop(row).sum(), units["capacity_mw"].drop(row).sum())
        if np.isclose(sums_mw, units.at[row, "capacity_mw"], rtol=1e-4).any():
            warn(
                f"{table.label(row)} is as large as all other rows together, and counts as a unit. "
                "If it is their total, delete it or name it 'total'."
            )
