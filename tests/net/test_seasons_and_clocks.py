"""Records meet the load by instant, and no season is made up."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from small_systems import hourly, small_net

import wind_adequacy as wa

EVENING = np.tile(np.arange(24) == 18, 365)


def test_a_record_of_summer_alone_is_refused():
    summer = hourly(np.full(5136, 0.3), "2019-04-01")
    net = small_net(hourly(np.full(8760, 100)), 90)
    with pytest.raises(wa.InputError, match=r"season|whole year"):
        wa.create_wind_farm(net, 0, 50, wa.wind.Measured(summer))
        wa.run_adequacy(net)


@pytest.mark.parametrize("year", [2021, 2017])
def test_wind_in_utc_meets_a_local_load_at_the_same_instant(year):
    net = small_net(hourly(50 + 50 * EVENING, "2021-01-01", "Etc/GMT+6"), 60)
    wind = hourly(1.0 * EVENING, f"{year}-01-01", "Etc/GMT+6").tz_convert("UTC")
    wa.create_wind_farm(net, 0, 40, wa.wind.Measured(wind))
    assert wa.run_adequacy(net).lole_h.value == 0


def test_every_week_of_a_leap_year_has_seven_days():
    net = small_net(hourly(np.full(8784, 50), "2024-01-01"))
    wa.create_unit(net, 0, 100, forced_outage_rate=0, maintenance_weeks="9")
    assert wa.run_adequacy(net).lole_h.value == 168


def test_motors_wards_and_shunts_are_loads():
    net = small_net([100] * 10, 100)
    pp.create_motor(net, 0, 4.0, 0.9, efficiency_percent=80)
    pp.create_ward(net, 0, 1, 0, 2, 0)
    assert wa.run_adequacy(net).eens_mwh.value == pytest.approx(10 * (5 + 3))
    pp.create_shunt(net, 0, 0, p_mw=2)
    assert wa.run_adequacy(net, network="dc", years=2).eens_mwh.value == pytest.approx(100)


def test_a_users_own_load_profiles_are_kept():
    net = small_net([100] * 10, 100)
    net.profiles["load"]["mine"] = 0.5
    wa.set_load_profile(net, [0.3] * 10)
    assert net.profiles["load"]["mine"].tolist() == [0.5] * 10


def test_a_wind_row_without_its_model_is_named():
    net = small_net([100] * 10, 50)
    farm = wa.create_wind_farm(net, 0, 60, wa.wind.swift_current(), name="Prairie")
    net.sgen.loc[farm, "wind_model"] = None
    assert any("firm" in note and "Prairie" in note for note in wa.run_adequacy(net).notes)


def test_years_are_ignored_aloud_or_read():
    net = small_net([100] * 10, 50)
    wa.create_unit(net, 0, 60, forced_outage_rate=0, first_year=2030, name="New")
    assert "were ignored" in " ".join(wa.run_adequacy(net).notes)
    lole_h = [wa.run_adequacy(net, study_year=year).lole_h.value for year in (2029, 2030)]
    assert lole_h == [10, 0]


def test_a_short_last_year_is_not_counted_as_a_whole_one():
    time = pd.date_range("2001-01-01", "2020-12-10", freq="h")
    net = small_net(pd.Series(100.0 * (time.month == 12), time), 50)
    assert wa.run_adequacy(net).lole_h.value == 744
