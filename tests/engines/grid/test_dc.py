import copy
from collections import Counter

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from grid_nets import PUBLISHED, buses, line, link, place, published, rate
from scipy.optimize import linprog

import wind_adequacy as wa
from test_systems import ieee_rts
from wind_adequacy.engines.grid.dc.congested import CongestedHours
from wind_adequacy.engines.grid.dc.lp import CurtailmentLP
from wind_adequacy.engines.replay.engine import Sequential

UNITS = ("gen", "sgen", "ext_grid")


def least_curtailment_mw(net, load_mw, out):
    """A plain LP on the matrices of pandapower's last power flow."""
    branch, node_of = net._ppc["branch"].real, net._pd2ppc_lookups["bus"]
    nodes, rating_mw = len(net._ppc["bus"]), np.full(len(branch), np.inf)
    working = branch[:, 10] > 0
    for table, (first, stop) in net._pd2ppc_lookups["branch"].items():
        rows = net[table]
        if table == "line":
            mw = 3**0.5 * rows["max_i_ka"] * net.bus["vn_kv"].loc[rows["from_bus"]].to_numpy()
        elif table == "trafo3w":
            mw = rows[["sn_hv_mva", "sn_mv_mva", "sn_lv_mva"]].to_numpy().T.ravel()
        elif table == "switch":
            continue
        else:
            mw = rows["sn_mva"]
        if table in ("line", "trafo"):
            mw = mw * rows["df"] * rows["parallel"] * rows.get("max_loading_percent", 100) / 100
            working[first:stop] &= [(table, row) not in out for row in rows.index]
        rating_mw[first:stop] = mw
    branch, rating_mw = branch[working], rating_mw[working]
    joins = np.eye(nodes)[branch[:, 0].astype(int)] - np.eye(nodes)[branch[:, 1].astype(int)]
    per_rad = net.sn_mva / (branch[:, 3] * branch[:, 8])
    supply_mw, demand_mw = np.zeros((2, nodes))
    for table in UNITS:
        for row, unit in net[table].iterrows():
            supply_mw[node_of[unit["bus"]]] += unit["max_p_mw"] * ((table, row) not in out)
    np.add.at(demand_mw, node_of[net.load["bus"]], load_mw)
    blank = np.zeros_like(joins)
    solved = linprog(  # over curtailment, generation, angles and flows
        np.r_[np.ones(nodes), np.zeros(2 * nodes + len(branch))],
        A_eq=np.block(
            [
                [np.eye(nodes), np.eye(nodes), np.zeros((nodes, nodes)), -joins.T],
                [blank, blank, joins, -np.diag(1 / per_rad)],
            ]
        ),
        b_eq=np.r_[demand_mw, np.radians(branch[:, 9])],
        bounds=[
            *((0, mw) for mw in (*demand_mw, *supply_mw)),
            *[(None, None)] * nodes,
            *zip(-rating_mw, rating_mw, strict=True),
        ],
    )
    assert solved.success
    return solved.fun


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLISHED)
def test_curtailment_matches_an_independent_lp(name):
    """Each week is a random outage state, whose hours mix three patterns of two load shapes."""
    net, rng, weeks = published(name), np.random.default_rng(2), 16
    pp.rundcpp(net)
    levels = rng.uniform(0.45, 1.1, (weeks, 3, 2))
    pattern = np.repeat(rng.integers(3, size=weeks * 42), 4)
    week, kind = np.arange(weeks * 168) // 168, np.arange(len(net.load)) % 2
    wa.set_load_profile(net, np.ones(week.size))
    for k in (0, 1):
        wa.set_load_profile(net, levels[week, pattern, k], loads=list(net.load.index[kind == k]))
    out = [set() for _ in range(weeks)]
    for table in (*UNITS, "line", "trafo"):
        away = rng.random((len(net[table]), weeks)) < 0.06
        net[table]["maintenance_weeks"] = [",".join(map(str, 1 + np.flatnonzero(a))) for a in away]
        for row, w in zip(*np.nonzero(away), strict=True):
            out[w].add((table, net[table].index[row]))
    load_mw = (net.load["p_mw"] * net.load["scaling"]).to_numpy()
    expected = np.array(
        [
            [least_curtailment_mw(net, load_mw * both[kind], out[w]) for both in levels[w]]
            for w in range(weeks)
        ]
    )[week, pattern]
    found = wa.run_adequacy(net, network="dc", years=1).hourly["eens_mwh"]
    np.testing.assert_allclose(found, expected, atol=1e-5)
    plate = wa.run_adequacy(net, method="sequential", years=1).hourly["eens_mwh"]
    assert (expected > plate + 0.01).mean() > 0.1
    assert (expected < 1e-6).any()


