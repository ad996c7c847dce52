"""Every column of pandapower's elements and every function of its toolbox is read or reported.

The lists come from the installed pandapower, so that whatever a new release adds fails here.
"""

import copy
import functools
import inspect
import re

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower import toolbox

import wind_adequacy as wa
from wind_adequacy.net.read import read_net
from wind_adequacy.options import Options

FAILS = {"mttf_h": 90.0, "mttr_h": 10.0}
TAP = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 2, "tap_step_percent": 1.5}
TAP |= {"tap_changer_type": "Ratio", "tap_step_degree": 10.0}
ELEMENTS = (
    *("bus", "load", "gen", "sgen", "ext_grid", "storage", "motor", "shunt", "ward", "xward"),
    *("asymmetric_load", "line", "trafo", "trafo3w", "impedance", "dcline", "switch"),
)
# These move a DC power flow and, as the manual says, no study: a dispatch, or losses.
NOT_OF_ADEQUACY = {
    *("gen.p_mw", "sgen.p_mw", "storage.p_mw", "dcline.p_mw", "gen.slack"),
    *("trafo3w.pfe_kw", "trafo3w.i0_percent"),
}
# These move no power flow, but limit an optimal one.
LIMITS = {
    *("gen.max_p_mw", "sgen.max_p_mw", "ext_grid.max_p_mw", "dcline.max_p_mw", "load.controllable"),
    *("storage.max_p_mw", "storage.min_p_mw", "storage.max_e_mwh", "storage.min_e_mwh"),
    *("storage.soc_percent", "line.max_i_ka", "line.df", "line.max_loading_percent", "trafo.df"),
    *("switch.in_ka", "shunt.step_dependency_table"),
}


@functools.cache
def _every_element():
    net = pp.create_empty_network()
    pp.create_buses(net, 7, [110, 110, 110, 110, 20, 10, 110], zone="A")
    pp.create_ext_grid(net, 0, name="import", max_p_mw=40.0, **FAILS)
    pp.create_gen(net, 1, 10, name="coal", max_p_mw=30.0, min_p_mw=5.0, type="coal", **FAILS)
    pp.create_gen(net, 1, 5, name="gas", max_p_mw=20.0, min_p_mw=0.0, type="gas", **FAILS)
    pp.create_sgen(net, 2, 5, name="oil", max_p_mw=10.0, type="oil", **FAILS)
    limits = {"max_p_mw": 5.0, "min_p_mw": -5.0, "soc_percent": 50.0, "min_e_mwh": 1.0}
    pp.create_storage(net, 2, 1, 10, name="battery", **limits, **FAILS)
    pp.create_loads(net, [3, 4, 5], [30, 20, 10], controllable=False)
    pp.create_motor(net, 3, 2, 0.9)
    pp.create_shunt(net, 3, 1, 0.5)
    pp.create_ward(net, 3, 1, 1, 1, 1)
    pp.create_xward(net, 3, 1, 1, 1, 1, 1, 10, 1)
    pp.create_asymmetric_load(net, 3, 1, 1, 1)
    for a, b in ((0, 1), (1, 2), (2, 3), (0, 6)):
        pp.create_line_from_parameters(
            net, a, b, 5, 0.1, 0.4, 0, 0.5, max_loading_percent=90, **FAILS
        )
    pp.create_switch(net, 6, 3, "b", z_ohm=1.0, in_ka=1.0)
    pp.create_impedance(net, 0, 2, 0.01, 0.05, 100, **FAILS)
    pp.create_dcline(net, 0, 2, 3, 1, 0.1, 1, 1, max_p_mw=10, **FAILS)
    pp.create_transformer_from_parameters(net, 3, 4, 40, 110, 20, 0.3, 12, 30, 0.1, **TAP, **FAILS)
    pp.create_transformer3w(net, 2, 4, 5, "63/25/38 MVA 110/20/10 kV", tap_pos=1)
    wa.set_load_profile(net, [1.0, 0.8])
    return net


def flows_mw(net):
    pp.rundcpp(net)
    return np.r_[net.res_line["p_from_mw"], net.res_trafo["p_hv_mw"], net.res_ext_grid["p_mw"]]


def as_read(net):
    """Everything that a study gets from the net, or why it is refused."""
    try:
        system = read_net(net, Options(network="dc")).system
    except wa.InputError as error:
        return str(error)
    return repr((system.loads, system.units, system.stores, system.grid.branches, system.notes))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("table", ELEMENTS)
def test_a_column_that_moves_a_power_flow_or_limits_it_reaches_the_study(table):
    net, unread = copy.deepcopy(_every_element()), []
    usual_mw, usual, frame = flows_mw(net), as_read(net), net[table]
    for column in frame.select_dtypes(["float", "bool"]).columns.union(
        frame.columns.intersection(["parallel", "step"])
    ):
        net[table], value, name = frame.copy(), frame[column].iloc[-1], f"{table}.{column}"
        changed = not value if frame[column].dtype == bool else np.nan_to_num(value) + 1
        net[table].loc[frame.index[-1], column] = changed
        try:
            matters = name in LIMITS or (np.abs(flows_mw(net) - usual_mw) > 1e-7).any()
        except (UserWarning, LookupError, AttributeError):  # pandapower refuses it too
            continue
        if matters and name not in NOT_OF_ADEQUACY and as_read(net) == usual:
            unread.append(name)
    assert unread == []


