import hashlib
import math

import numpy as np
import pytest
from scipy import stats

from wind_adequacy.core import rng as streams
from wind_adequacy.core.jit import kernel
from wind_adequacy.wind.gaussian.noise import correlate, fill_normal

KEY = streams.stream_key("gen", "unit 1", 0)
FOUR_SIGMA = 2 * stats.norm.sf(4)
COUNT = 2_000_000


@kernel
def drawn(key, years, count):
    """Uniform, exponential and normal draws, of shape (3, years, count)."""
    out = np.empty((3, years, count))
    for year in range(years):
        state = streams.open_stream(key, year)
        for k in range(count):
            state, out[0, year, k] = streams.uniform(state)
            state, out[1, year, k] = streams.exponential(state)
            state, out[2, year, k] = streams.normal(state)
    return out


def bulk_normal(count):
    out = np.empty((1, count), np.float32)
    fill_normal(np.array([KEY]), out, count)
    return out[0].astype(float)


@pytest.fixture(scope="module")
def draws():
    return [*drawn(KEY, 1, COUNT)[:, 0], bulk_normal(COUNT)]


LAWS = pytest.mark.parametrize(
    ("row", "law"),
    list(enumerate([stats.uniform, stats.expon, stats.norm, stats.norm])),
    ids=["uniform", "exponential", "normal", "bulk normal"],
)


@LAWS
def test_draws_follow_their_distribution_into_the_tails(draws, row, law):
    tails = np.array([1e-5, 3e-5, 1e-4, 3e-4, 1e-3])
    shares = np.r_[0, tails, np.linspace(0.002, 0.998, 499), 1 - tails[::-1], 1]
    counts = np.histogram(draws[row], law.ppf(shares))[0]
    assert stats.chisquare(counts, np.diff(shares) * COUNT).pvalue > FOUR_SIGMA


@LAWS
def test_successive_draws_are_independent(draws, row, law):
    first, second = law.cdf(draws[row]).reshape(-1, 2).T
    counts = np.histogram2d(first, second, 20, [(0, 1), (0, 1)])[0]
    assert stats.chisquare(counts.ravel()).pvalue > FOUR_SIGMA


def test_first_draws_of_neighbouring_years_and_keys_are_independent():
    own, other = (drawn(key, 100_000, 1)[0, :, 0] for key in (KEY, KEY + np.uint64(1)))
    assert stats.kstest(own, "uniform").pvalue > FOUR_SIGMA
    for pair in ((own[1:], own[:-1]), (own, other), (own[1:], other[:-1])):
        assert abs(np.corrcoef(*pair)[0, 1]) < 4 / math.sqrt(own.size)


def test_the_bits_are_those_of_splitmix64():
    state, found = 1234567, []
    for _ in range(3):
        state, bits = streams.random_bits(np.uint64(state))
        found.append(bits)
    # The test vector of the generator's reference code.
    assert found == [6457827717110365317, 3203168211198807973, 9817491932198370423]


def test_keys_are_a_hash_of_the_parts():
    digest = hashlib.blake2b(b"gen\x1funit 1\x1f0", digest_size=8).digest()
    assert int(KEY) == int.from_bytes(digest, "little")
    assert streams.stream_key("ab", "c") != streams.stream_key("a", "bc")


def test_first_draws_stay_the_same_between_releases():
    pinned = [0.692980265, 0.493175174, 0.127278436, 0.174297092, -0.084486674, -1.48094483]
    assert drawn(KEY, 2, 1).ravel() == pytest.approx(pinned, abs=1e-9)
    assert bulk_normal(4) == pytest.approx([0.72017, -0.365722, 0.293844, 1.420499], abs=1e-6)


def test_bulk_normal_draws_are_box_and_mullers():
    state, words = KEY, []
    for _ in range(2000):
        state, bits = streams.random_bits(np.uint64(state))
        words.append(bits)
    bits = np.array(words, np.uint64)
    radius = np.sqrt(-2 * np.log(((bits >> np.uint64(33)) + 0.5) / 2**31))
    angle = bits.astype(np.int32) * (math.pi / 2**31)
    expected = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]).ravel()
    assert bulk_normal(4000) == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize("sites", [1, 4, 11])
def test_correlate_is_a_triangular_product(sites):
    rng = np.random.default_rng(sites)
    factor = np.tril(rng.normal(size=(sites, sites))).astype(np.float32)
    noise = rng.normal(size=(sites, 50)).astype(np.float32)
    mixed = np.empty_like(noise)
    correlate(factor, noise, 50, mixed)
    assert mixed == pytest.approx(factor @ noise, abs=1e-5)
