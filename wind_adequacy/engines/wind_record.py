"""The uncertainty from fitting a wind model to a short weather record.

A model fitted on n weather years is about as far from the site's long run as the mean of n of its
own simulated years.
"""

import math
from dataclasses import replace

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.engines.analytic.engine import Analytic
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.tally import ANALYTIC
from wind_adequacy.system.system import System

_YEARS = 64


def with_wind(record: float | None, wind: float | None) -> float | None:
    """The errors from the load's record and from the wind's, together."""
    return record if not wind or not math.isfinite(wind) else math.hypot(record or 0, wind)


def from_spread(averages: StratifiedMean, fitted_years: float | None) -> np.ndarray:
    """That uncertainty, from analytic years, which differ by their wind alone."""
    stderr = averages.mean_and_stderr()[1]
    return (
        stderr * math.sqrt(averages.years / fitted_years) if fitted_years else np.zeros(stderr.size)
    )


def as_copper_plate(system: System) -> System:
    """Approximate the system as a copper plate, to isolate the variance due to wind."""
    firm_mw = sum(store.size_mw for store in system.stores) / 2
    units = tuple(replace(unit, connection=None) for unit in system.units)
    return replace(system, units=units, stores=(), grid=None).grown(-firm_mw)


def relative_error(system: System, seed: int) -> np.ndarray | None:
    """That uncertainty as a share of each index in `ANALYTIC`, on a copper plate."""
    try:
        engine = Analytic(as_copper_plate(system), seed)
    except InputError:  # the note on the fit's length still stands
        return None
    years = math.ceil(max(_YEARS / engine.strata.cycle, 4)) * engine.strata.cycle
    averages = StratifiedMean(engine.strata, len(ANALYTIC))
    for first in range(0, min(years, 8 * _YEARS), _YEARS):
        averages.add(engine(first, min(_YEARS, years - first)).figures)
    return from_spread(averages, engine.strata.fitted_years) / averages.mean_and_stderr()[0].clip(
        1e-300
    )
