"""Programs written against a release keep working, and what it stored keeps opening."""

import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pandapower as pp
import public_surface
import pytest

import wind_adequacy as wa
from wind_adequacy.io.series.options import Reading
from wind_adequacy.options import Options

HERE = Path(__file__).parent
STORED = HERE / "stored"
KINDS = {
    "arma": "Arma",
    "var": "Var",
    "markov": "MarkovChain",
    "ismc": "Ismc",
    "semi_markov": "SemiMarkov",
    "measured": "Measured",
    "state_table": "StateTable",
}


def test_public_names_and_signatures():
    pinned = (HERE / "public_names.txt").read_text("utf-8").splitlines()
    assert list(public_surface.lines()) == pinned


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_of_version_1_opens_whole(kind, tmp_path):
    model = wa.wind.load(STORED / f"model_{kind}_v1.json")
    assert type(model) is getattr(wa.wind, KINDS[kind])
    model.save(tmp_path / "again.json")
    assert np.array_equal(wa.wind.load(tmp_path / "again.json").sample(1), model.sample(1))


def test_a_record_and_a_table_of_version_1_hold_their_values():
    ramp = wa.wind.load(STORED / "model_measured_v1.json").sample(1).reshape(365, 24)
    assert ramp == pytest.approx(np.tile(np.arange(24) / 23, (365, 1)))
    table = wa.wind.load(STORED / "model_state_table_v1.json").to_frame()
    assert table.to_numpy().tolist() == [[0, 0.5], [0.5, 0.3], [1, 0.2]]


@pytest.mark.parametrize("read", [pp.from_json, wa.read_system])
def test_a_net_of_version_1(read):
    net = read(str(STORED / "net_v1.json"))
    net.storage["in_service"] = False
    with_wind = wa.run_adequacy(net)
    net.sgen["in_service"] = False
    # Gas is up 9/10 of the time; coal is whole 10/12, halved 1/12 and out 1/12. Twelve hours need
    # both units, and twelve need half the coal and the gas, or all the coal.
    by_hand_h = 12 * (1 - 0.9 * 10 / 12) + 12 * (1 / 12 + 0.1 / 12)
    without = wa.run_adequacy(net)
    assert without.lole_h.value == pytest.approx(by_hand_h)
    assert with_wind.eens_mwh.value < without.eens_mwh.value


@pytest.mark.parametrize("read", [pp.from_json, wa.read_system])
def test_a_net_of_version_2(read):
    # Each of the two hours lacks 30 MW. The lake was stored as starting full, and gives its 20 MW.
    # The coal of 2040 is not built yet.
    net = read(str(STORED / "net_v2.json"))
    assert net["wind_adequacy_format"] == 2
    result = wa.run_adequacy(net, study_year=2030, years=2, workers=1)
    assert result.eens_mwh.value == pytest.approx(20)


def test_read_series_takes_the_declared_options():
    names = list(inspect.signature(wa.read_series).parameters)[2:]
    assert names == list(vars(Reading()))


def test_a_result_of_version_1(tmp_path):
    result = wa.load_result(STORED / "result_v1.json")
    assert (result.network, result.years, result.lole_h.value) == ("dc", 20, 3.65)
    for table in (result.buses, result.hourly):
        assert table.eens_mwh.sum() == pytest.approx(107.00380258)
    result.save(tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text("utf-8"))
    assert again.items() >= json.loads((STORED / "result_v1.json").read_text("utf-8")).items()


def test_a_checkpoint_of_version_1_keeps_its_points(tmp_path):
    path = Path(shutil.copy(STORED / "sweep_v1.json", tmp_path))
    before = json.loads(path.read_text("utf-8"))["points"]
    net = pp.from_json(str(STORED / "net_v1.json"))
    wa.sweep(net, {"capacity_mw": [30]}, years=20, checkpoint=path)
    after = json.loads(path.read_text("utf-8"))["points"]
    assert (len(before), len(after)) == (2, 3)
    assert before.items() <= after.items()


def test_run_adequacy_takes_the_declared_options_with_their_defaults():
    signature = inspect.signature(wa.run_adequacy).parameters
    defaults = {name: each.default for name, each in signature.items() if name != "net"}
    assert defaults == vars(Options())
