"""What a .pras file holds, as PRAS 0.8 reads it. Arrays are by (step, asset)."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

VERSION = "v0.8.0"
MOST_VALUES = 100_000_000
PER_MW = {"kW": 1e3, "MW": 1.0, "GW": 1e-3, "TW": 1e-6}
MINUTES = {"min": 1, "h": 60, "d": 1440}

FAILURE, REPAIR = OUTAGES = ("failureprobability", "repairprobability")
_PLACED, _ENDS = ("name", "category", "region"), ("region_from", "region_to")
_LIMITS = ("forwardcapacity", "backwardcapacity")
_STORE = (
    "chargecapacity", "dischargecapacity", "energycapacity",
    "chargeefficiency", "dischargeefficiency", "carryoverefficiency", *OUTAGES,
)  # fmt: skip
_RESPONSE = (
    "borrowcapacity", "paybackcapacity", "energycapacity", "allowablepaybackperiod",
    "borrowefficiency", "paybackefficiency", "borrowedenergyinterest", *OUTAGES,
)  # fmt: skip
# Each group's fields of text, and its arrays.
GROUPS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "regions": (("name",), ("load",)),
    "generators": (_PLACED, ("capacity", *OUTAGES)),
    "storages": (_PLACED, _STORE),
    "generatorstorages": (
        _PLACED,
        (*_STORE, "inflow", "gridinjectioncapacity", "gridwithdrawalcapacity"),
    ),
    "demandresponses": (_PLACED, _RESPONSE),
    "interfaces": (_ENDS, _LIMITS),
    "lines": (("name", "category", *_ENDS), (*_LIMITS, *OUTAGES)),
}
METADATA = "pras_metadata"  # the key under which a net keeps the file's other attributes


def is_amount(array: str) -> bool:
    """Whether it is a power or an energy, which a file holds in whole units."""
    return array in ("load", "inflow") or array.endswith("capacity")


@dataclass
class Asset:
    """A row of a group. A constant series has one value. Amounts are in MW and MWh."""

    text: dict[str, str]
    series: dict[str, np.ndarray]


@dataclass
class PrasSystem:
    start: pd.Timestamp
    steps: int
    step_min: int
    groups: dict[str, list[Asset]]
    metadata: dict[str, str] = field(default_factory=dict)
