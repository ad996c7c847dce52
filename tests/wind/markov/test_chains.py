"""What the three chain models have in common."""

import functools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wind_adequacy as wa
from wind_adequacy.wind import Ismc, MarkovChain, PowerCurve, SemiMarkov
from wind_adequacy.wind.stored import pack

CURVE = PowerCurve.quadratic(4, 13, 25)
STORED = Path(__file__).parents[2] / "stored"
FITS = {
    "markov": functools.partial(MarkovChain.fit, states=10),
    "semi_markov": functools.partial(SemiMarkov.fit, states=10),
    "ismc": functools.partial(Ismc.fit, states=10, memory=3),
}
every_fit = pytest.mark.parametrize("fit", FITS.values(), ids=FITS)


def hourly(values):
    return pd.Series(values, pd.date_range("2020", periods=len(values), freq="h"), dtype=float)


@pytest.fixture(scope="module")
def speed(examples):
    path = examples / "data/la_haute_borne_speed.csv.gz"
    return pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, 0]


@pytest.fixture(scope="module", params=FITS)
def model(request, speed):
    return FITS[request.param](speed, CURVE)


def test_a_year_is_the_same_however_it_is_asked_for(model):
    years = model.sample(4, seed=3)
    assert years.shape == (4, 8760, 1)
    assert (model.sample(2, seed=3, first_year=2) == years[2:]).all()
    assert (model.sample(1, seed=4) != years[:1]).mean() > 0.5


def test_a_saved_model_samples_identically(model, tmp_path):
    windier = model.scaled(1.1)
    windier.save(tmp_path / "model.json")
    loaded = wa.wind.load(tmp_path / "model.json")
    assert loaded == windier != model
    assert (loaded.sample(2) == windier.sample(2)).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "fit",
    [
        *FITS.values(),
        functools.partial(FITS["ismc"], copula="t", degrees_of_freedom=5),
        functools.partial(FITS["ismc"], copula="gumbel", form="printed"),
        lambda power, **options: MarkovChain.fit(power["a"], **options).with_turbines(
            9, mttf_h=900, mttr_h=50
        ),
    ],
    ids=[*FITS, "t", "printed", "turbines"],
)
def test_a_saved_farm_samples_identically(fit, speed, tmp_path):
    power = CURVE(pd.DataFrame({"a": speed, "b": speed.shift(3)})[:3000])
    model = fit(power, cycle="none")
    model.save(tmp_path / "model.json")
    assert (wa.wind.load(tmp_path / "model.json").sample(2) == model.sample(2)).all()


@every_fit
def test_a_15_minute_record_over_a_leap_day_is_averaged_to_hours(fit):
    stamps = pd.date_range("2020-02-20", "2020-03-10", freq="15min", inclusive="left")
    model = fit(pd.Series(np.resize([0, 0.2, 0.4, 1], stamps.size), stamps), cycle="none")
    assert model.step_h == 0.25
    assert model.sample(1) == pytest.approx(0.4)


@pytest.mark.parametrize("factor", [0.7, 1, 2, 3])
def test_scaled_speeds_give_the_scaled_records_power(model, speed, factor):
    means = model.scaled(factor).sample(60).mean(axis=(1, 2))
    assert abs(means.mean() - CURVE(speed * factor).mean()) < 4 * means.std() / np.sqrt(60)


def test_each_month_has_the_records_mean(model, speed):
    from wind_adequacy.core.calendar import MONTH_OF_HOUR

    months = pd.DataFrame(model.sample(160)[..., 0].T).groupby(MONTH_OF_HOUR + 1).mean()
    error = months.mean(axis=1) - CURVE(speed).groupby(speed.index.month).mean()
    assert (error.abs() < 4 * months.sem(axis=1)).all()


def test_the_calm_has_states_of_its_own(model, speed):
    calm = model.states[model.states["power_pu"] == 0]
    assert calm["upper"].max() == pytest.approx(speed[CURVE(speed) == 0].max(), abs=0.02)


@every_fit
def test_a_short_record_warns_and_has_no_seasons(fit, speed):
    with pytest.warns(UserWarning, match="no seasons") as caught:
        short = fit(CURVE(speed[: 24 * 60]))
    assert caught[0].filename == __file__
    halves = short.sample(40).reshape(40, 2, -1).mean(axis=2) @ [1, -1]
    assert abs(halves.mean()) < 4 * halves.std() / np.sqrt(40)
    with pytest.raises(wa.InputError, match="only power"):
        short.scaled(1.1)


@every_fit
@pytest.mark.parametrize("ending", [[1.0] * 30, [np.nan, 1.0], [np.nan] + [0.9, 1.0] * 20])
def test_a_state_that_is_never_left_cannot_trap_the_chain(fit, ending):
    record = hourly([*np.random.default_rng(0).choice([0, 0.2, 0.4], 500), *ending])
    late = fit(record, cycle="none").sample(20)[:, -2000:]
    assert (late < 0.5).any(axis=1).all()


@every_fit
@pytest.mark.parametrize("ending", [[1.0] * 200, [0.9, 1.0] * 100])
def test_a_record_that_ends_stuck_is_not_stuck_for_longer_in_the_model(fit, ending):
    record = hourly([*np.random.default_rng(0).choice([0, 0.2, 0.4], 2000), *ending])
    stuck = (fit(record, cycle="none").sample(40) > 0.5).mean(axis=(1, 2))
    assert 0 < stuck.mean() < (record > 0.5).mean() + 4 * stuck.std() / np.sqrt(40)


