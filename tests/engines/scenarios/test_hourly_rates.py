"""Outage rates that vary by the hour, against the joint chain stepped hour by hour."""

import functools
import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm, null_space
from small_systems import assert_near, small_net

import wind_adequacy as wa
from wind_adequacy.engines.analytic import hourly_tables
from wind_adequacy.net.read import read_net
from wind_adequacy.options import Options
from wind_adequacy.run import run_system

HOURS = 200
UNITS = [
    ([60, 0], [[0, 0.01], [0.1, 0]]),
    ([40, 0], [[0, 0.02], [0.05, 0]]),
    ([50, 20, 0], [[0, 0.02, 0.01], [0.1, 0, 0.03], [0.05, 0.1, 0]]),
]
RNG = np.random.default_rng(0)
LOAD_MW = RNG.integers(30, 125, HOURS).astype(float)
FAILURE = RNG.lognormal(0, 1, HOURS) * (np.arange(HOURS) % 50 < 40)
REPAIR = RNG.uniform(0, 2, HOURS)


@functools.cache
def by_recursion():
    """The second unit has its own repair rate throughout, and is in maintenance in week 2."""

    def generator(unit, hour):
        rates = np.array(UNITS[unit][1])
        rates = np.triu(rates) * FAILURE[hour] + np.tril(rates) * (1 if unit == 1 else REPAIR[hour])
        return rates - np.diag(rates.sum(axis=1))

    chance = functools.reduce(np.kron, [null_space(generator(k, 0).T)[:, 0] for k in range(3)])
    chance, arrived = chance / chance.sum(), chance / chance.sum()
    states_mw, rows = np.array(list(itertools.product(*(mw for mw, _ in UNITS)))), []
    for hour, load_mw in enumerate(LOAD_MW):
        short_mw = (load_mw - states_mw @ [1, hour < 168, 1]).clip(0)
        rows.append([chance @ (short_mw > 0), chance @ short_mw, arrived @ (short_mw > 0)])
        step = functools.reduce(np.kron, [expm(generator(k, hour)) for k in range(3)])
        chance, arrived = chance @ step, (chance * (short_mw == 0)) @ step
    found = dict(zip(("lole_h", "eens_mwh", "lolf"), np.sum(rows, axis=0), strict=True))
    peaks = [first + LOAD_MW[first : first + 24].argmax() for first in range(0, HOURS, 24)]
    return found | {"lole_peak_d": np.array(rows)[peaks, 0].sum()}


def run(**options):
    net = small_net(LOAD_MW)
    for k, (levels, rates) in enumerate(UNITS):
        states = json.dumps({"capacity_mw": levels, "rates_per_h": rates})
        wa.create_unit(net, 0, levels[0], states=states, maintenance_weeks="2" if k == 1 else None)
    system = read_net(net).bind()
    units = tuple(
        replace(unit, failure_profile="f", repair_profile=None if k == 1 else "r")
        for k, unit in enumerate(system.units)
    )
    shapes = {"f": system.timeline.fold(FAILURE), "r": system.timeline.fold(REPAIR)}
    return run_system(
        replace(system, units=units, profiles=system.profiles | shapes), Options(**options)
    )


def test_the_analytic_method_is_exact():
    result = run()
    assert result.exact
    for name in ("lole_h", "eens_mwh", "lole_peak_d"):
        assert getattr(result, name).value == pytest.approx(by_recursion()[name], rel=1e-9)
    assert_near(result.lolf, by_recursion()["lolf"])


def test_the_sequential_method_agrees():
    result = run(method="sequential", years=60_000)
    for name, value in by_recursion().items():
        assert_near(getattr(result, name), value)


def test_grouped_hours_stay_within_their_stated_bound(monkeypatch):
    monkeypatch.setattr(hourly_tables, "_MAX_TABLES", 20)
    result = run()
    bound = float(result.notes[-1].split("at most ")[1].split("%")[0]) / 100
    assert not result.exact
    assert 0 < abs(result.lole_h / by_recursion()["lole_h"] - 1) < min(bound, 0.02)
