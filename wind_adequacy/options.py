"""Each option of a run and of a credit, declared once with its default, range and help.

The checks, the study file's keys and the command line's flags are derived from these classes.
They import nothing heavy, so that `--help` stays quick.
"""

from __future__ import annotations

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from types import NoneType, UnionType
from typing import Any, Self, get_args

from wind_adequacy.core.errors import InputError, number, one_of, suggestion, whole_number
from wind_adequacy.core.forecast import as_forecast, year_of
from wind_adequacy.parallel.pool import check_executor
from wind_adequacy.results.indices import BOTH_METHODS, metrics

MAX_YEARS = 20_000_000
FINEST_TOLERANCE_MW = 1e-5
CREDIT_KINDS = ("elcc", "efc", "ecc")


@dataclass(frozen=True)
class Rule:
    """What an option or a key may be. An option without a rule exists in Python alone."""

    type: Any  # str, int, float, bool or Path, or lists, dicts by name and unions of these
    help: str = ""  # without it, there is no flag
    choices: tuple[str, ...] = ()
    low: float = 0
    high: float = math.inf
    above: bool = False  # `low` itself is refused
    changes_figures: bool = True
    may_be_empty: bool = False  # of a list
    default: Any = None  # for the help. A key that is left out takes its function's default
    flag: str = ""  # if it is not the name
    metavar: str | None = None
    label: str = ""  # with it, the browser has a control for the key

    @property
    def forms(self) -> list[Any]:
        """The type, or the members of its union."""
        forms = get_args(self.type) if isinstance(self.type, UnionType) else [self.type]
        return [each for each in forms if each is not NoneType]

    def checked(self, name: str, value: Any) -> Any:
        if self.type is str:
            return one_of(name, value, self.choices) if self.choices else str(value)
        if self.type is int:
            return whole_number(name, value, int(self.low), self.high)
        if self.type is bool:
            return bool(value)
        label = f"{name} (a fraction)" if self.high <= 1 else name
        return number(label, value, self.low, self.high, above=self.above)


def option(default: Any, *rule: Any, **limits: Any) -> Any:
    """A field with its `Rule`. A default of None makes None a valid value."""
    return field(default=default, metadata={"rule": Rule(*rule, **limits | {"default": default})})


def toml_value(text: str) -> Any:
    """A number, truth value or list as TOML writes it. Anything else is text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


@dataclass(frozen=True)
class Declared:
    """A set of options that checks itself against its rules."""

    def __post_init__(self) -> None:
        for name, rule in self.rules().items():
            value = getattr(self, name)
            if value is not None or getattr(type(self), name) is not None:
                object.__setattr__(self, name, rule.checked(name, value))

    @classmethod
    def rules(cls) -> dict[str, Rule]:
        return {each.name: each.metadata["rule"] for each in fields(cls) if each.metadata}

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """From a function's `**options`, with a hint for a name that is misspelt."""
        known = [each.name for each in fields(cls)]
        for name in keywords.keys() - known:
            raise InputError(f"There is no option {name!r}. {suggestion(name, known)}")
        return cls(**keywords)


@dataclass(frozen=True)
class Options(Declared):
    """The options of `run_adequacy`, which every other study takes too."""

    method: str = option(
        "auto", str, "The method. auto is analytic where that is valid.", ("auto", *BOTH_METHODS)
    )
    network: str = option(
        "copper_plate", str, "The model of the transmission grid.", ("copper_plate", "areas", "dc")
    )
    years: int | None = option(
        None, int, "Simulate exactly this many years.", low=1, high=MAX_YEARS
    )
    rel_error: float = option(
        0.01, float, "Stop when the standard error is this fraction.", high=1, above=True
    )
    max_years: int | None = option(
        None, int, "Give up on rel_error after this many years.", low=1, high=MAX_YEARS
    )
    seed: int = option(0, int, "The seed of the random draws.")
    workers: int | None = option(
        None,
        int,
        "How many cores to use. By default, all.",
        low=1,
        high=4096,
        changes_figures=False,
    )
    load_uncertainty: float = option(
        0.0, float, "The standard deviation of a year's load, as a fraction.", high=1 / 3
    )
    reserve_mw: float = option(
        0.0, float, "An operating reserve in MW, which is held back before load is served."
    )
    repair_shape: float | None = option(
        None, float, "The Weibull shape of repair times. 1 is exponential.", low=0.25, high=20
    )
    study_year: int | None = option(
        None, int, "Study the fleet and the forecast load of this year.", low=1800, high=9999
    )
    detrend: bool = option(False, bool, "Take any trend out of a load record of several years.")
    forecast: Any = None
    executor: Any = None
    models: Mapping[str, Any] | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_executor(self.executor)
        if self.forecast is not None:
            object.__setattr__(self, "forecast", as_forecast(self.forecast))
            object.__setattr__(self, "study_year", year_of(self.forecast, self.study_year))

    def used(self, **more: Any) -> dict[str, Any]:
        """The options that bear on the figures, as JSON values. None and False are left out."""
        idle = ("years",) if self.years is None else ("rel_error", "max_years")
        names = [k for k, rule in self.rules().items() if rule.changes_figures and k not in idle]
        values = {name: getattr(self, name) for name in names} | more
        return {k: value for k, value in values.items() if value is not None and value is not False}


@dataclass(frozen=True)
class CreditSpec(Declared):
    """The options of `capacity_credit`, `replacement_capacity` and `peak_load_capability`."""

    kind: str = option(
        "elcc",
        str,
        "The kind of credit.",
        (*CREDIT_KINDS, "replacement", "peak_load"),
        label="Kind of credit",
    )
    metric: str = option("lole_h", str, "The index to hold.", metrics(), label="Index of risk")
    target: float | None = option(
        None,
        float,
        "The risk to hold. By default, the system's own.",
        above=True,
        label="Risk to hold",
    )
    load_growth: str = option(
        "flat",
        str,
        "flat adds the same MW to every hour, and scaled multiplies each hour. peak_load scales.",
        ("flat", "scaled"),
    )
    outage_rate: float = option(
        0.05, float, "The forced outage rate of the equivalent unit, for ecc.", high=0.99
    )
    marginal_mw: float | None = option(None, float, "Credit only this many MW more.", above=True)
    tolerance_mw: float | None = option(
        None, float, "The step of the search, in MW.", low=FINEST_TOLERANCE_MW
    )
    area: str | None = option(None, str, "Hold this area's risk, and put the load or the MW there.")


@dataclass(frozen=True)
class StandardSpec(Declared):
    """A reliability standard, as `outlook` takes it."""

    metric: str = option(
        "lole_h",
        str,
        "The index in which the standard is stated.",
        (*metrics(), "lolf", "neue_ppm", "lolp"),
    )
    target: float = option(
        3.0, float, "The most risk that is allowed, in the index's unit.", above=True
    )
