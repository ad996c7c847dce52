"""Small files in the manner of real exports. Each holds 5.5, 6.5 and 7.5 from 2023-03-14 22:00."""

# ruff: noqa: E501

import numpy as np
import pandas as pd
import pytest

import wind_adequacy as wa

# name: (quantity, options, zone of the result, text with | for line ends)
FORMS = {
    "range": ("load", {}, "Europe/Brussels", '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW]","Actual Total Load [MW]"|"14.03.2023 22:00 - 14.03.2023 23:00","1","5.5"|"14.03.2023 23:00 - 15.03.2023 00:00","n/e","6.5"|"15.03.2023 00:00 - 15.03.2023 01:00","-","7.5"'),
    "from and to": ("power", {}, None, "Datum von;Datum bis;Biomasse [MWh];Wind Onshore [MWh]|14.03.2023 22:00;14.03.2023 23:00;1.000,5;5,5|14.03.2023 23:00;15.03.2023 00:00;1;6,5|15.03.2023 00:00;15.03.2023 01:00;1;7,5"),
    "date and clock": ("load", {}, None, "Périmètre;Date;Heures;Consommation (MW);Prévision J (MW)|France;14/03/2023;22:00;5,5;1|France;14/03/2023;23:00;6,5;1|France;15/03/2023;00:00;7,5;1|Ces données sont provisoires."),
    "hour ending": ("load", {"unit": "MW"}, None, "Hour Ending,Load|03/14/2023 23:00,5.5|03/14/2023 24:00,6.5|03/15/2023 01:00,7.5"),
    "hours 1 to 24": ("load", {}, None, "Date,Hour,Demand MW|2023-03-14,23,5.5|2023-03-14,24,6.5|2023-03-15,1,7.5"),
    "utc beside local": ("load", {}, "UTC-04:00", "datetime_beginning_utc,datetime_beginning_ept,zone,mw|3/15/2023 2:00:00 AM,3/14/2023 10:00:00 PM,A,5.5|3/15/2023 3:00:00 AM,3/14/2023 11:00:00 PM,A,6.5|3/15/2023 4:00:00 AM,3/15/2023 12:00:00 AM,A,7.5"),
    "ends by option": ("load", {"unit": "MW", "stamp": "end"}, None, "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP|X,2023/03/14 23:00:00,5.5,1|X,2023/03/15 00:00:00,6.5,1|X,2023/03/15 01:00:00,7.5,1"),
    "legend": ("speed", {}, "UTC", "Station Name: HILL|Latitude:53.4 ,Longitude: -6.2||date:  -  Date and Time (utc)|gust:  -  Gust (knots)|wdsp:  -  Mean Wind Speed (m/s)||date,ind,gust,wdsp|14-mar-2023 22:00,0,20,5.5|14-mar-2023 23:00,0,20,6.5|15-mar-2023 00:00,0,20,7.5"),
    "comments": ("power", {}, "UTC", '# Wind (Point API) - capacity 2000 kW|# Units: time in UTC, electricity in MW, wind_speed in m/s|time,electricity,wind_speed|2023-03-14 22:00,5.5,1|# a remark, "odd|2023-03-14 23:00,6.5,1||2023-03-15 00:00,7.5,1'),
    "table above": ("speed", {}, "UTC+01:00", "latitude,longitude,elevation,utc_offset_seconds,timezone|52.5,13.4,38.0,3600,Europe/Berlin||time,wind_speed_100m (km/h)|2023-03-14T22:00,19.8|2023-03-14T23:00,23.4|2023-03-15T00:00,27"),
    "parts": ("speed", {}, None, "-BEGIN HEADER-|Dates (month/day/year): 03/14/2023 through 03/15/2023 in LST|WS50M     Wind Speed at 50 Meters (m/s)|-END HEADER-|YEAR,MO,DY,HR,WS50M|2023,3,14,22,5.5|2023,3,14,23,6.5|2023,3,15,0,7.5"),
    "spaces": ("speed", {}, None, "#YY  MM DD hh mm WDIR WSPD GST|#yr  mo dy hr mn degT m/s  m/s|2023 03 15 00 00 120  7.5  9.0|2023 03 14 23 00 120  6.5  9.0|2023 03 14 22 00 120  5.5  9.0"),
    "spaced stamps": ("speed", {}, None, "time speed (m/s)|2023-03-14 22:00 5.5|2023-03-14 23:00 6.5|2023-03-15 00:00 7.5"),
    "no header": ("speed", {"unit": "m/s"}, None, "2023031422;5,5|2023031423;6,5|2023031500;7,5"),
    "no header, parts": ("speed", {"unit": "tenths of m/s"}, None, "2023,3,14,22,55|2023,3,14,23,65|2023,3,15,0,75"),
    "month names": ("speed", {}, None, "  ZEIT ; WIND [M/S] |Di, 14. März 2023 22:00 Uhr; 5,5|Di, 14. März 2023 23:00 Uhr; 6,5|Mi, 15. März 2023 00:00 Uhr; 7,5"),
    "epoch": ("power", {}, "UTC", "timestamp,power_kw|1678831200,5500|1678834800,6500|1678838400,7500"),
    "serial": ("power", {}, None, "Date,Wind (GW)|44999.916667,0.0055|44999.958333,0.0065|45000,0.0075"),
    "thousands": ("load", {}, None, 'time,Load (kW)|2023-03-14 22:00,"5,500.0"|2023-03-14 23:00,"6,500"|2023-03-15 00:00,"7,500"|Total,"19,500"'),
    "unit in cells": ("speed", {}, None, "time,Speed|2023-03-14 22:00,5.5 m/s|2023-03-14 23:00,6.5 m/s|2023-03-15 00:00,7.5 m/s"),
    "logger": ("speed", {}, None, 'TOA5,mast,CR1000,1|TIMESTAMP,RECORD,WS_Avg,WS_Max|TS,RN,meters/second,meters/second|,,Avg,Max|"2023-03-14 22:00:00",0,5.5,9|"2023-03-14 23:00:01",1,6.5,9|"2023-03-15 00:00:00",2,7.5,9'),
    "day of year": ("speed", {}, None, "Year,DOY,HHMM,ws (m/s)|2023,73,2200,5.5|2023,73,2300,6.5|2023,74,0,7.5"),
    "joined files": ("load", {}, None, "sep=;|time;load (MW)|2023-03-14 22:00;5.5|2023-03-14 23:00;6.5|time;load (MW)|2023-03-14 23:00;6.5|2023-03-15 00:00;7.5|;"),
    "merged dates": ("load", {}, None, "Date,Time,MW|2023-03-14,22:00-23:00,5.5|,23:00-00:00,6.5|2023-03-15,00:00-01:00,7.5"),
    "rows of quantities": ("power", {}, None, "time,type,value,unit|2023-03-14 22:00,Solar,1,MW|2023-03-14 22:00,Wind,5.5,MW|2023-03-14 23:00,Solar,1,MW|2023-03-14 23:00,Wind,6.5,MW|2023-03-15 00:00,Solar,1,MW|2023-03-15 00:00,Wind,7.5,MW"),
    "offsets": ("load", {}, "UTC+05:30", ",load (MW)|2023-03-14T22:00:00.000+05:30,5.5|2023-03-14T23:00:00.000+05:30,6.5|2023-03-15T00:00:00.000+05:30,7.5"),
    "tenths under a blank": ("speed", {}, None, "stamp,A|,0.1 m/s|202303142200,55|202303142300,65|202303150000,75"),
    "middles": ("speed", {}, None, "time,speed (m/s)|2023-03-14 22:30,5.5|2023-03-14 23:30,6.5|2023-03-15 00:30,7.5"),
}  # fmt: skip

