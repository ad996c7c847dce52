"""The same studies with gen-adequacy and assetra, written as their users would."""

from __future__ import annotations

from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

_WARM_UP_H = 100


def hourly_load_mw(net: Any) -> np.ndarray:
    profiles = net.profiles["load"]
    return sum(
        mw * profiles[name].to_numpy()
        for name, mw in net.load.groupby("profile").p_mw.sum().items()
    )


def unit_groups(net: Any) -> list[tuple[float, float, float, int]]:
    """Capacity, availability, mean time between failures, and count."""
    groups = net.gen.groupby(["max_p_mw", "mttf_h", "mttr_h"]).size()
    return [(mw, up / (up + down), up + down, int(n)) for (mw, up, down), n in groups.items()]


def gen_adequacy_system(groups: list[tuple[float, float, float, int]], load_mw: np.ndarray) -> Any:
    from gen_adequacy import Generator, SingleNodeSystem

    return SingleNodeSystem([Generator(*group) for group in groups], load_mw)


class NumpyFarm:
    """Swift Current with scipy's filter and a numpy power curve."""

    def __init__(self, capacity_mw: float, hours: int) -> None:
        path = resources.files("wind_adequacy.wind") / "data/swift_current_month_hour.csv"
        table = pd.read_csv(path).to_numpy().reshape(12, 24, 4)
        clock = pd.date_range("2023", periods=hours, freq="h")
        self.mean, self.std = table[clock.month - 1, clock.hour, 2:].T.copy()
        # The parabola through 0 at 4 m/s, 1 at 13 m/s, and the cube law halfway.
        self.c, self.b, self.a = capacity_mw * np.polyfit([4, 8.5, 13], [0, (8.5 / 13) ** 3, 1], 2)
        self.capacity_mw = capacity_mw

    def year_mw(self, rng: np.random.Generator) -> np.ndarray:
        noise = rng.normal(0, 0.524760, self.mean.size + _WARM_UP_H)
        series = lfilter(
            [1, -0.5030, -0.2924, 0.1317], [1, -1.1772, -0.1001, 0.3572, -0.0379], noise
        )
        speed = self.mean + self.std * series[_WARM_UP_H:]
        power = (self.a + speed * (self.b + speed * self.c)).clip(0, self.capacity_mw)
        return power * ((speed > 4) & (speed < 25))


def sequential_years(
    net: Any, years: int, farm_mw: float = 0.0, rel_error: float | None = None
) -> np.ndarray:
    """Each year's short hours, energy and events. It stops once LOLE is within `rel_error`."""
    load_mw = hourly_load_mw(net)
    system, rng = gen_adequacy_system(unit_groups(net), load_mw), np.random.default_rng(0)
    farm = NumpyFarm(farm_mw, load_mw.size) if farm_mw else None
    yearly = np.empty((years, 3))
    for year in range(years):
        deficit_mw = load_mw - system.generation_trace(rng=rng)
        if farm is not None:
            deficit_mw -= farm.year_mw(rng)
        short = deficit_mw > 1e-6
        starts = np.count_nonzero(short[1:] & ~short[:-1]) + short[0]
        yearly[year] = np.count_nonzero(short), deficit_mw[short].sum(), starts
        if rel_error is not None and year % 1000 == 999:
            hours = yearly[: year + 1, 0]
            if hours.std(ddof=1) / np.sqrt(hours.size) <= rel_error * hours.mean():
                return yearly[: year + 1]
    return yearly


def assetra_elcc_mw(net: Any, profile_mw: np.ndarray, capacity_mw: float, trials: int) -> float:
    import xarray as xr
    from assetra.contribution import EffectiveLoadCarryingCapability
    from assetra.metrics import LossOfLoadHours
    from assetra.simulation import ProbabilisticSimulation
    from assetra.system import EnergySystemBuilder
    from assetra.units import DemandUnit, StaticUnit, StochasticUnit

    load_mw = hourly_load_mw(net)
    clock = pd.date_range("2023", periods=load_mw.size, freq="h")

    def hourly(values: Any) -> Any:
        return xr.DataArray(np.broadcast_to(values, clock.shape).astype(float), {"time": clock})

    system, addition = EnergySystemBuilder(), EnergySystemBuilder()
    system.add_unit(DemandUnit(0, hourly(load_mw)))
    for number, unit in enumerate(net.gen.itertuples(), 1):
        rate = unit.mttr_h / (unit.mttf_h + unit.mttr_h)
        system.add_unit(StochasticUnit(number, unit.max_p_mw, hourly(unit.max_p_mw), hourly(rate)))
    addition.add_unit(StaticUnit(0, capacity_mw, hourly(profile_mw)))
    np.random.seed(0)  # noqa: NPY002 (assetra draws from numpy's global generator)
    simulation = ProbabilisticSimulation(clock[0], clock[-1], trials)
    study = EffectiveLoadCarryingCapability(system.build(), simulation, LossOfLoadHours)
    return float(study.evaluate(addition.build()))
