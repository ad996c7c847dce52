"""The areas of a system: which of them the load is given for, and the ties between them."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError, spelt, suggestion
from wind_adequacy.core.names import name_key
from wind_adequacy.io.systems.tables.outages import refuse_bare_rates
from wind_adequacy.io.systems.tables.table import Table
from wind_adequacy.net.read import DEFAULT_NETWORK
from wind_adequacy.net.rows import add_rows
from wind_adequacy.net.schema import as_text

_MOST_TIES = 5_000
_PERIOD = re.compile(r"(?i)season|saison|year|jahr|period|month|scenario|szenario")


def first_buses(net: Any) -> dict[str, int]:
    """Each area's name, and its first bus."""
    zones = net.bus["zone"].map(as_text).dropna().drop_duplicates()
    return dict(zip(zones, zones.index, strict=True))


def ends_of(ties: Table | None) -> list[str]:
    if ties is None:
        return []
    return list(ties.frame.loc[ties.serving, ["from", "to"]].to_numpy().ravel())


def refuse_unknown_ends(ties: Table, areas: Iterable[str]) -> None:
    known = {name_key(area): area for area in areas}
    for end in ("from", "to"):
        unknown = ~ties[end].map(name_key).isin(list(known)) & ties.serving
        if unknown.any():
            area = ties[end][unknown].iloc[0]
            ties.refuse(
                ties[end] == area,
                f"names the area {area!r}, which has no units and no load. "
                f"{suggestion(area, known.values())} Correct the name, or give the area a load.",
                end,
            )


def doubt_repeated_ties(ties: Table) -> None:
    """One tie may have a row for each direction, season or year, whose limits must not add up."""
    if not {"from", "to"} <= set(ties.titles):
        raise InputError(
            f"{ties} needs the columns 'from' and 'to'. Name them under {spelt('columns')}."
        )
    rows = ties.frame[ties.serving].fillna({"first_year": 0, "last_year": np.inf})
    if len(rows) > _MOST_TIES:
        raise InputError(f"{ties} is past the limit of {_MOST_TIES:,} ties.")
    start, end, names = (rows[field].map(name_key) for field in ("from", "to", "name"))
    pairs = list(map(frozenset, zip(start, end, strict=True)))
    rows = rows.assign(start=start, name=names, pair=pairs)
    cells = dict(zip(ties.unread.index, ties.unread.to_numpy(), strict=True))
    of_periods = np.array([bool(_PERIOD.search(title)) for title in ties.unread], bool)
    mirrored, repeated, again, telling, last = [], [], [], dict[int, None](), dict[Any, Any]()
    for row in rows.itertuples():
        for other in last.setdefault(row.pair, [])[-24:]:  # a few, so that the time is linear
            if row.first_year > other.last_year or other.first_year > row.last_year:
                continue
            is_namesake, turned_mw = row.name == other.name, (other.reverse_mw, other.capacity_mw)
            if row.start == other.start:
                differ = (cells[row.Index] != cells[other.Index]) & (is_namesake | of_periods)
                telling |= dict.fromkeys(np.flatnonzero(differ)[:1])
                is_resized = row.name and row.capacity_mw != other.capacity_mw
                if differ.any() or (is_namesake and is_resized and "rows" not in ties.settled):
                    repeated.append(row.Index)
            elif is_namesake and (row.capacity_mw, row.reverse_mw) == turned_mw:
                again += [row.Index] * bool(row.name)
            elif np.isnan(row.reverse_mw + other.reverse_mw):
                mirrored.append(row.Index)
        last[row.pair].append(row)
    index = ties.frame.index
    ties.frame.loc[again, "left_out"] = "They repeat a tie from its other end."
    ties.ask(
        index.isin(mirrored),
        "has a row for the opposite direction too, so it may be one direction of the same tie, as "
        "one_way_mw below says. If each row is a tie of its own, with one limit for both ways, "
        "give that heading to capacity_mw and to reverse_mw instead.",
        "capacity_mw",
    )
    if mirrored and "capacity_mw" in ties.titles:
        ties.titles["one_way_mw"] = ties.titles.pop("capacity_mw")
    ties.ask(
        index.isin(repeated),
        "may be the same tie as an earlier row, for another season or year. Keep one under "
        f"{spelt('where')}, or list all the values there if the rows are parallel ties. Or give "
        "them different names.",
    )
    for title, cells in ties.unread.iloc[:, list(telling)].items():
        for text, own in cells.groupby(cells).groups.items():
            kept = text if text == cells.iloc[0] else None
            ties.stated.propose("where", title, kept, f"{text!r}, {ties.mw(own)}")


def add_ties(net: Any, ties: Table) -> None:
    """Each tie is a `dcline`, since only its limits are known and no reactance."""
    buses = {name_key(area): bus for area, bus in first_buses(net).items()}
    frame = ties.frame
    start, end = (frame[side].map(name_key).map(buses) for side in ("from", "to"))
    ties.refuse(start == end, "joins an area to itself. Correct one of its ends.", "to")
    ties.refuse_out_of_range()
    ties.refuse(frame["capacity_mw"].isna(), "has no capacity. Give it in MW.", "capacity_mw")
    refuse_bare_rates(ties, ties.serving)
    if frame["count"].sum() > _MOST_TIES:
        raise InputError(f"{ties} is past the limit of {_MOST_TIES:,} ties.")
    ties.refuse(
        frame["maintenance_weeks_per_year"].notna(),
        "has a length of maintenance, which is scheduled for units only. Give weeks of the "
        "calendar under 'maintenance_weeks'.",
        "maintenance_weeks",
    )
    ties.warn(
        ~ties.has_outage_data & ties.has_outage_data.any(), "has no outage data, and never fails."
    )
    frame.loc[~ties.has_outage_data, "forced_outage_rate"] = 0.0
    rows = frame.assign(from_bus=start, to_bus=end, in_service=ties.serving).dropna(
        subset=["from_bus", "to_bus"]
    )
    rows = rows.loc[rows.index.repeat(rows["count"].astype(int))].reset_index()
    names = rows["name"].where(rows["name"] != "", rows["from"] + " to " + rows["to"])
    number = (names.groupby(names).cumcount() + 1).astype(str)
    rows["name"] = names.mask(names.duplicated(keep=False), names + " " + number)
    if len(rows):
        names = {"capacity_mw": "max_p_mw", "profile": "rating_profile"}
        add_rows(net, "dcline", rows.drop(columns="type").rename(columns=names))
    net[DEFAULT_NETWORK] = "areas"
