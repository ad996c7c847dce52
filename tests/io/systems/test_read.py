import json
import sys

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import wind_adequacy as wa
from test_systems import rbts

RBTS_LOLE_H = 1.09156


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The RBTS as JSON, whole and without its outage data."""
    folder, net = tmp_path_factory.mktemp("rbts"), rbts()
    pp.to_json(net, str(folder / "whole.json"))
    net.gen[["name", "max_p_mw", "mttf_h", "mttr_h"]].to_csv(folder / "units.csv", index=False)
    for table in (net.gen, net.line):
        table.drop(columns=["mttf_h", "mttr_h"], inplace=True)
    pp.to_json(net, str(folder / "bare.json"))
    return folder


def lole_h(net):
    return wa.run_adequacy(net).lole_h.value


def test_json_with_its_own_data_or_with_a_table_by_name(saved):
    assert lole_h(wa.read_system(saved / "whole.json")) == pytest.approx(RBTS_LOLE_H, rel=1e-5)
    net = wa.read_system(saved / "bare.json", outages=saved / "units.csv")
    assert lole_h(net) == pytest.approx(RBTS_LOLE_H, rel=1e-5)


def test_unit_list_with_a_load_file(saved, tmp_path):
    load_mw = 185 * rbts().profiles["load"]["rts"]
    time = pd.date_range("2018", periods=len(load_mw), freq="h")
    pd.DataFrame({"time": time, "Load (kW)": 1000 * load_mw}).to_csv(
        tmp_path / "load.csv", index=False
    )
    net = wa.read_system(saved / "units.csv", load=tmp_path / "load.csv")
    assert lole_h(net) == pytest.approx(RBTS_LOLE_H, rel=1e-5)


def test_a_load_in_per_unit_multiplies_the_loads_or_needs_a_peak(saved, tmp_path):
    time = pd.date_range("2018", periods=48, freq="h")
    shape = pd.DataFrame({"time": time, "load (pu)": np.linspace(0.4, 0.8, 48)})
    shape.to_csv(tmp_path / "load.csv", index=False)
    net = wa.read_system(saved / "whole.json", load=tmp_path / "load.csv")
    assert wa.run_adequacy(net).hourly.load_mw.max() == pytest.approx(0.8 * 185)
    with pytest.raises(wa.InputError, match="peak_mw"):
        wa.read_system(saved / "units.csv", load=tmp_path / "load.csv")


def test_loads_keep_their_shares_of_a_series_or_a_peak(saved):
    shares = rbts().load.p_mw / 185
    for options in ({"load": [100, 200, 150]}, {"peak_mw": 200}, {"load": [1, 2], "peak_mw": 200}):
        net = wa.read_system(saved / "whole.json", **options)
        assert net.load.p_mw.tolist() == pytest.approx((200 * shares).tolist())
        assert wa.run_adequacy(net).hourly.load_mw.max() == pytest.approx(200)


def test_gaps_are_refused_or_filled_and_counted(saved):
    load = pd.Series(150.0, pd.date_range("2023", periods=1000, freq="h"))
    load.iloc[[5, 6, *range(480, 490)]] = np.nan
    with pytest.raises(wa.InputError, match="fill_gaps"):
        wa.read_system(saved / "units.csv", load=load)
    said = "12 of the 1,000 hours of the load.* 2 by interpolation, and 10 from.*2023-01-21 00:00"
    with pytest.warns(UserWarning, match=said):
        wa.read_system(saved / "units.csv", load=load, fill_gaps=True)


def test_a_load_in_the_wrong_unit_is_warned_of(saved):
    with pytest.warns(UserWarning, match="peaks at 0.9 MW, and the units add up to 240"):
        wa.read_system(saved / "units.csv", load=[0.5, 0.9])


def test_the_most_specific_row_of_an_outage_table_wins(saved, tmp_path):
    (tmp_path / "outages.csv").write_text(
        "name,type,capacity_mw,element,mttf_h,mttr_h\n"
        "g1-1,,,,400,1\n,hydro,40,,300,1\n,Hydro,,,200,1\n,,,gen,100,1\n,,,line,5000,10\n"
    )
    net = wa.read_system(saved / "whole.json", outages=tmp_path / "outages.csv")
    hydro = np.where(net.gen.max_p_mw == 40, 300, 200)
    expected = np.where(net.gen.type.str.lower() == "hydro", hydro, 100)
    assert net.gen.mttf_h.tolist() == [400, *expected[1:]]
    assert set(net.gen.mttf_h) == {100, 200, 300, 400}
    assert set(net.line.mttf_h) == {5000}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("G1-11,,0.1\n", "names nothing on the net. Did you mean 'G1-1'"),
        ("G1-1,,0.1\nG1-1,,0.2\n", "rows 2 and 3 are both for 'G1-1'"),
        ("G1-1,,\n", "has no outage data"),
        (",,0.1\n", "does not say what it is for"),
    ],
)
def test_bad_outage_tables(saved, tmp_path, rows, message):
    (tmp_path / "outages.csv").write_text("name,type,FOR\n" + rows)
    with pytest.raises(wa.InputError, match=message):
        wa.read_system(saved / "bare.json", outages=tmp_path / "outages.csv")


def test_a_farm_survives_the_file(tmp_path):
    net = rbts()
    wa.create_wind_farm(net, 3, 40, wa.wind.StateTable([0, 1], [0.7, 0.3]))
    pp.to_json(net, str(tmp_path / "net.json"))
    assert lole_h(wa.read_system(tmp_path / "net.json")) == pytest.approx(lole_h(net), rel=1e-9)


@pytest.mark.parametrize("place", ["top", "cell"])
def test_json_cannot_choose_a_module_to_import(saved, tmp_path, monkeypatch, place):
    (tmp_path / "named_by_a_file.py").write_text("class Thing: pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    thing = {"_module": "named_by_a_file", "_class": "Thing", "_object": "{}"}
    content = json.loads((saved / "whole.json").read_text())
    if place == "top":
        content["_object"]["extra"] = thing
    else:
        cells = json.loads(content["_object"]["gen"]["_object"])
        cells["data"][0][0] = thing
        content["_object"]["gen"]["_object"] = json.dumps(cells)
    (tmp_path / "net.json").write_text(json.dumps(content))
    with pytest.raises(wa.InputError, match="could run code"):
        wa.read_system(tmp_path / "net.json")
    assert "named_by_a_file" not in sys.modules


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("net.p", b"\x80\x04", "is a pickle"),
        ("net.json", b'{"bus": ', "not whole JSON"),
        ("net.json", b"[1]", "holds no pandapower net"),
        ("net.mat", b"MATLAB 7.3", "cannot be read as a MATPOWER case"),
    ],
)
def test_other_files_are_refused(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(wa.InputError, match=message):
        wa.read_system(tmp_path / name)


def test_a_net_with_profiles_as_simbench_writes_them(tmp_path):
    net = pp.create_empty_network()
    bus = pp.create_bus(net, 20)
    pp.create_ext_grid(net, bus, name="grid")
    pp.create_load(net, bus, 10, profile="H0")
    pp.create_sgen(net, bus, 4, type="Wind", profile="WP1")
    time = pd.date_range("2016", periods=8, freq="15min").strftime("%d.%m.%Y %H:%M")
    net["profiles"] = {
        "load": pd.DataFrame({"time": time, "H0_pload": [0.5] * 4 + [1] * 4, "H0_qload": 0}),
        "renewables": pd.DataFrame({"time": time, "WP1": [0, 0.5] * 4}),
    }
    pp.to_json(net, str(tmp_path / "net.json"))
    (tmp_path / "outages.csv").write_text("name,type,MW,FOR\ngrid,,8,0.1\n,Wind,,0\n")
    result = wa.run_adequacy(
        wa.read_system(tmp_path / "net.json", outages=tmp_path / "outages.csv")
    )
    # The wind gives 1 MW in both hours, so 4 and 9 MW are left for the grid's 8.
    assert result.eens_mwh.value == pytest.approx(0.1 * 4 + 0.1 * 9 + 0.9 * 1)


def test_a_name_matches_however_its_accents_are_stored(tmp_path):
    (tmp_path / "fleet.csv").write_text("name,MW\nH\u00f6he,5\n", encoding="utf-8")
    (tmp_path / "outages.csv").write_text("name,FOR\nHo\u0308he,0.1\n", encoding="utf-8")
    net = wa.read_system(tmp_path / "fleet.csv", outages=tmp_path / "outages.csv")
    assert net.gen.forced_outage_rate.tolist() == [0.1]


def test_a_round_trip_s_loss_a_count_of_ties_and_an_area_s_several_loads(tmp_path):
    units = {"area": ["A", "B"], "capacity_mw": 10, "forced_outage_rate": 0}
    units |= {"energy_mwh": [None, 20], "round_trip_efficiency": [None, 0.81]}
    ties = pd.DataFrame([{"from": "A", "to": "B", "capacity_mw": 5, "count": 3}])
    load = {"A": [4.0] * 24, "B": [6.0] * 24}
    net = wa.read_system(pd.DataFrame(units), ties=ties, load=load)
    assert net.storage["charge_efficiency"].tolist() == [0.81]
    assert net.dcline["max_p_mw"].tolist() == [5] * 3
    pp.create_load(net, net.bus.index[0], 12.0)
    pp.to_json(net, tmp_path / "net.json")
    assert wa.read_system(tmp_path / "net.json", load=load).load["p_mw"].tolist() == [1, 6, 3]