def random_net(seed):
    """Meshes, spurs, DC lines, stores and round numbers, so that optima are often not unique."""
    rng, net = np.random.default_rng(seed), buses(8)
    fails = {"mttf_h": 60.0, "mttr_h": 10.0}
    pairs = [(rng.integers(k), k) for k in range(1, 8)]
    for a, b in [*pairs, *(rng.choice(8, 2, replace=False) for _ in range(3))]:
        line(net, a, b, 10.0 * rng.integers(2, 9), ohm=rng.uniform(5, 20), **fails)
    link(net, *rng.choice(8, 2, replace=False), 15.0, **fails)
    for bus in rng.choice(8, 6):
        wa.create_unit(net, bus, 10.0 * rng.integers(3, 8), **fails)
    for bus in rng.choice(8, 3):
        wa.create_storage_unit(
            net, bus, 5.0 * rng.integers(1, 5), rng.uniform(20, 90), charge_efficiency=0.9, **fails
        )
    for shape in range(2):
        loads = pp.create_loads(net, rng.choice(8, 3), 10.0 * rng.integers(2, 7, 3))
        wave = 0.6 + 0.4 * np.sin(np.arange(72) / 4 + shape)
        wa.set_load_profile(net, wave, loads=list(loads))
    return net


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_the_shortcuts_give_what_highs_gives_in_every_hour(seed, monkeypatch):
    net, calls = random_net(seed), Counter()
    for solver in (CongestedHours, CurtailmentLP):

        def solve(*arguments, solver=solver, itself=solver.solve):
            calls[solver] += 1
            itself(*arguments)

        monkeypatch.setattr(solver, "solve", solve)
    quick = wa.run_adequacy(net, network="dc", years=3)
    assert 0 == calls[CurtailmentLP] < calls[CongestedHours] < 72 * 3
    monkeypatch.setattr(Sequential, "shortcuts", False)
    slow = wa.run_adequacy(net, network="dc", years=3)
    assert calls[CurtailmentLP] > 72 * 2  # all but the hours that repeat
    assert quick.lole_h.value > 0
    for column in ("lole_h", "eens_mwh", "lolf"):
        np.testing.assert_allclose(quick.buses[column], slow.buses[column], atol=1e-5)
    binding_h = slow.branches.set_index("name")["binding_h"][quick.branches["name"]]
    np.testing.assert_allclose(quick.branches["binding_h"], binding_h)


@pytest.mark.slow
@pytest.mark.parametrize("network", ["areas", "dc"])
@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_the_rows_does_not_choose_between_optima(seed, network):
    """Another order of rows and columns sends the solvers down another path."""
    net, rng = random_net(seed), np.random.default_rng(seed)
    net.bus["zone"], net.line["name"] = net.bus["name"], net.line.index.astype(str)
    first = wa.run_adequacy(net, network=network, years=3)
    for table in ("bus", "line", "gen", "load", "storage"):
        net[table] = net[table].iloc[rng.permutation(len(net[table]))]
    second = wa.run_adequacy(net, network=network, years=3)
    assert (first.areas["eens_mwh"] > 0).sum() > 1
    for table in ("areas", "branches"):
        one, two = (getattr(r, table).set_index("name").sort_index() for r in (first, second))
        pd.testing.assert_frame_equal(one, two, atol=1e-5)


@pytest.mark.parametrize("network", ["areas", "dc"])
@pytest.mark.parametrize("seed", range(2))
def test_stores_on_a_grid_make_no_energy(seed, network):
    net = random_net(seed)
    net.bus["zone"] = net.bus["name"]
    net.storage[["soc_percent", "discharge_efficiency"]] = 10.0, 0.8
    # One store at a time, so that the hours' sum is its own power.
    for store, size_mwh in net.storage["max_e_mwh"].items():
        net.storage["in_service"] = net.storage.index == store
        given_mw = wa.run_adequacy(net, network=network, years=1)._replay(0)["storage_mw"]
        spent_mwh = np.where(given_mw > 0, given_mw / 0.8, given_mw * 0.9).cumsum()
        held = (0.1 - spent_mwh / size_mwh).round(7)
        assert 0 <= held.min() < held.max() <= 1


def test_loop_flow_costs_load_and_names_the_branch():
    """Two thirds of the power take the direct line, so 60 MW on it deliver 90."""
    net = buses(3)
    for a, b, mw in ((0, 1, 60), (0, 2, 500), (2, 1, 500)):
        line(net, a, b, mw, name=f"{a}-{b}")
    result = wa.run_adequacy(place(net, {0: 500}, {1: 100}), network="dc", years=1)
    assert result.buses["eens_mwh"].tolist() == pytest.approx([0, 24 * 10, 0])
    assert result.branches["binding_h"].tolist() == [24, 0, 0]
    link(net, 0, 1, 4, forced_outage_rate=0)
    result = wa.run_adequacy(net, network="dc", years=1)
    assert result.eens_mwh.value == pytest.approx(24 * 6)
    assert result.branches["binding_h"].tolist() == [24, 0, 0, 24]
    assert result.areas is None


