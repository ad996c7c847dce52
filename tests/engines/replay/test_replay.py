"""A replay of windows against whole years, and both against a slow simulator."""

import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from grid_nets import buses, line
from plain_simulator import simulate

import wind_adequacy as wa
from wind_adequacy.engines.base import Growth, More
from wind_adequacy.engines.samples import make_engines
from wind_adequacy.engines.tally import EENS_MWH, LOLE_D, LOLE_H, LOLF
from wind_adequacy.net.read import read_net
from wind_adequacy.options import Options
from wind_adequacy.system.edit import nameplate_mw, resized

HOURS = 9 * 24
COLUMNS = (LOLE_H, EENS_MWH, LOLF, LOLE_D)
FACTORS = {"battery": 1.0001, "sun": 1.5, "derated": 1.5}
NETWORKS = ("copper_plate", "areas", "dc")


def random_system(seed, network):
    rng, net = np.random.default_rng(seed), buses(4, ["A", "A", "B", "C"])
    for k, (a, b) in enumerate([(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]):
        size = rng.uniform(25, 70), rng.uniform(5, 20)
        line(net, a, b, *size, mttf_h=150.0, mttr_h=8.0, name=f"line {k}")
    for bus in range(4):
        load = pp.create_load(net, bus, rng.uniform(50, 70))
        wave = 0.75 + 0.2 * np.sin(np.arange(HOURS) * np.pi / 12 + rng.uniform(0, 1))
        wa.set_load_profile(net, wave + rng.uniform(0, 0.05, HOURS), loads=[load])
        for _ in range(2):
            wa.create_unit(net, bus, rng.uniform(22, 36), mttf_h=100, mttr_h=10)
    net.gen.loc[rng.integers(8), "maintenance_weeks"] = "2"
    rates = [[0, 0.02, 0.01], [0.1, 0, 0.02], [0.1, 0.05, 0]]
    states = json.dumps({"capacity_mw": [30, 18, 0], "rates_per_h": rates})
    wa.create_unit(net, rng.integers(4), 30, states=states, name="derated")
    pp.create_sgen(net, rng.integers(4), 0, max_p_mw=20.0, name="sun", forced_outage_rate=0.0)
    net.sgen["profile"] = "sun"
    net.profiles["renewables"] = pd.DataFrame({"sun": rng.uniform(0, 1, HOURS)})
    wa.create_storage_unit(
        net, rng.integers(4), 15, rng.uniform(20, 80), charge_efficiency=0.8, mttf_h=80, mttr_h=10,
        name="battery",
    )  # fmt: skip
    dam = wa.create_storage_unit(net, rng.integers(4), 12, rng.uniform(30, 90), soc_percent=60)
    net.storage.loc[dam, ["max_p_mw", "inflow_profile"]] = 0.0, "river"
    net.profiles["storage"] = pd.DataFrame({"river": rng.uniform(0, 0.6, HOURS)})
    wa.create_demand_response(net, rng.integers(4), 8, max_hours_per_year=5)
    return read_net(net, Options(network=network)).bind()


def engine_of(system, seed):
    return make_engines([system], "sequential", seed)[0]


@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in (1, 2, 3))])
def test_whole_years_are_those_of_a_plain_simulator(seed, network):
    engine = engine_of(random_system(seed, network).grown(scaled_mw=10), seed)
    short_mw = np.array([simulate(engine, year, engine.system.load_scale) for year in range(3)])
    figures = engine(0, 3).figures
    assert short_mw.sum() > 1
    np.testing.assert_allclose(figures[:, EENS_MWH], short_mw.sum(axis=1), atol=1e-4)
    assert figures[:, LOLE_H].tolist() == (short_mw > 1e-6).sum(axis=1).tolist()


@pytest.mark.parametrize("network", NETWORKS[:2])
@pytest.mark.parametrize("seed", range(8))
def test_a_replay_of_windows_equals_whole_years(seed, network):
    system = random_system(seed, network)
    engine = engine_of(system, seed)
    windows, _ = engine.windows(0, 60, Growth(4, 4), COLUMNS)
    narrower, _ = engine.replay(windows, Growth(3, 3), COLUMNS)
    assert len(narrower.hours) < len(windows.hours)
    assert 0 < len(windows.hours) < 60 * HOURS
    for growth in (Growth(4, 4), Growth(0, 4), Growth(3, 0), Growth(-1, 1)):
        whole = engine_of(system.grown(*growth[:2]), seed)(0, 60).figures[:, COLUMNS]
        for each in (windows, narrower)[: 1 + (growth.scaled_mw <= 3)]:
            assert engine._is_within(each.reach, growth, COLUMNS)
            figures = engine.replay(each, growth, COLUMNS)[1].figures
            np.testing.assert_allclose(figures, whole, atol=1e-6)
    assert not engine.covers(windows, Growth(40, 4), COLUMNS)
    assert not engine.covers(
        windows, Growth(windows.reach.flat_mw + 1, 0), COLUMNS
    )  # though its sum is within reach


@pytest.mark.parametrize("network", NETWORKS[:2])
@pytest.mark.parametrize("seed", range(4))
def test_a_larger_resource_is_replayed_as_whole_years_have_it(seed, network):
    system = random_system(seed, network)
    cases = [More(frozenset({name}), f) for name, f in FACTORS.items()]
    own, *found = engine_of(system, seed).with_more(0, 60, Growth(), (EENS_MWH,), cases)
    for (names, factor), figures in zip(cases, found, strict=True):
        larger = resized(system, names, factor * nameplate_mw(system, names))
        whole = engine_of(larger, seed)(0, 60).figures[:, [EENS_MWH]]
        assert (own - figures).sum() == pytest.approx((own - whole).sum(), rel=1e-3)
