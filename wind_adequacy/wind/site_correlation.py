"""Whether sites move together in a model, or in a filled record, as they did when measured."""

import numpy as np

LEAST_SHARE_OF_SITES = 0.75  # that must be known in a step, for their mean to count


@np.errstate(divide="ignore", invalid="ignore")
def correlations(power: np.ndarray) -> np.ndarray:
    """Of each pair, over the hours that both have. NaN if either is constant in them."""
    known, values = (~np.isnan(power)).astype(float), np.nan_to_num(power)
    hours, sums = known.T @ known, values.T @ known
    squares = (values**2).T @ known - sums**2 / hours
    squares[squares < 1e-9] = np.nan
    return (values.T @ values - sums * sums.T / hours) / np.sqrt(squares * squares.T)


def worst_pair(measured: np.ndarray, made: np.ndarray) -> tuple[int, int, float, float]:
    """The two sites whose correlation differs most between two arrays (hours, sites), and both."""
    before, after = correlations(measured), correlations(made)
    miss = np.triu(np.nan_to_num(np.abs(after - before)))
    first, second = divmod(int(miss.argmax()), len(miss))
    return first, second, float(before[first, second]), float(after[first, second])
