"""The models that a user gives to be compared with a record: their labels, fits and sites."""

import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.net.wind.models import check_model
from wind_adequacy.wind.record import Record

OWN_COLUMNS = ["record", "record_stderr"]
_SITE_YEARS_AT_ONCE = 200


def is_fitted(entry: Any) -> bool:
    return not isinstance(entry, type) and hasattr(entry, "sample") and hasattr(entry, "sites")


def labelled(models: Any) -> dict[str, Any]:
    if isinstance(models, Mapping):
        pairs = [(str(label), entry) for label, entry in models.items()]
    else:
        entries = list(models) if isinstance(models, list | tuple) else [models]
        names = [getattr(entry, "__name__", type(entry).__name__) for entry in entries]
        pairs = [
            (name if names.count(name) == 1 else f"{name} {names[: k + 1].count(name)}", entry)
            for k, (name, entry) in enumerate(zip(names, entries, strict=True))
        ]
    if not pairs or len({*OWN_COLUMNS, *dict(pairs)}) < len(pairs) + len(OWN_COLUMNS):
        raise InputError(
            "models needs one model or more, under labels that differ from each other and from "
            f"{listing(map(repr, OWN_COLUMNS))}."
        )
    for label, entry in pairs:
        if not callable(entry):
            check_model(entry, f"Model {label!r}")
    return dict(pairs)


def prepared(entry: Any, record: Record, label: str) -> Any:
    """The model, fitted to `record` if it is a class or a function, and at the record's sites."""
    if not is_fitted(entry):
        fit, arguments = getattr(entry, "fit", entry), [record.frame.copy(), record.curve]
        try:
            inspect.signature(fit).bind(*arguments)
        except TypeError:
            arguments.pop()  # a function of the series alone
        entry = check_model(fit(*arguments), f"What {label!r} returned")
    return _at_sites(entry, record.sites, label)


@dataclass(frozen=True)
class _SomeSites:
    """A model's sites, picked and put in the record's order."""

    model: Any
    sites: tuple[str, ...]

    def sample(self, years: int, *, seed: int = 0, first_year: int = 0) -> np.ndarray:
        names = [str(name) for name in self.model.sites]
        power = np.asarray(self.model.sample(years, seed=seed, first_year=first_year))
        return power[..., [names.index(site) for site in self.sites]]


def _at_sites(model: Any, sites: tuple[str, ...], label: str) -> Any:
    """Match sites by name, or else by position. One site stands for the farm as a whole."""
    names = tuple(str(name) for name in model.sites)
    if names != sites and set(sites) <= set(names):
        return _SomeSites(model, sites)
    if len(names) not in (1, len(sites)):
        raise InputError(
            f"Model {label!r} has the sites {listing(names)}, and the record has "
            f"{listing(sites)}. Give the record's columns the names of the model's sites."
        )
    if len(sites) > 1 and len(names) == 1 and names[0] in sites:
        raise InputError(
            f"Model {label!r} is of site {names[0]!r} alone, and the record has {len(sites)} "
            f"sites. Compare it with record[{names[0]!r}]."
        )
    return model


def batches(model: Any, first: int, years: int) -> Iterator[np.ndarray]:
    """The numbers of so many years, in batches that fit in memory."""
    at_once = max(_SITE_YEARS_AT_ONCE // len(model.sites), 1)
    for start in range(first, first + years, at_once):
        yield np.arange(start, min(start + at_once, first + years))
