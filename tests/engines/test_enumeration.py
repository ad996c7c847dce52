"""Both methods against every joint state of small fleets."""

import numpy as np
import pytest
from scipy.stats import binom
from small_systems import assert_near, enumerated, hourly, random_fleet, small_net

import wind_adequacy as wa
from test_systems import ieee_rts
from wind_adequacy.engines.analytic import frequency


@pytest.mark.parametrize("seed", range(24))
def test_random_fleets(seed):
    net, load_mw, units = random_fleet(seed)
    expected = enumerated(load_mw, units)
    exact = wa.run_adequacy(net)
    sampled = wa.run_adequacy(net, method="sequential", years=4000, seed=seed)
    assert exact.per == "period"
    for name, value in expected.items():
        if name != "lole_d":
            assert getattr(exact, name).value == pytest.approx(value, rel=1e-6), name
        # 120 comparisons in all, so five standard errors; and a day that is all but sure to be
        # short shows no spread.
        found = getattr(sampled, name)
        assert abs(found.value - value) <= 5 * found.stderr + 3 / 4000, name


@pytest.mark.parametrize("method", ["analytic", "sequential"])
def test_load_equal_to_capacity_is_served(method):
    def lole_h(load_mw):
        net = small_net([load_mw] * 24, 0.1, 0.2)
        return wa.run_adequacy(net, method=method, years=10).lole_h.value

    assert (lole_h(0.3), lole_h(0.3 + 9e-7), lole_h(0.3 + 2e-6)) == (0, 0, 24)


@pytest.mark.parametrize("method", ["analytic", "sequential"])
def test_turbines_fail_one_by_one(method):
    net = small_net([65.0] * 500)
    steady = wa.wind.Measured(hourly(np.ones(8760)))
    wa.create_wind_farm(net, 0, 100, steady, n_turbines=10, mttf_h=80, mttr_h=20)
    result = wa.run_adequacy(net, method=method, years=3000)
    up = np.arange(11)
    assert_near(result.lole_h, 500 * binom.cdf(6, 10, 0.8))
    assert_near(result.eens_mwh, 500 * binom.pmf(up, 10, 0.8) @ (65 - 10 * up).clip(0))


@pytest.mark.parametrize("method", ["analytic", "sequential"])
def test_the_peak_hour_is_that_of_net_load(method):
    # The load peaks at noon, and the wind then stops it being the tightest hour.
    load_mw, power = np.full(24, 50.0), np.zeros(8760)
    load_mw[[12, 18]], power[12::24] = (120, 110), 1
    net = small_net(load_mw, 100)
    wa.create_wind_farm(net, 0, 30, wa.wind.Measured(hourly(power)))
    result = wa.run_adequacy(net, method=method, years=5)
    assert (result.lole_peak_d.value, result.eens_mwh.value) == (1, 10)


def test_frequency_on_a_coarse_grid_is_near_the_exact_one(monkeypatch):
    monkeypatch.setattr(frequency, "_MAX_CELLS", 40_000)
    assert wa.run_adequacy(ieee_rts()).lolf.value == pytest.approx(1.91313, rel=0.002)


def test_frequency_of_a_large_fractional_fleet():
    rng = np.random.default_rng(0)
    net = ieee_rts()
    net.gen = net.gen.iloc[np.arange(300) % 32].reset_index(drop=True).assign(name=None)
    net.gen["max_p_mw"] *= rng.uniform(0.8, 1.2, 300)
    net.load["p_mw"] *= 0.94 * net.gen.max_p_mw.sum() / 2850
    exact, sampled = wa.run_adequacy(net), wa.run_adequacy(net, method="sequential", years=20_000)
    assert "steps of 0.2 MW" in exact.notes[-1]
    for name in ("lole_h", "eens_mwh", "lolf"):
        assert_near(getattr(sampled, name), getattr(exact, name).value)
