import math

import numpy as np
import pandas as pd
import pytest
from small_systems import assert_near, hourly, rts_with_farm, small_net

import wind_adequacy as wa
from test_systems import ieee_rts
from wind_adequacy.engines import driver


def run(net, **options):
    return wa.run_adequacy(net, method="sequential", **options)


@pytest.mark.long
@pytest.mark.parametrize("length", [{"years": 2000}, {"rel_error": 0.05}])
def test_intervals_cover_the_exact_value(length):
    net = ieee_rts()
    intervals = [run(net, seed=seed, **length).lole_h.interval(0.95) for seed in range(200)]
    covered = sum(low <= 9.39418 <= high for low, high in intervals)
    assert abs(covered - 190) <= 3 * math.sqrt(200 * 0.95 * 0.05)  # three standard errors


def test_adding_and_removing_leaves_other_draws_alone():
    before = run(ieee_rts(), years=300)
    net = rts_with_farm(200, n_turbines=20, mttf_h=500, mttr_h=50)
    net.gen = net.gen.iloc[::-1].reset_index(drop=True)
    after = run(net, years=300)
    for year in (0, 7, 299):
        assert after._replay(year).units_mw.equals(before._replay(year).units_mw)
    assert (after.yearly.eens_mwh <= before.yearly.eens_mwh).all()
    net.sgen["in_service"] = False
    pd.testing.assert_frame_equal(run(net, years=300).events, before.events)


def test_units_of_one_name_fail_apart():
    net = small_net([5.0] * 200, (10, 50, 50), (10, 50, 50))
    net.gen["name"] = "twin"
    assert_near(run(net, years=2000).lole_h, 200 / 4)


def test_tables_add_up_to_the_indices():
    result = run(rts_with_farm(100), years=500, load_uncertainty=0.02)
    events, years = result.events, result.yearly
    assert len(events) == years.lolf.sum() == round(500 * result.lolf.value)
    by_year = events.groupby("year").sum(numeric_only=True).reindex(range(500), fill_value=0)
    assert by_year.length_h.tolist() == years.lole_h.tolist()
    assert by_year.energy_mwh.to_numpy() == pytest.approx(years.eens_mwh.to_numpy())
    assert result.hourly.lolp.sum() == pytest.approx(result.lole_h.value)
    assert result.hourly.eens_mwh.sum() == pytest.approx(result.eens_mwh.value)
    assert result.lole_h.stderr == pytest.approx(years.lole_h.sem())
    assert result.convergence.iloc[-1].lole_h == pytest.approx(result.lole_h.value)
    worst = events.energy_mwh.idxmax()
    hours = result.event_hours(worst, margin_h=0)
    assert hours.time[0] == events.start[worst]
    assert hours.shortfall_mw.sum() == pytest.approx(events.energy_mwh[worst])
    assert hours.shortfall_mw.max() == pytest.approx(events.peak_mw[worst])
    supply_mw = hours.units_mw + hours.variable_mw + hours.shortfall_mw
    assert supply_mw.to_numpy() == pytest.approx(hours.load_mw.to_numpy())


def test_quantiles_when_most_years_have_no_shortfall():
    # The unit keeps its first state all day, so a year loses 240 MWh with a chance of 4%.
    result = run(small_net([10.0] * 24, (20, 96e9, 4e9)), years=50_000)
    assert (result.quantile(0.9).value, result.quantile(0.99).value) == (0, 240)
    assert_near(result.cvar(0.9), 240 * 0.04 / 0.1)
    assert result.cvar(0.99).value == 240


def test_no_shortfall_gives_a_bound():
    result = run(ieee_rts(peak_mw=1200), max_years=3000)
    assert (result.years, result.converged, result.lole_h.value) == (3000, False, 0)
    assert result.lole_h.interval() == (0, pytest.approx(150 * 3 / 3000, rel=0.01))
    assert str(result.lole_h) == "< 0.15 h/yr"
    assert str(result.lold_h).startswith("undefined")


def test_stopping():
    done = run(ieee_rts(), rel_error=0.03)
    assert done.converged
    assert 0.02 < done.eens_mwh.stderr / done.eens_mwh.value <= 0.03
    cut = run(ieee_rts(), max_years=1000)
    assert (cut.years, cut.converged) == (1000, False)
    assert "Raise max_years" in cut.notes[-1]
    assert run(ieee_rts(), years=70_001, rel_error=0.5).years == 70_001


def test_a_system_that_is_always_short(monkeypatch):
    monkeypatch.setattr(driver, "MAX_EVENTS", 10)
    result = run(small_net(np.full(8760, 30.0), (20, 900, 100)), years=3000)
    assert (result.lole_h.value, result.lolf.value, result.lole_d.value) == (8760, 1, 365)
    assert_near(result.eens_mwh, 8760 * 12)
    assert f"first {len(result.events):,} years" in result.notes[-1]


def test_frequent_failures():
    assert_near(run(small_net([5.0] * 8760, (10, 0.3, 0.1)), years=20).lole_h, 8760 / 4)


def test_what_needs_durations_says_so():
    net = small_net([10.0] * 24)
    wa.create_unit(net, 0, 20, name="diesel", forced_outage_rate=0.1)
    result = wa.run_adequacy(net)
    assert result.lole_h.value == pytest.approx(2.4)
    for ask in (lambda: result.lolf, lambda: result.lold_h, lambda: run(net)):
        with pytest.raises(wa.InputError, match=r"'diesel'.*mttr_h"):
            ask()


@pytest.mark.parametrize("method", ["analytic", "sequential"])
def test_a_farm_in_maintenance(method):
    net = small_net([5.0] * 400)
    wa.create_wind_farm(net, 0, 10, wa.wind.Measured(hourly(np.ones(8760))), n_turbines=3)
    net.sgen["maintenance_weeks"] = "2"
    result = wa.run_adequacy(net, method=method, years=3)
    assert result.hourly.lolp.tolist() == [0] * 168 + [1] * 168 + [0] * 64


@pytest.mark.long
def test_the_intervals_of_cvar_and_of_the_firm_mw_cover():
    net, seeds = ieee_rts(), range(200)
    long_run = run(net, years=1_000_000, seed=1000).cvar(0.95).value
    ends = [run(net, years=1000, seed=seed).cvar(0.95).interval() for seed in seeds]
    covered = [sum(low <= long_run <= high for low, high in ends)]
    exact_mw = wa.outlook(net, {2030: 2850})["firm_mw_needed"][0]
    rows = [wa.outlook(net, {2030: 2850}, method="sequential", years=1000, seed=k) for k in seeds]
    errors = [
        (row["firm_mw_needed"][0] - exact_mw) / row["firm_mw_needed_stderr"][0] for row in rows
    ]
    covered.append(np.sum(np.abs(errors) <= 1.96))
    print(covered)
    assert np.abs(np.array(covered) - 190).max() <= 3 * math.sqrt(200 * 0.95 * 0.05)
