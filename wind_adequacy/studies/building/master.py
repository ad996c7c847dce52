"""The master problem: the least cost that the cuts found so far allow, by HiGHS."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

_TIME_LIMIT_S = 20
_DIGITS = 4
Key = tuple[int, int]  # a study year's position, and a place
Needs = dict[Key, float]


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


@dataclass
class Master:
    """What is built stays. Each cut is kept above its need, or else the shortfall is paid for."""

    prices: np.ndarray  # by (year, candidate), as `most_mw` is
    most_mw: np.ndarray
    unit_mw: np.ndarray  # by candidate
    penalties: np.ndarray = field(default_factory=lambda: np.zeros(0))  # by year, if any
    cuts: list[Cut] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._is_whole = np.resize(self.unit_mw > 0, self.prices.size)
        self._sizes_mw = np.resize(np.where(self.unit_mw > 0, self.unit_mw, 1), self.prices.size)

    def _program(self, needs: Needs, low: Any = 0.0, high: Any = None) -> Any:
        """Costs, rows and their lower limits, and the bounds. The cuts are the first rows."""
        (years, count), size = self.prices.shape, self.prices.size
        high = self.most_mw if high is None else high
        rows = np.zeros((len(self.cuts), size + self.penalties.size))
        for row, cut in zip(rows, self.cuts, strict=True):
            row[cut.year * count : (cut.year + 1) * count] = cut.slopes
            row[size + cut.year : size + cut.year + 1] = 1
        limits = [needs.get((c.year, c.place), 0) - c.at(np.zeros(count)) for c in self.cuts]
        shape = (years - 1) * count, rows.shape[1]
        stays = sparse.eye(*shape, k=count) - sparse.eye(*shape)
        sizes = np.r_[self._sizes_mw, np.ones(self.penalties.size)]
        # Even what costs nothing is not built without need.
        costs = np.r_[self.prices.clip(1e-6 * self.prices.max() or 1).ravel(), self.penalties]
        ends = np.zeros(sizes.size), np.full(sizes.size, np.inf)
        ends[0][:size], ends[1][:size] = np.ravel(low), np.ravel(high)
        matrix = sparse.vstack([sparse.csr_matrix(rows), stays]) @ sparse.diags(sizes)
        return costs * sizes, matrix, np.r_[limits, np.zeros(shape[0])], ends / sizes

    def solve(self, needs: Needs, low: Any = 0.0, high: Any = None) -> Solution | None:
        """The plan, rounded up to four digits, and a lower bound on its cost."""
        costs, matrix, limits, ends = self._program(needs, low, high)
        scale = costs.max()
        found = milp(
            costs / scale,
            constraints=LinearConstraint(matrix, limits) if limits.size else (),
            bounds=Bounds(*ends),
            integrality=np.r_[self._is_whole, np.zeros(self.penalties.size)],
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

    def values(self, needs: Needs) -> np.ndarray:
        """By (year, candidate): what a MW is worth, by the relaxed problem's duals."""
        costs, matrix, limits, ends = self._program(needs)
        worth = np.zeros(self.prices.shape)
        if self.cuts:
            found = linprog(costs / costs.max(), -matrix, -limits, bounds=np.transpose(ends))
            duals = -found.ineqlin.marginals * costs.max() if found.success else []
            for cut, dual in zip(self.cuts, duals, strict=False):
                worth[cut.year] += dual * cut.slopes
        return worth
