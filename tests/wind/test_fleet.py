"""Fits of many sites keep the fleet's behaviour, and take a power curve for each site."""

import functools

import numpy as np
import pytest
from wind.many_sites import by_day, fleet_errors, speeds

from wind_adequacy import InputError, wind
from wind_adequacy.wind.weather.fleet_fit import _moments, fit_fleet

CURVE = wind.PowerCurve.quadratic(3, 12, 25)
SPEED = speeds()
POWER = CURVE(SPEED)
SLOW = wind.PowerCurve.tabulated([2, 5, 9, 20], [0, 0.3, 1, 1])
CURVES = {"site 1": SLOW, "site 0": CURVE}


@functools.cache
def fitted(kind):
    return getattr(wind, kind).fit(SPEED, CURVE)


@pytest.mark.parametrize(
    "kind", ["Arma", pytest.param("Var", marks=pytest.mark.slow), "MarkovChain"]
)
def test_the_fleet_is_within_20_percent_or_one_and_a_half_standard_errors(kind):
    errors, stderr = fleet_errors(fitted(kind), POWER)
    assert (np.abs(errors) < np.maximum(0.2, 1.5 * stderr)).all()
    assert abs(errors[3]) < 0.03  # the ramp is fitted


@pytest.mark.parametrize("kind", ["Arma", "MarkovChain"])
def test_each_site_keeps_its_mean_spread_calms_ramps_and_correlations(kind):
    drawn, record = fitted(kind).sample(40).reshape(-1, 4), POWER.to_numpy()
    for figure in (np.mean, np.std, lambda power, axis: (power <= 0.01).mean(axis)):
        assert figure(drawn, 0) == pytest.approx(figure(record, 0), abs=0.02)
    ramps = [np.abs(np.diff(power, axis=0)).mean(axis=0) for power in (drawn, record)]
    assert ramps[0] == pytest.approx(ramps[1], rel=0.1)
    assert np.corrcoef(drawn.T) == pytest.approx(np.corrcoef(record.T), abs=0.04)


def test_a_corrected_model_is_keyed_by_year_and_survives_saving_and_scaling(tmp_path):
    model = fitted("Arma").scaled(1.1)
    model.save(tmp_path / "model.json")
    again = wind.load(tmp_path / "model.json").sample(1, seed=2, first_year=2)
    np.testing.assert_array_equal(again, model.sample(3, seed=2)[2:])
    errors, stderr = fleet_errors(model, CURVE(1.1 * SPEED))
    assert (np.abs(errors) < np.maximum(0.2, 1.5 * stderr)).all()


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.6, 1.5])
def test_scaled_speeds_far_from_the_records_keep_their_own_mean(factor):
    mean = fitted("MarkovChain").scaled(factor).sample(40).mean()
    assert mean == pytest.approx(CURVE(factor * SPEED).mean(axis=None), rel=0.05)


@pytest.mark.long
def test_the_correction_is_fitted_on_the_records_own_season_and_gaps():
    record = POWER.iloc[:8760].copy()
    record[np.random.default_rng(1).random(record.shape) < 0.1] = np.nan
    errors, _ = fleet_errors(wind.Arma.fit(record), POWER.iloc[:8760], years=10)
    assert abs(errors[3]) < 0.1


def test_a_papers_own_options_are_not_corrected():
    assert wind.Var.fit(POWER, plain=True, order=1)._adjustment is None


@pytest.mark.parametrize("kind", ["Resampled", "Arma", "Var", "MarkovChain", "Measured"])
def test_each_site_takes_its_own_curve(kind, tmp_path):
    record, model_class = SPEED.iloc[:8760, :2], getattr(wind, kind)
    model = getattr(model_class, "fit", model_class)(record, CURVES)
    assert model.curve == CURVES
    model.save(tmp_path / "model.json")
    again = wind.load(tmp_path / "model.json")
    assert again == model
    for each, factor in ((model, 1), (again.scaled(1.2), 1.2)):
        wanted = [CURVES[site](factor * record[site]).mean() for site in record]
        assert each.sample(30).mean(axis=(0, 1)) == pytest.approx(wanted, abs=0.025)


def test_given_parameters_take_curves_of_both_forms_exactly():
    options = {"mean_m_s": 8, "std_m_s": 6, "curve": CURVES, "sites": list(CURVES)}
    model = wind.Arma([0.9], [], 0.4, **options)
    speed, power = model.sample_speed(1)[0].T, model.sample(1)[0].T
    np.testing.assert_array_equal(power, [SLOW(speed[0]), CURVE(speed[1])])


@pytest.mark.parametrize(
    ("curve", "message"),
    [({"site 0": CURVE, "Site1": SLOW}, "'site 1' has no power curve"), ([CURVE], "not a list")],
)
def test_a_wrong_curve_is_named(curve, message):
    with pytest.raises(InputError, match=message):
        wind.Measured(SPEED.iloc[:, :2], curve)


def test_the_fitted_moments_are_those_counted_by_hand():
    fleet = POWER.mean(axis=1).to_numpy().copy()
    loads = np.array([0.05, 0.1, 0.2])
    ramps, shortfalls = np.split(_moments(fleet, loads), [3])
    assert ramps == pytest.approx([np.abs(fleet[k:] - fleet[:-k]).mean() for k in (1, 4, 16)])
    daily = np.convolve(fleet, np.ones(24) / 24, "valid")[::5]
    lulls = [(load - daily).clip(0).mean() + 0.0002 for load in loads]
    assert shortfalls[3:6] == pytest.approx(lulls)
    # `by_day` has no limit on charging, which matters little at the highest load.
    assert shortfalls[-1] == pytest.approx(by_day(fleet, 0.2)[2].mean() / 0.2, rel=0.05)


def test_a_few_calm_years_in_the_sample_do_not_bias_the_sites_ramps():
    record = POWER.to_numpy().reshape(2, 8760, 4)
    sample = np.concatenate([CURVE(0.7 * SPEED.to_numpy()).reshape(2, 8760, 4)] * 2 + [record] * 18)
    assert np.abs(fit_fleet(sample, record).site_gains).max() < 0.3


def test_an_arma_with_independent_noise_loses_the_records_fleet():
    model = fitted("Arma").correlated(0.0)
    np.testing.assert_allclose(model.sample(1), CURVE(model.sample_speed(1)), atol=1e-9)
