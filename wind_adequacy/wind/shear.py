"""The wind's rise with height."""

import math
from typing import Any

import numpy as np

from wind_adequacy.core.errors import number


def hub_height_speed(
    speed: Any,
    *,
    measured_at_m: float,
    hub_height_m: float,
    shear_exponent: float = 1 / 7,
    roughness_m: float | None = None,
) -> Any:
    """Carry wind speeds from the height of the mast to that of the hub.

    Parameters
    ----------
    speed : float, array_like, pandas.Series or pandas.DataFrame
        The measured speeds, in m/s.
    measured_at_m, hub_height_m : float
        The two heights, in m.
    shear_exponent : float
        The exponent of the power law.
    roughness_m : float, optional
        The ground's roughness length in m. It selects the logarithmic law instead.

    Returns
    -------
    float, numpy.ndarray, pandas.Series or pandas.DataFrame
        The speeds at the hub, in m/s.

    Examples
    --------
    >>> print(wa.wind.hub_height_speed(5, measured_at_m=10, hub_height_m=90, shear_exponent=0.5))
    15.0
    """
    ground = 0.0 if roughness_m is None else number("roughness_m", roughness_m, 0, above=True)
    mast = number("measured_at_m", measured_at_m, ground, above=True)
    hub = number("hub_height_m", hub_height_m, ground, above=True)
    if roughness_m is None:
        return np.multiply(speed, (hub / mast) ** number("shear_exponent", shear_exponent, 0, 1))
    return np.multiply(speed, math.log(hub / ground) / math.log(mast / ground))
