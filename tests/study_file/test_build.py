import numpy as np
import pandas as pd
import pytest

import wind_adequacy as wa
from wind_adequacy.study_file.build import read_study

FARM = "[[farm]]\nwind = 'a'\ncapacity_mw = 10\n"
TIME = pd.date_range("2023", periods=960, freq="h")
SPEED_M_S = np.random.default_rng(0).uniform(0, 20, len(TIME)).round(1)


@pytest.fixture
def study(tmp_path):
    pd.DataFrame({"time": TIME, "speed (m/s)": SPEED_M_S}).to_csv(tmp_path / "v.csv", index=False)
    pd.DataFrame({"time": TIME, "power (kW)": 50 * SPEED_M_S}).to_csv(
        tmp_path / "p.csv", index=False
    )
    (tmp_path / "curve.csv").write_text("v (m/s);P (kW)\n3;0\n12,5;2000\n25;2000\n")

    def study(text):
        (tmp_path / "study.toml").write_text(text)
        return read_study(tmp_path / "study.toml")

    return study


def wind_of(study, keys):
    return study(f"[system]\nname = 'rbts'\n{FARM}[wind.a]\n{keys}").model("a")


@pytest.mark.parametrize(
    "curve",
    [
        "{ speed_m_s = [3, 12.5, 25], power = [0, 1, 1] }",
        "{ file = 'curve.csv', rated_power = 2000 }",
    ],
)
def test_speeds_pass_through_the_height_and_the_curve(study, curve):
    height = "{ measured_at_m = 10, hub_height_m = 40, shear_exponent = 0.5 }"
    model = wind_of(study, f"kind = 'measured'\nfile = 'v.csv'\ncurve = {curve}\nheight = {height}")
    expected = np.interp(2 * SPEED_M_S, [3, 12.5, 25], [0, 1, 1], right=0)
    assert model._hourly_power.iloc[:, 0].tolist() == pytest.approx(expected.tolist())


def test_power_needs_its_rating_and_can_be_cut_to_days(study):
    keys = "kind = 'measured'\nfile = 'p.csv'\nfirst_day = 2023-01-02\nlast_day = '2023-01-03'\n"
    power = wind_of(study, keys + "capacity_mw = 1")._hourly_power
    assert power.iloc[:, 0].tolist() == pytest.approx((SPEED_M_S[24:72] / 20).tolist())
    with pytest.raises(wa.InputError, match=r"\[wind.a\].*capacity_mw"):
        wind_of(study, keys)


@pytest.mark.filterwarnings("ignore::UserWarning")  # forty days have no seasons
def test_a_fitted_and_a_saved_model_are_those_of_python(study, tmp_path):
    keys = "kind = 'var'\nfile = 'p.csv'\ncapacity_mw = 1\n"
    model = wa.wind.Var.fit(wa.read_series(tmp_path / "p.csv", "power", capacity_mw=1), order=2)
    assert wind_of(study, keys + "fit = { order = 2 }") == model
    model.save(tmp_path / "model.json")
    assert wind_of(study, "kind = 'saved'\nfile = 'model.json'") == model
    with pytest.raises(wa.InputError, match=r"no option 'ordre'. Did you mean 'order'"):
        wind_of(study, keys + "fit = { ordre = 2 }")


def test_a_derated_unit(study):
    states = "{ capacity_mw = [10, 4, 0], rates_per_h = [[0, 1, 1], [2, 0, 0], [2, 0, 0]] }"
    net = study(
        "[system]\nname = 'rbts'\nout_of_service = ['thermal', 'hydro']\n"
        f"[[unit]]\ncapacity_mw = 10\nstates = {states}"
    ).net
    table = wa.copt(net).to_frame()
    assert table.outage_mw.tolist() == [0, 6, 10]
    assert table.probability.tolist() == pytest.approx([0.5, 0.25, 0.25])


@pytest.mark.parametrize(
    ("resize", "lole_h", "eens_mwh"),
    [("", 0.001898, 0.2338), ("resize_mw = { WIND = 810, PV = 250, RTPV = 250 }", 0.23647, 36.85)],
)
def test_rts_gmlc_on_one_node(study, outside, resize, lole_h, eens_mwh):
    gmlc = study(
        f"[system]\nname = 'rts_gmlc'\nfile = '{outside / 'rts_gmlc'}'\n"
        f"out_of_service = ['CSP', 'STORAGE']\n{resize}"
    )
    result = wa.run_adequacy(gmlc.net)
    assert result.lole_h.value == pytest.approx(lole_h, rel=1e-5, abs=5e-7)
    assert float(f"{result.eens_mwh.value:.4g}") == eens_mwh
    assert len(gmlc.names(None)) == 4  # its wind plants
