import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from made_up_weather import paired_years

import wind_adequacy as wa
from test_systems import rbts
from wind_adequacy.study_file.build import read_study

pytestmark = pytest.mark.slow

CURVE = {-15: 0.2, 0: 0.03, 20: 0.03}


def one_unit(celsius, **options):
    """Its load is short whenever it is out, so the hourly risk is its share on outage."""
    net = pp.create_empty_network()
    bus = pp.create_bus(net, 110)
    pp.create_load(net, bus, 50)
    wa.create_unit(net, bus, 100, mttf_h=950, mttr_h=50, name="gas")
    wa.set_load_profile(net, np.ones(celsius.size))
    wa.set_temperature(net, celsius)
    wa.set_outage_curve(net, "gas", CURVE, **options)
    return net


@pytest.fixture(scope="module")
def cold_snap():
    """Twelve hours from 10 °C down to -15, and a day there."""
    return np.interp(np.arange(8760), [1000, 1012, 1036, 1048], [10, -15, -15, 10])


def share_out(net):
    """The two-state chain's own recursion, hour by hour."""
    factors, row = net.profiles["factors"], net.gen.iloc[0]
    failure = factors[row["failure_profile"]].to_numpy() / row["mttf_h"]
    repair = factors[row["repair_profile"]].to_numpy() / row["mttr_h"]
    steady, kept = failure / (failure + repair), np.exp(-failure - repair)
    share = [steady[0]]
    for hour in range(failure.size - 1):
        share.append(steady[hour] + (share[-1] - steady[hour]) * kept[hour])
    return np.array(share)


def test_the_share_on_outage_does_not_lag_a_cold_snap(cold_snap):
    net = one_unit(cold_snap, keep_rate=False)
    wanted = np.interp(cold_snap, list(CURVE), list(CURVE.values()))
    assert share_out(net) == pytest.approx(wanted, rel=1e-3)
    assert wa.run_adequacy(net).lole_h.value == pytest.approx(wanted.sum(), rel=1e-3)


def test_simulated_years_follow_the_curve(cold_snap):
    net = one_unit(cold_snap, keep_rate=False)
    events = wa.run_adequacy(net, method="sequential", years=4000, workers=1).events
    start_h = (events["start"] - pd.Timestamp("1900-01-01")) / pd.Timedelta(hours=1)
    seen = ((start_h <= 1013) & (start_h + events["length_h"] > 1013)).sum()
    assert abs(seen - 800) < 4 * np.sqrt(4000 * 0.2 * 0.8)  # four standard errors


def test_by_default_only_the_timing_moves(cold_snap):
    share = share_out(one_unit(cold_snap))
    assert share.mean() == pytest.approx(0.05, rel=1e-3)
    assert share[1020] / share[500] == pytest.approx(0.2 / 0.03, rel=1e-3)


def test_a_new_temperature_moves_the_outages_of_a_saved_net(cold_snap):
    net = pp.from_json_string(pp.to_json(one_unit(cold_snap)))
    wa.set_temperature(net, np.roll(cold_snap, 3000))
    assert 4010 <= share_out(net).argmax() <= 4040


@pytest.mark.parametrize(
    ("unit", "convert"),
    [("°C", lambda c: c), ("°F", lambda c: c * 1.8 + 32), ("K", lambda c: c + 273.15)],
)
def test_a_study_file_does_the_same_in_any_unit(unit, convert, tmp_path):
    year = paired_years(1, -0.6, seed=2).rename_axis("time")
    (185 * year["load"] / year["load"].max()).rename("load (MW)").to_csv(tmp_path / "load.csv")
    convert(year["celsius"]).rename(f"temperature ({unit})").to_csv(tmp_path / "air.csv")
    names = list(rbts().gen["name"])
    (tmp_path / "study.toml").write_text(
        'version = 1\n[system]\nname = "rbts"\n[load]\nfile = "load.csv"\n'
        f'[temperature]\nfile = "air.csv"\n[[outage_curve]]\nnames = {names}\n'
        'curve = "combined_cycle"\n'
    )
    net = rbts()
    wa.set_load_profile(net, year["load"] / year["load"].max())
    without = wa.run_adequacy(net).lole_h.value
    wa.set_temperature(net, year["celsius"])
    wa.set_outage_curve(net, names, "combined_cycle")
    wanted = wa.run_adequacy(net).lole_h.value
    found = wa.run_adequacy(read_study(tmp_path / "study.toml").net)
    assert found.lole_h.value == pytest.approx(wanted, rel=1e-4)
    assert wanted > 1.5 * without
