import numpy as np
import pandapower as pp
import pytest
from grid_nets import PUBLISHED, buses, line, link, place, published

import wind_adequacy as wa
from wind_adequacy.engines.grid.dc.power_flow import blank_topology, flows, make_network, switch_to
from wind_adequacy.net.read import read_net
from wind_adequacy.options import Options


def pandapower_flow_mw(net, branch, grid):
    row = net[f"res_{branch.table}"].loc[branch.row]
    if branch.table == "trafo3w":
        for side, sign in (("hv", 1), ("mv", -1), ("lv", -1)):
            if grid.node_of_bus[net.trafo3w.at[branch.row, f"{side}_bus"]] in branch.ends:
                return sign * row[f"p_{side}_mw"]
    circuits = net[branch.table].loc[branch.row].get("parallel", 1)
    return row["p_hv_mw" if branch.table == "trafo" else "p_from_mw"] / circuits


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLISHED)
def test_flows_match_rundcpp_on_random_outages(name):
    net, rng = published(name), np.random.default_rng(1)
    wa.set_load_profile(net, np.ones(24))
    grid = read_net(net, Options(network="dc")).system.grid
    network = make_network(grid)
    for outages in (0, 1, 2, 3, 4, 5):
        for table in ("line", "trafo"):
            net[table]["in_service"] = True
        candidates = sorted(
            {(b.table, b.row) for b in grid.branches if b.table in ("line", "trafo")}
        )
        out = [candidates[k] for k in rng.choice(len(candidates), outages, replace=False)]
        for table, row in out:
            net[table].at[row, "in_service"] = False
        pp.rundcpp(net)
        injection_mw, flow_mw = np.zeros(grid.n_nodes), np.empty(len(grid.branches))
        for table, sign in (("gen", 1), ("sgen", 1), ("ext_grid", 1), ("load", -1)):
            live = net.res_bus["va_degree"].loc[net[table]["bus"]].notna().to_numpy()
            nodes = net[table]["bus"].map(grid.node_of_bus).to_numpy(int)
            np.add.at(
                injection_mw, nodes[live], sign * net[f"res_{table}"]["p_mw"].to_numpy()[live]
            )
        topology = blank_topology(network)
        topology.is_out[:] = [(b.table, b.row) in out for b in grid.branches]
        switch_to(network, topology)
        flows(network, topology, injection_mw, flow_mw)
        expected = np.nan_to_num([pandapower_flow_mw(net, b, grid) for b in grid.branches])
        assert np.abs(expected).max() > 1
        np.testing.assert_allclose(flow_mw + topology.idle_mw, expected, atol=1e-6)


def pair(**columns):
    net = buses(2, ["A", "B"])
    line(net, 0, 1, 40, name="tie", **columns)
    return place(net, {0: 500}, {1: 100})


def short_mw(net, network="dc"):
    return wa.run_adequacy(net, network=network, years=1).eens_mwh.value / 24


@pytest.mark.parametrize("network", ["areas", "dc"])
def test_ratings_honour_df_parallel_and_max_loading(network):
    net = pair(df=0.9, parallel=2, max_loading_percent=50)
    assert short_mw(net, network) == pytest.approx(100 - 40 * 0.9 * 2 * 0.5)


@pytest.mark.parametrize("network", ["areas", "dc"])
def test_switches_and_elements_out_of_service(network):
    net = pair()
    second = line(net, 0, 1, 40)
    assert short_mw(net, network) == pytest.approx(20)
    pp.create_switch(net, 1, second, "l", closed=False)
    line(net, 0, 1, 40, in_service=False)
    coupler = pp.create_switch(net, 0, 1, "b", closed=False)
    assert short_mw(net, network) == pytest.approx(60)
    net.switch.at[coupler, "closed"] = True
    assert short_mw(net, network) == 0


def three_windings():
    net = buses(3, ["A", "B", "C"])
    pp.create_transformer3w_from_parameters(
        net, 0, 1, 2, 100, 100, 100, 50, 30, 30, 10, 10, 10, 0, 0, 0, 0, 0, name="T"
    )
    return net


@pytest.mark.parametrize("dead", range(3))
def test_two_windings_work_without_the_third_bus(dead):
    source, sink = (bus for bus in range(3) if bus != dead)
    net = place(three_windings(), {source: 500}, {sink: 40})
    net.bus.at[dead, "in_service"] = False
    assert short_mw(net) == short_mw(net, "areas") == pytest.approx(40 - 30)


