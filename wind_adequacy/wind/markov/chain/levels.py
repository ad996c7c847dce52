"""What a chain's states stand for."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.wind.checks import finite_array
from wind_adequacy.wind.curve import MAX_SPEED_M_S, StoredCurves, curve_at
from wind_adequacy.wind.record import StepsPerHour
from wind_adequacy.wind.stored import Packed, Sites, SpeedFactor


@dataclass(frozen=True, eq=False)
class Levels:
    """What the states stand for: speeds in m/s if there is a curve, else power per unit."""

    sites: Sites
    curve: StoredCurves
    steps_per_hour: StepsPerHour
    values: tuple[Packed, ...]  # of each site: (lead states or 1, own states, equal chances)
    drawn: bool  # whether a sojourn has one of those values, or their mean power
    speed_factor: SpeedFactor = 1.0

    @functools.cached_property
    def power(self) -> tuple[np.ndarray, ...]:
        """`values` as power per unit."""
        tables = list(self.values)
        for site, values in enumerate(self.values):
            if curve := curve_at(self.curve, site):
                tables[site] = curve(values * self.speed_factor)
        if self.drawn:
            return tuple(np.array(table, float) for table in tables)
        return tuple(t.mean(axis=2, keepdims=True).clip(t.min(), t.max()) for t in tables)

    def _is_sound(self) -> bool:
        most = 1.0 if self.curve is None else MAX_SPEED_M_S
        within = (0 <= table.min() <= table.max() <= most for table in self.values)
        return len(self.sites) == len(self.values) and all(within)


def given_levels(
    sites: Sites, states: int, levels: Any, curve: Any = None, steps_per_hour: int = 1
) -> dict[str, Any]:
    """The attributes of a model whose states have one given value at every site."""
    values, most = finite_array("levels", levels), 1.0 if curve is None else MAX_SPEED_M_S
    if values.shape != (states,) or (np.diff(values, prepend=0, append=most) < 0).any():
        unit = "m/s" if curve else "per unit. Speeds need a curve, which MarkovChain takes"
        raise InputError(
            f"levels must be {states} values, one for each state, that rise from 0 to at most "
            f"{most:g} {unit}."
        )
    tables, edges = (values[None, :, None],) * len(sites), (values[1:] + values[:-1]) / 2
    found = Levels(sites, curve, steps_per_hour, tables, drawn=False)
    return {"_levels": found, "_edges": (edges,) * len(sites)}
