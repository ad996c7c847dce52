"""Habits of exports that show only over several days. Each file holds 1, 2, 3 and so on."""

import dataclasses
import inspect

import numpy as np
import pandas as pd
import pytest

import wind_adequacy as wa
from wind_adequacy.io.series.options import Reading

HOUR = pd.Timedelta("1h")
DAYS = pd.date_range("2023-01-12", periods=72, freq="h")
YEAR = pd.date_range("1900", periods=8760, freq="h")
FROM_JULY = pd.date_range("2022-07", periods=8760, freq="h")

# name: (lines above the data, a row). `t` is the start of the hour, `end` its end, `x` the value.
HABITS = {
    "00:00 closes the day": ("Date,Time,MW", "{t:%Y-%m-%d},{end:%H:%M},{x}"),
    "last second": ("time,MW", "{t:%Y-%m-%d %H}:59:59,{x}"),
    "half days": ("Date,Time,AM/PM,MW", "{t:%Y-%m-%d,%I:%M,%p},{x}"),
    "hour range": ("Date,Hour,MW", "{t:%Y-%m-%d},{t.hour}-{he},{x}"),
    "range after a date": ("time,MW", "{t:%Y-%m-%d %H:%M}-{end:%H:%M},{x}"),
    "time first": ("time,MW", "{t:%H:%M %d/%m/%Y},{x}"),
    "year last": ("time,MW", "{t:%a %b %d %H:%M:%S %Y},{x}"),
    "spaces in a date": ("time,MW", "{t:%d %m %Y %H:%M},{x}"),
    "ends by preamble": ("Time stamps mark the end of the time step.\n\ntime,MW", "{end},{x}"),
    "end beside a log time": ("ob_end_time,MW,db_time", "{end},{x},{end:%Y-%m-%d %H}:03"),
    "unknown headings": ("Vuosi,Kk,Pv,Klo,MW", "{t:%Y,%m,%d,%H:%M},{x}"),
    "unknown year": ("Obs period YYYY,MM,DD,HH24,MW", "{t:%Y,%m,%d,%H},{x}"),
    "record types": ("H,Date,Hour Ending,Load\nH,Date,HE,MWh", "D,{t:%m/%d/%Y},{he},{x}"),
    "a wide title": ("C,A,B,2023/01/05,00:00:10,E\nI,time,MW", "D,{t},{x}"),
    "a code named load": ("time,LOAD_TYPE,MW", "{t},0,{x}"),
    "a length of step": ("time,Load 60 min mean (MW)", "{t},{x}"),
    "rows of kinds": ("time,variable,MW", "{t},Demand,{x}\n{t},Other,7"),
}


@pytest.fixture
def read(tmp_path):
    def read(head, row, times=DAYS, quantity="load", **options):
        lines = [
            row.format(t=t, end=t + HOUR, he=t.hour + 1, x=x, twice=2 * x)
            for x, t in enumerate(times, 1)
        ]
        (tmp_path / "a.csv").write_text("\n".join([head, *lines]))
        return wa.read_series(tmp_path / "a.csv", quantity, **options)

    return read


def assert_counts(frame, times):
    assert list(frame.index) == list(times)
    assert frame.to_numpy().ravel().tolist() == list(range(1, len(times) + 1))


@pytest.mark.parametrize("name", HABITS)
def test_habit(read, name):
    assert_counts(read(*HABITS[name]), DAYS)


def test_a_day_may_close_on_23_59(read):
    times = [t + HOUR - pd.Timedelta(minutes=int(t.hour == 23)) for t in DAYS]
    assert_counts(read("time,MW", "{t},{x}", times), DAYS)


def test_a_clock_named_after_a_range_or_beside_local_time(read):
    times = pd.date_range("2023-10-28", periods=72, freq="h", tz="Europe/Brussels")
    row = "{t:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M} (CET/CEST),{x}"
    assert_counts(read("MTU,MW", row, times), times)
    head = "# Units: time in UTC, local_time in Europe/Berlin\ntime,MW"
    assert_counts(read(head, "{t},{x}"), DAYS.tz_localize("UTC"))


