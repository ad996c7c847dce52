"""Turn tables in per unit on 100 MVA into the elements of a pandapower net."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from pandapower import pandapowerNet

BASE_MVA = 100.0
FREQUENCY_HZ = 60.0
KM_PER_MILE = 1.609344
HOURS_PER_YEAR = 8760.0  # what the sources mean by "outages a year"
VOLTAGE_SETPOINT_PU = 1.04


def new_net(name: str, buses: pd.DataFrame) -> pandapowerNet:
    """Start a net from the columns bus, base_kv, area, x, y and, optionally, name."""
    import pandapower as pp

    net = pp.create_empty_network(name=name, f_hz=FREQUENCY_HZ, sn_mva=BASE_MVA)
    pp.create_buses(
        net,
        len(buses),
        vn_kv=buses["base_kv"].to_numpy(float),
        index=buses["bus"].to_numpy(),
        name=list(buses["name"]) if "name" in buses else [f"Bus {bus}" for bus in buses["bus"]],
        zone=[str(area) for area in buses["area"]],
        geodata=[(float(x), float(y)) for x, y in zip(buses["x"], buses["y"], strict=True)],
    )
    return net


def add_loads(net: pandapowerNet, buses: pd.DataFrame) -> None:
    """Add a load where there is one, from bus, peak_load_mw, peak_load_mvar and profile."""
    import pandapower as pp

    loaded = buses[buses["peak_load_mw"] > 0]
    pp.create_loads(
        net,
        loaded["bus"].to_numpy(),
        p_mw=loaded["peak_load_mw"].to_numpy(float),
        q_mvar=loaded["peak_load_mvar"].to_numpy(float),
        name=[f"Load {bus}" for bus in loaded["bus"]],
    )
    net.load["profile"] = loaded["profile"].to_numpy()


def add_units(net: pandapowerNet, units: pd.DataFrame, *, slack_bus: int) -> None:
    """Add a gen for each row of name, bus, type, capacity_mw, mttf_h and mttr_h.

    One of them is the slack, so that the power flow needs no ext_grid, which would count as a unit.
    The load is shared between them by capacity.
    """
    import pandapower as pp

    capacity_mw = units["capacity_mw"].to_numpy(float)
    buses = units["bus"].to_numpy()
    pp.create_gens(
        net,
        buses,
        p_mw=capacity_mw * min(1.0, net.load["p_mw"].sum() / capacity_mw.sum()),
        vm_pu=VOLTAGE_SETPOINT_PU,
        name=list(units["name"]),
        type=list(units["type"]),
        min_p_mw=0.0,
        max_p_mw=capacity_mw,
        slack=np.arange(len(units)) == np.argmax(buses == slack_bus),
    )
    for column in ("mttf_h", "mttr_h"):
        net.gen[column] = units[column].to_numpy(float)


def add_branches(net: pandapowerNet, branches: pd.DataFrame) -> None:
    """Add lines, and transformers where the length is 0.

    The columns are name, from_bus, to_bus, length_km, r_pu, x_pu, b_pu, rating_mva,
    outage_rate_per_yr and repair_h.
    """
    is_line = branches["length_km"] > 0
    for table, rows, add in (
        ("line", branches[is_line], _add_lines),
        ("trafo", branches[~is_line], _add_transformers),
    ):
        if len(rows):
            add(net, rows)
            net[table]["mttf_h"] = HOURS_PER_YEAR / rows["outage_rate_per_yr"].to_numpy(float)
            net[table]["mttr_h"] = rows["repair_h"].to_numpy(float)


def add_reactors(net: pandapowerNet, buses: list[int]) -> None:
    """Add the RTS's 100 Mvar reactor, which offsets the charging of the cable 6-10."""
    import pandapower as pp

    pp.create_shunts(net, buses, q_mvar=100.0, name=[f"Reactor {bus}" for bus in buses])


def _add_lines(net: pandapowerNet, lines: pd.DataFrame) -> None:
    import pandapower as pp

    vn_kv = net.bus["vn_kv"].loc[lines["from_bus"]].to_numpy()
    base_ohm = vn_kv**2 / BASE_MVA
    length_km = lines["length_km"].to_numpy(float)
    capacitance_nf = lines["b_pu"].to_numpy() / base_ohm / (2 * math.pi * FREQUENCY_HZ) * 1e9
    pp.create_lines_from_parameters(
        net,
        lines["from_bus"].to_numpy(),
        lines["to_bus"].to_numpy(),
        length_km=length_km,
        r_ohm_per_km=lines["r_pu"].to_numpy() * base_ohm / length_km,
        x_ohm_per_km=lines["x_pu"].to_numpy() * base_ohm / length_km,
        c_nf_per_km=capacitance_nf / length_km,
        max_i_ka=lines["rating_mva"].to_numpy() / (math.sqrt(3) * vn_kv),
        name=list(lines["name"]),
    )


def _add_transformers(net: pandapowerNet, trafos: pd.DataFrame) -> None:
    import pandapower as pp

    from_bus, to_bus = trafos["from_bus"].to_numpy(), trafos["to_bus"].to_numpy()
    vn_kv = net.bus["vn_kv"]
    steps_up = vn_kv.loc[from_bus].to_numpy() < vn_kv.loc[to_bus].to_numpy()
    hv_bus, lv_bus = np.where(steps_up, to_bus, from_bus), np.where(steps_up, from_bus, to_bus)
    rating_mva = trafos["rating_mva"].to_numpy(float)
    percent_per_pu = 100 * rating_mva / BASE_MVA
    pp.create_transformers_from_parameters(
        net,
        hv_bus,
        lv_bus,
        sn_mva=rating_mva,
        vn_hv_kv=vn_kv.loc[hv_bus].to_numpy(),
        vn_lv_kv=vn_kv.loc[lv_bus].to_numpy(),
        vkr_percent=trafos["r_pu"].to_numpy() * percent_per_pu,
        vk_percent=np.hypot(trafos["r_pu"], trafos["x_pu"]).to_numpy() * percent_per_pu,
        pfe_kw=0.0,
        i0_percent=0.0,
        name=list(trafos["name"]),
    )
