"""The least-cost plan against enumeration, a linear program and a closed form."""

import itertools

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.stats import binom
from small_systems import assert_near, small_net

import wind_adequacy as wa
from test_systems import ieee_rts, rbts
from wind_adequacy.studies.building.fitting import Fit


def offer(net, table, index, cost, **more):
    net[table].loc[index, ["in_service", "cost_per_mw_yr", *more]] = False, cost, *more.values()


def unit(net, name, mw, cost, bus=0, **keys):
    more = {key: keys.pop(key) for key in ("unit_mw", "first_year") if key in keys}
    wa.create_unit(net, bus, mw, name=name, **keys)
    table = "gen" if name in set(net.gen["name"]) else "sgen"
    offer(net, table, net[table].index[-1], cost, **more)


def built(plan):
    return plan.builds.groupby("name", sort=False)["mw"].sum().to_dict()


@pytest.mark.parametrize("metric", ["lole_h", "eens_mwh"])
@pytest.mark.parametrize("seed", range(4))
def test_against_enumeration(seed, metric):
    rng, hour = np.random.default_rng(seed), np.arange(1500)
    load_mw = 560 + 110 * np.sin(hour * np.pi / 12 - 1.5) + rng.normal(0, 25, hour.size)
    wind, sun = rng.beta(0.8, 1.6, hour.size), np.sin(hour * np.pi / 12 - 1).clip(0)
    net = small_net(load_mw, *[(50, 940, 60)] * 13)
    costs = np.array([60, 52, 13, 22]) * rng.uniform(0.85, 1.15, 4)
    unit(net, "small", 200, costs[0], unit_mw=20, forced_outage_rate=0.04)
    unit(net, "large", 210, costs[1], unit_mw=70, forced_outage_rate=0.08)
    unit(net, "wind", 300, costs[2], profile=wind)
    unit(net, "sun", 300, costs[3], profile=sun)
    target = {"lole_h": 3, "eens_mwh": 100}[metric]

    def least_cost(small, large):
        """With these units, over a grid of wind, with the sun found by bisection."""
        chance = np.zeros(1200)
        for a, b, c in itertools.product(range(14), range(small + 1), range(large + 1)):
            shares = binom.pmf([a, b, c], [13, small, large], [0.94, 0.96, 0.92])
            chance[50 * a + 20 * b + 70 * c] += shares.prod()
        below, moment = np.r_[0, chance.cumsum()], np.r_[0, (chance * np.arange(1200)).cumsum()]
        wind_mw = np.arange(0, 301, 5.0)

        def meets(sun_mw):
            net_mw = load_mw - np.outer(wind_mw, wind) - np.outer(sun_mw, sun)
            k = np.ceil(net_mw - 1e-6).clip(0).astype(int)
            risk = below[k] if metric == "lole_h" else net_mw * below[k] - moment[k]
            return risk.sum(axis=1) <= target

        low, high = np.zeros(wind_mw.size), np.full(wind_mw.size, 300.0)
        for _ in range(12):
            ok = meets(middle := (low + high) / 2)
            low, high = np.where(ok, low, middle), np.where(ok, middle, high)
        totals = np.where(meets(high), costs[2] * wind_mw + costs[3] * high, np.inf)
        return 20 * small * costs[0] + 70 * large * costs[1] + totals.min()

    best = min(itertools.starmap(least_cost, itertools.product(range(9), range(4))))
    plan = wa.least_cost_plan(net, target=target, metric=metric)
    assert getattr(wa.run_adequacy(plan.net), metric).value <= target
    assert plan.cost_per_yr == pytest.approx(best, rel=0.005)
    assert 1 - best / plan.cost_per_yr <= plan.gap < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_against_one_linear_program(seed):
    rng, hour = np.random.default_rng(seed), np.arange(240)
    loads = {
        "A": 100 + 30 * np.sin(hour * np.pi / 12) + rng.normal(0, 5, hour.size),
        "B": 80 + 35 * np.sin(hour * np.pi / 12 - 2) + rng.normal(0, 5, hour.size),
    }
    units = pd.DataFrame({"area": ["A", "B"], "capacity_mw": [105, 75], "forced_outage_rate": 0})
    ties = pd.DataFrame([{"from": "A", "to": "B", "capacity_mw": 3}])
    net = wa.read_system(units, load=pd.DataFrame(loads), ties=ties)
    costs = np.array([60, 70, 35, 12]) * rng.uniform(0.8, 1.2, 4)
    for bus, name, cost in zip((1, 2), ("gas A", "gas B"), costs, strict=False):
        unit(net, name, 100, cost, bus, forced_outage_rate=0)
    store = wa.create_storage_unit(net, 2, 50, 200, name="store", charge_efficiency=0.9)
    offer(net, "storage", store, costs[2])
    tie = pp.create_dcline(net, 1, 2, 0, 0, 0, 1, 1, max_p_mw=50, name="tie")
    offer(net, "dcline", tie, costs[3], forced_outage_rate=0.0)
    # Four sizes, and for each hour: the flow, charging, discharging, energy and two shortfalls.
    one, ones = sparse.eye(hour.size), np.ones((hour.size, 1))
    size = [ones * np.eye(4)[k] for k in range(4)]
    rows = sparse.bmat(
        [
            [-size[0], one, None, None, None, -one, None],
            [-size[1], -one, one, -one, None, None, -one],
            [-size[3], one, *[None] * 5],
            [-size[3], -one, *[None] * 5],
            [-size[2], None, one, *[None] * 4],
            [-size[2], None, None, one, *[None] * 3],
            [-4 * size[2], *[None] * 3, one, None, None],
            [-4 * size[2] * (hour[:, None] == 0), None, -0.9 * one, one,
             one - sparse.eye(hour.size, k=-1), None, None],
            [*[None] * 5, ones.T, ones.T],
        ]
    )  # fmt: skip
    limits = np.r_[105 - loads["A"], 75 - loads["B"], [3] * 480, [0] * 960, 20]
    bounds = [(0, 100), (0, 100), (0, 50), (0, 50), *[(None, None)] * 240, *[(0, None)] * 1200]
    best = linprog(np.r_[costs, np.zeros(1440)], rows, limits, bounds=bounds)
    plan = wa.least_cost_plan(net, target=20, metric="eens_mwh", workers=1)
    assert plan.result.eens_mwh.value <= 20
    assert plan.cost_per_yr == pytest.approx(best.fun, rel=0.01)


