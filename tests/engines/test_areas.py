import copy

import numpy as np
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


def ties_of(net):
    zone = net.bus["zone"]
    return net.line["from_bus"].map(zone) != net.line["to_bus"].map(zone)


@pytest.mark.parametrize("network", ["areas", "dc"])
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


def test_rts_gmlc_within_four_combined_errors_of_pras(outside):
    """The PRAS 0.8 walkthrough: 700 MW more load in each area, in every hour."""
    net = rts_gmlc(outside / "rts_gmlc")
    for area, mw in net.load.groupby("profile")["p_mw"].sum().items():
        net.profiles["load"][area] += 700 / mw
    result = wa.run_adequacy(net, network="areas", years=500)
    for found, value, stderr in ((result.lole_h, 85, 2), (result.eens_mwh, 26_400, 1100)):
        assert abs(found.value - value) < 4 * np.hypot(found.stderr, stderr)
