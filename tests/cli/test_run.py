import re
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wind_adequacy as wa
from test_systems import ieee_rts

FARM = "--wind swift_current --wind-mw 170"


def index_of(run, name="lole_h"):
    return run["indices"][name]["value"], run["indices"][name]["stderr"]


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "wind_adequacy", "run", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = set(re.findall(r"\| +(\w+)$", done.stderr, re.MULTILINE))
    assert "--scheduler" in done.stdout
    assert "typer" in imported
    assert not imported & {"pandapower", "pandas", "numba", "numpy"}


def test_version(cli):
    assert cli("--version") == (0, f"wind-adequacy {wa.__version__}\n", "")


def test_a_built_in_system_gives_its_published_indices(cli):
    code, out, _ = cli("run rts79")
    assert code == 0
    assert re.search(r"lole_h +9\.39418 +h/yr", out)
    assert re.search(r"lole_peak_d +1\.36886 +d/yr", out)


@pytest.mark.parametrize(
    ("flags", "lole_peak_d"),
    [
        ("--peak-mw 3135", 6.68051),
        ("--set system.derated=true", 0.88258),
        ("--load-uncertainty 0.02", 1.45110),
    ],
)
def test_flags_reach_the_study(cli, flags, lole_peak_d):
    result = cli(f"run RTS-79 --json {flags}").json["result"]
    assert index_of(result, "lole_peak_d")[0] == pytest.approx(lole_peak_d, rel=1e-5)


def test_with_and_without_the_wind_as_json_and_csv(cli):
    content = cli(f"run rts79 {FARM} --json --csv out.csv").json
    assert (content["format"], content["version"]) == ("wind-adequacy/run-output", 1)
    value, stderr = index_of(content["result"])
    assert value == pytest.approx(8.124, abs=4 * stderr)
    assert index_of(content["baseline"]) == (pytest.approx(9.39418, rel=1e-5), 0)
    table = pd.read_csv("out.csv").set_index(["run", "index"])
    assert table.value["result", "lole_h"] == pytest.approx(value)


def test_sequential_runs_share_their_draws(cli):
    # Left to stop by itself, the riskier run without the wind would end far sooner.
    flags = "--wind swift_current --wind-mw 300 --method sequential --rel-error 0.03 --json"
    content = cli(f"run rbts {flags}").json
    alone = cli("run rbts --method sequential --rel-error 0.03 --json").json["result"]
    assert content["baseline"]["years"] == content["result"]["years"] > alone["years"]


def test_the_example_is_the_study_that_python_gives(cli, examples):
    net = ieee_rts()
    power = wa.read_series(examples / "data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
    wa.create_wind_farm(net, 17, 170, wa.wind.swift_current(), model_name="prairie")
    wa.create_wind_farm(net, 19, 100, wa.wind.Measured(power))
    code, out, _ = cli("run", examples / "rts_wind.toml")
    assert code == 0
    assert re.search(
        rf"lole_h +9\.39418 +{wa.run_adequacy(net).lole_h}".replace(" h/", " +h/"), out
    )
    assert "replays 2 recorded years" in out


def test_three_years_of_ireland_on_a_fleet_from_a_csv(cli, outside):
    record = outside / "ireland_wind_demand.csv.gz"
    Path("fleet.csv").write_text("name,count,capacity_mw,mttf_h,mttr_h\nCCGT,19,400,920,80\n")
    series = f"file = '{record}'\ntz = 'Europe/Dublin'\n"
    text = (
        f"[system]\nfile = 'fleet.csv'\n[wind.island]\nkind = 'measured'\n{series}"
        "column = 'wind'\ncapacity_mw = 5000\n[[farm]]\nwind = 'island'\ncapacity_mw = 5000\n"
        f"[load]\n{series}column = 'demand'\n"
    )
    Path("ireland.toml").write_text(text)
    refused = cli("run ireland.toml")
    assert refused.code == 2
    assert "fill_gaps = true" in refused.err
    Path("ireland.toml").write_text(text + "fill_gaps = true\n")
    content = cli("run ireland.toml --json").json
    notes = " ".join(content["notes"])
    assert "of the 26,280 hours of the load were gaps and were filled" in notes
    assert "paired with the load's own hours" in notes

    from scipy.stats import binom

    raw = pd.read_csv(record, index_col=0).interpolate()
    wind_mw, demand_mw = raw.to_numpy().T
    for run, net_mw in (("result", demand_mw - wind_mw.clip(0)), ("baseline", demand_mw)):
        lole_h = binom.cdf(np.ceil(net_mw / 400) - 1, 19, 0.92).sum() / 3
        # Not closer, since the few gaps are filled in another way here.
        assert index_of(content[run])[0] == pytest.approx(lole_h, rel=1e-3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run rts97", "Did you mean 'rts"),
        ("run rbts --method sequental", "Did you mean 'sequential'"),
        ("run rbts --wind swift_current", "go together"),
        ("run rbts --bus 3", "--bus is for"),
        ("run rbts --set run.yaers=3", "Did you mean 'years'"),
        ("run rbts --set farm.1.bus=3", "farm"),
        ("run rbts --set years", "KEY=VALUE"),
        ("run rbts --load absent.csv", "Cannot read absent.csv"),
        ("run units.csv", "--load"),
        ("run rbts --years 9999999 --method sequential --csv no/out.csv", "no folder no"),
        ("run rbts --report .", "it is a folder"),
        ("run rbts --csv out --report out", "two outputs"),
        ("run units.csv --peak-mw 40 --csv ./units.csv", "is an input"),
    ],
)
def test_bad_input_exits_2_with_the_mend(cli, line, message):
    Path("units.csv").write_text("name,MW,FOR\nA,50,0.1\n")
    code, out, err = cli(line)
    assert (code, out) == (2, "")
    assert err.startswith("Error: ")
    assert message in err


def test_ctrl_c_prints_the_estimate_so_far(cli, monkeypatch):
    from wind_adequacy.parallel.progress import Progress

    def press_ctrl_c(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(Progress, "update", press_ctrl_c)
    line = "run rts79 --method sequential --years 9999999"
    code, out, _ = cli(line)
    assert code == 130
    assert out.startswith("UNFINISHED")
    content = cli(f"{line} --json").json
    value, stderr = index_of(content["result"])
    assert not content["finished"]
    assert value == pytest.approx(9.39418, abs=4 * stderr)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_local_result(cli):
    distributed = pytest.importorskip("distributed")
    line = "run rbts --method sequential --years 20000 --json"
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        remote = cli(f"{line} --scheduler {cluster.scheduler_address}").json
        assert cluster.scheduler.n_tasks > 0
    assert remote["result"] == cli(line).json["result"]


def test_a_scheduler_that_does_not_answer(cli, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("wind_adequacy.cli.session._CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as silent:  # ours, and not listening
        silent.bind(("127.0.0.1", 0))
        code, _, err = cli(f"run rbts --scheduler tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert code == 2
    assert "No Dask scheduler answers" in err
