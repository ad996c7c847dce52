"""Why load is lost, against enumeration, hand-worked cases and systems with one clear cause."""

import itertools

import numpy as np
import pytest
from grid_nets import buses, line, link, place
from matplotlib.figure import Figure
from small_systems import hourly, random_fleet, small_net

import wind_adequacy as wa
from test_systems import rbts

TYPES = ["coal", "gas", "coal", "gas"]


def explain(net, **options):
    return wa.explain(net, workers=1, **options)


def by_enumeration(load_mw, units, wind_mw):
    """Each hour's loss-of-load probability and shortfall, and each type's MW given a shortfall."""
    lolp, mwh, given = np.zeros(len(load_mw)), np.zeros(len(load_mw)), {}
    week = np.arange(len(load_mw)) // 168 + 1
    states = []
    for levels, rates, _ in units:
        generator = rates - np.diag(rates.sum(axis=1))
        system = np.vstack([generator.T, np.ones(len(levels))])
        chances = np.linalg.lstsq(system, np.eye(len(system))[-1])[0]
        states.append(list(zip(levels, chances, strict=True)))
    for state in itertools.product(*states):
        supply = [mw * (week != unit[2]) for (mw, _), unit in zip(state, units, strict=True)]
        deficit = load_mw - sum(supply) - wind_mw
        short = (deficit > 1e-6) * np.prod([chance for _, chance in state])
        lolp, mwh = lolp + short, mwh + short * deficit
        for name, mw in [*zip(TYPES, supply, strict=False), ("wind", wind_mw)]:
            given[name] = given.get(name, 0) + short @ mw
    return lolp, mwh, {name: total / lolp.sum() for name, total in given.items()}


@pytest.mark.parametrize("method", ["analytic", "sequential"])
@pytest.mark.parametrize("seed", [0, 3, 4, 5])
def test_classes_and_days_agree_with_enumeration(seed, method):
    net, load_mw, units = random_fleet(seed)
    net.gen["type"] = TYPES[: len(units)]
    shape, size_mw = np.random.default_rng(seed).integers(0, 3, load_mw.size) / 2, load_mw.min() * 4
    net.profiles["renewables"] = net.profiles["load"][[]].assign(breeze=shape)
    wa.create_unit(net, 0, size_mw, forced_outage_rate=0, type="wind", profile="breeze")
    lolp, mwh, given = by_enumeration(load_mw, units, size_mw * shape)
    why = explain(net, method=method, years=2000)
    classes, days = why.classes.set_index("type"), why.days.sort_values("date")
    for name, mw in given.items():  # within four standard errors
        row = classes.loc[name]
        assert row.available_mw == pytest.approx(
            mw, abs=4 * row.available_mw_stderr + 2e-6 * row.capacity_mw
        )
        assert row.available_mw_stderr < 0.01 * row.capacity_mw * (method == "sequential") + 1e-12
    assert classes.usual_mw["wind"] == pytest.approx(size_mw * shape.mean())
    for name, exact in ("lole_h", lolp), ("eens_mwh", mwh):
        exact = np.add.reduceat(exact, np.arange(0, exact.size, 24))
        assert (abs(days[name] - exact) <= 4 * days[f"{name}_stderr"] + 1e-9 * exact).all()
    assert why.limits.eens_mwh.tolist() == pytest.approx([why.result.eens_mwh.value, 0, 0])


def two_areas(network):
    """East has 100 MW. West has 20 MW, a store of 10 MW and 15 MWh, and a tie of 30 MW."""
    net = buses(2, ["East", "West"])
    line(net, 0, 1, 30, name="Strait") if network == "dc" else link(
        net, 0, 1, 30, name="Strait", forced_outage_rate=0
    )
    place(net, {0: 100, 1: 20}, {1: 100}, [0.4] * 20 + [0.58, 0.7, 1.4, 0.4])
    wa.create_storage_unit(net, 1, 10, 15, charge_efficiency=1, discharge_efficiency=1)
    return net


@pytest.mark.parametrize("network", ["areas", "dc"])
def test_the_three_limits_of_a_hand_worked_day(network):
    # At 58 MW the store gives 8 MWh. At 70 MW its last 7 leave 13 unserved: 10 for the tie and 3
    # for the store. At 140 MW, 90 are unserved: 10 beyond all capacity, 70 for the tie, 10 for the
    # store.
    why = explain(two_areas(network), network=network, years=30)
    assert why.limits.eens_mwh.tolist() == pytest.approx([10, 80, 13])
    assert why.limits["West.eens_mwh"].tolist() == pytest.approx([10, 80, 13])
    assert not why.limits["East.eens_mwh"].any()
    assert why.classes.available_mw.tolist() == pytest.approx([120, 3.5])
    event = why.events.iloc[0]
    assert (event.start.hour, event.length_h, event.full_ties) == (21, 2, "Strait")
    assert (event.energy_mwh, event.charge_share) == pytest.approx((103, 7 / 15))
    assert why.distribution.per_year[:3].tolist() == [1, 1, 0]
    assert why.sentences()[2].startswith(
        "78% of the unserved energy is lost because the network cannot carry supply that is "
        "available (mostly in “West”), 13% because stores"
    )
    _, stores, ties = wa.plot.event(why, ax=Figure().subplots()).figure.axes
    assert np.nanmax(ties.lines[0].get_ydata()) == pytest.approx(30)
    assert stores.get_ylabel().startswith("Stores")