TWO = "2023-03-14 22:00,5|2023-03-14 23:00,6|"
REFUSED = {
    "unit=": "time,speed|" + TWO,
    "column=": "time,ws 10m (m/s),ws 80m (m/s)|2023-03-14 22:00,5,6|2023-03-14 23:00,6,7",
    "plainly wind speed": "time,gust (m/s)|" + TWO,
    "dayfirst=": "time,m/s|01/02/2023 00:00,5|01/02/2023 01:00,6",
    "line 4.*keep=": "time,m/s|" + TWO + "2023-03-14 23:00,7",
    "line 4.*1800 to 2200": "time,m/s|" + TWO + "9999-03-15 00:00,7",
    "line 6.*Correct its year": "time,m/s|" + TWO + "2023-03-15 00:00,7|2023-03-15 01:00,7|2093-03-15 02:00,7",
    "line 4.*missing='ERR'": "time,m/s|" + TWO + "2023-03-15 00:00,ERR",
    "line 4.*missing=-1": "time,m/s|" + TWO + "2023-03-15 00:00,-1",
    "line 4.*more cells": "time,m/s|" + TWO + "2023-03-15 00:00,7,5",
    "line 4.*not a date": "time,m/s|" + TWO + "soon,7",
    "off the file's step": "time,m/s|" + TWO + "2023-03-15 00:00,7|2023-03-15 00:17,7",
    "no column of dates": "m/s|5|6|7",
    "no rows of numbers": "time,m/s",
}  # fmt: skip


