import copy

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from grid_nets import buses, line, make_firm, place, rate

import wind_adequacy as wa
from test_systems import rts96, rts_gmlc


def short_mw(net):
    return (wa.run_adequacy(net, network="areas", years=1).areas["eens_mwh"] / 24).tolist()


def test_help_is_shared_by_deficit_and_no_area_curtails_to_export():
    net = buses(4, list("ABCD"))
    ties = [line(net, 0, k, 100) for k in (1, 2, 3)]
    place(net, {0: 130, 1: 80, 2: 10, 3: 50}, {0: 100, 1: 100, 2: 50, 3: 50})
    assert short_mw(net) == pytest.approx([0, 10, 20, 0])
    net.line.at[ties[1], "max_i_ka"] *= 0.15
    assert short_mw(net) == pytest.approx([0, 5, 25, 0])
    assert not net.res_adequacy_branch["binding_h"].any()
    net.line.at[ties[1], "max_i_ka"] /= 3
    assert short_mw(net) == pytest.approx([0, 0, 35, 0])
    assert net.res_adequacy_branch["binding_h"].tolist() == [0, 24, 0]


def test_power_passes_through_an_area_and_lines_within_one_are_no_limit():
    net = buses(4, list("ABBC"))
    for a, b, mw in ((0, 1, 50), (1, 2, 1), (2, 3, 30), (0, 3, 5)):
        line(net, a, b, mw)
    assert short_mw(place(net, {0: 200}, {3: 100})) == pytest.approx([0, 0, 65])
    assert len(net.res_adequacy_branch) == 3
    assert "res_adequacy_bus" not in net


@pytest.mark.parametrize("network", ["areas", "dc"])
def test_a_store_behind_a_tie_charges_and_gives_only_what_the_tie_carries(network):
    net = buses(2, ["A", "B"])
    line(net, 0, 1, 10)
    wa.create_storage_unit(net, 1, 50, 500, soc_percent=0, charge_efficiency=0.5)
    place(net, {0: 70}, {0: 100}, [0.2] * 5 + [1.0] * 4 + [0.7] * 15)
    hours = wa.run_adequacy(net, network=network, years=1).event_hours(0)
    assert hours["storage_mw"][:10].tolist() == pytest.approx([-10] * 5 + [10, 10, 5, 0, 0])
    assert hours["shortfall_mw"][5:9].tolist() == pytest.approx([20, 20, 25, 30])


@pytest.mark.parametrize("seed", range(3))
def test_the_load_served_is_networkx_maximum_flow(seed):
    rng, net, graph = np.random.default_rng(seed), buses(6, list("ABCDEF")), nx.DiGraph()
    supply_mw, load_mw = rng.integers(0, 100, 6), rng.integers(1, 90, (6, 24))
    for pair in rng.permutation(np.transpose(np.triu_indices(6, 1)))[:7].tolist():
        mw = int(rng.integers(5, 30))
        line(net, *pair, mw)
        graph.add_edges_from([pair, pair[::-1]], capacity=mw)
    place(net, dict(enumerate(supply_mw)), dict.fromkeys(range(6), 1.0))
    for area in range(6):
        wa.set_load_profile(net, load_mw[area] / 100, loads=[area])
        graph.add_edge("units", area, capacity=supply_mw[area])
    net.load["p_mw"], expected = 100.0, []
    for loads in load_mw.T:
        graph.add_weighted_edges_from(((k, "loads", mw) for k, mw in enumerate(loads)), "capacity")
        expected.append(loads.sum() - nx.maximum_flow_value(graph, "units", "loads"))
    found = wa.run_adequacy(net, network="areas", years=1).hourly["eens_mwh"]
    np.testing.assert_allclose(found, expected, atol=1e-6)
    assert (expected > (load_mw.sum(axis=0) - supply_mw.sum()).clip(0)).any()


def ties_of(net):
    zone = net.bus["zone"]
    return net.line["from_bus"].map(zone) != net.line["to_bus"].map(zone)


@pytest.mark.parametrize("network", ["areas", pytest.param("dc", marks=pytest.mark.slow)])
def test_with_ties_of_nothing_each_area_is_on_its_own(network):
    net = make_firm(rate(rts96(), 1e6), ("line", "trafo"))
    net.line.loc[ties_of(net), "max_i_ka"] = 0.0
    wa.create_storage_unit(net, 203, 100, 400, mttf_h=300, mttr_h=30)
    wa.create_wind_farm(net, 303, 300, wa.wind.swift_current())
    areas = wa.run_adequacy(net, network=network, years=60).areas.set_index("name")
    for name, area in areas.iterrows():
        alone = copy.deepcopy(net)
        alone.bus["in_service"] = alone.bus["zone"] == name
        result = wa.run_adequacy(alone, method="sequential", years=60)
        for index in ("lole_h", "eens_mwh", "lolf"):
            assert area[index] == pytest.approx(getattr(result, index).value)
            assert area[f"{index}_stderr"] == pytest.approx(getattr(result, index).stderr)
        assert area["lole_h"] > 0


