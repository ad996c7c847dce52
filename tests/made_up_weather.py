"""Made-up years in which one weather drives the load and, as far as asked, the wind."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr


def slow_noise(rng, hours, columns=1, memory=0.98):
    noise = rng.standard_normal((hours + 500, columns)) * np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], noise, axis=0)[500:]


def as_power(scores):
    return (1.15 * ndtr(scores) ** 1.7 - 0.03).clip(0, 1)


def paired_years(years, link, seed, first=2001):
    """The wind's score has the correlation `link` with the cold that raises the load."""
    rng = np.random.default_rng(seed)
    index = pd.date_range(f"{first}", f"{first + years}", freq="h", inclusive="left")
    cold, own = slow_noise(rng, index.size, 2).T
    winter = np.cos(2 * np.pi * index.dayofyear.to_numpy() / 365.25)
    shape = 1 + 0.15 * np.cos(2 * np.pi * (index.hour.to_numpy() - 16) / 24)
    load = (1 + 0.1 * winter + 0.04 * cold) * shape * np.where(index.dayofweek > 4, 0.88, 1)
    wind = as_power(0.3 * winter + link * cold + np.sqrt(1 - link**2) * own)
    return pd.DataFrame({"load": load, "wind": wind, "celsius": 10 - 8 * winter - 4 * cold}, index)
