import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from made_up_weather import as_power, paired_years, slow_noise

import wind_adequacy as wa
from test_systems import rbts
from wind_adequacy.wind.weather.anomaly import daily_anomaly

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def years():
    return paired_years(12, -0.6, seed=1)


@pytest.fixture(scope="module")
def plain(years):
    return wa.wind.Arma.fit(years["wind"]["2001":"2004"])


@pytest.fixture(scope="module")
def coupled(years, plain):
    """It has seen four of the twelve years."""
    return wa.wind.couple(plain, years["wind"]["2001":"2004"], load=years["load"]["2001":"2004"])


def net_with(load, model):
    net = rbts(peak_mw=205)
    wa.set_load_profile(net, load / load.max())
    wa.create_wind_farm(net, 1, 40, model, name="wind")
    return net


def elcc(load, model):
    return wa.capacity_credit(net_with(load, model), "wind", rel_error=0.005)


def test_a_coupled_model_finds_the_credit_of_years_that_it_has_not_seen(years, plain, coupled):
    later = years["2005":]
    paired = elcc(later["load"], wa.wind.Measured(later["wind"]))
    with_weather, without = elcc(later["load"], coupled), elcc(later["load"], plain)
    error = np.hypot(paired.record_stderr, with_weather.stderr)
    assert abs(with_weather - paired) < 3 * error
    assert without - paired > 6 * error


def test_both_methods_agree_on_a_coupled_model(years, plain, coupled):
    net = net_with(years["load"]["2005":"2006"], coupled)
    exact = wa.run_adequacy(net).lole_h
    drawn = wa.run_adequacy(net, method="sequential", years=6000, workers=1).lole_h
    assert abs(exact - drawn) < 4 * np.hypot(exact.stderr, drawn.stderr)
    without = wa.run_adequacy(net_with(years["load"]["2005":"2006"], plain)).lole_h
    assert exact - without > 6 * np.hypot(exact.stderr, without.stderr)


def test_coupling_keeps_the_distribution_the_seasons_and_the_persistence(years, plain, coupled):
    whole = years[~((years.index.month == 2) & (years.index.day == 29))]
    shift = coupled._adjustment.coupling.shift(whole["load"]).reshape(12, 8760, 1)
    numbers = np.arange(120)
    drawn, own = coupled._draw(numbers, 0, (shift, numbers % 12)), plain.sample(120)

    def figures(power):
        flat = power.reshape(-1)
        lagged = [np.corrcoef(flat[:-lag], flat[lag:])[0, 1] for lag in (1, 6, 24)]
        seasons = [part.mean() for part in np.array_split(power, 4, axis=1)]
        return [*np.quantile(flat, [0.1, 0.5, 0.9]), flat.std(), *lagged, *seasons]

    # Twelve years of weather leave a season's mean a standard error of 0.01. This is four.
    assert figures(drawn) == pytest.approx(figures(own), abs=0.04)


@pytest.mark.parametrize("count", [1, 4])
def test_no_dependence_is_invented(plain, count):
    """Of the variance of the wind's score, a link of 0.6 explains about a third."""
    explained = []
    for seed in range(6):
        unrelated = paired_years(count, 0.0, seed)
        with pytest.warns(UserWarning) if seed == 0 else np.errstate():
            model = wa.wind.couple(plain, unrelated["wind"], load=unrelated["load"])
        explained.append(model._adjustment.coupling.explained.mean())
    assert np.mean(explained) < 0.01 / count


def test_a_short_overlap_is_shrunk_more_than_a_long_one(plain):
    weak = paired_years(12, -0.2, seed=3)

    def explained(part):
        model = wa.wind.couple(plain, part["wind"], load=part["load"])
        return model._adjustment.coupling.explained.mean()

    with pytest.warns(UserWarning, match="does not clearly depend"):
        by_year = [explained(part) for _, part in weak.groupby(weak.index.year)]
    assert np.median(by_year) < explained(weak) / 2 < 0.2**2


def test_growth_weekends_and_holidays_are_not_weather(years):
    load = years["load"]
    is_holiday = (load.index.month == 12) & load.index.day.isin([25, 26])
    changed = load * 1.04 ** (np.arange(load.size) / 8766) * np.where(is_holiday, 0.8, 1)
    changed *= np.where(load.index.dayofweek == 6, 0.9, 1)
    anomaly, cold = daily_anomaly(changed, True), -daily_anomaly(years["celsius"], False)
    assert anomaly.corr(cold) > 0.95
    assert anomaly.corr(daily_anomaly(load, True)) > 0.99


def test_an_undated_load_gets_the_plain_model_and_a_note(plain, coupled):
    net = rbts()
    wa.create_wind_farm(net, 1, 40, plain, model_name="wind")
    result = wa.run_adequacy(net, models={"wind": coupled}, years=50)
    assert result.lole_h.value == wa.run_adequacy(net, years=50).lole_h.value
    assert any("uncoupled model, since the load has no dates" in note for note in result.notes)


def test_a_plain_fit_says_what_it_ignores_and_counts_its_short_record(years, plain):
    result = wa.run_adequacy(net_with(years["load"].loc["2001"], plain), years=100)
    assert any("days of highest load its record had" in note for note in result.notes)
    assert result.lole_h.record_stderr == pytest.approx(result.lole_h.stderr * 5, rel=0.01)


