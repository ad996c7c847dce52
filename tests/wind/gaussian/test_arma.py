import subprocess
import sys

import numpy as np
import pytest
from scipy import signal, stats

from wind_adequacy import InputError
from wind_adequacy.core.calendar import MONTH_OF_HOUR
from wind_adequacy.wind import Arma, PowerCurve, swift_current
from wind_adequacy.wind.linalg import cholesky

CURVE = PowerCurve.quadratic(4, 13, 25)
KARKI = [1.1772, 0.1001, -0.3572, 0.0379], [-0.5030, -0.2924, 0.1317], 0.524760


def model(ar=(0.8,), ma=(), noise_std=0.6, **options):
    """So far above calm that speed less 30 is the series y itself."""
    return Arma(ar, ma, noise_std, **{"mean_m_s": 30, "std_m_s": 1, "curve": CURVE, **options})


def response(ar, ma, noise_std):
    impulse = signal.unit_impulse(3000)
    return noise_std * signal.lfilter(np.r_[1, ma], np.r_[1, np.negative(ar)], impulse)


def assert_mean(draws, expected):
    """Within four standard errors, for independent rows."""
    assert (np.abs(draws.mean(axis=0) - expected) <= 4 * stats.sem(draws) + 1e-9).all()


@pytest.mark.parametrize(
    "parameters",
    [KARKI, ([], [], 1), ([], [0.5, 0.3], 1), ([0.5, 0, 0, 0, 0, 0.3], [0.4, 0, 0, 0, -0.2], 0.5)],
)
def test_autocovariance_is_that_of_the_filter(parameters):
    y, psi = model(*parameters).sample_speed(101)[..., 0] - 30, response(*parameters)
    for lag in (0, 1, 2, 6, 24):
        products = y[:, lag:] * y[:, : 8760 - lag]
        assert_mean(products.mean(axis=1), psi[lag:] @ psi[: psi.size - lag])


def test_unlike_sites_are_jointly_stationary_from_the_first_hour():
    ar, ma, std = [KARKI[0], [0.6, 0, 0, 0]], [KARKI[1], [0, 0, 0]], [KARKI[2], 0.8]
    pair = model(ar, ma, std, sites=2, correlation=0.8)
    years = [pair.sample_speed(100, first_year=k)[:, [0, 1, 3, -1]] for k in range(0, 3000, 100)]
    y = np.concatenate(years) - 30
    first, second = map(response, ar, ma, std)
    assert_mean(y**2, [first @ first, second @ second])
    assert_mean(y[..., 0] * y[..., 1], 0.8 * first @ second)


def test_the_noise_has_the_correlation_matrix():
    matrix = np.array([[1, 0.7, -0.3], [0.7, 1, 0.2], [-0.3, 0.2, 1]])
    y = model([], [], 1, sites=3, correlation=matrix).sample_speed(40) - 30
    assert_mean(np.einsum("yti,ytj->yij", y, y) / 8760, matrix)


def test_a_correlation_of_one_gives_one_wind():
    power = swift_current(sites=3, correlation=1).sample(2)
    np.testing.assert_array_equal(power[..., 0], power[..., 2])


@pytest.mark.parametrize("reach", [3, 30, 300])
def test_nearly_singular_correlations_are_factored(reach):
    places = np.arange(40)
    matrix = np.exp(-(((places[:, None] - places) / reach) ** 2))
    factor = cholesky(matrix)
    assert not np.triu(factor, 1).any()
    assert factor @ factor.T == pytest.approx(matrix, abs=1e-4)


def test_the_year_level_spreads_yearly_means():
    means = model([], [], 1, year_std=0.3).sample_speed(400).mean(axis=1) - 30
    assert_mean(means**2, 0.3**2 + 1 / 8760)


def test_mean_speed_follows_month_and_hour():
    table = 5 + np.arange(12)[:, None] + np.arange(24) / 100
    speed = model(mean_m_s=table, std_m_s=0).sample_speed(1)[0, :, 0]
    assert speed == pytest.approx(table[MONTH_OF_HOUR, np.arange(8760) % 24])


@pytest.mark.parametrize("sites", [1, 2, 5])
def test_a_year_depends_on_its_seed_and_number_alone(sites):
    site = swift_current(sites=sites, correlation=0.5)
    years = site.sample(5, seed=7)
    np.testing.assert_array_equal(site.sample(3, seed=7, first_year=1), years[1:4])
    np.testing.assert_array_equal(swift_current().sample(5, seed=7)[..., 0], years[..., 0])
    assert not np.array_equal(years[0], years[1])
    assert not np.array_equal(site.sample(1, seed=8)[0], years[0])


def test_power_is_the_curve_of_the_scaled_speed():
    speed = swift_current().sample_speed(2)
    assert speed.min() == 0
    np.testing.assert_allclose(swift_current().scaled(1.2).sample(2), CURVE(1.2 * speed), atol=1e-9)


def test_correlated_changes_the_correlation_alone():
    assert swift_current(sites=2).correlated(0.5) == swift_current(sites=2, correlation=0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ar": [1.0]}, "unstable"),
        ({"ar": [0.7, 0.4]}, "unstable"),
        ({"ar": [np.nan]}, "finite"),
        ({"ma": [0.01] * 49}, "order is limited"),
        ({"noise_std": 0}, "noise_std"),
        ({"noise_std": [1, 1, 1], "sites": 2}, "one for each of the 2"),
        ({"mean_m_s": np.ones(12)}, "12 months by 24 hours"),
        ({"std_m_s": -1}, "std_m_s"),
        ({"curve": None}, "PowerCurve"),
        ({"sites": ["a", "a"]}, "distinct"),
        ({"sites": 10**9}, "at most 500"),
        ({"sites": 2, "correlation": 1.2}, "from -1 to 1"),
        ({"sites": 3, "correlation": -0.9}, "positive semi-definite"),
        ({"sites": 2, "correlation": [[1, 0.2], [0.5, 1]]}, "symmetric"),
        ({"correlation": np.eye(2)}, "set sites="),
    ],
)
def test_bad_parameters_are_named(options, message):
    with pytest.raises(InputError, match=message):
        model(**options)


@pytest.mark.slow
def test_sampling_imports_no_heavy_library():
    # numba itself imports scipy.linalg.
    heavy = {"statsmodels", "pandapower", "scipy.signal", "scipy.optimize", "scipy.stats"}
    code = "import sys, wind_adequacy as wa; wa.wind.swift_current().sample(1); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "wind_adequacy.wind.gaussian.arma" in loaded
    assert not heavy & set(loaded)
