import copy
import math

import numpy as np
import pandapower as pp
import pytest
from small_systems import assert_near, hourly, rts_with_farm, small_net

import wind_adequacy as wa
from test_systems import ieee_rts, rbts
from wind_adequacy.core import cache
from wind_adequacy.studies.credit.root_finding import largest_within

METHODS = ["analytic", "sequential"]


def with_load(net, flat_mw=0.0, factor=1.0):
    net = copy.deepcopy(net)
    net.load["scaling"] = factor
    pp.create_load(net, net.bus.index[0], flat_mw)
    return net


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("size_mw", "metric", "elcc_mw"),
    [
        (170, "lole_h", 19.2),
        (170, "eens_mwh", 20.2),
        (850, "lole_h", 66.5),
        (850, "eens_mwh", 65.3),
    ],
)
def test_swift_current(method, size_mw, metric, elcc_mw):
    credit = wa.capacity_credit(rts_with_farm(size_mw), "farm", metric=metric, method=method)
    assert_near(credit, elcc_mw)
    assert credit.converged
    assert credit.stderr <= 0.01 * credit.value
    assert credit.share.value == pytest.approx(credit.value / size_mw)


def test_a_third_large_unit():
    net = ieee_rts()
    wa.create_unit(net, 1, 400, name="third", mttf_h=1100, mttr_h=150)
    before = pp.to_json(net)
    exact = wa.capacity_credit(net, "third", tolerance_mw=0.0001)
    assert (exact.value, exact.stderr) == (pytest.approx(260.6, abs=0.05), 0)
    assert_near(wa.capacity_credit(net, "third", method="sequential"), 260.6)
    for metric in ("lole_h", "eens_mwh"):
        assert (
            wa.capacity_credit(net, "third", kind="ecc", outage_rate=0.12, metric=metric).value
            == 400
        )
    assert pp.to_json(net) == before


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_replacing_a_unit(method):
    net = rts_with_farm(10)
    unit = net.gen.name[net.gen.max_p_mw == 20].iloc[0]
    found = wa.replacement_capacity(net, unit, method=method, rel_error=0.02)
    assert_near(found, 156, other_stderr=0.3)  # rounded to a MW


@pytest.mark.parametrize("kind", ["elcc", "efc", "ecc"])
@pytest.mark.parametrize(
    ("method", "metric"),
    [
        ("analytic", "lole_h"),
        ("analytic", "lole_peak_d"),
        ("sequential", "lole_d"),
        ("sequential", "eens_mwh"),
    ],
)
def test_firm_capacity_counts_in_full_and_no_wind_not_at_all(kind, method, metric):
    net = rbts()
    wa.create_unit(net, 1, 7.5, name="firm", forced_outage_rate=0)
    wa.create_wind_farm(net, 1, 50, wa.wind.swift_current().scaled(0.01), name="still")
    options = {"kind": kind, "method": method, "metric": metric, "outage_rate": 0}
    for name, credit_mw in (("firm", 7.5), ("still", 0), (["firm", "still"], 7.5)):
        credit = wa.capacity_credit(net, name, **options)
        assert (credit.value, credit.stderr, credit.converged) == (credit_mw, 0, True)


def test_steps_of_a_constant_load_earn_no_credit():
    net = small_net([55.0] * 24, (50, 90, 10), (50, 90, 10), 3)
    assert wa.capacity_credit(net, "unit 3").value == 3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("metric", ["lole_h", "lole_peak_d", "eens_mwh"])
@pytest.mark.parametrize("growth", ["flat", "scaled"])
def test_the_peak_that_is_found_meets_the_target_in_a_plain_run(method, metric, growth):
    net = ieee_rts(maintenance=True)
    record = hourly(np.random.default_rng(0).random(2 * 8760))
    wa.create_wind_farm(net, 1, 400, wa.wind.Measured(record))
    options = {"method": method, "years": 500, "load_uncertainty": 0.02 * (growth == "scaled")}
    peak_mw = wa.peak_load_capability(net, 3, metric=metric, load_growth=growth, **options).value

    def risk(mw):
        grown = with_load(net, mw - 2850) if growth == "flat" else with_load(net, factor=mw / 2850)
        return getattr(wa.run_adequacy(grown, **options), metric).value

    assert risk(peak_mw) <= 3 + 1e-9 < risk(peak_mw + 0.01)


def test_equivalent_capacities_give_the_same_risk():
    net = rts_with_farm(300, wa.wind.Measured(hourly(np.random.default_rng(0).random(8760))))
    risk_mwh = wa.run_adequacy(net).eens_mwh.value
    for kind, rate in (("efc", 0), ("ecc", 0.1)):
        size_mw = wa.capacity_credit(
            net, "farm", kind=kind, metric="eens_mwh", outage_rate=rate
        ).value
        other = ieee_rts()
        wa.create_unit(other, 1, size_mw, forced_outage_rate=rate)
        assert wa.run_adequacy(other).eens_mwh.value == pytest.approx(risk_mwh, rel=1e-4)


def test_at_a_target_the_elcc_is_the_rise_of_the_peak_that_is_carried():
    net = rts_with_farm(300, wa.wind.Measured(hourly(np.random.default_rng(0).random(8760))))
    at = {"metric": "lole_peak_d", "load_growth": "scaled"}
    peaks = [wa.peak_load_capability(each, 0.1, **at).value for each in (ieee_rts(), net)]
    assert wa.capacity_credit(net, "farm", target=0.1, **at).value == pytest.approx(
        peaks[1] - peaks[0]
    )


