"""Tables with one row a day and one column an hour, turned into one row a time."""

import re
from dataclasses import replace

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.core.names import plain
from wind_adequacy.io.series.columns.layout import Column, Layout
from wind_adequacy.io.series.columns.units import units_in_heading, without_unit

_HOUR = re.compile(
    r"(?:h|he|hr|hour|hour ending|stunde|heure|hora)?[ _]?(\d\d?)(?::(\d\d)(?::00)?)?"
    r"(?: ?[-–] ?\d\d?(?::\d\d)?)?(?: ?h)?"
)


_AGAIN = re.compile(r"(.*?) ?(?:\(?dst\)?|\*|b|x)")


def one_row_a_time(layout: Layout) -> Layout:
    """The table as it is, unless its headings are the times of one day."""
    timed = [
        (c, t) for c in layout.columns if (t := _HOUR.fullmatch(plain(without_unit(c.heading))))
    ]
    # The hour that the clock repeats in autumn may have columns of its own.
    again = [
        (c, t)
        for c in layout.columns
        if (mark := _AGAIN.fullmatch(plain(c.heading))) and (t := _HOUR.fullmatch(mark[1]))
    ]
    others = [
        c for c in layout.columns if all(c is not own for own, _ in timed + again) and c.sample
    ]
    if len(timed) not in (24, 25, 48, 96) or not _is_daily(others):
        return layout
    cells = layout.texts
    if len(timed) == 25:
        extra = cells[timed.pop()[0].position]
        if (used := np.flatnonzero([bool(re.search("[1-9]", cell)) for cell in extra])).size:
            raise InputError(
                f"{layout.at(used[0])} a 25th hour has a value, and a table of one row a day does "
                "not say where it belongs. Save the table with one row an hour."
            )
    has_minutes = any(time[2] for _, time in timed)
    usual = len(timed)
    if again:
        last = again[-1][1]
        twins = [
            k for k, (_, t) in enumerate(timed) if (int(t[1]), t[2]) == (int(last[1]), last[2])
        ]
        after = max(twins, default=-1)
        timed[after + 1 : after + 1] = again
    times = [f"{time[1]}:{time[2] or '00'}" if has_minutes else time[1] for _, time in timed]
    if times[0] not in ("0:00", "00:00") and times[-1] in ("0:00", "00:00"):
        times[-1] = "24:00"
    extra_columns = {column for column, _ in again}
    body = [
        [*(cells[column.position][row] for column in others), time, cells[own.position][row]]
        if cells[own.position][row] or own not in extra_columns
        else []
        for row in range(len(cells[0]))
        for (own, _), time in zip(timed, times, strict=True)
    ]
    units = {unit.name for own, _ in timed for unit in units_in_heading(own.heading)}
    sample = [cell for own, _ in timed for cell in own.sample[:10]]
    name = "hour" if usual == 24 else "period"
    columns = [
        *others,
        Column(0, "time" if has_minutes else name, [], times, "clock" if has_minutes else "number"),
        Column(0, "value", sorted(units) + timed[0][0].below, sample, "number"),
    ]
    layout.repairs.append(f"Each row was a day of {usual} values.")
    columns = [replace(column, position=at) for at, column in enumerate(columns)]
    return replace(layout, columns=columns, body=body, rows_a_line=len(times))


def _is_daily(others: list[Column]) -> bool:
    """Whether the other columns give a day, and no time of it."""
    headings = {plain(column.heading) for column in others}
    if headings & {"hour", "hr", "hh", "period", "time"} or any(c.kind == "clock" for c in others):
        return False
    dates = [cell for column in others if column.kind == "date" for cell in column.sample]
    times = {time for cell in dates for time in re.findall(r"\d\d?:\d\d", cell)[:1]}
    return len(times) <= 1 and bool(dates or headings & {"day", "date"})