def test_a_value_of_lost_load_sets_the_lole_at_the_cost_over_that_value():
    net = ieee_rts()
    unit(net, "firm", 1000, 49_000, 1, forced_outage_rate=0)
    plan = wa.least_cost_plan(net, voll_per_mwh=17_000)
    assert plan.result.lole_h.value == pytest.approx(49 / 17, rel=0.01)
    assert plan.builds["marginal_share"][0] == pytest.approx(1, abs=0.01)


def steps():
    """A flat load against 100 firm MW, and two firm candidates."""
    net = small_net([100.0] * 24, 100)
    unit(net, "now", 30, 10, forced_outage_rate=0)
    unit(net, "later", 100, 4, forced_outage_rate=0, first_year=2032)
    unit(net, "never", 100, 25, forced_outage_rate=0)
    return net


def test_what_is_built_stays():
    plan = wa.least_cost_plan(steps(), peak_mw={2030: 110, 2031: 105, 2032: 150}, target=1)
    assert plan.builds["year"].tolist() == [2030, 2032, pd.NA]
    assert plan.builds["mw"].tolist() == pytest.approx([10, 40, 0], abs=0.02)
    assert plan._discounted_cost == pytest.approx(100 + 100 / 1.05 + 260 / 1.05**2, rel=0.002)
    # In 2030 it would only save what "now" costs, and each stays for all three years.
    assert plan.builds["cheaper_by_per_mw_yr"][2] == pytest.approx(25 - 10, rel=0.01)
    assert wa.run_adequacy(plan.net, forecast={2031: 110.1}).lole_h.value == 24


