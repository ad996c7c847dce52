"""The exercises of Billinton and Allan's chapters 2 and 4, against enumeration or closed forms."""

import itertools
import math

import numpy as np
import pytest
from small_systems import small_net

import wind_adequacy as wa

SEVEN_STEPS = dict(
    zip(range(-3, 4), (0.006, 0.061, 0.242, 0.382, 0.242, 0.061, 0.006), strict=True)
)


def fleet(load_mw, *units_mw, rate=0.02):
    return small_net(load_mw, *((mw, 10 * (1 - rate) / rate, 10) for mw in units_mw))


def states(*units_mw, rate=0.02):
    """Each unit's available MW in every joint state, and its probability."""
    for ups in itertools.product((0, 1), repeat=len(units_mw)):
        yield np.multiply(ups, units_mw), math.prod(1 - rate if up else rate for up in ups)


@pytest.mark.parametrize(("tie_mw", "tie_rate"), [(0, 0), (10, 0), (17.5, 0.1), (99, 0)])
def test_a_neighbour_serves_itself_first(tie_mw, tie_rate):
    own, other = (10, 10, 10, 10, 10, 25), (10, 10, 10, 10, 20)
    table = wa.copt(fleet([1], *own)).assisted_by(
        wa.copt(fleet([1], *other)), load_mw=40, tie_mw=tie_mw, tie_outage_rate=tie_rate
    )
    lolp = lacking_mw = 0.0
    for (here, p), (there, q) in itertools.product(states(*own), states(*other)):
        for limit_mw, r in ((tie_mw, 1 - tie_rate), (0, tie_rate)):
            short_mw = max(50 - here.sum() - min(max(there.sum() - 40, 0), limit_mw), 0)
            lolp, lacking_mw = lolp + p * q * r * (short_mw > 0), lacking_mw + p * q * r * short_mw
    assert table.lole([50]).value == pytest.approx(lolp)
    assert table.indices(duration_curve_mw=[50], hours=1).eens_mwh.value == pytest.approx(
        lacking_mw
    )
    assert table.installed_mw == 75 + min(tie_mw, 20)


def test_derated_states_by_their_probabilities():
    net = fleet([60, 80], 25, 25)
    wa.create_unit(
        net, 0, 50, states={"capacity_mw": [50, 30, 0], "probability": [0.96, 0.033, 0.007]}
    )
    short = [
        (p * q, load_mw - mw.sum() - derated_mw)
        for mw, p in states(25, 25)
        for derated_mw, q in ((50, 0.96), (30, 0.033), (0, 0.007))
        for load_mw in (60, 80)
        if load_mw > mw.sum() + derated_mw
    ]
    result = wa.run_adequacy(net)
    assert result.lole_h.value == pytest.approx(sum(p for p, _ in short))
    assert result.eens_mwh.value == pytest.approx(sum(p * mw for p, mw in short))
    assert wa.copt(net).lole([60, 80]).value == pytest.approx(result.lole_h.value)
    with pytest.raises(wa.InputError, match="rates_per_h"):
        wa.run_adequacy(net, method="sequential")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"probability": [96, 4]}, "add up to 100"),
        ({"probability": [1.0]}, "probability to match"),
        ({"probability": [0.9, 0.1], "rates_per_h": [[0, 1], [1, 0]]}, "either"),
    ],
)
def test_bad_probabilities_are_refused(given, message):
    with pytest.raises(wa.InputError, match=message):
        wa.create_unit(fleet([1]), 0, 50, states={"capacity_mw": [50, 0]} | given)


def test_load_uncertainty_against_peaks_and_a_straight_curve():
    table, days = wa.copt(fleet([1], 20, 30, 50)), 0.0
    hours = energy_mwh = 0.0
    for (mw, p), (sigmas, q) in itertools.product(states(20, 30, 50), SEVEN_STEPS.items()):
        high, low, left = 78 * (1 + 0.05 * sigmas), 40 * (1 + 0.05 * sigmas), mw.sum()
        days += p * q * (int(high > left) + int(low > left))
        share = np.clip((high - left) / (high - low), 0, 1)
        hours += p * q * share * 8760
        energy_mwh += p * q * share * 8760 * ((high + max(low, left)) / 2 - left)
    found = table.indices(daily_peaks_mw=[78, 40], load_uncertainty=0.05)
    assert found.lole_peak_d.value == pytest.approx(days)
    found = table.indices(duration_curve_mw=[78, 40], load_uncertainty=0.05)
    assert (found.lole_h.value, found.eens_mwh.value) == pytest.approx((hours, energy_mwh))


def test_a_rounded_table_ends_at_no_capacity():
    # Each unit is out with 20 MW three times in four, and otherwise with 40 MW.
    table = wa.copt(fleet([1], 25, 25, rate=0.1), step_mw=20)
    frame = table.to_frame()
    assert frame["available_mw"].tolist() == [50, 30, 10, 0]
    assert frame["probability"].iloc[-1] == pytest.approx(0.01 * (1 - 0.75**2))
    assert frame["mean_duration_h"].iloc[-1] == pytest.approx(10 / 2)
    assert table.lole([0]).value == 0


def test_the_table_is_of_its_year_and_names_what_it_leaves_out():
    net = fleet([1], 10)
    wa.create_unit(
        net, 0, 20, name="old", forced_outage_rate=0.1, maintenance_weeks="3", last_year=2029
    )
    assert wa.copt(net, study_year=2030).installed_mw == 10
    assert "maintenance of old" in str(wa.copt(net).indices(duration_curve_mw=[15]))
    assert "maintenance" not in " ".join(wa.copt(net, week=3).notes)


def test_expected_energy_is_that_of_loading_every_state_in_order():
    loads_mw, units_mw = np.array([30, 55, 75, 0]), np.array([15, 30, 25, 20])
    net, order = fleet(loads_mw, *units_mw, rate=0.1), [1, 3, 0, 2]
    net.gen["merit_order"] = [7.5, -1, 9, 2]
    sun_mw = np.array([0, 10, 4, 10])
    wa.create_unit(net, 0, 10, name="sun", profile=sun_mw / 10)
    right = np.zeros(6)
    for mw, p in states(*units_mw[order], rate=0.1):
        served_mw = np.minimum(sun_mw[:, None] + np.r_[0, mw.cumsum(), np.inf], loads_mw[:, None])
        right += p * np.diff(served_mw, prepend=0).sum(axis=0)
    found = wa.expected_energy(net)
    assert found["name"].tolist() == ["sun", *net.gen["name"][order]]
    assert found["energy_mwh"].tolist() == pytest.approx(right[:5])
    assert found["capacity_factor"][1] == pytest.approx(right[1] / (30 * 4))
    assert found["eens_mwh"].iloc[-1] == pytest.approx(right[5])


def test_expected_energy_with_wind_and_maintenance_adds_up_to_the_load():
    net = small_net([100] * 8760, 200)
    wa.create_unit(net, 0, 30, forced_outage_rate=0.1, maintenance_weeks="1-10")
    wa.create_wind_farm(net, 0, 50, wa.wind.swift_current())
    with pytest.raises(wa.InputError, match="no merit_order for gen 0"):
        wa.expected_energy(net)
    net.gen["merit_order"] = [2, 1]
    found = wa.expected_energy(net, years=5)
    assert found["energy_mwh"][1] == pytest.approx(27 * (8760 - 1680))
    assert found["energy_mwh"].sum() == pytest.approx(876_000)
    assert found["energy_mwh_stderr"][0] == pytest.approx(found["energy_mwh_stderr"][2])
    assert found["energy_mwh_stderr"][0] > 0
