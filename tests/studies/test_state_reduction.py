import numpy as np
import pytest
from scipy.stats import binom
from small_systems import hourly, rts_with_farm, small_net

import wind_adequacy as wa
from wind_adequacy.wind import StateTable


def test_apportioning_by_hand():
    reduced = StateTable([0.1, 0.5, 0.8], [0.5, 0.3, 0.2]).reduce(3)
    assert reduced.power_pu.tolist() == [0, 0.5, 1]
    assert reduced.probability == pytest.approx([0.4, 0.1 + 0.3 + 0.08, 0.12])


def test_a_table_keeps_the_mean_of_its_model():
    model = wa.wind.swift_current(sites=2)
    table = StateTable.from_model(model, years=130, seed=3)
    assert table.power_pu.size == 21  # 1 + log2(130 * 8760) = 21.1
    for each in (table, *map(table.reduce, (2, 5, 11))):
        assert each.probability.sum() == pytest.approx(1)
        assert each.power_pu @ each.probability == pytest.approx(model.sample(130, seed=3).mean())


def test_midpoints_credit_calm_hours():
    calm = wa.wind.Measured(hourly(np.zeros(8760)))
    table = StateTable.from_model(calm, classes=10, levels="midpoint")
    assert table.power_pu @ table.probability == 0.05


def test_farms_on_one_table_share_its_wind():
    table = StateTable([0, 1], [0.3, 0.7])
    for names, lolp in ((("a", "a"), 0.3), (("a", "b"), 0.09)):
        net = small_net([5.0] * 24)
        for name in names:
            wa.create_wind_farm(net, 0, 10, table, model_name=name)
        result = wa.run_adequacy(net)
        assert (result.lolp.value, result.lolp.stderr) == (pytest.approx(lolp), 0)
    for ask in (lambda: result.lolf, lambda: wa.run_adequacy(net, method="sequential")):
        with pytest.raises(wa.InputError, match="time order"):
            ask()


def test_a_table_with_failing_turbines():
    net, table = small_net([32.0] * 24), StateTable([0.5, 1], [0.4, 0.6])
    wa.create_wind_farm(net, 0, 100, table, n_turbines=10, forced_outage_rate=0.3)
    expected = 0.4 * binom.cdf(6, 10, 0.7) + 0.6 * binom.cdf(3, 10, 0.7)
    assert wa.run_adequacy(net).lolp.value == pytest.approx(expected)


def test_state_reduction():
    study = wa.state_reduction(rts_with_farm(850), years=1000, tolerance=0.02)
    # Fine classes give 6.39 h. Classes of 1/24 hide a little of the spread, and so of the risk.
    assert 6.39 * 0.99 < study.full.value < 6.39 * 1.005
    assert study.in_time_order.value == pytest.approx(5.716, abs=4 * study.in_time_order.stderr)
    errors = study.table.set_index("states").error.abs()
    assert errors[study.fewest_states - 1] > 0.02 >= errors.loc[study.fewest_states :].max()
    as_farm = wa.run_adequacy(rts_with_farm(850, study.wind_table.reduce(5)))
    assert as_farm.lole_h.value == study.table.set_index("states").value[5]


def test_state_reduction_needs_a_farm():
    with pytest.raises(wa.InputError, match="no wind farm"):
        wa.state_reduction(small_net([1.0], 2))
    with pytest.raises(wa.InputError, match="no wind model"):
        wa.state_reduction(small_net([1.0], 2), "unit 1")
