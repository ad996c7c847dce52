import importlib

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from small_systems import hourly, rts_with_farm

import wind_adequacy as wa
from test_systems import ieee_rts, rbts
from wind_adequacy.wind import swift_current

sweeping = importlib.import_module("wind_adequacy.studies.sweep.api")
TURBINES = {"n_turbines": 5, "mttr_h": 50}


def two_sites(correlation=0.0, factor=1.0):
    return swift_current(sites=2, correlation=correlation).scaled(factor)


def farm_net(size_mw=200, model=None, rate=0.1):
    return rts_with_farm(size_mw, model or two_sites(), forced_outage_rate=rate, **TURBINES)


def scale_load(net, factor):
    net.load["scaling"] = factor


def loaded(factor):
    scale_load(net := farm_net(), factor)
    return net


@pytest.mark.parametrize(
    ("axis", "values", "same_as"),
    [
        ("capacity_mw", [500], lambda: farm_net(500)),
        ("penetration", [0.2], lambda: farm_net(851.25)),
        ("correlation", [0.7], lambda: farm_net(model=two_sites(correlation=0.7))),
        ("speed_factor", [1.2], lambda: farm_net(model=two_sites(factor=1.2))),
        ("turbine_outage_rate", [0.4], lambda: farm_net(rate=0.4)),
        ("peak_mw", [3135], lambda: loaded(1.1)),
        ("model", {"one site": swift_current()}, lambda: farm_net(model=swift_current())),
        ("system", {"small": farm_net(20)}, lambda: farm_net(20)),
        ("load", (scale_load, [0.9]), lambda: loaded(0.9)),
    ],
)
def test_each_axis_is_the_net_changed_by_hand(axis, values, same_as):
    net = farm_net()
    before = pp.to_json(net)
    row = wa.sweep(net, {axis: values}, years=20).iloc[0]
    expected = wa.run_adequacy(same_as(), years=20)
    found = (row.lole_h, row.eens_mwh, row.lole_h_stderr)
    assert found == pytest.approx(
        (expected.lole_h.value, expected.eens_mwh.value, expected.lole_h.stderr)
    )
    assert pp.to_json(net) == before


def test_points_share_their_years_so_curves_are_smooth():
    table = wa.sweep(rts_with_farm(1), {"capacity_mw": np.arange(0, 1001, 100)}, credit="elcc")
    assert table.credit_years[1:].nunique() == 1  # without wind, the first point is exact
    assert table.converged.all()
    assert (table.credit_mw[0], table.lole_h[0]) == (0, pytest.approx(9.394, abs=0.002))
    assert (np.diff(table.credit_mw, 2) < 0).all()
    assert (np.diff(table.lole_h, 2) > 0).all()
    row = table.iloc[3]
    single = wa.capacity_credit(rts_with_farm(300), "farm", years=row.credit_years)
    assert (row.credit_mw, row.credit_mw_stderr) == (single.value, single.stderr)
    plain = wa.run_adequacy(rts_with_farm(300), years=row.years)
    assert abs(row.eens_mwh - plain.eens_mwh.value) < 4 * row.eens_mwh_stderr


def test_two_axes_with_storage():
    net = rbts()
    wa.create_storage_unit(net, 1, 5, 20, name="battery")
    axes = {"peak_mw": [185, 200], "capacity_mw": [5, 10]}
    table = wa.sweep(
        net, axes, farms="battery", indices=["lole_d"], credit={"kind": "efc"}, years=300
    )
    assert table[["peak_mw", "capacity_mw"]].to_numpy().tolist() == [
        [185, 5],
        [185, 10],
        [200, 5],
        [200, 10],
    ]
    net.storage[["max_p_mw", "min_p_mw", "max_e_mwh"]] *= 2
    assert table.lole_d[1] == wa.run_adequacy(net, years=300).lole_d.value
    assert table.credit_mw[1] == wa.capacity_credit(net, "battery", kind="efc", years=300).value


def test_a_point_without_an_answer_says_why():
    options = {"credit": "elcc", "method": "sequential", "years": 100}
    table = wa.sweep(rts_with_farm(100), {"peak_mw": [1000, 2850]}, **options)
    assert table.credit_mw.isna().tolist() == [True, False]
    assert "no loss of load" in table.note[0]


