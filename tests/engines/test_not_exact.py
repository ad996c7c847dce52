"""Where the analytic method cannot be exact, it takes more years, says so, or refuses."""

import pytest
from small_systems import assert_near, small_net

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
    assert "too few to show the outages of gen 2 ('link')" in " ".join(result.notes)
    assert not repr(result).splitlines()[0].endswith(": exact")
    assert repr(wa.run_adequacy(with_a_link(profile=False))).splitlines()[0].endswith(": exact")


def test_a_tie_that_the_grid_breaks_gets_bounds():
    units = [(mw, 95, 5) for mw in (333.333, 250.5, 100)]
    result = wa.run_adequacy(small_net([350.5] * 1000, *units))
    # Short if the large unit is out with another, or if both others are.
    by_hand_h = 1000 * (0.05 * (1 - 0.95**2) + 0.95 * 0.05**2)
    assert "not exact" in repr(result).splitlines()[0]
    assert f"between {by_hand_h:.4g} and" in result.notes[-1]
    assert "matters" not in " ".join(wa.run_adequacy(small_net([360] * 1000, *units)).notes)


def test_a_unit_that_dwarfs_the_load_is_refused():
    net = small_net([0.6], (0.063, 95, 5), (0.4, 95, 5), (1e6, 999, 1))
    with pytest.raises(wa.InputError, match=r"too coarse.*unit 3"):
        wa.run_adequacy(net)


def test_a_system_that_is_always_short_waits_for_its_rare_outages():
    net = small_net([101] + [50] * 23, (100, 99_990, 10))
    result = wa.run_adequacy(net, method="sequential", rel_error=0.2)
    assert result.lole_h.stderr > 0
    assert_near(result.lole_h, 1 + 23e-4)
    brief = wa.run_adequacy(net, method="sequential", years=200)
    assert "too short to show the units' outages" in " ".join(brief.notes)
