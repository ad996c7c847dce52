"""`read_series` against `pandas.read_csv` with date parsing, on 40 MB and on a tenth of it."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import wind_adequacy as wa
from benchmarks.timing import side_by_side
from wind_adequacy.net.read import read_net

# name: rows in 40 MB, columns, format of a stamp, options of pandas
EXPORTS: dict[str, tuple[int, int, str, dict[str, str]]] = {
    "ISO, 1 column": (1_450_000, 1, "%Y-%m-%d %H:%M:%S", {}),
    "German, 12 columns": (360_000, 12, "%d.%m.%Y %H:%M", {"sep": ";", "decimal": ","}),
}


def measure() -> list[dict[str, Any]]:
    found = []
    with tempfile.TemporaryDirectory() as folder:
        whole, tenth = Path(folder, "whole.csv"), Path(folder, "tenth.csv")
        for name, (rows, columns, stamp, options) in EXPORTS.items():
            table = pd.DataFrame(
                np.random.default_rng(0).uniform(0, 3000, (rows, columns)).round(2),
                pd.date_range("1995", periods=rows, freq="10min", name="time"),
                [f"T{n} (kW)" for n in range(columns)],
            )
            table.to_csv(whole, date_format=None if not options else stamp, **options)
            table[: rows // 10].to_csv(tenth, date_format=stamp, **options)
            (ours_s, frame), (pandas_s, _), (tenth_s, _) = side_by_side(
                partial(wa.read_series, whole, "power"),
                partial(pd.read_csv, whole, parse_dates=["time"], date_format=stamp, **options),
                partial(wa.read_series, tenth, "power"),
                rounds=3,
            )
            np.testing.assert_allclose(frame, table / 1000)
            found.append(
                {
                    "export": name,
                    "megabytes": whole.stat().st_size / 1e6,
                    "seconds": ours_s,
                    "times_pandas": ours_s / pandas_s,
                    "times_a_tenth": ours_s / tenth_s,
                }
            )
        found.append(_system(whole))
    return found


def _system(path: Path) -> dict[str, Any]:
    """From the file of 50 profiles of 15 years to the system that a study works on."""
    hours = pd.date_range("2010", "2024-12-31 23:00", freq="h", name="time")
    names = [f"farm {n}" for n in range(50)]
    table = pd.DataFrame(np.random.default_rng(0).random((len(hours), 50)).round(3), hours, names)
    table.to_csv(path)
    table.iloc[:, :5].to_csv(tenth := path.with_name("tenth.csv"))

    def read(file: Path, count: int) -> Any:
        units = pd.DataFrame({"name": names, "capacity_mw": 10, "profile": names})[:count]
        return read_net(wa.read_system(units, profiles=file, load=table["farm 0"] * 20 + 20))

    (ours_s, _), (pandas_s, _), (tenth_s, _) = side_by_side(
        partial(read, path, 50),
        partial(pd.read_csv, path, parse_dates=["time"]),
        partial(read, tenth, 5),
        rounds=3,
    )
    return {
        "export": "A system with 50 profiles",
        "megabytes": path.stat().st_size / 1e6,
        "seconds": ours_s,
        "times_pandas": ours_s / pandas_s,
        "times_a_tenth": ours_s / tenth_s,
    }


if __name__ == "__main__":
    print(pd.DataFrame(measure()).to_string(index=False))
