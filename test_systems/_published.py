"""RTS-79, RTS-96 and the RBTS, from the tables in data/."""

from __future__ import annotations

import json
import math
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from test_systems import _build

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_PROFILE = "rts"
_UNDATED_START = np.datetime64("1900-01-01T00:00")  # a Monday, as the RTS year's first day is
_AREA_OFFSETS = {1: (0.0, 0.0), 2: (15.0, 0.0), 3: (7.5, 17.0)}  # in the diagram of RTS-96


def ieee_rts(
    *, peak_mw: float = 2850, derated: bool = False, maintenance: bool = False
) -> pandapowerNet:
    """The IEEE Reliability Test System of 1979: 24 buses, 32 units, 3405 MW, 8736 hours.

    Parameters
    ----------
    peak_mw : float
        Annual peak load in MW. Every bus keeps its share.
    derated : bool
        Give the 350 and 400 MW units a third state at half their capacity (Allan et al. 1986).
    maintenance : bool
        Take each unit out for its weeks of planned maintenance.

    Returns
    -------
    pandapowerNet
        A new net, with the load at its peak.

    References
    ----------
    IEEE RTS Task Force, "IEEE Reliability Test System", *IEEE Transactions on Power Apparatus and
    Systems* PAS-98(6), 2047-2054, 1979.

    R. N. Allan, R. Billinton and N. M. K. Abdel-Gawad, "The IEEE Reliability Test System:
    extensions to and evaluation of the generating system", *IEEE Transactions on Power Systems*
    1(4), 1-7, 1986.

    Examples
    --------
    >>> round(wa.run_adequacy(ieee_rts()).lole_h, 5)
    9.39418
    """
    branches = _table("rts79_branches")
    branches["name"] = "Branch " + branches["branch"].astype(str)
    buses = _table("rts79_buses").assign(area=1)
    net = _assemble("IEEE RTS-79", buses, _table("rts79_units"), branches, peak_mw, slack_bus=13)
    _build.add_reactors(net, [6])
    _apply_unit_options(net, derated=derated, maintenance=maintenance)
    return net


def rts96(
    *, peak_mw: float = 8550, derated: bool = False, maintenance: bool = False
) -> pandapowerNet:
    """The three-area RTS of 1996: three copies of RTS-79 and five ties, without the DC link.

    Parameters
    ----------
    peak_mw : float
        Annual peak load of the three areas together, in MW.
    derated, maintenance : bool
        As for `ieee_rts`, in every area alike.

    Returns
    -------
    pandapowerNet
        A new net, with the load at its peak.

    References
    ----------
    C. Grigg et al., "The IEEE Reliability Test System-1996", *IEEE Transactions on Power Systems*
    14(3), 1010-1020, 1999.

    Examples
    --------
    >>> len(rts96().bus)
    73
    """
    one_area, fleet = _table("rts79_buses"), _table("rts79_units")
    areas = [
        one_area.assign(
            bus=one_area["bus"] + 100 * area, area=area, x=one_area["x"] + x, y=one_area["y"] + y
        )
        for area, (x, y) in _AREA_OFFSETS.items()
    ]
    bus_325 = {"bus": 325, "area": 3, "base_kv": 230, "peak_load_mw": 0, "x": 2.0, "y": 21.0}
    buses = pd.concat([*areas, pd.DataFrame([bus_325])], ignore_index=True)
    units = pd.concat([fleet.assign(bus=fleet["bus"] + 100 * area) for area in _AREA_OFFSETS])
    branches = _table("rts96_branches").rename(columns={"branch": "name"})
    net = _assemble("IEEE RTS-96", buses, units, branches, peak_mw, slack_bus=113)
    _build.add_reactors(net, [106, 206, 306])
    _apply_unit_options(net, derated=derated, maintenance=maintenance)
    return net


