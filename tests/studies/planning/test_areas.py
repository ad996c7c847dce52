"""Standards, missing MW and credits by area, against exact convolution."""

import copy
import functools
import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import binom
from small_systems import assert_near

import wind_adequacy as wa
from wind_adequacy.results.planning import OutlookTable

HOURS = np.arange(336)
LOADS_MW = {"Main": 820 + 120 * np.sin(HOURS / 3.7), "Isle": 100 + 25 * np.sin(HOURS / 5.3)}
FLEETS = {"Main": (22, 50, 0.06), "Isle": (11, 10, 0.1)}
TIE_MW, TIE_RATE = 25, 0.05
PEAK_MW = sum(LOADS_MW.values()).max()


@functools.cache
def two_areas():
    units = pd.DataFrame(
        {"name": f"{area} gas", "area": area, "count": count, "capacity_mw": mw}
        | {"forced_outage_rate": rate, "mttr_h": 6}
        for area, (count, mw, rate) in FLEETS.items()
    )
    tie = {"name": "Link", "from": "Main", "to": "Isle", "capacity_mw": TIE_MW}
    ties = pd.DataFrame([tie | {"forced_outage_rate": TIE_RATE, "mttr_h": 6}])
    return wa.read_system(units, load=pd.DataFrame(LOADS_MW), ties=ties)


def exact(main_mw=0.0, isle_mw=0.0, tie_mw=TIE_MW, energy=False):
    """The LOLE or EENS of the system, Main and Isle, with so much more firm capacity in each."""
    spare, chance = [], []
    for (area, (count, mw, rate)), firm_mw in zip(FLEETS.items(), (main_mw, isle_mw), strict=True):
        out = np.arange(9)
        spare.append((count - out)[:, None] * mw + firm_mw - LOADS_MW[area])
        chance.append(binom.pmf(out, count, rate))
    main, isle, found = spare[0][:, None], spare[1][None, :], np.zeros(3)
    for limit_mw, share in ((tie_mw, 1 - TIE_RATE), (0, TIE_RATE)):
        short = [(-a - b.clip(0, limit_mw)).clip(0) for a, b in ((main, isle), (isle, main))]
        for k, mw in enumerate([short[0] + short[1], *short]):
            found[k] += share * chance[0] @ (mw if energy else mw > 1e-6).sum(axis=2) @ chance[1]
    return found


def firm_mw(place, target, **more):
    name = ("main_mw", "isle_mw")[place - 1]
    return brentq(lambda mw: exact(**{name: mw}, **more)[place] - target, -200, 400, xtol=1e-3)


def least_total_mw(excess):
    def total(isle_mw):
        if excess(exact(400, isle_mw)) > 0:
            return 1000 - isle_mw
        return isle_mw + brentq(lambda mw: excess(exact(mw, isle_mw)), -200, 400, xtol=1e-3)

    return minimize_scalar(total, bounds=(0, 60), options={"xatol": 0.05}).fun


TARGETS = {"Main": 0.5, "Isle": 1.0}


def by_area(**options):
    return wa.outlook(two_areas(), {2030: PEAK_MW}, target=TARGETS, workers=1, **options)


def estimate(row, name):
    return wa.Estimate(row[name], row[f"{name}_stderr"])


def test_each_area_against_its_own_standard():
    row = (table := by_area(years=4000)).iloc[0]
    for place, (area, target) in enumerate(TARGETS.items(), 1):
        assert_near(estimate(row, f"{area}.lole_h"), exact()[place])
        assert_near(estimate(row, f"{area}.firm_mw_needed"), firm_mw(place, target))
        assert row[f"{area}.verdict"] == "fails"
    least_mw = least_total_mw(lambda risk: max(risk[1:] / [*TARGETS.values()]) - 1)
    assert_near(estimate(row, "firm_mw_needed"), least_mw)
    assert row["Main.firm_mw_placed"] + row["Isle.firm_mw_placed"] == pytest.approx(
        row["firm_mw_needed"]
    )
    assert "In “Isle”, the standard of at most 1 hours" in OutlookTable(table).sentences()[1]


def test_the_system_s_mw_are_the_least_that_will_do():
    table = wa.outlook(two_areas(), {2030: PEAK_MW}, target=2, network="areas", years=4000)
    row = table.iloc[0]
    assert_near(estimate(row, "firm_mw_needed"), least_total_mw(lambda risk: risk[0] - 2))
    placed = exact(row["Main.firm_mw_placed"], row["Isle.firm_mw_placed"])[0]
    assert placed == pytest.approx(2, abs=4 * row["lole_h_stderr"] * math.sqrt(2 / row["lole_h"]))
    assert "That judges the whole system" in " ".join(OutlookTable(table).sentences())


