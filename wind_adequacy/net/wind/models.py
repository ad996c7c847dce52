"""The wind models that a net stores, and that its farms name."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sized
from typing import Any

import pandas as pd

from wind_adequacy.core.errors import InputError, suggestion
from wind_adequacy.net.schema import UNIT_TABLES, as_text
from wind_adequacy.wind.model import WindModel, from_text


def stored_models(net: Any) -> dict[str, str | None]:
    """The JSON text of each model in `net.wind_model`; None for a user's own class."""
    table = net.get("wind_model")
    if table is None:
        return {}
    stored: dict[str, str | None] = {}
    for cell, text in zip(table["name"].tolist(), table["json"].tolist(), strict=True):
        name, text = str(as_text(cell)), text if isinstance(text, str) and text else None
        if name in stored:
            raise InputError(
                f"net.wind_model holds two models named {name!r}, as after merge_nets. If their "
                "farms see the very same wind, drop one row. If not, rename one, there and in "
                "net.sgen.wind_model."
            )
        stored[name] = text
    return stored


def store_model(net: Any, name: str, model: Any) -> None:
    stored = stored_models(net) | {name: model._text if isinstance(model, WindModel) else None}
    net["wind_model"] = pd.DataFrame({"name": list(stored), "json": list(stored.values())})


def named_models(net: Any, column: str = "wind_model") -> set[str | None]:
    """The wind models, or the profiles, that any unit names."""
    return {as_text(cell) for table in UNIT_TABLES for cell in net[table].get(column, ())}


def find_models(net: Any, users: dict[str, str], given: Mapping[str, Any] | None) -> dict[str, Any]:
    """The model of each name in `users`, which also holds the label of a farm that names it."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError("models must be a dict, such as models={'my model': model}.")
    given, stored = given or {}, stored_models(net)
    for name in given:
        named = [*stored, *users, *named_models(net), *named_models(net, "profile")]
        if name not in named:
            known = sorted(set(filter(None, named)))
            raise InputError(
                f"models= has {name!r}, which no farm names. {suggestion(name, known)}"
            )
    models = {}
    for name, label in users.items():
        text = stored.get(name)
        if name in given:
            models[name] = check_model(given[name], f"models[{name!r}]")
        elif text is not None:
            models[name] = from_text(text, f"net.wind_model {name!r}")
        else:
            raise InputError(
                f"{label} names the wind model {name!r}, which is not stored on the net. Pass a "
                f"model of your own as models={{{name!r}: model}}. select_subnet drops the table "
                "net.wind_model: copy it over."
            )
    return models


def check_model(model: Any, what: str) -> Any:
    if isinstance(model, type) or not (hasattr(model, "sites") and hasattr(model, "sample")):
        raise InputError(
            f"{what} is not a wind model but {type(model).__name__}. A model has `sites` and "
            "`sample`. For a measured series use wind.Measured(series), and for a saved model "
            "wind.load(path)."
        )
    if isinstance(model, WindModel):
        return model
    if isinstance(model.sites, str) or not isinstance(model.sites, Sized) or not len(model.sites):
        raise InputError(f"`sites` of {what} must be a list of names, not {model.sites!r}.")
    try:
        inspect.signature(model.sample).bind(1, seed=0, first_year=0)
    except TypeError as error:
        raise InputError(
            f"`sample` of {what} must be sample(years, *, seed=0, first_year=0): {error}."
        ) from error
    return model


def site_position(model: Any, site: str | int | None, label: str) -> int | None:
    """Which of the model's sites a farm means, by name or else by position."""
    if site is None:
        return None
    names = [str(name) for name in model.sites]
    if isinstance(site, str) and site in names:
        return names.index(site)
    if str(site).isdecimal() and int(site) < len(names):
        return int(site)
    raise InputError(f"The wind model of {label} has no site {site!r}. {suggestion(site, names)}")
