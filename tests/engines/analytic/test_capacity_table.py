import numpy as np
import pytest
from scipy.stats import binom
from small_systems import rts_with_farm, small_net

import wind_adequacy as wa
from test_systems import ieee_rts


def mean_outage_mw(table):
    frame = table.to_frame()
    return frame.outage_mw @ frame.probability


def test_rts79_rows():
    frame = wa.copt(ieee_rts()).to_frame().set_index("outage_mw")
    found = frame.cumulative_probability[[12, 100, 400, 1000]].tolist()
    assert found == pytest.approx([0.763604, 0.547601, 0.261873, 0.004341], abs=1e-6)


def test_two_units_by_hand():
    frame = wa.copt(small_net([1], (25, 98, 2), (50, 95, 5))).to_frame()
    assert frame.available_mw.tolist() == [75, 50, 25, 0]
    assert frame.probability.tolist() == pytest.approx([0.931, 0.019, 0.049, 0.001])
    rises_per_h = [0, 0.931 * (1 / 98 + 1 / 95), 0.95 / 95, 0.001 * (1 / 2 + 1 / 5)]
    assert (frame.cumulative_frequency_per_yr / 8760).tolist() == pytest.approx(rises_per_h)


def test_thousands_of_equal_units_are_binomial():
    net = small_net([1], (50, 950, 50))
    net.gen = net.gen.iloc[[0] * 3000].reset_index(drop=True)
    frame = wa.copt(net).to_frame()
    out = (frame.outage_mw / 50).round()
    assert frame.probability.to_numpy() == pytest.approx(
        binom.pmf(out, 3000, 0.05), rel=1e-6, abs=1e-90
    )
    assert (frame >= 0).all(axis=None)


@pytest.mark.parametrize("step_mw", [None, 7.0])
def test_fractional_capacities_keep_the_mean(step_mw):
    sizes_mw = np.random.default_rng(1).uniform(1, 300, 12)
    table = wa.copt(small_net([1], *((mw, 900, 100) for mw in sizes_mw)), step_mw=step_mw)
    assert table.step_mw == (step_mw or 0.01)
    for each in (table, table.reduce(9)):
        assert each.to_frame().probability.sum() == pytest.approx(1, rel=1e-12)
        assert mean_outage_mw(each) == pytest.approx(0.1 * sizes_mw.sum(), rel=1e-9)
    assert len(table.reduce(9).to_frame()) == 9


def test_what_is_left_out():
    assert wa.copt(rts_with_farm(100)).installed_mw == 3405
    net = small_net([1], 30)
    wa.create_unit(net, 0, 20, forced_outage_rate=0.1, maintenance_weeks="52-2")
    assert [wa.copt(net, week=week).installed_mw for week in (None, 2, 3, 53)] == [50, 30, 50, 30]


def test_an_outage_rate_alone_gives_no_frequency():
    net = small_net([1])
    wa.create_unit(net, 0, 20, forced_outage_rate=0.1)
    assert wa.copt(net).to_frame().cumulative_frequency_per_yr.isna().all()
    with pytest.raises(wa.InputError, match="mttr_h"):
        wa.copt(net).classical_lolf([10])