def test_the_marginal_credit_is_that_of_one_more_farm_in_the_same_wind():
    net = rts_with_farm(500)
    marginal = wa.capacity_credit(net, "farm", marginal_mw=10, years=200)
    wa.create_wind_farm(net, 1, 10, wa.wind.swift_current(), model_name="farm", name="more")
    assert marginal.value == pytest.approx(
        wa.capacity_credit(net, "more", years=200).value, abs=0.002
    )
    assert marginal.share.value < wa.capacity_credit(net, "farm").share.value


def test_storage_against_plain_runs():
    net = rbts()
    wa.create_storage_unit(net, 1, 10, 30, charge_efficiency=0.85, name="battery")
    options = {"method": "sequential", "years": 1500}
    elcc_mw = wa.capacity_credit(net, "battery", metric="eens_mwh", **options).value
    risks = [
        wa.run_adequacy(with_load(net, elcc_mw + mw), **options).eens_mwh.value for mw in (0, 0.001)
    ]
    assert risks[0] <= wa.run_adequacy(rbts(), **options).eens_mwh.value < risks[1]
    with pytest.raises(wa.InputError, match="With storage"):
        wa.capacity_credit(net, "battery", metric="lole_peak_d")


@pytest.mark.parametrize("method", METHODS)
def test_draws_that_do_not_fit_in_memory_give_the_same_credit(method, monkeypatch):
    options = {"method": method, "years": 300}
    held = wa.capacity_credit(rts_with_farm(170), "farm", **options)
    monkeypatch.setattr(cache, "BUDGET_BYTES", 0)
    assert wa.capacity_credit(rts_with_farm(170), "farm", **options) == held


@pytest.mark.long
@pytest.mark.parametrize(("method", "rel_error"), [("analytic", 0.01), ("sequential", 0.03)])
def test_intervals_cover_the_converged_credit(method, rel_error):
    net = rts_with_farm(170)
    converged = wa.capacity_credit(net, "farm", years=60_000, seed=1000)
    assert_near(converged, 19.2, other_stderr=0.03)  # rounded to 0.1 MW
    options = {"method": method, "rel_error": rel_error}
    intervals = [wa.capacity_credit(net, "farm", seed=k, **options).interval() for k in range(100)]
    covered = sum(low <= converged.value <= high for low, high in intervals)
    assert covered >= 95 - 3 * math.sqrt(100 * 0.95 * 0.05)  # three standard errors
    errors = [(low + high) / 2 - converged.value for low, high in intervals]
    stated = np.mean([(high - low) / 2 / 1.96 for low, high in intervals])
    assert np.std(errors) / stated == pytest.approx(1, abs=3 / math.sqrt(200))


@pytest.mark.long
@pytest.mark.parametrize("unit", ["G15-1", "G22-1"])
def test_intervals_cover_the_exact_credit_of_a_small_reliable_unit(unit):
    net = ieee_rts()
    exact_mw = wa.capacity_credit(net, unit).value
    credits = [wa.capacity_credit(net, unit, method="sequential", seed=k) for k in range(60)]
    covered = sum(low <= exact_mw <= high for low, high in (c.interval() for c in credits))
    assert covered >= 57 - 3 * math.sqrt(60 * 0.95 * 0.05)  # three standard errors


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda net: wa.capacity_credit(net, "fram"), "Did you mean 'farm'"),
        (lambda net: wa.capacity_credit(net, []), "empty"),
        (lambda net: wa.capacity_credit(net, 0), "takes names"),
        (lambda net: wa.capacity_credit(net, "farm", yaers=5), "Did you mean 'years'"),
        (lambda net: wa.capacity_credit(net, "farm", target=9000), "No load is large enough"),
        (lambda net: wa.capacity_credit(net, "farm", metric="lole_d", method="analytic"), "lole_d"),
        (
            lambda net: wa.capacity_credit(net, "farm", kind="ecc", outage_rate=0.95),
            "No single unit",
        ),
        (
            lambda net: wa.replacement_capacity(net, net.gen.name[net.gen.max_p_mw.idxmax()]),
            "No amount",
        ),
        (lambda net: wa.replacement_capacity(net, "farm"), "itself"),
        (lambda net: wa.capacity_credit(small_net([5.0], 10, 1), "unit 2"), "no loss of load"),
        (
            lambda net: wa.peak_load_capability(small_net([5.0] * 24, (10, 9, 1)), 1),
            "no load at all",
        ),
        (
            lambda net: wa.capacity_credit(
                with_load(net, factor=0.4), "farm", method="sequential", max_years=2000
            ),
            "no loss of load in 2,000 simulated years",
        ),
    ],
)
def test_questions_without_an_answer(ask, message):
    with pytest.raises(wa.InputError, match=message):
        ask(rts_with_farm(170))


def test_a_search_that_falls_short_says_so():
    credit = wa.capacity_credit(rts_with_farm(170), "farm", max_years=70)
    assert (credit.years, credit.converged) == (70, False)
    assert "Raise max_years" in credit.notes[-1]


@pytest.mark.parametrize("seed", range(40))
def test_the_search_on_random_staircases(seed):
    rng = np.random.default_rng(seed)
    rises = rng.exponential(size=20_001) ** 3 * (rng.random(20_001) < 10 ** rng.uniform(-4, 0))
    risks = np.expm1(rises.cumsum() / max(rises.sum(), 1) * rng.uniform(0.1, 40))
    target = rng.choice(risks) * rng.choice([1, 0.9, 1.5])
    known = {}
    found = largest_within(
        lambda x: risks[x], target, known, int(rng.integers(20_001)), 50, (0, 20_000), 1
    )
    assert found == np.searchsorted(risks, target * (1 + 1e-9), "right") - 1
    assert len(known) < 70
