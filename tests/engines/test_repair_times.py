"""Weibull repair times keep the mean indices, and change the spread as renewal theory says."""

import math

import numpy as np
import pytest
from small_systems import assert_near, small_net

import wind_adequacy as wa


def variation(shape):
    """The squared coefficient of variation of a Weibull distribution."""
    return math.gamma(1 + 2 / shape) / math.gamma(1 + 1 / shape) ** 2 - 1


@pytest.mark.parametrize("shape", [0.6, 1, 3])
def test_the_mean_stays_and_the_spread_follows_the_shape(shape):
    up_h, down_h, years = 180, 20, 4000
    net = small_net([50] * 8760, (100, up_h, down_h))
    result = wa.run_adequacy(net, method="sequential", years=years, repair_shape=shape, workers=1)
    assert_near(result.lole_h, 876)
    # Takács's variance of the time in one state of an alternating renewal process.
    variance = 8760 * (up_h * down_h) ** 2 * (1 + variation(shape)) / (up_h + down_h) ** 3
    squares = (result.yearly["lole_h"] - 876) ** 2
    assert abs(squares.mean() - variance) < 4 * squares.std() / math.sqrt(years)


@pytest.mark.parametrize("shape", [0.4, 5])
def test_the_first_hours_have_the_steady_risk(shape):
    net, years = small_net([50] * 48, (100, 20, 20)), 20_000
    lolp = wa.run_adequacy(net, years=years, repair_shape=shape, workers=1).hourly["lolp"]
    assert np.abs(lolp[::6] - 0.5).max() < 4 * 0.5 / math.sqrt(years)


def test_what_needs_exponential_repairs_is_refused():
    net = small_net([50] * 24, (100, 20, 20))
    with pytest.raises(wa.InputError, match="not exponential"):
        wa.run_adequacy(net, method="analytic", repair_shape=2)
    net.profiles["factors"] = net.profiles["load"].assign(frost=2.0)
    net.gen["failure_profile"] = "frost"
    with pytest.raises(wa.InputError, match="vary by the hour"):
        wa.run_adequacy(net, repair_shape=2)
