"""Load and wind on real calendars."""

import numpy as np
import pandas as pd
import pytest
from small_systems import assert_near, hourly, small_net

import wind_adequacy as wa
from test_systems import ieee_rts

METHODS = ["analytic", "sequential"]


def calm_when(calm):
    """A record that is still in the hours of `calm`, and at full power otherwise."""
    return wa.wind.Measured(1 - calm.astype(float))


def short_hours(net, method="analytic"):
    hours = wa.run_adequacy(net, method=method, years=60).hourly
    return hours.time[hours.lolp > 0].tolist()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("start", "hours", "per", "lole_h"),
    [
        ("2019-01-01", 3 * 8760 + 24, "year", 8768),
        ("2021-07-01 05:00", 8760, "year", 8760),
        ("2021-01-01", 13_000, "period", 13_000),
        ("2021-03-01 07:00", 100, "period", 100),
    ],
)
def test_figures_are_per_year_or_per_period(method, start, hours, per, lole_h):
    net = small_net(hourly(np.full(hours, 10), start), 4)
    wa.create_wind_farm(net, 0, 5, wa.wind.swift_current())
    result = wa.run_adequacy(net, method=method, years=7)
    assert (result.per, result.lole_h.value, result.lolp.value) == (per, lole_h, pytest.approx(1))
    assert result.hourly.time.tolist() == pd.date_range(start, periods=hours, freq="h").tolist()


@pytest.mark.parametrize("method", METHODS)
def test_a_record_of_the_same_hours_stays_paired_across_zones(method):
    calm = hourly(np.zeros(4 * 8760), "2018-06-01", tz="UTC")
    calm[["2020-02-29 17:00", "2020-07-01 11:00"]] = 1
    net = small_net(hourly(np.full(2 * 8760 + 24, 10), "2019-01-01", tz="Europe/Berlin"))
    wa.create_wind_farm(net, 0, 20, calm_when(calm))
    assert short_hours(net, method) == calm.index[calm == 1].tolist()


def test_other_years_meet_by_calendar_position_in_standard_time():
    calm = hourly(np.zeros(8784), "2012-01-01", tz="America/Toronto")
    calm["2012-07-01 13:00"] = 1  # noon on the winter clock, in a leap year
    net = small_net(hourly(np.full(8760, 10), "2021-04-01"))
    wa.create_wind_farm(net, 0, 20, calm_when(calm))
    assert short_hours(net) == [pd.Timestamp("2021-07-01 12:00")]


def test_only_one_zone_is_an_error():
    net = small_net(hourly(np.full(8760, 10)))
    wa.create_wind_farm(net, 0, 20, calm_when(hourly(np.zeros(8760), tz="UTC")))
    with pytest.raises(wa.InputError, match="only the record has a time zone"):
        wa.run_adequacy(net)


@pytest.mark.parametrize("method", METHODS)
def test_every_record_year_meets_every_load_year(method):
    load_mw, power = np.array([10, 20]), np.array([0.0, 0.2, 0.7])
    net = small_net(hourly(load_mw.repeat(8760), "2021"))
    wa.create_wind_farm(net, 0, 10, wa.wind.Measured(hourly(power.repeat(8760), "2001")))
    result = wa.run_adequacy(net, method=method)
    energy_mwh = 8760 * (load_mw[:, None] - 10 * power)
    assert result.years % 6 == 0
    assert (result.eens_mwh.value, result.eens_mwh.stderr) == (pytest.approx(energy_mwh.mean()), 0)
    by_load, by_wind = energy_mwh.mean(axis=1), energy_mwh.mean(axis=0)
    record_stderr = np.sqrt(by_load.var(ddof=1) / 2 + by_wind.var(ddof=1) / 3)
    assert result.eens_mwh.record_stderr == pytest.approx(record_stderr)


def test_the_error_leaves_out_the_spread_between_load_years():
    net = small_net(hourly(np.repeat([10, 1000], 8760)), (2000, 90, 10))
    result = wa.run_adequacy(net, method="sequential", years=2001)
    assert_near(result.eens_mwh, 876 * 505)
    assert result.eens_mwh.stderr < result.yearly.eens_mwh.sem() / 3


@pytest.mark.parametrize(("second_start", "lolp"), [("2001", 0), ("2005", 0.25)])
def test_records_that_overlap_stay_together(second_start, lolp):
    net = small_net(np.full(8760, 10))
    for start, power in (("2001", [0, 1]), (second_start, [1, 0])):
        wa.create_wind_farm(net, 0, 10, wa.wind.Measured(hourly(np.repeat(power, 8760), start)))
    assert wa.run_adequacy(net).lolp.value == lolp


def test_quarter_hours_are_averaged():
    load_mw = pd.Series([8, 8, 8, 24, 9, 9, 9, 9], pd.date_range("2021", periods=8, freq="15min"))
    assert wa.run_adequacy(small_net(load_mw, 10)).hourly.eens_mwh.tolist() == [2, 0]


def test_gaps_in_a_load_are_filled_on_request():
    net, shape = small_net([1.0]), hourly(np.tile(np.arange(168) / 168, 3))
    holed = shape.copy()
    holed.iloc[10:13] = holed.iloc[200:260] = np.nan
    wa.set_load_profile(net, holed, fill_gaps=True)
    assert net.profiles["load"].iloc[:, 1].to_numpy() == pytest.approx(shape.to_numpy())


def test_gaps_in_a_record_are_counted():
    power = hourly(np.full(3 * 8760, 0.5), "2001")
    power.iloc[100:103] = power.iloc[500:600] = power.iloc[9000:15_000] = np.nan
    net = small_net(np.full(8760, 10))
    wa.create_wind_farm(net, 0, 10, wa.wind.Measured(power))
    result = wa.run_adequacy(net)
    assert result.eens_mwh.value == 5 * 8760
    for said in ("2 recorded years", "3 site-hours", "100 site-hours", "mostly gap: 2002"):
        assert said in result.notes[0]


def test_cold_still_days_are_the_risk_in_ireland(outside):
    table = pd.read_csv(outside / "ireland_wind_demand.csv.gz", index_col=0, parse_dates=True).loc[
        "2022"
    ]
    wind, demand = (table.filter(like=name).iloc[:, 0] for name in ("wind", "demand"))
    net = ieee_rts()
    wa.set_load_profile(net, demand / demand.max(), fill_gaps=True)
    power = (wind / wind.max()).clip(0)
    wa.create_wind_farm(
        net, 1, wind.max() * 2850 / demand.max(), wa.wind.Measured(power), name="farm"
    )
    paired = wa.run_adequacy(net)
    assert "paired with the load's own hours" in paired.notes[0]
    table = wa.copt(net).to_frame()
    net_load_mw = (demand - wind.clip(0)) * 2850 / demand.max()
    by_hand = sum(
        table.probability[table.available_mw < mw].sum() for mw in net_load_mw.nlargest(4000)
    )
    assert paired.lole_h.value == pytest.approx(by_hand, rel=1e-3)  # it skips gaps and slack hours
    shifted = [
        wa.wind.Measured(pd.Series(np.roll(power, 24 * k), power.index)) for k in range(5, 21)
    ]
    risks = [wa.run_adequacy(net, models={"farm": model}).lole_h.value for model in shifted]
    assert np.mean(risks) < paired.lole_h.value
