"""What the three chain models share: from states to power, several sites, and the stored form."""

import abc
import dataclasses
import functools
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.rng import stream_key
from wind_adequacy.wind.curve import (
    PowerCurve,
    SiteCurves,
)
from wind_adequacy.wind.markov.chain.counting import Counting
from wind_adequacy.wind.markov.chain.levels import Levels
from wind_adequacy.wind.markov.chain.multi_site import Followers, fit_followers
from wind_adequacy.wind.markov.chain.sampling import emit, no_lead
from wind_adequacy.wind.model import WindModel
from wind_adequacy.wind.stored import Listed

# The lead's states and each site's own, for one year and its run-in.
Paths = tuple[np.ndarray, list[np.ndarray]]


class ChainModel(WindModel):
    """The base of `MarkovChain`, `Ismc` and `SemiMarkov`."""

    _mean_can_drift = True

    _stored: ClassVar[tuple[str, ...]] = ("_levels", "_edges", "_followers")
    _levels: Levels
    _edges: tuple[Listed, ...]  # of the lead chain, or of each site where there is no lead
    _followers: Followers | None = None

    def _complete(self) -> None:
        self.sites = self._levels.sites

    @classmethod
    def _led(cls, fit: Counting, edges: np.ndarray, *following: Any, **lead: Any) -> Self:
        """The model whose `lead` was counted in states with these edges.

        Several sites follow it, by `fit_followers` with the further arguments `following`.
        """
        model = cls._of(_levels=fit.levels([fit.state_values(edges)]), _edges=(edges,), **lead)
        if len(model.sites) == 1:
            return model
        followers, tables = fit_followers(fit, fit.path(edges), model._lead_path, *following)
        return model._with(_levels=fit.levels(tables), _followers=followers)

    def _has_states(self, states: list[int]) -> bool:
        """Whether the levels, the edges and the followers suit chains of so many states."""
        shapes = [(1, count) for count in states]
        if self._followers is not None:
            shapes = [self._followers.shares.shape[1:]] * len(self._followers.chains)
        return (
            (self._followers is None or states == [shapes[0][0]])
            and [table.shape[:-1] for table in self._levels.values] == shapes
            and [row.shape for row in self._edges] == [(count - 1,) for count in states]
        )

    @property
    def curve(self) -> PowerCurve | SiteCurves | None:
        """The power curve, or a dict of them by site, or None if the states are of power."""
        return self._levels.curve

    @property
    def step_h(self) -> float:
        """The length of one step of the chain in hours, which is that of its record."""
        return 1 / self._levels.steps_per_hour

    @property
    def states(self) -> pd.DataFrame:
        """The wind states, numbered from 0: where each ends, and its mean `power_pu`.

        A state holds what is above `lower` and up to `upper`, in m/s if the model has a curve and
        per unit if not. With several sites these are the states of their mean.
        """
        return self._states_of(0)

    def _states_of(self, chain: int) -> pd.DataFrame:
        edges, tables = self._edges[chain] * self._levels.speed_factor, self._levels.power
        if self._followers is None:
            power = tables[chain][0].mean(axis=1)
        else:
            shares = self._followers.shares
            power = np.average(np.mean(tables, axis=3), axis=2, weights=shares).mean(axis=0)
        top = 1.0 if self.curve is None else np.inf
        columns = {"lower": np.r_[0.0, edges], "upper": np.r_[edges, top], "power_pu": power}
        return pd.DataFrame(columns).rename_axis("state")

    def _scaled(self, speed_factor: float) -> Self:
        factor = self._levels.speed_factor * speed_factor
        return self._with(_levels=dataclasses.replace(self._levels, speed_factor=factor))

    @abc.abstractmethod
    def _lead_path(self, key: np.uint64, year: int) -> np.ndarray:
        """The lead's states for one year and its run-in."""

    def _paths(self, key: Callable[[object], np.uint64], year: int) -> Paths:
        lead = self._lead_path(key("lead"), year)
        if self._followers is None:
            return no_lead(lead.size), [lead]
        return lead, self._followers.walk(lead, key("sites"), year)

    def _sample_years(self, year_numbers: np.ndarray, seed: int) -> np.ndarray:
        key = functools.cache(functools.partial(stream_key, self._kind, seed))
        power = np.empty((year_numbers.size, HOURS_PER_YEAR, len(self.sites)))
        hourly = np.empty(HOURS_PER_YEAR)
        for k, year in enumerate(year_numbers):
            lead, paths = self._paths(key, year)
            for site, table in enumerate(self._levels.power):
                emit(table, lead, paths[site], key(site), year, hourly)
                power[k, :, site] = hourly
        return power

    def _describe(self, details: str) -> str:
        step = f"{60 * self.step_h:g}-minute steps"
        return f"<{type(self).__name__} {list(self.sites)}: {details}, {step}>"
