"""From the workbook that `init` writes to the report and the workbook of results."""

import json

import openpyxl
import pandas as pd
import pytest

import wind_adequacy as wa
from wind_adequacy.cli import main


def run(*words):
    with pytest.raises(SystemExit) as stop:
        main(list(words))
    assert not stop.value.code


@pytest.mark.slow
def test_the_starter_workbook_is_the_example_and_gives_a_report(tmp_path, monkeypatch, examples):
    monkeypatch.chdir(tmp_path)
    run("init", "--workbook")
    ours, shipped = (
        pd.read_excel(f / "system.xlsx", None) for f in (tmp_path, examples / "planner")
    )
    assert all(ours[name].equals(shipped[name]) for name in ours)
    scenario = "--set", "outlook.scenario.<b>.peak_factor=1.03"
    run(
        "outlook",
        "study.toml",
        "--years",
        "60",
        *scenario,
        "--report",
        "r.html",
        "--xlsx",
        "r.xlsx",
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    order = [
        "The standard of at most 3",
        "Year by year",
        "Coast: LOLE",
        "each resource is worth",
        "Appendix",
    ]
    assert sorted(order, key=page.index) == order
    assert "<b>" not in page
    book = openpyxl.load_workbook("r.xlsx")
    assert book.sheetnames[:4] == ["Outlook", "Fleet by year", "Accreditation", "Storage ratings"]
    assert book["Outlook"]["D1"].value == "LOLE (h/yr)"
    assert book["Outlook"]["D2"].data_type == "n"


def test_a_wind_section_serves_the_rows_that_name_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "units.csv").write_text(
        "name,type,MW,FOR,wind_model\nA,gas,100,0,\n=B1,wind,50,,hill\n"
    )
    (tmp_path / "load.csv").write_text(
        "time,MW\n" + "".join(f"2023-01-01 {h:02}:00,100\n" for h in range(24))
    )
    wa.wind.StateTable([0, 1], [0.25, 0.75]).save("hill.json")
    (tmp_path / "study.toml").write_text(
        '[system]\nfile = "units.csv"\n[load]\nfile = "load.csv"\n'
        '[wind.hill]\nkind = "saved"\nfile = "hill.json"\n[outlook]\npeak_mw = { 2030 = 120 }\n'
    )
    run("outlook", "study.toml", "--json")
    (row,) = json.loads(capsys.readouterr().out)["table"]
    assert (row["lole_h"], row["verdict"], row["firm_mw_needed"]) == (6, "fails", 20)
    run("accredit", "study.toml", "--group", "@A1==B1", "--peak-mw", "120", "--xlsx", "a.xlsx")
    cell = openpyxl.load_workbook("a.xlsx")["Accreditation"]["A2"]
    assert (cell.value, cell.data_type) == ("@A1", "s")


@pytest.mark.slow
def test_an_outlook_on_great_britains_load_and_weather(outside, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    hours = pd.read_csv(outside / "paired" / "gb_2011_2024.csv.gz").query("'2019' < time < '2024'")
    hours[["time", "load_mw"]].to_csv("load.csv", index=False)
    hours[["time", "wind", "solar"]].to_csv("profiles.csv", index=False)
    (tmp_path / "units.csv").write_text(
        "name,type,count,capacity_mw,forced_outage_rate,mttr_h,profile,last_year\n"
        "Gas,gas,70,600,0.08,50,,\nAtom,nuclear,8,1000,0.1,150,,2027\n"
        "Sea,wind,1,20000,,,wind,\nSun,solar,1,14000,,,solar,\n"
    )
    files = "--load", "load.csv", "--profiles", "profiles.csv", "--fill-gaps"
    run("outlook", "units.csv", *files, "--peak", "2027=45000", "--peak", "2028=45000", "--json")
    before, after = json.loads(capsys.readouterr().out)["table"]
    assert (before["verdict"], after["verdict"]) == ("meets", "fails")
    # The units that leave are worth a little less than the 7,200 MW that they give on average.
    assert 6500 < after["firm_mw_needed"] - before["firm_mw_needed"] < 7200
