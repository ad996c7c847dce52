"""The table of adequacy indices. Results, plots, reports and the command line all read it.

It imports nothing heavy, because the command line's help is made from it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

BOTH_METHODS = ("analytic", "sequential")


@dataclass(frozen=True)
class Index:
    """One adequacy index."""

    label: str  # on an axis
    title: str  # in full
    unit: str  # with {} for "yr" or "period"
    meaning: str
    # The methods that count it for each sample. It is empty for an index derived from others.
    tallied_by: tuple[str, ...] = ()
    # The methods by which a capacity credit can hold it. It must never fall as the load rises.
    metric_in: tuple[str, ...] = ()
    # Its value in a sample that loses all load for so many hours at so many MW. This sets its
    # upper bound when a run sees no loss of load.
    in_blackout: Callable[[float, float], float] = lambda hours, mw: math.ceil(hours / 24) + 1.0


INDICES = {
    "lole_h": Index(
        "LOLE",
        "Loss of load expectation",
        "h/{}",
        "hours with a loss of load",
        tallied_by=BOTH_METHODS,
        metric_in=BOTH_METHODS,
        in_blackout=lambda hours, mw: hours,
    ),
    "lole_d": Index(
        "LOLE in days",
        "Loss of load expectation in days",
        "d/{}",
        "days with a loss of load",
        tallied_by=("sequential",),
        metric_in=("sequential",),
    ),
    "lole_peak_d": Index(
        "Daily-peak LOLE",
        "Loss of load expectation at the daily peak",
        "d/{}",
        "days with a loss of load at their peak",
        tallied_by=BOTH_METHODS,
        metric_in=BOTH_METHODS,
    ),
    "lolp": Index("LOLP", "Loss of load probability", "", "share of hours with a loss of load"),
    "eens_mwh": Index(
        "EENS",
        "Expected energy not served",
        "MWh/{}",
        "energy not served",
        tallied_by=BOTH_METHODS,
        metric_in=BOTH_METHODS,
        in_blackout=lambda hours, mw: hours * mw,
    ),
    "neue_ppm": Index(
        "Normalised EENS", "Normalised unserved energy", "ppm", "share of energy not served"
    ),
    "lolf": Index(
        "LOLF",
        "Loss of load frequency",
        "events/{}",
        "loss-of-load events",
        tallied_by=("sequential",),
    ),
    "lold_h": Index("LOLD", "Loss of load duration", "h/event", "mean length of an event"),
}


def metrics(method: str = "sequential") -> tuple[str, ...]:
    """The indices that a capacity credit can hold in this method."""
    return tuple(name for name, index in INDICES.items() if method in index.metric_in)


def unit_of(index: str, per: str) -> str:
    return INDICES[index].unit.format("yr" if per == "year" else "period")
