"""From wind speed to power: power curves, for all sites or for each."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wind_adequacy.core.errors import InputError, number, suggestion
from wind_adequacy.core.jit import kernel
from wind_adequacy.wind.stored import Form

# Rows of knots in m/s, power and slope; quadratic coefficients (or none); each cell's first knot.
CurveTable = tuple[np.ndarray, np.ndarray, np.ndarray]
_CELLS_PER_M_S = 16
_NEXT = np.uint64(1)
MAX_SPEED_M_S = 75.0
_STEP_M_S = 1e-9
# A maker's table that ends below this speed has stopped at rated power, and not at cut-out.
_LEAST_CUT_OUT_M_S = 20.0
_USUAL_CUT_OUT_M_S = 25.0


class PowerCurve:
    """A turbine's power, per unit of its rating, against wind speed in m/s.

    Make one with `quadratic`, `tabulated` or `of_turbine`, and call it on speeds.
    """

    def __init__(self) -> None:
        raise InputError("Make a curve with PowerCurve.quadratic, .tabulated or .of_turbine.")

    _content: dict[str, Any]
    _table: CurveTable

    @classmethod
    def quadratic(cls, cut_in_m_s: float, rated_m_s: float, cut_out_m_s: float) -> Self:
        """Make the curve A + Bv + Cv² between the cut-in and the rated speed.

        The curve is clipped to 0 and 1, since for some speeds it dips below zero just above cut-in.

        Parameters
        ----------
        cut_in_m_s, rated_m_s, cut_out_m_s : float
            The speeds in m/s at which power starts, reaches its rating, and stops.

        Returns
        -------
        PowerCurve
            The curve.

        References
        ----------
        P. Giorsetto and K. F. Utsurogi, "Development of a new procedure for reliability modeling of
        wind turbine generators", *IEEE Transactions on Power Apparatus and Systems* PAS-102(1),
        134-143, 1983.

        Examples
        --------
        >>> wa.wind.PowerCurve.quadratic(4, 13, 25)([3, 13, 26]).tolist()
        [0.0, 1.0, 0.0]
        """
        low = number("cut_in_m_s", cut_in_m_s, 0)
        rated = number("rated_m_s", rated_m_s, low, above=True)
        high = number("cut_out_m_s", cut_out_m_s, rated, MAX_SPEED_M_S)
        cube = ((low + rated) / (2 * rated)) ** 3
        coefficients = np.array(
            [
                low * (low + rated) - 4 * low * rated * cube,
                4 * (low + rated) * cube - (3 * low + rated),
                2 - 4 * cube,
            ]
        )
        return cls._make(
            {"cut_in_m_s": low, "rated_m_s": rated, "cut_out_m_s": high},
            np.array([low, rated, high]),
            np.array([0.0, 1.0, 1.0]),
            coefficients / (low - rated) ** 2,
        )

    @classmethod
    def tabulated(
        cls, speed_m_s: ArrayLike, power: ArrayLike, *, rated_power: float | None = None
    ) -> Self:
        """Make a curve of straight lines through a maker's table.

        Power is 0 outside the table, so end it at the cut-out speed.

        Parameters
        ----------
        speed_m_s : array_like
            Rising speeds, in m/s. A speed that stands twice makes a vertical step.
        power : array_like
            The power at each: per unit, or in the unit of `rated_power` if that is given.
        rated_power : float, optional
            The turbine's rating. Power a little above it is clipped.

        Returns
        -------
        PowerCurve
            The curve.

        Examples
        --------
        >>> wa.wind.PowerCurve.tabulated([4, 12, 25], [0, 2000, 2000], rated_power=2000)(8)
        0.5
        """
        try:
            knots, values = np.array(speed_m_s, float), np.array(power, float)
        except (TypeError, ValueError) as error:
            raise InputError(f"A power curve needs two lists of numbers: {error}.") from error
        if knots.ndim != 1 or knots.shape != values.shape or knots.size < 2:
            raise InputError("A power curve needs as many powers as speeds, and two at the least.")
        if (blank := np.isnan(knots + values)).any():
            raise InputError(
                f"Point {blank.argmax() + 1} of the power curve lacks its speed or its power. "
                "Fill it in, or delete it."
            )
        for k in np.flatnonzero(np.diff(knots) == 0):  # a vertical step, as at cut-out
            knots[k + 1] = knots[k] + _STEP_M_S
        if not (knots[0] >= 0 and knots[-1] <= MAX_SPEED_M_S and (np.diff(knots) > 0).all()):
            raise InputError(
                f"A power curve's speeds must rise, within 0 to {MAX_SPEED_M_S:g} m/s. Sort the "
                "table and check its unit."
            )
        if rated_power is not None:
            values /= number("rated_power", rated_power, 0, above=True)
        if not (values.min() >= -0.1 and 0.5 <= values.max() <= 1.25):
            raise InputError(
                f"The power curve runs from {values.min():g} to {values.max():g}, which is not "
                "0 to 1 per unit. Give rated_power= in the table's unit."
            )
        content = {"speed_m_s": knots.tolist(), "power": values.tolist()}
        return cls._make(content, knots, values, np.empty(0))

    @classmethod
    def of_turbine(cls, name: str, *, cut_out_m_s: float = 25.0) -> Self:
        """Take a maker's curve from windpowerlib, which the extra `turbines` installs.

        Parameters
        ----------
        name : str
            The turbine's type in windpowerlib, such as "E-82/2300".
        cut_out_m_s : float
            Any speed in m/s but the default ends the curve there. By default the curve ends with
            the maker's table, but a table that stops at rated power below 20 m/s is held up to 25.

        Returns
        -------
        PowerCurve
            The curve.

        Examples
        --------
        >>> wa.wind.PowerCurve.of_turbine("E-82/2300", cut_out_m_s=20)([15, 21]).tolist()
        [1.0, 0.0]
        """
        try:
            import windpowerlib
        except ImportError as error:
            raise InputError(
                "Makers' power curves need windpowerlib. Run: pip install windpowerlib"
            ) from error
        types = windpowerlib.get_turbine_types("local", print_out=False, filter_=False)
        known = types.loc[types["has_power_curve"].eq(True), "turbine_type"].tolist()
        if name not in known:
            raise InputError(f"windpowerlib has no curve for {name!r}. {suggestion(name, known)}")
        # The height is only checked against the rotor's size.
        turbine = windpowerlib.WindTurbine(hub_height=1000, turbine_type=name)
        speeds, watts = (turbine.power_curve[key].tolist() for key in ("wind_speed", "value"))
        end = number("cut_out_m_s", cut_out_m_s, speeds[1], MAX_SPEED_M_S)
        stops_early = watts[-1] >= 0.95 * max(watts) and speeds[-1] < _LEAST_CUT_OUT_M_S
        if stops_early or end != _USUAL_CUT_OUT_M_S:
            kept = [speed for speed in speeds if speed < end]
            speeds, watts = [*kept, end], np.interp([*kept, end], speeds, watts)
        return cls.tabulated(speeds, watts, rated_power=turbine.nominal_power)

    def __call__(self, speed: Any) -> Any:
        """Convert wind speeds to power.

        Parameters
        ----------
        speed : float, array_like, pandas.Series or pandas.DataFrame
            Wind speeds at hub height, in m/s. NaN stays NaN.

        Returns
        -------
        float, numpy.ndarray, pandas.Series or pandas.DataFrame
            The power per unit of the rating, in the form of `speed`.

        Examples
        --------
        >>> wa.wind.PowerCurve.quadratic(4, 13, 25)(15)
        1.0
        """
        speeds = np.array(speed, float, order="C")
        power = np.empty_like(speeds)
        curve_power(self._table, speeds.reshape(-1), power.reshape(-1))
        power[np.isnan(speeds)] = np.nan
        if isinstance(speed, pd.DataFrame):
            return pd.DataFrame(power, speed.index, speed.columns)
        if isinstance(speed, pd.Series):
            return pd.Series(power, speed.index, name=speed.name)
        return power if power.ndim else float(power)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PowerCurve) and self._content == other._content

    def __hash__(self) -> int:
        return hash(str(self._content))

    def __repr__(self) -> str:
        maker = "tabulated" if "power" in self._content else "quadratic"
        arguments = ", ".join(f"{key}={value}" for key, value in self._content.items())
        return f"PowerCurve.{maker}({arguments})"

    @classmethod
    def _make(
        cls, content: dict[str, Any], knots: np.ndarray, power: np.ndarray, coefficients: np.ndarray
    ) -> Self:
        curve = object.__new__(cls)
        cells = np.arange(int(knots[-1] * _CELLS_PER_M_S) + 1) / _CELLS_PER_M_S
        first_knot = (np.searchsorted(knots, cells, "right") - 1).clip(0, knots.size - 2)
        widths = np.diff(knots, append=np.inf)
        slopes = np.divide(np.diff(power, append=0), widths, out=0 * knots, where=widths > 0)
        curve._content = content
        curve._table = np.array([knots, power, slopes]), coefficients, first_knot.astype(np.uint64)
        return curve


Curves = PowerCurve | Mapping[str, PowerCurve]


class SiteCurves(dict[str, PowerCurve]):
    """A curve for each site, in the order of the sites."""

    def __call__(self, speed: pd.DataFrame) -> pd.DataFrame:
        power = [curve(own) for curve, own in zip(self.values(), speed.to_numpy().T, strict=True)]
        return pd.DataFrame(np.column_stack(power), speed.index, speed.columns)


def check_curves(curve: Any, sites: Sequence[str]) -> PowerCurve | SiteCurves:
    """A user's curve, or dict of curves by site. Sites that all have one curve get just that."""
    by_site = dict.fromkeys(sites, curve)
    if isinstance(curve, Mapping):
        by_site = {str(site): own for site, own in curve.items()}
    for site in sites:
        if site not in by_site:
            raise InputError(f"Site {site!r} has no power curve. {suggestion(site, list(by_site))}")
        if not isinstance(by_site[site], PowerCurve):
            raise InputError(
                "curve must be a wind.PowerCurve, or a dict of them by site, not a "
                f"{type(by_site[site]).__name__}."
            )
    curves = SiteCurves({site: by_site[site] for site in sites})
    return curves if len(set(curves.values())) > 1 else curves[sites[0]]