def test_a_shortfall_is_shared_by_load_as_far_as_the_ratings_allow():
    net = buses(4)
    line(net, 0, 1, 500)
    spur = line(net, 0, 2, 500)
    pp.create_switch(net, 1, 3, "b")
    place(net, {0: 160}, {1: 75, 3: 25, 2: 100})

    def short_mw():
        return (wa.run_adequacy(net, network="dc", years=1).buses["eens_mwh"] / 24).tolist()

    assert short_mw() == pytest.approx([0, 15, 20, 5])
    net.line.at[spur, "max_i_ka"] *= 70 / 500
    assert short_mw() == pytest.approx([0, 7.5, 30, 2.5])
    assert not net.res_adequacy_branch["binding_h"].any()  # full, but it costs no load


def test_less_load_at_one_bus_can_cost_load_at_another():
    """Bus 2's load pulls power back over the weak line, so the peak does not clear the night."""
    net = buses(3)
    for a, b, mw in ((0, 1, 500), (0, 2, 500), (2, 1, 20)):
        line(net, a, b, mw)
    place(net, {0: 500}, {1: 90})
    helper = pp.create_load(net, 2, 90)
    wa.set_load_profile(net, np.r_[np.ones(23), 0], loads=[helper])
    hourly = wa.run_adequacy(net, network="dc", years=1).hourly
    assert hourly["eens_mwh"].tolist() == pytest.approx([0] * 23 + [30])


def test_parallel_circuits_fail_apart():
    net = buses(2)
    line(net, 0, 1, 60, parallel=2, mttf_h=40.0, mttr_h=10.0)
    result = wa.run_adequacy(place(net, {0: 500}, {1: 100}), network="dc", years=2000)
    one_out, both_out = 2 * 0.2 * 0.8, 0.2**2
    expected_mwh = 24 * (40 * one_out + 100 * both_out)
    assert abs(result.eens_mwh.value - expected_mwh) < 4 * result.eens_mwh.stderr
    (binding_h, stderr), *_ = result.branches[["binding_h", "binding_h_stderr"]].to_numpy()
    assert abs(binding_h - 24 * one_out) < 4 * stderr


@pytest.mark.slow
def test_one_and_two_workers_agree_to_the_last_bit():
    net = rate(ieee_rts(), 65)
    wa.create_storage_unit(net, 6, 40, 160)
    one, two = (
        wa.run_adequacy(copy.deepcopy(net), network="dc", years=150, workers=n) for n in (1, 2)
    )
    for table in ("yearly", "events", "buses", "branches"):
        assert getattr(one, table).equals(getattr(two, table))
    assert (one.branches["binding_h"] > 0).sum() > 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("percent", "lole_h", "eens_mwh"),
    [(100, (10.51, 0.07), (1307, 4)), (80, (12.98, 0.13), (1629, 10))],
)
def test_rts_79_within_four_combined_errors(percent, lole_h, eens_mwh):
    result = wa.run_adequacy(rate(ieee_rts(), percent), network="dc", years=50_000)
    for found, (value, stderr) in ((result.lole_h, lole_h), (result.eens_mwh, eens_mwh)):
        assert abs(found.value - value) < 4 * np.hypot(found.stderr, stderr)


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (2, 1, 0)])
def test_a_series_capacitor_that_cancels_its_line_takes_all_the_flow(order):
    net, (a, middle, b) = buses(3), order
    line(net, a, middle, 40, 10)
    line(net, middle, b, 50, -10)
    line(net, a, b, 30, 5)
    place(net, {a: 100}, {b: 70}, [1.0] * 24)
    result = wa.run_adequacy(net, network="dc", years=1)
    np.testing.assert_allclose(result.hourly["eens_mwh"], 70 - 40, atol=1e-4)


def test_an_hour_that_repeats_is_solved_once_a_year(monkeypatch):
    net, solved, dispatch = buses(3), [], CongestedHours._dispatch
    monkeypatch.setattr(CongestedHours, "_dispatch", lambda *a: solved.append(dispatch(*a)))
    for a, b in ((0, 1), (1, 2), (0, 2)):
        line(net, a, b, 30)
    place(net, {0: 100}, {2: 70}, [1.0, 0.8] * 12)
    wa.create_storage_unit(net, 2, 5, 10)
    result = wa.run_adequacy(net, network="dc", years=2, workers=1)
    # Two thirds take the direct line, so 45 MW arrive. The store lasts two hours.
    np.testing.assert_allclose(result.hourly["eens_mwh"], [20, 6, *[25, 11] * 11])
    assert result.branches["binding_h"].tolist() == [0, 0, 24]
    assert len(solved) == 2 * 4


def test_a_run_waits_for_a_rare_outage_of_a_branch():
    net = buses(2)
    line(net, 0, 1, 100, mttf_h=300 * 8760.0, mttr_h=1000.0)
    place(net, {0: 100}, {1: 70}, [*[1.0] * 8759, 1.5])  # 5 MWh short in every year
    result = wa.run_adequacy(net, network="dc", max_years=20_000)
    assert abs(result.eens_mwh.value - (5 + 8760 * 70 / 2629)) < 4 * result.eens_mwh.stderr
    assert not any("Not exact" in note for note in result.notes)
    assert any("Not exact" in note for note in wa.run_adequacy(net, network="dc", years=9).notes)
