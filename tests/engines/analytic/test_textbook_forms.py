import itertools

import numpy as np
import pandapower as pp
import pytest
from scipy.integrate import quad

import wind_adequacy as wa
from test_systems import ieee_rts, rbts


def test_each_states_frequency_agrees_with_enumeration():
    units = [(25, 100, 2.0), (25, 150, 4.0), (50, 100, 3.0)]  # MW, mttf_h and mttr_h
    net = pp.create_empty_network()
    pp.create_bus(net, 110)
    for mw, mttf_h, mttr_h in units:
        wa.create_unit(net, 0, mw, mttf_h=mttf_h, mttr_h=mttr_h)
    mw, mttf_h, mttr_h = np.array(units).T
    flows = np.zeros((5, 3))
    for out in map(np.array, itertools.product([0, 1], repeat=3)):
        chance = np.prod(np.where(out, mttr_h, mttf_h) / (mttf_h + mttr_h))
        flows[int(out @ mw // 25)] += chance * np.array(
            [1, out @ (1 / mttr_h), (1 - out) @ (1 / mttf_h)]
        )
    chance, up, down = flows.T
    frame = wa.copt(net).to_frame()
    assert list(frame["departure_up_per_yr"]) == pytest.approx(8760 * up / chance)
    assert list(frame["departure_down_per_yr"]) == pytest.approx(8760 * down / chance)
    assert list(frame["frequency_per_yr"]) == pytest.approx(8760 * (up + down))
    assert list(frame["mean_duration_h"]) == pytest.approx(chance / (up + down))
    assert wa.copt(net).reduce(3).to_frame()["mean_duration_h"].isna().all()


def test_the_daily_peaks_of_rts79_give_the_published_days():
    peaks_mw = wa.run_adequacy(ieee_rts()).hourly["load_mw"].to_numpy().reshape(-1, 24).max(axis=1)
    found = wa.copt(ieee_rts()).indices(daily_peaks_mw=peaks_mw)
    assert str(found.lole_peak_d) == "1.36886 d/yr"
    assert (found.lole_h, found.eens_mwh, found.lolf) == (None, None, None)
    assert "other hours" in found.unavailable["eens_mwh"]


def test_a_duration_curve_agrees_with_quadrature():
    curve, table = {0: 200, 0.1: 180, 0.3: 180, 1: 70}, wa.copt(rbts())
    frame = table.to_frame()

    def integral(of_shortfall):
        def at(share):
            load_mw = np.interp(share, list(curve), list(curve.values()))
            return frame["probability"] @ of_shortfall(load_mw - frame["available_mw"].to_numpy())

        bends = [0.025, 0.05, 0.075, 0.1, *np.linspace(0.3, 1, 23)[:-1]]
        return 8736 * quad(at, 0, 1, points=bends)[0]

    found = table.indices(duration_curve_mw=curve, hours=8736)
    assert found.lole_h.value == pytest.approx(integral(lambda mw: mw > 0))
    assert found.eens_mwh.value == pytest.approx(integral(lambda mw: mw.clip(0)))
    assert found.lole_peak_d is None
    with pytest.raises(wa.InputError, match="must fall"):
        table.indices(duration_curve_mw={0: 70, 1: 200})
