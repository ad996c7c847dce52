"""What a farm, a unit or a store is worth, in MW."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from wind_adequacy.core.errors import number, one_of
from wind_adequacy.options import CREDIT_KINDS, CreditSpec, Options
from wind_adequacy.results.credit import Credit
from wind_adequacy.run import system_of
from wind_adequacy.studies.credit.cache import SampleCache
from wind_adequacy.studies.credit.search import CreditSolver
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
    **options: Any,
) -> Credit:
    """The capacity credit in MW of farms, units or stores that are on the net.

    The net with them and the net without them go through the same years. The net is not changed.

    Parameters
    ----------
    names
        One name, or several that are credited together.
    kind
        "elcc": the largest load carried with them less the largest carried without, at one risk.
        "efc": the capacity that never fails and gives the same risk as they do. "ecc": the size
        of one unit with `outage_rate` (a fraction) that does.
    metric
        The measure of risk: "lole_h", "lole_d", "lole_peak_d" or "eens_mwh".
    target
        The risk to hold, in the metric's unit. The default is the net's own: without the named
        for "elcc", with them for the others.
    load_growth
        "flat" adds the same MW to every hour. "scaled" multiplies the profile, and counts the MW
        at its peak.
    marginal_mw
        Credit only so many MW more of the same, on top of what the net has.
    tolerance_mw
        The loads that are tried are multiples of this. The default is 0.01 MW, and finer for a
        rating under 100 MW.
    **options
        Those of `run_adequacy`. `rel_error` is that of the MW.

    Raises
    ------
    InputError
        Also if the question has no answer, as when there is no risk to hold.
    """
    one_of("kind", kind, CREDIT_KINDS)
    spec = CreditSpec(kind, metric, target, load_growth, outage_rate, marginal_mw, tolerance_mw)
    system, search = _open(net, spec, options)
    return search.credit(system, named(system, names, "names"))


def replacement_capacity(
    net: Any,
    remove: Names,
    farms: Names | None = None,
    *,
    metric: str = "lole_h",
    tolerance_mw: float | None = None,
    **options: Any,
) -> Credit:
    """The wind capacity in MW that restores the risk after units are removed (Mosayebian 2023).

    The risk to restore is that of the net with the units and without the farms.

    Parameters
    ----------
    remove
        The names of the units.
    farms
        The names of farms on the net, which are resized in proportion. The default is all.
    metric, tolerance_mw, **options
        As in `capacity_credit`.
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
    """The highest peak load in MW at which `metric` is at most `target`, in the metric's unit.

    The other arguments are those of `capacity_credit`.
    """
    level = number("target", target, 0, above=True)
    spec = CreditSpec("peak_load", metric, level, load_growth, tolerance_mw=tolerance_mw)
    system, search = _open(net, spec, options)
    return search.peak_load(system)


def _open(net: Any, spec: CreditSpec, given: Mapping[str, Any]) -> tuple[System, CreditSolver]:
    options = Options.of(given)
    return system_of(net, options), CreditSolver(spec, options, SampleCache())
