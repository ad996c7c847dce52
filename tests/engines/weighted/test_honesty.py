"""Weighted years against exact values: no bias, and intervals that cover."""

import functools
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from scipy.linalg import expm
from small_systems import assert_near

import wind_adequacy as wa
from test_systems import ieee_rts, rts96

pytestmark = pytest.mark.slow

UNITS, UNIT_MW, MTTF_H, MTTR_H = 6, 20, 490, 10
LOAD_MW = np.tile([50.0] * 8 + [70.0] * 4, 4)
COLD = np.where(np.arange(LOAD_MW.size) // 12 == 2, 3.0, 0.5)


def fleet(load_bus=0):
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110, zone=["plant", "town"])
    pp.create_load(net, load_bus, 100, name="town")
    wa.set_load_profile(net, LOAD_MW / 100)
    for _ in range(UNITS):
        wa.create_unit(net, 0, UNIT_MW, mttf_h=MTTF_H, mttr_h=MTTR_H)
    return net


def counting(count, mttf_h, mttr_h, factor=1.0):
    """The chain of how many of some equal parts are out: its steady state, and one hour's step."""
    out = np.arange(count + 1)
    rates = np.diag((count - out[:-1]) * factor / mttf_h, 1) + np.diag(out[1:] / mttr_h, -1)
    q = mttr_h / (mttr_h + mttf_h / factor)
    steady = [math.comb(count, k) * q**k * (1 - q) ** (count - k) for k in out]
    return np.array(steady), expm(rates - np.diag(rates.sum(axis=1)))


def exact(hour_rule, start, other=None, factors=None):
    """LOLE and EENS by the forward equations of (units out, others out, a memory such as a charge).

    `hour_rule(spare_mw, others_out, memory, hour)` gives the shortfall, or the hours and MWh lost,
    and the next memory.
    """
    factors = np.ones(LOAD_MW.size) if factors is None else factors
    other = other or (np.ones(1), np.ones((1, 1)))
    chances, found = (
        {start: np.outer(counting(UNITS, MTTF_H, MTTR_H, factors[0])[0], other[0])},
        np.zeros(2),
    )
    for hour, load_mw in enumerate(LOAD_MW):
        after = {}
        for memory, table in chances.items():
            for (out, others), chance in np.ndenumerate(table):
                short_mw, kept = hour_rule((UNITS - out) * UNIT_MW - load_mw, others, memory, hour)
                lost = short_mw if isinstance(short_mw, tuple) else (short_mw > 0, short_mw)
                found += chance * np.array(lost)
                after.setdefault(kept, np.zeros_like(table))[out, others] += chance
        step = counting(UNITS, MTTF_H, MTTR_H, factors[hour])[1]
        chances = {memory: step.T @ table @ other[1] for memory, table in after.items()}
    return found


def store_rule(spare_mw, is_out, charge, hour):
    moved = 0 if is_out else int(np.clip(spare_mw, -min(charge, 10), min(20 - charge, 10)))
    return max(moved - spare_mw, 0), charge + moved


def empty_store():
    net = fleet()
    wa.create_storage_unit(net, 0, 10, 20, soc_percent=0)
    return net, "copper_plate", exact(store_rule, 0)


def failing_store():
    net = fleet()
    wa.create_storage_unit(net, 0, 10, 20, mttf_h=90, mttr_h=10)
    return net, "copper_plate", exact(store_rule, 20, counting(1, 90, 10))


def hourly_rates():
    net = fleet()
    wa.create_storage_unit(net, 0, 10, 20)
    net.profiles["factors"] = net.profiles["load"][["time"]].assign(cold=COLD)
    net.gen["failure_profile"] = "cold"
    return net, "copper_plate", exact(store_rule, 20, factors=COLD)


