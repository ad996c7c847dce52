"""Nets that went through pandapower's own tools give the right figure, or an error."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.toolbox import merge_nets
from small_systems import small_net

import wind_adequacy as wa
from test_systems import rbts


def merged(first, second):
    return merge_nets(first, second, validate=False, net2_reindex_log_level=None)


def test_a_lost_profile_is_not_replaced_by_the_other_nets():
    both = merged(small_net([64, 32], (50, 90, 10)), small_net([32, 64], (50, 90, 10)))
    with pytest.raises(wa.InputError, match="merge_nets drop profiles"):
        wa.run_adequacy(both)


def test_merged_farms_must_say_whether_they_share_their_wind():
    nets = rbts(), rbts()
    for net in nets:
        wa.create_wind_farm(net, 1, 50, wa.wind.swift_current())
    with pytest.raises(wa.InputError, match="very same wind"):
        wa.run_adequacy(merged(*nets))


def test_nets_with_results_can_be_merged_and_pickled(tmp_path):
    nets = small_net([60], (50, 90, 10), 20), small_net([60], (50, 90, 10), 20)
    for net in nets:
        wa.run_adequacy(net)
    pp.to_pickle(merged(*nets), str(tmp_path / "net.p"))
    both = pp.from_pickle(str(tmp_path / "net.p"))
    assert wa.run_adequacy(both).lole_h.value == pytest.approx(1 - 0.9**2)
    credit = wa.capacity_credit(both, "unit 1", metric="eens_mwh")
    assert "2 rows are named 'unit 1'" in " ".join(credit.notes)


def test_timestamps_that_json_made_integers_are_refused():
    net = small_net([60], (100, 90, 10))
    stamps = pd.date_range("2024", periods=96, freq="15min")
    net.profiles["load"] = pd.DataFrame({net.load.profile[0]: np.ones(96)}, stamps)
    assert wa.run_adequacy(net).lole_h.value == pytest.approx(24 * 0.1)
    with pytest.raises(wa.InputError, match="lost its timestamps"):
        wa.run_adequacy(pp.from_json_string(pp.to_json(net)))


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("profiles", lambda profiles: profiles["load"], "dict of DataFrames"),
        ("gen", lambda gen: gen.assign(in_service="False"), "holds text"),
    ],
)
def test_tables_of_the_wrong_kind(key, change, message):
    net = small_net([60], 100)
    net[key] = change(net[key])
    with pytest.raises(wa.InputError, match=message):
        wa.run_adequacy(net)
