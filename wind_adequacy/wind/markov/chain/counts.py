"""One chain of states whose next step depends on its context: counted, stored and walked.

A context is the state and, in order of weight, any of these features:

- "sojourn": the steps spent in the state so far, in classes that widen;
- "index": the mean state over the last memory + 1 sojourns (D'Amico et al. 2020, eq. 1);
- "previous", "previous_sojourn": the state before, and the steps spent in it;
- "given": a class that comes from outside, such as the lead chain's new state.

Each feature has one more class, the last, for "not known", as just after a gap. The row of a
context is its counts plus four steps' worth of the row without its last feature, so a context
that is rare or never seen falls back to the coarser one.
"""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np

from wind_adequacy.core.errors import whole_number
from wind_adequacy.wind.markov.chain import sampling
from wind_adequacy.wind.markov.chain.absorbing import exits_of_contexts, without_traps
from wind_adequacy.wind.markov.chain.seasonality import Calendar, Cycle, fit_cycle
from wind_adequacy.wind.markov.chain.states import GAP, MAX_STATES
from wind_adequacy.wind.seasons import CELLS
from wind_adequacy.wind.stored import Packed, Within

FEATURES = ("sojourn", "index", "previous", "previous_sojourn", "given")
SOJOURN_STARTS = np.array([1, 2, 3, 4, 5, 7, 9, 13, 17, 25, 33, 49, 65])
MAX_SOJOURN = int(SOJOURN_STARTS[-1])
MAX_MEMORY = 1000
# What the coarser row is worth. More would foretell single steps better, but it weakens the memory
# that the contexts are there to keep.
_FALL_BACK_STEPS = 4.0


def sojourn_classes(max_sojourn: Any) -> int:
    """How many classes tell apart the sojourns of up to `max_sojourn` steps."""
    return int((whole_number("max_sojourn", max_sojourn, 1, MAX_SOJOURN) >= SOJOURN_STARTS).sum())


@dataclass(frozen=True, eq=False)
class Sojourns:
    """A path as runs of one state. A gap is a run too."""

    state: np.ndarray
    start: np.ndarray
    length: np.ndarray
    known_before: np.ndarray  # how many runs lie between this one and the last gap

    @classmethod
    def of(cls, path: np.ndarray) -> Self:
        start = np.flatnonzero(np.diff(path, prepend=GAP - 1))
        state, number = path[start], np.arange(start.size)
        last_gap = np.maximum.accumulate(np.where(state == GAP, number, -1))
        return cls(state, start, np.diff(start, append=path.size), number - last_gap - 1)

    def index(self, memory: int) -> np.ndarray:
        """Each run's index in state numbers from 0, or NaN if a gap is too near."""
        now = np.arange(self.state.size)
        then = np.maximum(now - memory - 1, 0)
        area, length = np.r_[0, np.cumsum(self.state * self.length)], self.start
        index = (area[now] - area[then]) / np.maximum(length[now] - length[then], 1)
        return np.where(self.known_before > memory, index, np.nan)

    def index_edges(self, memory: int, states: int, classes: int) -> np.ndarray:
        """For each state, edges that share its visits equally among the index's classes."""
        index, edges = self.index(memory), np.zeros((states, classes - 1))
        for state in np.unique(self.state[~np.isnan(index)]):
            edges[state] = np.nanquantile(
                index[self.state == state], np.arange(1, classes) / classes
            )
        return edges


