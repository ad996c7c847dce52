"""Credits and sweeps where a plain reading of the search or the checkpoint would mislead."""

import json

import numpy as np
import pytest
from small_systems import hourly, small_net

import wind_adequacy as wa
from test_systems import rbts
from wind_adequacy.results.sweep_table import SweepTable
from wind_adequacy.studies.sweep.checkpoint import Checkpoint


def test_an_ecc_is_found_at_the_systems_own_load():
    net = small_net(hourly([150] * 24), 0)
    for _ in range(3):
        wa.create_unit(net, 0, 100, forced_outage_rate=0.05)
    wa.create_unit(net, 0, 10, forced_outage_rate=0, name="extra")
    assert wa.capacity_credit(net, "extra", kind="ecc").value == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize("network", ["copper_plate", "areas", "dc"])
def test_firm_capacity_beyond_the_load_charges_a_store(network):
    net = small_net(hourly(([3] * 20 + [60] * 4) * 7), 1)
    net.bus["zone"] = "island"
    wa.create_unit(net, 0, 25, forced_outage_rate=0, name="firm")
    wa.create_storage_unit(net, 0, 20, 80, soc_percent=0)
    options = {"kind": "efc", "metric": "eens_mwh", "network": network, "years": 2, "workers": 1}
    assert wa.capacity_credit(net, "firm", **options).value == pytest.approx(25, abs=0.01)


def test_a_sweep_says_that_a_farm_fails_as_a_whole(windy):
    assert "n_turbines" in wa.sweep(windy, {"turbine_outage_rate": [0.1]}, years=4)["note"][0]


def test_a_sweep_pairs_its_differences_and_calls_a_tie_a_tie(windy):
    model = wa.wind.swift_current()
    models = {"a": model, "twin": model, "calmer": model.scaled(0.97)}
    table = wa.sweep(windy, {"model": models}, indices="eens_mwh", method="sequential", years=2000)
    assert abs(table["eens_mwh"].diff()[2]) < table["eens_mwh_stderr"][2]
    assert SweepTable(table).ties("eens_mwh", 0) == [0, 1]


class WithBadYears:
    sites = ("hill",)

    def __init__(self, power_pu):
        self.power_pu = power_pu

    def sample(self, years, *, seed=0, first_year=0):
        is_bad = (first_year + np.arange(years)) % 5 == 4
        return np.where(is_bad, self.power_pu, 0.4)[:, None, None] * np.ones((8760, 1))


def test_a_checkpoint_notices_a_change_in_any_year_of_an_own_model(tmp_path):
    net = rbts()
    wa.create_wind_farm(net, 1, 40, WithBadYears(0.4), model_name="mine")

    def lole_h(power_pu, checkpoint):
        options = {"models": {"mine": WithBadYears(power_pu)}, "years": 10, "workers": 1}
        return wa.sweep(net, {"capacity_mw": [40]}, checkpoint=checkpoint, **options)["lole_h"][0]

    assert lole_h(0.4, tmp_path / "c.json") < lole_h(0.0, tmp_path / "c.json") == lole_h(0.0, None)


def test_two_sweeps_on_one_checkpoint_keep_both_sets_of_points(tmp_path):
    first, second = Checkpoint(tmp_path / "c.json"), Checkpoint(tmp_path / "c.json")
    for key, each in (("a", first), ("b", second)):
        each.add(key, {"lole_h": 1.0})
        each.write()
    assert set(json.loads((tmp_path / "c.json").read_text())["points"]) == {"a", "b"}


@pytest.mark.parametrize("key", ["lole_h", "converged"])
def test_a_damaged_point_is_worked_out_again(tmp_path, key):
    path = tmp_path / "c.json"
    table = wa.sweep(rbts(), {"peak_mw": [180]}, checkpoint=path)
    content = json.loads(path.read_text())
    next(iter(content["points"].values())).pop(key)
    path.write_text(json.dumps(content))
    assert wa.sweep(rbts(), {"peak_mw": [180]}, checkpoint=path).equals(table)