def test_a_coupled_model_is_saved_whole(years, coupled, tmp_path):
    coupled.save(tmp_path / "model.json")
    assert wa.wind.load(tmp_path / "model.json") == coupled
    net = net_with(years["load"].loc["2005"], coupled)
    again = pp.from_json_string(pp.to_json(net))
    assert wa.run_adequacy(again, years=8).lole_h == wa.run_adequacy(net, years=8).lole_h


def test_temperature_can_drive_the_wind_in_place_of_the_load(years, plain, coupled):
    fitted, later = years["2001":"2004"], years["2005":"2006"]
    net = net_with(
        later["load"], wa.wind.couple(plain, fitted["wind"], temperature=fitted["celsius"])
    )
    with pytest.raises(wa.InputError, match="set_temperature"):
        wa.run_adequacy(copy.deepcopy(net))
    wa.set_temperature(net, later["celsius"])
    by_load = wa.run_adequacy(net_with(later["load"], coupled), years=100).lole_h
    without = wa.run_adequacy(net_with(later["load"], plain), years=100).lole_h
    assert abs(wa.run_adequacy(net, years=100).lole_h - by_load) < (by_load - without) / 3


def test_validate_shows_the_wind_at_high_load_and_picks_the_coupled_model(years, plain, coupled):
    models = {"plain": plain, "coupled": coupled}
    table = wa.validate(years["wind"], models, load=years["load"], years=48)
    row = table.loc["high_load_mean_pu"]
    is_high = years["load"].groupby(years.index.year).rank(pct=True) > 0.99
    assert row["record"] == pytest.approx(years["wind"][is_high].mean(), abs=0.003)
    assert abs(row["coupled"] - row["record"]) < 3 * row["record_stderr"]
    assert row["plain"] - row["record"] > 6 * row["record_stderr"]
    assert "use coupled" in table.attrs["verdict"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda years: {}, "either load or temperature"),
        (lambda years: {"load": years["load"]["2008":]}, "at least 56 days"),
        (lambda years: {"load": years["load"].tz_localize("UTC")}, "time zone"),
    ],
)
def test_what_cannot_be_coupled_is_refused(years, plain, arguments, message):
    with pytest.raises(wa.InputError, match=message):
        wa.wind.couple(plain, years["wind"]["2001":"2004"], **arguments(years))


def test_alike_sites_that_are_taken_apart_keep_their_persistence():
    rng, index = np.random.default_rng(7), pd.date_range("2001", periods=8760, freq="h")
    scores = 0.98 * slow_noise(rng, index.size) + 0.2 * rng.standard_normal((index.size, 2))
    model = wa.wind.MarkovChain.fit(pd.DataFrame(as_power(scores), index))
    # The difference of two years leaves out the seasons, which the sites still share.
    drawn = (each.sample(40) for each in (model, model.correlated(0.0)))
    own, apart = (pd.DataFrame(np.vstack(power[::2] - power[1::2])) for power in drawn)
    assert abs(apart[0].corr(apart[1])) < 0.1 < 0.9 < own[0].corr(own[1])
    assert apart[1].autocorr(3) == pytest.approx(own[1].autocorr(3), abs=0.03)


KINDS = [wa.wind.Arma, wa.wind.Var, wa.wind.MarkovChain, wa.wind.SemiMarkov, wa.wind.Ismc]


@pytest.mark.parametrize("kind", KINDS)
def test_every_model_has_good_and_bad_years(kind):
    rng = np.random.default_rng(5)
    index = pd.date_range("2001", periods=15 * 8766, freq="h")
    scores = slow_noise(rng, index.size, memory=0.95)[:, 0] + rng.normal(0, 0.2, 15).repeat(8766)
    record = pd.Series(as_power(scores), index)
    wanted = record.to_numpy().reshape(15, -1).mean(axis=1).std(ddof=1)
    assert kind.fit(record).sample(400).mean(axis=(1, 2)).std() == pytest.approx(wanted, rel=0.2)


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_twenty_unlike_sites_keep_every_correlation(kind):
    rng = np.random.default_rng(6)
    place = rng.uniform(0, 1, (20, 2))
    matrix = 0.92 * np.exp(-((place[:, None] - place) ** 2).sum(axis=2) / 0.15) + 0.08 * np.eye(20)
    index = pd.date_range("2001", periods=3 * 8760, freq="h")
    scores = slow_noise(rng, index.size, 20, 0.95) @ np.linalg.cholesky(matrix).T
    record = pd.DataFrame(as_power(scores + rng.uniform(-0.5, 0.5, 20)), index).add_prefix("site")
    model = kind.fit(record)
    found = np.corrcoef(model.sample(20).reshape(-1, 20).T)
    assert np.abs(found - record.corr().to_numpy()).max() < 0.05
    apart = np.corrcoef(model.correlated(0.0).sample(20).reshape(-1, 20).T)
    assert np.abs(apart - np.eye(20)).max() < 0.1


def test_the_coupling_is_the_same_on_whichever_clock_the_record_is_given(years):
    utc = years["2001":"2002"].tz_localize("UTC")
    wind = utc["wind"] * np.where(utc.index.hour < 12, 1, 0.2)  # a daily cycle shows a wrong clock
    model = wa.wind.Arma.fit(wind)
    own, other = (
        wa.wind.couple(model, record, load=utc["load"])._adjustment.coupling.slopes
        for record in (wind, wind.tz_convert("Etc/GMT+6"))
    )
    assert other == pytest.approx(own, abs=1e-5)
