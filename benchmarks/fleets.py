"""How well each wind model keeps the behaviour of a fleet of sites, with default options.

The mean power of the sites serves a flat load that the record leaves short in 15% of its hours.
The records are read from the folder that WIND_ADEQUACY_DATA names.
"""

from __future__ import annotations

import os
import time
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import wind_adequacy as wa

MODELS = ("Resampled", "Arma", "Var", "MarkovChain", "SemiMarkov", "Ismc")
FIGURES = {
    "lull_share_1_h": "hours short",
    "lull_share_24_h": "day-long lulls",
    "unserved_share_with_store": "unserved with a store",
    "ramp_mean_pu": "hourly ramp",
}
CURVE = wa.wind.PowerCurve.quadratic(cut_in_m_s=3, rated_m_s=12, cut_out_m_s=28)
_TO_HUB_HEIGHT = 1.4


def records(folder: Path) -> dict[str, tuple[pd.DataFrame, Any]]:
    """Each record, with its power curve if it is of speeds."""

    def read(path: Path) -> pd.DataFrame:
        return pd.read_csv(path, index_col=0, parse_dates=True)

    knots = read(folder / "ireland_stations_2017.csv.gz")
    km_h = read(folder / "saskatchewan_speed.csv.gz")
    farms = pd.read_csv(folder / "rts_gmlc/RTS_Data/timeseries_data_files/WIND/DAY_AHEAD_wind.csv")
    farms = farms.filter(like="WIND").set_axis(pd.date_range("2020", periods=len(farms), freq="h"))
    systems = {path.name: read(path)["wind"] for path in sorted(folder.glob("paired/*.csv.gz"))}
    return {
        "Ireland, 11 stations": (knots * 0.514444 * _TO_HUB_HEIGHT, CURVE),
        "RTS-GMLC, 4 farms": (farms / farms.max(), None),
        "ERCOT, GB and PJM": (pd.concat(systems, axis=1).loc["2021":"2024"].clip(0, 1), None),
        "Saskatchewan, 2 stations": (km_h / 3.6 * _TO_HUB_HEIGHT, CURVE),
    }


def measure() -> list[dict[str, Any]]:
    """Errors against the record in per cent, from 100 sampled years."""
    warnings.simplefilter("ignore")
    rows = []
    for label, (record, curve) in records(Path(os.environ["WIND_ADEQUACY_DATA"])).items():
        models, seconds = {}, {}
        for name in MODELS:
            start = time.process_time()
            models[name] = getattr(wa.wind, name).fit(record, curve)
            seconds[name] = time.process_time() - start
        table = wa.validate(record, models, curve=curve, years=100).loc[list(FIGURES)]
        percent = 100 * table.div(table["record"], axis=0).rename(FIGURES)
        rows.append({"record": label, "model": "standard error", **percent["record_stderr"]})
        for name in MODELS:
            errors = percent[name] - 100
            rows.append({"record": label, "model": name, **errors, "fit, s": seconds[name]})
    return rows


if __name__ == "__main__":
    print(pd.DataFrame(measure()).to_string(index=False, na_rep="", float_format="{:.1f}".format))
