import numpy as np
import pandas as pd
import pytest
from scipy import stats

from wind_adequacy import InputError
from wind_adequacy.wind import Var

# The second site follows the first, and not the other way round.
COEFFICIENTS = np.array([[[0.6, 0.0], [0.4, 0.3]], [[0.2, 0.0], [0.0, 0.1]]])
STEPS = 17520


@pytest.fixture(scope="module")
def record():
    y = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.3], [0.3, 1]], STEPS)
    for t in range(2, STEPS):
        y[t] += COEFFICIENTS[0] @ y[t - 1] + COEFFICIENTS[1] @ y[t - 2]
    return pd.DataFrame(0.5 + 0.04 * y, pd.date_range("2001", periods=STEPS, freq="h"), ["a", "b"])


def in_the_records_unit(model, record):
    std = record.std().to_numpy()
    return model.coefficients * std[:, None] / std


@pytest.mark.parametrize("plain", [True, False])
@pytest.mark.parametrize("gap_share", [0, 0.1])
def test_order_and_coefficients_are_recovered(record, plain, gap_share):
    broken = record.mask(np.random.default_rng(1).random(record.shape) < gap_share)
    model = Var.fit(broken, plain=plain)
    stderr = 1.1 / np.sqrt(STEPS * (1 - gap_share) ** 6)  # six values make a row
    assert in_the_records_unit(model, record) == pytest.approx(COEFFICIENTS, abs=4 * stderr)


@pytest.mark.slow
def test_a_plain_fit_is_that_of_statsmodels(record):
    from statsmodels.tsa.vector_ar.var_model import VAR

    expected = VAR(record - record.mean()).fit(3, trend="n").coefs
    found = in_the_records_unit(Var.fit(record, order=3, plain=True), record)
    assert found == pytest.approx(expected, abs=1e-4)


def test_samples_follow_the_recursion_from_a_stationary_start(record):
    model = Var.fit(record, plain=True)
    y = (model.sample(400) - record.mean().to_numpy()) / record.std().to_numpy()
    noise = y[:, 2:] - y[:, 1:-1] @ model.coefficients[0].T - y[:, :-2] @ model.coefficients[1].T
    covariances = noise.transpose(0, 2, 1) @ noise / noise.shape[1]
    for draws, expected in ((covariances, model.noise_covariance), (y[:, :3] ** 2, 1)):
        assert (abs(draws.mean(axis=0) - expected) < 4 * stats.sem(draws)).all()


def test_a_year_depends_on_its_seed_and_number_alone(record):
    model = Var.fit(record)
    years = model.sample(3, seed=4)
    np.testing.assert_array_equal(model.sample(1, seed=4, first_year=2)[0], years[2])
    assert not np.array_equal(model.sample(1, seed=5)[0], years[0])


def test_bad_input_is_named(record):
    with pytest.raises(InputError, match=r"Var\.fit"):
        Var()
    with pytest.raises(InputError, match="no seasons"):
        Var.fit(record, plain=True, harmonics=2)
    with pytest.raises(InputError, match="Lower the order"):
        Var.fit(record[:300], plain=True, order=40)
