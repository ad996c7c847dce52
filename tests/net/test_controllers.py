"""pandapower's own time series give what our profiles give."""

import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ConstControl, DiscreteTapControl
from pandapower.timeseries import DFData, OutputWriter, run_timeseries
from small_systems import small_net

import wind_adequacy as wa
from wind_adequacy.core.notes import collected_notes

STEPS = pd.DataFrame(np.random.default_rng(0).random((24, 2)) * 20, columns=["load1_p", "sgen1_p"])


def tutorial_net():
    """The net of pandapower's time-series tutorial, with a capacity and outages for its grid."""
    net = pp.create_empty_network()
    b0, b1, b2, b3, b4 = (pp.create_bus(net, kv) for kv in (110, 110, 20, 20, 20))
    pp.create_ext_grid(net, b0, max_p_mw=12.0, mttf_h=90.0, mttr_h=10.0)
    pp.create_line(net, b0, b1, 10, "149-AL1/24-ST1A 110.0")
    pp.create_transformer(net, b1, b2, "25 MVA 110/20 kV", name="tr1")
    for bus in (b3, b4):
        pp.create_line(net, b2, bus, 10, "184-AL1/30-ST1A 20.0")
    pp.create_load(net, b3, p_mw=15.0, q_mvar=10.0, name="load1")
    pp.create_sgen(net, b4, p_mw=20.0, q_mvar=0.15, name="sgen1", mttf_h=40.0, mttr_h=10.0)
    return net


def controlled_tutorial():
    net, source = tutorial_net(), DFData(STEPS)
    for table in ("load", "sgen"):
        ConstControl(net, table, "p_mw", [0], data_source=source, profile_name=[f"{table}1_p"])
    return net


def indices(net, **options):
    result = wa.run_adequacy(net, **options)
    return result.lole_h.value, result.eens_mwh.value


@pytest.mark.parametrize("options", [{}, {"network": "dc", "years": 50}], ids=str)
def test_the_tutorial_before_and_after_run_timeseries(options):
    ours = tutorial_net()
    wa.set_load_profile(ours, STEPS["load1_p"] / 15)
    ours.profiles["renewables"] = STEPS[["sgen1_p"]] / 20
    ours.sgen["max_p_mw"], ours.sgen["profile"] = 20.0, "sgen1_p"
    right, net = indices(ours, **options), controlled_tutorial()
    assert right[0] > 1
    assert indices(net, **options) == pytest.approx(right)
    assert "profiles" not in net
    OutputWriter(net, output_path=None, log_variables=[("res_load", "p_mw")])
    run_timeseries(net, range(3), run=pp.rundcpp, verbose=False)
    assert net.load["p_mw"][0] == STEPS["load1_p"][2]
    assert indices(net, **options) == pytest.approx(right)


def town():
    """A load of 100 MW with no profile, a unit of 60 MW, and an sgen of 40 MW."""
    net = small_net([1], 60)
    net.load["profile"], net.load["p_mw"] = None, 100.0
    pp.create_sgen(net, 0, 10.0, max_p_mw=40.0, forced_outage_rate=0.0)
    return net


def control(net, table, column, values, index=None, rows=0, **options):
    source = DFData(pd.DataFrame({"a": values}, index))
    return ConstControl(net, table, column, rows, "a", source, **options)


@pytest.mark.parametrize(
    ("table", "column", "values", "scale_factor", "scaling", "eens_mwh"),
    [
        ("load", "p_mw", [50, 60, 70], 2, 1, 20 + 40),
        ("load", "p_mw", [50, 60, 70], 1, 2, 20 + 40),
        ("load", "scaling", [1.0, 1.1], 1, 7, 10),
        ("sgen", "p_mw", [15, 5], 2, 1, 10 + 30),
        ("sgen", "p_mw", [30, 10], 1, 0.5, 25 + 35),
        ("sgen", "max_p_mw", [50, 10], 1, 1, 30),
        ("sgen", "scaling", [1.0, 0.25], 1, 0, 30),
        ("gen", "p_mw", [60, 20], 1, 1, 40),
        ("gen", "in_service", [True, False], 3, 1, 60),
    ],
)
def test_what_is_written_is_read(table, column, values, scale_factor, scaling, eens_mwh):
    net = town()
    net[table]["scaling"] = float(scaling)
    net[table]["in_service"] = column != "in_service"
    control(net, table, column, values, scale_factor=scale_factor)
    assert indices(net)[1] == pytest.approx(eens_mwh)


def test_one_column_may_serve_several_loads():
    net = town()
    pp.create_load(net, 0, 1.0)
    control(net, "load", "p_mw", [40, 55], rows=[0, 1])
    assert indices(net) == pytest.approx((1, 10))


def test_dated_steps_are_averaged_to_hours_also_from_a_file(tmp_path):
    net, quarters = town(), pd.date_range("2030-03-01", periods=8, freq="15min")
    control(net, "load", "p_mw", [90, 90, 90, 110, 100, 100, 120, 120], quarters)
    pp.to_json(net, str(tmp_path / "net.json"))
    with collected_notes():
        again = wa.read_system(tmp_path / "net.json")
    assert indices(net) == indices(again) == pytest.approx((1, 10))
    assert wa.run_adequacy(again).hourly["time"][0] == quarters[0]


def test_other_controllers_are_named_also_from_a_file(tmp_path):
    net = controlled_tutorial()
    DiscreteTapControl(net, 0, 0.99, 1.01)
    control(net, "line", "in_service", [True] * 24)
    control(net, "load", "q_mvar", [1.0] * 24)
    control(net, "line", "max_i_ka", [1.0] * 24, in_service=False)
    pp.to_json(net, str(tmp_path / "net.json"))
    with collected_notes() as from_file:
        assert indices(wa.read_system(tmp_path / "net.json")) == pytest.approx(indices(net))
    for said in map(" ".join, (wa.run_adequacy(net).notes, from_file)):
        assert "controller 2 (DiscreteTapControl)" in said
        assert "line.in_service" in said
        assert "q_mvar" not in said
        assert "max_i_ka" not in said


def test_a_files_controller_with_a_data_source_of_its_own_is_left_out(tmp_path):
    text = pp.to_json(controlled_tutorial()).replace("DFData", "OwnSource")
    (tmp_path / "net.json").write_text(json.dumps(json.loads(text)))
    with pytest.warns(UserWarning, match="not run: controller 0 .*controller 1"):
        assert wa.read_system(tmp_path / "net.json").controller.empty


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda net: wa.set_load_profile(net, [1, 1]), "both a profile and a time series"),
        (lambda net: control(net, "load", "p_mw", [1, 2]), "another controller"),
        (lambda net: control(net, "sgen", "p_mw", [1, 2], rows=5), "sgen 5, which is not in"),
        (lambda net: control(net, "sgen", "p_mw", [1, 2, 3]), "other time steps"),
        (lambda net: control(net, "sgen", "p_mw", [1, 2], [0, 15]), "do not rise by 1"),
        (lambda net: control(net, "sgen", "p_mw", [1, 50]), "between 0 and max_p_mw"),
        (lambda net: control(net, "sgen", "p_mw", [1, np.nan]), "sgen 0 is NaN"),
        (lambda net: control(net, "sgen", "p_mw", ["x", "y"]), "column of numbers"),
    ],
)
def test_what_is_unclear_is_refused(change, message):
    net = town()
    control(net, "load", "p_mw", [90, 110])
    change(net)
    with pytest.raises(wa.InputError, match=message):
        wa.run_adequacy(net)
