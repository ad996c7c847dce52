"""Both methods against published figures and separate code (docs/methods/validation.md)."""

import numpy as np
import pandas as pd
import pytest
from small_systems import assert_near, rts_with_farm

import wind_adequacy as wa
from test_systems import ieee_rts, rbts, rts96

# The net, the load uncertainty, and lole_h, eens_mwh and lole_peak_d as printed.
CONVENTIONAL = {
    "rts79": (ieee_rts, 0, "9.39418", "1176.298", "1.36886"),
    "derated": (lambda: ieee_rts(derated=True), 0, "5.66597", "650.75", "0.88258"),
    "uncertainty 2%": (ieee_rts, 0.02, "10.01962", "1270.71", "1.45110"),
    "uncertainty 5%": (ieee_rts, 0.05, "13.55229", "1842.09", "1.91130"),
    "peak 3135": (lambda: ieee_rts(peak_mw=3135), 0, "49.15401", "7326.63", "6.68051"),
    "maintenance": (lambda: ieee_rts(maintenance=True), 0, "17.91157", "2092.64", "2.66659"),
    "rts96": (rts96, 0, "0.138914", "24.26", "0.037999"),
    "rbts": (rbts, 0, "1.09156", "9.86135"),
}


@pytest.mark.parametrize("case", CONVENTIONAL)
def test_conventional_systems(case):
    make, uncertainty, *printed = CONVENTIONAL[case]
    net = make()
    exact = wa.run_adequacy(net, load_uncertainty=uncertainty)
    assert exact.method == "analytic"
    assert exact.lole_d is None
    for name, text in zip(("lole_h", "eens_mwh", "lole_peak_d"), printed, strict=False):
        half_digit = 0.5 * 10 ** -len(text.split(".")[1])
        assert getattr(exact, name).value == pytest.approx(float(text), rel=1e-5, abs=half_digit)
        assert getattr(exact, name).stderr == 0
    sampled = wa.run_adequacy(net, method="sequential", years=60_000, load_uncertainty=uncertainty)
    for name in ("lole_h", "eens_mwh", "lole_peak_d", "lolf", "lold_h", "lolp", "neue_ppm"):
        assert_near(getattr(sampled, name), getattr(exact, name).value)


def test_both_frequencies_of_rts79():
    net = ieee_rts()
    result = wa.run_adequacy(net)
    assert result.lolf.value == pytest.approx(1.91313, rel=1e-5)
    assert result.lold_h.value == pytest.approx(9.39418 / 1.91313, rel=1e-5)
    assert result.lolp.value == pytest.approx(9.39418 / 8736, rel=1e-5)
    assert wa.copt(net).classical_lolf(result.hourly.load_mw) == pytest.approx(2.01967, rel=1e-5)


@pytest.mark.parametrize(("method", "years"), [("analytic", 1000), ("sequential", 40_000)])
@pytest.mark.parametrize(
    ("size_mw", "lole_h", "eens_mwh"), [(170, 8.124, 999.0), (850, 5.716, 694.0)]
)
def test_swift_current(method, years, size_mw, lole_h, eens_mwh):
    result = wa.run_adequacy(rts_with_farm(size_mw), method=method, years=years)
    assert_near(result.lole_h, lole_h)
    assert_near(result.eens_mwh, eens_mwh)


@pytest.mark.parametrize(("names", "lole_h"), [(("a", "a"), 5.71), (("a", "b"), 4.99)])
def test_farms_share_their_wind_by_model_name(names, lole_h):
    net = ieee_rts()
    for name in names:
        wa.create_wind_farm(net, 1, 425, wa.wind.swift_current(), model_name=name)
    assert_near(wa.run_adequacy(net, years=300).lole_h, lole_h, other_stderr=0.005)


@pytest.mark.parametrize(
    ("size_mw", "expected"), [(170, (8.05, 988, 1.781)), (850, (5.68, 687, 1.535))]
)
def test_swift_current_as_measured(outside, size_mw, expected):
    speed = wa.read_series(outside / "saskatchewan_speed.csv.gz", "speed").iloc[:, 0]
    # The reference takes each year's first hours, so a leap year's wind comes a day later.
    values = [speed[str(year)].to_numpy()[:8760] for year in range(1989, 2004)]
    stamps = speed.index[(speed.index.month != 2) | (speed.index.day != 29)]
    curve = wa.wind.PowerCurve.quadratic(cut_in_m_s=4, rated_m_s=13, cut_out_m_s=25)
    record = wa.wind.Measured(pd.Series(np.concatenate(values), stamps), curve)
    result = wa.run_adequacy(rts_with_farm(size_mw, record))
    # The reference fills the record's gaps in a way of its own, and has three digits.
    found = (result.lole_h.value, result.eens_mwh.value, result.lolf.value)
    assert found == pytest.approx(expected, rel=0.002)
    assert (result.years, result.lole_h.stderr) == (15, 0)
    assert result.lole_h.record_stderr > 0


def test_battery():
    net = ieee_rts()
    wa.create_storage_unit(net, 1, 100, 400, charge_efficiency=0.85)
    result = wa.run_adequacy(net, years=60_000)
    assert result.method == "sequential"
    assert_near(result.lole_h, 5.345, other_stderr=0.009)
    assert_near(result.eens_mwh, 786.8, other_stderr=1.7)
    assert_near(result.lolf, 0.909)
