"""What a farm, a unit or a store is worth, in MW."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from wind_adequacy.core.errors import number, one_of
from wind_adequacy.net.schema import BRANCH_TABLES, UNIT_TABLES, check_net
from wind_adequacy.options import CREDIT_KINDS, CreditSpec, Options
from wind_adequacy.results.credit import Credit
from wind_adequacy.run import system_of
from wind_adequacy.studies.credit.questions import CreditSolver
from wind_adequacy.system.edit import Names, named
from wind_adequacy.system.system import System


def capacity_credit(
    net: Any,
    names: Names,
    *,
    kind: str = "elcc",
    metric: str = "lole_h",
    target: float | None = None,
    load_growth: str = "flat",
    outage_rate: float = 0.05,
    marginal_mw: float | None = None,
    tolerance_mw: float | None = None,
    area: str | None = None,
    **options: Any,
) -> Credit:
    """The capacity credit in MW of farms, units, stores or ties that are on the net.

    The net with them and the net without them go through the same years. The net is not changed.

    Parameters
    ----------
    net : pandapowerNet
        The system, with the resources in question in service.
    names
        One name, or several that are credited together.
    kind
        "elcc", the effective load carrying capability, is the further load that the system can
        carry with them at the same risk. "efc", the equivalent firm capacity, is the capacity that
        never fails and gives the same risk as they do. "ecc", the equivalent conventional capacity,
        is the size of one unit with outages that does.
    metric
        The measure of risk: "lole_h", "lole_d", "lole_peak_d" or "eens_mwh".
    target
        The risk to hold, in the metric's unit. The default is the net's own: without the resources
        for "elcc", with them for the others.
    load_growth
        "flat" adds the same MW to every hour. "scaled" multiplies the profile, and counts the MW
        at its peak.
    outage_rate
        The forced outage rate of that equivalent unit, as a fraction.
    marginal_mw
        Credit only so many MW more of the same, on top of what the net has.
    tolerance_mw
        The loads that are tried are multiples of this. The default is 0.01 MW, and finer for a
        rating under 100 MW.
    area
        Hold this area's risk, and put the added load or the firm capacity there. Without it they
        are spread as the load is. With an area or a tie, `network` is "areas" by default.
    **options
        Those of `run_adequacy`. `rel_error` is that of the MW.

    Returns
    -------
    Credit
        The credit in MW with its standard error, and its `share` of the rating.

    Raises
    ------
    InputError
        Also if the question has no answer, as in a system that never loses load.

    References
    ----------
    L. L. Garver, "Effective load carrying capability of generating units", *IEEE Transactions on
    Power Apparatus and Systems* PAS-85(8), 910-919, 1966.

    Examples
    --------
    >>> net = ieee_rts()
    >>> farm = wa.create_wind_farm(net, 17, 170, wa.wind.swift_current(), name="Prairie")
    >>> credit = wa.capacity_credit(net, "Prairie")
    >>> round(credit), round(credit.share, 2)
    (19, 0.11)
    """
    one_of("kind", kind, CREDIT_KINDS)
    spec = CreditSpec(
        kind, metric, target, load_growth, outage_rate, marginal_mw, tolerance_mw, area
    )
    check_net(net)
    names = [*names] if isinstance(names, Iterable) and not isinstance(names, str) else names
    if area is not None or _names_of_ties(net).intersection(map(str, np.ravel(names))):
        options.setdefault("network", "areas")
    system, search = _open(net, spec, options)
    return search.credit(system, named(system, names, "names", ties=True))


def _names_of_ties(net: Any) -> set[str]:
    def names(tables: Iterable[str]) -> set[str]:
        return {name for table in tables for name in net[table]["name"] if isinstance(name, str)}

    return names(BRANCH_TABLES) - names((*UNIT_TABLES, "storage"))


def replacement_capacity(
    net: Any,
    remove: Names,
    farms: Names | None = None,
    *,
    metric: str = "lole_h",
    tolerance_mw: float | None = None,
    **options: Any,
) -> Credit:
    """The wind capacity in MW that restores the risk after units are removed.

    The risk to restore is that of the net with the units and without the farms.

    Parameters
    ----------
    net : pandapowerNet
        The system, with the resources in question in service.
    remove
        The names of the units.
    farms
        The names of farms on the net, which are resized in proportion. The default is all.
    metric, tolerance_mw, **options
        As in `capacity_credit`. The tolerance is in MW.

    Returns
    -------
    Credit
        The farms' total rating in MW.

    References
    ----------
    M. E. Mosayebian, "A new approach for modeling wind power in reliability studies", *Journal of
    Operation and Automation in Power Engineering* 11(2), 2023.

    Examples
    --------
    >>> net = ieee_rts()
    >>> farm = wa.create_wind_farm(net, 17, 170, wa.wind.swift_current(), name="Prairie")
    >>> unit = wa.create_unit(net, 17, 10, name="Old", forced_outage_rate=0.1)
    >>> round(wa.replacement_capacity(net, "Old"), -1)
    70.0
    """
    system, search = _open(
        net, CreditSpec("replacement", metric, tolerance_mw=tolerance_mw), options
    )
    return search.replacement(
        system, named(system, remove, "remove"), named(system, farms, "farms")
    )


def peak_load_capability(
    net: Any,
    target: float,
    *,
    metric: str = "lole_h",
    load_growth: str = "scaled",
    tolerance_mw: float | None = None,
    **options: Any,
) -> Credit:
    """Find the highest peak load that a system can carry within a level of risk.

    Parameters
    ----------
    net : pandapowerNet
        The system.
    target : float
        The most risk that is allowed, in the unit of `metric`.
    metric : str, default "lole_h"
        The measure of risk: "lole_h", "lole_d", "lole_peak_d" or "eens_mwh".
    load_growth : str, default "scaled"
        "scaled" multiplies every hour by the same factor. "flat" adds the same MW to each.
    tolerance_mw : float, optional
        The step of the search in MW. The default is 0.01 MW, or finer for a small system.
    **options
        The options of `run_adequacy`.

    Returns
    -------
    Credit
        The peak load in MW.

    Examples
    --------
    The peak load of the IEEE RTS at one day in ten years:

    >>> round(wa.peak_load_capability(ieee_rts(), 0.1, metric="lole_peak_d"))
    2483
    """
    level = number("target", target, 0, above=True)
    spec = CreditSpec("peak_load", metric, level, load_growth, tolerance_mw=tolerance_mw)
    system, search = _open(net, spec, options)
    return search.peak_load(system)


def _open(net: Any, spec: CreditSpec, given: Mapping[str, Any]) -> tuple[System, CreditSolver]:
    options = Options.of(given)
    return system_of(net, options), CreditSolver(spec, options)
