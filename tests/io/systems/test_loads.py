"""Loads and profiles as operators publish them."""

from pathlib import Path

import numpy as np
import openpyxl
import pandapower as pp
import pandas as pd
import pytest

import wind_adequacy as wa
from wind_adequacy.core.notes import collected_notes
from wind_adequacy.net.read import read_net

HOURS = pd.date_range("2023", periods=8760, freq="h", name="time")
FIRM = pd.DataFrame({"name": ["A"], "capacity_mw": 100, "forced_outage_rate": 0})
WINDY = pd.concat([FIRM, FIRM.assign(name="B", capacity_mw=20, profile="wind")])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with collected_notes():
        yield


def by_year(name, columns):
    stamps = {"Date": HOURS.strftime("%d.%m."), "Hour": HOURS.hour + 1}
    pd.DataFrame(stamps | columns).to_csv(name, index=False)
    return name


def test_load_and_wind_by_weather_year_meet_in_their_own_year():
    peak = np.where(HOURS.dayofyear == 365, 110, 90)
    load = by_year("load.csv", {1995: peak, 2008: peak, 2009: peak - 20})
    calm = np.where(HOURS.dayofyear == 365, 0.0, 1.0)
    wind = by_year("wind.csv", {1994: calm, 1995: 1.0, 2008: calm, 2009: calm})
    for profiles in (wind, {"wind": wind}):
        net = wa.read_system(WINDY, load=load, profiles=profiles)
        # Only 31 December 2008 is both high and calm.
        assert wa.run_adequacy(net).lole_h.value == pytest.approx(24 / 3)


def test_each_area_may_have_its_weather_years():
    years = {"N 2001": 50.0, "N 2002": 80.0, "S 2001": 10.0, "S 2002": 30.0}
    net = wa.read_system(
        FIRM.assign(area="N"),
        load=pd.DataFrame(years, HOURS),
        ties=pd.DataFrame({"from": ["N"], "to": "S", "capacity_mw": 50}),
    )
    assert wa.run_adequacy(net).eens_mwh.value == pytest.approx(10 * 8760 / 2)


def winters(first="2020-11-01", last="2023-03-31 23:00"):
    hours = pd.date_range(first, last, freq="h")
    hours = hours[hours.month.isin([11, 12, 1, 2, 3])]
    return pd.Series(
        np.where((hours.month == 1) & (hours.day == 15) & (hours.hour < 10), 110.0, 90.0), hours
    )


@pytest.mark.parametrize("span", [(), ("2020-01-01", "2022-12-31 23:00")])
def test_each_winter_counts_as_a_year(span):
    net = pp.from_json_string(pp.to_json(wa.read_system(FIRM, load=winters(*span))))
    result = wa.run_adequacy(net)
    assert (result.per, result.lole_h.value) == ("year", pytest.approx(10))
    assert "no risk" in " ".join(result.notes)
    assert read_net(net).system.mean_energy_mwh == pytest.approx(90 * 151 * 24 + 200)


def test_a_store_starts_each_winter_afresh():
    store = FIRM.assign(name="S", capacity_mw=10, energy_mwh=30, charge_mw=0)
    net = wa.read_system(pd.concat([FIRM, store]), load=winters())
    assert wa.run_adequacy(net, years=3, workers=1).eens_mwh.value == pytest.approx(100 - 30)


def test_a_profile_of_whole_years_meets_the_winters_by_date():
    hours = pd.date_range("2020", "2023-12-31 23:00", freq="h")
    wind = pd.Series(np.where(hours.strftime("%F") == "2022-01-15", 0.0, 1.0), hours)
    net = wa.read_system(WINDY, load=winters(), profiles={"wind": wind})
    assert wa.run_adequacy(net).lole_h.value == pytest.approx(10 / 3)


def test_months_that_one_year_lacks_are_a_gap():
    load = pd.Series(90.0, pd.date_range("2020", "2022-12-31 23:00", freq="h"))
    with pytest.raises(wa.InputError, match="same in every year"):
        wa.read_system(FIRM, load=load.drop(load["2021-04":"2021-09"].index))


def test_regions_are_added_up_once_they_are_chosen():
    pd.DataFrame({"N (MW)": 70, "S (MW)": [40, 20]}, HOURS[:2]).to_csv("load.csv")
    with pytest.raises(wa.InputError, match="add them up"):
        wa.read_system(FIRM, load="load.csv")
    net = wa.read_system(FIRM, load=wa.read_series("load.csv", "load", column=["N", "S"]))
    assert wa.run_adequacy(net).eens_mwh.value == pytest.approx(10)


def test_an_area_whose_net_load_is_negative_exports():
    load = pd.DataFrame({"N": [-30.0, 0.0], "S": 125.0})
    ties = pd.DataFrame({"from": ["N"], "to": "S", "capacity_mw": 20})
    net = wa.read_system(FIRM.assign(area="S"), load=load, ties=ties)
    result = wa.run_adequacy(net, network="areas", years=2, workers=1)
    assert result.eens_mwh.value == pytest.approx(5 + 25)


