"""Mosayebian's way to a farm's chain: one matrix, counted from the power of all its turbines."""

import math

import numpy as np

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.errors import InputError
from wind_adequacy.core.rng import stream_key
from wind_adequacy.wind.markov.chain.states import MAX_STATES
from wind_adequacy.wind.markov.turbines import Turbines


def farm_rates(wind_pu: np.ndarray, turbines: Turbines, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The rates an hour between the farm's levels of power (eq. 6), and those levels."""
    share_up = np.ones((math.ceil(wind_pu.size / HOURS_PER_YEAR), HOURS_PER_YEAR))
    for year, hourly in enumerate(share_up):
        turbines.derate(stream_key("farm", seed), year, hourly)
    power_pu = (wind_pu * share_up.ravel()[: wind_pu.size]).round(9)
    levels, path = np.unique(power_pu, return_inverse=True)
    if levels.size > MAX_STATES:
        raise InputError(
            f"The farm has {levels.size:,} levels of power, past the limit of {MAX_STATES}. Give "
            "fewer states, or use fit(...).with_turbines(...), which keeps the two chains apart."
        )
    moves = np.zeros((levels.size, levels.size))
    np.add.at(moves, (path, np.roll(path, -1)), 1)  # as a circle, so that no state is a trap
    return moves / moves.sum(axis=1, keepdims=True), levels
