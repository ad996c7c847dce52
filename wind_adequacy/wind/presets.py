"""Wind sites that need no data from the user."""

from collections.abc import Sequence
from importlib import resources

import numpy as np
from numpy.typing import ArrayLike

from wind_adequacy.wind.curve import PowerCurve
from wind_adequacy.wind.gaussian.arma import Arma


def swift_current(*, sites: int | Sequence[str] = 1, correlation: ArrayLike = 0.0) -> Arma:
    """Swift Current, Saskatchewan: the usual wind site of the adequacy literature.

    The ARMA(4, 3) of Karki, Dhungana and Billinton 2013 (eq. 3), with the mean and spread of speed
    by month and hour in 1989-2003 (based on Environment and Climate Change Canada data), and a
    quadratic power curve with cut-in, rated and cut-out speeds of 4, 13 and 25 m/s. Like the
    paper's model it has no year-level term, so its years are more alike than real ones.

    Parameters
    ----------
    sites
        How many sites with this climate, or their names.
    correlation
        Of the noise between sites: one number for every pair, or a matrix.

    Returns
    -------
    Arma
        The model.

    References
    ----------
    R. Karki, D. Dhungana and R. Billinton, "An appropriate wind model for wind integrated power
    systems reliability evaluation considering wind speed correlations", *Applied Sciences* 3(1),
    2013.

    Examples
    --------
    Its capacity factor:

    >>> round(float(wa.wind.swift_current().sample(200).mean()), 2)
    0.11
    """
    text = (resources.files(__package__) / "data/swift_current_month_hour.csv").read_text("utf-8")
    table = np.loadtxt(text.splitlines(), delimiter=",", skiprows=1).reshape(12, 24, 4)
    return Arma(
        ar=[1.1772, 0.1001, -0.3572, 0.0379],
        ma=[-0.5030, -0.2924, 0.1317],
        noise_std=0.524760,
        mean_m_s=table[:, :, 2],
        std_m_s=table[:, :, 3],
        curve=PowerCurve.quadratic(cut_in_m_s=4, rated_m_s=13, cut_out_m_s=25),
        sites=sites,
        correlation=correlation,
    )