def test_a_sojourn_that_a_gap_cuts_short_is_not_counted_as_ended():
    record = hourly([*[0, 1] * 100, *[0] * 30, np.nan, *[1, 0] * 100])
    kernel = SemiMarkov.fit(record, order=1, cycle="none").kernel(32, state=0)[1].to_numpy()
    lasting = 1 - np.r_[0, kernel.cumsum()]
    # Steps 25 to 29 stayed, and four steps' worth of the Markov chain's 199 exits in 228 are added.
    assert kernel[24] / lasting[24] == pytest.approx(4 * 199 / 228 / (5 + 4))


@every_fit
@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([0.3] * 500, {}, "constant"),
        ([np.nan] * 500, {}, "empty"),
        ([0, 1] * 5, {}, "hours"),
        ([0, 1] * 99, {"states": 1, "cycle": "none"}, "states must be"),
        ([0, 1] * 99, {"states": [4, 8], "cycle": "none"}, "per unit"),
        ([0, 1] * 99, {"cycle": "monthly"}, "cycle"),
    ],
)
def test_what_cannot_be_fitted_is_refused(fit, values, options, message):
    with pytest.raises(wa.InputError, match=message):
        fit(hourly(values), **options)


def test_an_empty_state_is_merged_and_overshoot_is_clipped():
    record = hourly(np.random.default_rng(0).choice([-0.02, 0.1, 1.03], 300))
    with pytest.warns(UserWarning, match="edges 0.6 are dropped"):
        chain = MarkovChain.fit(record, states=[0, 0.3, 0.6], cycle="none")
    assert chain.states["power_pu"].tolist() == pytest.approx([0, 0.1, 1])


@every_fit
def test_sites_keep_their_means_and_their_correlation(fit, speed):
    # A second site that has the same weather half a day later, and gaps of its own.
    later = 0.9 * speed.shift(12).mask(np.arange(speed.size) % 500 < 5)
    record = pd.DataFrame({"here": speed, "there": later})
    model, power = fit(record, CURVE, states=24, cycle="none"), CURVE(record)
    sample = model.sample(40)
    means = sample.mean(axis=1)
    assert model.sites == ("here", "there")
    assert (np.abs(means.mean(axis=0) - power.mean()) < 4 * means.std(axis=0) / np.sqrt(40)).all()
    found = np.corrcoef(np.vstack(sample).T)[0, 1]
    assert found == pytest.approx(power.corr().iloc[0, 1], abs=0.04)


def test_sites_that_never_overlap_are_refused(speed):
    record = pd.DataFrame({"early": speed[:5000], "late": speed[6000:]})
    with pytest.raises(wa.InputError, match="one by one"):
        MarkovChain.fit(record, CURVE)


@pytest.mark.parametrize(
    ("kind", "mean"),
    [("markov", 0.1003349980), ("ismc", 0.2203995557), ("semi_markov", 0.0967569171)],
)
def test_version_1_files_give_the_samples_that_they_gave(kind, mean):
    model = wa.wind.load(STORED / f"model_{kind}_v1.json")
    assert model.sample(1, seed=7).mean() == pytest.approx(mean, abs=1e-9)


def test_sampling_needs_no_fitting_library():
    code = (
        "import sys, pathlib, wind_adequacy as wa\n"
        "for kind in ('markov', 'ismc', 'semi_markov'):\n"
        "    wa.wind.load(pathlib.Path(sys.argv[1], f'model_{kind}_v1.json')).sample(1)\n"
        "assert not {'scipy.special', 'scipy.optimize', 'statsmodels'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, STORED], check=True)


@pytest.mark.parametrize(
    ("kind", "place", "value"),
    [
        ("markov", ["matrices"], pack(np.ones((1, 4, 4)))),
        ("markov", ["levels", "values", 0], pack(np.ones((1, 2, 1)))),
        ("ismc", ["chains", 0, "index_edges"], pack(np.ones((4, 9)))),
        ("ismc", ["followers", "copula", "correlation"], [[1, 2], [2, 1]]),
        ("semi_markov", ["chain", "features"], ["previous", "sojourn", "previous_sojourn"]),
        ("ismc", ["followers", "copula", "family"], "gumbel"),
        ("ismc", ["first_states"], [99]),
        ("ismc", ["trials", 0, 0], 5),
        ("markov", ["edges", 0], [0.5]),
        ("semi_markov", ["levels", "steps_per_hour"], 0),
    ],
)
def test_a_damaged_file_is_refused(kind, place, value, tmp_path):
    content = json.loads((STORED / f"model_{kind}_v1.json").read_text())
    functools.reduce(lambda part, key: part[key], place[:-1], content["model"])[place[-1]] = value
    (tmp_path / "model.json").write_text(json.dumps(content))
    with pytest.raises(wa.InputError, match="damaged"):
        wa.wind.load(tmp_path / "model.json")


def test_scaling_twice_multiplies_the_factors(model):
    assert model.scaled(2).scaled(0.75) == model.scaled(1.5)


def test_a_model_that_has_drawn_derives_the_same_models_as_a_fresh_one(model, tmp_path):
    model.sample(1)
    windier = model.scaled(1.5)
    windier.save(tmp_path / "model.json")
    assert (windier.sample(1) == wa.wind.load(tmp_path / "model.json").sample(1)).all()
