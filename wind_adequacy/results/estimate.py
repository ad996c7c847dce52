"""A figure with its error and its unit."""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass, field
from typing import Any

from wind_adequacy.core.errors import InputError, number

_EXACT_DIGITS = 6


def _zero_count_bound(level: float) -> float:
    """The most occurrences to expect, at this confidence, when none was seen."""
    return -math.log1p(-level)


@dataclass(frozen=True)
class Estimate:
    """A figure with its error.

    Attributes
    ----------
    value
        The figure, in `unit`.
    stderr
        Its Monte Carlo standard error, in `unit`. 0 means that the figure is exact.
    unit
        Such as "h/yr".
    upper_bound
        Set only when a run saw no shortfall: the 95% upper bound, in `unit`. `value` is then 0,
        and `stderr` half the bound.
    record_stderr
        The standard error that comes from having only so many recorded years of wind or load,
        in `unit`. None if there is no record of two years or more.
    """

    value: float
    stderr: float = 0.0
    unit: str = ""
    upper_bound: float | None = field(default=None, kw_only=True)
    record_stderr: float | None = field(default=None, kw_only=True)
    _years: int | None = field(default=None, kw_only=True, repr=False, compare=False)
    _signed: bool = field(default=False, kw_only=True, repr=False, compare=False)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The confidence interval at `level` (a fraction), from the Monte Carlo error."""
        if number("level", level, 0, 1, above=True) == 1:
            raise InputError("level must be below 1, such as 0.95.")
        if self.upper_bound is not None:
            return 0.0, self.upper_bound * _zero_count_bound(level) / _zero_count_bound(0.95)
        if self._years is not None and 1 < self._years < 1000:
            from scipy.special import stdtrit

            reach = float(stdtrit(self._years - 1, (1 + level) / 2)) * self.stderr
        else:
            reach = statistics.NormalDist().inv_cdf((1 + level) / 2) * self.stderr
        low = self.value - reach
        return (0.0 if low < 0 <= self.value and not self._signed else low), self.value + reach

    def to_dict(self) -> dict[str, Any]:
        """The attributes as JSON values, with None for what is undefined."""
        keys = ("value", "stderr", "unit", "upper_bound", "record_stderr")
        values = (getattr(self, key) for key in keys)
        return {
            key: None if isinstance(value, float) and not math.isfinite(value) else value
            for key, value in zip(keys, values, strict=True)
        }

    def __float__(self) -> float:
        return self.value

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)

    def __str__(self) -> str:
        return f"{figure_text(self)} {self.unit}".rstrip()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self}>"


def figure_text(estimate: Estimate) -> str:
    """The value and its error without the unit, rounded to two digits of the error."""
    value, stderr = estimate.value, estimate.stderr
    if estimate.upper_bound is not None:
        return f"< {float(f'{estimate.upper_bound:.2g}'):,g}"
    if math.isnan(value):
        return "undefined"
    if not math.isfinite(stderr):
        return f"{value:,.4g} ± unknown"
    if stderr <= abs(value) * 1e-9:
        return f"{value:,.0f}" if abs(value) >= 1e6 else f"{value:,.{_EXACT_DIGITS}g}"
    decimals = 1 - math.floor(math.log10(stderr))
    if decimals > 8:
        return f"{value:.3g} ± {stderr:.2g}"
    return f"{value:,.{max(decimals, 0)}f} ± {stderr:,.{max(decimals, 0)}f}"


def none_seen(size_of_a_bad_year: float, years: int, unit: str) -> Estimate:
    """The estimate from `years` without a shortfall, by the rule of three."""
    bound = size_of_a_bad_year * min(1.0, _zero_count_bound(0.95) / years)
    return Estimate(0.0, bound / 2, unit, upper_bound=bound)


def times(estimate: Estimate, factor: float, unit: str) -> Estimate:
    """The estimate in another unit."""

    def scaled(figure: float | None) -> float | None:
        return None if figure is None else figure * factor

    return Estimate(
        estimate.value * factor,
        estimate.stderr * factor,
        unit,
        upper_bound=scaled(estimate.upper_bound),
        record_stderr=scaled(estimate.record_stderr),
        _years=estimate._years,
        _signed=estimate._signed,
    )
