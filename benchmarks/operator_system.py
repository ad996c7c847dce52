"""A made-up system of an operator's size, as the CSV files that a planner would bring.

It has 1,000 units, 100 batteries, 100 wind farms and 50 solar plants in 12 areas, with 30 weather
years. Coal plants close and farms open over the ten years from 2027.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

AREAS = [f"Area {k}" for k in range(1, 13)]
# type: the count, the mean MW, the forced outage rate, the repair time in h, weeks of maintenance
FLEET = {
    "nuclear": (20, 1000, 0.03, 150, 5),
    "coal": (100, 400, 0.10, 55, 4),
    "combined cycle": (230, 300, 0.05, 48, 3),
    "gas turbine": (450, 70, 0.09, 40, 2),
    "hydro": (200, 55, 0.04, 24, 2),
    "battery": (100, 110, 0.02, 24, None),
    "wind": (100, 425, None, None, None),
    "solar": (50, 425, None, None, None),
}
_PEAK_OVER_FIRM = 1.035


def _units(rng: np.random.Generator) -> pd.DataFrame:
    columns = ["capacity_mw", "forced_outage_rate", "mttr_h", "maintenance_weeks_per_year"]
    kinds = pd.DataFrame.from_dict(FLEET, "index", columns=["count", *columns])
    units = kinds.loc[kinds.index.repeat(kinds["count"]), columns].reset_index(names="type")
    number, kind = units.groupby("type").cumcount(), units["type"]
    units["capacity_mw"] = (units["capacity_mw"] * rng.uniform(0.4, 1.6, len(units))).round()
    units["name"] = kind + " " + (number + 1).astype(str)
    return units.assign(
        area=np.resize(AREAS, len(units)),
        energy_mwh=(units["capacity_mw"] * (1 + number % 8)).where(kind == "battery"),
        round_trip_efficiency=np.where(kind == "battery", 0.85, np.nan),
        profile=units["name"].where(kind.isin(["wind", "solar"])),
        first_year=(2028 + number % 9).where(kind.isin(["wind", "solar"]) & (number % 5 == 0)),
        last_year=(2027 + number % 9).where((kind == "coal") & (number % 4 == 0)),
    )


def write(folder: Path) -> None:
    """Write units.csv, ties.csv, load.csv and profiles.csv."""
    rng, time = np.random.default_rng(1), pd.date_range("1995", "2025", freq="h", name="time")[:-1]
    winter = np.cos((time.dayofyear.to_numpy() - 15) * 2 * np.pi / 365)
    noon = np.cos((time.hour.to_numpy() - 12) * np.pi / 12)

    def weather(memory_h: float) -> np.ndarray:
        kept = np.exp(-1 / memory_h)
        return np.sqrt(1 - kept**2) * lfilter([1], [1, -kept], rng.normal(size=time.size))

    units, wind, cloud, cold = _units(rng), weather(40), weather(30), weather(72)
    profiles = {
        name: ((4.5 + winter + 2.25 * wind + 2 * weather(15)) / 9).clip(0, 1) ** 2
        if name.startswith("wind")
        else (noon - 0.3 * winter).clip(0, 1) * (0.7 + 0.15 * cloud + 0.1 * weather(8)).clip(0, 1)
        for name in units["profile"].dropna()
    }
    firm_mw = units[units["maintenance_weeks_per_year"] > 0].groupby("area")["capacity_mw"].sum()
    evening = np.cos((time.hour.to_numpy() - 17) * np.pi / 12)
    shape = 0.72 + 0.1 * winter + 0.1 * evening - 0.05 * (time.weekday > 4)
    load = pd.DataFrame(
        {f"{a} (MW)": firm_mw[a] * shape * (1 + 0.035 * cold + 0.02 * weather(24)) for a in AREAS},
        time,
    )
    load *= _PEAK_OVER_FIRM * firm_mw.sum() / load.sum(axis=1).resample("YS").max().mean()
    ends = [(k, (k + step) % 12) for step, count in ((1, 12), (5, 8)) for k in range(count)]
    ties = pd.DataFrame(np.array(AREAS)[ends], columns=["from", "to"]).assign(
        capacity_mw=(firm_mw.mean() * rng.uniform(0.05, 0.12, len(ends))).round(),
        forced_outage_rate=0.01,
        mttr_h=24,
    )
    units.to_csv(folder / "units.csv", index=False)
    ties.to_csv(folder / "ties.csv", index_label="name")
    load.round(1).to_csv(folder / "load.csv")
    pd.DataFrame(profiles, time).round(3).to_csv(folder / "profiles.csv")