def test_a_year_of_the_forecast_stands_for_those_until_the_next():
    plan = wa.least_cost_plan(steps(), peak_mw={2030: 110, 2033: 110}, target=1, discount_rate=0)
    assert plan._discounted_cost == pytest.approx(4 * 100, rel=0.002)


@pytest.mark.parametrize("peak_mw", [150, {2030: 150}])
@pytest.mark.parametrize("study_year", [None, 2030])
def test_a_peak_beside_a_forecast_is_refused(peak_mw, study_year):
    with pytest.raises(wa.InputError, match="Both peak_mw and forecast"):
        wa.least_cost_plan(steps(), peak_mw=peak_mw, forecast={2030: 110}, study_year=study_year)


def test_too_few_candidates_and_none_needed():
    short = wa.least_cost_plan(steps(), peak_mw=400, target=1)
    assert built(short) == pytest.approx({"now": 30, "later": 100, "never": 100}, abs=0.1)
    assert "cannot meet" in repr(short)
    assert "about 70 MW of firm capacity are then still missing" in repr(short)
    assert repr(wa.least_cost_plan(steps(), peak_mw=90)).startswith("Nothing needs to be built")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"cost_per_mw_yr": -1.0}, "cost_per_mw_yr.*'now'"),
        ({"cost_per_mw_yr": np.nan, "unit_mw": 10.0}, "cost_per_mw_yr is missing.*'now'"),
        ({"max_p_mw": 0.0}, "'now'.* has no capacity"),
        ({"unit_mw": 31.0}, "'now'.*must hold from 1"),
    ],
)
def test_refused(cells, message):
    net = steps()
    net.gen.loc[1, list(cells)] = list(cells.values())
    with pytest.raises(wa.InputError, match=message):
        wa.least_cost_plan(net)


def test_ctrl_c_keeps_the_best_plan_so_far(monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Fit, "frontier", stop)
    with pytest.raises(wa.Interrupted) as stopped:
        wa.least_cost_plan(steps(), peak_mw=110, target=1)
    plan = stopped.value.partial
    assert (plan.finished, plan.cost_per_yr) == (False, pytest.approx(40, rel=0.002))


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in (1, 2, 3))])
def test_a_sampled_plan_meets_the_standard_on_new_seeds_with_little_to_spare(seed):
    net = rbts(peak_mw=205)
    unit(net, "gas", 40, 60, 1, unit_mw=5, mttf_h=950, mttr_h=50)
    offer(net, "sgen", wa.create_wind_farm(net, 1, 80, wa.wind.swift_current(), name="wind"), 7)
    offer(net, "storage", wa.create_storage_unit(net, 1, 30, 120, name="battery"), 42)
    plan = wa.least_cost_plan(net, target=1.0, seed=10 * seed)
    found = wa.run_adequacy(plan.net, seed=1000 + seed, rel_error=0.005).lole_h
    assert 0.93 <= found.value <= 1
    assert_near(plan.result.lole_h, found.value, other_stderr=found.stderr)
    assert 0 < plan.gap < 0.1
    assert plan.result.seed > 10 * seed + 1  # neither that of its shaping, nor that of its sizing


def test_standards_by_area_build_in_each():
    units = pd.DataFrame({"area": ["A", "B"], "capacity_mw": 100, "forced_outage_rate": 0})
    ties = pd.DataFrame([{"from": "A", "to": "B", "capacity_mw": 5}])
    net = wa.read_system(units, load={"A": [120.0, 50] * 12, "B": [50, 130.0] * 12}, ties=ties)
    unit(net, "in A", 50, 10, 1, forced_outage_rate=0)
    unit(net, "in B", 50, 10, 2, forced_outage_rate=0)
    plan = wa.least_cost_plan(net, target={"A": 1, "B": 1}, workers=1)
    assert built(plan) == pytest.approx({"in A": 15, "in B": 25}, abs=0.03)
