"""The papers' own forms, against their printed figures or a closed form."""

import numpy as np
import pandas as pd
import pytest
from made_up_weather import paired_years
from scipy import stats

import wind_adequacy as wa
from test_systems import ieee_rts
from wind_adequacy.wind import Ismc, MarkovChain, SemiMarkov

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def record():
    return paired_years(3, 0.0, seed=4)["wind"]


def test_karkis_tolerance_is_in_hours():
    net = ieee_rts()
    wa.create_wind_farm(net, 1, 850, wa.wind.swift_current())
    found = wa.state_reduction(net, years=20, abs_tolerance=0.1)
    off_h = (found.table.set_index("states")["value"] - found.full.value).abs()
    assert off_h.loc[found.fewest_states :].max() <= 0.1 < off_h[found.fewest_states - 1]
    assert "(0.1 h/yr)" in str(found)


@pytest.mark.parametrize("kind", [wa.wind.Arma, wa.wind.Var, MarkovChain, SemiMarkov, Ismc])
def test_a_reading_every_six_hours_keeps_the_distribution(kind, record):
    with pytest.warns(UserWarning, match="hold until the next"):
        drawn = kind.fit(record[::6]).sample(60)
    assert [drawn.mean(), drawn.std()] == pytest.approx([record.mean(), record.std()], abs=0.02)


def test_a_reading_holds_for_its_own_step_and_not_over_a_gap(record):
    readings = record[::3].drop(record.index[6])
    with pytest.warns(UserWarning, match="every 3 hours"):
        model = wa.wind.Measured(readings)
    assert list(model.sample(1)[0, :6, 0]) == list(readings.iloc[:2].repeat(3))
    assert model._record.frame.iloc[6:9].isna().all(axis=None)
    with pytest.raises(wa.InputError, match="up to 6 hours"):
        wa.wind.Measured(record[::12])


def test_tzioutzias_printed_rates_give_its_printed_matrix():
    wind = [[0, 926, 463, 0], [1389, 0, 12963, 926], [0, 12500, 0, 47222], [0, 1852, 46296, 0]]
    chain = MarkovChain(np.array(wind) / 1e6, [0, 0.3, 0.7, 1])
    rates = chain.with_turbines(1, mttf_h=1 / 0.000055, mttr_h=0.5).rates_per_h()
    printed = [
        -0.001444,
        -0.015333,
        -0.059777,
        -0.048203,
        -2.001389,
        -2.015278,
        -2.059722,
        -2.048148,
    ]
    assert rates.diagonal() == pytest.approx(printed, abs=1e-6)
    step = np.eye(8) + rates / 2.059722
    assert step[1, :6] == pytest.approx(
        [0.000674, 0.992556, 0.006294, 0.00045, 0, 0.000027], abs=1e-6
    )


def test_each_year_is_fitted_apart_on_the_same_states(record):
    chains = MarkovChain.fit_years(record, states=[0.1, 0.5], cycle="none")
    assert list(chains) == [2001, 2002, 2003]
    state = np.searchsorted([0.1, 0.5], record.loc["2002"])
    counted = pd.crosstab(state[:-1], state[1:], normalize="index").to_numpy()
    assert chains[2002].transition_matrix() == pytest.approx(counted, abs=1e-3)


def test_mosayebians_one_matrix_is_the_product_of_wind_and_turbines(record):
    farm = MarkovChain.fit_farm(record, n_turbines=2, mttf_h=40, mttr_h=10, states=[0.1, 0.5])
    frame = farm.to_frame()
    # The turbines' mean over three years has a standard error of 0.9% of itself. This is four.
    assert frame["probability"] @ frame["power_pu"] == pytest.approx(0.8 * record.mean(), rel=0.036)
    assert len(frame) == 7


def test_sojourns_that_are_geometric_have_the_closed_forms_of_a_markov_chain(record):
    options = {"states": [0.1, 0.3, 0.6], "cycle": "none"}
    model = SemiMarkov.fit(record, order=1, max_sojourn=1, **options)
    step = MarkovChain.fit(record, **options).transition_matrix()
    stay = step.diagonal()
    assert model.embedded_matrix() == pytest.approx((step - np.diag(stay)) / (1 - stay[:, None]))
    assert list(model.waiting_time(5, state=1)[2]) == pytest.approx(1 - stay[1] ** np.arange(1, 6))
    found = model.transition_probabilities(7, state=1).loc[7].groupby("state").sum()
    assert list(found) == pytest.approx(np.linalg.matrix_power(step, 7)[1])


def test_second_order_transition_probabilities_solve_eq_7(record):
    model = SemiMarkov.fit(record, states=[0.1, 0.3, 0.6], cycle="none")
    context = {"state": 1, "previous": 0, "previous_steps": 2}
    kernel, found = model.kernel(6, **context), model.transition_probabilities(6, **context).loc[6]
    wanted = 0 * found
    wanted[0, 1] = 1 - kernel.sum().sum()
    for after in (0, 2, 3):
        for lasted in range(1, 7):
            rest = model.transition_probabilities(6, state=after, previous=1, previous_steps=lasted)
            wanted += kernel.loc[lasted, after] * rest.loc[6 - lasted]
    assert list(found) == pytest.approx(list(wanted))
    ever = model.embedded_matrix(previous=0, previous_steps=2)[1]
    assert ever == pytest.approx(model.kernel(2000, **context).sum().to_numpy())


def test_given_matrices_are_kept_started_and_stored(tmp_path):
    calm, windy = [[0.95, 0.051], [0.6, 0.4]], [[0.3, 0.7], [0.2, 0.8]]
    model = Ismc.from_matrices([[calm, windy]] * 2, [0, 1], index_edges=[0.5], correlation=0.9)
    assert model.transition_matrix(index_state=0, site="site_1")[0, 0] == pytest.approx(
        0.95 / 1.001
    )
    model.started([0, 1]).save(tmp_path / "model.json")
    drawn = wa.wind.load(tmp_path / "model.json").sample(400)[:, :2]
    assert (drawn[:, 0] == [0, 1]).all()
    # Within four standard errors of 400 years.
    assert drawn[:, 1].mean(axis=0) == pytest.approx([0.051, 0.8], abs=4 * np.sqrt(0.16 / 400))
    with pytest.raises(wa.InputError, match=r"adds up to 0\.9"):
        Ismc.from_matrices([[0.5, 0.4], [0.5, 0.5]], [0, 1])


def test_validate_has_the_moments_every_pair_and_the_intervals():
    sites = pd.concat({f"s{k}": paired_years(1, 0.0, k)["wind"] for k in range(6)}, axis=1)
    coin = Ismc.from_matrices([[0.5, 0.5], [0.5, 0.5]], [0, 1])
    table, farm = wa.validate(sites, {"coin": coin}, years=400), sites.mean(axis=1)
    assert table.loc["skewness", "record"] == pytest.approx(stats.skew(farm))
    assert table.loc["kurtosis", "record"] == pytest.approx(stats.kurtosis(farm, fisher=False))
    assert table.loc["site_correlation_2_5", "record"] == pytest.approx(
        sites["s2"].corr(sites["s5"])
    )
    width_h = table["coin"]["lolh_ci_high_h_at_0.5_pu"] - table["coin"]["lolh_ci_low_h_at_0.5_pu"]
    # A binomial count. A spread from 400 years has a standard error of 3.5%.
    assert width_h == pytest.approx(2 * 1.96 * np.sqrt(8760 / 4 / 400), rel=4 * 0.035)
