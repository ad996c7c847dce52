"""The accreditation against cases that are worked by hand."""

import numpy as np
import pytest
from small_systems import hourly, small_net

import wind_adequacy as wa
from test_systems import ieee_rts
from wind_adequacy.studies.planning.class_credits import _allocated

NETWORKS = ("copper_plate", "areas")


def noon_and_evening():
    """100 MW that never fail, against 100 MW at noon and 90 MW in the evening."""
    net = small_net(hourly([50] * 12 + [100] + [50] * 5 + [90] + [50] * 5), 100)
    wa.create_unit(net, 0, 40, name="Sun", type="solar", profile=np.arange(24) == 12)
    wa.create_unit(net, 0, 30, name="Breeze", type="wind", profile=np.arange(24) == 18)
    return net


def test_two_classes_that_help_each_other():
    # At 1 MWh of risk, the load can grow by 1 MW alone, 11 with sun, 1 with wind, 40.5 with both.
    table = wa.accredit(noon_and_evening(), {"solar": "Sun", "wind": ["wind"]}, target=1)
    assert table["first_in_mw"].tolist() == pytest.approx([10, 0], abs=0.002)
    assert table["last_in_mw"].tolist() == pytest.approx([39.5, 29.5], abs=0.002)
    assert table["allocated_mw"].tolist() == pytest.approx([24.75, 14.75], abs=0.002)
    # Both hours are short by 0.5 MW, and each class reaches one of them.
    assert table["marginal_share"].tolist() == pytest.approx([0.5, 0.5])


def test_the_shares_add_up_to_the_credit_of_the_portfolio():
    net = ieee_rts()
    wa.create_unit(net, 1, 300, name="Sun", profile=np.tile(np.arange(24) // 8 == 1, 364))
    wa.create_unit(net, 1, 100, name="Firm", forced_outage_rate=0)
    wa.create_unit(net, 1, 400, name="Big", forced_outage_rate=0.12)
    names = ["Sun", "Firm", "Big"]
    table = wa.accredit(net, {name: name for name in names}, target=500).set_index("group")
    together = wa.capacity_credit(net, names, metric="eens_mwh", target=500)
    assert table["allocated_mw"].sum() == pytest.approx(together.value, abs=0.02)
    last = wa.capacity_credit(net, "Big", metric="eens_mwh", target=500)
    assert table.at["Big", "last_in_mw"] == pytest.approx(last.value, abs=0.02)
    assert table.loc["Firm", "first_in_mw":"marginal_share":2].tolist() == pytest.approx(
        [100, 100, 100, 1], abs=0.02
    )


def test_by_default_each_type_is_a_class():
    table = wa.accredit(noon_and_evening(), target=1)
    assert table["group"].tolist() == ["other", "solar", "wind"]
    assert table["allocated_mw"].sum() == pytest.approx(139.5, abs=0.01)


@pytest.mark.parametrize("network", NETWORKS)
def test_storage_ratings(network):
    # Four hours are short, so a store of d hours avoids d / 4 of what firm capacity does.
    net = small_net(hourly([50] * 10 + [110] * 4 + [50] * 10), 100)
    net.bus["zone"] = "one"
    table = wa.storage_ratings(net, [1, 2, 4, 8], network=network, years=2, workers=1)
    assert table["marginal_share"].tolist() == pytest.approx([0.25, 0.5, 1, 1])


def test_demand_response_is_credited():
    # It covers 10 MW in one of two equal hours, which is worth 5 MW in both.
    net = small_net(hourly([50] * 10 + [120] * 2 + [50] * 12), 100)
    wa.create_demand_response(net, 0, 10, name="Mill", max_hours_per_day=1)
    row = wa.accredit(net, {"response": "Mill"}, years=2, workers=1).iloc[0]
    assert [row["allocated_mw"], row["marginal_share"]] == pytest.approx([5, 0.5], abs=0.002)


def test_a_resource_is_in_one_group_only():
    with pytest.raises(wa.InputError, match="'Sun' is in both"):
        wa.accredit(noon_and_evening(), {"a": "Sun", "b": "solar"})


def test_interactions_that_cancel_are_shared_by_their_size():
    # The gaps are 10 and -9. Each class gets the mean of its two credits, and the rest as 10 to 9.
    first, last = np.array([[30.0], [11.0]]), np.array([[20.0], [20.0]])
    arguments = first, last, np.array([42.4]), np.array([100.0, 100.0]), np.zeros(2, bool), np.mean
    assert _allocated(*arguments).ravel().tolist() == pytest.approx([26, 16.4])
    capped = _allocated(*arguments[:3], np.array([25.5, 100.0]), *arguments[4:])
    assert capped.ravel().tolist() == pytest.approx([25.5, 16.9])


def test_a_first_in_credit_on_a_grid_has_the_error_of_the_load_that_it_carries():
    """With ties that never bind, areas are a copper plate, and so must give its figures."""
    net = ieee_rts()
    net.bus["zone"] = np.where(net.bus.index < 12, "South", "North")
    net.line["max_loading_percent"] = net.trafo["max_loading_percent"] = 1e6
    net.line["mttf_h"] = net.trafo["mttf_h"] = 1e12
    names = {*net.gen["name"], *net.sgen["name"], *net.ext_grid["name"]}
    groups = {"nuclear": ["G18-1", "G21-1"], "rest": sorted(names - {"G18-1", "G21-1"})}
    options = {"metric": "lole_h", "target": 3, "years": 400, "method": "sequential"}
    plate, areas = (wa.accredit(net, groups, network=n, **options) for n in NETWORKS)
    errors_mw = plate["first_in_mw_stderr"]
    assert (abs(areas["first_in_mw"] - plate["first_in_mw"]) < errors_mw).all()
    assert (areas["first_in_mw_stderr"] / errors_mw).between(0.5, 2).all()
