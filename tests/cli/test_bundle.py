"""A report that stands alone, and the zip from which its figures come again."""

import shutil
import zipfile
from pathlib import Path

import pytest
from report_pages import Page

from wind_adequacy.report import figures

UNITS = """name,type,area,count,capacity_mw,energy_mwh,forced_outage_rate,mttr_h,first_year
Oak,coal,N,3,100,,0.05,50,
Elm,gas,S,1,53,,0.07,21,2027
Cell,battery,S,1,20,44,0,,
"""
STUDY = """author = "Planning <b>office</b>"
sources = ["Units: the 2026 register"]
[system]
file = "lists/units.csv"
ties = "lists/ties.csv"
[load]
file = "../load.csv"
[run]
years = 30
workers = 1
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "own/work/lists").mkdir(parents=True)
    hours = (f"2021-01-{1 + h // 24:02} {h % 24:02}:00,{120 + h % 24},{90 + h}" for h in range(72))
    for name, text in {
        "work/study.toml": STUDY,
        "work/lists/units.csv": UNITS,
        "work/lists/ties.csv": "name,from,to,capacity_mw\nSeaCable,N,S,137\n",
        "load.csv": "\n".join(["time,N (MW),S (MW)", *hours]),
    }.items():
        (tmp_path / "own" / name).write_text(text)
    return tmp_path / "own/work/study.toml"


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("run --seed 4 --storage 5 10 --bus 1 --set load.peak_mw=333", "result"),
        ("sweep --axis peak_mw=300,320 --checkpoint kept.json", "table"),
    ],
)
def test_a_bundle_gives_the_same_figures_once_the_files_are_gone(cli, study, line, key):
    first = cli(f"{line} --json --bundle sent.zip", study)
    command = f"{line.split()[0]} sent.zip"
    assert f"wind-adequacy {command}" in first.err
    shutil.rmtree("own")
    assert cli(f"{command} --json").json[key] == first.json[key]
    with zipfile.ZipFile("sent.zip") as archive:
        text = archive.read("study.toml").decode()
    assert not any(word in text for word in (str(Path.cwd()), "workers", "checkpoint"))


def test_a_bundle_holds_the_studies_that_a_sweep_compares(cli, study):
    first = cli(f"sweep rbts --years 30 --json --bundle sent.zip --axis system=rbts,{study}")
    shutil.rmtree("own")
    assert cli("sweep sent.zip --json").json["table"] == first.json["table"]


def test_a_bundle_is_whole_or_refused(cli, study):
    with zipfile.ZipFile("half.zip", "w") as archive:
        archive.writestr("study.toml", f"[system]\nfile = '{study.parent}/lists/units.csv'")
    assert "names files that are not in its zip" in cli("run half.zip").err
    Path("cut.zip").write_bytes(Path("half.zip").read_bytes()[:40])
    assert "damaged" in cli("run cut.zip").err
    assert "ends in .zip" in cli("run rbts --bundle study.toml").err
    assert "is an input" in cli("run rbts --bundle a.zip").err + cli("run a.zip --bundle a.zip").err


def test_the_annex_lists_every_input(cli, study, monkeypatch):
    monkeypatch.setattr(figures, "picture", lambda text, *_, **__: figures.Picture(text, None))
    assert cli("run --report page.html", study).code == 0
    page = Page("page.html")
    assert page.rows["Oak 3"] == ["coal", "N", "", "100", "5", "50"]
    assert page.rows["Elm"] == ["gas", "S", "from 2027", "53", "7", "21"]
    assert page.rows["Cell"][:4] == ["battery", "S", "20", "44"]
    assert page.rows["SeaCable"] == ["N", "S", "137", "137"]
    assert {"Planning <b>office</b>", "Units: the 2026 register"} <= {*page.paragraphs}
    cli("run --report page.html --author Operator --source One --source Two", study)
    assert {"Operator", "One", "Two"} <= {*Page("page.html").paragraphs}