@dataclass(frozen=True, eq=False)
class Chain:
    """Counts of moves by context, with what is needed to find a step's context."""

    features: tuple[str, ...]
    counts: Packed  # (states, classes + 1 of each feature..., states)
    memory: Annotated[int, Within(0, MAX_MEMORY)]
    index_edges: Packed  # (states, classes - 1)
    cycle: Cycle | None = None

    @classmethod
    def fit(
        cls,
        path: np.ndarray,
        states: int,
        classes: dict[str, int],
        calendar: Calendar,
        *,
        memory: int = 0,
        index_edges: np.ndarray | None = None,
        given: np.ndarray | None = None,
    ) -> Self:
        """Count the moves of `path`. `classes` says how many classes each feature has."""
        classes = {name: count for name, count in classes.items() if count > 1}
        if index_edges is None:
            index_edges = Sojourns.of(path).index_edges(memory, states, classes.get("index", 1))
        counts = np.zeros((states, *(count + 1 for count in classes.values()), states), np.int64)
        chain = cls(tuple(classes), counts, memory, index_edges)
        step, row = chain.moves(path, given)
        counts.flat[:] = np.bincount(row * states + path[step], minlength=counts.size)
        if set(classes) - {"given"}:
            for trapped, after in exits_of_contexts(path, states, step, row, chain._ageing(row)):
                counts.flat[trapped * states + after] += 1
        rows = chain.rows.reshape(states, -1, states)
        cycle = fit_cycle(rows, row, path[step], calendar.cell[step], calendar)
        return dataclasses.replace(chain, cycle=cycle)

    @property
    def states(self) -> int:
        return len(self.counts)

    def classes(self, feature: str) -> int:
        """How many classes `feature` has: 1 if the chain ignores it."""
        if feature not in self.features:
            return 1
        return self.counts.shape[1 + self.features.index(feature)] - 1

    @property
    def oldest_age(self) -> int:
        """The steps of a sojourn past which neither its own rows nor the next sojourn's change."""
        return max(SOJOURN_STARTS[self.classes("sojourn") - 1], self.classes("previous_sojourn"))

    def class_of_sojourn(self, steps: Any) -> np.ndarray:
        return np.searchsorted(SOJOURN_STARTS[1 : self.classes("sojourn")], steps, "right")

    def moves(self, path: np.ndarray, given: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Each step that follows a known one, and the number of the row that it was drawn from."""
        step = np.flatnonzero((path[:-1] != GAP) & (path[1:] != GAP)) + 1
        runs = Sojourns.of(path)
        run = np.repeat(np.arange(runs.state.size), runs.length)[step - 1]
        row, known = path[step - 1], np.ones(step.size, bool)
        for feature in self.features:
            count = self.classes(feature)
            if feature == "sojourn":
                value, runs_needed = self.class_of_sojourn(step - runs.start[run]), 1
            elif feature == "index":
                above = runs.index(self.memory)[:, None] > self.index_edges[runs.state]
                value, runs_needed = above.sum(axis=1)[run], self.memory + 1
            elif feature == "previous":
                value, runs_needed = runs.state[run - 1], 1
            elif feature == "previous_sojourn":
                value, runs_needed = np.minimum(runs.length[run - 1], count) - 1, 2
            else:
                value, runs_needed = np.asarray(given)[step], 0
            known &= runs.known_before[run] >= runs_needed
            row = row * (count + 1) + np.where(known, value, count)
        return step, row

    def _ageing(self, row: np.ndarray) -> np.ndarray:
        """Whether each row is of a sojourn that is not known to have reached its last class."""
        if "sojourn" not in self.features:
            return np.zeros(row.size, bool)
        axis = 1 + self.features.index("sojourn")
        sojourn = row // np.prod(self.counts.shape[axis + 1 : -1], dtype=int)
        return sojourn % self.counts.shape[axis] != self.classes("sojourn") - 1

    @functools.cached_property
    def first_order(self) -> np.ndarray:
        """The plain Markov chain's matrix, in which every state leads to every other."""
        counts = without_traps(self._counts_at(0))
        return counts / counts.sum(axis=1, keepdims=True)

    @functools.cached_property
    def rows(self) -> np.ndarray:
        """The chance of each next state over the whole year, in the shape of `counts`."""
        rows = self.first_order
        for depth in range(len(self.features)):
            rows = _refined(self._counts_at(depth + 1), rows)
        return rows

    def rows_by_feature(self) -> np.ndarray:
        """`rows` with an axis for each of FEATURES, of length 1 if the chain ignores it."""
        absent = [name for name in FEATURES if name not in self.features]
        rows = self.rows.reshape(*self.rows.shape[:-1], *[1] * len(absent), self.states)
        order = [1 + [*self.features, *absent].index(name) for name in FEATURES]
        return rows.transpose(0, *order, rows.ndim - 1)

    @functools.cached_property
    def _time_below(self) -> np.ndarray:
        """The share of the record's steps in each state or a lower one."""
        counts = self._counts_at(0)
        return ((counts.sum(axis=0) + counts.sum(axis=1)) / (2 * counts.sum())).cumsum()

    def _counts_at(self, depth: int) -> np.ndarray:
        return self.counts.sum(axis=tuple(range(1 + depth, self.counts.ndim - 1)))

    @functools.cached_property
    def _tables(self) -> tuple[Any, ...]:
        rows = self.rows.reshape(self.states, -1, self.states)
        weights = np.ones((CELLS, self.states))
        if self.cycle is not None:
            rows, weights = rows * self.cycle.balance[:, None], self.cycle.weights()
        sizes = np.cumprod([1, *self.counts.shape[-2:0:-1]])[::-1]
        stride = dict(zip(("state", *self.features), sizes, strict=True))
        return (
            np.ascontiguousarray(rows.reshape(-1, self.states)),
            weights,
            np.array([stride.get(name, 0) for name in ("state", *FEATURES)], np.int64),
            self.class_of_sojourn(np.arange(MAX_SOJOURN + 1)),
            self.classes("previous_sojourn"),
            np.array(self.index_edges, float, order="C"),
            self.memory,
        )

    def walk(self, draws: np.ndarray, given: np.ndarray, first: int | None = None) -> np.ndarray:
        """The states of one year and its run-in, from one uniform draw a step.

        With a `first` state, the run-in stays in that state, and so does the year's first step.
        """
        path = np.full(draws.size, first or 0, np.int16)
        start, hours = (self._time_below, 0), 0
        if first is not None:
            index = int((first > self.index_edges[first]).sum())
            start, hours = (1.0 * (np.arange(self.states) >= first), index), sampling.RUN_IN_HOURS
        at = hours * (draws.size // sampling.HOURS_DRAWN)
        sampling.walk(self._tables, start, hours, given[at:], draws[at:], path[at:])
        return path

    def walk_alone(
        self, steps_per_hour: int, key: np.uint64, year: int, first: int | None = None
    ) -> np.ndarray:
        """`walk`, for a chain that follows nothing, on the year's own draws."""
        draws = np.empty(sampling.HOURS_DRAWN * steps_per_hour)
        sampling.fill_uniform(key, year, draws)
        return self.walk(draws, sampling.no_lead(draws.size), first)

    def intervals(
        self, path: np.ndarray, cell: np.ndarray, given: np.ndarray | None = None
    ) -> np.ndarray:
        """The least and greatest draw that give each step of `path`: (2, steps), NaN if unknown."""
        rows, weights = self._tables[:2]
        ends = np.full((2, path.size), np.nan, np.float32)
        steps, row_of_step = self.moves(path, given)
        for first in range(0, steps.size, 50_000):
            step, row = steps[first : first + 50_000], row_of_step[first : first + 50_000]
            below = np.pad(rows[row] * weights[cell[step]], ((0, 0), (1, 0))).cumsum(axis=1)
            ends[:, step] = below[np.arange(step.size), [path[step], path[step] + 1]] / below[:, -1]
        return ends

    def _is_sound(self) -> bool:
        features, counts = self.features, self.counts
        return (
            len(set(features)) == len(features) == counts.ndim - 2
            and counts.dtype.kind == "i"
            and 2 <= self.states == counts.shape[-1] <= MAX_STATES
            and min(counts.shape) >= 2
            and 0 <= counts.min() < counts.max() < 2**32
            and self.index_edges.shape == (self.states, self.classes("index") - 1)
            and self.classes("previous") == (self.states if "previous" in features else 1)
            and (self.cycle is None or self.cycle.suits(self.states))
        )


def _refined(counts: np.ndarray, coarser: np.ndarray) -> np.ndarray:
    known = counts.astype(float)
    known[..., -1, :] = 0
    total = known.sum(axis=-1, keepdims=True)
    return (known + _FALL_BACK_STEPS * coarser[..., None, :]) / (total + _FALL_BACK_STEPS)
