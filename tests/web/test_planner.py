"""The planner's part in Chromium, against the library and the command line."""

import json
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

import wind_adequacy as wa
from wind_adequacy.cli import main
from wind_adequacy.results.estimate_columns import estimates_in
from wind_adequacy.results.planning_table import brief
from wind_adequacy.web.controls import QUESTIONS

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*units.csv")]
HOSTILE = "<img src=x onerror=alert(1)>"
HOURS = pd.date_range("2023", periods=8760, freq="h")
LOAD_MW = (400 + 100 * np.sin(np.arange(8760) / 4)).round(1)
UNITS = f"""name,type,count,capacity_mw,forced_outage_rate,mttr_h,energy_mwh
Coal,{HOSTILE},4,100,0.05,40,
Gas,gas,5,50,0.04,20,
"""
REGISTER = """Station,Technology,Sets,Reg Cap (MW),EFORd (%),Status
Hill,Steam coal,4,400,5,In Service
Dale,Gas turbine,5,250,4,In Service
Mere,Widget,1,30,2,In Service
Ness,Gas turbine,1,70,4,Withdrawn
"""


def hourly(hours=HOURS, **columns):
    return pd.DataFrame({"time": hours} | (columns or {"load (MW)": LOAD_MW})).to_csv(index=False)


def upload(page, role, name, text):
    content = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    page.set_input_files(f"#{role}-file", content)
    expect(page.locator(f"[data-role={role}] .held b")).to_have_text(name.rpartition("/")[2])


def has_read(page, words):
    expect(page.locator("#as_read:not(.stale)")).to_contain_text(words)
    expect(page.locator("#reading-status")).to_have_text("")
    assert errors(page) == ""
    return page


def errors(page):
    return "".join(page.locator("[data-part=study] .error").all_inner_texts())


def with_files(page, units=UNITS):
    upload(page, "load", "load.csv", hourly())
    upload(page, "system", "units.csv", units)
    return has_read(page, "Peak load 500 MW")


def control(page, key):
    return page.locator(f'[name="{key}"]')


def run(page, question=None):
    """The report that is the answer."""
    if question:
        page.check(f"[name=question][value={question}]")
    page.click("#run")
    page.wait_for_selector("#run:enabled")
    assert (errors(page), page.inner_text("#running-status")) == ("", "")
    return report(page)


def report(page):
    page.wait_for_selector("#outcome[data-for]:not(.stale)")
    return page.frame_locator("#outcome iframe")


def download(page, words, path):
    with page.expect_download() as coming:
        page.get_by_role("link", name=words).click()
    coming.value.save_as(path)
    return path


def command_line(capsys, *words):
    with pytest.raises(SystemExit, match="0"):
        main(list(map(str, words)))
    return capsys.readouterr().out


def first_sheet(path):
    return pd.read_excel(path, sheet_name=0).select_dtypes("number")


