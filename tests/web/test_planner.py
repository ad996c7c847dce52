"""The planner's part in Chromium, against the library and the command line."""

import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

import wind_adequacy as wa
from wind_adequacy.cli import main
from wind_adequacy.results.planning_table import brief
from wind_adequacy.results.sweep_table import estimates_in

pytestmark = pytest.mark.slow
HOSTILE = "<img src=x onerror=alert(1)>"
HOURS = pd.date_range("2023", periods=8760, freq="h")
LOAD_MW = (400 + 100 * np.sin(np.arange(8760) / 4)).round(1)
UNITS = f"""name,type,count,capacity_mw,forced_outage_rate,mttr_h,energy_mwh
Coal,{HOSTILE},4,100,0.05,40,
Gas,gas,5,50,0.04,20,
"""


def upload(page, role, name, text):
    content = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    page.set_input_files(f"#{role}-file", content)
    expect(page.locator(f"[data-role={role}] .held")).to_be_visible()


def with_files(page, units=UNITS):
    upload(page, "system", "units.csv", units)
    page.get_by_text("Separate files", exact=True).click()
    upload(
        page,
        "load",
        "load.csv",
        pd.DataFrame({"time": HOURS, "load (MW)": LOAD_MW}).to_csv(index=False),
    )
    page.wait_for_selector("#as_read .answer:not(.stale) table")
    return page


def run(page):
    page.click("#run")
    page.wait_for_selector("#outcome .answer:not(.stale)")


def download(page, words, path):
    with page.expect_download() as coming:
        page.get_by_role("link", name=words).click()
    coming.value.save_as(path)
    return path


def test_from_the_empty_workbook_to_an_outlook_that_the_command_line_repeats(
    visit, tmp_path, capsys
):
    page = visit("#study")
    book = openpyxl.load_workbook(path := download(page, "the empty workbook", tmp_path / "a.xlsx"))
    assert [sheet.max_row for sheet in book.worksheets[1:]] == [1] * 5
    for row in (["Coal", "coal", None, 4, 100, 0.05, 40], ["Gas", "gas", None, 5, 50, 0.04, 20]):
        book["units"].append(row)
    book["load"]["B1"], book["load"]["C1"] = "load (MW)", None
    for row in zip(HOURS, LOAD_MW, strict=True):
        book["load"].append(row)
    book["forecast"].append([2030, 400])
    book["forecast"].append([2031, 560])
    book.save(path)
    page.set_input_files("#system-file", path)
    expect(page.locator("#as_read .lead")).to_contain_text("500 MW; 9 resources of 650 MW")
    run(page)

    expected = wa.outlook(wa.read_system(path), {2030: 400, 2031: 560})
    assert "is met in 2030, and is missed in 2031" in page.inner_text(".verdict")
    rows = page.locator("#outcome table").first.locator("tbody tr").all_inner_texts()
    for position, name in ((3, "lole_h"), (-1, "firm_mw_needed")):
        shown = [row.split("\t")[position] for row in rows]
        assert shown == [brief(each) for each in estimates_in(expected, name)]
    assert "is missed in 2031" in download(page, "The report", tmp_path / "r.html").read_text(
        "utf-8"
    )
    assert "Outlook" in openpyxl.load_workbook(download(page, "of results", tmp_path / "r.xlsx"))
    zipfile.ZipFile(download(page, "with its data", tmp_path / "s.zip")).extractall(tmp_path / "s")
    with pytest.raises(SystemExit, match="0"):
        main(["outlook", str(tmp_path / "s/study.toml"), "--json"])
    table = json.loads(capsys.readouterr().out)["table"]
    assert [row["lole_h"] for row in table] == pytest.approx(expected["lole_h"].tolist(), rel=1e-12)

    page.get_by_label("Capacity credit").check()
    page.get_by_label("Resource or type", exact=True).select_option("gas")
    page.get_by_label("Year", exact=True).first.fill("2031")
    run(page)
    credit = wa.capacity_credit(
        wa.read_system(path, peak_mw=560), [f"Gas {k + 1}" for k in range(5)]
    )
    assert f"{credit.value:g}" in page.inner_text("#outcome table")

    page.get_by_label("Outlook").check()
    page.fill('[name="outlook.target"]', "-1")
    assert page.locator("#outcome .stale").count() == 1
    page.click("#run")
    expect(page.locator('[id="outlook.target-error"]')).to_contain_text("greater than 0")


def test_an_ambiguous_file_is_asked_about_and_the_answer_is_used(visit):
    page = visit("#study")
    upload(page, "system", "units.csv", UNITS)
    expect(page.locator("#load-file-error")).to_contain_text("no load")
    load = pd.DataFrame({"time": HOURS, "load A (MW)": LOAD_MW, "demand B (MW)": LOAD_MW - 50})
    upload(page, "load", "../../my load.csv", load.to_csv(index=False))
    page.get_by_label("Which column has the values?").select_option("demand B (MW)")
    expect(page.locator("#as_read .lead")).to_contain_text("Peak load 450 MW")
    assert "".join(page.locator("#files_form .error").all_inner_texts()) == ""
    upload(page, "system", "units.csv", UNITS.replace("0.04", "many"))
    expect(page.locator("#system-file-error")).to_contain_text("many")
    assert page.inner_text("#system-file-error").startswith("units.csv")
    assert page.input_value('[name="load.column"]') == "demand B (MW)"
    assert page.inner_text("[data-role=load] .held b") == "my load.csv"
    page.get_by_label("Remove the file under Load").click()
    expect(page.locator("#doubts select")).to_have_count(0)


def test_a_credit_and_an_accreditation_keep_names_as_text(visit, tmp_path):
    page = with_files(visit("#study", width_px=768))
    (tmp_path / "units.csv").write_text(UNITS)
    net = wa.read_system(tmp_path / "units.csv", load=pd.Series(LOAD_MW, HOURS))
    page.get_by_label("Capacity credit").check()
    page.get_by_label("Resource or type", exact=True).select_option("gas")
    run(page)
    credit = wa.capacity_credit(net, [f"Gas {k}" for k in range(1, 6)])
    assert f"{credit.value:g}" in page.inner_text("#outcome table")
    page.get_by_label("Accreditation").check()
    run(page)
    last_in = wa.accredit(net, metric="lole_h", target=3).iloc[[0]]
    row = page.locator("#outcome tbody tr").first.inner_text().split("\t")
    assert (row[0], row[3]) == (HOSTILE, brief(estimates_in(last_in, "last_in_mw")[0]))
    assert page.locator("img[src=x]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 768


def test_stop_keeps_the_estimate_and_another_browser_sees_nothing(visit, server):
    page = with_files(visit("#study"), UNITS + "Cell,battery,1,20,0,1,60\n")
    page.fill('[name="outlook.peak_mw"]', "2030 520\n2031 530")
    page.get_by_text("More options").click()
    page.get_by_label("Sampling error").fill("0.00001")
    page.click("#run")
    page.wait_for_selector("#answering_status progress")
    other = visit("#study")
    assert "Nothing yet" in other.inner_text("#as_read")
    page.click("#stop")
    expect(page.locator("#outcome .caution")).to_contain_text("Unfinished")
    assert "says nothing of 2031" in page.inner_text(".verdict")
    assert "±" in page.locator("#outcome tbody tr").first.inner_text()
    assert other.inner_text("#outcome") == ""
    (held,) = (path for path in server.uploads.rglob("units.csv") if "Cell" in path.read_text())
    assert held.parents[1].stat().st_mode & 0o077 == 0
    page.close()
    for _ in range(200):
        other.wait_for_timeout(50 * held.exists())
    assert not held.exists()
