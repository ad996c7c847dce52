import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from small_systems import assert_near, small_net

import wind_adequacy as wa


def dispatch(net):
    return wa.run_adequacy(net, years=1)._replay(0)


def test_one_store_by_hand():
    net = small_net([130, 130, 70, 95, 130, 130], 100)
    wa.create_storage_unit(
        net, 0, 20, 40, charge_efficiency=0.8, discharge_efficiency=0.5, soc_percent=50
    )
    hours = dispatch(net)
    assert hours.storage_mw.tolist() == pytest.approx([10, 0, -20, -5, 10, 0])
    assert hours.shortfall_mw.tolist() == pytest.approx([20, 30, 0, 0, 20, 30])


def test_the_minimum_energy_is_not_spent():
    net = small_net([110] * 5, 100)
    wa.create_storage_unit(net, 0, 20, 40)
    net.storage["min_e_mwh"] = 15.0
    assert dispatch(net).storage_mw.tolist() == pytest.approx([10, 10, 5, 0, 0])


def test_the_shortest_store_charges_first():
    net = small_net([90, 120], 100)
    wa.create_storage_unit(net, 0, 10, 100, soc_percent=50)
    wa.create_storage_unit(net, 0, 10, 100, soc_percent=0)
    assert dispatch(net).shortfall_mw.tolist() == [0, 0]


@pytest.mark.parametrize("seed", range(10))
def test_levelling_does_as_well_as_foresight_while_stores_only_discharge(seed):
    rng = np.random.default_rng(seed)
    deficit_mw, power_mw, energy_mwh = (
        rng.uniform(1, 60, 8),
        rng.uniform(5, 20, 4),
        rng.uniform(5, 90, 4),
    )
    net = small_net(100 + deficit_mw, 100)
    for store in zip(power_mw, energy_mwh, strict=True):
        wa.create_storage_unit(net, 0, *store)
    limits = np.vstack([np.kron(np.eye(8), np.ones(4)), np.kron(np.ones(8), np.eye(4))])
    bounds = [(0, mw) for mw in np.tile(power_mw, 8)]
    best = linprog(-np.ones(32), limits, [*deficit_mw, *energy_mwh], bounds=bounds)
    assert dispatch(net).storage_mw.sum() == pytest.approx(-best.fun)


@pytest.mark.parametrize("seed", range(10))
def test_stores_make_no_energy(seed):
    rng = np.random.default_rng(seed)
    net = small_net(rng.uniform(40, 130, 300), (60, 40, 10), (60, 40, 10))
    efficiencies = {
        "charge_efficiency": rng.uniform(0.5, 1),
        "discharge_efficiency": rng.uniform(0.5, 1),
    }
    for _ in range(3):
        size = rng.uniform(5, 30), rng.uniform(5, 100)
        wa.create_storage_unit(net, 0, *size, soc_percent=30, mttf_h=50, mttr_h=10, **efficiencies)
    hours = dispatch(net)
    spent_mwh = np.where(
        hours.storage_mw > 0,
        hours.storage_mw / efficiencies["discharge_efficiency"],
        hours.storage_mw * efficiencies["charge_efficiency"],
    ).cumsum()
    held = (0.3 - spent_mwh / net.storage.max_e_mwh.sum()).round(9)
    assert 0 <= held.min() < held.max() <= 1
    assert hours.storage_mw.abs().max() <= net.storage.max_p_mw.sum() + 1e-9
    assert (hours.shortfall_mw <= (hours.load_mw - hours.units_mw).clip(0) + 1e-9).all()


@pytest.mark.parametrize("seed", range(10))
def test_a_bigger_store_never_raises_eens(seed):
    rng = np.random.default_rng(seed)
    net = small_net(rng.uniform(40, 130, 200), (60, 90, 10), (70, 90, 10))
    energies = [wa.run_adequacy(net, method="sequential", years=100).yearly.eens_mwh]
    wa.create_storage_unit(
        net, 0, 1, 1, charge_efficiency=rng.uniform(0.5, 1), mttf_h=50, mttr_h=10
    )
    for _ in range(4):
        net.storage[["max_p_mw", "min_p_mw"]] *= rng.uniform(1, 4)
        net.storage["max_e_mwh"] *= rng.uniform(1, 6)
        energies.append(wa.run_adequacy(net, years=100).yearly.eens_mwh)
    assert np.diff(energies, axis=0).max() <= 1e-9
    assert energies[-1].sum() < energies[0].sum()


def test_a_store_on_outage_does_nothing():
    net = small_net([10.0] * 100)
    wa.create_storage_unit(net, 0, 10, 1e6, mttf_h=30, mttr_h=10)
    assert_near(wa.run_adequacy(net, years=3000).lole_h, 25)


def test_inflow_fills_a_reservoir_and_spills():
    net = small_net([100, 100, 130, 130, 130], 100)
    wa.create_storage_unit(net, 0, 20, 25, soc_percent=0)
    net.storage[["max_p_mw", "inflow_profile"]] = 0.0, "river"
    net.profiles["storage"] = pd.DataFrame({"river": [1, 1, 0, 0.5, 0]})
    assert dispatch(net).storage_mw.tolist() == pytest.approx([0, 0, 20, 15, 0])


def test_the_analytic_method_refuses_storage():
    net = small_net([1], 2)
    wa.create_storage_unit(net, 0, 1, 1, name="cell")
    with pytest.raises(wa.InputError, match=r"'cell'.*sequential"):
        wa.run_adequacy(net, method="analytic")


def test_a_store_that_cannot_discharge_is_pointed_out():
    net = small_net([60, 120], 100)
    wa.create_storage_unit(net, 0, 20, 40)
    net.storage["min_p_mw"] = 0.0
    result = wa.run_adequacy(net)
    assert result.eens_mwh.value == 20
    assert "never discharge" in " ".join(result.notes)


def test_a_scarce_surplus_goes_to_the_store_that_loses_least():
    net = small_net([90, 120], 100)
    wa.create_storage_unit(net, 0, 10, 100, soc_percent=0, charge_efficiency=0.4)
    wa.create_storage_unit(net, 0, 10, 100, soc_percent=0, charge_efficiency=0.9)
    assert dispatch(net).shortfall_mw.tolist() == pytest.approx([0, 11])