def test_demand_response_that_has_used_its_hours_lacks_energy():
    net = small_net([100] * 20 + [105, 105, 125, 100], 100)
    wa.create_demand_response(net, 0, 10, max_hours_per_day=1)
    assert explain(net, years=30).limits.eens_mwh.tolist() == pytest.approx([15, 0, 15])


def test_weighted_years_are_those_of_the_run_and_agree_with_convolution():
    net = rbts()
    analytic = explain(net, method="analytic")
    exact = analytic.classes.set_index("type")
    wa.create_storage_unit(net, 1, 1e-3, 1e-3)  # which hardly changes the risk
    why = explain(net, rel_error=0.02)
    assert why.result.sampling == "weighted"
    assert why.result.eens_mwh == wa.run_adequacy(net, rel_error=0.02, workers=1).eens_mwh
    assert why.limits.eens_mwh.sum() == pytest.approx(why.result.eens_mwh.value)
    assert why.days.lole_h.sum() == pytest.approx(why.result.lole_h.value)
    for row in why.classes[~why.classes.is_store].itertuples():
        assert abs(row.available_mw - exact.available_mw[row.type]) < 4 * row.available_mw_stderr
    days = why.days.set_index("date").loc[analytic.days.date[:10]]
    assert (abs(days.lole_h - analytic.days.lole_h[:10].values) < 4 * days.lole_h_stderr).all()
    assert days.load_mw.tolist() == pytest.approx(analytic.days.load_mw[:10].tolist(), rel=0.03)
    all_events = why.distribution.iloc[0]
    assert abs(all_events.per_year - wa.run_adequacy(rbts()).lolf) < 4 * all_events.per_year_stderr


def test_drawn_wind_and_an_uncertain_load_agree_by_both_methods():
    net = rbts()
    wa.create_wind_farm(net, 1, 60, wa.wind.swift_current())
    net.load["p_mw"] *= 1.25
    a, b = (
        explain(net, method=method, years=years, load_uncertainty=0.02).classes
        for method, years in (("analytic", 30), ("sequential", 1000))
    )
    allowed = 4 * np.hypot(a.available_mw_stderr, b.available_mw_stderr)
    assert (abs(a.available_mw - b.available_mw) < allowed).all()
    assert a.available_mw[2] < 0.8 * a.usual_mw[2]


def test_a_summer_peak_in_one_weather_year():
    load = hourly(np.full(3 * 8760, 50.0))
    for day, mw in ("2022-07-14", 103), ("2022-07-15", 102), ("2021-07-02", 101):
        load[f"{day} 14:00" : f"{day} 16:00"] = mw
    why = explain(small_net(load, 100), method="analytic")
    assert why.sentences() == [
        "100% of the loss-of-load hours fall in July, between 14:00 and 17:00.",
        "When load is lost, generation is about as available as in any other hour.",
        "Of 3 weather years, the year 2022 carries 83% of the unserved energy, and the two worst "
        "days, 14 Jul 2022 and 15 Jul 2022, carry 83%.",
    ]
    assert why.weather_years.eens_mwh.tolist() == pytest.approx([3, 15, 0])
    assert why.days.load_mw.tolist() == pytest.approx([103, 102, 101])


def test_a_dry_reservoir():
    net = small_net(hourly(np.full(96, 110.0), "2021-03-01"), 100)
    wa.create_storage_unit(net, 0, 20, 480, discharge_efficiency=1, type="hydro")
    why = explain(net, years=30)
    assert "100% of the unserved energy is lost because stores, reservoirs" in why.sentences()[2]
    assert why.days.date.dt.day.tolist() == [3, 4]


def test_one_huge_unit():
    net = small_net([150] * 240, *[(20, 900, 10)] * 6)
    wa.create_unit(net, 0, 200, mttf_h=900, mttr_h=100, name="Giant", type="nuclear")
    why = explain(net)
    assert why.result.exact
    assert "“nuclear” can give 0% of its capacity, against 90% on average" in why.sentences()[1]
    assert why.sentences()[-1] == "“Giant” was out in 10 of the 10 worst events."


def test_too_few_events_and_none_are_not_explained(tmp_path):
    assert "too few to say" in explain(rbts(), method="sequential", years=30).sentences()[0]
    safe = small_net([50] * 24, 100)
    for method, words in ("sequential", "lost in none of"), ("auto", "No load is lost"):
        why = explain(safe, method=method, years=30)
        wa.write_report(tmp_path / "page.html", explain=why)
        assert words in repr(why)
        assert words in (tmp_path / "page.html").read_text("utf-8")


def test_an_import_with_a_profile_and_a_store_are_named_when_they_are_out():
    net = small_net([110] * 48, 100)
    net.profiles["renewables"] = net.profiles["load"][[]].assign(half=0.5)
    wa.create_unit(net, 0, 80, mttf_h=50, mttr_h=50, name="Import", profile="half")
    wa.create_storage_unit(net, 0, 15, 1000, mttf_h=50, mttr_h=50, name="Cell")
    events = explain(net, years=100).events
    assert set(events.units_out) == {"Import (40 MW), Cell (15 MW)"}


def test_wind_as_a_state_table():
    net = small_net([110] * 24, 100)
    wa.create_wind_farm(net, 0, 40, wa.wind.StateTable([0, 0.125, 1], [0.1, 0.4, 0.5]))
    wind = explain(net).classes.iloc[1]
    assert (wind.available_mw, wind.usual_mw) == pytest.approx((4, 22), rel=1e-4)
