import json
import math

import numpy as np
import pandapower as pp
import pytest

from test_systems import ieee_rts, rbts, rts96


@pytest.mark.parametrize(
    ("build", "buses", "units", "capacity_mw", "branches", "peak_mw", "areas"),
    [
        (ieee_rts, 24, 32, 3405, 38, 2850, 1),
        (rts96, 73, 96, 10215, 120, 8550, 3),
        (rbts, 6, 11, 240, 9, 185, 1),
    ],
)
def test_published_totals(build, buses, units, capacity_mw, branches, peak_mw, areas):
    net = build()
    assert (len(net.bus), len(net.gen), len(net.line) + len(net.trafo)) == (buses, units, branches)
    assert net.ext_grid.empty and net.sgen.empty and net.gen.slack.sum() == 1
    assert net.gen.max_p_mw.sum() == capacity_mw
    assert net.load.p_mw.sum() == peak_mw
    assert net.bus.zone.nunique() == areas
    assert net.bus.geo.is_unique
    tables = ("bus", "gen", "load", "line", "trafo", "shunt")
    names = [name for table in tables for name in net[table].name]
    assert all(names) and len(set(names)) == len(names)
    assert (net.line[["mttf_h", "mttr_h"]] > 0).all(axis=None)


@pytest.mark.parametrize(("build", "peak_mw"), [(ieee_rts, 2850), (rts96, 8550), (rbts, 185)])
@pytest.mark.parametrize("factor", [0.5, 1.0, 1.2])
def test_ac_power_flow_converges(build, peak_mw, factor):
    net = build(peak_mw=peak_mw * factor)
    pp.runpp(net, numba=False)
    assert net.res_load.p_mw.sum() == pytest.approx(peak_mw * factor)
    assert net.res_bus.vm_pu.between(0.95, 1.08).all()


def test_lines_match_pandapowers_own_copy_of_the_rts():
    import pandapower.networks

    def rows(net, first_bus):
        line = net.line
        ends = np.sort(line[["from_bus", "to_bus"]].to_numpy(int), axis=1) - first_bus
        ohms = line.x_ohm_per_km * line.length_km
        return np.array(sorted(zip(*ends.T, ohms, line.max_i_ka, strict=True)))

    theirs = rows(pandapower.networks.case24_ieee_rts(), 0)
    np.testing.assert_allclose(rows(ieee_rts(), 1), theirs, rtol=1e-6)


def test_transformers_have_the_published_reactance_and_rating():
    trafo = ieee_rts().trafo.iloc[0]
    assert (trafo.hv_bus, trafo.lv_bus, trafo.sn_mva, trafo.mttr_h) == (24, 3, 400, 768)
    x_pu = math.sqrt(trafo.vk_percent**2 - trafo.vkr_percent**2) / trafo.sn_mva
    assert x_pu == pytest.approx(0.0839)


def test_load_peaks_on_tuesday_evening_of_week_51_with_the_published_load_factor():
    load = ieee_rts().profiles["load"]
    assert len(load) == 8736
    assert load.time[load.rts == 1].tolist() == ["1900-12-18T17:00", "1900-12-18T18:00"]
    assert load.rts.mean() == pytest.approx(0.614, abs=5e-4)


def test_derated_rates_keep_the_published_probabilities():
    unit = ieee_rts(derated=True).gen.query("max_p_mw == 400").iloc[0]
    rates = np.array(json.loads(unit.states)["rates_per_h"])
    probability = np.array([11, 1, 1]) / 13
    np.testing.assert_allclose(probability @ rates, probability * rates.sum(axis=1), rtol=1e-9)
    assert rates[1, 0] == rates[2, 0] == 1 / 150


@pytest.mark.parametrize("peak_mw", [0, -1, math.nan, math.inf, "2850"])
def test_bad_peak_is_refused(peak_mw):
    with pytest.raises(ValueError, match="peak_mw"):
        ieee_rts(peak_mw=peak_mw)
