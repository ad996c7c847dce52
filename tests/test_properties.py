"""What must hold for any system. The examples are drawn by hypothesis, the same on every run."""

import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wind_adequacy as wa

QUICK = settings(max_examples=12, derandomize=True, deadline=None, database=None)
UNIT = st.tuples(st.integers(1, 120), st.sampled_from([0.02, 0.1, 0.4]), st.integers(2, 60))
FLEETS = st.lists(UNIT, min_size=1, max_size=6)
LOADS = st.lists(st.integers(1, 300), min_size=24, max_size=24)
METHODS = st.sampled_from(["analytic", "sequential"])
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def net_of(fleet, load_mw, order=None):
    units = pd.DataFrame(fleet, columns=["capacity_mw", "forced_outage_rate", "mttr_h"])
    units["name"] = [chr(ord("A") + k) for k in units.index]
    return wa.read_system(units.iloc[order or slice(None)], load=load_mw)


def run(net, method):
    return wa.run_adequacy(net, method=method, years=30, workers=1)


@QUICK
@given(FLEETS, UNIT, LOADS, METHODS)
def test_more_capacity_never_raises_the_risk(fleet, unit, load_mw, method):
    before, after = (run(net_of(each, load_mw), method) for each in (fleet, [*fleet, unit]))
    assert after.lole_h.value <= before.lole_h.value + 1e-9
    assert after.eens_mwh.value <= before.eens_mwh.value + 1e-9


@QUICK
@given(FLEETS, LOADS, METHODS, st.randoms(use_true_random=False))
def test_the_order_of_the_rows_changes_nothing(fleet, load_mw, method, random):
    order = random.sample(range(len(fleet)), len(fleet))
    one, other = (run(net_of(fleet, load_mw, each), method) for each in (None, order))
    assert other.eens_mwh.value == pytest.approx(one.eens_mwh.value, rel=1e-12)


@settings(QUICK, max_examples=5)
@given(FLEETS, LOADS, METHODS)
def test_a_saved_net_and_result_load_whole(tmp_path_factory, fleet, load_mw, method):
    net, path = net_of(fleet, load_mw), tmp_path_factory.mktemp("saved") / "file.json"
    result = run(net, method)
    result.save(path)
    assert wa.load_result(path).to_dict() == result.to_dict()
    pp.to_json(net, path)
    assert run(wa.read_system(path), method).eens_mwh.value == pytest.approx(result.eens_mwh.value)


@QUICK
@given(st.floats(-0.9, 0.9), st.floats(0.01, 1), st.integers(1, 3))
def test_a_saved_model_draws_the_same(tmp_path_factory, ar, noise_std, sites):
    curve, path = (
        wa.wind.PowerCurve.quadratic(4, 13, 25),
        tmp_path_factory.mktemp("saved") / "m.json",
    )
    model = wa.wind.Arma([ar], [], noise_std, mean_m_s=8, std_m_s=3, curve=curve, sites=sites)
    model.save(path)
    assert (wa.wind.load(path).sample(1) == model.sample(1)).all()
