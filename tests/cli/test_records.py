import inspect
import re
from pathlib import Path

import pandas as pd
import pytest
from made_up_weather import paired_years

import wind_adequacy as wa
from wind_adequacy.cli.flags import READING
from wind_adequacy.study_file.build import read_study
from wind_adequacy.study_file.schema import ReadingSection


def test_init_writes_a_study_that_runs_and_never_overwrites(cli):
    assert cli("init new").code == 0
    content = cli("run new/study.toml --json").json
    with_wind, without = (content[run]["indices"]["lole_h"] for run in ("result", "baseline"))
    assert 0.1 < with_wind["value"] < without["value"] < 50
    unclear, coupled, fitted = content["notes"]  # and none about the files
    assert "does not clearly depend on the load" in unclear
    assert "fitted on 365 days" in fitted
    assert "follows the weather of the system's load" in coupled

    Path("new/study.toml").unlink()
    Path("new/units.csv").write_text("mine")
    assert cli("init new").code == 2
    assert Path("new/units.csv").read_text() == "mine"
    assert not Path("new/study.toml").exists()


@pytest.mark.slow
def test_fit_couples_to_a_load_and_ends_with_a_verdict(cli):
    years = paired_years(3, -0.6, seed=1).rename_axis("time")
    years["wind"].rename("power (pu)").to_csv("wind.csv")
    (1000 * years["load"]).rename("load (MW)").to_csv("load.csv")
    content = cli("fit wind.csv --load load.csv --json").json
    assert "use arma coupled" in content["verdict"]
    assert wa.wind.load("wind_arma.json")._adjustment.coupling.is_clear


def test_fit_prints_its_statistics_in_words(cli):
    years = paired_years(1, 0, seed=1).rename_axis("time")
    pd.DataFrame({"a (pu)": years["wind"], "b (pu)": years["wind"] ** 2}).to_csv("wind.csv")
    printed = cli("fit wind.csv --kind measured --system rbts --wind-mw 20").out
    table = printed.partition("\n")[2].partition("Note:")[0]
    assert "_" not in table
    for words in ("calms of 6 h or more", "ramp (pu) at site 1", "system's LOLE (h/yr)"):
        assert words in table


def test_the_commented_keys_of_init_are_right(cli):
    cli("init")
    text = Path("study.toml").read_text()
    text = re.sub(r"^# (?!capacity_mw = 2.05)(?=\w+ = |\[\[)", "", text, flags=re.MULTILINE)
    Path("study.toml").write_text(text)
    file = read_study(Path("study.toml")).file
    assert (file.storage[0].energy_mwh, file.run.network, file.load.peak_mw) == (200, "dc", 850)


def test_inspect_finds_the_quantity_and_names_the_flag_that_it_lacks(cli):
    rows = "".join(f"2023-01-01 {hour:02}:00;{hour * 3.6:.1f}\n" for hour in range(24) if hour != 5)
    Path("mast.csv").write_text("Zeit;Wind speed (km/h)\n" + rows.replace(".", ","))
    code, out, _ = cli("inspect mast.csv --csv tidy.csv")
    assert code == 0
    assert "km/h" in out
    speed = pd.read_csv("tidy.csv").iloc[:, 1]
    assert speed.dropna().tolist() == pytest.approx([hour for hour in range(24) if hour != 5])
    assert len(cli("inspect mast.csv --json").json["readings"]) == 1
    assert wa.read_series("tidy.csv", "speed").iloc[23, 0] == pytest.approx(23)

    Path("mast.csv").write_text("Zeit;Wind speed\n" + rows)
    refused = cli("inspect mast.csv")
    assert refused.code == 2
    assert "--unit" in refused.err
    assert cli("inspect mast.csv --unit km/h").code == 0


