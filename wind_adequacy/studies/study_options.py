"""The options of `run_adequacy`, as the other studies take them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypedDict

from wind_adequacy.core.errors import InputError, suggestion
from wind_adequacy.options import Options

_OF_THE_NET = ("network", "load_uncertainty", "models")


class StudyOptions(TypedDict, total=False):
    method: str
    network: str
    years: int | None
    rel_error: float
    max_years: int | None
    seed: int
    workers: int | None
    executor: Any
    load_uncertainty: float
    models: Mapping[str, Any] | None
    progress: bool | None


def split_options(given: Mapping[str, Any]) -> tuple[dict[str, Any], Options]:
    """The arguments of `read_net`, and the rest."""
    for name in given.keys() - StudyOptions.__annotations__:
        raise InputError(
            f"There is no option {name!r}. {suggestion(name, StudyOptions.__annotations__)}"
        )
    of_the_net = {name: value for name, value in given.items() if name in _OF_THE_NET}
    return of_the_net, Options(**{k: value for k, value in given.items() if k not in _OF_THE_NET})
