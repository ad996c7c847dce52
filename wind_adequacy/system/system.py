"""What the engines work on: a frozen description of supply and demand. It knows no pandapower."""

from __future__ import annotations

import functools
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.system.timeline import Timeline

# An hour is short when load exceeds supply by more than this.
SHORT_MW = 1e-6
# Below this, the least shortfall that counts is no longer small beside the load.
LEAST_PEAK_MW = 1e-4
# The load of the hours that pad a year to whole days: never short, and never a day's peak.
NO_LOAD_MW = -1e12
# Stands for a limit that is never reached. Unlike infinity, it can be multiplied by 0.
NO_LIMIT = 1e15
# The classical seven steps of a normal distribution (Allan, Billinton and Abdel-Gawad 1986).
STEP_SIGMAS = np.arange(-3.0, 4.0)
STEP_PROBABILITIES = np.array([0.006, 0.061, 0.242, 0.382, 0.242, 0.061, 0.006])
# The kinds of day, in each of which a component has one rating.
WINTER, SUMMER, MAINTENANCE = range(3)


def load_steps(uncertainty: float) -> tuple[np.ndarray, np.ndarray]:
    """The factors on a load whose level has this standard deviation, and their probabilities."""
    if not uncertainty:
        return np.ones(1), np.ones(1)
    return 1 + uncertainty * STEP_SIGMAS, STEP_PROBABILITIES


@dataclass(frozen=True, eq=False)
class OutageModel:
    """A component's states, as a continuous-time Markov chain."""

    lost: np.ndarray  # share of capacity lost in each state
    probability: np.ndarray  # stationary
    rates_per_h: np.ndarray | None  # from row to column; None if only probabilities are known

    @functools.cached_property
    def mean_lost(self) -> float:
        return float(self.probability @ self.lost)

    @functools.cached_property
    def can_fail(self) -> bool:
        return self.mean_lost > 0

    @staticmethod
    @functools.lru_cache(maxsize=4096)
    def from_times(mttf_h: float, mttr_h: float) -> OutageModel:
        down = mttr_h / (mttf_h + mttr_h)
        rates = np.array([[0, 1 / mttf_h], [1 / mttr_h, 0]])
        return OutageModel(np.array([0.0, 1.0]), np.array([1 - down, down]), rates)

    @staticmethod
    @functools.lru_cache(maxsize=4096)
    def from_rate(rate: float) -> OutageModel:
        if rate in (0, 1):
            return OutageModel(np.array([float(rate)]), np.ones(1), np.zeros((1, 1)))
        return OutageModel(np.array([0.0, 1.0]), np.array([1 - rate, rate]), None)


@dataclass(frozen=True, kw_only=True)
class Component:
    """Anything that can fail."""

    name: str
    label: str  # how messages call it, with its table and row
    stream: str  # keys its random stream
    outages: OutageModel
    type: str = ""  # the class of resource, such as "coal" or "wind"
    origin: tuple[str, int] = ("", 0)  # its table and index on the net
    maintenance_weeks: int = 0  # bit w is set if it is out in week w of the year
    weeks_to_schedule: int = 0  # the length of its planned outage, if that has no weeks
    # Keys of `System.profiles`: the factors on its rates from each hour to the next.
    failure_profile: str | None = None
    repair_profile: str | None = None
    summer: str | None = None  # a key of `System.profiles`, which is 1 in summer and otherwise 0

    @property
    def has_hourly_rates(self) -> bool:
        profiled = self.failure_profile is not None or self.repair_profile is not None
        return profiled and self.outages.lost.size > 1


@dataclass(frozen=True)
class Connection:
    """A limit that the resources of a hybrid plant share, both ways."""

    name: str
    limit_mw: float


