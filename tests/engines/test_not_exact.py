"""Where the analytic method cannot be exact, it takes more years, says so, or refuses."""

import math

import numpy as np
import pytest
from small_systems import assert_near, enumerated, hourly, small_net

import wind_adequacy as wa


def with_a_link(profile):
    """The link is out 1% of the time, and so long that most periods see no outage at all."""
    net = small_net([128] * 48, (100, 900, 100), (100, 900, 100))
    link = wa.create_unit(net, 0, 200, name="link", mttf_h=99_000, mttr_h=1000)
    net.gen["profile"] = None
    net.gen.loc[link, "profile"] = net.load.profile[0] if profile else None
    return net


@pytest.mark.parametrize("seed", range(8))
def test_rare_outages_of_a_unit_with_a_profile_are_waited_for(seed):
    result = wa.run_adequacy(with_a_link(profile=True), seed=seed, rel_error=0.2)
    assert_near(result.lole_h, 48 * 0.01 * (1 - 0.9**2))
    assert result.years >= 500


def test_too_few_years_for_rare_outages_are_not_called_exact():
    result = wa.run_adequacy(with_a_link(profile=True), years=2)
    assert result.lole_h.upper_bound > 48 * 0.01 * (1 - 0.9**2)
    assert not repr(result).splitlines()[0].endswith(": exact")
    assert repr(wa.run_adequacy(with_a_link(profile=False))).splitlines()[0].endswith(": exact")


def test_a_few_units_off_any_grid_are_exact():
    units = [(mw, 95, 5) for mw in (333.333, 250.5, 100)]
    net = small_net([350.5] * 1000, *units)
    result = wa.run_adequacy(net)
    # Short if the large unit is out with another, or if both others are.
    assert result.lole_h.value == pytest.approx(1000 * (0.05 * (1 - 0.95**2) + 0.95 * 0.05**2))
    assert result.exact
    wa.create_unit(net, 0, 17.0001, name="firm", forced_outage_rate=0)
    assert wa.capacity_credit(net, "firm", metric="eens_mwh").value == pytest.approx(17, abs=0.01)


@pytest.mark.parametrize("sizes_mw", [(1000, 1000, 1001), (333.333, 250.5, 100), (0.063, 0.4, 1e6)])
def test_lumpy_fleets_agree_with_enumeration(sizes_mw):
    rates = np.array([[0, 1 / 1000], [1 / 50, 0]])
    load_mw = np.resize([sum(sizes_mw[:2]), sizes_mw[1], sum(sizes_mw[:2]) * 0.9], 400)
    net = small_net(load_mw, *((mw, 1000, 50) for mw in sizes_mw))
    net.gen["maintenance_weeks"] = ["2", None, None]
    units = [(np.array([mw, 0]), rates, 2 * (k == 0)) for k, mw in enumerate(sizes_mw)]
    result, expected = wa.run_adequacy(net), enumerated(load_mw, units)
    for name in ("lole_h", "eens_mwh", "lole_peak_d", "lolf"):
        assert getattr(result, name).value == pytest.approx(expected[name], rel=1e-6), name


def many_odd_units(load_mw):
    """Twenty units of no common size, each out 1% of the time."""
    sizes_mw = 100 + np.sqrt(np.arange(20))
    return small_net([load_mw(sizes_mw)] * 100, *((mw, 990, 10) for mw in sizes_mw))


def test_a_tie_that_the_grid_breaks_is_simulated_or_has_an_error():
    net = many_odd_units(lambda sizes_mw: sizes_mw.sum() - sizes_mw[-2])
    # Only the largest unit's outage, or that of two, leaves too little.
    by_hand_h = 100 * (1 - 0.99**20 - 19 * 0.01 * 0.99**19)
    simulated, rounded = (wa.run_adequacy(net, method=m) for m in ("auto", "analytic"))
    assert (simulated.method, rounded.exact) == ("sequential", False)
    assert_near(simulated.lole_h, by_hand_h)
    assert_near(rounded.lole_h, by_hand_h)
    assert wa.run_adequacy(many_odd_units(lambda mw: mw.sum() - 150)).method == "analytic"


def test_a_frequency_that_a_coarse_grid_spoils_is_simulated():
    sizes_mw = 1000 + np.arange(11)
    net = small_net([sizes_mw.sum() - 1010] * 300, *((mw, 1000, 50) for mw in sizes_mw))
    # An event begins when a second unit fails, whatever the sizes.
    alike = wa.run_adequacy(small_net([10.0] * 300, *[(1, 1000, 50)] * 11))
    result = wa.run_adequacy(net)
    assert result.lolf.stderr < 0.011 * result.lolf.value
    assert_near(result.lolf, alike.lolf.value)


def test_a_unit_that_dwarfs_a_rounded_table_is_refused():
    net = many_odd_units(lambda sizes_mw: 2000)
    wa.create_unit(net, 0, 1e6, mttf_h=999, mttr_h=1)
    with pytest.raises(wa.InputError, match=r"too coarse.*unit 21"):
        wa.run_adequacy(net)


def test_a_tail_with_few_years_has_an_unknown_error():
    result = wa.run_adequacy(small_net([10.0] * 24, (20, 90, 10)), method="sequential", years=500)
    assert 0 < result.cvar(0.9).stderr < math.inf
    for tail in (result.cvar, result.quantile):
        with pytest.warns(UserWarning, match="years=10000"):
            assert tail(0.999).stderr == math.inf


def test_extreme_options_work_or_are_refused():
    net = small_net([10.0] * 24, (20, 90, 10))
    assert wa.run_adequacy(net, method="sequential", rel_error=1e-300, max_years=300).years == 300
    with pytest.raises(wa.InputError, match="seed"):
        wa.run_adequacy(net, seed=10**400)


def test_a_spread_between_years_that_the_noise_hides_is_never_zero():
    load_mw = hourly(np.full(2 * 8760, 10.0))
    for seed in range(6):
        result = wa.run_adequacy(
            small_net(load_mw, (20, 90, 10)), method="sequential", years=40, seed=seed
        )
        assert result.lole_h.record_stderr >= result.lole_h.stderr * 0.999


def test_a_system_that_is_always_short_waits_for_its_rare_outages():
    net = small_net([101] + [50] * 23, (100, 99_990, 10))
    result = wa.run_adequacy(net, method="sequential", rel_error=0.2)
    assert result.lole_h.stderr > 0
    assert_near(result.lole_h, 1 + 23e-4)
    brief = wa.run_adequacy(net, method="sequential", years=200)
    assert "too few to show the outages of gen 0" in " ".join(brief.notes)
