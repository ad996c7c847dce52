"""A trend in the load record: a straight line through the logarithm of each year's high load.

Left in, it counts as weather, and the years at its high end multiply the risk.
"""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from wind_adequacy.core.errors import spelt
from wind_adequacy.system.system import System

# A year's level is the mean of this share of its highest hours, which is steadier than its peak.
_HIGH_SHARE = 0.1
_LEAST_YEARS = 3
_LEAST_CHANGE = 0.005  # over the whole record


def _growth_per_yr(load_mw: np.ndarray, years: np.ndarray) -> float:
    """The least-squares slope, or 0 unless Student's t tells it from 0 at 95% confidence."""
    high = max(1, round(_HIGH_SHARE * load_mw.shape[1]))
    levels_mw = np.partition(load_mw, -high, axis=1)[:, -high:].mean(axis=1)
    if levels_mw.min() <= 0:
        return 0.0
    x, y = years - years.mean(), np.log(levels_mw / levels_mw.mean())
    slope = x @ y / (x @ x)
    stderr = np.sqrt(np.var(y - slope * x, ddof=2) / (x @ x))
    least = max(stdtrit(x.size - 2, 0.975) * stderr, _LEAST_CHANGE / np.ptp(years))
    return float(slope) * bool(abs(slope) > least)


def with_trend(system: System, detrend: bool) -> System:
    """Name any trend in a note. `detrend` brings every year to the level of the last."""
    timeline, profiles = system.timeline, dict(system.profiles)
    if timeline.shape[0] < _LEAST_YEARS:
        return system
    years = np.array([(start - timeline.starts[-1]).days / 365.25 for start in timeline.starts])
    whole = _growth_per_yr(system.base_load_mw, years)
    keys = {load.profile for load in system.loads if load.profile and not load.on_top}
    # An area's own trend can hide in the system's, and the system's in an area's noise.
    own = {key: _growth_per_yr(profiles[key], years) or whole for key in sorted(keys)}
    if not (steepest := whole or max(own.values(), key=abs, default=0)):
        return system
    note = (
        f"The recorded load{' of one area' * (not whole)} has a trend: it "
        f"{'grows' if steepest > 0 else 'falls'} by {abs(np.expm1(steepest)):.1%} a year. "
    )
    if not detrend:
        note += (
            f"That is taken for weather, which distorts the risk. Give {spelt('detrend', True)}."
        )
        return replace(system, notes=(*system.notes, note))
    note += "That was taken out, so that every recorded year is at the level of the last."
    profiles |= {key: profiles[key] * np.exp(-own[key] * years)[:, np.newaxis] for key in own}
    return replace(system, profiles=profiles, notes=(*system.notes, note))
