"""Ordinary slips in a planner's files show on the screen."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wind_adequacy as wa

STUDY = """
[system]
file = "units.csv"
[load]
file = "island.csv"
column = "demand"
[wind.hill]
kind = "measured"
file = "island.csv"
column = "wind"
capacity_mw = 40
[[farm]]
wind = "hill"
capacity_mw = 20
"""
UNITS = "Power station;Sets;Net rating MW;FOR (%)\nA;2;30;10\nB;1;25;4\nC;1;15;20\n"


@pytest.fixture
def said(cli):
    """All that a command prints about an island with two years of load and wind."""
    stamps = pd.date_range("2021", "2023", freq="h", inclusive="left", name="time")
    wind_mw = np.random.default_rng(0).permuted(np.tile([0, 2, 10, 36], stamps.size // 4))
    demand_mw = 50 + stamps.hour + 5 * (stamps.year - 2021)
    series = pd.DataFrame({"demand (MW)": demand_mw, "wind (MW)": wind_mw}, stamps)
    series.to_csv("island.csv")
    Path("units.csv").write_text(UNITS)
    Path("study.toml").write_text(STUDY)

    def run(line):
        _, out, err = cli(line)
        return " ".join((out + err).split())

    return run


def test_a_study_says_what_it_read_and_the_error_of_its_record(said):
    text = said("credit study.toml --metric eens_mwh")
    assert "Peak load 78 MW; 5 resources of 120 MW, of which 100 MW count as firm" in text
    assert "exact for the recorded years" in text
    assert "short weather record adds an uncertainty of ±" in text
    assert "Check its column" not in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--set wind.hill.capacity_mw=32", "above capacity_mw = 32 for 25.0% of the time"),
        ("--set wind.hill.capacity_mw=10", "reaches 36 MW, far above capacity_mw = 10"),
        ("--set wind.hill.capacity_mw=40000", "capacity factor of 0.03%"),
        ("--wind island.csv --wind-mw 5", "a saved model is needed"),
        ("--csv table.xlsx", "written by --xlsx"),
    ],
)
def test_slips_in_the_study(said, flags, message):
    assert message in said(f"run study.toml {flags}")


@pytest.mark.parametrize(
    ("units", "message"),
    [
        (UNITS + "All plant;;100;7\n", "left out as a total of other rows: row 5 ('All plant')"),
        ("name;MW;FOR (%)\nA;50;0,1\nB;50;0,04\n", "take the % out of its heading"),
        ("Wer;Wie viel\nA;50\n", "it has 'Wer', 'Wie viel'"),
    ],
)
def test_slips_in_the_unit_list(said, units, message):
    Path("units.csv").write_text(units)
    assert message in said("run study.toml")


def test_a_saved_model_remembers_how_short_its_record_was(said):
    stamps = pd.date_range("2021", periods=26 * 24, freq="h")
    speed = pd.Series(np.random.default_rng(0).uniform(0, 15, stamps.size), stamps)
    with pytest.warns(UserWarning, match="too short"):
        model = wa.wind.MarkovChain.fit(speed, wa.wind.PowerCurve.quadratic(4, 13, 25))
    model.scaled(1.1).save("short.json")
    text = said("run study.toml --wind short.json --wind-mw 5 --years 4")
    assert "fitted on 26 days, too few to know its seasons" in text
    assert "drawn independently of the load's weather" in text
