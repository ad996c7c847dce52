import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from wind_adequacy import InputError, wind
from wind_adequacy.wind.stored import pack, unpack

STORED = Path(__file__).parent.parent / "stored"


@pytest.mark.parametrize(
    ("kind", "first_hours"),
    [
        ("arma", [0.11131, 0.041427, 0.551382, 0.275196]),
        ("var", [0.0, 0.538113, 0.090286, 0.617893]),
    ],
)
def test_a_file_of_version_1_draws_what_it_drew_when_saved(kind, first_hours):
    model = wind.load(STORED / f"model_{kind}_v1.json")
    assert model.sites == ("north", "south")
    assert model.sample(1, seed=1)[0, :2].ravel() == pytest.approx(first_hours, abs=1e-5)


@pytest.mark.parametrize(
    ("kind", "hours"),
    [
        ("arma", [0.163965, 0.996474, 0.254642, 0.984689]),
        ("resampled", [0.105903, 0.9, 0.066528, 1.0]),
    ],
)
def test_a_file_of_version_3_draws_what_it_drew_when_saved(kind, hours, tmp_path):
    model = wind.load(STORED / f"model_{kind}_v3.json")
    assert model.sample(1, seed=1)[0, 4000:4002].ravel() == pytest.approx(hours, abs=1e-5)
    model.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["version"] == 3


@pytest.mark.parametrize("kind", ["arma", "var"])
def test_a_scaled_model_survives_saving_and_pickling(kind, tmp_path):
    model = wind.load(STORED / f"model_{kind}_v1.json").scaled(1.1)
    model.save(tmp_path / "model.json")
    for copy in (wind.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        assert len({model, copy, model.scaled(2)}) == 2
        np.testing.assert_array_equal(copy.sample(2, seed=3), model.sample(2, seed=3))


@pytest.mark.parametrize(
    ("kind", "path", "value", "message"),
    [
        ("arma", ["version"], 4, "Upgrade"),
        ("arma", ["format"], "other", "not a wind-adequacy model"),
        ("arma", ["kind"], "unheard of", "kind 'unheard of'"),
        ("arma", ["model"], {}, "damaged"),
        ("arma", ["model", "ar"], [1.5], "unstable"),
        ("arma", ["model", "sites"], ["one"], "damaged"),
        ("arma", ["model", "margins", "shape"], [[1], [2]], "damaged"),
        ("arma", ["model", "margins", "steps_per_hour"], 0, "damaged"),
        ("arma", ["model", "ma"], 1e300, "damaged"),
        ("arma_v3", ["adjustment", "fleet"], None, "damaged"),
        ("arma_v3", ["adjustment", "fleet", "site_maps"], [[0, 1]], "damaged"),
        ("arma_v3", ["model", "margins", "curve", "by_site", 1], None, "damaged"),
        ("arma_v3", ["adjustment", "fleet", "gains"], [1e3] * 6, "gains is out of range"),
        ("arma_v3", ["missing_months"], [13], "missing_months must be"),
        ("measured", ["model", "steps_per_hour"], 0, "damaged"),
        ("measured", ["model", "values"], None, "damaged"),
        ("resampled_v3", ["model", "speed_factor"], 0, "damaged"),
        ("var", ["model", "coefficients"], [[[0.5]]], "damaged"),
        ("var", ["model", "coefficients"], [[[2, 0], [0, 0]]], "unstable"),
        ("var", ["model", "noise_covariance"], [[1, 2], [2, 1]], "damaged"),
    ],
)
def test_a_damaged_file_is_refused(kind, path, value, message, tmp_path):
    name = kind if "_v" in kind else f"{kind}_v1"
    content = part = json.loads((STORED / f"model_{name}.json").read_text())
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    (tmp_path / "model.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        wind.load(tmp_path / "model.json")


def test_a_file_that_is_cut_short_or_absent_is_refused(tmp_path):
    (tmp_path / "cut.json").write_text((STORED / "model_arma_v1.json").read_text()[:200])
    with pytest.raises(InputError, match="cut short"):
        wind.load(tmp_path / "cut.json")
    with pytest.raises(InputError, match="Cannot read"):
        wind.load(tmp_path / "absent.json")


@pytest.mark.parametrize(
    "arguments",
    [{"years": 0}, {"years": 1.5}, {"years": 10**9}, {"seed": -1}, {"first_year": -1}],
)
def test_sample_checks_its_arguments(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        wind.swift_current().sample(**{"years": 1, **arguments})


def test_packed_arrays_come_back_bit_for_bit():
    array = np.array([[0.1, np.nan], [-0.0, 1e-310]])
    assert unpack(json.loads(json.dumps(pack(array)))).tobytes() == array.tobytes()
    with pytest.raises(ValueError, match="too large"):
        unpack({**pack(array), "shape": [10**6, 10**6]})
