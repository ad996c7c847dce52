import numpy as np
import pytest
from scipy import stats

from wind_adequacy.core.rng import stream_key
from wind_adequacy.wind.copula.families import Copula
from wind_adequacy.wind.copula.fit import fit_copula

MATRIX = np.array([[1, 0.7, -0.3], [0.7, 1, 0.1], [-0.3, 0.1, 1]])
COPULAS = [Copula("gaussian", MATRIX), Copula("t", MATRIX, 4.0), Copula("gumbel", theta=2.0)]
STEPS = 40_000


def draw(copula, year=0):
    draws = np.empty((3, STEPS))
    copula._fill(stream_key("test"), year, draws)
    return draws


def both_below(copula, u, v):
    if copula.family == "gumbel":
        return np.exp(-np.hypot(np.log(u), np.log(v)))
    if copula.family == "gaussian":
        return stats.multivariate_normal(cov=MATRIX[:2, :2]).cdf(stats.norm.ppf([u, v]))
    joint = stats.multivariate_t(shape=MATRIX[:2, :2], df=4, seed=0)
    return joint.cdf(stats.t.ppf([u, v], 4), maxpts=100_000)


@pytest.mark.parametrize("copula", COPULAS, ids=lambda copula: copula.family)
def test_draws_have_the_copulas_distribution(copula):
    draws = draw(copula)
    assert all(stats.kstest(row, "uniform").pvalue > 1e-3 for row in draws)
    for u, v in [(0.02, 0.02), (0.3, 0.6), (0.95, 0.95), (0.9, 0.1)]:
        p, found = both_below(copula, u, v), np.mean((draws[0] < u) & (draws[1] < v))
        assert abs(found - p) < 4 * np.sqrt(p * (1 - p) / STEPS)


@pytest.mark.parametrize("copula", COPULAS, ids=lambda copula: copula.family)
def test_the_fit_recovers_parameters_from_wide_intervals(copula):
    edges, fits = np.array([0, 0.03, 0.15, 0.85, 0.97, 1]), []
    for year in range(8):
        cells = np.searchsorted(edges, draw(copula, year)[:2, :8000])
        fit = fit_copula([np.array([edges[c - 1], edges[c]]) for c in cells], copula.family)
        fits.append([fit.theta or fit.correlation[0, 1], 1 / (fit.degrees_of_freedom or 1)])
    truth = [copula.theta or 0.7, 1 / (copula.degrees_of_freedom or 1)]
    stderr = np.std(fits, axis=0, ddof=1) / np.sqrt(8)
    assert (np.abs(np.mean(fits, axis=0) - truth) <= 4 * stderr).all()
    assert stderr[0] < 0.02


def test_a_gumbel_copula_of_1_is_independence():
    draws = draw(Copula("gumbel", theta=1.0))
    assert abs(np.corrcoef(draws)[0, 1]) < 4 / np.sqrt(STEPS)
    assert stats.kstest(draws[0], "uniform").pvalue > 1e-3