def test_three_windings_each_have_a_rating_and_fail_together():
    net = place(three_windings(), {0: 500}, {1: 40, 2: 10})
    assert short_mw(net) == short_mw(net, "areas") == pytest.approx(10)
    net.trafo3w[["mttf_h", "mttr_h"]] = 30.0, 10.0
    result = wa.run_adequacy(net, network="dc", years=400)
    assert set(result.events["peak_mw"].round(6)) == {10, 50}
    assert abs(result.eens_mwh.value - 24 * (10 + 40 / 4)) < 4 * result.eens_mwh.stderr
    assert result.branches["name"].tolist() == ["T"]


def test_what_is_assumed_is_noted():
    net = pair()
    dark = pp.create_bus(net, 100, name="Dark", zone="B")
    pp.create_load(net, dark, 7, profile=net.load.at[0, "profile"])
    line(net, 0, 1, np.nan, name="unrated", forced_outage_rate=np.nan)
    line(net, 0, dark, 0, name="nil")
    pp.create_load(net, pp.create_bus(net, 100, name="Off", in_service=False), 9)
    pp.create_switch(net, 1, pp.create_bus(net, 100, zone="B"), "b", in_ka=0.1, name="coupler")
    net.dcline.at[link(net, 0, 1, 5, name="cable", forced_outage_rate=0), "loss_percent"] = 2.0
    for network, fate in (("dc", "not served"), ("areas", "serves it")):
        notes = wa.run_adequacy(net, network=network, years=1).notes
        for words in (
            ("7 MW", "Dark", fate),
            ("no outage data", "unrated"),
            ("no rating", "unrated"),
            ("rated 0", "nil"),
            ("losses", "cable"),
            ("out of service", "Off"),
            *([("in_ka", "coupler")] if network == "dc" else []),
        ):
            assert any(all(word in note for word in words) for note in notes), words
    assert short_mw(net) == pytest.approx(7 + 100 - 2 * 40 - 5 * 0.98)  # the cable loses 2%


def test_an_impedances_rating_and_outage_data_that_are_not_read_are_noted():
    def notes():
        return " ".join(wa.run_adequacy(net, network="dc", years=1).notes)

    net = pair()
    pp.toolbox.replace_line_by_impedance(net)  # on the net's base, 1 MVA
    net.bus["forced_outage_rate"] = [0, 0.01]
    assert short_mw(net) == pytest.approx(99)
    assert "at most their sn_mva: impedance 0" in notes()
    assert "outage data in net.bus are not read" in notes()
    net.impedance["max_loading_percent"], net.bus["forced_outage_rate"] = 4000.0, 0.0
    assert short_mw(net) == pytest.approx(60)
    assert "sn_mva" not in notes()
    assert "not read" not in notes()


@pytest.mark.parametrize("network", ["areas", "dc"])
@pytest.mark.parametrize("kv", [0.0, np.nan])
def test_a_line_needs_its_buses_voltage(network, kv):
    net = pair()
    net.bus["vn_kv"] = kv
    with pytest.raises(wa.InputError, match=r"vn_kv.*'tie'"):
        short_mw(net, network)


def transformer(net, **columns):
    data = {"sn_mva": 50, "vkr_percent": 0, "vk_percent": 10, "pfe_kw": 0, "i0_percent": 0}
    pp.create_transformer_from_parameters(
        net, 0, 1, vn_hv_kv=100, vn_lv_kv=100, name="it", **data | columns
    )


def stray_switch(net):
    switch = pp.create_switch(net, 0, 0, "l", closed=False, name="it")
    net.switch.at[switch, "bus"] = pp.create_bus(net, 100)


@pytest.mark.parametrize(
    ("spoil", "network", "message"),
    [
        (lambda net: pp.create_bus(net, 100, name="it"), "areas", "zone.*'it'"),
        (lambda net: pp.create_tcsc(net, 0, 1, 1, -10, 5, 140, name="it"), "areas", "tcsc.*'it'"),
        (lambda net: line(net, 0, 1, 10, ohm=0, name="it"), "dc", "reactance.*'it'"),
        (lambda net: line(net, 0, 1, -10, name="it"), "dc", "negative.*'it'"),
        (lambda net: line(net, 0, 1, 10, parallel=0, name="it"), "dc", "parallel.*'it'"),
        (lambda net: line(net, 0, 1, 10, forced_outage_rate=0.1, name="it"), "dc", "'it'.*mttr_h"),
        (lambda net: link(net, 0, 1, np.nan, name="it"), "areas", "max_p_mw.*'it'"),
        (stray_switch, "dc", "'it'.*no end of line 0"),
        (lambda net: transformer(net, vk_percent=0), "dc", "reactance.*'it'"),
        (lambda net: transformer(net, shift_degree=30), "dc", "phase shifts.*'tie'"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(spoil, network, message):
    net = pair()
    spoil(net)
    with pytest.raises(wa.InputError, match=message):
        short_mw(net, network)
