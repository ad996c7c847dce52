"""A figure with its error and its unit."""

from __future__ import annotations

import math
import numbers
import operator
import statistics
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from wind_adequacy.core.errors import InputError, number
from wind_adequacy.core.notes import warn

_EXACT_DIGITS = 6
_IN_ITS_UNIT = ("value", "stderr", "upper_bound", "record_stderr")


def _zero_count_bound(level: float) -> float:
    """The most occurrences to expect, at this confidence, when none was seen."""
    return -math.log1p(-level)


def _on_values(function: Callable[..., Any], *, reflected: bool = False) -> Any:
    """A method that applies `function` to the plain numbers."""

    def method(self: Estimate, *others: Any) -> Any:
        operands = [each.value if isinstance(each, Estimate) else each for each in (self, *others)]
        return function(*operands[:: -1 if reflected else 1])

    return method


def _both_ways(function: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    return _on_values(function), _on_values(function, reflected=True)


def _comparison(function: Callable[[Any, Any], Any]) -> Any:
    def method(self: Estimate, other: Any) -> Any:
        if isinstance(other, numbers.Real) and 0 < float(other) < (self.upper_bound or 0):
            warn(
                f"The run saw no loss of load, so this figure counts as 0, but it is only known to "
                f"be {self}. Simulate more years to compare it with {other}."
            )
        return _on_values(function)(self, other)

    return method


@dataclass(frozen=True)
class Estimate:
    """A figure with its standard error and its unit.

    An estimate compares with `<` and `>`, rounds and does arithmetic as its `value`, and the
    outcome is a plain number without an error. `==` is true only of two estimates that agree in
    every attribute.

    Attributes
    ----------
    value : float
        The figure, in `unit`.
    stderr : float
        Its Monte Carlo standard error, in `unit`. It is 0 if nothing was sampled.
    unit : str
        Such as "h/yr".
    upper_bound : float or None
        The 95% upper bound, in `unit`, if the run saw no loss of load. `value` is then 0, and
        `stderr` is half the bound.
    record_stderr : float or None
        The standard error due to the short weather record of wind or load,
        in `unit`. It is None if there is no record of two years or more.

    Examples
    --------
    >>> lole = wa.run_adequacy(rbts()).lole_h
    >>> print(lole)
    1.09156 h/yr
    >>> lole < 3, round(lole, 2), round(60 * lole)
    (True, 1.09, 65)
    """

    value: float
    stderr: float = 0.0
    unit: str = ""
    upper_bound: float | None = field(default=None, kw_only=True)
    record_stderr: float | None = field(default=None, kw_only=True)
    _years: int | None = field(default=None, kw_only=True, repr=False, compare=False)
    _skew: float = field(default=0.0, kw_only=True, repr=False, compare=False)
    _signed: bool = field(default=False, kw_only=True, repr=False, compare=False)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Calculate the confidence interval from the Monte Carlo error.

        Parameters
        ----------
        level : float
            The confidence level, as a fraction.

        Returns
        -------
        tuple of float
            The lower and the upper end, in `unit`. Under 1,000 simulated years they come from
            Student's t distribution, and otherwise from the normal distribution.

        Examples
        --------
        >>> [round(end, 2) for end in wa.Estimate(9.4, 0.1, "h/yr").interval()]
        [9.2, 9.6]
        """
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
        high = self.value + reach * (1 + self._skew)
        return (0.0 if low < 0 <= self.value and not self._signed else low), high

    def to_dict(self) -> dict[str, Any]:
        """Convert the estimate to JSON values.

        Returns
        -------
        dict
            The attributes by name, with None for a figure that is undefined or infinite.

        Examples
        --------
        >>> wa.Estimate(9.4, 0.1, "h/yr").to_dict()["stderr"]
        0.1
        """
        keys = ("value", "stderr", "unit", "upper_bound", "record_stderr")
        values = {key: getattr(self, key) for key in keys}
        undefined = [k for k, x in values.items() if isinstance(x, float) and not math.isfinite(x)]
        return values | dict.fromkeys(undefined)

    def __float__(self) -> float:
        return self.value

    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __int__, __trunc__, __round__ = _on_values(int), _on_values(int), _on_values(round)
    __neg__, __pos__, __abs__ = _on_values(operator.neg), _on_values(operator.pos), _on_values(abs)
    __add__, __radd__ = _both_ways(operator.add)
    __sub__, __rsub__ = _both_ways(operator.sub)
    __mul__, __rmul__ = _both_ways(operator.mul)
    __truediv__, __rtruediv__ = _both_ways(operator.truediv)
    __floordiv__, __rfloordiv__ = _both_ways(operator.floordiv)
    __mod__, __rmod__ = _both_ways(operator.mod)
    __divmod__, __rdivmod__ = _both_ways(divmod)
    __pow__, __rpow__ = _both_ways(operator.pow)

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **options: Any) -> Any:
        # Arrays and Series stay of floats, where numpy would make them of objects.
        import numpy as np

        by_identity = function in (np.equal, np.not_equal)
        plain = [
            (np.array(each, object) if by_identity else each.value)
            if isinstance(each, Estimate)
            else each
            for each in inputs
        ]
        return getattr(function, method)(*plain, **options)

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
        return f"< {float(f'{estimate.upper_bound:.2g}'):,.12g}"
    if math.isnan(value):
        return "undefined"
    if not math.isfinite(stderr):
        return f"{float(f'{value:.4g}'):,.12g} ± unknown"
    if stderr <= abs(value) * 1e-9:
        return f"{value:,.0f}" if abs(value) >= 1e6 else f"{value:,.{_EXACT_DIGITS}g}"
    decimals = 1 - math.floor(math.log10(stderr))
    if decimals > 8:
        return f"{value:.3g} ± {stderr:.2g}"
    return f"{value:,.{max(decimals, 0)}f} ± {stderr:,.{max(decimals, 0)}f}"


def zero_count_share(years: int) -> float:
    """The 95% upper bound on the chance of what so many years did not show: the rule of three."""
    return min(1.0, _zero_count_bound(0.95) / years)


def none_seen(size_of_a_bad_year: float, years: int, unit: str) -> Estimate:
    """The estimate from `years` without a shortfall, by the rule of three."""
    bound = size_of_a_bad_year * zero_count_share(years)
    return Estimate(0.0, bound / 2, unit, upper_bound=bound)


def times(estimate: Estimate, factor: float, unit: str) -> Estimate:
    """The estimate in another unit."""

    sizes = {name: getattr(estimate, name) for name in _IN_ITS_UNIT}
    scaled: dict[str, Any] = {name: x * factor for name, x in sizes.items() if x is not None}
    return Estimate(**scaled, unit=unit, _years=estimate._years, _signed=estimate._signed)