@dataclass(frozen=True, kw_only=True)
class Unit(Component):
    """A generating unit, or a wind farm whose turbines each fail by `outages`."""

    bus: int
    capacity_mw: float
    profile: str | None = None
    model: str | None = None
    site: int | None = None  # None is the mean of the model's sites
    n_turbines: int = 1
    losses: float = 0.0  # the share of its output that wakes and cables take
    summer_share: float = 1.0  # its rating in that season, as a share of `capacity_mw`
    winter_share: float = 1.0
    connection: Connection | None = None

    needs_chronology: ClassVar[bool] = False

    @property
    def size_mw(self) -> float:
        return self.capacity_mw

    @property
    def shares(self) -> tuple[float, float, float]:
        """The share of its capacity that it can give on each kind of day."""
        return self.winter_share * (1 - self.losses), self.summer_share * (1 - self.losses), 0.0

    def resized(self, size_mw: float) -> Unit:
        """A farm keeps its number of turbines."""
        return replace(self, capacity_mw=size_mw)


@dataclass(frozen=True, kw_only=True)
class Storage(Component):
    """Powers are at the grid's side. Energies are inside the store, above its minimum."""

    bus: int
    charge_mw: float
    discharge_mw: float
    energy_mwh: float
    initial_mwh: float
    charge_efficiency: float
    discharge_efficiency: float
    inflow: str | None  # a profile, per unit of discharge_mw
    carryover: float = 1.0  # the share of its energy that is left an hour later
    # Pairs of a field's name and a key of `System.profiles`, which multiplies that field.
    hourly: tuple[tuple[str, str], ...] = ()
    cyclic: bool = False  # it starts at the level at which its years end, and not at `initial_mwh`
    connection: Connection | None = None

    kind: ClassVar[str] = "store"  # a key of `RESOURCE_KINDS`
    needs_chronology: ClassVar[bool] = True

    @property
    def size_mw(self) -> float:
        return self.discharge_mw

    @property
    def listed_as(self) -> str:
        """Its kind in a unit list."""
        return "reservoir" if self.inflow and not self.charge_mw else self.kind

    def resized(self, size_mw: float) -> Self:
        """It keeps its duration."""
        if not self.size_mw:
            raise InputError(f"{self.label} has 0 MW, and cannot be resized. Give it a power.")
        sizes: dict[str, Any] = {
            name: getattr(self, name) * size_mw / self.size_mw
            for name in ("charge_mw", "discharge_mw", "energy_mwh", "initial_mwh")
            if getattr(self, name) < NO_LIMIT
        }
        return replace(self, **sizes)


@dataclass(frozen=True, kw_only=True)
class DemandResponse(Storage):
    """Load that can be dropped or shifted, as a store whose energy is a debt.

    It takes up to `discharge_mw` off the load, and owes up to `energy_mwh`. With `payback_h` the
    debt is repaid at up to `charge_mw`. Without it nothing is repaid, so that `energy_mwh` is the
    most that it drops in a year. A debt grows by the factor `carryover` each hour.
    """

    energy_mwh: float = NO_LIMIT
    initial_mwh: float = 0.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    inflow: str | None = None
    max_hours_per_day: float = NO_LIMIT
    max_hours_per_year: float = NO_LIMIT
    payback_h: float = 0.0  # 0 for load that is dropped

    kind: ClassVar[str] = "demand_response"

    @property
    def is_unlimited(self) -> bool:
        """Whether it can be called in every hour, at no cost to any other hour."""
        limits = self.energy_mwh, self.max_hours_per_day, self.max_hours_per_year
        return not self.payback_h and min(limits) >= NO_LIMIT


