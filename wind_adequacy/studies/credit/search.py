"""The solver behind every answer in MW: root finding, with errors by the delta method."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np

from wind_adequacy.engines.base import FLAT, NO_GROWTH, Growth
from wind_adequacy.engines.samples import NoAnswer
from wind_adequacy.options import FINEST_TOLERANCE_MW
from wind_adequacy.studies.credit.risk_curves import RiskCurves
from wind_adequacy.studies.credit.root_finding import distance_to_margin, largest_within

# No search goes past this many times the system's size.
FURTHEST = 100
_COARSEST_MW = 0.01
# The slope of the risk is taken over this share of the peak load.
_SLOPE_SHARE = 0.01
# A slope whose own error is within this share serves for more years too.
_GOOD_SLOPE = 0.07
# Where the risk is smooth, or a trial takes longer than this, a search ends within so many standard
# errors of its level, and takes the rest from the slope. It does not if one step has this factor.
_LONG_TRIAL_US, _NEAR_ERRORS, _JUMP = 10_000, 2.0, 1.05
# The risk is not smooth if its slope within the error is off by this share.
_BEND = 0.3


def tolerance_for(size_mw: float) -> float:
    """A round figure, of a ten-thousandth of the size or less."""
    fine_mw = 10.0 ** math.floor(math.log10(max(size_mw / 1e4, FINEST_TOLERANCE_MW)) + 1e-9)
    return min(fine_mw, _COARSEST_MW)


class Search:
    """Root finding on common random numbers, warm-started from its answer on fewer years.

    Trials are whole multiples of `tolerance_mw`. With `is_exact` it always ends on the last trial
    within the level. Otherwise a slow search may stop near the level and extrapolate. Without
    `needs_error`, an exact search gives the same MW for every year.
    """

    def __init__(
        self,
        curves: RiskCurves,
        tolerance_mw: float,
        guess_mw: float = 0.0,
        is_exact: bool = False,
        needs_error: bool = True,
    ) -> None:
        self._curves, self.tolerance_mw, self._is_exact = curves, tolerance_mw, is_exact
        self.tried_mw, self.is_stepped, self._needs_error = guess_mw, False, needs_error
        self._rise, self._rise_is_good = 0.0, False  # of the risk's logarithm, for each tolerance
        self.peak_mw = curves.engine.system.peak_mw  # of the load that the MW are added to
        # Without stores and varying supply, the risk has a kink at each sum of the units' sizes.
        system = curves.engines[0].system
        self._is_jagged = not (
            system.grid and system.stores and any(map(system.varies, system.units))
        )
        self.seen = np.zeros(0)  # the risk at the last trial
        self.years_with_difference = 0  # between that risk and the level

    @property
    def tried_mw(self) -> float:
        """Where the last search ended, and where the next one starts."""
        return self._x * self.tolerance_mw

    @tried_mw.setter
    def tried_mw(self, mw: float) -> None:
        self._x = round(mw / self.tolerance_mw)

    def solve(
        self, risk: Callable[[float], np.ndarray], level: np.ndarray, limits_mw: tuple[float, float]
    ) -> np.ndarray:
        """By year, the most MW at which the rising `risk` is within `level`, or infinity of either
        sign if that lies beyond the limits.
        """
        curves, mean, target = self._curves, self._curves.mean, self._curves.mean(level)
        limits = (
            math.floor(limits_mw[0] / self.tolerance_mw),
            round(limits_mw[1] / self.tolerance_mw),
        )
        self._yearly = yearly = functools.cache(lambda x: risk(x * self.tolerance_mw))
        self._limits, known = limits, dict[int, float]()

        def is_near(x: int) -> bool:
            is_quick = curves.work_us < _LONG_TRIAL_US and self._is_jagged
            if self._is_exact or self.is_stepped or is_quick:
                return False
            margin = _NEAR_ERRORS * curves.stderr(yearly(x) - level)
            return (
                abs(known[x] - target) <= min(margin, target / 2) and curves.stderr(yearly(x)) > 0
            )

        width = max(1, round(_SLOPE_SHARE * self.peak_mw / self.tolerance_mw))
        # An answer that lay on a step is most likely still there.
        step, rise = (1, 0.0) if self.is_stepped else (width, self._rise)
        x = largest_within(
            lambda x: mean(yearly(x)), target, known, self._x, step, limits, rise, is_near
        )
        self._x = max(x, limits[0])
        self.seen, is_rough = yearly(self._x), x + 1 not in known
        if not limits[0] <= x < limits[1]:
            return np.full(curves.years, math.copysign(math.inf, x - limits[0]))
        self.is_stepped = not is_rough and known[x + 1] > _JUMP * known[x]
        excess, found = self.seen - level, np.full(curves.years, self.tried_mw)
        self.years_with_difference = int(np.count_nonzero(np.abs(excess) > 1e-9 * level.max()))
        centred = excess - mean(excess)
        is_sure = np.abs(excess if is_rough else centred).max() <= 1e-12 * level.max()
        if is_sure or not self._needs_error:
            return found
        is_quick, slope = curves.work_us < _LONG_TRIAL_US, self.slope(target)
        margin, cycle = 1.95 * curves.stderr(centred), curves.engine.strata.cycle
        if is_rough and is_quick and not self._is_jagged and not self._is_straight(margin, slope):
            self._is_jagged = True
            return self.solve(risk, level, limits_mw)
        if is_rough:
            return found - (centred + target * math.log(known[x] / target)) / slope
        if not 0 < margin < math.inf or curves.years % cycle or curves.years == cycle:
            return found - centred / slope
        # The spread between the weather years is wide, and so takes the wide slope.
        between = np.tile(centred.reshape(-1, cycle).mean(axis=0), curves.years // cycle)
        guess = 1 if self.is_stepped else round(margin / slope / self.tolerance_mw)
        # The interval is symmetric, so it has to reach as far as the longer side.

        def steps_to_margin(sign: int, room: int) -> float:
            return distance_to_margin(
                lambda far: sign * (mean(yearly(x + sign * far)) - target) / margin, guess, room
            )

        steps = max(steps_to_margin(-1, x - limits[0]), steps_to_margin(1, limits[1] - x))
        return found - between / slope - (centred - between) * steps * self.tolerance_mw / margin

    def _is_straight(self, margin: float, slope: float) -> bool:
        """Whether the slope, which is taken over a wide range, also holds within the error."""
        if not 0 < margin < math.inf:
            return True
        lower = max(self._x - math.ceil(margin / slope / self.tolerance_mw), self._limits[0])
        fall = self.seen - self._yearly(lower)
        miss = self._curves.mean(fall) - slope * (self._x - lower) * self.tolerance_mw
        return abs(miss) <= _BEND * margin + 2 * self._curves.stderr(fall)

    def slope(self, level: float) -> float:
        """After `solve`: the rise of the risk for each MW, where the risk is at `level`."""
        curves, x, (least, most) = self._curves, self._x, self._limits
        width = max(1, round(_SLOPE_SHARE * self.peak_mw / self.tolerance_mw))
        low, high = max(x - max(width, -x // 16 * (most == 0)), least), x
        while not self._rise_is_good:
            below, above = self._yearly(low), self._yearly(high)
            if (rise := curves.mean(above - below)) > 0 or (low, high) == (least, most):
                floor = curves.mean(below)
                # Risk is close to exponential in the load, as long as it does not come to an end.
                is_exponential = floor > rise / 10
                self._rise = (math.log1p(rise / floor) if is_exponential else rise / level) / (
                    high - low
                )
                self._rise_is_good = (
                    is_exponential and curves.stderr(above - below) < _GOOD_SLOPE * rise
                )
                break
            low, high, width = max(low - width, least), min(high + width, most), 2 * width
        return self._rise * level / self.tolerance_mw


class LoadSearch(Search):
    """How far one system's load can grow in one direction."""

    def carried(
        self,
        k: int,
        level: np.ndarray,
        direction: Growth = FLAT,
        base: Growth = NO_GROWTH,
        risk: Callable[[Growth], np.ndarray] | None = None,
        limits_mw: tuple[float, float] | None = None,
    ) -> np.ndarray:
        """By year, the most MW beyond `base` that system k carries within `level`.

        An answer beyond `limits_mw` is given as that limit.
        """
        curves, system = self._curves, self._curves.engines[k].system
        risk = risk or functools.partial(curves.risk, k)
        if direction.node_mw:
            self.peak_mw = curves.places.peak_around(direction)
        # Flat growth must also take off the reserve, and the highest step of an uncertain load.
        least_mw = system.peak_mw
        if not direction.scaled_mw:
            least_mw = least_mw * system.load_steps[0][-1] + system.reserve_mw
        widest_mw = -least_mw, FURTHEST * (system.peak_mw + system.supply_mw)
        found = self.solve(lambda mw: risk(base.plus(direction, mw)), level, limits_mw or widest_mw)
        curves.answers[k] = self.growth = base.plus(direction, self.tried_mw)
        if found[0] == math.inf and not limits_mw:
            raise NoAnswer(
                f"No load is large enough to bring {curves.metric} above {curves.mean(level):.6g}: "
                "that is the highest value that this metric can take. Choose a lower target or "
                "load, or metric='eens_mwh'."
            )
        return np.full(curves.years, self.tried_mw) if math.isinf(found[0]) else found

    def mw_for_flat_mw(self, k: int, direction: Growth) -> float:
        """After `carried`: how many MW in `direction` move the risk as one MW of flat load does."""
        curves, step_mw = self._curves, _SLOPE_SHARE * self.peak_mw
        lower = (self.growth.plus(each, -step_mw) for each in (FLAT, direction))
        own, (flat, placed) = (
            curves.mean(self.seen),
            (curves.mean(curves.risk(k, g)) for g in lower),
        )
        is_known = min(flat, placed) > 0 and max(flat, placed) < own
        return math.log(own / flat) / math.log(own / placed) if is_known else 1.0
