import json
import pickle

import numpy as np
import pandas as pd
import pytest
from small_systems import hourly, small_net

import wind_adequacy as wa
from wind_adequacy.core.files import write_csv, write_whole
from wind_adequacy.engines.analytic import engine
from wind_adequacy.results.result import TABLES


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (wa.Estimate(9.394175, 0, "h/yr"), "9.39418 h/yr"),
        (wa.Estimate(1176.3, 11.7, "MWh/yr"), "1,176 ± 12 MWh/yr"),
        (wa.Estimate(0.13911, 0.00041), "0.13911 ± 0.00041"),
    ],
)
def test_an_estimate_prints_with_its_error_and_unit(estimate, text):
    assert str(estimate) == f"{estimate}" == text


def test_intervals():
    assert wa.Estimate(10, 1).interval(0.95) == pytest.approx((8.04004, 11.95996))
    assert wa.Estimate(1, 1).interval()[0] == 0
    with pytest.raises(wa.InputError, match="level"):
        wa.Estimate(10, 1).interval(95)


@pytest.mark.parametrize("method", ["analytic", "sequential"])
@pytest.mark.parametrize("unit", [(20, 90, 10), 20])
def test_a_result_is_saved_and_pickled_whole(method, unit, tmp_path):
    net = small_net(hourly([10.0] * 48, tz="Europe/Berlin"), unit)
    result = wa.run_adequacy(net, method=method, years=50)
    result.save(tmp_path / "result.json")
    for copy in (wa.load_result(tmp_path / "result.json"), pickle.loads(pickle.dumps(result))):
        assert copy.to_dict() == result.to_dict()
        assert copy.lole_h.interval() == result.lole_h.interval()
        for name in TABLES:
            if (table := getattr(result, name)) is not None and len(table):
                pd.testing.assert_frame_equal(getattr(copy, name), table, check_exact=True)


def test_a_newer_or_broken_file_is_refused(tmp_path):
    path = tmp_path / "result.json"
    wa.run_adequacy(small_net([1.0], 2)).save(path)
    content = json.loads(path.read_text())
    for text, message in (
        (json.dumps(content | {"version": 99}), "Upgrade"),
        (json.dumps(content | {"tables": 3}), "damaged"),
        (json.dumps(content)[:50], "cut short"),
    ):
        path.write_text(text)
        with pytest.raises(wa.InputError, match=message):
            wa.load_result(path)


def test_the_analytic_frequency_waits_until_it_is_read(monkeypatch):
    calls, build = [], engine.frequency_tables
    monkeypatch.setattr(engine, "frequency_tables", lambda *given: calls.append(1) or build(*given))
    result = wa.run_adequacy(small_net([10.0] * 48, (20, 90, 10)))
    assert not calls
    assert result.lold_h.value == pytest.approx(result.lole_h.value / result.lolf.value)
    assert len(calls) == 1


def test_names_stay_text_in_jupyter():
    net = small_net([10.0] * 48, (20, 90, 10))
    wa.create_wind_farm(net, 0, 5, wa.wind.swift_current(), name="<b>x", mttf_h=9, mttr_h=1)
    for shown in (
        wa.run_adequacy(net),
        wa.capacity_credit(net, "<b>x", metric="eens_mwh", years=9),
    ):
        assert "&lt;b&gt;x" in shown._repr_html_()
        assert "<b>x" not in shown._repr_html_()


def test_formulas_stay_text_in_a_csv(tmp_path):
    write_csv(tmp_path / "out.csv", pd.DataFrame({"=name": ["=1+1", "ok"], "mw": [-1.5, 2]}))
    assert (tmp_path / "out.csv").read_text().split() == ["'=name,mw", "'=1+1,-1.5", "ok,2.0"]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    write_whole(tmp_path / "kept.txt", "old")
    with pytest.raises(UnicodeEncodeError):
        write_whole(tmp_path / "kept.txt", "new \ud800")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept.txt", "old")]


def test_an_estimate_compares_rounds_and_calculates_as_its_value():
    lole, other = wa.Estimate(2.456, 0.1, "h/yr"), wa.Estimate(4.0)
    assert 2 < lole <= 2.456 < other
    assert max(lole, other) is other
    assert (round(lole), round(lole, 1), int(lole), -lole) == (2, 2.5, 2, -2.456)
    assert (1 - other, other - 1, 2 / other, other / 2, 2**other) == (-3, 3, 0.5, 2, 16)
    assert sum([lole, other]) == lole + other == 2.456 + 4
    assert (pd.Series([1, 2]) * other).tolist() == (other * np.array([1, 2])).tolist() == [4, 8]
    assert (np.array([1, 2]) * other).dtype == float
    # Equality and hashing are still those of the whole estimate.
    assert other != 4.0
    assert np.float64(4.0) != other
    assert {other} == {wa.Estimate(4.0)} != {wa.Estimate(4.0, 1.0)}


def test_a_bound_warns_when_it_cannot_settle_a_comparison():
    with pytest.warns(UserWarning, match="only known to be < 5 h/yr") as caught:
        assert wa.Estimate(0.0, 2.5, "h/yr", upper_bound=5.0) < 3
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content["indices"]["lole_h"].update(value="1.09"),
        lambda content: content["indices"].pop("lole_h"),
        lambda content: content["indices"].update(eens_mwh=None),
        lambda content: content["tables"].pop("hourly"),
        lambda content: content.update(years="many"),
    ],
)
def test_an_edited_result_is_refused_when_it_is_opened(damage, exact, tmp_path):
    exact.save(path := tmp_path / "result.json")
    damage(content := json.loads(path.read_text()))
    path.write_text(json.dumps(content))
    with pytest.raises(wa.InputError, match="damaged"):
        wa.load_result(path)


def test_an_index_that_cannot_be_had_is_no_attribute():
    net = small_net([10.0] * 24)
    wa.create_unit(net, 0, 20, forced_outage_rate=0.1)
    assert not hasattr(wa.run_adequacy(net), "lolf")


def test_a_result_keeps_its_standing_when_stored(tmp_path):
    net = small_net([900.0] * 24, *((100 + 2**0.5 * k**0.5, 90, 10) for k in range(20)))
    wa.run_adequacy(net).save(path := tmp_path / "result.json")
    assert not wa.load_result(path).exact
    content = json.loads(path.read_text())
    del content["note_codes"], content["exact"]  # as release 0.1.0 wrote it
    path.write_text(json.dumps(content))
    assert not wa.load_result(path).exact


def test_normalised_energy_is_of_the_energy_demanded(stored):
    # 90 MW in 21 hours and 130 in 3, of which 75 MWh go unserved.
    assert stored.neue_ppm.value == pytest.approx(1e6 * 75 / (21 * 90 + 3 * 130))
