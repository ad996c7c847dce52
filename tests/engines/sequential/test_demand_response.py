"""Demand response, worked by hand, in each network model."""

from dataclasses import replace

import numpy as np
import pytest
from grid_nets import buses, line, place

import wind_adequacy as wa
from wind_adequacy.net.read import read_net
from wind_adequacy.options import Options
from wind_adequacy.run import run_system
from wind_adequacy.system.system import DemandResponse, OutageModel

NETWORKS = pytest.mark.parametrize("network", ["copper_plate", "areas", "dc"])


def unserved(network, load_mw, *responses, store=None, **profiles):
    """Each hour's unserved MW, where 100 MW that never fail feed the load over a meshed grid."""
    net = buses(3, ["A", "B", "C"])
    for ends in ((0, 1), (1, 2), (0, 2)):
        line(net, *ends, 500)
    place(net, {0: 100}, {1: 256}, np.array(load_mw) / 256)
    if store:
        wa.create_storage_unit(net, 2, *store, forced_outage_rate=0)
    options = Options(network=network, years=2)
    system = read_net(net, options).bind()
    named = {"name": "DR", "label": "DR", "outages": OutageModel.from_rate(0)}
    added = [
        DemandResponse(**named, stream=str(k), charge_mw=mw, discharge_mw=mw, **{"bus": 1} | more)
        for k, (mw, more) in enumerate(responses)
    ]
    shapes = {key: system.timeline.fold(np.array(values)) for key, values in profiles.items()}
    system = replace(system, stores=(*system.stores, *added), profiles=system.profiles | shapes)
    result = run_system(system, options)
    if result.areas is not None:
        assert result.areas.eens_mwh.sum() == pytest.approx(result.eens_mwh.value)
    return pytest.approx(result.hourly.eens_mwh.tolist(), abs=1e-6)


@NETWORKS
def test_load_is_dropped_for_so_many_hours_a_day_and_a_year(network):
    day = [101, 130, 110] + [50] * 21
    found = unserved(network, day * 2, (20, {"max_hours_per_day": 2, "max_hours_per_year": 3}))
    assert found == [0, 10, 10] + [0] * 21 + [0, 30, 10] + [0] * 21


@NETWORKS
def test_stores_go_first_and_one_response_is_used_up_before_the_next(network):
    once = (10, {"max_hours_per_year": 1})
    assert unserved(network, [110, 108, 108, 108], once, once, store=(10, 10)) == [0, 0, 0, 8]


@NETWORKS
def test_response_without_a_limit_spares_the_stores(network):
    assert unserved(network, [110, 120], (10, {}), store=(10, 10)) == [0, 0]


@NETWORKS
def test_shifted_load_is_repaid_before_stores_charge_or_falls_due(network):
    shift = (20, {"payback_h": 3, "energy_mwh": 25})
    # The store gives 5, and 25 are borrowed. 8 and 7 are repaid, and the 10 of hour 1 never are.
    # The store got nothing meanwhile, and what is borrowed in the last hour cannot be repaid.
    found = unserved(network, [120, 115, 92, 93, 104], shift, store=(5, 5))
    assert found == [0, 15, 0, 0, 4]
    assert unserved(network, [120, 70, 120, 90, 90, 90], shift) == [0] * 6


@NETWORKS
def test_limits_by_the_hour_and_interest(network):
    by_hour = (20, {"hourly": (("discharge_mw", "on"),)})
    assert unserved(network, [120, 120, 120], by_hour, on=[1, 0, 0.5]) == [0, 20, 10]
    dear = (20, {"payback_h": 2, "carryover": 1.5})
    assert unserved(network, [108, 100, 90, 90], dear) == [8 * 1.5**2 - 10, 0, 0, 0]


@pytest.mark.parametrize("network", ["areas", "dc"])
def test_it_drops_only_the_load_where_it_is(network):
    assert unserved(network, [120], (50, {"bus": 2})) == [20]
