"""Each class's first-in, last-in, allocated and marginal capacity credit."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, number
from wind_adequacy.core.notes import BETWEEN_NOTES
from wind_adequacy.engines.base import Engine, Growth, More
from wind_adequacy.engines.tally import EENS_MWH
from wind_adequacy.net.outage_data import NEVER_FAILS
from wind_adequacy.options import Options, StandardSpec
from wind_adequacy.parallel.stopping import keeping
from wind_adequacy.results.sweep_table import columns_of
from wind_adequacy.studies.credit.risk_curves import RiskCurves, check_metric
from wind_adequacy.studies.credit.search import FLAT, LoadSearch, tolerance_for
from wind_adequacy.studies.planning.scenarios import system_at_peak
from wind_adequacy.studies.planning.standards import as_tallied
from wind_adequacy.system.edit import (
    is_firm,
    named,
    nameplate_mw,
    parts_named,
    rough_credit_mw,
    without,
)
from wind_adequacy.system.system import Storage, System

MAX_GROUPS = 50
_MARGINAL_STEP = 0.01  # of a class
_STORE_SHARE = 0.001  # of the peak load
# The rated stores are all there at this share of that size, so that windows cover their charging.
_SEED_SHARE = 1e-4
_MOST_SITES = 10
# Below this share of their sizes, the classes' interactions cancel and cannot share out the rest.
_CANCELLING = 0.5
Mean = Callable[[np.ndarray], float]
_NOT_CONVERGED = "The search stopped short of rel_error. Raise max_years."


def accredit(
    net: Any,
    groups: Mapping[str, Iterable[str]] | None = None,
    *,
    metric: str = "eens_mwh",
    target: float | None = None,
    peak_mw: float | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Work out what each class of resource is worth to the system, in MW of firm capacity.

    Each credit is an effective load carrying capability (ELCC): the flat load that the class lets
    the system carry in addition, at one and the same level of risk. Classes complement or compete
    with each other, so a class has one credit when it comes first and another when it comes last.
    On a grid, a credit is the firm capacity at the class's own buses that can stand in for it. No
    credit exceeds the class's capacity, and a class that never fails gets exactly that.

    Parameters
    ----------
    net : pandapowerNet
        The system, with all its resources.
    groups : dict, optional
        For each class's label, the names or types of its resources. The default is a class for
        each type. What is in no class is present in every case.
    metric : str, default "eens_mwh"
        The index that measures the risk, as in `outlook`.
    target : float, optional
        The level of risk, in the unit of `metric`. The default is the whole system's own.
    peak_mw : float, optional
        Scales the load to this peak in MW first, as `outlook` does.
    **options
        The options of `run_adequacy`, such as `study_year`. Here `rel_error` is the standard error
        of each figure as a share of its class's capacity.

    Returns
    -------
    pandas.DataFrame
        A row for each "group", with its "capacity_mw" and these figures, each with a "_stderr":
        "first_in_mw", its credit with no other class present; "last_in_mw", with all the others
        present; "allocated_mw", its part of the credit of all classes together, so that this
        column adds up to that credit; and "marginal_share", the unserved energy that 1% more of
        the class avoids, over what as many firm MW avoid.

    Notes
    -----
    With the portfolio's credit P, first-in credits F and last-in credits L, a class is allocated
    ``L + (P - sum(L)) * (F - L) / sum(F - L)``. Where the terms of the last sum largely cancel,
    each class gets ``(F + L) / 2``, and the rest is shared in proportion to ``abs(F - L)``.

    Examples
    --------
    >>> table = wa.accredit(ieee_rts(), {"nuclear": ["nuclear"], "hydro": ["hydro"]})
    >>> table[["group", "capacity_mw", "first_in_mw", "last_in_mw", "allocated_mw"]].round()
         group  capacity_mw  first_in_mw  last_in_mw  allocated_mw
    0  nuclear        800.0        443.0       444.0         444.0
    1    hydro        300.0        296.0       296.0         296.0
    """
    run_options = Options.of(options)
    system, spec = _open(net, metric, target, peak_mw, run_options)
    classes = _classes(system, groups)
    sizes_mw = np.array([nameplate_mw(system, names) for names in classes.values()])
    everything = frozenset[str]().union(*classes.values())
    # Each credit is that of some names, on the system that lacks some others.
    asked = [(everything - names, names) for names in classes.values()]
    asked += [(frozenset(), names) for names in (*classes.values(), everything)]
    # A system is known by what it lacks, and by where the MW of its search go.
    keys = [((out, FLAT), (out | names, _at_places(system, names))) for out, names in asked]
    distinct = list(dict.fromkeys([(frozenset(), FLAT), *(key for pair in keys for key in pair)]))
    systems = [without(system, out) for out, _ in distinct]
    credits = _Question(systems, spec, run_options, sizes_mw.min())
    labels = pd.DataFrame({"group": list(classes), "capacity_mw": sizes_mw})
    if not without(system, everything).conventional_units:
        credits.notes.append(
            "Every unit is in a class, so each first-in credit is on an otherwise empty system, "
            "which affects the allocated credits too. For a de-rating factor use the marginal "
            "rating, or give groups that leave the conventional plant out."
        )

    if system.grid is not None:
        credits.notes.append(
            "Each class is compared with firm capacity at its own place on the grid."
        )
    searches: dict[tuple[frozenset[str], Growth], LoadSearch] = {}
    firm = np.array([is_firm(system, names) for names in classes.values()])

    def search(key: tuple[frozenset[str], Growth], guess_mw: float) -> LoadSearch:
        if key not in searches:
            searches[key] = LoadSearch(credits.curves, credits.search.tolerance_mw, guess_mw)
            if system.grid is not None:  # where even a trial with few short hours takes its time
                searches[key].long_trial_us = 0
        return searches[key]

    def attempt() -> pd.DataFrame:
        curves, risk = credits.curves, credits.level()

        @functools.cache
        def carried(key: tuple[frozenset[str], Growth]) -> np.ndarray:
            guess_mw = credits.at_mw - rough_credit_mw(system, key[0])
            return search(key, guess_mw).carried(distinct.index(key), risk)

        def credit(names: frozenset[str], with_them: Any, rest: Any) -> np.ndarray:
            size_mw = nameplate_mw(system, names)
            if is_firm(system, names):
                return np.full(curves.years, size_mw)
            if rest[1] == FLAT:
                return _within(carried(with_them) - carried(rest), size_mw, curves.mean)
            carried(with_them)
            at, own = searches[with_them], search(rest, -rough_credit_mw(system, names))
            where = distinct.index(rest), at.seen, rest[1], at.growth
            return _within(-own.carried(*where, limits_mw=(-size_mw, 0)), size_mw, curves.mean)

        *both, whole = (credit(names, *pair) for (_, names), pair in zip(asked, keys, strict=True))
        first, last = np.split(np.array(both), 2)
        figures = {
            "first_in_mw": first,
            "last_in_mw": last,
            "allocated_mw": _allocated(first, last, whole, sizes_mw, firm, curves.mean),
            "marginal_share": np.full(first.shape, math.nan),
        }
        table = credits.table("accredit", labels, figures, risk)
        table.attrs["portfolio"] = columns_of("credit_mw", curves.estimate(whole))
        seen = risk if target is None else credits.search.seen
        errors_mw = table[[f"{name}_stderr" for name in list(figures)[:3]]].max(axis=1)
        return credits.judged(table, (errors_mw / sizes_mw).max(), risk, seen)

    table = credits.curves.answer(attempt, _unfinished)
    credits.curves.release()
    # The ratings are far cheaper and often need more years, so they take their own.
    credits = _Question([system], spec, run_options, sizes_mw.min(), credits.at_mw)

    def so_far(stop: BaseException) -> pd.DataFrame:
        ratings = getattr(stop, "partial", None)
        return _unfinished(table if ratings is None else _joined(table, ratings))

    with keeping(so_far):
        cases = [More(names, 1 + _MARGINAL_STEP) for names in classes.values()]
        return _joined(table, credits.ratings("accredit", labels, cases))


