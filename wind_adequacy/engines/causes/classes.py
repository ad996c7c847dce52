"""A system's resources by type, and what each type can give in all hours."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from wind_adequacy.engines.base import Engine
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.scenarios.hourly_rates import hourly_probabilities
from wind_adequacy.engines.scenarios.strata import whole_cycles
from wind_adequacy.results.fleet import NO_TYPE
from wind_adequacy.system.system import Storage, System, Tabulated, Unit

_USUAL_YEARS = 30


class Classes:
    """Stores never share a class with units, since they give only what a shortfall asks for."""

    def __init__(self, system: System, is_wind: Callable[[str], bool]) -> None:
        # Farms on one state table are one block of the outage table, and so of one class.
        self._tabulated = {u.model: u.type for u in system.conventional_units if u.model}
        self._of_units = taken = {*map(self._name, system.units)}
        self.names = list(dict.fromkeys(map(self._name, system.resources)))
        self.is_store = np.array([name not in taken for name in self.names])
        self.is_wind = np.array(list(map(is_wind, self.names))) & ~self.is_store
        sizes_mw = [part.size_mw for part in system.resources]
        self.capacity_mw = np.bincount(self.of(system.resources), sizes_mw, len(self.names))

    def _name(self, part: Unit | Storage) -> str:
        if isinstance(part, Storage):
            return part.type + " (stores)" * (part.type in self._of_units)
        return self._tabulated.get(str(part.model), part.type) or (
            "wind" if part.model else NO_TYPE
        )

    def of(self, parts: Sequence[Unit | Storage]) -> list[int]:
        return [self.names.index(self._name(part)) for part in parts]

    def planned_mw(self, engine: Engine) -> np.ndarray:
        """By (load year, hour, class): the units with no forced outage, and the fixed profiles."""
        system, fixed = engine.system, engine.supply.fixed_units
        load_years, hours = system.timeline.shape
        found = np.zeros((len(self.names), load_years, hours // 24))
        for unit, k in zip(units := system.conventional_units, self.of(units), strict=True):
            found[k] += unit.capacity_mw * system.daily_share(unit)
        found = found.repeat(24, axis=2)
        for unit, k in zip(fixed, self.of(fixed), strict=True):
            found[k] += unit.capacity_mw * engine.supply.fixed_output(unit)
        return found.transpose(1, 2, 0)

    def usual(self, engine: Engine) -> pd.DataFrame:
        """The mean over all hours. Only the output that is drawn has a sampling error."""
        system, supply, real = engine.system, engine.supply, engine.system.timeline.real
        mean_mw, hours = np.zeros(len(self.names)), real.reshape(len(real), -1, 24).sum(axis=2)
        for unit, k in zip(supply.fixed_units, self.of(supply.fixed_units), strict=True):
            mean_mw[k] += unit.capacity_mw * supply.fixed_output(unit).mean(where=real)
        parts: tuple[Unit | Storage, ...] = (*system.conventional_units, *system.stores)
        for part, k in zip(parts, self.of(parts), strict=True):
            shares = part.shares if isinstance(part, Unit) else (1, 1, 0)
            rated = np.array(shares)[system.day_kinds(part.maintenance_weeks, part.summer)]
            up = 1 - part.outages.probability @ part.outages.lost
            if part.has_hourly_rates:
                up = 1 - hourly_probabilities(part, system) @ part.outages.lost
            if isinstance(wind := system.weather.get(getattr(part, "model", "")), Tabulated):
                up = up * (1 - wind.outages.probability @ wind.outages.lost)
            if profile := dict(getattr(part, "hourly", ())).get("discharge_mw"):
                up = up * system.profiles[profile]
            up_h = (up * real).reshape(*hours.shape, 24).sum(axis=2) if np.ndim(up) else up * hours
            mean_mw[k] += part.size_mw * (rated * up_h).sum() / hours.sum()
        years = np.arange(min(whole_cycles(_USUAL_YEARS, engine.strata.cycle), 10 * _USUAL_YEARS))
        drawn_mw = np.zeros((years.size, len(self.names)))
        for chunk in supply.chunks(years.size * bool(supply.units), len(self.names)):
            hourly_mw = supply.grouped(years[chunk], self.of(supply.units), len(self.names), {})
            own = real[engine.strata.load_year(years[chunk])]
            drawn_mw[chunk] = hourly_mw.mean(axis=2, where=own).T
        drawn = StratifiedMean.of(drawn_mw, engine.strata, is_random=supply.is_random)
        mean, stderr = drawn.mean_and_stderr()
        return pd.DataFrame({"usual_mw": mean_mw + mean, "usual_mw_stderr": stderr})