def curve_at(curve: PowerCurve | SiteCurves | None, site: int) -> PowerCurve | None:
    """The curve of the site at that position."""
    return list(curve.values())[site] if isinstance(curve, SiteCurves) else curve


def _write_curves(curve: PowerCurve | SiteCurves) -> dict[str, Any]:
    if isinstance(curve, SiteCurves):
        return {"by_site": [own._content for own in curve.values()]}
    return curve._content


def _read_curves(content: Any, sites: Sequence[str]) -> PowerCurve | SiteCurves | None:
    if content is None:
        return None
    if "by_site" not in content:
        return (PowerCurve.tabulated if "power" in content else PowerCurve.quadratic)(**content)
    each = zip(sites, content["by_site"], strict=True)
    return check_curves({site: _read_curves(own, [site]) for site, own in each}, sites)


StoredCurves = Annotated[PowerCurve | SiteCurves | None, Form(_read_curves, _write_curves)]


@kernel
def curve_power(table: CurveTable, speed_m_s: np.ndarray, power: np.ndarray) -> None:
    """Fill `power` from the speeds, both of one dimension. NaN and negative speeds give 0."""
    lines, coefficients, first_knot = table
    low, high = lines[0, 0], lines[0, -1]
    if coefficients.size:
        a, b, c, rated = coefficients[0], coefficients[1], coefficients[2], lines[0, 1]
        for i in range(speed_m_s.size):
            v = speed_m_s[i]
            rising = a + v * (b + v * c)
            rising = rising if rising > 0.0 else 0.0
            rising = rising if (rising < 1.0) & (v < rated) else 1.0
            power[i] = rising if (v > low) & (v < high) else 0.0
        return
    for i in range(speed_m_s.size):
        v = speed_m_s[i]
        held = v if v > low else low  # no branch on the speed, which could not be predicted
        held = held if held < high else high
        k = first_knot[np.uint64(np.int64(held * _CELLS_PER_M_S))]
        while held > lines[0, k + _NEXT]:
            k += _NEXT
        on_line = lines[1, k] + (held - lines[0, k]) * lines[2, k]
        power[i] = min(max(on_line, 0.0), 1.0) * (held == v)
