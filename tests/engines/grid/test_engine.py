"""What both network models owe to the copper plate."""

import copy
import json
import pickle

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from grid_nets import buses, line, make_firm, place, rate

import wind_adequacy as wa
from test_systems import ieee_rts
from wind_adequacy.cli import main
from wind_adequacy.engines.samples import make_engines
from wind_adequacy.net.read import read_net
from wind_adequacy.options import Options

pytestmark = pytest.mark.slow

pytestmark = pytest.mark.parametrize("network", ["areas", "dc"])


def engine_of(net, network, *growth):
    system = read_net(net, Options(network=network)).bind().grown(*growth)
    return make_engines([system], "sequential", 0)[0]


def busy_rts():
    """Three areas, with one of everything that the hour loop has a branch for."""
    net = ieee_rts(peak_mw=3150, derated=True, maintenance=True)
    net.bus["zone"] = np.select([net.bus.index <= 10, net.bus.index <= 14], ["S", "M"], "N")
    wa.create_wind_farm(net, 3, 200, wa.wind.swift_current(), n_turbines=20, mttf_h=900, mttr_h=50)
    wa.create_storage_unit(net, 6, 60, 240, charge_efficiency=0.85, mttf_h=400, mttr_h=40)
    wa.create_storage_unit(net, 20, 40, 50, discharge_efficiency=0.9, soc_percent=20)
    reservoir = wa.create_storage_unit(net, 13, 30, 300, soc_percent=0)
    net.storage.loc[reservoir, ["max_p_mw", "inflow_profile"]] = 0.0, "sun"
    sun = np.sin(np.arange(8736) * np.pi / 12 - 2).clip(0)
    for table in ("renewables", "storage"):
        net.profiles[table] = pd.DataFrame({"time": net.profiles["load"]["time"], "sun": sun})
    pp.create_sgen(net, 9, 0, max_p_mw=80, profile="sun", forced_outage_rate=0.0)
    odd = [pp.create_load(net, 4, 50), pp.create_load(net, 17, -30)]
    wa.set_load_profile(net, 0.5 + 0.5 * np.cos(np.arange(8736) / 7), loads=odd)
    return net


def unlimited(net):
    return make_firm(rate(net, np.inf), ("line", "trafo"))


def test_without_limits_it_is_the_copper_plate_year_by_year(network):
    net, options = unlimited(busy_rts()), {"years": 60, "seed": 3, "load_uncertainty": 0.03}
    plate, found = (wa.run_adequacy(net, network=n, **options) for n in ("copper_plate", network))
    assert plate.lole_h.value > 20
    for table in ("yearly", "events", "hourly"):
        pd.testing.assert_frame_equal(getattr(found, table), getattr(plate, table), rtol=1e-8)
    pd.testing.assert_frame_equal(found.event_hours(7), plate.event_hours(7), atol=1e-6)
    assert not found.branches["binding_h"].any()


@pytest.mark.parametrize("growth", [(150, 0), (-100, 300), (-4000, 0)])
def test_load_grows_as_on_the_copper_plate(network, growth):
    net = unlimited(busy_rts())
    plate, found = (
        engine_of(net, n, *growth)(0, 6).figures[:, :5] for n in ("copper_plate", network)
    )
    np.testing.assert_allclose(found, plate, rtol=1e-8)
    assert plate.any() == (growth[0] > -4000)


def test_flat_growth_reaches_an_hour_without_load(network):
    net = buses(2, ["A", "B"])
    line(net, 0, 1, 10)
    place(net, {0: 500}, {0: 30, 1: 10}, [0] + [1] * 23)
    hourly_mwh = engine_of(net, network, 100)(0, 1).hourly[:, 1]
    assert hourly_mwh.tolist() == pytest.approx([25 - 10] + [35 - 10] * 23)


def test_energies_add_up_and_limits_cost_load(network):
    net = rate(busy_rts(), 70 if network == "dc" else 35)
    plate = wa.run_adequacy(net, years=8)
    result = wa.run_adequacy(net, network=network, years=8)
    assert result.eens_mwh.value > 1.01 * plate.eens_mwh.value
    for table in (result.areas, result.buses) if network == "dc" else (result.areas,):
        assert table["eens_mwh"].sum() == pytest.approx(result.eens_mwh.value, rel=1e-10)
        assert table["lole_h"].max() <= result.lole_h.value <= table["lole_h"].sum()
    assert 0 < result.branches["binding_h"].max() <= result.lole_h.value