def test_an_area_that_meets_its_standard_has_mw_to_spare():
    row = wa.outlook(two_areas(), {2030: PEAK_MW}, target={"Main": 20}, years=2000).iloc[0]
    assert (row["verdict"], "Isle.verdict" in row) == ("meets", False)
    assert_near(estimate(row, "Main.firm_mw_needed"), firm_mw(1, 20))


def tie_efc(**options):
    return wa.capacity_credit(two_areas(), "Link", kind="efc", area="Isle", workers=1, **options)


def test_the_credit_of_a_tie():
    assert_near(tie_efc(years=4000), firm_mw(2, exact()[2], tie_mw=0))


@pytest.mark.long
def test_intervals_cover_the_exact_values():
    truths = {f"{area}.lole_h": exact()[place] for place, area in enumerate(TARGETS, 1)}
    truths |= {f"{a}.firm_mw_needed": firm_mw(k, TARGETS[a]) for k, a in enumerate(TARGETS, 1)}
    efc_mw, covered, seeds = firm_mw(2, exact()[2], tie_mw=0), [], 200
    for seed in range(seeds):
        row = by_area(seed=seed, years=400).iloc[0]
        pairs = [(estimate(row, name), truth) for name, truth in truths.items()]
        pairs.append((tie_efc(seed=seed, years=400), efc_mw))
        covered.append([abs(e.value - truth) <= 1.96 * e.stderr for e, truth in pairs])
    shares = np.mean(covered, axis=0)
    print(shares)
    assert np.abs(shares - 0.95).max() <= 3 * math.sqrt(0.95 * 0.05 / seeds)  # standard errors


@pytest.mark.slow
def test_errors_are_those_of_the_spread_over_seeds():
    net, found = two_areas(), []
    for seed in range(12):
        options = {"seed": seed, "years": 200, "workers": 1}
        rated = wa.accredit(net, {"isle": "Isle gas"}, network="areas", **options).iloc[0]
        row = by_area(seed=seed, years=200).iloc[0]
        pairs = (row, "firm_mw_needed"), (rated, "marginal_share"), (rated, "last_in_mw")
        found.append([(own[name], own[f"{name}_stderr"]) for own, name in pairs])
    values, errors = np.transpose(found, (2, 0, 1))
    # The logarithm of a spread over 12 seeds has a standard error of 0.21. Four of them.
    assert np.abs(np.log(values.std(axis=0, ddof=1) / errors.mean(axis=0))).max() < 0.85


def test_no_class_gets_more_than_its_capacity():
    net = copy.deepcopy(two_areas())
    isle = net.bus.index[net.bus["zone"] == "Isle"][0]
    wa.create_unit(net, isle, 5, forced_outage_rate=0, name="Firm")
    wa.create_unit(net, isle, 10, forced_outage_rate=0.3, mttr_h=6, name="Old")
    groups = {"firm": "Firm", "old": "Old"}
    table = wa.accredit(net, groups, network="areas", years=1500).set_index("group")
    figures = ["first_in_mw", "last_in_mw", "allocated_mw", "marginal_share"]
    assert table.loc["firm", figures].tolist() == [5, 5, 5, 1]
    risk = 0.7 * exact(0, 15, energy=True)[0] + 0.3 * exact(0, 5, energy=True)[0]
    worth_mw = brentq(lambda mw: exact(0, 5 + mw, energy=True)[0] - risk, 0, 10)
    assert_near(estimate(table.loc["old"], "last_in_mw"), worth_mw)


def test_a_credit_above_the_capacity_points_to_area():
    net = copy.deepcopy(two_areas())
    isle = net.bus.index[net.bus["zone"] == "Isle"][0]
    wa.create_unit(net, isle, 10, forced_outage_rate=0, name="Firm")
    net.gen = net.gen.assign(max_p_mw=net.gen["max_p_mw"].replace(50, 80))
    spread = wa.capacity_credit(net, "Firm", network="areas", years=300)
    assert spread > 20
    assert "Give area=" in spread.notes[-1]
    assert wa.capacity_credit(net, "Firm", area="Isle", years=300).value == pytest.approx(10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"target": {"Isel": 3}}, "Did you mean 'Isle'"),
        ({"target": {"Isle": 3}, "network": "copper_plate"}, 'Give network="areas"'),
        ({"target": {"Isle": 0}}, "above 0"),
    ],
)
def test_refused(arguments, message):
    with pytest.raises(wa.InputError, match=message):
        wa.outlook(two_areas(), {2030: PEAK_MW}, **arguments)
