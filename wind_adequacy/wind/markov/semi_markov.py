"""Wind as a semi-Markov chain, of first order or of second order in state and duration."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wind_adequacy.core.errors import InputError, one_of, whole_number
from wind_adequacy.wind.curve import Curves
from wind_adequacy.wind.fitted import fits
from wind_adequacy.wind.markov.chain.base import ChainModel
from wind_adequacy.wind.markov.chain.calibration import balanced
from wind_adequacy.wind.markov.chain.counting import Counting
from wind_adequacy.wind.markov.chain.counts import MAX_SOJOURN, Chain, Sojourns, sojourn_classes
from wind_adequacy.wind.markov.chain.states import GAP, classify, lead_series
from wind_adequacy.wind.markov.sojourns import embedded_row, evolve
from wind_adequacy.wind.record import check_record

MAX_SECOND_ORDER_STATES = 32
MAX_PREVIOUS_STEPS = 8
MAX_STEPS_AHEAD = 10_000
_FUNCTIONS = ["availability", "reliability", "maintainability"]


class SemiMarkov(ChainModel):
    """The semi-Markov chains of D'Amico, Petroni and Prattico 2013. Make one with `fit`.

    Attributes
    ----------
    sites : tuple of str
        The names of its sites.

    References
    ----------
    G. D'Amico, F. Petroni and F. Prattico, "Reliability measures of second-order semi-Markov chain
    applied to wind energy production", *Journal of Renewable Energy*, 2013.
    """

    _kind = "semi_markov"
    _stored = (*ChainModel._stored, "_chain")
    _chain: Chain

    @classmethod
    @fits
    def fit(
        cls,
        series: pd.Series | pd.DataFrame,
        curve: Curves | None = None,
        *,
        order: int = 2,
        states: int | ArrayLike = 20,
        max_sojourn: int = MAX_SOJOURN,
        max_previous_steps: int = 4,
        cycle: str = "month_hour",
        levels: str = "drawn",
    ) -> Self:
        """Count a chain from a record, at the record's own step.

        A context that is rare falls back to a coarser one, and in the end to the Markov chain.
        With several sites the chain runs on their mean, and the sites follow it as in `Ismc`.

        Parameters
        ----------
        series, curve, states, levels
            As for `MarkovChain.fit`.
        order
            1: the next state and the time to it depend on the state. 2: also on the state before,
            and on how long that one lasted.
        max_sojourn
            In steps. From here on a sojourn has a geometric tail, so 1 gives geometric sojourns.
        max_previous_steps
            Previous sojourns of this many steps or more count as one.
        cycle
            "month_hour": moves depend on month and hour too. "none": the paper's homogeneous chain.

        Returns
        -------
        SemiMarkov
            The fitted model.

        Warns
        -----
        UserWarning
            If the record is too short for seasons or a daily cycle, which are then left out.

        References
        ----------
        G. D'Amico, F. Petroni and F. Prattico, "Reliability measures of second-order semi-Markov
        chain applied to wind energy production", *Journal of Renewable Energy*, 2013.

        Examples
        --------
        >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
        >>> turbine = power.iloc[:, :1].resample("h").mean()
        >>> model = wa.wind.SemiMarkov.fit(turbine, states=6)
        >>> model.sample(2).shape
        (2, 8760, 1)
        """
        one_of("cycle", cycle, ("month_hour", "none"))
        classes = {"sojourn": sojourn_classes(max_sojourn)}
        longest = whole_number("max_previous_steps", max_previous_steps, 1, MAX_PREVIOUS_STEPS)
        second_order = whole_number("order", order, 1, 2) == 2
        fit = Counting(series, curve, levels, cycle)
        edges = fit.edges(states)
        if second_order:
            classes |= {"previous": edges.size + 1, "previous_sojourn": longest}
            if edges.size >= MAX_SECOND_ORDER_STATES:
                raise InputError(
                    f"A second-order chain has at most {MAX_SECOND_ORDER_STATES} states. Give "
                    "fewer, or order=1."
                )
        chain = Chain.fit(path := fit.path(edges), edges.size + 1, classes, fit.calendar)
        return cls._led(fit, edges, _chain=balanced(chain, path, fit.calendar))

    @property
    def order(self) -> int:
        """1 or 2."""
        return 2 if "previous" in self._chain.features else 1

    def kernel(
        self,
        steps: int,
        *,
        state: int,
        previous: int | None = None,
        previous_steps: int | None = None,
    ) -> pd.DataFrame:
        """The chance that a sojourn lasts 1 to `steps` steps (rows) and ends in each state.

        This is q of the paper's eq. 2, over the whole year.

        Parameters
        ----------
        steps : int
            How far ahead, in steps of `step_h`.
        state, previous, previous_steps
            As in `dependability`.

        Returns
        -------
        numpy.ndarray
            Probabilities of shape (steps, states).

        Examples
        --------
        >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
        >>> turbine = power.iloc[:, :1].resample("h").mean()
        >>> model = wa.wind.SemiMarkov.fit(turbine, states=6)
        >>> model.kernel(3, state=2).shape
        (3, 6)
        """
        ages = np.arange(1, whole_number("steps", steps, 1, MAX_STEPS_AHEAD) + 1)
        start = self._start(state, previous, previous_steps)
        rows = self._rows(ages)[start]
        lasting = np.r_[1.0, rows[:-1, start[0]].cumprod()]
        rows[:, start[0]] = 0.0
        return pd.DataFrame(rows * lasting[:, None], ages).rename_axis(
            index="steps", columns="state"
        )

    def embedded_matrix(
        self, *, previous: int | None = None, previous_steps: int | None = None
    ) -> np.ndarray:
        """The chance that a sojourn in each state (row) ends in each other state, however late.

        Parameters
        ----------
        previous, previous_steps
            As in `dependability`. The row of `previous` is NaN, since no state follows itself.

        Returns
        -------
        numpy.ndarray
            The matrix P of the paper's embedded chain. Its diagonal is 0.

        Examples
        --------
        >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
        >>> model = wa.wind.SemiMarkov.fit(power.iloc[:, :1].resample("h").mean(), states=6)
        >>> model.embedded_matrix().sum(axis=1).round(6).tolist()
        [1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
        """
        found, rows = np.full((self._chain.states,) * 2, np.nan), self._rows()
        for state in set(range(len(found))) - {previous}:
            found[state] = embedded_row(rows[self._start(state, previous, previous_steps)], state)
        return found

    def waiting_time(
        self,
        steps: int,
        *,
        state: int,
        previous: int | None = None,
        previous_steps: int | None = None,
    ) -> pd.DataFrame:
        """The chance that a sojourn is over after 1 to `steps` steps, given the state that follows.

        Parameters
        ----------
        steps, state, previous, previous_steps
            As in `dependability`.

        Returns
        -------
        pandas.DataFrame
            G of the paper's eq. 4, with a column for each next state. It is 1 for a state that
            cannot follow.

        Examples
        --------
        >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
        >>> model = wa.wind.SemiMarkov.fit(power.iloc[:, :1].resample("h").mean(), states=6)
        >>> model.waiting_time(500, state=2).iloc[-1].round(6).tolist()
        [1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
        """
        ended = self.kernel(steps, state=state, previous=previous, previous_steps=previous_steps)
        start = self._start(state, previous, previous_steps)
        ever = embedded_row(self._rows()[start], start[0])
        return (ended.cumsum() / np.where(ever > 0, ever, np.nan)).fillna(1.0).clip(upper=1.0)

    def transition_probabilities(
        self,
        steps: int,
        *,
        state: int,
        previous: int | None = None,
        previous_steps: int | None = None,
    ) -> pd.DataFrame:
        """The chance of each state, and of the state before it, after 0 to `steps` steps.

        Parameters
        ----------
        steps, state, previous, previous_steps
            As in `dependability`.

        Returns
        -------
        pandas.DataFrame
            φ of the paper's eqs. 6 and 7. Its columns are pairs of "previous" and "state". A
            previous state of -1 is the one before time 0, if that was not given.

        Examples
        --------
        >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
        >>> model = wa.wind.SemiMarkov.fit(power.iloc[:, :1].resample("h").mean(), states=6)
        >>> found = model.transition_probabilities(3, state=2, previous=1)
        >>> float(found.loc[0, (1, 2)]), round(float(found.loc[3].sum()), 6)
        (1.0, 1.0)
        """
        count, states = whole_number("steps", steps, 1, MAX_STEPS_AHEAD), range(self._chain.states)
        found = evolve(self._rows(), self._start(state, previous, previous_steps), count)
        columns = pd.MultiIndex.from_product([[*states, -1], states], names=["previous", "state"])
        frame = pd.DataFrame(found.reshape(count + 1, -1), columns=columns).sort_index(axis=1)
        return (frame if previous is None else frame.drop(columns=-1)).rename_axis("steps")

    def dependability(
        self,
        steps: int,
        *,
        state: int,
        previous: int | None = None,
        previous_steps: int | None = None,
        up: Iterable[int] | None = None,
    ) -> pd.DataFrame:
        """Availability, reliability and maintainability, from the evolution equations.

        They are for the whole year: those of the chain with ``cycle="none"``.

        Parameters
        ----------
        steps
            How far ahead, in steps of `step_h`.
        state
            The state that is entered at time 0, as numbered in `states`.
        previous, previous_steps
            The state before it, and how many steps that one lasted. None is "not known". A chain
            of first order takes no notice of them.
        up
            The states that count as working. By default those with any output.

        Returns
        -------
        pandas.DataFrame
            By `time_h`, the chance of being up then (`availability`), of having been up all the
            time (`reliability`), and of having been up at least once (`maintainability`).

        References
        ----------
        G. D'Amico, F. Petroni and F. Prattico, "Reliability measures of second-order semi-Markov
        chain applied to wind energy production", *Journal of Renewable Energy*, 2013.

        Examples
        --------
        >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
        >>> turbine = power.iloc[:, :1].resample("h").mean()
        >>> model = wa.wind.SemiMarkov.fit(turbine, states=6)
        >>> list(model.dependability(3, state=2))
        ['availability', 'reliability', 'maintainability']
        """
        count = whole_number("steps", steps, 1, MAX_STEPS_AHEAD)
        start, working = self._start(state, previous, previous_steps), self._up(up)
        rows = self._rows()
        # Being up at the end; being up throughout; being down throughout.
        cases = ((working, True), (working, working), (~working, ~working))
        chances = [evolve(rows, start, count, kept).sum(axis=1) @ goal for goal, kept in cases]
        return self._functions(np.column_stack(chances))

    def counted_dependability(
        self,
        series: pd.Series | pd.DataFrame,
        steps: int,
        *,
        state: int,
        previous: int | None = None,
        previous_steps: int | None = None,
        up: Iterable[int] | None = None,
    ) -> pd.DataFrame:
        """The functions of `dependability`, counted in a record of the model's unit and step.

        The column `cases` says how many entries into `state` could be followed so far without a
        gap. Where there are none, the functions are NaN.

        Parameters
        ----------
        series : pandas.Series or pandas.DataFrame
            The record.
        steps : int
            How far ahead, in steps of `step_h`.
        state, previous, previous_steps, up
            As in `dependability`.

        Returns
        -------
        pandas.DataFrame
            The columns of `dependability`, and `cases`.

        Examples
        --------
        >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
        >>> turbine = power.iloc[:, :1].resample("h").mean()
        >>> model = wa.wind.SemiMarkov.fit(turbine, states=6)
        >>> list(model.counted_dependability(turbine, 3, state=2))
        ['availability', 'reliability', 'maintainability', 'cases']
        """
        count = whole_number("steps", steps, 1, MAX_STEPS_AHEAD)
        self._start(state, previous, previous_steps)
        working, record = self._up(up), check_record(series, self.curve)
        if record.steps_per_hour != self._levels.steps_per_hour:
            raise InputError(
                f"The record has {60 / record.steps_per_hour:g}-minute steps, and the chain "
                f"{60 * self.step_h:g}-minute steps. Give a record like the one it was fitted on."
            )
        path = classify(lead_series(record), self._edges[0] * self._levels.speed_factor)
        runs = Sojourns.of(path)
        chosen = (runs.state == state) & (runs.known_before >= 1)
        if previous is not None:
            chosen &= np.roll(runs.state, 1) == previous
        if previous_steps is not None:
            # A chain that tells no durations apart is compared with that very duration.
            longest = self._chain.classes("previous_sojourn")
            pooled = 1 < longest <= previous_steps
            lasted = np.roll(runs.length, 1)
            chosen &= lasted >= longest if pooled else lasted == previous_steps
            chosen &= runs.known_before >= 2
        path, at = np.r_[path, GAP], runs.start[chosen]
        always = np.ones((2, at.size), bool)
        found, cases = np.full((count + 1, 3), np.nan), np.zeros(count + 1, int)
        for t in range(count + 1):
            known = path[at + t] != GAP
            at = at[known]
            if not at.size:
                break
            now = working[path[at + t]]
            always = always[:, known] & [now, ~now]
            found[t], cases[t] = (now.mean(), *always.mean(axis=1)), at.size
        return self._functions(found).assign(cases=cases)

    def _functions(self, chances: np.ndarray) -> pd.DataFrame:
        chances = np.column_stack([chances[:, :2], 1 - chances[:, 2]]).clip(0, 1)
        time_h = pd.Index(np.arange(len(chances)) / self._levels.steps_per_hour, name="time_h")
        return pd.DataFrame(chances, time_h, _FUNCTIONS)

    def _rows(self, ages: np.ndarray | None = None) -> np.ndarray:
        """The next step's chances by (state, previous state, its duration, age, next state).

        The `ages` of a sojourn, in steps, run by default to the one past which nothing changes.
        """
        ages = np.arange(1, self._chain.oldest_age + 1) if ages is None else ages
        rows = self._chain.rows_by_feature()[:, :, 0, :, :, 0]
        rows = rows.transpose(0, 2, 3, 1, 4).take(self._chain.class_of_sojourn(ages), axis=3)
        return rows if self.order == 2 else rows.repeat(len(rows) + 1, axis=1)

    def _start(self, state: Any, previous: Any, previous_steps: Any) -> tuple[int, int, int]:
        """Where a context is in `_rows`. The last place of an axis is "not known"."""
        last = self._chain.states - 1
        now, before, lasted = whole_number("state", state, 0, last), -1, -1
        if previous is not None:
            before = whole_number("previous", previous, 0, last)
            if before == now:
                raise InputError("previous must differ from state, which is entered at time 0.")
        if previous_steps is not None:
            if previous is None:
                raise InputError("previous_steps needs previous, the state that lasted so long.")
            longest = self._chain.classes("previous_sojourn")
            lasted = min(whole_number("previous_steps", previous_steps, 1), longest) - 1
        return now, before, lasted

    def _up(self, up: Iterable[int] | None) -> np.ndarray:
        working = self.states["power_pu"].to_numpy() > 0
        if up is not None:
            if not isinstance(up, Iterable):
                raise InputError(f"up must be a list of states, such as [{up}, ...].")
            listed = [whole_number("A state of up", k, 0, working.size - 1) for k in up]
            working = np.isin(np.arange(working.size), listed)
        if working.all() or not working.any():
            raise InputError(
                f"{'Every' if working.any() else 'No'} state counts as up. Give up= as a list of "
                "some of the states in model.states."
            )
        return working

    def _lead_path(self, key: np.uint64, year: int) -> np.ndarray:
        return self._chain.walk_alone(self._levels.steps_per_hour, key, year)

    def _is_sound(self) -> bool:
        is_own = {*self._chain.features} <= {"sojourn", "previous", "previous_sojourn"}
        return is_own and self._has_states([self._chain.states])

    def __repr__(self) -> str:
        cycle = "cyclic" if self._chain.cycle else "homogeneous"
        return self._describe(f"order {self.order}, {self._chain.states} states, {cycle}")
