"""Wind as indexed semi-Markov chains, joined by a copula."""

import itertools
from collections.abc import Callable, Iterable
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wind_adequacy.core.errors import InputError, number, one_of, suggestion, whole_number
from wind_adequacy.wind.checks import correlation_matrix, finite_array, site_names
from wind_adequacy.wind.copula.families import DEGREES_OF_FREEDOM, FAMILIES, Copula
from wind_adequacy.wind.curve import Curves
from wind_adequacy.wind.fitted import fits
from wind_adequacy.wind.markov.chain.base import ChainModel, Paths
from wind_adequacy.wind.markov.chain.counting import Counting
from wind_adequacy.wind.markov.chain.counts import MAX_MEMORY, MAX_SOJOURN, Chain, sojourn_classes
from wind_adequacy.wind.markov.chain.levels import given_levels
from wind_adequacy.wind.markov.chain.sampling import HOURS_DRAWN, no_lead
from wind_adequacy.wind.markov.given_chains import given_chains
from wind_adequacy.wind.markov.ismc_search import Trial, best_chain
from wind_adequacy.wind.record import MAX_STEPS_PER_HOUR
from wind_adequacy.wind.stored import Form, Within

MAX_INDEX_STATES = 20
MAX_TRIALS = 200
_MEMORIES_TRIED = (1, 3, 6, 12, 24)
_LEAD = "lead"


def _read_trial(row: list[Any], sites: Any) -> Trial:
    return int(row[0]), int(row[1]), int(row[2]), float(row[3])


