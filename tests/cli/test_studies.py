import hashlib
import re
from pathlib import Path

import pandas as pd
import pytest

FARM = "--wind swift_current --wind-mw 170"


def test_copt(cli):
    assert "more: see --all" in cli("copt rts79 --csv copt.csv").out
    table = pd.read_csv("copt.csv", index_col="outage_mw")
    assert table.cumulative_probability[[12, 400]].tolist() == pytest.approx(
        [0.763604, 0.261873], rel=1e-5
    )
    assert len(cli("copt rbts --states 5 --json").json["table"]) == 5


def test_copt_of_a_unit_list_needs_no_load(cli):
    Path("units.csv").write_text("name,MW,FOR,count\nA,50,0.1,2\n")
    table = cli("copt units.csv --json").json["table"]
    assert [row["probability"] for row in table] == pytest.approx([0.81, 0.18, 0.01])


def test_credit_of_a_farm(cli):
    credit = cli(f"credit rts79 {FARM} --metric eens_mwh --json --csv out.csv").json["credit"]
    assert credit["value"] == pytest.approx(20.2, abs=0.05 + 4 * credit["stderr"])
    assert pd.read_csv("out.csv", index_col="index").value["elcc_mw"] == pytest.approx(
        credit["value"]
    )


def test_credit_of_a_unit_in_a_study_file(cli):
    Path("s.toml").write_text(
        "[system]\nname = 'rts79'\n[credit]\nnames = 'third'\n"
        "[[unit]]\nname = 'third'\ncapacity_mw = 400\nmttf_h = 1100\nmttr_h = 150\n"
    )
    printed = re.search(r"elcc +([\d.]+) +MW", cli("credit s.toml").out)[1]
    # Half of the reference's last digit, and the search's tolerance.
    assert float(printed) == pytest.approx(260.6, abs=0.05 + 0.01)


def test_peak_load_and_replacement(cli):
    line = "credit rts79 --kind peak_load --metric eens_mwh --target 7326.63 --json"
    assert cli(line).json["credit"]["value"] == pytest.approx(3135, abs=0.05)
    credit = cli(f"credit rts79 {FARM} --kind replacement --remove G1-1 --json").json["credit"]
    assert credit["value"] == pytest.approx(156, abs=0.5 + 4 * credit["stderr"])


def test_sweep_over_a_range_and_over_systems(cli):
    table = cli(f"sweep rts79 {FARM} --axis capacity_mw=0:850:425 --json").json["table"]
    assert [row["capacity_mw"] for row in table] == [0, 425, 850]
    assert table[0]["lole_h"] == pytest.approx(9.39418, rel=1e-5)
    assert table[2]["lole_h"] == pytest.approx(5.716, abs=4 * table[2]["lole_h_stderr"])
    Path("=other.toml").write_text("[system]\nname = 'rts96'\n")
    assert cli("sweep rts79 --axis system=rbts,=other.toml --csv out.csv").code == 0
    systems = pd.read_csv("out.csv", index_col="system").lole_h.to_dict()
    assert systems == pytest.approx({"rbts": 1.09156, "'=other.toml": 0.138914}, rel=1e-5)


def test_an_interrupted_sweep_goes_on_from_its_checkpoint(cli, monkeypatch):
    from wind_adequacy.studies.sweep import api

    run_system, calls = api.run_system, []

    def third_is_interrupted(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return run_system(*arguments)

    monkeypatch.setattr(api, "run_system", third_is_interrupted)
    line = "sweep rbts --axis peak_mw=170,180,185,190 --workers 1 --checkpoint points.json --json"
    stopped = cli(line)
    assert (stopped.code, stopped.json["finished"], len(stopped.json["table"])) == (130, False, 2)
    table = cli(line).json["table"]
    assert len(calls) == 5
    assert table[2]["lole_h"] == pytest.approx(1.09156, rel=1e-5)


def test_states(cli):
    found = cli(f"states rts79 {FARM} --years 50 --tolerance 0.01 --json --csv out.csv").json
    table = pd.read_csv("out.csv", index_col="states")
    fewest = found["states"]["fewest_states"]
    assert table.error.abs().loc[fewest:].max() <= 0.01 < table.error.abs()[fewest - 1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("credit rbts", "no wind farm"),
        ("credit rbts --name G1-9", "Nothing has the name or type 'G1-9'"),
        ("sweep rbts", "needs an axis"),
        ("sweep rbts --axis peak=1,2", "Did you mean 'peak_mw'"),
        ("sweep rbts --axis seed=1,2", "Choose from"),
        ("sweep rbts --axis peak_mw=1:2:0", "first:last:step"),
        ("sweep rbts --axis peak_mw=1 --checkpoint no/points.json", "no folder"),
    ],
)
def test_bad_questions(cli, line, message):
    code, _, err = cli(line)
    assert code == 2
    assert message in err


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "credit", "sweep", "states"])
def test_a_report_holds_the_hash_of_its_input(cli, command):
    study = Path("study.toml")
    study.write_text(
        "title = 'My <b>study'\n[system]\nname = 'rbts'\n[run]\nyears = 50\n[states]\nyears = 20\n"
        "[sweep]\ncapacity_mw = [10, 20]\n[[farm]]\nwind = 'swift_current'\ncapacity_mw = 20\n"
    )
    assert cli(f"{command} study.toml --report page.html").code == 0
    page = Path("page.html").read_text("utf-8")
    assert hashlib.sha256(study.read_bytes()).hexdigest() in page
    assert "My &lt;b&gt;study" in page