def test_an_interrupted_sweep_goes_on_from_its_checkpoint(tmp_path, monkeypatch):
    net, axes = rts_with_farm(100), {"capacity_mw": [0, 100, 200, 300, 400, 500]}
    options = {"credit": "elcc", "workers": 1, "checkpoint": tmp_path / "points.json"}
    whole = wa.sweep(net, axes, credit="elcc")
    work, worked = sweeping._Job.__call__, []

    def counted(job, position, *rest):
        worked.append(position)
        if worked.count(3) == 1 and position == 3:
            raise KeyboardInterrupt
        return work(job, position, *rest)

    monkeypatch.setattr(sweeping._Job, "__call__", counted)
    with pytest.raises(wa.Interrupted) as stopped:
        wa.sweep(net, axes, **options)
    assert stopped.value.partial.capacity_mw.tolist() == [0, 100, 200, 500]
    before = len(worked)
    pd.testing.assert_frame_equal(wa.sweep(net, axes, **options), whole, check_exact=True)
    assert worked[before:] == [3, 4]
    net.gen.loc[0, "mttr_h"] *= 2  # other inputs take nothing from the file
    assert (wa.sweep(net, axes, **options).lole_h > whole.lole_h).all()


def test_another_file_is_not_taken_for_a_checkpoint(tmp_path):
    (tmp_path / "notes.json").write_text("{}")
    with pytest.raises(wa.InputError, match="not a wind-adequacy sweep"):
        wa.sweep(ieee_rts(), {"peak_mw": [2850]}, checkpoint=tmp_path / "notes.json")
    assert (tmp_path / "notes.json").read_text() == "{}"


@pytest.mark.parametrize(
    ("axes", "options", "message"),
    [
        ({"capacity": [1]}, {}, "Did you mean 'capacity_mw'"),
        ({"capacity_mw": []}, {}, "no values"),
        ({"capacity_mw": 5}, {}, "list of values"),
        ({"capacity_mw": range(10**9)}, {}, "20,000 points"),
        ({"penetration": [20]}, {}, "a fraction"),
        ({"correlation": [0.5]}, {}, "several sites"),
        ({"bus": [3]}, {}, "copper plate"),
        ({"peak_mw": [1]}, {"indices": ["lole"]}, "Did you mean"),
        ({"peak_mw": [1]}, {"credit": {"metirc": "lole_h"}}, "Did you mean 'metric'"),
    ],
)
def test_bad_sweeps(axes, options, message):
    with pytest.raises(wa.InputError, match=message):
        wa.sweep(rts_with_farm(100), axes, **options)


def test_a_speed_factor_leaves_other_farms_on_the_same_model_alone():
    def region(second_mean_m_s):
        net = ieee_rts()
        curve = wa.wind.PowerCurve.quadratic(4, 13, 25)
        speeds = {"mean_m_s": [6, second_mean_m_s], "std_m_s": [3, second_mean_m_s / 2]}
        model = wa.wind.Arma([0.9], [], 0.4, **speeds, curve=curve, sites=2, correlation=0.5)
        for site, name in enumerate("ab"):
            wa.create_wind_farm(net, 1, 200, model, name=name, site=site)
        return net

    table = wa.sweep(region(6), {"speed_factor": [1, 1.5]}, farms="b", years=20)
    by_hand = [wa.run_adequacy(region(mean), years=20).lole_h.value for mean in (6, 9)]
    assert table.lole_h.tolist() == pytest.approx(by_hand, rel=1e-5)


def test_the_error_of_a_short_record_is_in_the_table():
    power = wa.wind.swift_current().sample(3).ravel()
    net = rts_with_farm(170, wa.wind.Measured(hourly(power)))
    row = wa.sweep(net, {"capacity_mw": [170]}, credit="elcc").iloc[0]
    assert row.credit_mw_record_stderr == pytest.approx(
        wa.capacity_credit(net, "farm").record_stderr
    )
    assert row.lole_h_record_stderr == pytest.approx(wa.run_adequacy(net).lole_h.record_stderr)
    assert "short weather record" in row.note
