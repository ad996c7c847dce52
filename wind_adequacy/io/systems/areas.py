"""The areas of a system: which of them the load is given for, and the ties between them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError, suggestion
from wind_adequacy.core.notes import warn
from wind_adequacy.io.systems.tables.headings import name_key
from wind_adequacy.io.systems.tables.outages import refuse_bare_rates
from wind_adequacy.io.systems.tables.table import Table
from wind_adequacy.io.systems.unit_list import write_columns
from wind_adequacy.net.read import DEFAULT_NETWORK
from wind_adequacy.net.schema import MAX_MW, MAX_ROWS, as_text


def first_buses(net: Any) -> dict[str, int]:
    """Each area's name, and its first bus."""
    zones = net.bus["zone"].map(as_text).dropna().drop_duplicates()
    return dict(zip(zones, zones.index, strict=True))


def ends_of(ties: Table | None) -> list[str]:
    if ties is None:
        return []
    if not {"from", "to", "capacity_mw"} <= set(ties.titles):
        raise InputError(f"{ties} needs the columns 'from', 'to' and 'capacity_mw'.")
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


def add_ties(net: Any, ties: Table) -> None:
    """Each tie is a `dcline`, since only its limits are known and no reactance."""
    import pandapower as pp

    buses = {name_key(area): bus for area, bus in first_buses(net).items()}
    frame = ties.frame
    start, end = (frame[side].map(name_key).map(buses) for side in ("from", "to"))
    ties.refuse(start == end, "joins an area to itself. Correct one of its ends.", "to")
    for field in ("capacity_mw", "reverse_mw"):
        ties.refuse(frame[field] > MAX_MW, f"is past the limit of {MAX_MW:g} MW.", field)
    ties.refuse(frame["capacity_mw"].isna(), "has no capacity. Give it in MW.", "capacity_mw")
    ties.refuse(
        frame["maintenance_weeks_per_year"].notna(),
        "has a length of maintenance, which is scheduled for units only. Give weeks of the "
        "calendar under 'maintenance_weeks'.",
        "maintenance_weeks",
    )
    refuse_bare_rates(ties, ties.serving)
    # A table with a row for each direction, read as two ties, would double every limit.
    pairs = set(zip(start[ties.serving], end[ties.serving], strict=True))
    mirrored = np.array([pair[::-1] in pairs for pair in zip(start, end, strict=True)], bool)
    ties.refuse(
        mirrored & frame["reverse_mw"].isna(),
        "has a row for the opposite direction too, so it could be a tie of its own or one "
        "direction of the same tie. Give reverse_mw: 0 if the row is for one direction, or the "
        "limit back.",
        "capacity_mw",
    )
    frame["count"] = frame["count"].fillna(1)
    if frame["count"].sum() > MAX_ROWS // 10:
        raise InputError(f"{ties} is past the limit of {MAX_ROWS // 10:,} ties.")
    if (lacking := ties.serving & ~ties.has_outage_data).any() and ties.has_outage_data.any():
        warn(f"{ties.label(lacking.idxmax())} has no outage data, and never fails.")
    frame.loc[~ties.has_outage_data, "forced_outage_rate"] = 0.0
    frame = frame.assign(start=start, end=end, rating_profile=frame["profile"])
    rows = frame.dropna(subset=["start", "end"])
    rows = rows.loc[rows.index.repeat(rows["count"].clip(lower=0).astype(int))].reset_index()
    names = rows["name"].where(rows["name"] != "", rows["from"] + " to " + rows["to"])
    number = (names.groupby(names).cumcount() + 1).astype(str)
    rows["name"] = names.mask(names.duplicated(keep=False), names + " " + number)
    index = [
        pp.create_dcline(
            net,
            int(row.start),
            int(row.end),
            0.0,
            0.0,
            0.0,
            1.0,
            1.0,
            name=row.name,
            max_p_mw=row.capacity_mw,
            in_service=not row.left_out,
        )
        for row in rows.itertuples()
    ]
    write_columns(net, "dcline", index, rows)
    net[DEFAULT_NETWORK] = "areas"