@pytest.fixture
def read(tmp_path):
    def read(text, quantity, **options):
        (tmp_path / "a.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return wa.read_series(tmp_path / "a.csv", quantity, **options)

    return read


@pytest.mark.parametrize("name", FORMS)
def test_form(read, name):
    quantity, options, zone, text = FORMS[name]
    frame = read(text, quantity, **options)
    assert frame.to_numpy().ravel() == pytest.approx([5.5, 6.5, 7.5])
    assert list(frame.index.tz_localize(None)) == list(
        pd.date_range("2023-03-14 22:00", periods=3, freq="h")
    )
    assert (frame.index.tz and str(frame.index.tz)) == zone


@pytest.mark.parametrize("message", REFUSED)
def test_refusal_names_its_cause(read, message):
    with pytest.raises(wa.InputError, match=message):
        read(REFUSED[message], "speed")


def test_a_unit_is_never_guessed_or_overruled(read):
    with pytest.raises(wa.InputError, match="gives no unit"):
        read("Capacity: 50 MW|time,Farm 50 MW|" + TWO, "power")
    with pytest.raises(wa.InputError, match="in km/h, not"):
        read("time,speed (km/h)|" + TWO, "speed", unit="m/s")
    text = "time;load (MW)|2023-03-14 22:00;1.234|2023-03-14 23:00;1.235"
    with pytest.raises(wa.InputError, match="decimal="):
        read(text, "load")
    assert read(text, "load", decimal=",").iloc[0, 0] == 1234


def test_per_cent_energy_and_capacity(read):
    assert read("time,Wind (%)|" + TWO, "power").iloc[0, 0] == 0.05
    frame = read("time,kWh|2023-03-14 22:00,250|2023-03-14 22:15,500", "power", capacity_mw=2)
    assert (frame.iloc[:, 0].tolist(), frame.attrs["unit"]) == ([0.5, 1], "pu")


def test_gap_marks(read):
    cells = ["5", "-999", "N/A", "n/e", "-", "", "999.9", "calm", "6"]
    rows = "|".join(f"2023-03-14 {hour:02}:00,{cell}" for hour, cell in enumerate(cells))
    frame = read("time,m/s|" + rows, "speed", missing="Calm")
    np.testing.assert_array_equal(frame.iloc[:, 0], [5, *[np.nan] * 7, 6])


@pytest.mark.parametrize("header", ["", "Load|", "hour,load|"])
def test_a_plain_year_starts_on_the_undated_day(read, header):
    rows = (f"{hour + 1},{hour}.5" if "," in header else f"{hour}.5" for hour in range(8760))
    frame = read(header + "|".join(rows), "load", unit="MW")
    assert frame.index[0] == pd.Timestamp("1900")
    np.testing.assert_array_equal(frame.iloc[:, 0], np.arange(8760) + 0.5)


def test_one_row_a_day(read):
    top = "Date," + ",".join(f"HE{hour}" for hour in range(1, 25))
    days = [f"2023-03-1{d}," + ",".join(str(24 * d + h) for h in range(24)) for d in (0, 1)]
    frame = read("|".join([top, *days]), "load", unit="MW")
    assert frame.index[0] == pd.Timestamp("2023-03-10")
    assert frame.iloc[:, 0].tolist() == list(range(48))


def test_a_change_of_step_keeps_the_energy(read):
    times = pd.date_range("2023-01-01", periods=24, freq="h").append(
        pd.date_range("2023-01-02", periods=96, freq="15min")
    )
    rows = "|".join(f"{time},{40 if time.day == 1 else 10}" for time in times)
    assert read("time,load (MWh)|" + rows, "load").iloc[:, 0].tolist() == [40] * 48


@pytest.mark.parametrize(
    ("day", "cells"),
    [
        ("2023-10-29", ["01:00", "02:00", "02:00", "03:00"]),
        ("2023-10-29", ["01:00", "02:00", "02:00 DST", "03:00"]),
        ("2023-10-29", ["01:00", "2A:00", "2B:00", "03:00"]),
        ("2023-10-29", ["01:00 CEST", "02:00 CEST", "02:00 CET", "03:00 CET"]),
        ("2023-10-29", [str(hour) for hour in range(1, 26)]),
        ("2023-03-26", ["00:00", "01:00", "03:00", "04:00"]),
        ("2023-03-26", [str(hour) for hour in range(1, 25) if hour != 3]),
    ],
)
def test_clock_changes_leave_no_gap(read, day, cells):
    text = "date,hour,MW|" + "|".join(f"{day},{cell},{at}" for at, cell in enumerate(cells))
    assert read(text, "load", tz="Europe/Berlin").iloc[:, 0].tolist() == list(range(len(cells)))


def test_a_clock_that_does_not_fit_is_refused(read):
    with pytest.raises(wa.InputError, match="tz="):
        read("time,MW|2023-10-29 01:00,1|2023-10-29 02:00,2|2023-10-29 02:00,3", "load")
    with pytest.raises(wa.InputError, match="skip"):
        read("time,MW|2023-03-26 01:00,1|2023-03-26 02:00,2", "load", tz="Europe/Berlin")
