"""Files as their providers deliver them."""

import json

import pandas as pd
import pytest

import wind_adequacy as wa
from test_systems import rbts
from wind_adequacy.io.series.read import describe_reading

# By the start of the file's name: the options it needs, and how far its stamps lie past ours.
CASES = {
    "en_climate": ({}, "0h"),
    "dwd": ({"unit": "m/s", "stamp": "end", "tz": "UTC"}, "1h"),
    "knmi": ({"column": "FH"}, "1h"),
    "wtk": ({"column": "speed at 100m"}, "30min"),
    "campbell": ({"column": "Spd80mN"}, "0h"),
    "engie": ({"site": "R80711", "unit": "kW", "keep": "mean"}, "0h"),
    "eirgrid": ({"column": "IE Wind Generation", "unit": "MW"}, "0h"),
}


@pytest.mark.parametrize("case", CASES)
def test_export(outside, case):
    every = json.loads((outside / "exports/expected.json").read_text())
    assert len(every) == len(CASES)
    name, expected = next(item for item in every.items() if item[0].startswith(case))
    options, lead = CASES[case]
    frame = wa.read_series(outside / "exports" / name, expected["kind"], **options)
    index = frame.index + pd.Timedelta(lead)
    index = (index.tz_convert("UTC") if "here are UTC" in expected["clock"] else index).tz_localize(
        None
    )
    assert [index[0].isoformat(), index[-1].isoformat()] == [expected["first"], expected["last"]]
    assert frame.shape == (expected["grid_steps"], 1)
    values = frame.iloc[:, 0]
    assert values.count() == expected["valid"] - expected["duplicate_stamps"]
    total = values.sum()
    if expected["duplicate_stamps"]:  # the expected mean counts both rows of a repeated stamp
        table = pd.read_csv(outside / "exports" / name).query("Wind_turbine_name == 'R80711'")
        stamps = pd.to_datetime(table["Date_time"], utc=True)
        total += values[stamps[stamps.duplicated()]].sum()
    mean = expected.get("mean_m_s", expected.get("mean_mw"))
    assert total / expected["valid"] == pytest.approx(mean, abs=1e-6)
    assert json.loads(json.dumps(frame.attrs)) == frame.attrs
    assert expected["unit"] in describe_reading(frame)


@pytest.mark.parametrize("tz", [None, "Europe/Dublin"])
def test_irish_load_and_wind_go_straight_into_a_study(outside, tz):
    path = outside / "ireland_wind_demand.csv.gz"
    load, net = wa.read_series(path, "load", tz=tz), rbts()
    wa.set_load_profile(net, load / load.max(), fill_gaps=True)
    assert len(net.profiles["load"]) == 3 * 8760
    wind = wa.read_series(path, "power", capacity_mw=5000, tz=tz)
    assert wa.wind.Measured(wind).sites == ("wind",)


def test_two_stations_become_two_sites(outside):
    speed = wa.read_series(outside / "saskatchewan_speed.csv.gz", "speed")
    assert list(speed) == ["Swift Current", "North Battleford"]
    assert speed.corr().iloc[0, 1] == pytest.approx(0.45, abs=0.01)
