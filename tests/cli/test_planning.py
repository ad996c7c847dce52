"""From the workbook that `init` writes to the report and the workbook of results."""

import json

import openpyxl
import pandas as pd
import pytest
from report_pages import Page

import wind_adequacy as wa
from wind_adequacy.cli import main
from wind_adequacy.report import figures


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
        "Area by area",
        "What to build",
        "each resource is worth",
        "Appendix",
    ]
    assert sorted(order, key=page.index) == order
    assert "<b>" not in page
    book = openpyxl.load_workbook("r.xlsx")
    assert {"Outlook", "Fleet by year", "Plan", "Accreditation"} < {*book.sheetnames}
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


@pytest.fixture
def two_areas(tmp_path):
    (tmp_path / "u.csv").write_text(
        "name,area,capacity_mw,forced_outage_rate,first_year,type\n"
        "Big,North,200,0,,gas\nSmall,South,50,0,,gas\nLate,South,5,0,2031,gas\n"
    )
    (tmp_path / "t.csv").write_text("name,from,to,capacity_mw\nLink,North,South,20\n")
    hours = "".join(f"2021-01-01 {hour:02}:00,100,50\n" for hour in range(24))
    (tmp_path / "l.csv").write_text(f"time,North (MW),South (MW)\n{hours}")
    (tmp_path / "cold.csv").write_text(
        f"time,North (MW),South (MW)\n{hours}".replace("0:00,100,50", "0:00,100,100")
    )
    (tmp_path / "f.csv").write_text(
        "Year;Peak;SOUTH (MW);Remark\n;GW;;\n2030;0,15;80;x\n2031;0,15;90;y\n"
    )
    (tmp_path / "s.toml").write_text(
        '[system]\nfile = "u.csv"\nties = "t.csv"\n[load]\nfile = "l.csv"\n[run]\nyears = 2\n'
        '[outlook]\nforecast = "f.csv"\n'
        '[outlook.scenario.Cold]\nload = "cold.csv"\n'
        "[outlook.scenario.More]\nforecast = { South = { 2031 = 99 } }\n"
        'unit = [{ name = "New", area = "South", capacity_mw = 4, forced_outage_rate = 0 }]\n'
    )
    return tmp_path / "s.toml"


def test_standards_and_a_forecast_by_area(cli, two_areas):
    content = cli(f"outlook {two_areas} --target South=3 --target North=1 --json").json
    rows = content["table"]
    assert [row["South.firm_mw_needed"] for row in rows[:2] + rows[4:]] == pytest.approx(
        [10, 15, 6, 20], abs=0.011
    )
    assert [row["South.lole_h"] for row in rows[2:4]] == [3, 3]
    assert {row["North.verdict"] for row in rows} == {"meets"}
    assert "column 'Remark' was not used" in " ".join(content["notes"])


def test_a_credit_takes_its_year_and_load_from_the_forecast(cli, two_areas):
    content = cli(f"credit {two_areas} --name Link --area South --metric eens_mwh --json").json
    assert content["credit"]["value"] == pytest.approx(20, abs=0.01)
    assert "forecast's for 2030, with a peak of 180 MW" in " ".join(content["notes"])
    assert cli(f"credit {two_areas} --name gas --target 3 --json").json["names"] == ["Big", "Small"]
    assert "no year 2035" in cli(f"credit {two_areas} --name Big --study-year 2035").err


def test_explain_prints_its_sentences_and_tables(cli):
    line = "explain rbts --method sequential --years 500 --workers 1"
    found = cli(f"{line} --json --csv why.csv --xlsx why.xlsx").json
    energy = found["result"]["indices"]["eens_mwh"]["value"]
    assert found["limits"][0]["eens_mwh"] == pytest.approx(energy)
    assert len(found["events"]) == 11
    text = cli(line).out
    assert found["answer"][1] in text
    assert "12 h or longer" in text


@pytest.mark.parametrize(
    ("target", "year", "mwh"),
    [("3 --metric eens_mwh", 2030, 240), ("999 --metric eens_mwh", 2031, 360)],
)
def test_an_outlooks_report_explains_one_year_and_lists_all(
    cli, two_areas, monkeypatch, target, year, mwh
):
    monkeypatch.setattr(figures, "picture", lambda text, *_, **__: figures.Picture(text, None))
    line = f"outlook {two_areas} --target {target} --years 20 --json --report page.html"
    why, page = cli(line).json["explain"], Page("page.html")
    assert [row["South.eens_mwh"] for row in why["limits"]] == pytest.approx([0, mwh, 0])
    assert f"Why load is lost in {year}" in page.text
    assert any(text.startswith(why["answer"][0]) for text in page.paragraphs)
    assert page.rows["Late"] == ["gas", "South", "from 2031", "5"]


def with_candidates(path, **cells):
    units = {"name": ["N", "S"], "area": ["North", "South"], "capacity_mw": [200, 50], "FOR": 0}
    candidates = {
        "name": ["Gas", "Cable"],
        "area": ["South", None],
        "from": [None, "North"],
        "to": [None, "South"],
        "capacity_mw": [100, 8],
        "unit_mw": [10, None],
        "FOR": 0,
        "cost_per_mw_yr": [60, 20],
    }
    time = pd.date_range("2021", periods=24, freq="h")
    sheets = {
        "units": units,
        "load": {"time": time, "North (MW)": 100, "South (MW)": 95},
        "ties": {"from": ["North"], "to": ["South"], "capacity_mw": [20]},
        "candidates": candidates | cells,
    }
    with pd.ExcelWriter(path) as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    return path


def test_a_plan_from_the_workbook_s_candidates(cli, tmp_path):
    book = with_candidates(tmp_path / "w.xlsx")
    assert cli(f"run {book} --json").json["result"]["indices"]["lole_h"]["value"] == 24
    plan = cli(f"plan {book} --target 1 --json --report r.html --xlsx r.xlsx").json["plan"]
    assert plan["cost_per_yr"] == pytest.approx(20 * 60 + 5 * 20, rel=0.001)
    assert "20 MW of “Gas”" in (tmp_path / "r.html").read_text("utf-8")
    # The 60 that a MW costs are worth paying only if its 24 MWh are worth more.
    valued = cli(f"plan {book} --voll-per-mwh 2 --json").json["plan"]
    assert [row["mw"] for row in valued["builds"]] == [0, 8]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"cost_per_mw_yr": [60, None]}, "has no cost"),
        ({"cost_per_mw_yr": [60, -1]}, "negative cost_per_mw_yr"),
        ({"capacity_mw": [100, 0]}, "the most MW that can be built"),
    ],
)
def test_a_candidate_s_fault_names_its_row(cli, tmp_path, cells, message):
    error = cli(f"plan {with_candidates(tmp_path / 'w.xlsx', **cells)}").err
    assert message in error
    assert "'candidates', row 3" in error