def test_a_typical_year_is_one_year(read):
    times = [t.replace(year=1990 + t.month % 5) for t in YEAR]
    assert_counts(read("Date,Time,MW", "{t:%m/%d/%Y},{he}:00,{x}", times), YEAR)


@pytest.mark.parametrize(
    ("head", "row", "options"),
    [
        ("hour (h),load (MW)", "{x},{x}", {}),
        ("Time,MW", "{t:%b %d %H:%M},{x}", {}),
        ("Week,Day,Hour,MW", "{t.week},{t.dayofweek},{he},{x}", {}),
        ("A,B,Load,A,B,Load\nC,C,MW,C,C,MW\n8,8,8,9,9,9", "1,2,3,4,5,{x}", {"column": "Load 9"}),
    ],
)
def test_a_year_without_dates(read, head, row, options):
    assert_counts(read(head, row, YEAR, **options), YEAR)


@pytest.mark.parametrize(("head", "stamp"), [("when", "%d de %m de %Y"), ("Month", "%m")])
def test_dates_that_are_not_understood_do_not_become_a_year_from_january(read, head, stamp):
    with pytest.raises(wa.InputError, match="seems to have dates"):
        read(f"{head},MW", f"{{t:{stamp}}},{{x}}", FROM_JULY)


@pytest.mark.parametrize(
    ("quantity", "head", "row", "options", "message"),
    [
        ("speed", "station,time,tre200,fkl010", "A,{t},3,4", {"unit": "m/s"}, "column="),
        ("speed", "time,Wind (Bft)", "{t},3", {"unit": "m/s"}, "column="),
        ("speed", "time,speed in tenths (m/s)", "{t},{x}", {}, "unit="),
        ("speed", "Units: m/s\nScale factor: 0.1\ntime,speed", "{t},{x}", {}, "unit="),
        ("power", "time,Measured,Load factor", "{t},{x},0.4", {"unit": "MW"}, "is a share"),
        ("load", "time,load (MW) in thousands", "{t},{x}", {}, "unit="),
    ],
)
def test_what_would_be_misread_is_refused(read, quantity, head, row, options, message):
    with pytest.raises(wa.InputError, match=message):
        read(head, row, DAYS, quantity, **options)


def test_months_are_no_step(read):
    with pytest.raises(wa.InputError, match="each hour"):
        read("date,GWh", "{t},{x}", pd.date_range("2020", periods=24, freq="MS"))


def test_a_total_among_sites_and_rows_of_another_kind_are_warned_of(read):
    with pytest.warns(UserWarning, match=r"'System'.* is the sum"):
        read("time,A,B,System", "{t},{x},{x},{twice}", quantity="power", unit="MW")
    with pytest.warns(UserWarning, match="'Solar', yet"):
        read("time,type,MW", "{t},Solar,{x}", quantity="power")


def test_whole_numbers_under_a_heading_like_an_id_are_values(read):
    assert list(read("time,NO,SE", "{t},{twice},{x}", unit="MW")) == ["NO", "SE"]


@pytest.mark.parametrize("mark", ".,")
def test_hundreds_beside_thousands_settle_the_mark(tmp_path, mark):
    (tmp_path / "a.csv").write_text(f"time;MW\n{DAYS[0]};950\n{DAYS[1]};1{mark}230\n")
    assert wa.read_series(tmp_path / "a.csv", "load").iloc[:, 0].tolist() == [950, 1230]


def test_a_row_a_day_under_ranges_of_hours(tmp_path):
    hours = [f"{hour:02}:00-{hour + 1:02}:00" for hour in range(24)]
    table = pd.DataFrame(np.arange(1, 73).reshape(3, 24), DAYS[::24].rename("Date"), hours)
    table.to_csv(tmp_path / "a.csv")
    assert_counts(wa.read_series(tmp_path / "a.csv", "load", unit="MW"), DAYS)


def test_the_signature_has_the_declared_options_and_no_others():
    _, _, *keywords = inspect.signature(wa.read_series).parameters
    assert keywords == [option.name for option in dataclasses.fields(Reading)]