def _at_places(system: System, names: frozenset[str]) -> Growth:
    """One MW, spread over the nodes as the capacity of the named is."""
    if system.grid is None or system.grid.n_nodes == 1:
        return FLAT
    parts = parts_named(system, names)
    nodes = [system.grid.node_of_bus[part.bus] for part in parts]
    mw = np.bincount(nodes, [part.size_mw for part in parts], system.grid.n_nodes)
    return Growth(node_mw=tuple((mw / mw.sum()).tolist()))


def _within(figure: np.ndarray, most: float, mean: Mean) -> np.ndarray:
    """Cap a credit at the class's capacity, since any excess is the search's error."""
    return figure - max(mean(figure) - most, 0)


def _unfinished(table: pd.DataFrame) -> pd.DataFrame:
    table.attrs["finished"] = False
    table["note"] = table["note"].str.replace(_NOT_CONVERGED, "The search was stopped.")
    return table


def _joined(credits: pd.DataFrame, ratings: pd.DataFrame) -> pd.DataFrame:
    notes = BETWEEN_NOTES.join([credits["note"][0], ratings["note"][0]]).split(BETWEEN_NOTES)
    return credits.assign(
        **ratings.filter(like="marginal_share"),
        years=max(credits["years"][0], ratings["years"][0]),
        converged=credits["converged"] & ratings["converged"],
        note=BETWEEN_NOTES.join(dict.fromkeys(filter(None, notes))),
    )


