"""A planner's system from the sheets of one workbook, from CSV files and from DataFrames."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

import wind_adequacy as wa

TIME = pd.date_range("2023-01-01", periods=48, freq="h")
SUN = np.tile(np.r_[np.zeros(12), np.ones(12)], 2)


def tables():
    units = pd.DataFrame(
        [
            ("Steam", "coal", "Coast", 2, 100, 0.1, 10, None, None, None),
            ("Gas", "gas", "Inland", 2, 80, 0.2, 10, None, 2020, 2040),
            ("Field", "solar", "Inland", 1, 30, None, None, "sun", None, None),
        ],
        columns=[
            "name",
            "type",
            "area",
            "count",
            "capacity_mw",
            "forced_outage_rate",
            "mttr_h",
            "profile",
            "first_year",
            "last_year",
        ],
    )
    ties = {"from": ["Coast"], "to": ["Inland"], "capacity_mw": [60], "reverse_mw": [15]}
    return {
        "units": units,
        "load": pd.DataFrame({"time": TIME, "Coast (MW)": 120.0, "Inland (MW)": 100.0}),
        "profiles": pd.DataFrame({"time": TIME, "sun": SUN}),
        "ties": pd.DataFrame(ties | {"forced_outage_rate": [0.25], "mttr_h": [10]}),
    }


def from_workbook(folder, sheets):
    with pd.ExcelWriter(folder / "book.xlsx") as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name.capitalize(), index=False)
    return wa.read_system(folder / "book.xlsx")


def from_csv(folder, sheets):
    for name, table in sheets.items():
        table.to_csv(folder / f"{name}.csv", index=False, sep=";", decimal=",")
    others = {name: folder / f"{name}.csv" for name in sheets if name != "units"}
    return wa.read_system(folder / "units.csv", **others)


def from_python(folder, sheets):
    series = {name: sheets[name].set_index("time") for name in ("load", "profiles")}
    return wa.read_system(sheets["units"], ties=sheets["ties"], **series)


def by_enumeration():
    """The energy that each area lacks in 48 hours. An area helps only with what it can spare."""
    lost = np.zeros(2)
    for steam, gas, tie, sun in itertools.product(range(3), range(3), (0, 1), (0, 1)):
        chance = math.comb(2, steam) * 0.9**steam * 0.1 ** (2 - steam) * (0.25, 0.75)[tie]
        chance *= math.comb(2, gas) * 0.8**gas * 0.2 ** (2 - gas)
        coast, inland = 100 * steam - 120, 80 * gas + 30 * sun - 100
        gets = np.clip([inland, coast], 0, [15 * tie, 60 * tie])
        lost += 24 * chance * np.maximum(-np.array([coast, inland]) - gets, 0)
    return lost


@pytest.mark.parametrize("read", [from_workbook, from_csv, from_python])
def test_two_areas_with_an_uneven_tie(tmp_path, read):
    result = wa.run_adequacy(read(tmp_path, tables()), network="areas", years=20_000, workers=1)
    assert result.areas["name"].tolist() == ["Coast", "Inland"]
    errors = (result.areas["eens_mwh"] - by_enumeration()) / result.areas["eens_mwh_stderr"]
    assert errors.abs().max() < 4


def test_stores_and_demand_response_are_rows_like_any_other():
    units = pd.DataFrame(
        {
            "name": ["Firm", "Cell", "Mill"],
            "type": ["gas", "battery", "demand response"],
            "capacity_mw": [100, 10, 5],
            "forced_outage_rate": [0, None, None],
            "energy_mwh": [None, 15, None],
            "max_hours_per_day": [None, None, 2],
        }
    )
    net = wa.read_system(units, load=[90.0] * 5 + [130.0] * 3 + [90.0] * 16)
    # 90 MWh are short. The battery gives 15, and the mill 5 MW in two of the three hours.
    assert wa.run_adequacy(net, years=2, workers=1).eens_mwh.value == pytest.approx(65)


def test_a_wind_row_takes_a_model_in_place_of_its_profile(tmp_path):
    net = from_python(tmp_path, tables())
    calm = wa.run_adequacy(net, models={"sun": wa.wind.StateTable([0, 1], [1, 0])})
    net.sgen["in_service"] = False
    assert calm.lole_h.value == pytest.approx(wa.run_adequacy(net).lole_h.value)


def test_a_single_load_without_ties_pools_the_areas(tmp_path):
    with pytest.warns(UserWarning, match="pooled"):
        net = wa.read_system(tables()["units"].iloc[:2], load=[220.0] * 2)
    assert net.bus.index.tolist() == [1]


@pytest.mark.parametrize(
    ("sheet", "change", "message"),
    [
        (
            "load",
            lambda t: t.drop(columns="Inland (MW)"),
            "'Units', row 3, cell C3.*'Inland', which has no load.*'Load'",
        ),
        ("load", lambda t: t.assign(**{"Isle (MW)": 5.0}), "'Load', row 1, cell D1.*not an area"),
        ("ties", lambda t: t.assign(to="Inlnd"), "'Ties', row 2, cell B2.*Did you mean 'Inland'"),
        ("ties", lambda t: t.assign(to="Coast"), "cell B2.*to itself"),
        (
            "ties",
            lambda t: t.rename(columns={"forced_outage_rate": "Outage rate"}),
            "cell E2.*outages a year",
        ),
        (
            "ties",
            lambda t: pd.concat([t, t.assign(to="Coast", **{"from": "Inland"})]).drop(
                columns="reverse_mw"
            ),
            "opposite direction",
        ),
        ("profiles", lambda t: t.assign(sun=30 * SUN), "'Profiles', row 14, cell B14.*in MW"),
        ("profiles", lambda t: t.rename(columns={"sun": "sun (MW)"}), "cell B1.*not per unit"),
        ("profiles", lambda t: t.rename(columns={"sun": "suns"}), "cell H4.*Did you mean 'suns'"),
        (
            "units",
            lambda t: t.assign(last_year=[None, 2019, None]),
            "'Units', row 3, cell J3.*before its first",
        ),
        ("units", lambda t: t.assign(area=["Coast", None, "Inland"]), "cell C3.*has no area"),
    ],
)
def test_an_error_names_the_sheet_and_the_cell(tmp_path, sheet, change, message):
    sheets = tables()
    with pytest.raises(wa.InputError, match=message):
        from_workbook(tmp_path, sheets | {sheet: change(sheets[sheet])})


def test_a_profile_may_be_spelt_in_two_ways(tmp_path):
    sheets = tables()
    units = pd.concat(
        [sheets["units"], sheets["units"].iloc[2:].assign(name="Roof", profile="SUN")]
    )
    assert from_csv(tmp_path, sheets | {"units": units}).sgen["profile"].tolist() == ["sun", "sun"]
