"""Bad input names its row or argument, and the mend."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from small_systems import hourly, small_net

import wind_adequacy as wa


@pytest.fixture
def net():
    net = small_net([10.0] * 48, (20, 900, 100))
    wa.create_wind_farm(net, 0, 5, wa.wind.swift_current(), name="farm")
    return net


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("gen", "max_p_mw", np.nan, r"max_p_mw.*missing for gen 0 \('unit 1'\)"),
        ("gen", "max_p_mw", -1.0, "max_p_mw is out of range for gen 0"),
        ("gen", "mttr_h", -5.0, "mttr_h is out of range for gen 0"),
        ("gen", "mttr_h", np.nan, "only one of mttf_h and mttr_h"),
        ("gen", "mttf_h", "long", "mttf_h is not a number for gen 0"),
        ("gen", "forced_outage_rate", 0.3, "contradicts"),
        ("gen", "forced_outage_rate", 10.0, "0 to 1"),
        ("gen", "maintenance_weeks", "March", "'10-15,40'"),
        ("gen", "states", '{"capacity_mw": [20, 0], "rates_per_h": [[0, 1], [1, 0]]}', "both"),
        ("gen", "bus", 9, "not in net.bus, in rows 0"),
        ("gen", "profile", "sun", "names the profile 'sun'"),
        ("sgen", "wind_model", "farms", "'farms', which is not stored"),
        ("sgen", "wind_site", "north", "no site 'north'"),
        ("sgen", "n_turbines", 2.5, "whole number"),
        ("load", "p_mw", np.nan, r"p_mw is missing for load 0 \('town'\)"),
        ("load", "in_service", False, "no load in service"),
    ],
)
def test_bad_columns(net, table, column, value, message):
    net[table][column] = value
    with pytest.raises(wa.InputError, match=message):
        wa.run_adequacy(net)


def test_a_later_gen_is_no_perfect_unit(net):
    pp.create_gen(net, 0, 5, max_p_mw=5, name="new")
    with pytest.raises(wa.InputError, match=r"no outage data for gen 1 \('new'\)"):
        wa.run_adequacy(net)


def test_elements_without_a_model_are_refused(net):
    pp.create_asymmetric_sgen(net, 0, 1, name="neighbour")
    with pytest.raises(wa.InputError, match="neighbour"):
        wa.run_adequacy(net)


def test_nan_in_a_stored_profile(net):
    net.profiles["load"].iloc[30, 1] = np.nan
    with pytest.raises(wa.InputError, match="nan in hour 30"):
        wa.run_adequacy(net)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"method": "sequental"}, "Did you mean 'sequential'"),
        ({"network": "ac"}, "network='ac'"),
        ({"years": 0}, "years must be at least 1"),
        ({"years": 10**12}, "at most 20,000,000"),
        ({"years": 2.5}, "whole number"),
        ({"rel_error": 5}, "a fraction"),
        ({"load_uncertainty": 5}, "a fraction"),
        ({"seed": -1}, "seed"),
        ({"executor": "cluster"}, "Executor"),
        ({"models": {"fram": None}}, "Did you mean 'farm'"),
        ({"models": {"farm": hourly([0.1, 0.2])}}, "wind.Measured"),
    ],
)
def test_bad_options(net, option, message):
    with pytest.raises(wa.InputError, match=message):
        wa.run_adequacy(net, **option)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda net: wa.create_unit(net, 7, 10, forced_outage_rate=0), "no bus 7"),
        (lambda net: wa.create_unit(net, 0, 10), "no outage data"),
        (lambda net: wa.create_unit(net, 0, 10, mttf_h=-1, mttr_h=1), "mttf_h must be"),
        (lambda net: wa.create_unit(net, 0, 10, name="farm", forced_outage_rate=0), "already"),
        (lambda net: wa.create_wind_farm(net, 0, 5, wa.wind.swift_current()), "Say which is meant"),
        (lambda net: wa.create_storage_unit(net, 0, 5, 5, charge_efficiency=85), "at most 1"),
        (lambda net: wa.set_load_profile(net, [0.5, np.nan]), "first in hour 1"),
        (lambda net: wa.set_load_profile(net, [2850, 2000]), "not per unit"),
        (lambda net: wa.set_load_profile(net, [1], loads="twon"), "Did you mean 'town'"),
        (lambda net: wa.wind.Measured(hourly([0, 1500])), "per unit"),
    ],
)
def test_a_refused_call_changes_nothing(net, call, message):
    before = pp.to_json(net)
    with pytest.raises(wa.InputError, match=message):
        call(net)
    assert pp.to_json(net) == before


class OwnModel:
    sites = ("hill",)

    def __init__(self, make):
        self.make = make

    def sample(self, years, *, seed=0, first_year=0):
        return self.make(years, seed)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda years, seed: np.zeros((years, 8760)), "shape"),
        (lambda years, seed: np.full((years, 8760, 1), 30.0), "per unit"),
        (lambda years, seed: np.full((years, 8760, 1), np.nan), "without NaN"),
        (lambda years, seed: np.random.default_rng(seed).random((years, 8760, 1)), "seed and k"),
    ],
)
def test_own_models_are_checked(net, make, message):
    with pytest.raises(wa.InputError, match=message):
        wa.run_adequacy(net, models={"farm": OwnModel(make)})


def test_farms_at_other_sites_share_a_model():
    net, model = small_net([1.0]), wa.wind.swift_current(sites=2)
    wa.create_wind_farm(net, 0, 5, model, site=0)
    wa.create_wind_farm(net, 0, 5, model, site=1)
    assert net.sgen.wind_model.nunique() == 1


def test_a_net_of_a_later_release_is_refused(net):
    net["wind_adequacy_format"] = 4
    with pytest.raises(wa.InputError, match="Upgrade"):
        wa.run_adequacy(net)
    with pytest.raises(wa.InputError, match="Expected a pandapower net"):
        wa.run_adequacy(pd.DataFrame())


@pytest.mark.parametrize(
    "keys", [{"forced_outage_rate": np.inf}, {"charge_efficiency": None}, {"soc_percent": 101}]
)
def test_a_refused_store_leaves_the_net_unchanged(net, keys):
    with pytest.raises(wa.InputError, match=next(iter(keys))):
        wa.create_storage_unit(net, 0, 10, 40, **keys)
    assert net.storage.empty
