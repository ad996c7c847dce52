"""What a run on a grid has not seen is never given as 0 ± 0, or as settled."""

import numpy as np
import pytest
from grid_nets import buses, line, link, place
from small_systems import assert_near

import wind_adequacy as wa
from test_systems import rbts

OUT = {"mttf_h": 8760.0, "mttr_h": 10.0}
CHANCE = 10 / 8770


def town_and_farm(circuits, **feeder):
    """The farm's feeder is a little short every year. The town is dark if all its circuits fail."""
    net = buses(3)
    line(net, 0, 1, 120, parallel=circuits, **OUT)
    line(net, 0, 2, 9.9, **feeder)
    return place(net, {0: 500}, {1: 100, 2: 10}, np.where(np.arange(8760) < 10, 1, 0.9))


def test_a_bus_that_saw_no_shortfall_gets_a_bound():
    result = wa.run_adequacy(town_and_farm(2), network="dc", years=20)
    source, town, _ = result.buses.itertuples()
    assert town.eens_mwh == 0 < CHANCE**2 * 788_500 < town.eens_mwh_upper_bound
    assert town.eens_mwh_stderr > 0
    assert (source.eens_mwh_stderr, np.isnan(source.eens_mwh_upper_bound)) == (0, True)


@pytest.mark.parametrize("circuits", [2, 3])
def test_a_shortfall_in_every_year_does_not_hide_a_rare_one(circuits):
    result = wa.run_adequacy(town_and_farm(circuits), network="dc", max_years=300)
    assert not result.converged
    assert_near(result.eens_mwh, 1 + CHANCE**circuits * 788_500, errors=2)


def test_frequent_small_outages_do_not_hide_a_double_outage():
    net = town_and_farm(2, mttf_h=876.0, mttr_h=0.02)
    result = wa.run_adequacy(net, network="dc", years=100)
    # 2 * 8760 * CHANCE**2 / 10 blackouts a year, of 90 MW for an exponential 5 h.
    assert result.eens_mwh.stderr >= 0.99 * np.sqrt(1752 * CHANCE**2 * 2 * 450**2 / 100)


def test_unserved_energy_is_put_down_to_the_branch_that_is_out():
    net = buses(3)
    line(net, 0, 1, 100)
    line(net, 1, 2, 100, mttf_h=90.0, mttr_h=10.0)
    result = wa.run_adequacy(place(net, {0: 45}, {1: 30, 2: 20}), network="dc", years=200)
    # 5 MW are short in any case, and the outage adds 15.
    assert result.branches.outage_eens_mwh.tolist() == pytest.approx([0, result.eens_mwh - 5 * 24])


@pytest.mark.parametrize("km", [1e-9, 1e-15])
def test_a_bus_coupler_of_no_length_changes_nothing(km):
    def eens_mwh(length_km):
        net = rbts()
        net.line.loc[0, "length_km"] = length_km
        return wa.run_adequacy(net, network="dc", years=20, workers=1).eens_mwh.value

    assert eens_mwh(km) == pytest.approx(eens_mwh(1e-3), rel=1e-3)


@pytest.mark.parametrize("network", ["areas", "dc"])
@pytest.mark.parametrize(("ends", "short_mw"), [((0, 1), 20), ((1, 0), 45)])
def test_a_link_has_a_limit_each_way(network, ends, short_mw):
    net = buses(2, ["A", "B"])
    link(net, *ends, 30, reverse_mw=5.0, forced_outage_rate=0.0)
    place(net, {0: 10}, {1: 50}, [1.0])
    wa.create_storage_unit(net, 0, 100, 100, forced_outage_rate=0)
    result = wa.run_adequacy(net, network=network, years=2)
    assert (result.eens_mwh.value, result.branches.binding_h[0]) == pytest.approx((short_mw, 1))
