"""The outlook against exact arithmetic and against separate runs."""

import numpy as np
import pandas as pd
import pytest
from small_systems import small_net

import wind_adequacy as wa
from test_systems import ieee_rts, rbts
from wind_adequacy.engines.replay.engine import Sequential
from wind_adequacy.results.planning import OutlookTable


def three_units():
    """100 MW each, out a tenth of the time. One goes after 2030, and 50 firm MW come in 2032."""
    units = pd.DataFrame(
        {
            "name": ["A", "B", "Old", "New"],
            "capacity_mw": [100, 100, 100, 50],
            "forced_outage_rate": [0.1, 0.1, 0.1, 0],
            "mttr_h": [10, 10, 10, None],
            "first_year": [None, None, None, 2032],
            "last_year": [None, None, 2030, None],
        }
    )
    return wa.read_system(units, load=[150.0] * 100)


def test_by_hand():
    # Of three units, one or none is left with a chance of 0.028. Of two, it is 0.19, and none 0.01.
    table = wa.outlook(three_units(), {2030: 150, 2031: 160, 2032: 140}, target=3.0)
    assert table["lole_h"].tolist() == pytest.approx([2.8, 19, 1])
    assert table["verdict"].tolist() == ["meets", "fails", "meets"]
    assert table["firm_mw_needed"].tolist() == pytest.approx([-50, 60, -10], abs=0.011)
    assert OutlookTable(table).sentences() == [
        "The standard of at most 3 hours with a loss of load a period is met in 2030 and 2032, and "
        "is missed in 2031.",
        "About 60 MW of firm capacity are missing in 2031.",
    ]


def test_ppm_and_a_reserve():
    # With x MW of load left, 100 h lose 0.01 x + 0.18 (x - 100) MW. 20,000 ppm are 300 MWh.
    table = wa.outlook(three_units(), {2031: 150}, target=20_000, metric="neue_ppm", reserve_mw=10)
    assert table["firm_mw_needed"][0] == pytest.approx(160 - 21 / 0.19, abs=0.011)


def test_scenarios():
    scenarios = {"Late": {"first_year": {"New": 2033}}, "High": {"peak_factor": 1.1}}
    table = wa.outlook(three_units(), {2032: 140}, scenarios=scenarios)
    assert table["scenario"].tolist() == ["base", "Late", "High"]
    assert table["firm_mw_needed"].tolist() == pytest.approx([-10, 40, 4], abs=0.011)


def test_the_mean_of_the_yearly_peaks_is_the_forecast():
    time = pd.date_range("2021-01-01", "2022-12-31 23:00", freq="h")
    net = small_net(pd.Series(np.where(time.year == 2021, 90.0, 110.0), time), 200)
    row = wa.outlook(net, {2030: 200}, target=4000).iloc[0]
    assert row["eens_mwh"] == pytest.approx(20 * 8760 / 2)
    assert row["verdict"] == "too close to call"  # two years that differ so much prove nothing


@pytest.mark.parametrize(("metric", "target"), [("lole_h", 0.5), ("lolf", 0.3), ("lole_d", 0.3)])
def test_the_firm_mw_bring_a_sampled_system_to_the_target(metric, target):
    net = rbts()
    wa.create_storage_unit(net, 1, 5, 10)
    row = wa.outlook(net, {2030: 200}, target=target, metric=metric, rel_error=0.02).iloc[0]
    net.load["p_mw"] *= 200 / 185
    wa.create_unit(net, 1, row["firm_mw_needed"], forced_outage_rate=0)
    found = getattr(wa.run_adequacy(net, seed=1, rel_error=0.03), metric)
    # The risk falls by about 13% for each MW. Four standard errors of both.
    assert abs(found.value - target) < 4 * np.hypot(
        found.stderr, 0.13 * target * row["firm_mw_needed_stderr"]
    )


def test_years_share_their_draws_and_give_the_bad_year():
    table = wa.outlook(
        rbts(), {2030: 195, 2031: 195, 2032: 195.1}, method="sequential", rel_error=0.05
    )
    assert table["years"].nunique() == 1
    assert table["eens_mwh"][0] == table["eens_mwh"][1] < table["eens_mwh"][2]
    alone = wa.run_adequacy(rbts(peak_mw=195), method="sequential", years=int(table["years"][0]))
    assert table["lole_h_p95"][0] == alone.yearly["lole_h"].quantile(0.95)


def test_a_very_safe_year_ends_soon():
    row = wa.outlook(rbts(), {2030: 90}, method="sequential", rel_error=0.05).iloc[0]
    assert (row["verdict"], row["years"] < 20_000, row["firm_mw_needed"] < -50) == (
        "meets",
        True,
        True,
    )


def test_scheduled_maintenance_beats_the_published_plan():
    net = ieee_rts()
    weeks = dict(
        zip((12, 20, 50, 76, 100, 155, 197, 350, 400), (2, 2, 2, 3, 3, 4, 4, 5, 6), strict=True)
    )
    net.gen["maintenance_weeks_per_year"] = net.gen["max_p_mw"].map(weeks)
    on_the_fly = wa.run_adequacy(net).lole_h.value
    plan = wa.schedule_maintenance(net)
    assert len(plan) == 32
    assert wa.run_adequacy(net).lole_h.value == on_the_fly < 17.275  # which a greedy pass gives
    out = [
        r["maintenance_weeks"] - weeks[r["mw"]] for r in wa.run_adequacy(net)._setup["resources"]
    ]
    assert set(out) <= {0, 1}  # week 53, of a day or none, goes with week 52


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"peak_mw": 200}, "peak load of each year"),
        ({"peak_mw": {30: 200}}, "A year of peak_mw"),
        ({"metric": "lold_h"}, "metric"),
        ({"scenarios": {"X": {"first_year": {"Nwe": 2033}}}}, "scenario 'X'.*Did you mean 'New'"),
    ],
)
def test_refused(arguments, message):
    with pytest.raises(wa.InputError, match=message):
        wa.outlook(three_units(), **{"peak_mw": {2030: 150}} | arguments)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, MemoryError])
def test_a_stop_keeps_the_finished_years_and_simulates_no_more(stop, monkeypatch):
    net, calls, simulate = rbts(), [], Sequential.logs
    wa.create_storage_unit(net, 1, 5, 10)

    def logs(engine, *arguments, **options):
        calls.append(round(engine.system.peak_mw))
        if calls[-1] == 200:
            raise stop
        return simulate(engine, *arguments, **options)

    first = wa.outlook(net, {2030: 190}, rel_error=0.03, workers=1)
    monkeypatch.setattr(Sequential, "logs", logs)
    with pytest.raises(stop, match="memory" if stop is MemoryError else None) as stopped:
        wa.outlook(net, {2030: 190, 2031: 200, 2032: 210}, rel_error=0.03, workers=1)
    table = stopped.value.partial
    assert table["lole_h"].tolist() == first["lole_h"].tolist()
    assert calls.index(200) == len(calls) - 1
    assert "says nothing of 2031 and 2032" in OutlookTable(table).sentences()[0]
