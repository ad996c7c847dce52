"""Fit times, and how close each wind model comes to its record, with default options.

The Saskatchewan and Irish records are read from the folder that WIND_ADEQUACY_DATA names. Without
it, only La Haute Borne is measured.
"""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import wind_adequacy as wa
from test_systems import ieee_rts

MODELS = ("Resampled", "Arma", "Var", "MarkovChain", "Ismc", "SemiMarkov")
CURVE = wa.wind.PowerCurve.quadratic(cut_in_m_s=4, rated_m_s=13, cut_out_m_s=25)
INDICES = ("lole_h", "eens_mwh", "lolf", "lold_h")
YEARS = 2000

Figures = dict[str, float]


def measure() -> list[dict[str, Any]]:
    """A row for each figure, with a column for each model."""
    turbines = _read(Path(__file__).parent.parent / "examples/data/la_haute_borne_power.csv.gz")
    cases: list[tuple[str, pd.DataFrame, Any, Callable[..., Figures]]] = []
    if folder := os.environ.get("WIND_ADEQUACY_DATA"):
        speed = _read(Path(folder, "saskatchewan_speed.csv.gz")) / 3.6
        irish = (
            _read(Path(folder, "ireland_wind_demand.csv.gz")).iloc[:, :1].groupby(level=0).mean()
        )
        cases += [
            ("Swift Current", speed.iloc[:, :1], CURVE, _each_index),
            ("North Battleford", speed.iloc[:, 1:], CURVE, _worst_index),
            ("both stations", speed, CURVE, _stations),
            ("Ireland", irish / irish.max(), None, _worst_index),
        ]
    else:
        print("WIND_ADEQUACY_DATA is not set: measuring La Haute Borne alone.", file=sys.stderr)
    cases.append(("La Haute Borne", turbines / 2050, None, _farm))

    for name in MODELS:  # imports and compilation are not part of a fit's time
        getattr(wa.wind, name).fit(turbines.iloc[::6, :2] / 2050).sample(1)
    rows: dict[tuple[str, str], Figures] = {}
    for label, record, curve, accuracy in cases:
        for name in MODELS:
            start = time.process_time()
            model = getattr(wa.wind, name).fit(record, curve)
            figures = {"fit, s": time.process_time() - start}
            figures["sampling a site-year, µs"] = _sampling_us(model)
            for figure, value in (figures | accuracy(model, record, curve)).items():
                rows.setdefault((label, figure), {})[name] = value
    return [{"record": label, "figure": figure, **row} for (label, figure), row in rows.items()]


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0, parse_dates=True)


def _sampling_us(model: Any, years: int = 16) -> float:
    seconds = []
    for _ in range(10):
        start = time.process_time()
        model.sample(years)
        seconds.append(time.process_time() - start)
    return 1e6 * min(seconds) / years / len(model.sites)


def _index_errors(model: Any, record: pd.DataFrame, curve: Any, capacity_mw: float) -> np.ndarray:
    """RTS-79's indices with the model, in per cent above those with the record."""
    found = []
    for wind in (model, wa.wind.Measured(record, curve)):
        net = ieee_rts()
        wa.create_wind_farm(net, 1, capacity_mw, wind)
        result = wa.run_adequacy(net, years=YEARS, progress=False)
        found.append([getattr(result, name).value for name in INDICES])
    return 100 * (np.divide(*found) - 1)


def _each_index(model: Any, record: pd.DataFrame, curve: Any) -> Figures:
    return {
        f"{name} error at {mw} MW, %": float(error)
        for mw in (170, 850)
        for name, error in zip(INDICES, _index_errors(model, record, curve, mw), strict=True)
    }


def _worst_index(model: Any, record: pd.DataFrame, curve: Any) -> Figures:
    return {
        f"worst index error at {mw} MW, %": max(
            _index_errors(model, record, curve, mw).tolist(), key=abs
        )
        for mw in (170, 850)
    }


def _stations(model: Any, speed: pd.DataFrame, curve: Any) -> Figures:
    def correlation_error(sample: np.ndarray, record: pd.DataFrame) -> float:
        return float(np.corrcoef(sample.reshape(-1, 2).T)[0, 1] - record.corr().iloc[0, 1])

    figures, sample, power = {}, model.sample(500), curve(speed)
    if hasattr(model, "sample_speed"):
        figures["speed correlation error"] = correlation_error(model.sample_speed(500), speed)
    figures["power correlation error"] = correlation_error(sample, power)
    ratios = sample.mean(axis=1).std(axis=0, ddof=1) / power.resample("YS").mean().std()
    figures["worst error in spread of yearly mean, %"] = max(100 * (ratios - 1), key=abs)
    return figures


def _farm(model: Any, power: pd.DataFrame, curve: None) -> Figures:
    table = wa.validate(power, {"model": model})
    error = table["model"] - table["record"]
    return {
        "worst turbine correlation error": max(error.filter(like="site_correlation_"), key=abs),
        "error in the farm's standard deviation, %": 100 * error.std_pu / table["record"].std_pu,
        "MAPE of hours short, %": error.lolh_mape_percent,
        "MAPE of hours served, %": error.served_mape_percent,
    }


if __name__ == "__main__":
    print(pd.DataFrame(measure()).to_string(index=False, na_rep="", float_format="{:.3f}".format))
