import math

import numpy as np
import pandas as pd
import pytest

import wind_adequacy as wa
from wind_adequacy.core.calendar import MONTH_OF_HOUR
from wind_adequacy.wind import MarkovChain

LEVELS = [0.0, 0.3, 0.7, 1.0]
RATES = np.array([[0, 8, 2, 0], [6, 0, 9, 1], [1, 12, 0, 7], [2, 1, 15, 0]]) / 100
# Tzioutzias, Platis and Koutras, spring 2008: counts over the season's 2160 hours.
SPRING_2008 = np.array([[0, 2, 1, 0], [3, 0, 28, 2], [0, 27, 0, 102], [0, 4, 100, 0]]) / 2160
SEASONS = np.array([np.triu(RATES) * gain + np.tril(RATES) for gain in (2.0, 1.0, 0.4, 1.2)])


def as_record(sample, step="h"):
    """Years of 8760 hours on their own dates, so that 29 February is a gap."""
    stamps = pd.date_range("2001", periods=sample.size + 24 * len(sample), freq=step)
    stamps = stamps[(stamps.month != 2) | (stamps.day != 29)]
    return pd.Series(sample.ravel(), stamps[: sample.size])


def within_errors(by_year, expected, errors=4):
    stderr = by_year.std(axis=0, ddof=1) / math.sqrt(len(by_year))
    return (np.abs(by_year.mean(axis=0) - expected) <= errors * stderr).all()


def test_two_states_have_the_textbook_closed_forms():
    table = MarkovChain([[0, 0.1], [0.4, 0]], [0, 1]).to_frame()
    assert table["probability"].tolist() == pytest.approx([0.8, 0.2])
    assert table["duration_h"].tolist() == pytest.approx([10, 2.5])
    assert table["frequency_per_yr"].tolist() == pytest.approx([8760 / 12.5] * 2)


def test_given_rates_are_read_once_an_hour():
    chain = MarkovChain([[0, 0.1], [0.4, 0]], [0, 1])
    moving = 0.2 * (1 - math.exp(-0.5))
    assert chain.transition_matrix()[0, 1] == pytest.approx(moving)
    power = chain.sample(100)[..., 0]
    assert within_errors((np.diff(power) > 0).sum(axis=1), 8759 * 0.8 * moving)


def test_the_eight_state_farm_has_the_published_probabilities():
    farm = MarkovChain(SPRING_2008, LEVELS).with_turbines(
        5, mttf_h=5 / 0.000055, mttr_h=0.5, aggregated=True
    )
    expected = [0.249993] * 4 + [6.875e-6] * 4
    assert farm.to_frame()["probability"].tolist() == pytest.approx(expected, rel=3e-5)
    rates = farm.rates_per_h()
    assert rates[1, [0, 1, 2, 3, 5]] == pytest.approx(
        [0.001389, -0.015333, 0.012963, 0.000926, 0.000055], abs=1e-6
    )
    assert rates[6, [2, 6]] == pytest.approx([2, -2.059722], abs=1e-6)


def test_the_farm_table_solves_its_whole_generator():
    farm = MarkovChain(RATES, LEVELS).with_turbines(6, mttf_h=300, mttr_h=40)
    table, rates = farm.to_frame(), farm.rates_per_h()
    assert len(table) == 4 * 7
    solved = np.linalg.lstsq(np.vstack([rates.T, np.ones(28)]), np.eye(29)[-1], rcond=None)[0]
    assert table["probability"].to_numpy() == pytest.approx(solved, abs=1e-12)
    assert table["duration_h"].to_numpy() == pytest.approx(-1 / rates.diagonal())
    inflow = solved @ (rates - np.diag(rates.diagonal()))
    assert table["frequency_per_yr"].to_numpy() == pytest.approx(8760 * inflow, abs=1e-8)


def test_a_farm_samples_its_own_table():
    farm = MarkovChain(RATES, LEVELS).with_turbines(2, mttf_h=100, mttr_h=30)
    expected = farm.to_frame().round({"power_pu": 9}).groupby("power_pu")["probability"].sum()
    power = farm.sample(150, seed=1)
    assert within_errors(np.isclose(power, expected.index).mean(axis=1), expected)


def test_500_turbines_need_no_large_matrix():
    wind = MarkovChain(np.ones((10, 10)), np.linspace(0, 1, 10))
    farm = wind.with_turbines(500, mttf_h=1900, mttr_h=100)
    table = farm.to_frame()
    assert table["probability"] @ table["turbines_down"] == pytest.approx(25)
    assert within_errors(farm.sample(30).mean(axis=1), 0.5 * 0.95)
    with pytest.raises(wa.InputError, match="5,010 states"):
        farm.rates_per_h()


