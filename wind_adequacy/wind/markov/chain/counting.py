"""A record made ready for counting chains: what the fits of all the chain models start from."""

from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError, one_of
from wind_adequacy.wind.markov.chain import states
from wind_adequacy.wind.markov.chain.levels import Levels
from wind_adequacy.wind.markov.chain.seasonality import Calendar
from wind_adequacy.wind.record import check_fittable, check_record

MAX_SITES = 100


class Counting:
    """`series` has the mean of the sites, or each site if they are counted `apart`."""

    def __init__(
        self,
        series: Any,
        curve: Any,
        levels: str = "mean",
        cycle: str = "none",
        apart: bool = False,
    ) -> None:
        self.drawn = one_of("levels", levels, ("drawn", "mean")) == "drawn"
        self.record = record = check_record(series, curve)
        if len(record.sites) > MAX_SITES:
            raise InputError(
                f"The wind record has {len(record.sites)} sites, past a chain's limit of "
                f"{MAX_SITES}. Average the turbines of each farm."
            )
        check_fittable(record)
        self.series = record.frame.to_numpy().T if apart else states.lead_series(record)[None]
        self.calendar = Calendar.of(record, ~np.isnan(self.series).any(axis=0), cycle)

    def edges(self, wanted: Any, chain: int = 0) -> np.ndarray:
        """Those between the states, from the user's count or list."""
        return states.state_edges(self.series[chain], wanted, self.record, chain)

    def path(self, edges: np.ndarray, chain: int = 0) -> np.ndarray:
        return states.classify(self.series[chain], edges)

    def state_values(self, edges: np.ndarray, chain: int = 0) -> np.ndarray:
        return states.state_values(self.series[chain], self.path(edges, chain), edges.size + 1)

    def levels(self, tables: list[np.ndarray]) -> Levels:
        record = self.record
        return Levels(record.sites, record.curve, record.steps_per_hour, tuple(tables), self.drawn)
