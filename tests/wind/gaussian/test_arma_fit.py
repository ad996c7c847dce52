"""Records are made with scipy's filter, so that the truth owes nothing to our sampler."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import wind_adequacy as wa
from test_systems import ieee_rts
from wind_adequacy.wind import Arma, Measured, PowerCurve, Var

CURVE = PowerCurve.quadratic(4, 13, 25)


def scores(ar, ma, steps, *, correlation=None, seed=0):
    """An ARMA series with variance 1, at one site or at two."""
    noise = np.random.default_rng(seed).normal(size=(steps + 500, 2))
    if correlation is None:
        noise = noise[:, :1]
    else:
        noise[:, 1] = correlation * noise[:, 0] + np.sqrt(1 - correlation**2) * noise[:, 1]
    filtered = np.r_[1, ma], np.r_[1, np.negative(ar)]
    size = np.linalg.norm(signal.lfilter(*filtered, signal.unit_impulse(5000)))
    return signal.lfilter(*filtered, noise, axis=0)[500:] / size


def speeds(y, step="h"):
    """Weibull speeds with the normal scores `y`."""
    index = pd.date_range("2001", periods=len(y), freq=step)
    return pd.DataFrame(stats.weibull_min(2, scale=8).ppf(stats.norm.cdf(y)), index)


def assert_unbiased(estimates, truth):
    """Within four standard errors, taken from the spread of independent fits."""
    assert (np.abs(np.mean(estimates, axis=0) - truth) < 4 * stats.sem(estimates)).all()


GAPS = {
    "whole": lambda frame: frame,
    "scattered": lambda frame: frame.mask(np.random.default_rng(9).random(frame.shape) < 0.3),
    "nights": lambda frame: frame[frame.index.hour >= 8],
    "whole m/s": lambda frame: frame.round(),
}


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*no daily cycle")
@pytest.mark.parametrize("damage", GAPS)
def test_known_parameters_are_recovered(damage):
    found = []
    for seed in range(8):
        record = GAPS[damage](speeds(scores([0.9], [-0.3], 17520, correlation=0.6, seed=seed)))
        model = Arma.fit(record, CURVE, order=(1, 1), harmonics=0, year_std=0)
        found.append([model.ar.mean(), model.ma.mean(), model.correlation[0, 1]])
    if damage == "whole m/s":  # rounding is noise, which the model rightly counts as wind
        assert np.mean(found, axis=0) == pytest.approx([0.9, -0.3, 0.6], abs=0.05)
    else:
        assert_unbiased(found, [0.9, -0.3, 0.6])


def test_a_fit_to_the_models_own_samples_finds_its_order_and_coefficients():
    truth = Arma([1.2, -0.4], [], 0.47, mean_m_s=8, std_m_s=2, curve=CURVE)
    index = pd.date_range("2001", periods=4 * 8760, freq="h")
    records = [pd.Series(truth.sample_speed(4, seed=k).ravel(), index) for k in range(8)]
    assert_unbiased([Arma.fit(r, CURVE, order=(2, 0)).ar[0] for r in records], [1.2, -0.4])
    chosen = Arma.fit(records[0], CURVE)
    assert (chosen.ar.size, chosen.ma.size) == (2, 0)


def test_the_year_level_is_recovered():
    level = np.random.default_rng(1).normal(size=30)
    level = 0.2 * (level - level.mean()) / level.std(ddof=1)
    y = np.sqrt(1 - 0.2**2) * scores([0.8], [], 30 * 8766) + np.repeat(level, 8766)[:, None]
    stderr = np.sqrt((1 + 0.8) / (1 - 0.8) / 8766 / 30)  # of the weather in 30 yearly means
    assert Arma.fit(speeds(y), CURVE).year_std[0] == pytest.approx(0.2, abs=4 * stderr)


def test_one_year_gives_the_seasons_and_the_daily_cycle():
    hour = np.arange(8760)
    waves = np.cos(2 * np.pi * np.array([hour / 8760, hour / 24]))
    found = []
    for seed in range(8):
        speed = 9 + [2, -1] @ waves + 2 * scores([0.9], [], 8760, seed=seed)[:, 0]
        record = pd.Series(speed.clip(0), pd.date_range("2001", periods=8760, freq="h"))
        found.append(waves @ Arma.fit(record, CURVE).sample_speed(20).mean(axis=0)[:, 0] / 4380)
    # A mean that is held for each month keeps sinc² of a yearly wave.
    assert_unbiased(found, [2 * np.sinc(1 / 12) ** 2, -1])


def test_a_ten_minute_record_is_run_at_its_step_and_averaged():
    record = speeds(scores([0.8], [], 6 * 8760), "10min")
    table = wa.validate(record, Arma, curve=CURVE, years=20)
    rows = table.loc[["mean_pu", "std_pu", "calm_share", "autocorrelation_1_h"]]
    assert (abs(rows.Arma - rows.record) < 4 * rows.record_stderr).all()


@pytest.mark.parametrize("kind", [Arma, Var])
class TestBothFits:
    def test_a_short_record_gets_a_warning_and_no_seasons(self, kind):
        record = speeds(scores([0.8], [], 24 * 60))
        with pytest.warns(UserWarning, match="no seasons") as caught:
            power = kind.fit(record, CURVE).sample(50)[..., 0]
        assert caught[0].filename == __file__
        assert_unbiased(power[:, :1440].mean(axis=1) - power[:, 4320:5760].mean(axis=1), 0)

    def test_the_same_site_twice_stays_the_same(self, kind):
        record = speeds(scores([0.8], [], 8760, correlation=1))
        power = kind.fit(record, CURVE).sample(1)[0]
        assert np.corrcoef(power.T)[0, 1] > 0.9999

    def test_a_fit_on_power_keeps_its_calms_and_cannot_be_scaled(self, kind):
        record = CURVE(speeds(scores([0.8], [], 8760)))
        table = wa.validate(record, {"model": (model := kind.fit(record))}, years=30)
        rows = table.loc[["mean_pu", "std_pu", "calm_share"]]
        assert (abs(rows.model - rows.record) < 4 * rows.record_stderr).all()
        with pytest.raises(wa.InputError, match="only power"):
            model.scaled(1.1)

    @pytest.mark.parametrize(
        ("change", "message"),
        [
            (lambda record: record[:0], "empty"),
            (lambda record: record[:48], "only 47 hours"),
            (lambda record: record[::3].asfreq("h"), "follow one another"),
            (lambda record: 0 * record + 7, "constant"),
        ],
    )
    def test_a_record_with_nothing_to_learn_is_refused(self, kind, change, message):
        with pytest.raises(wa.InputError, match=message):
            kind.fit(change(speeds(scores([0.8], [], 1000))), CURVE)


@pytest.mark.parametrize(
    "options", [{"order": 2}, {"order": (99, 0)}, {"harmonics": 7}, {"year_std": 1}, {"match": "x"}]
)
def test_bad_options_are_named(options):
    with pytest.raises(wa.InputError, match=next(iter(options))):
        Arma.fit(speeds(scores([0.8], [], 1000)), CURVE, **options)


def test_sites_never_measured_together_are_refused():
    record = speeds(scores([0.8], [], 17520, correlation=0.5))
    record.iloc[:8760, 0] = record.iloc[8760:, 1] = np.nan
    with pytest.raises(wa.InputError, match="hours in common"):
        Arma.fit(record, CURVE)


@pytest.fixture(scope="module")
def stations(outside):
    return pd.read_csv(outside / "saskatchewan_speed.csv.gz", index_col=0, parse_dates=True) / 3.6


@pytest.mark.parametrize("station", [0, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("capacity_mw", "tolerance"), [(170, 0.02), (850, 0.06)])
def test_rts_indices_are_those_of_the_record(stations, station, capacity_mw, tolerance):
    def indices(model):
        net = ieee_rts()
        wa.create_wind_farm(net, 1, capacity_mw, model)
        result = wa.run_adequacy(net, years=600)
        return [getattr(result, name).value for name in ("lole_h", "eens_mwh", "lolf", "lold_h")]

    speed = stations.iloc[:, station]
    expected = indices(Measured(speed, CURVE))
    assert indices(Arma.fit(speed, CURVE)) == pytest.approx(expected, rel=tolerance)


def test_two_stations_keep_their_correlation_and_their_bad_years(stations, tmp_path):
    model = Arma.fit(stations, CURVE)
    found = np.corrcoef(model.sample_speed(100).reshape(-1, 2).T)[0, 1]
    assert found == pytest.approx(stations.corr().iloc[0, 1], abs=0.03)
    spread = CURVE(stations).resample("YS").mean().std().to_numpy()
    assert model.sample(300).mean(axis=1).std(axis=0, ddof=1) == pytest.approx(spread, rel=0.3)
    model.save(tmp_path / "model.json")
    np.testing.assert_array_equal(wa.wind.load(tmp_path / "model.json").sample(2), model.sample(2))


def test_the_correlation_of_power_is_kept_on_request(stations):
    power = Arma.fit(stations, CURVE, match="power").sample(100).reshape(-1, 2)
    assert np.corrcoef(power.T)[0, 1] == pytest.approx(CURVE(stations).corr().iloc[0, 1], abs=0.03)