def test_every_other_table_is_refused_or_carries_no_real_power():
    net = copy.deepcopy(_every_element())
    harmless = {"svc", "ssc", "bus_dc", "measurement", "pwl_cost", "poly_cost", "group"}
    tables = {name for name, table in net.items() if isinstance(table, pd.DataFrame)}
    for table in tables - {*ELEMENTS, *harmless, "controller"}:
        if not table.startswith(("res_", "_")):
            other = copy.copy(net)
            other[table] = pd.DataFrame({"in_service": [True], "bus": 0, "name": "new"})
            assert "There is no model" in as_read(other), table


@pytest.mark.parametrize(("table", "eens_mwh"), [("gen", 25), ("sgen", 15), ("storage", 12.5)])
def test_scaling_multiplies_what_a_row_can_give(table, eens_mwh):
    net = pp.create_empty_network()
    pp.create_load(net, pp.create_bus(net, 110), 55)
    wa.set_load_profile(net, [1])
    wa.create_unit(net, 0, 30, forced_outage_rate=0)
    pp.create_sgen(net, 0, 10, max_p_mw=10.0, forced_outage_rate=0.0)
    wa.create_storage_unit(net, 0, 5, 50)
    net[table]["scaling"] = 0.5
    result = wa.run_adequacy(net, years=2)
    assert result.eens_mwh.value == pytest.approx(eens_mwh)
    assert "scaling" in " ".join(result.notes)


# These functions only look at a net, or write its results, labels, types or measurements.
ONLY_LOOKS = re.compile(
    r"get_|cosphi|pq_from|.*_equal|false_elm|add_column|add_zones|pp_elements|signing_|lf_info|"
    r"opf_task|switch_info|overloaded|violated|clear_result|compute_|res_power|next_bus|"
    r"branch_element|element_bus|count_elements|compare_|drop_.*measurements"
)
# These take rows out or join buses, which a study reads from the tables as a power flow does.
CHANGES_THE_GRID = re.compile(
    r"drop_|set_element_status|set_isolated|close_switch|create_replacement_switch|"
    r"replace_zero_branches|repl_to_line|fuse_buses"
)
LOST = "no outage data.*add_cols_to_keep"
# The arguments after the net, and what the study must then say. None: it gives the same risk.
REWRITES = {
    "reindex_buses": (({bus: 9 + bus for bus in range(7)},), None),
    "create_continuous_bus_index": ((5,), None),
    "reindex_elements": (("gen", [8, 7]), None),
    "create_continuous_elements_index": ((3,), None),
    "set_data_type_of_columns_to_default": ((), None),
    "set_scaling_by_type": (({"oil": 0.5}, False), "multiplied by their scaling: sgen 0"),
    "select_subnet": ((range(7),), "drop profiles"),
    "merge_nets": (None, None),  # in test_toolbox.py
    "merge_parallel_line": ((0,), None),
    "merge_same_bus_generation_plants": ((), "made one unit of several"),
    "replace_impedance_by_line": ((), "no outage data, and never fail: line 4"),
    "replace_line_by_impedance": (([0],), "no outage data, and never fail: [^.]*impedance 1"),
    "replace_ext_grid_by_gen": ((), LOST),
    "replace_gen_by_ext_grid": (([0],), LOST),
    "replace_gen_by_sgen": (([0],), LOST),
    "replace_sgen_by_gen": ((), LOST),
    "replace_pq_elmtype": (("sgen", "load"), "no profile, and stand at p_mw"),
    "replace_ward_by_internal_elements": ((), None),
    "replace_xward_by_internal_elements": ((), "max_p_mw, the capacity, is missing"),
    "replace_xward_by_ward": ((), None),
}


def test_every_function_of_the_toolbox_is_accounted_for():
    names = {
        name
        for name, function in inspect.getmembers(toolbox, inspect.isfunction)
        if function.__module__.startswith("pandapower.toolbox") and name[0] != "_"
    }
    rest = {name for name in names if not (ONLY_LOOKS.match(name) or CHANGES_THE_GRID.match(name))}
    assert rest <= set(REWRITES)


def risk(net):
    net.storage["in_service"] = False
    return wa.run_adequacy(net).eens_mwh.value


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("name", [name for name in REWRITES if REWRITES[name][0] is not None])
def test_a_rewritten_net_has_the_same_risk_or_says_why_not(name):
    (arguments, said), net = REWRITES[name], copy.deepcopy(_every_element())
    if name == "merge_same_bus_generation_plants":  # which fails on profiles that are per unit
        net.load["profile"] = None
        del net["profiles"]
    found = getattr(toolbox, name)(net, *arguments)
    net = found if isinstance(found, pp.pandapowerNet) else net
    if said:
        assert not re.search(said, as_read(_every_element()))
        assert re.search(said, as_read(net))
    else:
        assert risk(net) == pytest.approx(risk(copy.deepcopy(_every_element())))


def test_a_replaced_farm_or_solar_park_does_not_become_firm_unseen():
    net, kept = copy.deepcopy(_every_element()), ["forced_outage_rate"]
    park = wa.create_unit(net, 2, 40, name="park", profile=[0.1, 0.2])
    toolbox.replace_gen_by_ext_grid(net, [park], add_cols_to_keep=kept)
    assert "No row names the wind model or profile 'profile " in as_read(net)
    farm = wa.create_wind_farm(net, 2, 40, wa.wind.swift_current(), name="Birk")
    toolbox.replace_sgen_by_gen(net, [farm], add_cols_to_keep=kept)
    with pytest.raises(wa.InputError, match=r"wind model of the same name.*'Birk'"):
        wa.run_adequacy(net)
