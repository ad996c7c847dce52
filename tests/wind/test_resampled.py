import numpy as np
import pandas as pd
import pytest
from wind.many_sites import fleet_errors, speeds

import wind_adequacy as wa
from test_systems import rbts
from wind_adequacy.wind import PowerCurve, Resampled

CURVE = PowerCurve.quadratic(3, 12, 25)
POWER = CURVE(speeds())


def numbered(power):
    """With a site whose power tells the recorded day."""
    return power.assign(day=np.arange(len(power)) // 24 / 1e6)


def days_drawn(model, years):
    return (model.sample(years)[:, ::24, -1] * 1e6).round().astype(int)


def test_the_fleet_is_within_10_percent_or_one_standard_error():
    errors, stderr = fleet_errors(Resampled.fit(POWER), POWER, years=100)
    assert (np.abs(errors) < np.maximum(0.1, stderr)).all()


def test_years_are_whole_recorded_days_of_the_same_season_in_stretches():
    record = numbered(POWER)
    model = Resampled.fit(record)
    days = days_drawn(model, 20)
    recorded = record.to_numpy().reshape(-1, 24, 5)
    np.testing.assert_array_equal(model.sample(20), recorded[days].reshape(20, 8760, 5))
    assert np.abs((days - np.arange(365) + 182) % 365 - 182).max() == 15
    # One join in 13, a fifth of the 62 days near the date, draws the day that came next anyway.
    assert 1 / np.mean(np.diff(days) != 1) == pytest.approx(10 * 13 / 12, rel=0.1)


def test_calm_days_are_used_as_often_as_the_others():
    days = days_drawn(Resampled.fit(numbered(POWER)), 300)
    daily = POWER.mean(axis=1).resample("D").mean().to_numpy()
    share = (daily < np.quantile(daily, 0.1))[days].mean(axis=1)
    assert share.mean() == pytest.approx(0.1, abs=4 * share.std() / 300**0.5)


def test_joins_fit_far_better_than_chance():
    model = Resampled.fit(numbered(POWER))
    fleet = model.sample(20)[..., :4].mean(axis=2).reshape(20, 365, 24)
    steps = np.abs(fleet[:, 1:, 0] - fleet[:, :-1, -1])[np.diff(days_drawn(model, 20)) != 1]
    assert steps.mean() < 0.4 * np.abs(fleet[0] - fleet[1]).mean()


def test_a_year_depends_on_its_seed_and_number_alone(tmp_path):
    model = Resampled.fit(POWER)
    model.save(tmp_path / "model.json")
    again = wa.wind.load(tmp_path / "model.json")
    np.testing.assert_array_equal(
        again.sample(1, seed=3, first_year=2), model.sample(3, seed=3)[2:]
    )
    assert not np.array_equal(model.sample(1, seed=3), model.sample(1))


def test_days_with_a_long_gap_are_left_out():
    record = numbered(POWER)
    record.iloc[24 * 100 : 24 * 120, 0] = record.iloc[24 * 200 + 3 : 24 * 200 + 6, 1] = np.nan
    days = days_drawn(Resampled.fit(record), 50)
    assert set(range(90, 210)) - set(days.ravel()) == set(range(100, 120))


def test_hundreds_of_sites_with_gaps_of_their_own():
    power = CURVE(speeds(300, 1))
    record = power.copy()
    for site, first in enumerate(np.random.default_rng(0).integers(0, 8600, 300)):
        record.iloc[first : first + 120, site] = np.nan
    with pytest.warns(UserWarning, match=r"1\.4% of its values are filled in"):
        model = Resampled.fit(record)
    assert abs(fleet_errors(model, power, years=4)[0][3]) < 0.1


def test_a_missing_season_warns_and_a_short_record_is_refused():
    with pytest.warns(UserWarning, match="no whole day within 15 days of 154 dates"):
        assert np.isfinite(Resampled.fit(POWER[:"2001-06-30"]).sample(2)).all()
    with pytest.raises(wa.InputError, match="has 10 whole days"):
        Resampled.fit(POWER[:240])


def test_it_follows_the_load_once_it_is_coupled():
    calm = 1 - POWER.mean(axis=1).rolling(24, center=True, min_periods=1).mean()
    net, plain = rbts(), Resampled.fit(POWER)
    wa.set_load_profile(net, load := pd.Series(0.7 + 0.3 * calm))
    wa.create_wind_farm(net, 1, 40, plain, model_name="wind")
    models = (plain, wa.wind.couple(plain, POWER, load=load), wa.wind.Measured(POWER))
    apart, coupled, paired = (
        wa.run_adequacy(net, models={"wind": model}, years=100).lole_h.value for model in models
    )
    assert abs(coupled - paired) < 0.4 * abs(apart - paired)


def test_a_stretch_ends_at_a_gap():
    record = numbered(POWER)
    record.iloc[24 * 100 : 24 * 160, 0] = np.nan
    days = days_drawn(Resampled.fit(record), 50)
    assert np.abs((days - np.arange(365) + 182) % 365 - 182).max() == 15