@pytest.mark.slow
@pytest.mark.parametrize(("percent", "value", "stderr"), [(100, 0.13911, 4e-5), (50, 0.254, 2e-3)])
def test_rts_96_within_four_combined_errors(percent, value, stderr):
    found = wa.run_adequacy(rate(rts96(), percent), network="areas", years=50_000).lole_h
    assert abs(found.value - value) < 4 * np.hypot(found.stderr, stderr)


@pytest.fixture
def stressed(outside):
    """RTS-GMLC as in the PRAS 0.8 walkthrough: 700 MW more load in each area, in every hour."""
    net = rts_gmlc(outside / "rts_gmlc")
    for area, mw in net.load.groupby("profile")["p_mw"].sum().items():
        net.profiles["load"][area] += 700 / mw
    return net


def test_rts_gmlc_as_one_node_without_its_stores(stressed):
    stressed.storage["in_service"] = False
    assert wa.run_adequacy(stressed).lole_h.value == pytest.approx(105.3, abs=0.05)
    wa.create_unit(stressed, 212, 200, forced_outage_rate=0)
    assert wa.run_adequacy(stressed).lole_h.value == pytest.approx(60.9, abs=0.05)


def plain_gmlc_shortfall_mw(folder, years):
    """By (hour, year): one node with both stores, from the source files and numpy's own draws."""

    def series_mw(kind):
        (file,) = (folder / "timeseries_data_files" / kind).glob("DAY_AHEAD*")
        return pd.read_csv(file).iloc[:, 4:].sum(axis=1).to_numpy()

    load_mw = series_mw("Load") + 2100 - sum(map(series_mw, ("WIND", "PV", "RTPV", "Hydro")))
    units = pd.read_csv(folder / "SourceData/gen.csv")
    units = units[
        units["Fuel"].isin(["Coal", "NG", "Oil", "Nuclear"]) | (units["Category"] == "CSP")
    ]
    fail, hint = 1 / units[["MTTF Hr", "MTTR Hr"]].to_numpy().T
    is_csp, rng = (units["Category"] == "CSP").to_numpy(), np.random.default_rng(0)
    down, forgets = fail / (fail + hint), 1 - np.exp(-fail - hint)
    thermal_mw, out = units["PMax MW"].to_numpy() * ~is_csp, rng.random((years, down.size)) < down
    heat_mwh, cell_mwh, short_mw = np.zeros(years), np.full(years, 75.0), []
    for mw, inflow_mw in zip(load_mw, series_mw("CSP"), strict=True):
        out ^= rng.random(out.shape) < forgets * np.where(out, 1 - down, down)
        need_mw, works = mw - ~out @ thermal_mw, ~out[:, is_csp][:, 0]
        heat_mwh += works * inflow_mw
        csp_mw, cell_mw = works * heat_mwh.clip(0, 200), cell_mwh.clip(0, 50)
        given_mw = need_mw.clip(0, csp_mw + cell_mw)
        level_mw = (heat_mwh - 4 * cell_mwh + 4 * given_mw) / 5  # leaves both the same hours
        csp_mw = level_mw.clip((given_mw - cell_mw).clip(0), np.minimum(csp_mw, given_mw))
        heat_mwh = (heat_mwh - csp_mw).clip(0, 1200)
        cell_mwh = (cell_mwh - (given_mw - csp_mw) + 0.85 * (-need_mw).clip(0, 50)).clip(0, 150)
        short_mw.append((need_mw - given_mw).clip(0))
    return np.array(short_mw)


@pytest.mark.slow
def test_rts_gmlc_within_four_combined_errors_of_a_plain_simulation(stressed, outside):
    short_mw = plain_gmlc_shortfall_mw(outside / "rts_gmlc/RTS_Data", 1000)
    plate, areas = (
        wa.run_adequacy(stressed, network=network, years=2000)
        for network in ("copper_plate", "areas")
    )
    for found, yearly in ((plate.lole_h, short_mw > 1e-6), (plate.eens_mwh, short_mw)):
        totals = pd.Series(yearly.sum(axis=0))
        assert abs(found.value - totals.mean()) < 4 * np.hypot(found.stderr, totals.sem())
    # On the same draws the ties cost next to nothing, so one node is a fair reference for areas.
    assert plate.eens_mwh.value < areas.eens_mwh.value < 1.01 * plate.eens_mwh.value


@pytest.mark.slow
def test_rts_gmlc_within_four_combined_errors_of_pras_if_the_csp_plant_stores_nothing(stressed):
    """With its 1,200 MWh, as in the source files, the plant saves another 30 hours a year."""
    stressed.storage.loc[stressed.storage["type"] == "CSP", "max_e_mwh"] = 0.0
    result = wa.run_adequacy(stressed, network="areas", years=2000)
    for found, value, stderr in ((result.lole_h, 85, 2), (result.eens_mwh, 26_400, 1100)):
        assert abs(found.value - value) < 4 * np.hypot(found.stderr, stderr)
