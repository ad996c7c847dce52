import numpy as np
import pandas as pd
import pytest

import wind_adequacy as wa
from wind_adequacy.wind import Ismc, MarkovChain

LEVELS = np.array([0.0, 0.5, 1.0])
# By the index's class, and then by whether the state was just entered.
LOW, HIGH = np.array([[[8, 1, 1], [5, 4, 1], [4, 2, 4]], [[4, 2, 4], [1, 4, 5], [1, 1, 8]]]) / 10
TRUTH = [[(matrix + np.eye(3)) / 2, matrix] for matrix in (LOW, HIGH)]
INDEX_EDGE = 1.01
KNOWN = {"index_states": [INDEX_EDGE], "max_sojourn": 2, "states": 3, "cycle": "none"}


def hourly(values):
    return pd.DataFrame(values, pd.date_range("2001", periods=len(values), freq="h"))


def simulate(draws, memory=3):
    """The paper's eq. 1 and 2, written out. Gives the power, and the visits to each row."""
    past, state, sojourn, index = [(1, 1)] * (memory + 1), 1, 1, 1.0
    path, visits = [], np.zeros((2, 2, 3))
    below = np.cumsum(TRUTH, axis=-1)[..., :2].tolist()
    for draw in draws:
        high, new = int(index > INDEX_EDGE), int(sojourn == 1)
        visits[high, new, state] += 1
        after = sum(draw >= edge for edge in below[high][new][state])
        sojourn += 1
        if after != state:
            past = [*past[1:], (state, sojourn - 1)]
            index = sum(v * t for v, t in past) / sum(t for _, t in past)
            state, sojourn = after, 1
        path.append(state)
    return LEVELS[path], visits


@pytest.fixture(scope="module")
def simulated():
    power, visits = simulate(np.random.default_rng(0).random(120_000))
    return hourly(power), visits


@pytest.mark.parametrize("refitted", [False, True])
def test_the_fit_recovers_indexed_rows(simulated, refitted):
    record, visits = simulated
    model = Ismc.fit(record, memory=3, **KNOWN)
    if refitted:  # from the model's own samples, which doubles the variance
        model = Ismc.fit(hourly(model.sample(14).ravel()), memory=3, **KNOWN)
    for high, new in np.ndindex(2, 2):
        p, found = TRUTH[high][new], model.transition_matrix(index_state=high, sojourn=2 - new)
        stderr = np.sqrt((1 + refitted) * p * (1 - p) / visits[high, new][:, None])
        assert (np.abs(found - p) < 4 * stderr).all()


def test_the_search_finds_the_true_memory(simulated):
    search = Ismc.fit(simulated[0], memory=[0, 3, 20], **KNOWN).search
    assert search["memory"].tolist() == [0, 3, 20]
    assert search.loc[search["chosen"], "memory"].tolist() == [3]


def test_without_index_or_sojourn_it_is_the_markov_chain(simulated):
    record = simulated[0]
    plain = Ismc.fit(record, index_states=1, max_sojourn=1, cycle="none")
    markov = MarkovChain.fit(record, cycle="none")
    assert (plain.transition_matrix() == markov.transition_matrix()).all()


def test_the_cyclic_special_case_samples_the_markov_chains_closed_form(examples):
    path = examples / "data/la_haute_borne_speed.csv.gz"
    speed = pd.read_csv(path, index_col=0, parse_dates=True)
    curve = wa.wind.PowerCurve.quadratic(3, 13, 25)
    plain = Ismc.fit(speed, curve, states=6, index_states=1, max_sojourn=1)
    markov = MarkovChain.fit(speed, curve, states=6)
    expected = markov.periodic_distribution().to_numpy() @ markov.states["power_pu"].to_numpy()
    by_fifth = plain.sample(200).reshape(200, 5, -1).mean(axis=2)
    error = by_fifth.mean(axis=0) - expected.reshape(5, -1).mean(axis=1)
    assert (np.abs(error) < 4 * by_fifth.std(axis=0) / np.sqrt(200)).all()


def test_the_printed_form_recovers_its_copula():
    from scipy.special import ndtr

    normal = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 40_000)
    record = hourly(np.column_stack([simulate(draws)[0] for draws in ndtr(normal).T]))
    model = Ismc.fit(record, form="printed", memory=3, **KNOWN)
    again = Ismc.fit(hourly(np.vstack(model.sample(5))), form="printed", memory=3, **KNOWN)
    # Three-valued steps have about twice the error of normal ones, (1 - ρ²) / √n.
    stderr = 2 * (1 - 0.6**2) / np.sqrt(40_000)
    assert model.copula.correlation[0, 1] == pytest.approx(0.6, abs=4 * stderr)
    assert again.copula.correlation[0, 1] == pytest.approx(0.6, abs=4 * np.sqrt(2) * stderr)
    assert model.states.index.names == ["site", "state"]
    assert model.transition_matrix(site="1").shape == (3, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"form": "print"}, "Did you mean 'printed'"),
        ({"copula": "clayton"}, "not known"),
        ({"degrees_of_freedom": 4}, "copula='t'"),
        ({"copula": "t", "degrees_of_freedom": 1}, "at least 2"),
        ({"memory": []}, "memory"),
        ({"index_states": [2, 1]}, "rising"),
        ({"max_sojourn": 0}, "max_sojourn"),
    ],
)
def test_bad_options_are_refused(simulated, options, message):
    with pytest.raises(wa.InputError, match=message):
        Ismc.fit(simulated[0], **options)
