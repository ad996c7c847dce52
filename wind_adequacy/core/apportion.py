"""Moving a distribution onto fewer levels."""

from __future__ import annotations

import numpy as np


def apportion(levels: np.ndarray, probability: np.ndarray, onto: np.ndarray) -> np.ndarray:
    """Share each level's probability between its neighbours in `onto`, which keeps the mean."""
    upper = np.searchsorted(onto, levels).clip(1, len(onto) - 1)
    share = ((levels - onto[upper - 1]) / (onto[upper] - onto[upper - 1])).clip(0, 1)
    return np.bincount(upper, probability * share, len(onto)) + np.bincount(
        upper - 1, probability * (1 - share), len(onto)
    )