def test_fit_saves_the_model_of_python_which_a_run_can_use(cli, examples):
    record = examples / "data/la_haute_borne_speed.csv.gz"
    content = cli("fit --curve 3,12,25 --option order=[2,0] --json", record).json
    curve = wa.wind.PowerCurve.quadratic(3, 12, 25)
    speed = wa.read_series(record, "speed")
    assert content["file"] == "la_haute_borne_speed_arma.json"
    assert wa.wind.load(content["file"]) == wa.wind.Arma.fit(speed, curve, order=(2, 0))
    mean = content["validation"][0]
    assert mean["record"] == pytest.approx(curve(speed).mean(axis=None), rel=0.01)
    assert cli(f"run rbts --wind {content['file']} --wind-mw 20 --years 20").code == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--kind arima", "Did you mean 'arma'"),
        ("--curve 4,13", "three speeds"),
        ("--curve 4,13,25 -o wind.csv", "is an input"),
        ("--curve 4,13,25 --option ordre=2", "Did you mean 'order'"),
        ("--curve 4,13,25 --system rbts", "go together"),
        ("--rated-power 2000", "--rated-power"),
        ("", "--curve"),
    ],
)
def test_bad_fits(cli, flags, message):
    cli("init")
    code, _, err = cli(f"fit wind.csv {flags}")
    assert code == 2
    assert message in err


def test_every_option_of_read_series_is_a_flag_and_a_key():
    options = set(inspect.signature(wa.read_series).parameters) - {"path", "quantity"}
    assert set(READING) == options
    assert set(ReadingSection.model_fields) == options - {"capacity_mw"}


def test_a_study_file_and_fit_take_a_curve_for_each_site(cli):
    hours = pd.date_range("2021", periods=8760, freq="h", name="time")
    pd.DataFrame({"east (m/s)": 10.0, "west (m/s)": 10.0}, hours).to_csv("sites.csv")
    flags = "sites.csv --kind resampled --curve 11,12,25 -o model.json --site-curve"
    assert cli(f"fit {flags} west=3,9,25").code == 0
    assert wa.wind.load("model.json").sample(1).mean(axis=(0, 1)).tolist() == [0, 1]
    assert cli(f"fit {flags} wets=3,9,25").code == 2
    Path("sites.toml").write_text("""\
version = 1
[system]
name = "rbts"
[wind.coast]
kind = "resampled"
file = "sites.csv"
curve = { cut_in_m_s = 11, rated_m_s = 12, cut_out_m_s = 25 }
site_curves = { west = { cut_in_m_s = 3, rated_m_s = 9, cut_out_m_s = 25 } }
[[farm]]
wind = "coast"
capacity_mw = 10
bus = 1
""")
    assert read_study(Path("sites.toml")).model("coast") == wa.wind.load("model.json")


@pytest.mark.parametrize("method", ["analytic", "sequential"])
def test_a_unit_list_takes_each_sites_curve_and_each_farms_losses(cli, method):
    hours = pd.date_range("2021", periods=8760, freq="h", name="time")
    pd.DataFrame({"east (m/s)": 8.0, "west (m/s)": 8.0}, hours).to_csv("sites.csv")
    pd.DataFrame({"load (MW)": 200.0}, hours).to_csv("load.csv")
    Path("west.csv").write_text("speed (m/s),power\n4,0\n8,2000\n25,2000\n")
    Path("units.csv").write_text("""\
name,capacity_mw,forced_outage_rate,wind_model,wind_site,Wake losses (%)
Gas,50,0,,,
East,100,0,coast,east,10
West,40,0,coast,west,25
""")
    Path("sites.toml").write_text("""\
version = 1
[system]
file = "units.csv"
[load]
file = "load.csv"
[wind.coast]
kind = "resampled"
file = "sites.csv"
curve = { speed_m_s = [4, 12, 25], power = [0, 1, 1] }
site_curves = { west = { file = "west.csv", rated_power = 2000 } }
[[farm]]
wind = "coast"
site = "east"
capacity_mw = 20
losses_percent = 50
""")
    found = cli(f"run sites.toml --method {method} --years 4 --json").json["result"]["indices"]
    supply_mw = 50 + 100 * 0.5 * 0.9 + 40 * 0.75 + 20 * 0.5 * 0.5
    assert found["eens_mwh"]["value"] == pytest.approx(8760 * (200 - supply_mw))