def dropped_load():
    def rule(spare_mw, _, calls, hour):
        called = spare_mw < 0 and calls < 2
        return max(-spare_mw - 10 * called, 0), calls + called

    net = fleet()
    wa.create_demand_response(net, 0, 10, max_hours_per_year=2)
    return net, "copper_plate", exact(rule, 0)


def shifted_load():
    def rule(spare_mw, _, memory, hour):
        owed, due, borrowings = memory
        moved = int(np.clip(-spare_mw, -min(owed, 10), min(20 - owed, 10)))
        short_mw = max(-spare_mw - max(moved, 0), 0)
        due, owed, hours = due if owed else hour + 3, owed + moved, int(short_mw > 0)
        borrowings += ((moved, short_mw > 0),) * (moved > 0)
        if hour >= due or hour + 1 == LOAD_MW.size:
            short_mw += owed
            for mw, was_short in reversed(borrowings):
                hours, owed = hours + (owed > 0 and not was_short), max(owed - mw, 0)
        return (hours, short_mw), (owed, due, borrowings) if owed else (0, 0, ())

    net = fleet()
    wa.create_demand_response(net, 0, 10, max_e_mwh=20, payback_h=3)
    return net, "copper_plate", exact(rule, (0, 0, ()))


def over_lines(circuits, mw, mttf_h, network):
    def rule(spare_mw, out, memory, hour):
        return max(-spare_mw, LOAD_MW[hour] - (circuits - out) * mw, 0), memory

    net = fleet(load_bus=1)
    pp.create_line_from_parameters(
        net, 0, 1, 1, 0, 10, 0, mw / 110 / math.sqrt(3), parallel=circuits
    )
    net.line[["mttf_h", "mttr_h"]] = mttf_h, 5.0
    return net, network, exact(rule, 0, counting(circuits, mttf_h, 5))


def rare_outage(kind):
    """The fleet leans on 40 MW of one kind, which are out for 1 hour in 10,000."""
    shape = np.where(np.arange(LOAD_MW.size) % 12 < 8, 0.5, 1.0)
    net, rare = fleet(), {"mttf_h": 50_000.0, "mttr_h": 5.0}
    net.gen["max_p_mw"], given_mw = UNIT_MW / 2, np.full(LOAD_MW.size, 40.0)
    wa.create_storage_unit(net, 0, 10, 20)
    if kind == "unit":
        wa.create_unit(net, 0, 40, **rare)
    elif kind == "profile":
        wa.create_unit(net, 0, 40, profile=shape, **rare)
        given_mw = 40 * shape
    elif kind == "farm":
        steady = wa.wind.Measured(pd.Series(1.0, pd.date_range("2021", periods=8760, freq="h")))
        wa.create_wind_farm(net, 0, 40, steady, n_turbines=1, **rare)
    elif kind == "response":
        wa.create_demand_response(net, 0, 40)
        net.storage.loc[1, ["mttf_h", "mttr_h", "forced_outage_rate"]] = *rare.values(), np.nan
    elif kind == "tie":
        wa.create_unit(net, 1, 40, forced_outage_rate=0)
        pp.create_dcline(net, 1, 0, 0, 0, 0, 1, 1, max_p_mw=40.0, **rare)

    def rule(spare_mw, is_out, charge, hour):
        spare_mw = (spare_mw - LOAD_MW[hour]) / 2 + given_mw[hour] * (1 - is_out)
        return store_rule(spare_mw, False, charge, hour)

    network = "areas" if kind == "tie" else "copper_plate"
    return net, network, exact(rule, 20, counting(1, *rare.values()))


def rare_store():
    net = fleet()
    wa.create_storage_unit(net, 0, 10, 20, mttf_h=50_000, mttr_h=5)
    return net, "copper_plate", exact(store_rule, 20, counting(1, 50_000, 5))


