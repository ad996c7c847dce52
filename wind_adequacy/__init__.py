"""Resource adequacy and the capacity credit of wind, for pandapower networks.

The public names are those in `__all__` here, in `wind` and in `plot`. Other modules are internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wind_adequacy import plot, wind
    from wind_adequacy.core.errors import InputError, Interrupted
    from wind_adequacy.engines.analytic.capacity_table import CapacityTable
    from wind_adequacy.io.series.read import read_series
    from wind_adequacy.io.systems.read import read_system
    from wind_adequacy.net.create import create_storage_unit, create_unit, create_wind_farm
    from wind_adequacy.net.load_profile import set_load_profile
    from wind_adequacy.report.page import write_report
    from wind_adequacy.results.credit import Credit
    from wind_adequacy.results.estimate import Estimate
    from wind_adequacy.results.result import Result, load_result
    from wind_adequacy.run import copt, run_adequacy
    from wind_adequacy.studies.credit.api import (
        capacity_credit,
        peak_load_capability,
        replacement_capacity,
    )
    from wind_adequacy.studies.state_reduction import StateReduction, state_reduction
    from wind_adequacy.studies.sweep.api import sweep
    from wind_adequacy.studies.validation.api import validate

# Names load on first use, so that `wind-adequacy --help` waits for neither pandapower nor numba.
_NAMES_BY_MODULE = {
    "engines.analytic.capacity_table": ["CapacityTable"],
    "core.errors": ["InputError", "Interrupted"],
    "results.estimate": ["Estimate"],
    "io.series.read": ["read_series"],
    "io.systems.read": ["read_system"],
    "net.create": ["create_storage_unit", "create_unit", "create_wind_farm"],
    "net.load_profile": ["set_load_profile"],
    "report.page": ["write_report"],
    "results.result": ["Result", "load_result"],
    "run": ["copt", "run_adequacy"],
    "studies.credit.api": ["capacity_credit", "peak_load_capability", "replacement_capacity"],
    "results.credit": ["Credit"],
    "studies.state_reduction": ["StateReduction", "state_reduction"],
    "studies.sweep.api": ["sweep"],
    "studies.validation.api": ["validate"],
}

__version__ = "0.1.0"
__all__ = [
    "CapacityTable",
    "Credit",
    "Estimate",
    "InputError",
    "Interrupted",
    "Result",
    "StateReduction",
    "capacity_credit",
    "copt",
    "create_storage_unit",
    "create_unit",
    "create_wind_farm",
    "load_result",
    "peak_load_capability",
    "plot",
    "read_series",
    "read_system",
    "replacement_capacity",
    "run_adequacy",
    "set_load_profile",
    "state_reduction",
    "sweep",
    "validate",
    "wind",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name in ("plot", "wind"):
        return importlib.import_module(f"{__name__}.{name}")
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
