"""The master problem: the least cost that the cuts found so far allow, by HiGHS."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

_TIME_LIMIT_S = 20
_DIGITS = 4


@dataclass
class Cut:
    """A plane that touches a concave function of one study year's MW from above."""

    year: int  # its position
    place: int
    mw: np.ndarray
    value: float
    slopes: np.ndarray

    def at(self, mw: np.ndarray) -> float:
        return float(self.value + self.slopes @ (mw - self.mw))

    def admit(self, mw: np.ndarray, value: float, tolerance: float) -> None:
        """Tilt the plane if it cuts off a point that has been seen, as Broyden's update does.

        Counted hours, whole units and a dispatch without foresight are only nearly concave.
        """
        if (excess := value - self.at(mw)) > tolerance and (step := mw - self.mw).any():
            weights = step * (self.slopes + 0.01 * self.slopes.max() + 1e-12) ** 2
            self.slopes = (self.slopes + excess * weights / (weights @ step)).clip(0)


class Solution(NamedTuple):
    mw: np.ndarray  # by (year, candidate): all that is built by then
    cost: float


class Master:
    """What is built stays. Each cut is kept above its need, or else the shortfall is paid for."""

    def __init__(
        self, prices: np.ndarray, most_mw: np.ndarray, unit_mw: np.ndarray, penalties: np.ndarray
    ) -> None:
        """`prices` and `most_mw` are by (year, candidate), and any `penalties` by year."""
        self.prices, self.most_mw, self.unit_mw, self._penalties = (
            prices,
            most_mw,
            unit_mw,
            penalties,
        )
        self._is_whole = np.resize(unit_mw > 0, prices.size)
        self._sizes_mw = np.resize(np.where(unit_mw > 0, unit_mw, 1), prices.size)
        self.cuts: list[Cut] = []

    def _program(self, needs: dict[tuple[int, int], float], low: Any, high: Any) -> tuple[Any, ...]:
        """Costs, rows and their lower limits, and the bounds. The cuts are the first rows."""
        (years, count), size = self.prices.shape, self.prices.size
        rows = np.zeros((len(self.cuts), size + self._penalties.size))
        for row, cut in zip(rows, self.cuts, strict=True):
            row[cut.year * count : (cut.year + 1) * count] = cut.slopes
            row[size + cut.year : size + cut.year + 1] = 1
        limits = [needs.get((c.year, c.place), 0) - c.at(np.zeros(count)) for c in self.cuts]
        shape = (years - 1) * count, rows.shape[1]
        stays = sparse.eye(*shape, k=count) - sparse.eye(*shape)
        sizes = np.r_[self._sizes_mw, np.ones(self._penalties.size)]
        # Even what costs nothing is not built without need.
        costs = np.r_[self.prices.clip(1e-6 * self.prices.max() or 1).ravel(), self._penalties]
        ends = [np.r_[np.resize(mw, size), [end] * self._penalties.size] / sizes
                for mw, end in ((low, 0), (high, np.inf))]  # fmt: skip
        matrix = sparse.vstack([sparse.csr_matrix(rows), stays]) @ sparse.diags(sizes)
        return costs * sizes, matrix, np.r_[limits, np.zeros(shape[0])], ends

    def solve(
        self, needs: dict[tuple[int, int], float], low: Any = 0.0, high: Any = None
    ) -> Solution | None:
        """The plan, rounded up to four digits, and a lower bound on its cost."""
        costs, matrix, limits, ends = self._program(
            needs, low, self.most_mw if high is None else high
        )
        scale = costs.max()
        found = milp(
            costs / scale,
            constraints=LinearConstraint(matrix, limits) if limits.size else (),
            bounds=Bounds(*ends),
            integrality=np.r_[self._is_whole, np.zeros(self._penalties.size)],
            options={"time_limit": _TIME_LIMIT_S, "mip_rel_gap": 1e-5},
        )
        if found.x is None:
            return None
        x = found.x[: self.prices.size]
        digit = 10 ** np.floor(
            np.log10(x.clip(1e-4 * self.most_mw.ravel().clip(1e-9))) - _DIGITS + 1
        )
        mw = np.where(self._is_whole, x.round(), np.ceil(x / digit - 1e-3) * digit) * self._sizes_mw
        mw = np.minimum(mw.round(9).clip(0).reshape(self.prices.shape), self.most_mw)
        bound = found.fun if found.mip_dual_bound is None else found.mip_dual_bound
        return Solution(np.maximum.accumulate(mw), float(bound * scale))

    def values(self, needs: dict[tuple[int, int], float]) -> np.ndarray:
        """By (year, candidate): what a MW is worth, by the relaxed problem's duals."""
        costs, matrix, limits, ends = self._program(needs, 0.0, self.most_mw)
        worth = np.zeros(self.prices.shape)
        if self.cuts:
            found = linprog(costs / costs.max(), -matrix, -limits, bounds=np.transpose(ends))
            duals = -found.ineqlin.marginals * costs.max() if found.success else []
            for cut, dual in zip(self.cuts, duals, strict=False):
                worth[cut.year] += dual * cut.slopes
        return worth