class Ismc(ChainModel):
    """The indexed semi-Markov chains of D'Amico, Masala, Petroni and Sobolewski 2020.

    A chain's next step depends on its state, on how long it has been there, and on an index: its
    mean state over the last ``memory + 1`` sojourns. Make one with `fit` or `from_matrices`.

    Attributes
    ----------
    sites : tuple of str
        The names of its sites.

    References
    ----------
    G. D'Amico, G. Masala, F. Petroni and R. A. Sobolewski, "Managing wind power generation via
    indexed semi-Markov model and copula", *Energies* 13(16), 2020.
    """

    _kind = "ismc"
    _stored = (*ChainModel._stored, "_chains", "_copula", "_trials", "_first_states")
    _chains: tuple[Chain, ...]  # the lead alone, or each site's in the printed form
    _copula: Copula | None = None  # of the printed form
    _trials: tuple[Annotated[Trial, Form(_read_trial, list)], ...] = ()
    _first_states: tuple[Annotated[int, Within(0)], ...] | None = None  # as every year starts

    @classmethod
    @fits
    def fit(
        cls,
        series: pd.Series | pd.DataFrame,
        curve: Curves | None = None,
        *,
        form: str = "lead",
        copula: str = "gaussian",
        degrees_of_freedom: float | None = None,
        states: int | ArrayLike | None = None,
        memory: int | Iterable[int] | None = None,
        index_states: int | ArrayLike = 6,
        max_sojourn: int = MAX_SOJOURN,
        cycle: str = "month_hour",
        levels: str = "drawn",
    ) -> Self:
        """Count the chains from a record at its own step, and fit their copula by likelihood.

        Parameters
        ----------
        series, curve, levels
            As for `MarkovChain.fit`. A column is a turbine or a farm.
        form
            "lead": one chain runs on the mean of the sites, and each site's own chain moves given
            that one's new state. "printed": as in the paper, only the copula joins the sites'
            chains. They then drift apart, and the farm's output is far too steady.
        copula
            "gaussian", "t" or "gumbel". It joins the sites' draws in each step.
        degrees_of_freedom
            Of the t copula. By default they are fitted too.
        states
            How many, at most; or the edges between them, in the unit of the series. By default
            the search tries 16, 24 and 32.
        memory
            In sojourns: one value, or those that the search tries. By default 1, 3, 6, 12 and 24.
            The search keeps the chain whose hourly autocorrelation is nearest to the record's.
        index_states
            How many classes the index has, of equal size within each state, so 1 is no index; or
            the edges between them, in state numbers from 0.
        max_sojourn
            Sojourns of this many steps or more count as one, so 1 is no dependence on them.
        cycle
            "month_hour": moves depend on month and hour too. "none": the paper's homogeneous chain.

        Returns
        -------
        Ismc
            The fitted model.

        Warns
        -----
        UserWarning
            If the record is too short for seasons or a daily cycle, which are then left out.

        References
        ----------
        G. D'Amico, G. Masala, F. Petroni and R. A. Sobolewski, "Managing wind power generation via
        indexed semi-Markov model and copula", *Energies* 13(16), 2020.

        Examples
        --------
        >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
        >>> turbine = power.iloc[:, :1].resample("h").mean()
        >>> model = wa.wind.Ismc.fit(turbine, states=8, memory=3)
        >>> model.sample(2).shape
        (2, 8760, 1)
        """
        one_of("form", form, ("lead", "printed"))
        one_of("cycle", cycle, ("month_hour", "none"))
        joining = _copula_options(copula, degrees_of_freedom)
        index_classes, index_edges = _index_options(index_states)
        classes = {"index": index_classes, "sojourn": sojourn_classes(max_sojourn)}
        memories = _memories(memory) if index_classes > 1 else [0]
        fit = Counting(series, curve, levels, cycle, apart=form == "printed")
        each = range(len(fit.series))
        found = [best_chain(fit, k, states, memories, classes, index_edges) for k in each]
        edges, chains, trials = zip(*found, strict=True)
        own = {"_chains": chains, "_trials": tuple(itertools.chain(*trials))}
        if len(chains) == 1:
            return cls._led(fit, edges[0], classes, chains[0].memory, joining, **own)

        from wind_adequacy.wind.copula.fit import fit_copula

        draws = [chains[k].intervals(fit.path(edges[k], k), fit.calendar.cell) for k in each]
        tables = fit.levels([fit.state_values(edges[k], k) for k in each])
        return cls._of(_levels=tables, _edges=edges, _copula=fit_copula(draws, *joining), **own)

    @classmethod
    def from_matrices(
        cls,
        matrices: ArrayLike,
        levels: ArrayLike,
        *,
        index_edges: ArrayLike = (),
        memory: int = 10,
        steps_per_hour: int = 1,
        correlation: ArrayLike = 0.0,
        degrees_of_freedom: float | None = None,
    ) -> Self:
        """Build the paper's printed form from given matrices, such as those of its Appendix A.

        Parameters
        ----------
        matrices
            The chances of the next step, by (class of the index, state, next state), or that for
            each site. They hold however long a state has lasted. Rows within 2% of adding up to 1
            are scaled to it, and a row of zeros takes the mean of its state's other rows.
        levels
            Each state's power per unit, in rising order.
        index_edges
            The edges between the index's classes, in state numbers from 0.
        memory
            The index is the mean state over the last ``memory + 1`` sojourns.
        steps_per_hour
            6 for steps of ten minutes.
        correlation, degrees_of_freedom
            Of the copula between several sites, which is Gaussian without degrees of freedom.

        Returns
        -------
        Ismc
            The model.

        Examples
        --------
        >>> after_calms, after_wind = [[0.9, 0.1], [0.5, 0.5]], [[0.5, 0.5], [0.1, 0.9]]
        >>> model = wa.wind.Ismc.from_matrices([after_calms, after_wind], [0, 1], index_edges=[0.5])
        >>> model.transition_matrix(index_state=1).round(3).tolist()
        [[0.5, 0.5], [0.1, 0.9]]
        """
        edges = finite_array("index_edges", index_edges).ravel()
        _index_options(edges)
        chains = given_chains(matrices, edges, whole_number("memory", memory, 0, MAX_MEMORY))
        count, copula = len(chains), None
        if count > 1:
            family = "gaussian" if degrees_of_freedom is None else "t"
            degrees = _copula_options(family, degrees_of_freedom)[1]
            copula = Copula(family, correlation_matrix(correlation, count), degrees)
        steps = whole_number("steps_per_hour", steps_per_hour, 1, MAX_STEPS_PER_HOUR)
        found = given_levels(site_names(count), chains[0].states, levels, None, steps)
        return cls._of(**found, _chains=chains, _copula=copula)

    def started(self, state: int | Iterable[int]) -> Self:
        """The same model, with every year starting from a given state, as in the paper.

        Otherwise a year starts from two weeks of the model's own wind.

        Parameters
        ----------
        state : int or list of int
            The state of the first step, as numbered in `states`. The index starts as if that
            state had long held. The printed form also takes one for each site.

        Returns
        -------
        Ismc
            A new model.

        Examples
        --------
        >>> model = wa.wind.Ismc.from_matrices([[0.9, 0.1], [0.5, 0.5]], [0, 1])
        >>> model.started(1).sample(3)[:, 0, 0].tolist()
        [1.0, 1.0, 1.0]
        """
        # The adjustment, if only an empty one, stores it under a version that knows of this.
        first = _first_states(state, self._chains)
        return self._with(_first_states=first, _adjustment=self._own_adjustment)

    @property
    def form(self) -> str:
        """The form: "printed" if several sites have no lead chain, else "lead"."""
        return "lead" if self._copula is None else "printed"

    @property
    def copula(self) -> Copula | None:
        """What joins the sites' draws, or None with one site.

        It has `family`, and `correlation`, `degrees_of_freedom` and `theta` where they apply.
        """
        return self._followers.copula if self._followers else self._copula

    @property
    def search(self) -> pd.DataFrame:
        """Every trial: its `chain` ("lead" or a site), `states`, `memory` and `error_percent`.

        The error is that of the autocorrelation of hourly power, at lags of 1 to 24 hours.
        `chosen` marks the trials that were kept.
        """
        frame = pd.DataFrame(self._trials, columns=["chain", "states", "memory", "error_percent"])
        frame["chosen"] = frame.index.isin(frame.groupby("chain")["error_percent"].idxmin())
        return frame.assign(chain=[self._names[k] for k in frame["chain"]])

    @property
    def states(self) -> pd.DataFrame:
        """The states, as in `MarkovChain.states`. The printed form has them by site and state."""
        if self._copula is None:
            return super().states
        frames = {site: self._states_of(k) for k, site in enumerate(self.sites)}
        return pd.concat(frames, names=["site"])

    def transition_matrix(
        self, *, index_state: int | None = None, sojourn: int | None = None, site: str | None = None
    ) -> np.ndarray:
        """The chance of each state (column) one step after each (row), over the whole year.

        Parameters
        ----------
        index_state
            The index's class, from 0. None pools the classes, and then the sojourns too.
        sojourn
            The steps spent in the state so far, from 1. None pools them.
        site
            In the printed form, whose chain.

        Returns
        -------
        numpy.ndarray
            A square matrix whose rows add up to 1.

        Examples
        --------
        >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
        >>> turbine = power.iloc[:, :1].resample("h").mean()
        >>> model = wa.wind.Ismc.fit(turbine, states=8, memory=3)
        >>> model.transition_matrix(index_state=0).shape
        (8, 8)
        """
        name = _LEAD if site is None else site
        if name not in self._names:
            raise InputError(
                f"There is no chain for site={site!r}. {suggestion(name, self._names)}"
            )
        chain, index, age = self._chains[self._names.index(name)], -1, -1
        if index_state is not None:
            index = whole_number("index_state", index_state, 0, chain.classes("index") - 1)
        if sojourn is not None:
            if index_state is None and chain.classes("index") > 1:
                raise InputError("This chain has an index, so sojourn needs index_state as well.")
            age = int(chain.class_of_sojourn(whole_number("sojourn", sojourn, 1)))
        return chain.rows_by_feature()[:, age, index, 0, 0, 0].copy()

    @property
    def _names(self) -> tuple[str, ...]:
        return (_LEAD,) if self._copula is None else self.sites

    def _lead_path(self, key: np.uint64, year: int) -> np.ndarray:
        first = self._first_states[0] if self._first_states else None
        return self._chains[0].walk_alone(self._levels.steps_per_hour, key, year, first)

    def _paths(self, key: Callable[[object], np.uint64], year: int) -> Paths:
        if self._copula is None:
            return super()._paths(key, year)
        draws = np.empty((len(self.sites), HOURS_DRAWN * self._levels.steps_per_hour))
        self._copula._fill(key("sites"), year, draws)
        lead = no_lead(draws.shape[1])
        each = zip(self._chains, draws, self._first_states or [None] * len(draws), strict=True)
        return lead, [chain.walk(own, lead, first) for chain, own, first in each]

    def _is_sound(self) -> bool:
        chains, first = self._chains, self._first_states
        return (
            all({*chain.features} <= {"index", "sojourn"} for chain in chains)
            and (self._copula is None) == (len(chains) == 1)
            and all(0 <= trial[0] < len(chains) for trial in self._trials)
            and (first is None or first == _first_states(first, chains))
            and self._has_states([chain.states for chain in chains])
        )

    def __repr__(self) -> str:
        states = "/".join(str(chain.states) for chain in self._chains)
        memory = "/".join(str(chain.memory) for chain in self._chains)
        joined = f", {self.form} form, {self.copula.family} copula" if self.copula else ""
        cycle = "cyclic" if self._chains[0].cycle else "homogeneous"
        return self._describe(f"{states} states, memory {memory}{joined}, {cycle}")


