"""Nets for the tests of the network models."""

import copy
import functools

import numpy as np
import pandapower as pp
import pandapower.networks as pn

import wind_adequacy as wa
from test_systems import ieee_rts

KV = 100.0
_empty = functools.cache(pp.create_empty_network)


def buses(count, zones=None):
    net = copy.deepcopy(_empty())
    pp.create_buses(net, count, KV, name=[f"Bus {k}" for k in range(count)], zone=zones)
    return net


def line(net, a, b, rating_mw, ohm=10.0, **columns):
    columns = columns if "mttf_h" in columns else {"forced_outage_rate": 0.0} | columns
    max_i_ka = rating_mw / (np.sqrt(3) * KV)
    return pp.create_line_from_parameters(net, a, b, 1.0, 0.0, ohm, 0.0, max_i_ka, **columns)


def link(net, a, b, rating_mw, **columns):
    return pp.create_dcline(net, a, b, 0, 0, 0, 1, 1, max_p_mw=rating_mw, **columns)


def place(net, units_mw, loads_mw, profile=(1.0,) * 24):
    """Units that never fail, and loads, each by bus."""
    for bus, mw in units_mw.items():
        wa.create_unit(net, bus, mw, forced_outage_rate=0)
    for bus, mw in loads_mw.items():
        pp.create_load(net, bus, mw)
    wa.set_load_profile(net, np.array(profile, float))
    return net


def rate(net, percent):
    for table in ("line", "trafo", "trafo3w"):
        net[table]["max_loading_percent"] = float(percent)
    return net


def make_firm(net, tables):
    for table in tables:
        net[table][["mttf_h", "mttr_h"]] = np.nan
        net[table]["forced_outage_rate"] = 0.0
    return net


def _tapped():
    """Switches of every kind, tapped and phase-shifting transformers, one with three windings."""
    net = pn.example_multivoltage()
    for table in ("xward", "shunt", "sgen", "gen"):
        net[table] = net[table].iloc[:0]
    net.trafo["tap_pos"] = [3.0, -1.0]
    net.trafo["tap_changer_type"] = "Ratio"
    net.trafo3w["tap_pos"] = 2.0
    high, low = net.trafo.loc[0, ["hv_bus", "lv_bus"]]
    pp.create_transformer_from_parameters(
        net, high, low, 40, 380, 115, 0.2, 14, 30, 0.1, shift_degree=0.7, parallel=2, df=0.9,
        tap_side="lv", tap_neutral=0, tap_pos=-2, tap_step_percent=1.5, tap_changer_type="Ratio",
    )  # fmt: skip
    net.line["max_i_ka"] *= 0.35
    net.line.loc[0, "parallel"] = 2
    net.ext_grid["max_p_mw"] = 500.0
    ends = net.line.loc[1, ["from_bus", "to_bus"]]
    pp.create_switch(net, ends.iloc[0], ends.iloc[1], "b", z_ohm=40.0)
    for bus in net.load["bus"].iloc[[1, 3, 6]]:
        pp.create_sgen(net, bus, 1.0, max_p_mw=30.0)
    return net


def _ieee_39():
    net = pn.case39()
    net.line["max_loading_percent"] = 75.0
    net.trafo["tap_dependency_table"] = False  # pandapower warns of its own case's old format
    return net


@functools.cache
def _published(name):
    net = {"rts": lambda: rate(ieee_rts(), 60), "tapped": _tapped, "ieee39": _ieee_39}[name]()
    return make_firm(net, ("gen", "sgen", "ext_grid", "line", "trafo", "trafo3w", "impedance"))


def published(name):
    """One of PUBLISHED, in which nothing fails."""
    return copy.deepcopy(_published(name))


PUBLISHED = ("rts", "tapped", "ieee39")