@dataclass(frozen=True, kw_only=True)
class Branch(Component):
    """One circuit between two nodes. Branches with one stream fail together."""

    table: str
    row: int  # parallel circuits share it, and so do a transformer's three windings
    buses: tuple[int, int]  # as results show them
    ends: tuple[int, int]
    rating_mw: float
    susceptance_mw: float  # per radian; 0 if its flow can be set freely
    shift_rad: float = 0.0
    reverse_mw: float | None = None  # the limit from its second end to its first, if another
    # Keys of `System.profiles`: the factors on those two limits in each hour.
    rating_profile: str | None = None
    reverse_profile: str | None = None
    is_interface: bool = False  # a limit on the sum of other branches, and no path of its own

    @property
    def limits_mw(self) -> tuple[float, float]:
        return self.rating_mw, self.rating_mw if self.reverse_mw is None else self.reverse_mw

    @property
    def size_mw(self) -> float:
        return max(self.limits_mw)

    def resized(self, size_mw: float) -> Branch:
        """Both limits change in proportion. Its reactance stays."""
        if not 0 < self.size_mw < NO_LIMIT:
            return replace(self, rating_mw=size_mw, reverse_mw=None)
        along_mw, back_mw = (mw * size_mw / self.size_mw for mw in self.limits_mw)
        return replace(self, rating_mw=along_mw, reverse_mw=back_mw)


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes, which are areas or buses joined by closed switches, and the branches between them."""

    node_of_bus: dict[int, int]
    n_nodes: int  # the star point of a three-winding transformer is a node without a bus
    branches: tuple[Branch, ...]
    by_area: bool
    bus_names: dict[int, str]
    area_of_bus: dict[int, str]  # empty if no bus has a zone
    shed_ranks: tuple[int, ...] = ()  # from `by_priority`: rank 0 loses its load first


@dataclass(frozen=True)
class Load:
    bus: int
    mw: float
    profile: str | None
    name: str = ""
    on_top: bool = False  # it comes on top of the peak forecast, and does not grow with it
    origin: tuple[str, int] = ("", 0)
    priority: float = 0.0  # on a grid, a higher one is shed later

    @property
    def size_mw(self) -> float:
        return self.mw

    def resized(self, size_mw: float) -> Load:
        return replace(self, mw=size_mw)


@dataclass(frozen=True, eq=False)
class Sampled:
    """Wind that is drawn anew for each year. `draw(year_numbers, seed)` is (years, 8760, sites)."""

    draw: Any
    n_sites: int
    stream: str | None = None  # keys its random stream, in place of its name on the net
    identity: str | None = None  # equal for models that draw alike; None for a user's own
    # Whether `draw` takes a third argument: for each year, its load year times the wind years in
    # one.
    follows_load: bool = False
    record_years: float | None = None  # the length of the record that it was fitted on


@dataclass(frozen=True, eq=False)
class Replayed:
    """Recorded years (years, 8760, sites). Records of one group play the same year together."""

    power: np.ndarray
    group: int
    own_years: int  # the fewest years that recorded any one month. The others are copies


@dataclass(frozen=True, eq=False)
class Paired:
    """A record of the load's own hours: (load years, hours, sites)."""

    power: np.ndarray
    own_years: int  # as in `Replayed`


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A distribution of output with no time order, which is convolved like a unit."""

    outages: OutageModel


Weather = Sampled | Replayed | Paired | Tabulated


@dataclass(frozen=True, eq=False)
class System:
    timeline: Timeline
    profiles: dict[str, np.ndarray]
    loads: tuple[Load, ...]
    units: tuple[Unit, ...]
    stores: tuple[Storage, ...] = ()
    weather: dict[str, Weather] = field(default_factory=dict)
    grid: Grid | None = None
    load_uncertainty: float = 0.0
    # Load growth. Both parts are shared between the buses as each hour's load is.
    load_scale: float = 1.0
    added_load_mw: float = 0.0
    reserve_mw: float = 0.0  # the part of `added_load_mw` that is an operating reserve
    notes: tuple[str, ...] = ()
    temperature: str | None = None  # a key of `profiles`, in °C
    repair_shape: float = 1.0  # of the Weibull distribution of repair times

    def shape_of(self, profile: str | None) -> np.ndarray:
        """A profile by (load year, hour), or 1 in every real hour."""
        return self.timeline.real if profile is None else self.profiles[profile]

    def _total_mw(self, on_top: bool) -> np.ndarray:
        totals: dict[str | None, float] = {}
        for load in self.loads:
            if load.on_top == on_top:
                totals[load.profile] = totals.get(load.profile, 0.0) + load.mw
        hourly = np.zeros(self.timeline.shape)
        for profile, mw in totals.items():
            hourly += mw * self.shape_of(profile)
        return hourly

    @functools.cached_property
    def base_load_mw(self) -> np.ndarray:
        """The net's own hourly load, as far as it grows with the peak. It is 0 in the padding."""
        return self._total_mw(on_top=False)

    @functools.cached_property
    def on_top_mw(self) -> np.ndarray | float:
        return self._total_mw(on_top=True) if any(load.on_top for load in self.loads) else 0.0

    def day_kinds(self, maintenance_weeks: int, summer: str | None) -> np.ndarray:
        """WINTER, SUMMER or MAINTENANCE, by (load year, day)."""
        season: Any = WINTER
        if summer is not None:
            season = self.profiles[summer].reshape(self.timeline.shape[0], -1, 24).any(axis=2)
        is_out = maintenance_weeks >> self.timeline.week[:, ::24] & 1
        return np.where(is_out, MAINTENANCE, season).astype(np.int8)

    def daily_share(self, unit: Unit) -> np.ndarray:
        """The share of its capacity that a unit can give, by (load year, day)."""
        return np.array(unit.shares)[self.day_kinds(unit.maintenance_weeks, unit.summer)]

    @property
    def resources(self) -> tuple[Unit | Storage, ...]:
        return (*self.units, *self.stores)

    @property
    def components(self) -> tuple[Component, ...]:
        """Everything that can fail."""
        return (*self.resources, *(self.grid.branches if self.grid else ()))

    @property
    def network(self) -> str:
        return "copper_plate" if self.grid is None else "areas" if self.grid.by_area else "dc"

    @functools.cached_property
    def base_peak_mw(self) -> float:
        return float(self.base_load_mw.max())

    @property
    def mean_peak_mw(self) -> float:
        """What a forecast gives: the mean of the yearly peaks, without what comes on top."""
        return float(self.base_load_mw.max(axis=1).mean()) * self.load_scale

    @property
    def areas(self) -> list[str]:
        return list(dict.fromkeys(self.grid.area_of_bus.values())) if self.grid else []

    @functools.cached_property
    def peak_mw(self) -> float:
        peak_mw = float((self.base_load_mw * self.load_scale + self.on_top_mw).max())
        return peak_mw + self.added_load_mw - self.reserve_mw

    @functools.cached_property
    def load_steps(self) -> tuple[np.ndarray, np.ndarray]:
        """The factors on a whole year's load, and their probabilities."""
        return load_steps(self.load_uncertainty)

    @functools.cached_property
    def load_mw(self) -> np.ndarray:
        """Load and reserve by (load year, step, hour). Flat growth has no uncertainty."""
        factors = self.load_steps[0][:, None] * self.load_scale
        load = self.base_load_mw[:, None] * factors + self.added_load_mw
        load += np.expand_dims(self.on_top_mw, -2) if np.ndim(self.on_top_mw) else 0
        return np.where(self.timeline.real[:, None], load, NO_LOAD_MW)

    @property
    def mean_energy_mwh(self) -> float:
        mean_mw = (self.base_load_mw * self.load_scale + self.on_top_mw)[self.timeline.real].mean()
        return float(mean_mw + self.added_load_mw - self.reserve_mw) * self.timeline.mean_hours

    @functools.cached_property
    def supply_mw(self) -> float:
        return sum(part.size_mw for part in self.resources)

    @functools.cached_property
    def key(self) -> Hashable:
        """Equal for systems that are alike and come from one reading, while that is alive."""
        shared = (self.timeline, id(self.profiles), id(self.grid), *self.weather.items())
        load = (self.loads, self.load_uncertainty, self.load_scale, self.added_load_mw)
        return shared, load, self.units, self.stores, self.repair_shape

    def release(self) -> System:
        """Free the hourly loads, which are worked out again if they are needed."""
        for name in ("base_load_mw", "on_top_mw", "load_mw"):
            vars(self).pop(name, None)
        return self

    def varies(self, unit: Unit) -> bool:
        """Whether the unit's output follows the hour, beside its outages."""
        if unit.model is not None:
            return not isinstance(self.weather[unit.model], Tabulated)
        return unit.profile is not None

    @functools.cached_property
    def conventional_units(self) -> tuple[Unit, ...]:
        return tuple(unit for unit in self.units if not self.varies(unit))

    def grown(self, flat_mw: float = 0.0, scaled_mw: float = 0.0) -> System:
        """The system with its peak higher by a flat block, and by so much scaled with the load."""
        scale = self.load_scale + scaled_mw / self.base_peak_mw
        return replace(self, load_scale=scale, added_load_mw=self.added_load_mw + flat_mw)