def test_from_the_empty_workbook_through_libreoffice_to_an_outlook(visit, tmp_path):
    page = visit("#study")
    book = openpyxl.load_workbook(path := download(page, "the empty workbook", tmp_path / "a.xlsx"))
    for row in (
        ["Coal", "coal", None, 4, "=2*50", 0.05, 40],
        ["Gas", "gas", None, 5, 50, 0.04, 20],
    ):
        book["units"].append(row)
    book["load"]["B1"], book["load"]["C1"] = "load (MW)", None
    for row in zip(HOURS, LOAD_MW, strict=True):
        book["load"].append(row)
    book["forecast"].append([2030, 400])
    book["forecast"].append([2031, 560])
    book.save(path)
    if (office := shutil.which("soffice")) is None:
        pytest.skip("There is no LibreOffice on PATH")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    words = ["--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "saved", path]
    subprocess.run([office, profile, *words], check=True, capture_output=True)
    page.set_input_files("#system-file", tmp_path / "saved/a.xlsx")
    shown = run(has_read(page, "500 MW; 9 resources of 650 MW"))

    (tmp_path / "units.csv").write_text(UNITS)
    net = wa.read_system(tmp_path / "units.csv", load=pd.Series(LOAD_MW, HOURS))
    expected = wa.outlook(net, {2030: 400, 2031: 560})
    expect(shown.locator("#answer")).to_contain_text("is met in 2030, and is missed in 2031")
    rows = shown.locator("table").first.locator("tbody tr").all_inner_texts()
    for row, lole_h in zip(rows, estimates_in(expected, "lole_h"), strict=True):
        assert brief(lole_h) in row.split("\t")
    expect(shown.locator("main")).to_contain_text("Why load is lost")
    assert "is missed in 2031" in download(page, "The report", tmp_path / "r").read_text("utf-8")

    control(page, "outlook.target").fill("-1")
    assert page.locator("#outcome.stale").count() == 1
    page.click("#run")
    expect(page.locator('[id="outlook.target-error"]')).to_contain_text("“Standard” must be")


ON_THE_COMMAND_LINE = {"accredit": ["--metric", "lole_h", "--target", 3]}
# Each of these takes most of a minute on the example.
LONG = dict.fromkeys(("run", "accredit", "plan"), pytest.mark.long)


@pytest.mark.parametrize(
    "question", [pytest.param(q, marks=LONG.get(q, ())) for q in QUESTIONS if q != "fit"]
)
def test_each_question_on_the_example_gives_the_command_lines_figures(
    question, visit, tmp_path, capsys
):
    page = visit("#study")
    page.set_input_files("#system-file", book := download(page, "made-up", tmp_path / "a.xlsx"))
    has_read(page, "Forecast").check(f"[name=question][value={question}]")
    page.click("#run")
    own = ["--rel-error", 0.02, *ON_THE_COMMAND_LINE.get(question, ())]
    command_line(capsys, question, book, *own, "--xlsx", tmp_path / "line.xlsx")
    expect(report(page).locator("main")).to_contain_text("2027")
    found = first_sheet(download(page, "of results", tmp_path / "page.xlsx"))
    assert found.size
    pd.testing.assert_frame_equal(found, first_sheet(tmp_path / "line.xlsx"))


def test_a_registers_reading_is_confirmed_and_comes_back_with_its_study(visit, tmp_path, capsys):
    page = visit("#study")
    upload(page, "load", "load.csv", hourly())
    upload(page, "system", "register.csv", REGISTER)
    expect(page.locator("#reading-error")).to_contain_text("and confirm it")
    assert control(page, "system.columns.total_mw").input_value() == "Reg Cap (MW)"
    assert "1 row, 30 MW" in page.get_by_role("row", name="Widget Choose").inner_text()
    expect(page.get_by_label("In Service: 680 MW")).to_be_checked()
    expect(page.get_by_label("Withdrawn: 70 MW")).not_to_be_checked()
    page.get_by_label("Widget").select_option("skip")
    page.get_by_role("button", name="Confirm this reading").click()
    has_read(page, "9 resources of 650 MW")
    control(page, "system.columns.capacity_mw").select_option("Reg Cap (MW)")
    has_read(page, "9 resources of 2,850 MW")
    control(page, "system.columns.total_mw").select_option("Reg Cap (MW)")
    has_read(page, "9 resources of 650 MW").get_by_label("Withdrawn: 70 MW").check()
    has_read(page, "10 resources of 720 MW")

    page.get_by_label("Peak forecast").fill("2027 1.400")
    expect(page.locator('[id="outlook.peak_mw-error"]')).to_contain_text("mean 1400 or 1.4?")
    page.get_by_label("Peak forecast").fill("2027 1.4")
    has_read(page, "The forecast for 2027 is 1.4 MW, and the load peaks at 500 MW")
    page.get_by_label("Peak forecast").fill("2027,540\n2028 600")
    page.get_by_label("Capacity credit").check()
    has_read(page, "540").get_by_label("Resource or type", exact=True).select_option("Gas turbine")
    page.get_by_label("Study year").fill("2028")
    shown = run(page)
    (tmp_path / "units.csv").write_text(UNITS + "Gas,gas,1,70,0.04,20,\n")
    net = wa.read_system(tmp_path / "units.csv", load=pd.Series(LOAD_MW, HOURS), peak_mw=600)
    credit = wa.capacity_credit(net, list(net.gen["name"][4:]))
    expect(shown.locator("#answer")).to_contain_text(f"{credit.value:.1f} MW")
    expect(shown.locator("main")).to_contain_text("600 MW")
    expect(shown.locator("main")).to_contain_text("Left out: Mere")

    zipfile.ZipFile(packed := download(page, "its data", tmp_path / "s.zip")).extractall(tmp_path)
    repeated = json.loads(command_line(capsys, "credit", tmp_path / "study.toml", "--json"))
    assert repeated["credit"]["value"] == credit.value
    later = visit("#study")
    later.set_input_files("#system-file", packed)
    has_read(later, "10 resources of 720 MW")
    assert later.get_by_label("Peak forecast").input_value() == "2027 540\n2028 600"
    assert run(later).locator("#answer").inner_text() == shown.locator("#answer").inner_text()

    page.get_by_label("Remove the file under Workbook").click()
    has_read(page, "Nothing yet")
    assert "Gas turbine" not in page.locator("[data-part=study]").text_content()


def test_confirming_the_examples_reading_changes_nothing(visit, tmp_path):
    page = visit("#study")
    page.set_input_files("#system-file", download(page, "made-up", tmp_path / "a.xlsx"))
    before = has_read(page, "Forecast").inner_text("#as_read")
    page.get_by_role("button", name="Confirm this reading").press("Enter")
    expect(page.get_by_role("button", name="Guess it anew")).to_be_visible()
    assert has_read(page, "Forecast").inner_text("#as_read") == before


def test_each_area_can_have_its_own_standard(visit, tmp_path):
    page = visit("#study")
    for role, text in OPEN_FILES["a limit of 1,200"][0].items():
        (path := tmp_path / f"{role}.csv").write_text(text.replace('"1,200"', "100"))
        page.set_input_files(f"#{role}-file", path)
    page.get_by_label("Peak forecast").fill("2030 1000")
    for area, level in (target := {"N": 3, "S": 5000}).items():
        has_read(page, "1,000").get_by_label(f"Standard of {area}").fill(str(level))
    run(page)
    found = pd.read_excel(download(page, "of results", tmp_path / "r.xlsx")).iloc[0].tolist()
    files = {role: tmp_path / f"{role}.csv" for role in ("load", "ties")}
    net = wa.read_system(tmp_path / "system.csv", **files)
    expected = wa.outlook(net, {2030: 1000}, target=target, rel_error=0.02).iloc[0]
    assert expected["N.verdict"] != expected["S.verdict"]
    for key in ("N.verdict", "S.verdict", "N.lole_h", "N.firm_mw_needed"):
        assert pytest.approx(expected[key]) in found


def test_a_study_file_keeps_what_the_page_has_no_control_for(visit, tmp_path):
    with zipfile.ZipFile(packed := tmp_path / "mine.zip", "w") as archive:
        archive.writestr(
            "mine/mine.toml",
            'system.name = "rbts"\n[outlook]\npeak_mw = { 2030 = 185 }\n'
            "[outlook.scenario.Hot]\npeak_factor = 1.1",
        )
    page = visit("#study")
    page.set_input_files("#system-file", packed)
    expect(has_read(page, "Peak load 185 MW").locator("#kept")).to_contain_text("scenario.Hot")
    expect(run(page).locator("main")).to_contain_text("Scenario: Hot")


IN_AREAS = "name,area,capacity_mw,mttf_h,mttr_h,profile\nA,N,700,900,50,\nB,S,700,900,50,\n"
WITH_WIND = {"system": IN_AREAS + "W,S,100,,,wind\n", "load": hourly()}
LOCAL = HOURS.tz_localize("UTC").tz_convert("Europe/London").tz_localize(None)
OPEN_FILES = {
    "a limit of 1,200": (
        {"ties": 'from,to,capacity_mw\nN,S,"1,200"\n', "system": IN_AREAS}
        | {"load": hourly(**{"N (MW)": LOAD_MW, "S (MW)": LOAD_MW})},
        ({"system.decimal": "."}, "1,200"),
    ),
    "hour ending": (
        {"load": hourly(HOURS + pd.Timedelta(hours=1)), "system": UNITS},
        ({"load.stamp": "end"}, "Peak load 500 MW"),
    ),
    "a blank cell": (
        {"profiles": hourly(wind=np.r_[0.3, 0.2, np.nan, LOAD_MW[3:] / 999])} | WITH_WIND,
        ({"load.fill_gaps": "true"}, "hourly profile"),
    ),
    "local time": (
        {"profiles": hourly(wind=LOAD_MW / 999)} | WITH_WIND | {"load": hourly(LOCAL)},
        ({"load.tz": "Europe/London", "profiles.tz": "UTC"}, "hourly profile"),
    ),
    "no outage data": (
        {"load": hourly(), "system": "name,type,capacity_mw\nA,coal,700\n"},
        ({"system.outages": "typical"}, "700 MW"),
    ),
}


@pytest.mark.parametrize("case", OPEN_FILES)
def test_what_a_file_leaves_open_is_asked_in_the_pages_words(case, visit):
    page, (files, (answers, then)) = visit("#study"), OPEN_FILES[case]
    for role, text in files.items():
        upload(page, role, f"{role}.csv", text)
    for key, choice in answers.items():
        expect(asked := page.locator(f'.asked [name="{key}"]')).to_be_visible()
        assert not re.search(r"=|\[.*\]|fill_gaps|\btz\b|wind-adequacy-", errors(page))
        asked.select_option(choice)
    has_read(page, then)


def test_a_list_with_unknown_headings_is_read_column_by_column(visit):
    page = visit("#study")
    upload(page, "load", "load.csv", hourly())
    upload(page, "system", "a.csv", "Teho;Vika;Tila\n600;0,1;Käy\n200;0,1;Käy\n50;0,1;Purettu\n")
    for name, heading in ("capacity_mw", "Teho"), ("forced_outage_rate", "Vika"):
        control(page, f"system.columns.{name}").select_option(heading)
    has_read(page, "3 resources of 850 MW").get_by_text("Rows that count, by Tila").click()
    page.get_by_label("Purettu: 50 MW").uncheck()
    has_read(page, "2 resources of 800 MW")


def test_a_column_is_chosen_and_the_choice_goes_with_its_file(visit):
    page = visit("#study")
    upload(page, "system", "units.csv", UNITS)
    expect(page.locator("#load-file-error")).to_contain_text("no load")
    load = hourly(**{"load A (MW)": LOAD_MW, "demand B (MW)": LOAD_MW - 50})
    upload(page, "load", "../../my load.csv", load)
    page.get_by_label("demand B (MW)").check()
    has_read(page, "Peak load 450 MW")
    upload(page, "system", "units.csv", UNITS.replace("0.04", "many"))
    expect(page.locator("#system-file-error")).to_contain_text("many")
    assert page.inner_text("#system-file-error").startswith("units.csv")
    expect(page.get_by_label("demand B (MW)")).to_be_checked()
    page.get_by_label("Remove the file under Load").click()
    expect(page.locator(".asked")).to_have_count(0)


def test_a_wind_record_is_fitted_validated_and_credited(visit, tmp_path):
    speed = wa.read_series(Path(wa.__file__).parents[1] / WIND_RECORD, "speed").iloc[:, :1]
    speed.add_suffix(" (m/s)").to_csv(mast := tmp_path / "mast.csv")
    page = with_files(visit("#study"))
    page.set_input_files("#wind-file", mast)
    expect(page.locator("#reading-error")).to_contain_text("Nothing uses the wind record")
    for label, value in {"Cut-in": 4, "Rated": 13, "Cut-out": 25, "New farm (MW)": 100}.items():
        page.get_by_label(label).fill(str(value))
    has_read(page, "wind model")
    page.check("[name=question][value=fit]")
    page.get_by_label("Resampled record").check()
    run(page)
    record, curve = wa.read_series(mast, "speed"), wa.wind.PowerCurve.quadratic(4, 13, 25)
    model = wa.wind.Arma.fit(record, curve)
    models = {"ARMA time series": model, "Resampled record": wa.wind.Resampled}
    assert page.inner_text(".verdict") == wa.validate(record, models, curve=curve).attrs["verdict"]
    assert page.locator("#outcome img").count() == 4

    run(page, "credit")
    (tmp_path / "units.csv").write_text(UNITS)
    net = wa.read_system(tmp_path / "units.csv", load=pd.Series(LOAD_MW, HOURS))
    wa.create_wind_farm(
        net, net.bus.index[0], 100, model, name="New wind farm", model_name="record"
    )
    found = first_sheet(download(page, "of results", tmp_path / "r.xlsx"))
    assert wa.capacity_credit(net, "New wind farm", rel_error=0.02).value in found.to_numpy()


WIND_RECORD = "examples/data/la_haute_borne_speed.csv.gz"


def test_back_forward_and_reload_lose_nothing_and_names_stay_text(visit):
    page = with_files(visit("#study", width_px=768))
    control(page, "load.peak_mw").fill("520")
    answer = run(has_read(page, "Peak load 520 MW"), "accredit").locator("main").inner_text()
    assert HOSTILE in answer
    page.get_by_role("link", name="Explore").click()
    page.go_back()
    expect(page.locator("#run")).to_be_visible()
    page.go_forward()
    expect(page.locator("#run")).to_be_hidden()
    page.get_by_role("link", name="Your own study").click()
    page.goto("about:blank")
    for step in (page.go_back, page.reload):
        step()
        assert control(has_read(page, "Peak load 520 MW"), "load.peak_mw").input_value() == "520"
        assert report(page).locator("main").inner_text() == answer
    assert page.locator("img[src=x]").count() == report(page).locator("img[src=x]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 768


@pytest.mark.parametrize("question", ["outlook", "credit", "accredit"])
def test_a_run_outlives_its_connection_and_stop_keeps_its_estimate(question, visit, server):
    page = with_files(visit("#study"), UNITS + f"{question},battery,1,20,0,1,60\n")
    page.get_by_label("Peak forecast").fill("2030 520\n2031 530")
    has_read(page, "2031").get_by_text("More options").click()
    page.get_by_label("Sampling error").fill("0.00001")
    page.get_by_label("Most simulated years").fill("20000000")
    page.check(f"[name=question][value={question}]")
    if question == "credit":
        page.get_by_label("Resource or type", exact=True).select_option("battery")
    page.click("#run")
    page.wait_for_selector("#running-status progress")
    page.context.set_offline(True)
    expect(page.locator("#gone")).to_be_visible()
    page.context.set_offline(False)
    expect(page.locator("#gone")).to_be_hidden()
    page.reload()
    page.wait_for_selector("#running-status progress")
    page.get_by_label("Remove the file under Load").click()
    expect(page.locator("#load-file-error")).to_contain_text("A study is running")
    other = visit("#study")
    page.click("#stop")
    text = report(page).locator("main").inner_text()
    assert ("Stopped" in page.inner_text("#outcome"), "±" in text) == (True, True)
    assert ("max_years" in text.partition("Appendix")[0], errors(page)) == (False, "")
    assert (other.inner_text("#as_read"), other.inner_text("#outcome")) == ("Nothing yet.", "")

    (held,) = (path for path in server.uploads.rglob("units.csv") if question in path.read_text())
    assert held.parents[1].stat().st_mode & 0o077 == 0
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete them now").click()
    has_read(page, "Nothing yet")
    assert not held.exists()
