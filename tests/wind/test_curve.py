import math
import sys

import numpy as np
import pandas as pd
import pytest

from wind_adequacy import InputError
from wind_adequacy.wind import PowerCurve, hub_height_speed

CURVE = PowerCurve.quadratic(4, 13, 25)


def test_the_quadratic_is_the_parabola_through_its_three_defining_points():
    # 0 at cut-in, 1 at rated speed, and the cubic law half-way between.
    parabola = np.polyfit([4, 8.5, 13], [0, (8.5 / 13) ** 3, 1], 2)
    speeds = np.linspace(4.5, 12.9, 50)
    assert CURVE(speeds) == pytest.approx(np.polyval(parabola, speeds))
    assert CURVE([-1, 0, 4, 13, 24.99, 25, math.inf]).tolist() == [0, 0, 0, 1, 1, 0, 0]


@pytest.mark.parametrize("speeds", [(4, 16, 25), (3, 15, 25), (10, 11, 11), (0, 12, 75)])
def test_the_quadratic_stays_from_zero_to_one(speeds):
    power = PowerCurve.quadratic(*speeds)(np.linspace(0, speeds[1] - 1e-9, 5000))
    assert (power.min(), power.max()) == (0, pytest.approx(1))
    assert (np.diff(power) >= 0).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_table_is_interpolated_as_numpy_does(seed):
    rng = np.random.default_rng(seed)
    knots = np.sort(rng.uniform(2, 26, 10 + 100 * seed))
    power = rng.uniform(0, 1, knots.size)
    speeds = np.r_[knots, rng.uniform(-5, 90, 5000), math.inf, -math.inf]
    found = PowerCurve.tabulated(knots, 2000 * power, rated_power=2000)(speeds)
    assert found == pytest.approx(np.interp(speeds, knots, power, 0, 0), abs=1e-12)


@pytest.mark.parametrize("curve", [CURVE, PowerCurve.tabulated([4, 13, 25], [0, 1, 1])])
def test_a_curve_returns_the_type_given_and_keeps_gaps(curve):
    speed = pd.DataFrame({"a": [14, np.nan], "b": [1, 20]}, index=[5, 7])
    power = pd.DataFrame({"a": [1, np.nan], "b": [0.0, 1]}, index=[5, 7])
    pd.testing.assert_frame_equal(curve(speed), power)
    pd.testing.assert_series_equal(curve(speed.a), power.a)
    assert isinstance(curve(14), float)
    assert eval(repr(curve)) == curve


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: PowerCurve(), "PowerCurve.quadratic"),
        (lambda: PowerCurve.quadratic(13, 4, 25), "rated_m_s must be above 13"),
        (lambda: PowerCurve.quadratic(14, 47, 90), "cut_out_m_s"),
        (lambda: PowerCurve.tabulated([3, 12], [0, 2000]), "rated_power="),
        (lambda: PowerCurve.tabulated([3, 12], [0, np.nan]), "Point 2"),
        (lambda: PowerCurve.tabulated([12, 3], [0, 1]), "must rise"),
        (lambda: PowerCurve.tabulated([3, 12, 25], [0, 1]), "as many powers"),
        (lambda: PowerCurve.tabulated(["a", "b"], [0, 1]), "numbers"),
        (lambda: hub_height_speed(5, measured_at_m=0, hub_height_m=80), "measured_at_m"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_hub_height_by_both_laws():
    assert hub_height_speed(5, measured_at_m=1, hub_height_m=128) == pytest.approx(10)
    by_log = hub_height_speed(pd.Series([4.0]), measured_at_m=10, hub_height_m=100, roughness_m=0.1)
    assert by_log.iloc[0] == pytest.approx(6)


@pytest.mark.filterwarnings("error::FutureWarning")
def test_a_makers_curve_gives_windpowerlibs_power():
    library = pytest.importorskip("windpowerlib")
    turbine = library.WindTurbine(hub_height=100, turbine_type="E-82/2300")
    speeds, table = np.linspace(0, 30, 200), turbine.power_curve
    watts = library.power_output.power_curve(speeds, table["wind_speed"], table["value"])
    assert PowerCurve.of_turbine("E-82/2300")(speeds) == pytest.approx((watts / 2.3e6).clip(0, 1))
    with pytest.raises(InputError, match="Did you mean 'E-82/2300'"):
        PowerCurve.of_turbine("E82/2300")


def test_without_the_extra_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "windpowerlib", None)
    with pytest.raises(InputError, match="pip install windpowerlib"):
        PowerCurve.of_turbine("E-82/2300")