def rbts(*, peak_mw: float = 185) -> pandapowerNet:
    """The Roy Billinton Test System: 6 buses, 11 units, 240 MW, and the RTS's load shape.

    Parameters
    ----------
    peak_mw : float
        Annual peak load in MW.

    Returns
    -------
    pandapowerNet
        A new net, with the load at its peak.

    References
    ----------
    R. Billinton et al., "A reliability test system for educational purposes: basic data", *IEEE
    Transactions on Power Systems* 4(3), 1238-1244, 1989.

    Examples
    --------
    >>> round(wa.run_adequacy(rbts()).lole_h, 5)
    1.09156
    """
    units = _table("rbts_units")
    # The printed repair times are rounded, and miss the printed outage rates by up to 2%.
    rate = units["forced_outage_rate"]
    units["mttr_h"] = units["mttf_h"] * rate / (1 - rate)
    branches = _table("rbts_branches")
    branches["name"] = "Branch " + branches["branch"].astype(str)
    buses = _table("rbts_buses").assign(area=1, peak_load_mvar=0.0)
    return _assemble("RBTS", buses, units, branches, peak_mw, slack_bus=1)


def _table(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).parent / "data" / f"{name}.csv")


def _assemble(
    name: str,
    buses: pd.DataFrame,
    units: pd.DataFrame,
    branches: pd.DataFrame,
    peak_mw: float,
    *,
    slack_bus: int,
) -> pandapowerNet:
    if isinstance(peak_mw, bool) or not (isinstance(peak_mw, Real) and 0 < peak_mw < math.inf):
        raise ValueError(f"peak_mw must be a positive number of MW, not {peak_mw!r}.")
    buses[["peak_load_mw", "peak_load_mvar"]] *= peak_mw / buses["peak_load_mw"].sum()
    number_at_bus = units.groupby("bus").cumcount() + 1
    units["name"] = [
        f"G{bus}-{number}" for bus, number in zip(units["bus"], number_at_bus, strict=True)
    ]
    if "length_miles" in branches:
        branches["length_km"] = branches["length_miles"] * _build.KM_PER_MILE

    net = _build.new_net(name, buses)
    _build.add_loads(net, buses.assign(profile=_PROFILE))
    _build.add_units(net, units, slack_bus=slack_bus)
    _build.add_branches(net, branches)
    load_pu = _hourly_load_pu()
    time = np.datetime_as_string(_UNDATED_START + np.arange(len(load_pu)) * np.timedelta64(1, "h"))
    net["profiles"] = {"load": pd.DataFrame({"time": time, _PROFILE: load_pu})}
    return net


def _hourly_load_pu() -> np.ndarray:
    """The week's peak × the day's share of it × the hour's share of that, for 52 weeks."""
    weeks, hours = _table("rts79_load_weekly"), _table("rts79_load_hourly")
    days = _table("rts79_load_daily")["percent_of_weekly_peak"].to_numpy()
    day_kinds = ["weekday"] * 5 + ["weekend"] * 2
    week_shapes = {
        season: days[:, None] * np.array([hours[f"{season}_{kind}"] for kind in day_kinds])
        for season in set(weeks["season"])
    }
    shapes = np.array([week_shapes[season] for season in weeks["season"]])
    return (weeks["percent_of_annual_peak"].to_numpy()[:, None, None] * shapes).ravel() / 100**3


def _apply_unit_options(net: pandapowerNet, *, derated: bool, maintenance: bool) -> None:
    if maintenance:
        weeks = _table("rts79_units")["maintenance_weeks"].to_numpy()
        net.gen["maintenance_weeks"] = np.resize(weeks, len(net.gen))
    if derated:
        net.gen["states"] = None
        for unit in _table("rts79_derated_states").itertuples():
            rows = net.gen.index[net.gen["max_p_mw"] == unit.capacity_mw]
            # Only the probabilities are published. These rates keep them, and let either kind of
            # outage last the unit's mean time to repair.
            repair = 1 / float(net.gen.at[rows[0], "mttr_h"])
            failures = [repair * unit.p_derated / unit.p_up, repair * unit.p_down / unit.p_up]
            states = {
                "capacity_mw": [unit.capacity_mw, unit.derated_capacity_mw, 0],
                "rates_per_h": [[0, *failures], [repair, 0, 0], [repair, 0, 0]],
            }
            net.gen.loc[rows, "states"] = json.dumps(states)
            net.gen.loc[rows, ["mttf_h", "mttr_h"]] = np.nan
