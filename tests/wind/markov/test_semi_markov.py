import functools

import numpy as np
import pandas as pd
import pytest

import wind_adequacy as wa
from wind_adequacy.wind import MarkovChain, SemiMarkov

LEVELS = np.array([0.0, 0.4, 1.0])
UP = {1, 2}


def true_kernel(previous, lasted, state):
    """Chances by (duration 1 to 3, next state). After a long sojourn, a long one and a return."""
    durations = [0.6, 0.3, 0.1] if lasted == 1 else [0.1, 0.3, 0.6]
    back = 0.3 if lasted == 1 else 0.8
    targets = [0 if j == state else back if j == previous else 1 - back for j in range(3)]
    return np.outer(durations, targets)


@pytest.fixture(scope="module")
def record():
    previous, lasted, state, steps = 0, 1, 1, []
    for draw in np.random.default_rng(0).random(60_000):
        cell = np.searchsorted(true_kernel(previous, lasted, state).cumsum(), draw)
        previous, lasted, state = state, cell // 3 + 1, cell % 3
        steps += [LEVELS[previous]] * lasted
    return pd.Series(steps, pd.date_range("2001", periods=len(steps), freq="h"))


@pytest.fixture(scope="module")
def model(record):
    return SemiMarkov.fit(record, cycle="none")


def assert_near(counted, expected, errors=4):
    stderr = np.sqrt(expected * (1 - expected)).div(np.sqrt(counted["cases"]), axis=0)
    assert ((counted[expected.columns] - expected).abs() <= errors * stderr + 2e-3).all(axis=None)


@pytest.mark.parametrize("lasted", [1, 3])
def test_the_fit_recovers_a_second_order_kernel(model, record, lasted):
    context = {"state": 1, "previous": 2, "previous_steps": lasted}
    cases = model.counted_dependability(record, 1, **context)["cases"].iloc[0]
    expected = true_kernel(2, lasted, 1)
    error = np.abs(model.kernel(3, **context).to_numpy() - expected)
    assert (error <= 4 * np.sqrt(expected * (1 - expected) / cases)).all()


@pytest.mark.parametrize(("state", "previous"), [(1, 0), (0, 2)])
def test_the_functions_solve_the_papers_equations(model, state, previous):
    @functools.cache
    def kernel(i, x, k):
        return model.kernel(12, state=k, previous=i, previous_steps=x).to_numpy()

    @functools.cache
    def chance_up(i, x, k, t, absorbing):
        """Eq. 7, summed over every previous state and the up states."""
        if k in absorbing:
            return float(k in UP)
        q = kernel(i, x, k)[:t]
        moves = (q[s, r] * chance_up(k, s + 1, r, t - s - 1, absorbing) for s, r in np.argwhere(q))
        return (k in UP) * (1 - q.sum()) + sum(moves)

    found = model.dependability(12, state=state, previous=previous, previous_steps=2)
    for name, absorbing in zip(found, [(), (0,), (1, 2)], strict=True):
        expected = [chance_up(previous, 2, state, t, absorbing) for t in range(13)]
        assert found[name].tolist() == pytest.approx(expected)
    assert found["reliability"].iloc[0] == (state in UP)


@pytest.mark.parametrize(
    "context", [{"state": 1}, {"state": 0, "previous": 1, "previous_steps": 3}]
)
def test_the_functions_match_counts_in_the_record_and_in_a_sample(model, record, context):
    sample = model.sample(15, seed=1)[..., 0]
    sample[:, -1] = np.nan  # years do not join
    drawn = pd.Series(sample.ravel(), pd.date_range("2001", periods=sample.size, freq="h"))
    expected = model.dependability(1 if len(context) == 1 else 10, **context)
    for series in (record, drawn):
        assert_near(model.counted_dependability(series, len(expected) - 1, **context), expected)


def test_first_order_cannot_see_the_previous_sojourn(record, model):
    first = SemiMarkov.fit(record, order=1, cycle="none")
    short, long = ({"state": 1, "previous": 0, "previous_steps": x} for x in (1, 3))
    assert first.dependability(5, **short).equals(first.dependability(5, **long))
    gap = model.dependability(5, **short) - model.dependability(5, **long)
    assert gap["reliability"].abs().max() > 0.2


def test_geometric_sojourns_give_matrix_powers(record):
    p = MarkovChain.fit(record, cycle="none").transition_matrix()
    chain = SemiMarkov.fit(record, order=1, max_sojourn=1, cycle="none")
    up, down = chain.dependability(8, state=2), chain.dependability(8, state=0)
    for t in range(9):
        assert up["availability"][t] == pytest.approx(np.linalg.matrix_power(p, t)[2, 1:].sum())
        assert up["reliability"][t] == pytest.approx(np.linalg.matrix_power(p[1:, 1:], t)[1].sum())
        assert down["maintainability"][t] == pytest.approx(1 - p[0, 0] ** t)


def test_counting_by_hand_stops_at_gaps(model):
    steps = [0, 0.4, 0.4, 0, 0.4, 0, 1, np.nan, 0.4, 0, 0.4, np.nan, 0]
    series = pd.Series(steps, pd.date_range("2020", periods=len(steps), freq="h"))
    counted = model.counted_dependability(series, 2, state=1, previous=0)
    assert counted["cases"].tolist() == [3, 2, 2]
    assert counted["availability"].tolist() == [1, 0.5, 0.5]
    assert counted["reliability"].tolist() == [1, 0.5, 0]


def test_a_context_never_seen_falls_back(model):
    unseen = model.kernel(5, state=1, previous=0, previous_steps=40)
    assert unseen.to_numpy() == pytest.approx(model.kernel(5, state=1, previous=0).to_numpy())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"state": 3}, "state must be"),
        ({"state": 1, "previous": 1}, "must differ"),
        ({"state": 1, "previous_steps": 2}, "needs previous"),
        ({"state": 1, "up": [0, 1, 2]}, "Every state"),
    ],
)
def test_bad_contexts_are_refused(model, options, message):
    with pytest.raises(wa.InputError, match=message):
        model.dependability(3, **options)
