"""Records from which a model would otherwise give a wrong figure in silence."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.special import ndtr

from wind_adequacy.wind import Arma, Ismc, MarkovChain, Measured
from wind_adequacy.wind.site_correlation import worst_pair


def two_sites(correlation, steps=8760, freq="h"):
    noise = np.random.default_rng(0).multivariate_normal(
        [0, 0], [[1, correlation], [correlation, 1]], steps
    )
    power = ndtr(lfilter([0.6], [1, -0.8], noise, axis=0))
    return pd.DataFrame(power, pd.date_range("2021", periods=steps, freq=freq), ["a", "b"])


def test_the_worst_pair_is_that_of_pandas_despite_gaps_and_a_constant_site():
    measured = two_sites(0.8).assign(c=0.3).iloc[:, ::-1]
    measured.iloc[:3000, 1] = measured.iloc[7000:, 2] = np.nan
    made = measured.fillna(0.9)
    found = worst_pair(measured.to_numpy(), made.to_numpy())
    assert found == pytest.approx((1, 2, measured.a.corr(measured.b), made.a.corr(made.b)))


def test_filling_warns_only_if_it_parts_the_sites():
    record = two_sites(0.9)
    in_gap = np.arange(len(record)) % 730 > 480
    record.loc[in_gap, "a"] = np.nan
    with pytest.warns(UserWarning, match=f"from {record.a.corr(record.b):.2f} to 0.[56]"):
        Measured(record).sample(1)
    record.loc[in_gap, "b"] = np.nan
    with warnings.catch_warnings(action="error"):
        Measured(record).sample(1)


def test_a_chain_says_when_a_trend_has_taken_its_mean_away():
    time = pd.date_range("2020-01-01", periods=3 * 8760, freq="h")
    with pytest.warns(UserWarning, match="the record's is 0.50"):
        MarkovChain.fit(pd.Series(np.linspace(0, 1, len(time)), time))


def test_a_chain_warns_of_a_correlation_that_it_misses():
    options = {"states": 8, "index_states": 1, "max_sojourn": 1, "cycle": "none"}
    with pytest.warns(UserWarning, match=r"'a' and 'b' has a correlation of -0\.[78]"):
        Ismc.fit(two_sites(-0.8), copula="gumbel", **options)
    with warnings.catch_warnings(action="error"):
        Ismc.fit(two_sites(0.8), **options)


def test_a_chain_warns_if_a_short_site_cuts_a_long_one():
    record = two_sites(0.8)
    record.iloc[2190:, 1] = np.nan
    with pytest.warns(UserWarning, match="Only 25% of the values of site 'a'"):
        MarkovChain.fit(record, cycle="none")


def test_arma_warns_of_months_that_it_never_saw():
    with pytest.warns(UserWarning, match="11 of the 12 months.*infers the rest"):
        Arma.fit(two_sites(0).a[:"2021-11-30"])


def test_hourly_years_in_a_finer_record_warn_and_scattered_gaps_do_not():
    power = two_sites(0, 8000, "30min").a
    with pytest.warns(UserWarning, match="one value an hour for 25% of its time"):
        MarkovChain.fit(pd.concat([power.iloc[:2000:2], power.iloc[2000:]]), cycle="none")
    with warnings.catch_warnings(action="error"):
        MarkovChain.fit(power.mask(np.random.default_rng(1).random(8000) < 0.4), cycle="none")
