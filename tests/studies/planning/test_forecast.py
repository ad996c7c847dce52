"""Forecasts by area and by row, trends in the record, and the verdict over weather years."""

import math

import numpy as np
import pandas as pd
import pytest
from small_systems import small_net

import wind_adequacy as wa
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.scenarios.strata import Strata
from wind_adequacy.net.forecast import Columns
from wind_adequacy.net.read import read_net


def firm_system():
    """Nothing fails, and the load is flat for 24 hours."""
    units = pd.DataFrame(
        {
            "name": ["North gas", "South gas", "Data centre"],
            "area": ["North", "South", "South"],
            "kind": ["unit", "unit", "load"],
            "capacity_mw": [200, 50, 10],
            "forced_outage_rate": 0,
        }
    )
    ties = pd.DataFrame([{"name": "Link", "from": "North", "to": "South", "capacity_mw": 20}])
    return wa.read_system(units, load={"North": [100.0] * 24, "South": [50.0] * 24}, ties=ties)


def unserved_mw(forecast, **options):
    table = wa.outlook(firm_system(), forecast, network="areas", years=2, workers=1, **options)
    return pytest.approx((table["eens_mwh"] / 24).tolist())


def test_areas_and_rows_follow_their_own_columns():
    forecast = pd.DataFrame(
        {"peak_mw": 165, "South": [70, 80], "Data centre": [10, 30], "Link": [20, 35]}, [2030, 2031]
    )
    assert unserved_mw(forecast) == [70 + 10 - 50 - 20, 80 + 30 - 50 - 35]
    table = wa.outlook(firm_system(), forecast=forecast)
    assert table["peak_mw"].tolist() == [110 + 70, 110 + 80]


def test_a_scenario_replaces_cells_sizes_or_the_load():
    scenarios = {
        "Cells": {"forecast": {2030: {"South": 90}}},
        "Small": {"resize_mw": {"South gas": 45}},
        "Shape": {"load": {"North": [100.0] * 24, "South": [50.0, 25] * 12}},
    }
    assert unserved_mw({2030: {"South": 70}}, scenarios=scenarios) == [10, 30, 15, 5]


def test_every_study_takes_its_year_from_the_forecast():
    net, forecast = firm_system(), {2030: 270, 2031: 300}
    first = wa.run_adequacy(net, forecast=forecast)
    assert first.eens_mwh.value == pytest.approx(24 * 30)
    assert "forecast's for 2030, with a peak of 270 MW" in " ".join(first.notes)
    later = wa.sweep(net, {"system": {"own": net}}, forecast=forecast, study_year=2031)
    assert later["eens_mwh"].tolist() == pytest.approx([24 * 60])
    with pytest.raises(wa.InputError, match="no year 2035"):
        wa.capacity_credit(net, "South gas", forecast=forecast, study_year=2035)


@pytest.mark.parametrize(
    ("forecast", "message"),
    [
        ({2030: {"Suoth": 70}}, r"an area \('North', 'South'\)"),
        ({2030: {"South": 70}, 2031: {"North": 70}}, "has no 'North' for 2030"),
        ({2030: {"Link": -1}}, "Link of 2030 must be at least 0"),
    ],
)
def test_refused(forecast, message):
    with pytest.raises(wa.InputError, match=message):
        wa.outlook(firm_system(), forecast)


def recorded(levels):
    """A year for each level of the load, against twelve units."""
    time = pd.date_range("2011-01-01", f"{2010 + len(levels)}-12-31 23:00", freq="h")
    load_mw = (80 + 20 * np.sin(time.hour * np.pi / 12)) * np.array(levels)[time.year - 2011]
    return small_net(pd.Series(load_mw, time), *[(10, 990, 10)] * 12)


def test_a_trend_is_named_and_taken_out():
    weather = np.array([1.01, 0.99, 0.99, 1.01, 1.01, 0.99, 0.99, 1.01])  # with no slope
    steady = wa.outlook(recorded(weather), {2030: 108}, detrend=True).iloc[0]
    assert "trend" not in steady["note"]
    net = recorded(weather * 0.98 ** np.arange(8))
    kept, removed = (wa.outlook(net, {2030: 108}, detrend=d).iloc[0] for d in (False, True))
    assert "falls by 2.0% a year. That is taken for weather" in kept["note"]
    assert kept["lole_h"] > 2 * steady["lole_h"]
    assert removed["eens_mwh"] == pytest.approx(steady["eens_mwh"], rel=0.005)


def interval(values):
    strata = Strata(read_net(recorded([1.0])).system, 0)
    strata.levels = strata.own_years = (len(values),)
    strata.cycle = len(values)
    return StratifiedMean.of(np.array(values), strata, is_random=False).record_interval(0, 0.0)


def test_neither_end_of_the_interval_falls_when_a_year_gets_worse():
    rng = np.random.default_rng(0)
    values = rng.lognormal(0, 1, 7)
    ends = []
    for _ in range(30):
        values[rng.integers(7)] *= rng.uniform(1, 3)
        ends.append(interval(values))
    assert np.diff(ends, axis=0).min() >= 0


def test_a_worse_winter_does_not_soften_the_verdict():
    for worst in (1.01, 1.2):
        table = wa.outlook(recorded([1, 1, worst, 1, 1]), {2030: 101 * (4 + worst) / 5}, target=3)
        assert table["verdict"][0] == "fails"


@pytest.mark.parametrize(("spread", "years"), [(0.1, 7), (0.5, 15), (1.0, 30)])
def test_the_interval_covers_the_long_run(spread, years):
    strata = Strata(read_net(recorded([1.0])).system, 0)
    strata.levels, strata.own_years, strata.cycle = (years,), (years,), years
    records = np.random.default_rng(1).lognormal(-(spread**2) / 2, spread, (400, years))
    ends = [StratifiedMean.of(r, strata, is_random=False).record_interval(0, 0) for r in records]
    share = np.mean([low <= 1 <= high for low, high in ends])
    assert abs(share - 0.95) <= 3 * math.sqrt(0.95 * 0.05 / 400)  # three standard errors


def test_an_area_s_ppm_are_of_its_own_energy_and_the_worst_verdict_is_the_system_s():
    # South lacks 10 of its 80 MW, which is 125,000 ppm. At 50,000 it may lack 4 MW.
    target = {"North": 1e5, "South": 5e4}
    row = wa.outlook(firm_system(), {2030: {"South": 70}}, metric="neue_ppm", target=target).iloc[0]
    assert [row["South.neue_ppm"], row["South.firm_mw_needed"]] == pytest.approx([125e3, 6], 0.002)
    assert (row["North.verdict"], row["verdict"]) == ("meets", "fails")


def test_a_peak_in_watts_is_refused():
    with pytest.raises(wa.InputError, match=r"peak_mw of 2030 must be .* at most 10,000,000"):
        wa.outlook(firm_system(), {2030: 165e6})


def test_a_file_may_space_a_name_differently():
    assert Columns(firm_system()).known("data\xa0 Centre") == "Data centre"
