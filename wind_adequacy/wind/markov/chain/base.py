"""What the three chain models share: from states to power, several sites, and the stored form."""

from __future__ import annotations

import abc
import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.errors import InputError, number, one_of, whole_number
from wind_adequacy.core.rng import stream_key
from wind_adequacy.wind.curve import (
    MAX_SPEED_M_S,
    Curves,
    PowerCurve,
    SiteCurves,
    curve_at,
    stored_curves,
)
from wind_adequacy.wind.linalg import finite_array, site_names
from wind_adequacy.wind.markov.chain.counts import Chain
from wind_adequacy.wind.markov.chain.multi_site import Followers, fit_followers
from wind_adequacy.wind.markov.chain.sampling import HOURS_DRAWN, emit, fill_uniform
from wind_adequacy.wind.markov.chain.seasonality import Calendar
from wind_adequacy.wind.markov.chain.states import classify, state_values
from wind_adequacy.wind.model import WindModel, pack, unpack
from wind_adequacy.wind.record import MAX_STEPS_PER_HOUR, Record, check_fittable, check_record

MAX_SITES = 100

# The lead's states and each site's own, for one year and its run-in.
Paths = tuple[np.ndarray, list[np.ndarray]]


@dataclass(frozen=True, eq=False)
class Levels:
    """What the states stand for: speeds in m/s if there is a curve, else power per unit."""

    sites: tuple[str, ...]
    curve: PowerCurve | SiteCurves | None
    steps_per_hour: int
    values: tuple[np.ndarray, ...]  # of each site: (lead states or 1, own states, equal chances)
    drawn: bool  # whether a sojourn has one of those values, or their mean power
    speed_factor: float = 1.0

    @functools.cached_property
    def power(self) -> tuple[np.ndarray, ...]:
        """`values` as power per unit."""
        tables = list(self.values)
        for site, values in enumerate(self.values):
            if curve := curve_at(self.curve, site):
                tables[site] = curve(values * self.speed_factor)
        if self.drawn:
            return tuple(np.array(table, float) for table in tables)
        return tuple(t.mean(axis=2, keepdims=True).clip(t.min(), t.max()) for t in tables)

    def to_dict(self) -> dict[str, Any]:
        return {
            "sites": list(self.sites),
            "curve": self.curve and self.curve._to_dict(),
            "steps_per_hour": self.steps_per_hour,
            "values": [pack(table) for table in self.values],
            "drawn": self.drawn,
            "speed_factor": self.speed_factor,
        }

    @classmethod
    def from_dict(cls, content: dict[str, Any], shapes: list[tuple[int, int]]) -> Self:
        levels = cls(
            sites := site_names(list(content["sites"])),
            stored_curves(content["curve"], sites),
            whole_number("steps_per_hour", content["steps_per_hour"], 1, MAX_STEPS_PER_HOUR),
            tuple(unpack(table) for table in content["values"]),
            bool(content["drawn"]),
            number("speed_factor", content["speed_factor"], 0, above=True),
        )
        most = 1.0 if levels.curve is None else MAX_SPEED_M_S
        if (
            len(levels.sites) != len(shapes)
            or [table.shape[:-1] for table in levels.values] != shapes
            or not all(0 <= table.min() <= table.max() <= most for table in levels.values)
        ):
            raise ValueError("the levels do not suit the states")
        return levels


def start_fit(series: pd.Series | pd.DataFrame, curve: Curves | None, levels: str) -> Record:
    """Check a record, and that a chain can be fitted to it."""
    one_of("levels", levels, ("drawn", "mean"))
    record = check_record(series, curve)
    if len(record.sites) > MAX_SITES:
        raise InputError(
            f"The wind record has {len(record.sites)} sites, past a chain's limit of {MAX_SITES}. "
            "Average the turbines of each farm."
        )
    check_fittable(record)
    return record


def levels_of(record: Record, tables: list[np.ndarray], levels: str) -> Levels:
    steps_per_hour = int(record.steps_per_hour)
    return Levels(record.sites, record.curve, steps_per_hour, tuple(tables), levels == "drawn")


def given_levels(
    sites: tuple[str, ...], values: np.ndarray, curve: Any = None, steps_per_hour: int = 1
) -> tuple[Levels, None, list[np.ndarray]]:
    """The arguments of `ChainModel._set`, for states that have one given value at every site."""
    tables, edges = (values[None, :, None],) * len(sites), (values[1:] + values[:-1]) / 2
    return Levels(sites, curve, steps_per_hour, tables, drawn=False), None, [edges] * len(sites)


def walk_alone(
    chain: Chain, steps_per_hour: int, key: np.uint64, year: int, first: int | None = None
) -> np.ndarray:
    """One year of a chain that follows nothing."""
    draws = np.empty(HOURS_DRAWN * steps_per_hour)
    fill_uniform(key, year, draws)
    return chain.walk(draws, no_lead(draws.size), first)


def no_lead(steps: int) -> np.ndarray:
    return np.zeros(steps, np.int16)


class ChainModel(WindModel):
    """The base of `MarkovChain`, `Ismc` and `SemiMarkov`."""

    _mean_can_drift = True

    _levels: Levels
    _edges: tuple[np.ndarray, ...]  # of the lead chain, or of each site where there is no lead
    _followers: Followers | None

    def _set(
        self, levels: Levels, followers: Followers | None, edges: list[np.ndarray], **own: Any
    ) -> Self:
        self.sites, self._levels, self._followers = levels.sites, levels, followers
        self._edges = tuple(edges)
        vars(self).update({f"_{name}": value for name, value in own.items()})
        return self

    @classmethod
    def _led(
        cls,
        record: Record,
        values: np.ndarray,
        edges: np.ndarray,
        calendar: Calendar,
        levels: str,
        *,
        classes: dict[str, int] | None = None,
        memory: int = 0,
        joined_by: tuple[str, float | None] = ("gaussian", None),
        **own: Any,
    ) -> Self:
        """The model whose lead, made of `own`, was fitted to `values`. Several sites follow it."""
        path = classify(values, edges)
        tables = [state_values(values, path, edges.size + 1)]
        model = object.__new__(cls)._set(levels_of(record, tables, levels), None, [edges], **own)
        if len(record.sites) == 1:
            return model
        followers, tables = fit_followers(
            record.frame.to_numpy(),
            path,
            model._lead_path,
            calendar,
            classes or {},
            memory,
            joined_by,
        )
        return model._with(_levels=levels_of(record, tables, levels), _followers=followers)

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

    def _to_dict(self) -> dict[str, Any]:
        return {
            "levels": self._levels.to_dict(),
            "edges": [edges.tolist() for edges in self._edges],
            "followers": self._followers and self._followers.to_dict(),
        }

    @classmethod
    def _load(cls, content: dict[str, Any], states: list[int], **own: Any) -> Self:
        """The model in `content`, given its own parts and how many states their chains have."""
        followers, shapes = None, [(1, count) for count in states]
        if content["followers"] is not None:
            (lead_states,) = states
            followers = Followers.from_dict(content["followers"], lead_states)
            shapes = [(lead_states, chain.states) for chain in followers.chains]
        edges = [finite_array("edges", row) for row in content["edges"]]
        if [row.shape for row in edges] != [(count - 1,) for count in states]:
            raise ValueError("the edges do not suit the states")
        levels = Levels.from_dict(content["levels"], shapes)
        return object.__new__(cls)._set(levels, followers, edges, **own)

    def _describe(self, details: str) -> str:
        step = f"{60 * self.step_h:g}-minute steps"
        return f"<{type(self).__name__} {list(self.sites)}: {details}, {step}>"