CASES = {
    **{
        f"rare_{kind}": functools.partial(rare_outage, kind)
        for kind in ("unit", "profile", "farm", "response", "tie")
    },
    "rare_store": rare_store,
    **{
        case.__name__: case
        for case in (empty_store, failing_store, hourly_rates, dropped_load, shifted_load)
    },
    "radial_line": lambda: over_lines(1, 100, 50_000, "areas"),
    "double_circuit": lambda: over_lines(2, 80, 1000, "areas"),
    "double_circuit_dc": lambda: over_lines(2, 60, 5000, "dc"),
}


@pytest.mark.parametrize("case", CASES)
def test_no_bias(case):
    net, network, (lole_h, eens_mwh) = CASES[case]()
    result = wa.run_adequacy(
        net, network=network, rel_error=0.01 if network != "dc" else 0.03, workers=1
    )
    assert result.sampling == "weighted"
    assert_near(result.lole_h, lole_h)
    assert_near(result.eens_mwh, eens_mwh)


@pytest.mark.long
@pytest.mark.parametrize("case", CASES)
def test_intervals_cover(case):
    net, network, truths = CASES[case]()
    runs = [
        wa.run_adequacy(net, network=network, rel_error=0.05, seed=seed, workers=1)
        for seed in range(200)
    ]
    for name, truth in zip(("lole_h", "eens_mwh"), truths, strict=True):
        found = [getattr(run, name) for run in runs]
        share = np.mean([each.interval()[0] <= truth <= each.interval()[1] for each in found])
        print(f"{case}: the intervals of {name} cover {share:.1%}")
        assert share >= 0.92
        values = np.array([each.value for each in found])
        assert abs(values.mean() - truth) <= 4 * values.std() / math.sqrt(200) + 1e-9 * truth


def test_a_control_that_leaves_nothing_still_has_an_error_and_areas_add_up():
    result = wa.run_adequacy(rts96(), network="areas")
    assert_near(result.lole_h, 0.13911, other_stderr=0.00004)
    assert result.lole_h.stderr > 0.001 * result.lole_h.value
    assert result.areas["eens_mwh"].sum() == pytest.approx(result.eens_mwh.value)
    assert result.hourly["lolp"].sum() == pytest.approx(result.lole_h.value)


@pytest.fixture(scope="module")
def with_battery():
    net = ieee_rts()
    wa.create_storage_unit(net, 6, 100, 400, charge_efficiency=0.85, name="battery")
    return net


def test_years_and_events_are_ordinary_ones(with_battery, tmp_path):
    result = wa.run_adequacy(with_battery)
    assert_near(result.lole_h, 5.345, other_stderr=0.009)
    assert_near(result.eens_mwh, 786.8, other_stderr=1.7)
    plain = wa.run_adequacy(with_battery, years=result.years)
    assert (result.sampling, plain.sampling) == ("weighted", "plain")
    assert result.yearly.equals(plain.yearly)
    assert result.events.equals(plain.events)
    assert_near(result.cvar(0.9), plain.cvar(0.9).value, other_stderr=plain.cvar(0.9).stderr)
    result.save(tmp_path / "r.json")
    assert wa.load_result(tmp_path / "r.json").to_dict() == result.to_dict()


def test_a_short_run_stays_plain(with_battery):
    assert wa.run_adequacy(with_battery, rel_error=0.1).sampling == "plain"


def test_any_workers_give_the_same(with_battery):
    one, two = (wa.run_adequacy(with_battery, workers=count).to_dict() for count in (1, 2))
    with ProcessPoolExecutor(2) as pool:
        assert one == two == wa.run_adequacy(with_battery, executor=pool).to_dict()


def test_a_credit_on_weighted_years_is_that_on_plain_ones(with_battery):
    found = wa.capacity_credit(with_battery, "battery", metric="eens_mwh", rel_error=0.004)
    assert "weighted" in " ".join(found.notes)
    plain = wa.capacity_credit(with_battery, "battery", metric="eens_mwh", years=6000, seed=1)
    assert_near(found, plain.value, other_stderr=plain.stderr)
