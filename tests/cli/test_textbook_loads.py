from pathlib import Path

import pytest

import wind_adequacy as wa
from test_systems import ieee_rts, rbts


@pytest.mark.parametrize(
    ("heading", "row"), [("", "{1}"), ("day,peak (MW)", "{0},{1}"), ("Tag;Last (GW)", "{0};{2}")]
)
def test_daily_peaks_from_a_file(cli, heading, row):
    peaks = wa.run_adequacy(ieee_rts()).hourly["load_mw"].to_numpy().reshape(-1, 24).max(axis=1)
    rows = [row.format(k, mw, f"{mw / 1000:.9f}".replace(".", ",")) for k, mw in enumerate(peaks)]
    Path("peaks.csv").write_text("\n".join([heading, *rows]))
    content = cli("copt rts79 --daily-peaks peaks.csv --json").json
    assert content["indices"]["lole_peak_d"]["value"] == pytest.approx(1.36886, abs=5e-6)
    assert content["indices"]["lole_h"] is None
    assert "other hours" in content["unavailable"]["lole_h"]


@pytest.mark.parametrize("text", ["185\n74", "%,MW\n0,185\n100,74", "h;MW\n0;185\n8760;74"])
def test_a_duration_curve_from_a_file(cli, text):
    Path("curve.csv").write_text(text)
    wanted = wa.copt(rbts()).indices(duration_curve_mw=[185, 74]).eens_mwh
    assert str(wanted) in cli("copt rbts --duration-curve curve.csv").out


@pytest.mark.parametrize(
    "text",
    [
        "day,MW\n1,185\n2,\n3,170",
        "day,MW\n1,n/a\n2,170",
        "day,pu\n1,1\n2,0.9",
        "a,b,c\n1,2,3",
        "day\n1\n2",
    ],
)
def test_doubtful_peaks_are_refused(cli, text):
    Path("peaks.csv").write_text(text)
    assert cli("copt rbts --daily-peaks peaks.csv").code == 2


def test_a_curve_that_lacks_a_time_is_refused(cli):
    Path("curve.csv").write_text("share,MW\n,185\n0.5,100\n1,74")
    assert "first column" in cli("copt rbts --duration-curve curve.csv").err


def test_a_neighbour_and_an_uncertain_load(cli):
    Path("curve.csv").write_text("185\n74")
    table = wa.copt(rbts()).assisted_by(wa.copt(rbts()), load_mw=185, tie_mw=30)
    wanted = table.indices(duration_curve_mw=[185, 74], load_uncertainty=0.04).eens_mwh
    line = "copt rbts --neighbour rbts 185 30 --duration-curve curve.csv --load-uncertainty 0.04"
    assert str(wanted) in cli(line).out


def test_expected_energy_from_a_list(cli):
    Path("units.csv").write_text("name,MW,FOR,Merit order\npeak,50,0,2\nbase,80,0.1,1")
    Path("load.csv").write_text("load (MW)\n" + "100\n" * 8760)
    found = cli("run units.csv --load load.csv --energy --report report.html --json").json["energy"]
    assert [row["energy_mwh"] for row in found] == pytest.approx([72 * 8760, 23 * 8760])
    assert "630,720" in Path("report.html").read_text("utf-8")
    Path("study.toml").write_text(
        'system.file = "units.csv"\nload.file = "load.csv"\nrun.energy = true\n[[unit]]\n'
        "capacity_mw = 10\nmerit_order = 0\n"
        "states = { capacity_mw = [10, 5], probability = [0.8, 0.2] }"
    )
    assert cli("run study.toml --json").json["energy"][0]["energy_mwh"] == pytest.approx(9 * 8760)


def test_weibull_repairs_and_the_years_of_a_bus(cli):
    result = wa.run_adequacy(rbts(), network="dc", years=30, repair_shape=3)
    line = "run rbts --network dc --years 30 --repair-shape 3 --json --yearly-at"
    found = cli(line, result.buses["name"].iloc[-1]).json["yearly_at"]
    assert [row["eens_mwh"] for row in found] == result.yearly_at(6)["eens_mwh"].tolist()
