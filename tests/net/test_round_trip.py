"""Our columns follow pandapower's own operations, and work on nets that are not ours."""

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest
from pandapower.toolbox import reindex_buses
from small_systems import hourly

import wind_adequacy as wa
from test_systems import ieee_rts


def windy_net():
    net = ieee_rts(derated=True, maintenance=True)
    region = wa.wind.swift_current(sites=2, correlation=0.6)
    wa.create_wind_farm(net, 3, 100, region, site=0, n_turbines=9, mttf_h=1e3 / 3, mttr_h=40)
    wa.create_wind_farm(net, 14, 70 / 3, region, site=1)
    record = hourly(np.random.default_rng(0).random(2 * 8760), tz="Europe/Paris")
    wa.create_wind_farm(net, 20, 50, wa.wind.Measured(record))
    return net


def figures(net):
    methods = ("analytic", "sequential")
    return np.concatenate(
        [wa.run_adequacy(net, method=m, years=40).to_frame().value for m in methods]
    )


def test_json_and_reindexing_change_no_result():
    net = windy_net()
    expected = pytest.approx(figures(net), rel=1e-9)
    assert figures(pp.from_json_string(pp.to_json(net))) == expected
    reindex_buses(net, {bus: 500 - bus for bus in net.bus.index})
    assert figures(net) == expected
    pp.runpp(net, numba=False)
    assert net.converged


def test_only_the_result_tables_change():
    net = windy_net()
    before = pp.to_json(net)
    result = wa.run_adequacy(net)
    by_name = net.res_adequacy.set_index("name")
    assert by_name.loc["lole_h", "value"] == result.lole_h.value
    assert by_name.loc["eens_mwh", "stderr"] == result.eens_mwh.stderr
    pd.testing.assert_frame_equal(
        pp.from_json_string(pp.to_json(net)).res_adequacy, net.res_adequacy
    )
    del net["res_adequacy"]
    assert pp.to_json(net) == before


def test_pandapowers_own_rts():
    net, ours = pandapower.networks.case24_ieee_rts(), ieee_rts()
    times = ours.gen.groupby("max_p_mw")[["mttf_h", "mttr_h"]].first()
    for table in ("gen", "sgen", "ext_grid"):
        net[table][["mttf_h", "mttr_h"]] = times.reindex(net[table].max_p_mw).to_numpy()
    wa.set_load_profile(net, ours.profiles["load"][ours.load.profile.iloc[0]].to_numpy())
    assert wa.run_adequacy(net).lole_h.value == pytest.approx(9.39418, rel=1e-5)
    wa.create_unit(net, net.gen.bus.iloc[0], 50, forced_outage_rate=0.02)
    pp.runpp(net, numba=False)
    assert net.converged


def test_what_is_out_of_service_does_not_count():
    net, fewer = ieee_rts(), ieee_rts()
    net.bus.loc[7, "in_service"] = False
    fewer.gen, fewer.load = fewer.gen[fewer.gen.bus != 7], fewer.load[fewer.load.bus != 7]
    assert wa.run_adequacy(net).lole_h == wa.run_adequacy(fewer).lole_h