def test_a_year_depends_on_neither_its_block_nor_the_pauses(network, monkeypatch):
    engine = engine_of(rate(busy_rts(), 65), network)
    whole = engine(0, 4)
    monkeypatch.setattr(engine, "_steps", 24)
    part = pickle.loads(pickle.dumps(engine))(2, 2)
    assert part.figures.any()
    assert np.array_equal(part.figures, whole.figures[2:])


def town_and_spur():
    """All load and units at bus 0, and a 15 MW line to bus 1."""
    net = buses(2, ["A", "B"])
    line(net, 0, 1, 15, name="spur")
    place(net, {}, {0: 100}, np.linspace(0.3, 1, 48))
    for _ in range(4):
        wa.create_unit(net, 0, 30, mttf_h=50, mttr_h=10)
    return net


def test_a_unit_earns_only_the_credit_that_its_line_carries(network):
    net = town_and_spur()
    wa.create_unit(net, 1, 40, forced_outage_rate=0, name="new")
    credit = {"metric": "eens_mwh"}
    table = wa.sweep(net, {"bus": [0, 1]}, farms="new", credit=credit, network=network, years=40)
    assert table["credit_mw"].tolist() == pytest.approx([40, 15], abs=0.02)


@pytest.mark.parametrize("kind", ["elcc", "efc"])
def test_a_store_behind_a_line_earns_the_credit_of_one_with_the_lines_power(network, kind):
    asked = {"kind": kind, "metric": "eens_mwh", "tolerance_mw": 0.01}
    net, expected = town_and_spur(), []
    for power_mw in (40, 15):
        plate = copy.deepcopy(net)
        wa.create_storage_unit(plate, 0, power_mw, 90, charge_efficiency=0.9, name="new")
        expected.append(wa.capacity_credit(plate, "new", years=40, **asked))
    wa.create_storage_unit(net, 1, 40, 90, charge_efficiency=0.9, name="new")
    found = wa.capacity_credit(net, "new", network=network, years=40, **asked)
    assert (found.value, found.stderr) == pytest.approx((expected[1].value, expected[1].stderr))
    table = wa.sweep(net, {"bus": [0, 1]}, farms="new", credit=asked, network=network, years=40)
    assert table["credit_mw"].tolist() == pytest.approx([credit.value for credit in expected])
    assert expected[0].value > expected[1].value > 0


def test_the_study_file_and_the_commands_reach_the_grid(network, tmp_path, capsys):
    net, study = town_and_spur(), tmp_path / "study.toml"
    pp.to_json(net, str(tmp_path / "net.json"))
    study.write_text(
        f"[system]\nfile = 'net.json'\n[run]\nnetwork = '{network}'\nyears = 40\n"
        "[[storage]]\nname = 'new'\nbus = 1\ncapacity_mw = 40\nenergy_mwh = 90\n"
        "[sweep]\nfarms = ['new']\nbus = [0, 1]\n"
    )

    def answer(command, *flags):
        with pytest.raises(SystemExit) as stop:
            main([command, str(study), "--json", *flags])
        printed = capsys.readouterr()
        assert not stop.value.code, printed.err
        return json.loads(printed.out)

    wa.create_storage_unit(net, 1, 40, 90, name="new")
    options = {"network": network, "years": 40}
    result, content = wa.run_adequacy(net, **options), answer("run")
    assert content["branches"][0]["binding_h"] == result.branches.at[0, "binding_h"] > 0
    assert content["areas"][0]["eens_mwh"] == pytest.approx(result.eens_mwh.value)
    assert bool(content["buses"]) == (network == "dc")
    near, far = (point["eens_mwh"] for point in answer("sweep")["table"])
    assert near < far == pytest.approx(result.eens_mwh.value)
    credit = wa.capacity_credit(net, "new", metric="eens_mwh", **options)
    content = answer("credit", "--name", "new", "--metric", "eens_mwh")
    assert content["credit"]["value"] == pytest.approx(credit.value)
