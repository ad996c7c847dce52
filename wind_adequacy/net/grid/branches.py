"""The circuits of a net, with their ratings, susceptances and outages."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.net.grid.transformers import WINDINGS, measure_transformers
from wind_adequacy.net.outage_data import NEVER_FAILS, component_fields
from wind_adequacy.net.profiles import Profiles
from wind_adequacy.net.schema import BRANCH_TABLES, Rows, as_text, label_of, naming, rows_in
from wind_adequacy.system.system import Branch

MAX_PARALLEL = 100
_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_RATING_IGNORED = "These switches have no z_ohm, so their in_ka is ignored"
# pandapower.rundcpp takes a switch's resistance as twice its reactance.
_SWITCH_X_PER_Z = 1 / math.sqrt(5)


@dataclass
class Switches:
    merged: list[tuple[int, int]] = field(default_factory=list)  # closed, with no impedance
    opened: set[tuple[str, int, int]] = field(default_factory=set)  # table, row and bus
    closed: list[Branch] = field(default_factory=list)  # all that join two buses


class _Leg(NamedTuple):
    """A line, a two-winding transformer, or one winding of three."""

    row: int  # among the rows in service
    ends: tuple[int, int]  # buses; a star point is negative
    side: int = 0


def read_switches(net: Any, live_buses: set[int]) -> Switches:
    found, table = Switches(), net.switch
    for index, switch in zip(table.index.tolist(), table.to_dict("records"), strict=True):
        label = label_of("switch", index, name := as_text(switch.get("name")))
        other = "bus" if switch["et"] == "b" else _SWITCHED_TABLES.get(switch["et"])
        bus, element = switch["bus"], switch["element"]
        if other is None or bus not in net.bus.index or element not in net[other].index:
            raise InputError(
                f"{label} names a bus or an element that is not in the net. Correct its bus, et "
                "and element, or drop it."
            )
        ends = int(bus), int(element)
        if other != "bus":
            if switch["closed"]:
                continue
            if bus not in [net[other].at[element, column] for column in _bus_columns(other)]:
                raise InputError(
                    f"{label} is open, but its bus {bus} is at no end of {other} {element}. "
                    "Correct its bus or element."
                )
            found.opened.add((other, ends[1], ends[0]))
        elif switch["closed"] and live_buses.issuperset(ends):
            kv, ohm = float(net.bus.at[bus, "vn_kv"]), switch.get("z_ohm") or 0
            rating_mw = math.sqrt(3) * kv * (switch.get("in_ka") or math.nan)
            if not ohm > 0:
                found.merged.append(ends)
            found.closed.append(
                Branch(
                    name=name or label,
                    label=label,
                    stream=f"switch#{index}",
                    outages=NEVER_FAILS,
                    table="switch",
                    row=index,
                    buses=ends,
                    ends=ends,
                    rating_mw=rating_mw if rating_mw > 0 else math.inf,
                    susceptance_mw=kv**2 / (ohm * _SWITCH_X_PER_Z) if ohm > 0 else 0.0,
                )
            )
    return found


def read_branches(
    net: Any,
    switches: Switches,
    area_of_bus: dict[int, str] | None,
    profiles: Profiles,
    notes: list[str],
) -> tuple[list[Branch], list[tuple[int, int]]]:
    """The circuits, whose ends are still buses, and every pair of buses that is joined.

    With `area_of_bus`, the circuits are only those between areas, and have no susceptance.
    """
    reader = _Reader(net, switches, area_of_bus)
    branches = [b for rows in rows_in(net, BRANCH_TABLES) for b in reader.circuits(rows, profiles)]
    for switch in switches.closed:
        reader.joined.append(switch.ends)
        if area_of_bus is not None:
            if len({area_of_bus[bus] for bus in switch.ends}) > 1:
                branches.append(replace(switch, susceptance_mw=0.0))
        elif switch.susceptance_mw:
            branches.append(switch)
        elif switch.rating_mw < math.inf:
            reader.remarks[_RATING_IGNORED].append(switch.label)
    notes += [note for lead, labels in reader.remarks.items() for note in naming(lead, labels, 6)]
    return branches, reader.joined


class _Reader:
    def __init__(self, net: Any, switches: Switches, area_of_bus: dict[int, str] | None) -> None:
        self._net, self._opened, self._area_of_bus = net, switches.opened, area_of_bus
        self.joined: list[tuple[int, int]] = []
        self.remarks = defaultdict[str, list[str]](list)

    def circuits(self, rows: Rows, profiles: Profiles) -> Iterator[Branch]:
        table = rows.table
        if not (legs := self._legs(rows)):
            return
        used = np.isin(np.arange(len(rows)), [leg.row for leg in legs])
        fields, parallel = component_fields(rows, profiles), rows.floats("parallel", 1)
        rows.refuse(
            used & ~np.isin(parallel, np.arange(1, MAX_PARALLEL + 1)),
            f"parallel is not a whole number from 1 to {MAX_PARALLEL}",
            "Correct it",
        )
        rating_mw = self._ratings_mw(rows, used)
        susceptance_mw, shift_rad = self._susceptances(rows, used, rating_mw.shape)
        shown = [rows.raw(column).tolist() for column in _bus_columns(table)]
        arrives = 1 - rows.floats("loss_percent", 0) / 100
        arriving_mw = rating_mw * arrives - rows.floats("loss_mw", 0)
        lossy, rating_mw = (arriving_mw < rating_mw)[0], arriving_mw.clip(0)
        if table == "dcline":
            _add_link_fields(fields, rows, profiles)
        # pandapower's own tools put a mere per-unit base there, by default the net's 1 MVA.
        by_base = (table == "impedance") & np.isnan(rows.floats("max_loading_percent"))
        for row, ends, side in legs:
            own, mw = fields[row], float(rating_mw[side, row])
            is_open = mw == 0 and not own.get("reverse_mw")
            for applies, sentence in (
                (own["outages"] is None, "These branches have no outage data, and never fail"),
                (math.isnan(mw), "These branches have no rating, and carry any flow"),
                (is_open, "These branches are rated 0, and count as open"),
                (lossy[row], "The losses of these DC lines lower their limits, but add no load"),
                (by_base[row], "These impedances carry at most their sn_mva"),
            ):
                if applies:
                    self.remarks[sentence].append(own["label"])
            if is_open:
                self.joined.remove(ends)
            own = own | {"outages": own["outages"] or NEVER_FAILS}
            first = Branch(
                **own,
                table=table,
                row=rows.index[row],
                buses=(int(shown[0][row]), int(shown[-1][row])),
                ends=ends,
                rating_mw=math.inf if math.isnan(mw) else mw,
                susceptance_mw=float(susceptance_mw[side, row]),
                shift_rad=float(shift_rad[side, row]),
            )
            yield first
            for circuit in range(1, int(parallel[row])):
                yield replace(first, stream=f"circuit {circuit}:{first.stream}")

    def _legs(self, rows: Rows) -> list[_Leg]:
        """Those that are switched in, and that the network model looks at."""
        table, kept = rows.table, []
        all_buses = zip(*(rows.raw(column).tolist() for column in _bus_columns(table)), strict=True)
        for row, buses in enumerate(all_buses):
            live = [bus for bus in buses if (table, rows.index[row], bus) not in self._opened]
            legs = [_Leg(row, (buses[0], buses[1]))]
            if table == "trafo3w":
                live = [bus for bus in live if self._net.bus.at[bus, "in_service"]]
                star = -1 - row
                legs = [
                    _Leg(row, (star, bus) if side else (bus, star), side)
                    for side, bus in enumerate(buses)
                    if bus in live
                ]
            if len(live) > 1:
                self.joined += [leg.ends for leg in legs]
                areas = self._area_of_bus
                kept += legs if areas is None or len({areas[bus] for bus in live}) > 1 else []
        return kept

    def _kv(self, rows: Rows, used: np.ndarray) -> np.ndarray:
        kv = self._net.bus["vn_kv"].loc[rows.raw("from_bus")].to_numpy(float)
        rows.refuse(
            used & ~(kv > 0),
            "The vn_kv of the from_bus is not a positive number",
            "Set it in net.bus, in kV",
        )
        return kv

    def _ratings_mw(self, rows: Rows, used: np.ndarray) -> np.ndarray:
        """Of one circuit, by (side, row)."""
        if rows.table == "line":
            rated = [math.sqrt(3) * self._kv(rows, used) * rows.floats("max_i_ka")]
        elif rows.table == "trafo3w":
            rated = [rows.floats(f"sn_{side}_mva") for side in WINDINGS]
        elif rows.table == "dcline":
            rated = [rows.floats("max_p_mw")]
            rows.refuse(used & np.isnan(rated[0]), "max_p_mw is missing", "Set it, in MW")
        else:
            rated = [rows.floats("sn_mva")]
        share = rows.floats("df", 1) * rows.floats("max_loading_percent", 100) / 100
        rows.refuse(
            used & ((np.array(rated) < 0).any(axis=0) | (share < 0)),
            "The rating is negative",
            "Correct it, or df or max_loading_percent",
        )
        return np.where(share > 0, rated, 0) * np.where(share > 0, share, 1)

    def _susceptances(
        self, rows: Rows, used: np.ndarray, shape: tuple[int, ...]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of one circuit in MW per radian, and its phase shift, by (side, row)."""
        susceptance_mw, shift_rad = np.zeros(shape), np.zeros(shape)
        if self._area_of_bus is not None or rows.table == "dcline":
            return susceptance_mw, shift_rad
        with np.errstate(divide="ignore", invalid="ignore"):
            if rows.table == "line":
                ohm = rows.floats("x_ohm_per_km") * rows.floats("length_km")
                susceptance_mw[0] = self._kv(rows, used) ** 2 / ohm
            elif rows.table == "impedance":
                susceptance_mw[0] = rows.floats("sn_mva") / rows.floats("xft_pu")
            else:
                measured = measure_transformers(self._net, rows, used)
                susceptance_mw[:, used], shift_rad[:, used] = measured
        sound = np.isfinite(susceptance_mw) & (susceptance_mw != 0) & np.isfinite(shift_rad)
        rows.refuse(
            used & ~sound.all(axis=0),
            "DC power flow needs a reactance, which is 0 or missing",
            "Set it, or join the buses by a closed switch",
        )
        return susceptance_mw, shift_rad


def _add_link_fields(fields: list[dict[str, Any]], rows: Rows, profiles: Profiles) -> None:
    """What only a link whose flow can be set freely has: a reverse limit, and hourly limits."""
    reverse_mw, is_interface = rows.numbers("reverse_mw"), rows.numbers("interface") == 1
    forward, reverse = map(rows.texts, ("rating_profile", "reverse_profile"))
    for row, own in enumerate(fields):
        if math.isnan(reverse_mw[row]):
            reverse[row] = reverse[row] or forward[row]
        else:
            own["reverse_mw"] = float(reverse_mw[row])
        own["is_interface"] = bool(is_interface[row])
        own["rating_profile"] = profiles.use("factor", forward[row], own["label"])
        own["reverse_profile"] = profiles.use("factor", reverse[row], own["label"])


def _bus_columns(table: str) -> list[str]:
    sides = {"trafo": ("hv", "lv"), "trafo3w": WINDINGS}.get(table, ("from", "to"))
    return [f"{side}_bus" for side in sides]
