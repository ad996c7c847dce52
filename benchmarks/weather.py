"""The ELCC of 850 MW of wind on real systems: plain and coupled models against the record."""

from __future__ import annotations

import functools
import os
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import wind_adequacy as wa
from benchmarks.timing import side_by_side
from test_systems import ieee_rts

SYSTEMS = {
    "GB": ("gb_2011_2024", "UTC"),
    "ERCOT": ("ercot_2014_2024", "Etc/GMT+6"),
    "PJM": ("pjm_2021_2025", "Etc/GMT+5"),
}
KINDS = (wa.wind.Arma, wa.wind.MarkovChain)


def record(folder: Path, system: str) -> pd.DataFrame:
    name, zone = SYSTEMS[system]
    frame = pd.read_csv(folder / "paired" / f"{name}.csv.gz", index_col=0, parse_dates=True)
    first, last = name.split("_")[1:]
    return frame.tz_convert(zone).asfreq("h").loc[first:last]


def net_for(frame: pd.DataFrame) -> Any:
    """RTS-79 with this load, over its yearly means and scaled to 3 short hours a year."""
    shape = frame["load_mw"] / frame["load_mw"].groupby(frame.index.year).transform("mean")
    net = ieee_rts()
    wa.set_load_profile(net, shape / shape.max(), fill_gaps=True)
    net.load["p_mw"] *= wa.peak_load_capability(net, 3.0).value / net.load["p_mw"].sum()
    wa.create_wind_farm(net, 1, 850, wa.wind.Measured(frame["wind"]), name="wind")
    return net


def elcc_mw(net: Any, model: Any = None) -> wa.Credit:
    return wa.capacity_credit(net, "wind", models=model and {"wind": model}, rel_error=0.005)


def lole_h(frame: pd.DataFrame, coupled: Any, plain: Any) -> dict[str, float]:
    """The risk as weather is let in: first to the wind, then to the outages as well."""
    net = net_for(frame)
    found = {"plain_h": wa.run_adequacy(net, models={"wind": plain}).lole_h.value}
    found["coupled_h"] = wa.run_adequacy(net, models={"wind": coupled}).lole_h.value
    if "temperature_c" in frame and frame["temperature_c"].isna().mean() < 0.01:
        wa.set_temperature(net, frame["temperature_c"], fill_gaps=True)
        wa.set_outage_curve(
            net, [name for name in net.gen["name"] if name != "wind"], "combined_cycle"
        )
        found["outages_too_h"] = wa.run_adequacy(net, models={"wind": coupled}).lole_h.value
    return found


def measure() -> list[dict[str, Any]]:
    """Errors are in per cent. `left_out` fits on half of the years, and judges on the rest."""
    warnings.simplefilter("ignore")
    rows = []
    for system in SYSTEMS:
        frame = record(Path(os.environ["WIND_ADEQUACY_DATA"]), system)
        net, middle = net_for(frame), frame.index.year.unique().to_series().median()
        halves = frame[frame.index.year <= middle], frame[frame.index.year > middle]
        paired = elcc_mw(net)
        for kind in KINDS:
            plain = kind.fit(frame["wind"])
            coupled = wa.wind.couple(plain, frame["wind"], load=frame["load_mw"])
            row = {
                "system": system,
                "model": kind.__name__,
                "paired_mw": paired.value,
                "its_error_mw": paired.record_stderr,
            }
            row |= {
                name: 100 * (elcc_mw(net, model) / paired - 1)
                for name, model in (("plain", plain), ("coupled", coupled))
            }
            for k, (fitted, judged) in enumerate((halves, halves[::-1]), 1):
                other, model = (
                    net_for(judged),
                    wa.wind.couple(
                        kind.fit(fitted["wind"]), fitted["wind"], load=fitted["load_mw"]
                    ),
                )
                row[f"left_out_{k}"] = 100 * (elcc_mw(other, model) / elcc_mw(other) - 1)
            runs = [
                functools.partial(
                    wa.run_adequacy, net, models={"wind": model}, years=2000, workers=1
                )
                for model in (plain, coupled)
            ]
            (plain_s, _), (coupled_s, _) = side_by_side(*runs)
            row |= lole_h(frame, coupled, plain) if kind is KINDS[0] else {}
            rows.append(row | {"time_ratio": coupled_s / plain_s})
    return rows