def storage_ratings(
    net: Any,
    durations_h: Iterable[float] = (1, 2, 4, 6, 8),
    *,
    efficiency: float = 0.85,
    metric: str = "eens_mwh",
    target: float | None = None,
    peak_mw: float | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Rate a further store of each duration, as a share of firm capacity.

    A small store that never fails is added to the system, with a thousandth of the peak load as its
    power. Its rating is the unserved energy that it avoids, over what as many firm MW avoid. On a
    grid it is split between the buses with the largest loads.

    Parameters
    ----------
    net : pandapowerNet
        The system, with the stores that it already has.
    durations_h : list of float, default (1, 2, 4, 6, 8)
        For how many hours each store can discharge at full power.
    efficiency : float, default 0.85
        The stores' efficiency over a round trip.
    metric, target, peak_mw
        The level of risk at which they are rated, and the peak load in MW, as in `accredit`.
    **options
        The options of `run_adequacy`. Here `rel_error` is the standard error of each rating.

    Returns
    -------
    pandas.DataFrame
        A row for each "duration_h", with its "marginal_share" and that figure's "_stderr".

    Examples
    --------
    >>> table = wa.storage_ratings(rbts(), [1, 4], years=4000)
    >>> table["marginal_share"].round(1).tolist()
    [0.2, 0.6]
    """
    run_options = Options.of(options)
    hours = [number("durations_h", each, 0, 8760, above=True) for each in durations_h]
    if not 0 < len(hours) <= MAX_GROUPS:
        raise InputError(f"durations_h must have from 1 to {MAX_GROUPS} values.")
    efficiency = number("efficiency (a fraction)", efficiency, 0.01, 1)
    system, spec = _open(net, metric, target, peak_mw, run_options)
    power_mw = _STORE_SHARE * system.peak_mw
    for k, each in enumerate(hours):
        system = _with_store(system, f"rated store {k}", _SEED_SHARE * power_mw, each, efficiency)
    question = _Question([system], spec | {"efficiency": efficiency}, run_options, system.peak_mw)
    cases = [More(frozenset({f"rated store {k}"}), 1 / _SEED_SHARE) for k in range(len(hours))]
    return question.ratings("storage_ratings", pd.DataFrame({"duration_h": hours}), cases)


def _open(
    net: Any, metric: str, target: float | None, peak_mw: float | None, options: Options
) -> tuple[System, dict[str, Any]]:
    StandardSpec(metric, 1.0 if target is None else target)
    return system_at_peak(net, options, peak_mw), {
        "metric": metric,
        "target": target,
        "peak_mw": peak_mw,
    }


class _Question:
    """Systems on the same years, of which the first is the whole one."""

    def __init__(
        self,
        systems: list[System],
        spec: dict[str, Any],
        options: Options,
        size_mw: float,
        at_mw: float = 0.0,
    ) -> None:
        self._system, self._spec, self._options = systems[0], spec, options
        index, size = as_tallied(spec["metric"], systems[0])
        self._level = size * (spec["target"] or 0.0)
        check_metric(index, systems)
        self.curves, self.notes = RiskCurves(systems, index, options), [*systems[0].notes]
        self.search = LoadSearch(self.curves, tolerance_for(size_mw), at_mw)
        self.search.long_trial_us *= systems[0].grid is None
        self.at_mw = 0.0  # the flat load that brings the whole system to the level of risk

    def level(self) -> np.ndarray:
        """The risk to hold."""
        curves = self.curves
        if self._level:
            self.at_mw = curves.mean(
                self.search.carried(0, risk := np.full(curves.years, self._level))
            )
            return risk
        return curves.to_hold(curves.risk(0))

    def ratings(self, study: str, labels: pd.DataFrame, cases: list[More]) -> pd.DataFrame:
        """The unserved energy that each case avoids, over what as many firm MW avoid."""
        curves = self.curves
        found_on: dict[Engine, tuple[int, float]] = {}

        def attempt() -> pd.DataFrame:
            # A rating hardly depends on the load, so that is not searched for on ever more years.
            if found_on.get(curves.engine, (0,))[0] < curves.engine.least_years:
                found_on[curves.engine] = curves.years, curves.mean(self.level())
            growth = Growth(self.search.tried_mw)
            as_firm = [
                growth.plus(
                    _at_places(self._system, names),
                    (1 - factor) * nameplate_mw(self._system, names),
                )
                for names, factor in cases
            ]
            unserved, *rest = curves.with_more(growth, EENS_MWH, [*cases, *as_firm])
            ratings = [
                np.ones(curves.years)
                if is_firm(self._system, case.names)
                else _within(curves.ratio(unserved - left, unserved - if_firm), 1.0, curves.mean)
                for case, left, if_firm in zip(cases, rest, rest[len(cases) :], strict=False)
            ]
            risk = np.full(curves.years, found_on[curves.engine][1])
            table = self.table(study, labels, {"marginal_share": np.array(ratings)}, risk)
            return self.judged(table, table["marginal_share_stderr"].max(), risk, unserved)

        return curves.answer(attempt, _unfinished)

    def table(
        self, study: str, labels: pd.DataFrame, figures: dict[str, np.ndarray], risk: np.ndarray
    ) -> pd.DataFrame:
        curves = self.curves
        rows = [
            {
                k: v
                for name, yearly in figures.items()
                for k, v in columns_of(name, curves.estimate(yearly[row])).items()
            }
            for row in range(len(labels))
        ]
        table = labels.join(pd.DataFrame(rows).round(9) + 0.0).assign(years=curves.years)
        table.attrs = {
            "study": study,
            "options": self._options.used(**self._spec),
            "per": self._system.timeline.per,
            "finished": True,
            "peak_mw": self._system.mean_peak_mw,
            "risk": {curves.metric: curves.mean(risk)},
        }
        return table

    def judged(
        self, table: pd.DataFrame, error: float, risk: np.ndarray, seen: np.ndarray
    ) -> pd.DataFrame:
        curves = self.curves
        short_years = curves.short_years(seen)
        levels = {curves.metric: curves.mean(risk)}
        table["converged"] = curves.judge(error / self._options.rel_error, short_years, levels)
        notes = [*self.notes, *curves.notes()]
        if not curves.converged and self._options.years is None:
            notes.append(_NOT_CONVERGED)
        table["note"] = BETWEEN_NOTES.join(dict.fromkeys(notes))
        return table


def _classes(system: System, groups: Any) -> dict[str, frozenset[str]]:
    by_type: dict[str, list[str]] = {}
    for part in system.resources:
        if part.size_mw:
            by_type.setdefault(part.type.casefold() or "other", []).append(part.name)
    if groups is None:
        spellings = {part.type.casefold(): part.type for part in reversed(system.resources)}
        groups = {spellings.get(key, key): names for key, names in by_type.items()}
    if not (isinstance(groups, Mapping) and 0 < len(groups) <= MAX_GROUPS):
        raise InputError(
            f"groups must be a dict of 1 to {MAX_GROUPS} classes, such as "
            "{'wind': ['Hill', 'Bay']}."
        )
    own_names = {part.name for part in system.resources}
    classes: dict[str, frozenset[str]] = {}
    for label, words in groups.items():
        listed = [words] if isinstance(words, str) or not isinstance(words, Iterable) else words
        members = [
            name
            for word in listed
            for name in ([word] if word in own_names else by_type.get(str(word).casefold(), [word]))
        ]
        names = named(system, members, f"The group {label!r}")
        for other in (other for other in classes if names & classes[other]):
            raise InputError(
                f"{min(names & classes[other])!r} is in both {other!r} and {label!r}. Keep it in "
                "one group, or give its rows names of their own."
            )
        if not nameplate_mw(system, names):
            raise InputError(f"The group {label!r} has no capacity. Leave it out.")
        classes[str(label)] = names
    return classes


def _allocated(
    first: np.ndarray,
    last: np.ndarray,
    whole: np.ndarray,
    sizes_mw: np.ndarray,
    is_full: np.ndarray,
    mean: Mean,
) -> np.ndarray:
    """By (class, year). A class that would get more than its capacity leaves the rest to others."""
    found, rest = np.outer(sizes_mw, np.ones(whole.size)), ~is_full
    if rest.any():
        found[rest] = _shared(first[rest], last[rest], whole - sizes_mw[is_full].sum(), mean)
    over = rest & (np.array([mean(each) for each in found]) > sizes_mw)
    return _allocated(first, last, whole, sizes_mw, is_full | over, mean) if over.any() else found


def _shared(first: np.ndarray, last: np.ndarray, whole: np.ndarray, mean: Mean) -> np.ndarray:
    """Allocate `whole` in proportion to first in less last in, linearised by (class, year)."""
    gaps = first - last
    mean_gaps = np.array([mean(gap) for gap in gaps])[:, np.newaxis]
    if not (size := np.abs(mean_gaps).sum()) > 1e-9 * abs(mean(whole)):
        return last + (whole - last.sum(axis=0)) / len(last)
    if abs(mean_gaps.sum()) < _CANCELLING * size:
        last, gaps, mean_gaps = (first + last) / 2, gaps * np.sign(mean_gaps), np.abs(mean_gaps)
    rest, shares = whole - last.sum(axis=0), mean_gaps / mean_gaps.sum()
    return last + shares * rest + mean(rest) * (gaps - shares * gaps.sum(axis=0)) / mean_gaps.sum()


def _with_store(
    system: System, name: str, power_mw: float, hours: float, efficiency: float
) -> System:
    loads = pd.DataFrame(system.loads).groupby("bus")["mw"].sum()
    loads = loads[loads > 0].nlargest(1 if system.grid is None else _MOST_SITES)
    stores = [
        Storage(
            name=name,
            label="the rated store",
            stream=f"{name} {bus}",
            outages=NEVER_FAILS,
            bus=int(bus),
            charge_mw=mw,
            discharge_mw=mw,
            energy_mwh=mw * hours,
            initial_mwh=mw * hours,
            charge_efficiency=efficiency,
            discharge_efficiency=1.0,
            inflow=None,
        )
        for bus, mw in zip(loads.index, power_mw * loads / loads.sum(), strict=True)
    ]
    return replace(system, stores=(*system.stores, *stores))
