import pandapower as pp
import pytest

import wind_adequacy as wa
from test_systems import rts_gmlc


@pytest.fixture
def net(outside):
    return rts_gmlc(outside / "rts_gmlc")


def test_is_a_whole_net(net):
    assert (len(net.bus), len(net.gen), len(net.sgen), len(net.dcline)) == (73, 73, 80, 1)
    assert net.sgen.query("type == 'WIND'").max_p_mw.sum() == pytest.approx(2507.9)
    stores = net.storage.set_index("type")[["min_p_mw", "max_p_mw", "max_e_mwh"]]
    assert stores.loc["CSP"].tolist() == [-200, 0, 1200]
    assert stores.loc["STORAGE"].tolist() == [-50, 50, 150]
    assert net.profiles["storage"].columns.tolist() == ["time", "212_CSP_1"]
    pp.runpp(net, numba=False)
    assert net.res_bus.vm_pu.between(0.95, 1.08).all()


def test_one_node(net):
    net.storage["in_service"] = False
    result = wa.run_adequacy(net)
    assert result.lole_h.value == pytest.approx(0.001898, abs=5e-7)
    assert result.eens_mwh.value == pytest.approx(0.2338, abs=5e-5)


def test_one_node_with_less_wind_and_sun_as_preston_published(net):
    net.storage["in_service"] = False
    for kind, capacity_mw in {"WIND": 810, "PV": 250, "RTPV": 250}.items():
        rows = net.sgen.type == kind
        net.sgen.loc[rows, "max_p_mw"] *= capacity_mw / net.sgen.max_p_mw[rows].sum()
    result = wa.run_adequacy(net)
    assert result.lole_h.value == pytest.approx(0.236470, rel=1e-5)
    assert result.eens_mwh.value == pytest.approx(36.85, abs=5e-3)
    assert result.lole_peak_d.value == pytest.approx(0.100005, rel=1e-5)


def test_hydro_fails_on_request(outside):
    sgen = rts_gmlc(outside / "rts_gmlc" / "RTS_Data", hydro_outages=True).sgen
    assert set(sgen.type[sgen.mttf_h == 1980]) == {"HYDRO", "ROR"}
    assert set(sgen.type[sgen.forced_outage_rate == 0]) == {"WIND", "PV", "RTPV"}


def test_wrong_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="SourceData"):
        rts_gmlc(tmp_path)
