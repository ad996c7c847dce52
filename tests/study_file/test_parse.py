from pathlib import Path

import pytest

import wind_adequacy as wa
from wind_adequacy.study_file.build import read_study
from wind_adequacy.study_file.parse import files_read

STORED = Path(__file__).parents[1] / "stored" / "study_v1.toml"
RBTS = '[system]\nname = "rbts"\n'
FARM = '[[farm]]\nwind = "swift_current"\ncapacity_mw = 10\n'


@pytest.fixture
def study(tmp_path):
    def study(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return read_study(tmp_path / "study.toml")

    return study


def test_the_stored_file_of_version_1_opens():
    stored = read_study(STORED)
    net = stored.net
    assert net.gen.name[~net.gen.in_service].tolist() == ["G1-1"]
    unit = net.gen.iloc[-1][["name", "max_p_mw", "mttf_h", "maintenance_weeks"]]
    assert unit.tolist() == ["New", 40, 1460, "30-31"]
    farms = net.sgen[["name", "bus", "max_p_mw", "wind_model", "wind_site"]].to_numpy().tolist()
    assert farms == [["East", 3, 20, "prairie", "east"], ["West", 4, 10, "prairie", "west"]]
    model = wa.wind.swift_current(sites=["east", "west"], correlation=0.5).scaled(1.1)
    assert stored.model("prairie") == model
    store = net.storage.iloc[0][["max_p_mw", "max_e_mwh", "charge_efficiency", "soc_percent"]]
    assert store.tolist() == [5, 20, 0.85, 50]
    assert stored.file.sweep.capacity_mw == [10, 20]
    assert stored.file.run.given("years", "seed") == {"years": 200, "seed": 1}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_encoding_of_notepad(study, encoding):
    text = f'title\xa0= "Café Süd"\n{RBTS}'.replace("\n", "\r\n")
    assert study(text, encoding).file.title == "Café Süd"


def test_paths_are_relative_to_the_file_with_either_slash(study, tmp_path):
    file = study("[system]\nfile = 'data\\units.csv'\n[load]\nfile = 'data/load.csv'").file
    assert files_read(file) == [tmp_path / "data" / "units.csv", tmp_path / "data" / "load.csv"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"\[system\] is missing"),
        ("version = 2\n" + RBTS, "format version 2"),
        ("version = '1'\n" + RBTS, "version must be a whole number, not '1'"),
        (RBTS + "[rnu]\n", "rnu is not known. Did you mean 'run'"),
        (RBTS + "[run]\nyaers = 5", r"yaers in \[run\] is not known. Did you mean 'years'"),
        (RBTS + "[run]\nRel-Error = 0.1", "Did you mean 'rel_error'"),
        (RBTS + "peak_mw = 5", r"peak_mw in \[system\] is not known. It belongs in \[load\]"),
        (RBTS + "title = 'x'", "Move it above the first section"),
        (RBTS + FARM + FARM.replace("city", "cty"), r"\[\[farm\]\] number 2.*mean 'capacity_mw'"),
        (RBTS + FARM.replace("capacity_mw", "max_p_mw"), "Did you mean 'capacity_mw'"),
        (RBTS + "[[farm]]\ncapacity_mw = 1", r"wind in \[\[farm\]\] number 1 is missing"),
        (RBTS + FARM.replace("10", "-10"), "capacity_mw .* greater than or equal to 0, not -10"),
        (RBTS + FARM.replace("10", "nan"), "finite number"),
        (RBTS + FARM.replace("10", '"10"'), "must be a number, not '10'"),
        (RBTS + FARM.replace("[[farm]]", "[farm]"), "double brackets"),
        (RBTS + "[run]\nyears = true", "whole number"),
        (RBTS + "[run]\nnetwork = 'DC'", "Did you mean 'dc'"),
        (RBTS + "[sweep]\ncapacity_mw = [1, 'a']", r"capacity_mw in \[sweep\] must be a number"),
        (RBTS + "file = 'x.csv'", "but not both"),
        (RBTS + "derated = true", "cannot have derated unless"),
        (RBTS + "[wind]\nkind = 'arma'", r"\[wind\] needs a name"),
        (RBTS + "[wind.a]\nkind = 'arma'", r"\[wind.a\] needs a file"),
        (RBTS + "[wind.a]\nkind = 'swift_current'\ntz = 'UTC'", "cannot have tz"),
        (RBTS + "[wind.a]\nkind = 'var'\ncurve = {cutin = 3}", r"cutin in \[wind.a.curve\]"),
        (RBTS + "[wind.a]\nkind = 'var'\ncurve = {cut_in_m_s = 3}", "needs exactly one of"),
        (RBTS + "[credit]\nkind = 'peak_load'", "needs target"),
        (RBTS + "[load]\npeak_mw = 185,5", "line 4(?s:.*)decimal point"),
        (RBTS + "[load]\npeak_mw = 185 MW", "the number alone"),
        (RBTS + "[load]\nfill_gaps = True", "lower case"),
        ("[system]\nname = rbts", "in quotation marks"),
        ("[system]\nname = “rbts”", "straight quotation marks"),
        ('[system]\nfile = "C:\\Users\\units.csv"', "Write / between folders"),
        ('[system]\nfile = "data\\new.csv"', "Write / between folders"),
    ],
)
def test_a_fault_is_named_with_its_mend(study, text, message):
    with pytest.raises(wa.InputError, match=message):
        study(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FARM + FARM, "whether they see the same wind"),
        (FARM.replace("swift_current", "hill"), r"no section \[wind.hill\]"),
        ("[wind.a]\nkind = 'swift_current'", r"No farm uses \[wind.a\]"),
        (FARM + "bus = 9", r"\[\[farm\]\] number 1: There is no bus 9"),
        (FARM + "[run]\nnetwork = 'dc'", "needs a bus"),
        ("[[unit]]\ncapacity_mw = 5", r"\[\[unit\]\] number 1.*no outage data"),
        ("out_of_service = 'G1-11'", "Did you mean 'G1-1'"),
    ],
)
def test_a_study_that_cannot_be_built_names_the_section(study, text, message):
    with pytest.raises(wa.InputError, match=message):
        study(RBTS + text).net  # noqa: B018
