"""The closed forms of a semi-Markov chain's sojourns (D'Amico, Petroni and Prattico 2013).

`rows` holds the next step's chances by (state, previous state, its duration, age, next state), up
to an age past which nothing changes.
"""

import numpy as np


def embedded_row(rows: np.ndarray, state: int) -> np.ndarray:
    """The chance that a sojourn ends in each state, from its own rows by (age, next state)."""
    stay, leave = rows[:, state], rows.copy()
    leave[:, state] = 0.0
    lasting = np.r_[1.0, stay[:-1].cumprod()]
    lasting[-1] /= leave[-1].sum()  # the geometric tail
    return lasting @ leave


def evolve(
    rows: np.ndarray, start: tuple[int, int, int], steps: int, allowed: np.ndarray | bool = True
) -> np.ndarray:
    """Eq. 7, forwards in time: the chance of each (step, previous state, state).

    The last previous state is "not known", and so is the last duration if there are several.
    Only the paths that stay within the `allowed` states are counted.
    """
    count, _, durations, ages, _ = rows.shape
    states = np.arange(count)
    leave = rows * allowed
    stay = leave[states, ..., states]
    leave[states, ..., states] = 0.0
    as_duration = np.eye(durations)[np.minimum(np.arange(ages), max(durations - 2, 0))]
    chance = np.zeros(stay.shape)
    chance[(*start, 0)] = np.broadcast_to(allowed, count)[start[0]]
    found = [chance.sum(axis=(2, 3)).T]
    for _ in range(steps):
        moved, kept = np.einsum("kixa,kixar->kar", chance, leave), chance * stay
        chance = np.zeros(stay.shape)
        chance[..., 1:] = kept[..., :-1]
        chance[..., -1] += kept[..., -1]
        chance[:, :count, :, 0] += np.einsum("kar,ax->rkx", moved, as_duration)
        found.append(chance.sum(axis=(2, 3)).T)
    return np.array(found)
