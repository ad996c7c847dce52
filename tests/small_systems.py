"""Small nets, and their indices by plain enumeration, which shares no code with the package."""

import copy
import functools
import itertools
import json
import math

import numpy as np
import pandapower as pp
import pandas as pd
from scipy.linalg import expm, null_space

import wind_adequacy as wa
from test_systems import ieee_rts


@functools.cache
def _one_bus():
    net = pp.create_empty_network()
    pp.create_load(net, pp.create_bus(net, 110), 1.0, name="town")
    return net


def small_net(load_mw, *units):
    """One bus. A unit is (MW, mttf_h, mttr_h), or MW alone if it never fails."""
    net = copy.deepcopy(_one_bus())
    peak_mw = 2.0 ** math.ceil(math.log2(np.nanmax(load_mw)))  # so that dividing by it is exact
    net.load["p_mw"] = peak_mw
    wa.set_load_profile(
        net, (load_mw if isinstance(load_mw, pd.Series) else np.array(load_mw)) / peak_mw
    )
    for unit in units:
        if np.isscalar(unit):
            wa.create_unit(net, 0, unit, forced_outage_rate=0)
        else:
            wa.create_unit(net, 0, unit[0], mttf_h=unit[1], mttr_h=unit[2])
    return net


def rts_with_farm(capacity_mw, model=None, **farm):
    net = ieee_rts()
    wa.create_wind_farm(net, 1, capacity_mw, model or wa.wind.swift_current(), name="farm", **farm)
    return net


def hourly(values, start="2021-01-01", tz=None):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="h", tz=tz), float)


def assert_near(estimate, expected, *, other_stderr=0.0, errors=4):
    """Within so many combined standard errors."""
    allowed = errors * math.hypot(estimate.stderr, other_stderr)
    assert abs(estimate.value - expected) <= allowed, f"{estimate} is not {expected}"


def random_fleet(seed):
    """A net with derated units, maintenance and ties, its load, and its units for `enumerated`."""
    rng = np.random.default_rng(seed)
    grain_mw = [10, 2.5, 0.1, 100 / 3][seed % 4]
    units = []
    for _ in range(rng.integers(1, 5)):
        levels = np.sort(rng.choice(np.arange(1, 12), rng.integers(1, 3), replace=False))[::-1]
        count = len(levels) + 1
        rates = rng.uniform(0.002, 0.05, (count, count)) * np.where(np.tri(count), 10, 1)
        np.fill_diagonal(rates, 0)
        units.append((np.append(levels, 0) * grain_mw, rates, int(rng.integers(0, 5))))
    top = round(sum(levels[0] for levels, _, _ in units) / grain_mw)
    # Whole grains tie with the capacity of some state; half grains never do.
    load_mw = rng.integers(1, 2 * top + 1, 2 * 168 + 30) * grain_mw / 2
    net = small_net(load_mw)
    for levels, rates, week in units:
        states = json.dumps({"capacity_mw": levels.tolist(), "rates_per_h": rates.tolist()})
        wa.create_unit(net, 0, levels[0], states=states, maintenance_weeks=str(week or ""))
    return net, load_mw, units


def enumerated(load_mw, units):
    """The indices from every joint state. A unit is (MW by state, rates, week of maintenance)."""
    generators = [rates - np.diag(rates.sum(axis=1)) for _, rates, _ in units]
    shares = [null_space(q.T)[:, 0] for q in generators]
    probability = functools.reduce(np.kron, [share / share.sum() for share in shares])
    step = functools.reduce(np.kron, map(expm, generators))
    states_mw = np.array(list(itertools.product(*(levels for levels, _, _ in units))))
    weeks = np.arange(len(load_mw)) // 168 + 1
    running = weeks[:, None] != np.array([week for _, _, week in units])
    deficit = np.asarray(load_mw)[:, None] - running @ states_mw.T
    short = deficit > 1e-6
    lolp = short @ probability
    days = range(0, len(load_mw), 24)
    lole_d = 0.0
    for first in days:
        safe = probability
        for hour in short[first : first + 24]:
            safe = (safe * ~hour) @ step
        lole_d += 1 - safe.sum()
    starts = ((~short[:-1] * probability) @ step * short[1:]).sum()
    return {
        "lole_h": lolp.sum(),
        "eens_mwh": (deficit * short).sum(axis=0) @ probability,
        "lole_peak_d": sum(lolp[first + np.argmax(load_mw[first : first + 24])] for first in days),
        "lolf": lolp[0] + starts,
        "lole_d": lole_d,
    }
