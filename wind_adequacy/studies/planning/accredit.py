"""Each class's first-in, last-in, allocated and marginal capacity credit."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from wind_adequacy.core.errors import InputError, number
from wind_adequacy.core.notes import BETWEEN_NOTES
from wind_adequacy.engines.base import More
from wind_adequacy.net.outage_data import NEVER_FAILS
from wind_adequacy.options import Options, StandardSpec
from wind_adequacy.parallel.stopping import keeping
from wind_adequacy.studies.planning.class_credits import ClassCredits
from wind_adequacy.studies.planning.ratings import Question, unfinished
from wind_adequacy.studies.planning.scenarios import system_at_peak
from wind_adequacy.system.edit import (
    named,
    nameplate_mw,
)
from wind_adequacy.system.system import Storage, System

MAX_GROUPS = 50
_MARGINAL_STEP = 0.01  # of a class
_STORE_SHARE = 0.001  # of the peak load
# The rated stores are all there at this share of that size, so that windows cover their charging.
_SEED_SHARE = 1e-4
_MOST_SITES = 10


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
    credits = ClassCredits(system, list(classes.values()), spec, run_options)
    labels = pd.DataFrame({"group": list(classes), "capacity_mw": credits.sizes_mw})
    table, at_mw = credits.table(labels), credits.question.at_mw
    # The ratings are far cheaper and often need more years, so they take their own.
    question = Question([system], spec, run_options, credits.sizes_mw.min(), at_mw)

    def so_far(stop: BaseException) -> pd.DataFrame:
        ratings = getattr(stop, "partial", None)
        return unfinished(table if ratings is None else _joined(table, ratings))

    with keeping(so_far):
        cases = [More(names, 1 + _MARGINAL_STEP) for names in classes.values()]
        return _joined(table, question.ratings("accredit", labels, cases))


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
    question = Question([system], spec | {"efficiency": efficiency}, run_options, system.peak_mw)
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
