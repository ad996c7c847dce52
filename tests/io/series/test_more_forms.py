"""Weather files, packed cells, wind components, and errors that ask for everything at once."""

import openpyxl
import pandas as pd
import pytest

import wind_adequacy as wa


@pytest.fixture
def read(tmp_path):
    def read(text, quantity, **options):
        (tmp_path / "file.csv").write_text(text, "utf-8")
        return wa.read_series(tmp_path / "file.csv", quantity, **options)

    return read


def rows(head, row):
    return "\n".join([head, *(row.format(h=hour) for hour in range(1, 24))]) + "\n"


@pytest.mark.parametrize(
    ("head", "row", "speed"),
    [
        ("time,u100 (m/s),v100 (m/s)", "2023-03-14 {h:02}:00,3,-4", 5),
        ("STATION,DATE,WND", '72,2023-03-14T{h:02}:00:00,"200,1,N,0046,1"', 4.6),
        ("tid,Vindhastighet (meter per sekund)", "2023-03-14 {h:02}:00,2.5", 2.5),
        ("date,hour,speed (m/s)", "14032023,{h},7.5", 7.5),
    ],
)
def test_speeds(read, head, row, speed):
    frame = read(rows(head, row), "speed")
    assert frame.iloc[:, 0].tolist() == pytest.approx([speed] * 23)
    assert str(frame.index[5].date()) == "2023-03-14"


def test_a_rating_in_a_heading_is_no_unit(read):
    frame = read(rows("time,OnshoreWindGe50kW_MWh", "2023-03-14 {h:02}:00,800"), "power")
    assert frame.iloc[0, 0] == 800


def test_one_error_asks_for_the_column_and_the_unit(read):
    with pytest.raises(wa.InputError, match=r"(?s)2 questions open.*column='ND', unit='MW'"):
        read(rows("time,ND,TSD,FLOW", "2023-03-14 {h:02}:00,800,900,3"), "load")


def test_a_formula_that_was_never_calculated_is_no_gap(tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "MW", "FOR", "count"], ["A", 10, 0.1, "=1+2"]):
        book.active.append(row)
    book.save(tmp_path / "units.xlsx")
    with pytest.raises(wa.InputError, match="cell D2"):
        wa.read_system(tmp_path / "units.xlsx")


def test_an_energyplus_weather_file(read):
    head = "LOCATION,X,,,,,50,8,1.0,100\n" + "COMMENTS\n" * 6 + "DATA PERIODS,1"
    frame = read(rows(head, "2001,1,1,{h},0,?,-3.5" + ",0" * 14 + ",{h}.5"), "speed")
    assert frame.iloc[:2, 0].tolist() == [1.5, 2.5]
    assert frame.index[0].isoformat() == "2001-01-01T00:00:00+01:00"


def test_settlement_periods_run_on_as_the_clock_goes_back(read):
    days = {"2023-10-28": 48, "2023-10-29": 50, "2023-10-30": 48}
    periods = [f"{day},{k + 1}" for day, count in days.items() for k in range(count)]
    text = "Date,Period,Load (MW)\n" + "".join(f"{p},{k}.5\n" for k, p in enumerate(periods))
    with pytest.raises(wa.InputError, match="line 50: this day has 25 hours"):
        read(text, "load")
    load = read(text, "load", tz="Europe/London")["Load"]
    assert load.tolist() == [k + 0.5 for k in range(146)]
    assert load.index[-1].isoformat() == "2023-10-30T23:30:00+00:00"


@pytest.mark.parametrize(
    ("separator", "cells", "message"),
    [
        (",", "1,250,3", "line 10: there are more cells"),
        (" ", "3", "line 10: a cell is missing"),
        (",", '"800,3\n2023-03-14T09:30,800",3', "line 10: a quotation mark is left open"),
    ],
)
def test_a_row_whose_cells_cannot_be_told_apart(read, separator, cells, message):
    text = rows("time,Süd_MW,price", "2023-03-14T{h:02}:00,800,3").replace(",", separator)
    text = text.replace(f"09:00{separator}800{separator}3", f"09:00{separator}{cells}")
    with pytest.raises(wa.InputError, match=message):
        read(text, "load")


@pytest.mark.filterwarnings("error")
def test_a_word_far_down_a_wide_file_is_found(read):
    hours = pd.date_range("2023", periods=1100, freq="h")  # pandas reads 1,024 such rows at a time
    lines = [f"{hour},{'True' if k >= 1024 else 5}" + ",1" * 600 for k, hour in enumerate(hours)]
    with pytest.raises(wa.InputError, match=r"line 1026: 'Load \(MW\)' holds 'True'"):
        read("\n".join(["time,Load (MW)" + ",price" * 600, *lines]), "load")
