import numpy as np
import pandas as pd
import pytest
from small_systems import hourly

import wind_adequacy as wa

CURVE = wa.wind.PowerCurve.quadratic(cut_in_m_s=4, rated_m_s=13, cut_out_m_s=25)


def test_years_are_replayed_in_turn_without_the_leap_day():
    power = hourly(np.random.default_rng(0).random(8760 + 8784), "2019")
    years = wa.wind.Measured(power).sample(3, first_year=1)[:, :, 0]
    assert years[0].tolist() == power["2020"].drop(power["2020-02-29"].index).tolist()
    assert years[1].tolist() == power["2019"].tolist()
    assert years[2].tolist() == years[0].tolist()


def test_the_curve_comes_before_the_average():
    speed = pd.Series(
        np.tile([0.0, 20.0], 8760), pd.date_range("2021", periods=17_520, freq="30min")
    )
    model = wa.wind.Measured(speed, CURVE)
    assert (model.sample(1) == 0.5).all()
    assert (model.scaled(1.3).sample(1) == 0).all()  # past cut-out
    with pytest.raises(wa.InputError, match="only power"):
        wa.wind.Measured(speed / 20).scaled(1.1)


def test_short_gaps_are_bridged_and_long_ones_come_from_another_year():
    power = hourly(np.random.default_rng(1).random(2 * 8760))
    holed = power.copy()
    holed.iloc[11:14] = holed.iloc[1000:1100] = np.nan
    filled = wa.wind.Measured(holed).sample(1)[0, :, 0]
    assert filled[10:15] == pytest.approx(np.linspace(power.iloc[10], power.iloc[14], 5))
    assert filled[1000:1100].tolist() == power.iloc[9760:9860].tolist()


def test_a_short_record_cannot_be_replayed():
    with pytest.raises(wa.InputError, match="no year with more than half"):
        wa.wind.Measured(hourly(np.full(2000, 0.3))).sample(1)


def test_a_saved_record_samples_the_same(tmp_path):
    speed = hourly(np.random.default_rng(2).uniform(0, 20, 9000), tz="Europe/Dublin")
    speed.iloc[50:90] = np.nan
    model = wa.wind.Measured(speed, CURVE).scaled(1.1)
    model.save(tmp_path / "record.json")
    assert np.array_equal(wa.wind.load(tmp_path / "record.json").sample(1), model.sample(1))


@pytest.mark.parametrize(("gap_h", "is_bridged"), [(6, True), (7, False)])
def test_a_gap_of_six_hours_is_the_longest_that_is_bridged(gap_h, is_bridged):
    power = hourly(np.repeat([0.2, 0.9], 8760))
    power.iloc[100 : 100 + gap_h] = np.nan
    assert wa.wind.Measured(power).sample(1)[0, 102, 0] == (0.2 if is_bridged else 0.9)