def _first_states(state: Any, chains: tuple[Chain, ...]) -> tuple[int, ...]:
    listed = list(state) if isinstance(state, Iterable) else [state] * len(chains)
    if len(listed) != len(chains):
        raise InputError(f"state must be one number, or {len(chains)}: one for each chain.")
    pairs = zip(listed, chains, strict=True)
    return tuple(whole_number("state", each, 0, chain.states - 1) for each, chain in pairs)


def _copula_options(family: Any, degrees_of_freedom: Any) -> tuple[str, float | None]:
    one_of("copula", family, FAMILIES)
    if degrees_of_freedom is None:
        return family, None
    if family != "t":
        raise InputError("degrees_of_freedom belongs to copula='t'. Give that, or leave it out.")
    return family, number("degrees_of_freedom", degrees_of_freedom, *DEGREES_OF_FREEDOM)


def _index_options(index_states: Any) -> tuple[int, np.ndarray | None]:
    if not isinstance(index_states, Iterable):
        return whole_number("index_states", index_states, 1, MAX_INDEX_STATES), None
    edges = finite_array("index_states", index_states)
    if edges.ndim != 1 or edges.size >= MAX_INDEX_STATES or (np.diff(edges) <= 0).any():
        raise InputError(
            f"index_states must be a count, or at most {MAX_INDEX_STATES - 1} rising edges."
        )
    return edges.size + 1, edges


def _memories(memory: Any) -> list[int]:
    if memory is None:
        return list(_MEMORIES_TRIED)
    listed = list(memory) if isinstance(memory, Iterable) else [memory]
    if not 1 <= len(listed) <= MAX_TRIALS:
        raise InputError(f"memory must be a number, or a list of 1 to {MAX_TRIALS} to try.")
    return sorted({whole_number("memory", value, 0, MAX_MEMORY) for value in listed})
