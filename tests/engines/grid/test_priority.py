"""Shedding by priority, and each place's distribution of years."""

import numpy as np
import pandapower as pp
import pytest
from grid_nets import buses, line, link, place
from scipy.optimize import linprog
from scipy.stats import binom

import wind_adequacy as wa
from wind_adequacy.engines import driver
from wind_adequacy.engines.replay.engine import Sequential
from wind_adequacy.results import result as results


def shed_mw(net, network):
    result = wa.run_adequacy(net, network=network, years=1, workers=1)
    return (result.buses if network == "dc" else result.areas)["eens_mwh"].tolist()


@pytest.mark.parametrize("network", ["areas", "dc"])
@pytest.mark.parametrize(
    ("priorities", "limit_mw", "right"),
    [
        ((0, 1, 2, 2), 999, [40, 10, 0]),
        ((9, 0, 0, 0), 999, [0, 50 * 60 / 110, 50 * 50 / 110]),
        ((1, 2, 0, 3), 999, [20, 0, 30]),  # the last bus loses one of its two loads
        ((0, 1, 2, 2), 25, [25, 0, 25]),  # no priority gets more through a full line
    ],
)
def test_a_higher_priority_is_shed_later(network, priorities, limit_mw, right):
    net = buses(3, ["A", "B", "C"])
    line(net, 0, 1, 999), line(net, 1, 2, limit_mw)
    for bus, mw, priority in zip((0, 1, 2, 2), (40, 60, 30, 20), priorities, strict=True):
        pp.create_load(net, bus, mw, priority=priority)
    assert shed_mw(place(net, {0: 100}, {}, [1]), network) == pytest.approx(right)


@pytest.mark.parametrize("shortcuts", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_a_meshed_grid_against_a_linear_program(seed, shortcuts, monkeypatch):
    monkeypatch.setattr(Sequential, "shortcuts", shortcuts)
    rng, net = np.random.default_rng(seed), buses(5)
    ends = np.array([(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (1, 3)])
    ratings_mw, ohms = rng.uniform(15, 70, 6), rng.uniform(5, 20, 6)
    at, load_mw, ranks = np.array([1, 1, 2, 3, 4, 4]), rng.uniform(20, 50, 6), rng.permutation(6)
    for (a, b), mw, ohm in zip(ends, ratings_mw, ohms, strict=True):
        line(net, a, b, mw, ohm)
    for bus, mw, rank in zip(at, load_mw, ranks, strict=True):
        pp.create_load(net, bus, mw, priority=rank)
    place(net, {0: 80, 2: 50}, {}, [1])
    # The variables are the loads served and the two outputs.
    incidence = np.eye(5)[ends[:, 0]] - np.eye(5)[ends[:, 1]]
    injected = np.hstack([-np.eye(5)[:, at], np.eye(5)[:, [0, 2]]])
    flows = incidence / ohms[:, None] @ np.linalg.pinv(incidence.T / ohms @ incidence) @ injected
    rows, limits = [*flows, *-flows], [*ratings_mw, *ratings_mw]
    for aim in (np.r_[np.ones(6), 0, 0], *np.eye(8)[np.argsort(-ranks)]):
        bounds = [(0, mw) for mw in (*load_mw, 80, 50)]
        best = linprog(-aim, rows, limits, [injected.sum(axis=0)], [0], bounds)
        rows, limits = [*rows, -aim], [*limits, best.fun + 1e-8]
    assert shed_mw(net, "dc") == pytest.approx(np.bincount(at, load_mw - best.x[:6]), abs=1e-4)


def test_a_store_and_a_connection_change_no_order():
    net = buses(2, ["A", "B"])
    link(net, 0, 1, 99, forced_outage_rate=0.0)
    place(net, {0: 100}, {0: 50, 1: 50}, [1])
    net.load["priority"], net.gen["connection_mw"] = [0, 1], 60.0
    wa.create_storage_unit(net, 0, 10, 10)
    for network in ("areas", "dc"):
        assert shed_mw(net, network) == pytest.approx([30, 0])


def radial():
    """Bus 1 hangs on a line whose state is as good as independent from hour to hour."""
    net = buses(3, ["A", "B", "A"])
    line(net, 0, 1, 99, mttf_h=0.09, mttr_h=0.01)
    line(net, 0, 2, 99)
    return place(net, {0: 100}, {2: 30, 1: 20})


@pytest.mark.parametrize(("network", "at", "safe"), [("dc", 1, "Bus 2"), ("areas", "B", "A")])
def test_the_years_of_one_place_are_binomial(network, at, safe, tmp_path):
    wa.run_adequacy(radial(), network=network, years=2000, workers=1).save(tmp_path / "r.json")
    result = wa.load_result(tmp_path / "r.json")
    years = result.yearly_at(at)
    assert years["eens_mwh"].tolist() == pytest.approx((20 * result.yearly["lole_h"]).tolist())
    for hours in range(6):
        right = binom.pmf(hours, 24, 0.1)
        assert abs((years["lole_h"] == hours).mean() - right) < 4 * np.sqrt(right / 2000)
    assert result.yearly_at(safe)["lolf"].tolist() == [0] * 2000
    with pytest.raises(wa.InputError, match="no area or bus"):
        result.yearly_at(7)


def test_a_long_run_keeps_its_first_years(monkeypatch):
    for module in (driver, results):
        monkeypatch.setattr(module, "MAX_PLACE_YEARS", 50)
    result = wa.run_adequacy(radial(), network="dc", years=2000, workers=1)
    hours = result.yearly_at(1)["lole_h"]
    assert 25 <= len(hours) < 2000
    assert hours.tolist() == result.yearly["lole_h"][: len(hours)].tolist()
