"""Ratings, hybrids, reservoirs and loads on top, against arithmetic and through each format.

A town with a firm unit is in the area S. The resource is in N, behind a tie of 25 MW.
"""

import functools
from typing import NamedTuple

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import wind_adequacy as wa
from wind_adequacy.cli import main
from wind_adequacy.core.notes import collected_notes
from wind_adequacy.report.system_workbook import write_system_workbook

HOURS = pd.date_range("2030", periods=8760, freq="h")
SUMMER_H, WINTER_H = 122 * 24, 243 * 24
PROFILES = pd.DataFrame(
    {
        "sun": (HOURS.hour < 8) * 1.0,
        "breeze": 0.5,
        "rain": 0.4,
        "flood": (HOURS.dayofyear > 363) * 73.0,  # as much water in two days as rain in a year
    },
    HOURS,
)
BATTERY = {"kind": "store", "energy_mwh": 1000, "soc_percent": 0}
HUB = {"connection": "hub", "connection_mw": 30}
LAKE = {"kind": "reservoir", "capacity_mw": 50, "energy_mwh": 200_000, "inflow_profile": "rain"}


class Case(NamedTuple):
    firm_mw: float
    rows: list[dict]
    copper_plate_mwh: float
    behind_the_tie_mwh: float
    pras_lacks: str = ""
    load_mw: object = 100.0


CASES = {
    "ratings": Case(
        70,
        [{"kind": "unit", "capacity_mw": 30, "summer_mw": 10, "winter_mw": 28}],
        20 * SUMMER_H + 2 * WINTER_H,
        20 * SUMMER_H + 5 * WINTER_H,
    ),
    "losses": Case(
        70,
        [{"kind": "variable", "capacity_mw": 60, "profile": "breeze", "losses_percent": 10}],
        3 * 8760,
        5 * 8760,
    ),
    # For 8 hours the sun fills the connection, and the battery takes 40 MW of what is left over.
    "hybrid": Case(
        50,
        [
            {"kind": "variable", "capacity_mw": 100, "profile": "sun"} | HUB,
            BATTERY | {"capacity_mw": 40} | HUB,
        ],
        365 * (50 * 24 - 30 * 8 - 40 * 8),
        365 * (50 * 24 - 25 * 8 - 40 * 8),
        "no limit that resources share",
    ),
    "charging through a connection": Case(
        150,
        [BATTERY | {"capacity_mw": 50} | HUB],
        365 * (50 * 20 - 30 * 4),
        365 * (50 * 20 - 25 * 4),
        "no limit that resources share",
        np.where(HOURS.hour < 4, 100.0, 200.0),
    ),
    # The town lacks 30 MW, and the inflow averages 20 MW. No start makes up for that.
    "reservoir": Case(70, [LAKE], 10 * 8760, 10 * 8760, "starts reservoirs empty"),
    "flood": Case(
        70, [LAKE | {"inflow_profile": "flood"}], 10 * 8760, 10 * 8760, "starts reservoirs empty"
    ),
    "starting level": Case(
        70, [LAKE | {"soc_percent": 25}], 10 * 8760 - 50_000, 5 * 8760, "50,000 MWh of starting"
    ),
    "load on top": Case(130, [{"kind": "load", "capacity_mw": 40}], 10 * 8760, 15 * 8760),
}
each_case = pytest.mark.parametrize("name", CASES)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with collected_notes():
        yield


@functools.cache
def net_of(name):
    case = CASES[name]
    town = {"kind": "unit", "area": "S", "capacity_mw": case.firm_mw, "forced_outage_rate": 0}
    units = pd.DataFrame([town, *({"area": "N"} | row for row in case.rows)])
    units["name"] = [f"plant {k}" for k in units.index]
    units.loc[units["kind"] == "unit", "forced_outage_rate"] = 0
    return wa.read_system(
        units,
        load=pd.DataFrame({"N": 0.0, "S": case.load_mw}, HOURS),
        profiles=PROFILES,
        ties=pd.DataFrame({"from": ["N"], "to": "S", "capacity_mw": 25}),
    )


def eens_mwh(net, network, **options):
    return wa.run_adequacy(net, network=network, years=2, workers=1, **options).eens_mwh.value


@each_case
@pytest.mark.parametrize(
    ("network", "method"),
    [("copper_plate", "auto"), ("copper_plate", "sequential"), ("areas", "auto"), ("dc", "auto")],
)
def test_unserved_energy_is_as_worked_out(name, network, method):
    case = CASES[name]
    right = case.copper_plate_mwh if network == "copper_plate" else case.behind_the_tie_mwh
    assert eens_mwh(net_of(name), network, method=method) == pytest.approx(right)


def convert(source, target):
    with pytest.raises(SystemExit) as stop:
        main(["convert", source, target])
    assert not stop.value.code
    return wa.read_system(target)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["ratings", "losses", "hybrid", "flood", "starting level", "load on top"]
)
def test_json_and_the_workbook_keep_it(name):
    pp.to_json(net_of(name), "net.json")
    again = convert("net.json", "system.xlsx")
    assert eens_mwh(again, "areas") == pytest.approx(CASES[name].behind_the_tie_mwh)


@each_case
def test_pras_holds_it_or_a_warning_says_why_not(name):
    case = CASES[name]
    with collected_notes() as notes:
        wa.write_pras(net_of(name), "system.pras")
    if case.pras_lacks:
        assert case.pras_lacks in " ".join(notes)
    else:
        again = wa.read_system("system.pras")
        assert eens_mwh(again, "areas") == pytest.approx(case.behind_the_tie_mwh)


def test_a_load_on_top_does_not_grow_with_the_peak():
    found = wa.outlook(net_of("load on top"), {2030: 100, 2031: 120}, years=2, workers=1)
    assert found["eens_mwh"].tolist() == pytest.approx([10 * 8760, 30 * 8760])


@pytest.mark.parametrize(("priority", "shed_in"), [(-1, "N"), (1, "S")])
def test_a_load_s_priority_decides_where_load_is_shed(tmp_path, priority, shed_in):
    units = [
        {"name": "gas", "area": "S", "kind": "unit", "capacity_mw": 130, "forced_outage_rate": 0},
        {"name": "smelter", "area": "N", "kind": "load", "capacity_mw": 40, "priority": priority},
    ]
    ties = pd.DataFrame([{"from": "S", "to": "N", "capacity_mw": 50}])
    load = pd.DataFrame({"S": 100.0, "N": 0.0}, HOURS[:24])
    pp.to_json(wa.read_system(pd.DataFrame(units), load=load, ties=ties), tmp_path / "a.json")
    with collected_notes() as notes:
        write_system_workbook(wa.read_system(tmp_path / "a.json"), tmp_path / "a.xlsx", {})
    assert not [note for note in notes if "priority" in note]
    result = wa.run_adequacy(wa.read_system(tmp_path / "a.xlsx"), network="areas", years=2)
    shed_mwh = result.areas.set_index("name")["eens_mwh"]
    assert (shed_mwh[shed_in], shed_mwh.sum()) == pytest.approx((240, 240))


def test_a_register_s_own_priority_is_not_read():
    units = {"name": ["A"], "capacity_mw": 50, "FOR": 0.1, "Priority": "High", "merit_order": -5}
    with collected_notes() as notes:
        assert wa.read_system(pd.DataFrame(units)).gen["merit_order"].tolist() == [-5]
    assert "columns not used: 'Priority'" in notes[0]