@pytest.mark.parametrize(("load", "wind"), [(-5, 1), (None, 1), (5, None), (5, -0.5)])
def test_a_bad_hour_is_named_by_its_cell(load, wind):
    with pd.ExcelWriter("a.xlsx") as book:
        WINDY.to_excel(book, sheet_name="units", index=False)
        pd.DataFrame({"MW": [9, load, 9]}, HOURS[:3]).to_excel(book, sheet_name="load")
        pd.DataFrame({"wind": [1, wind, 1]}, HOURS[:3]).to_excel(book, sheet_name="profiles")
    sheet = "load" if wind == 1 else "profiles"
    with pytest.raises(wa.InputError, match=f"a.xlsx, sheet '{sheet}', row 3, cell B3"):
        wa.read_system("a.xlsx")


def test_a_common_year_meets_an_undated_leap_year_by_its_dates():
    load, wind = [90.0] * 8760 + [110.0] * 24, [1.0] * 8736 + [0.0] * 24
    net = wa.read_system(WINDY, load=load, profiles={"wind": wind})
    assert wa.run_adequacy(net).lole_h.value == pytest.approx(24)


def test_no_unit_gives_more_than_its_capacity():
    net = wa.read_system(WINDY, load=[130.0] * 2, profiles={"wind": [1.2, 1.0]})
    assert wa.run_adequacy(net).eens_mwh.value == pytest.approx(20)


def test_a_column_of_years_is_no_load_and_a_row_of_years_no_hour():
    pd.DataFrame({"Rok klim.": 2023, "Kraj": [1800, 1900]}, HOURS[:2]).to_csv("a.csv")
    assert wa.read_series("a.csv", "load", unit="MW").max().to_dict() == {"Kraj": 1900}
    pd.DataFrame({1982: [500] * 8760, 1983: 600, 1984: 7}).to_csv("b.csv", index=False)
    assert wa.read_series("b.csv", "load", column="1983", unit="MW").sum().item() == 600 * 8760


def test_a_sheet_with_a_row_for_each_day_and_fuel():
    book = openpyxl.Workbook()
    ends = pd.date_range("2016-01-01 00:15", periods=96, freq="15min").time
    book.active.append(["Date-Fuel", "Total", *ends])
    for day in (13, 14, 15):
        for fuel, mwh in (("Coal", 900), ("Wind", day)):
            book.active.append([f"01/{day}/16_{fuel}", 96 * mwh, *[mwh] * 96])
    book.save("a.xlsx")
    wind = wa.read_series("a.xlsx", "power", unit="MWh").iloc[:, 0]
    assert wind.resample("D").mean().tolist() == [52, 56, 60]


@pytest.mark.parametrize("heading", ["{}", "CY{}", "Demanda {} (MW)"])
def test_weather_years_under_a_preamble(heading):
    years = {heading.format(1982 + k): [110] * k + [90] * (8760 - k) for k in range(5)}
    path = Path(by_year("load.csv", years))
    path.write_text("Country,AT00\nTarget Year,2030\n\n,,Climatic year\n" + path.read_text())
    assert wa.run_adequacy(wa.read_system(FIRM, load=path)).lole_h.value == pytest.approx(2)


def test_a_column_for_each_winter():
    hours = winters(last="2021-03-31 23:00").index
    years = {f"{2012 + k}/{13 + k}": [110] * k + [90] * (len(hours) - k) for k in range(4)}
    stamps = {"Month": hours.month, "Day": hours.day, "Hour": hours.hour + 1}
    pd.DataFrame(stamps | years).to_csv("load.csv", index=False)
    assert wa.run_adequacy(wa.read_system(FIRM, load="load.csv")).lole_h.value == pytest.approx(1.5)


def test_the_first_hour_of_a_winter_is_not_lost_unseen():
    with pytest.raises(wa.InputError, match="2021-11-01 00:00"):
        wa.read_system(FIRM, load=winters().drop(pd.Timestamp("2021-11-01")))


def test_weather_years_may_come_first_and_in_falling_order():
    columns = {2009: 90, 2008: 110, 2007: 90, "Hour": HOURS.hour + 1, "Day": HOURS.day}
    pd.DataFrame(columns | {"Month": HOURS.month}).to_csv("load.csv", index=False)
    net = wa.read_system(FIRM, load="load.csv")
    assert wa.run_adequacy(net).lole_h.value == pytest.approx(8784 / 3)


def test_a_text_file_with_a_row_for_each_day_and_fuel():
    rows = [
        f"01/{day}/16 - {fuel}" + f",{day}" * 24 for day in (13, 14) for fuel in ("Gas", "Wind")
    ]
    Path("a.csv").write_text("\n".join(["Day and fuel," + ",".join(map(str, range(1, 25))), *rows]))
    wind = wa.read_series("a.csv", "power", unit="MW")["Wind"]
    assert wind.resample("D").sum().tolist() == [13 * 24, 14 * 24]
