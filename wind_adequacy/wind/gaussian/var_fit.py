"""Estimate a VAR from a record with gaps. Imported only by `Var.fit`.

statsmodels' VAR takes no gaps, so the least squares are solved here, from the rows that have none.
"""

import math

import numpy as np

from wind_adequacy.core.errors import InputError, whole_number
from wind_adequacy.wind import linalg
from wind_adequacy.wind.gaussian.marginals import Marginals
from wind_adequacy.wind.gaussian.marginals_fit import as_margins, fit_sites
from wind_adequacy.wind.gaussian.var_sampling import MAX_STATES
from wind_adequacy.wind.record import Record, check_fittable

_MOST_CHOSEN_ORDER = 24
_MOST_CHOSEN_STATES = 200
_ROWS_PER_WEIGHT = 10
_ROWS_AT_ONCE = 20_000


def fit_var(
    record: Record, order: int | None, harmonics: int | None, plain: bool
) -> tuple[np.ndarray, np.ndarray, Marginals]:
    """The coefficients, the noise's covariance and the marginals."""
    sites = len(record.sites)
    if order is not None:
        order = whole_number("order", order, 1, MAX_STATES // sites)
    if plain and harmonics:
        raise InputError("A plain VAR has no seasons. Leave out harmonics or plain.")
    check_fittable(record)
    if plain:
        mean, std = record.frame.mean().to_numpy(), record.frame.std().to_numpy()
        scores = (record.frame.to_numpy() - mean) / std
        marginals = Marginals(mean, std, record.curve, None, record.steps_per_hour)
    else:
        fits = fit_sites(record, harmonics)
        scores = np.column_stack([fit.scores() for fit in fits])
        marginals = as_margins(fits, record)
    order = order or _chosen_order(scores)
    coefficients, noise = _solve(_products(scores, order)[0], sites, order)
    root = linalg.largest_root(linalg.var_transition(coefficients))
    if root > 1 - 1e-4:  # a trend, held just short of one
        coefficients *= ((1 - 1e-4) / root) ** np.arange(1, len(coefficients) + 1)[:, None, None]
    # The margins need a variance of 1, and tied values have a little less.
    std = np.sqrt(linalg.var_covariance(coefficients, noise).diagonal()[:sites])
    return coefficients * std / std[:, None], noise / np.outer(std, std), marginals


def _whole_rows(scores: np.ndarray, order: int) -> np.ndarray:
    """The steps at which every site is known, as it was for the `order` steps before."""
    step = np.arange(len(scores))
    last_gap = np.maximum.accumulate(np.where(np.isnan(scores).any(axis=1), step, -1))
    return step[step - last_gap > order]


def _products(scores: np.ndarray, order: int) -> tuple[np.ndarray, int]:
    """Mean products of the sites at lags 0 to `order`, and the number of rows behind them."""
    rows, size = _whole_rows(scores, order), scores.shape[1] * (order + 1)
    if rows.size < _ROWS_PER_WEIGHT * size:
        raise InputError(
            f"A VAR of order {order} needs {_ROWS_PER_WEIGHT * size:,} steps at which every site "
            f"is known, with the {order} before, and the record has {rows.size:,}. Lower the "
            "order, drop the sites with most gaps, or use Arma.fit."
        )
    products = np.zeros((size, size))
    for part in np.array_split(rows, rows.size // _ROWS_AT_ONCE + 1):
        lagged = scores[part[:, None] - np.arange(order + 1)].reshape(part.size, size)
        products += lagged.T @ lagged
    # The ridge lets two sites be the same.
    return products / rows.size + 1e-10 * np.eye(size), rows.size


def _solve(products: np.ndarray, sites: int, order: int) -> tuple[np.ndarray, np.ndarray]:
    now, past = slice(sites), slice(sites, sites * (order + 1))
    weights = np.linalg.solve(products[past, past], products[past, now])
    noise = products[now, now] - products[now, past] @ weights
    return weights.reshape(order, sites, sites).transpose(0, 2, 1), (noise + noise.T) / 2


def _chosen_order(scores: np.ndarray) -> int:
    """By BIC, among the orders that leave most of the record to fit on."""
    sites, usable = scores.shape[1], _whole_rows(scores, 1).size
    most = max(min(_MOST_CHOSEN_ORDER, _MOST_CHOSEN_STATES // sites), 1)
    while most > 1 and _whole_rows(scores, most).size < max(
        usable / 2, _ROWS_PER_WEIGHT * sites * (most + 1)
    ):
        most -= 1
    products, rows = _products(scores, most)

    def bic(order: int) -> float:
        misfit = np.linalg.slogdet(_solve(products, sites, order)[1])[1]
        return rows * misfit + order * sites**2 * math.log(rows)

    return min(range(1, most + 1), key=bic)