def test_the_periodic_distribution_is_carried_through_each_season():
    from scipy.linalg import expm

    rates = SEASONS / 200  # so slow that no season reaches its own steady state
    generators = [q - np.diag(q.sum(axis=1)) for q in rates]
    year = np.eye(4)
    for season, days in zip([0, 1, 2, 3, 0], [59, 92, 92, 91, 31], strict=True):
        year = year @ expm(generators[season] * 24 * days)
    at_year_end = np.linalg.matrix_power(year, 200)[0]
    chain = MarkovChain(rates, LEVELS)
    found = chain.periodic_distribution().to_numpy()
    assert found[-1] == pytest.approx(at_year_end)
    assert found[59 * 24 - 1] == pytest.approx(at_year_end @ expm(generators[0] * 24 * 59))
    assert within_errors(np.isclose(chain.sample(600)[:, 0], LEVELS), found[0])


def test_a_homogeneous_fit_recovers_its_matrix():
    truth = MarkovChain(RATES, LEVELS)
    fitted = MarkovChain.fit(as_record(truth.sample(20)), cycle="none")
    p, visits = truth.transition_matrix(), 20 * 8760 * truth.to_frame()["probability"].to_numpy()
    stderr = np.sqrt(p * (1 - p) / visits[:, None])
    assert (np.abs(fitted.transition_matrix() - p) < 4 * stderr).all()
    assert fitted.states["power_pu"].tolist() == pytest.approx(LEVELS)


@pytest.mark.parametrize("cycle", ["season", "month_hour"])
def test_a_cyclic_fit_recovers_its_seasons(cycle):
    truth = MarkovChain(SEASONS, LEVELS)
    sample = truth.sample(30)
    fitted = MarkovChain.fit(as_record(sample), cycle=cycle)
    for months in ([12, 1, 2], [6, 7, 8]):
        shares = np.isclose(sample[:, np.isin(MONTH_OF_HOUR + 1, months)], LEVELS).mean(axis=1)
        error = fitted.to_frame(months)["probability"] - truth.to_frame(months)["probability"]
        assert (error.abs() < 4 * shares.std(axis=0) / math.sqrt(30)).all()


def test_a_fitted_cyclic_chain_samples_its_closed_forms(examples):
    path = examples / "data/la_haute_borne_speed.csv.gz"
    speed = pd.read_csv(path, index_col=0, parse_dates=True)
    curve = wa.wind.PowerCurve.quadratic(2, 13, 25)
    chain = MarkovChain.fit(speed, curve, states=[3, 5, 7, 9], levels="mean")
    table = chain.to_frame(months=[6, 7])
    hours = np.flatnonzero(np.isin(MONTH_OF_HOUR, [5, 6]))
    held = np.isclose(chain.sample(300), table["power_pu"])
    assert within_errors(held[:, hours - 1].mean(axis=1), table["probability"])
    exits = (held[:, hours - 1] & ~held[:, hours]).mean(axis=1) * 8760
    assert within_errors(exits, table["frequency_per_yr"])
    noon, night = chain.transition_matrix(7, 12), chain.transition_matrix(7, 0)
    assert np.abs(noon - night).max() > 0.02


def test_rates_are_moves_over_the_time_in_their_state():
    steps = np.tile([0, 0, 0, 1.0], 500)
    series = pd.Series(steps, pd.date_range("2020", periods=steps.size, freq="10min"))
    chain = MarkovChain.fit(series, cycle="none")
    assert chain.rates_per_h() == pytest.approx(np.array([[-2, 2], [6, -6]]))
    assert chain.to_frame()["duration_h"].tolist() == pytest.approx([0.5, 1 / 6])
    assert np.unique((chain.sample(1) * 6).round(9)).tolist() == [0, 1, 2, 3]


def test_no_move_is_counted_across_a_gap():
    steps = np.tile([0, 0, 0.5, 0, 0.5, 1, 0.5, 1, np.nan], 100)
    series = pd.Series(steps, pd.date_range("2020", periods=steps.size, freq="h"))
    for record in (series, series.dropna()):
        assert MarkovChain.fit(record, cycle="none").transition_matrix()[2].tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: MarkovChain([[0, 1], [0, 0]], [0, 1]), "state 1 never leads to state 0"),
        (lambda: MarkovChain([[0, -1], [1, 0]], [0, 1]), "off the diagonal"),
        (lambda: MarkovChain(np.ones((3, 2, 2)), [0, 1]), "shape"),
        (lambda: MarkovChain(RATES, [0, 4, 8, 12]), "Speeds need a curve"),
        (lambda: MarkovChain(RATES, [0, 1]), "4 values"),
        (lambda: MarkovChain(RATES, LEVELS).to_frame([0]), "month"),
        (lambda: MarkovChain(RATES, LEVELS).with_turbines(0, mttf_h=9, mttr_h=1), "n_turbines"),
    ],
)
def test_bad_parameters_are_refused(make, message):
    with pytest.raises(wa.InputError, match=message):
        make()
