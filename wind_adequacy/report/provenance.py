"""What it takes to repeat a study: its inputs, system, options, assumptions and versions."""

from __future__ import annotations

import contextlib
import hashlib
import importlib.metadata
import json
import os
import platform
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from wind_adequacy import __version__
from wind_adequacy.core.errors import InputError, counted, listing
from wind_adequacy.core.files import PathLike, short_names
from wind_adequacy.net.read import read_net
from wind_adequacy.net.schema import UNIT_TABLES, Rows
from wind_adequacy.net.wind.models import stored_models
from wind_adequacy.options import Options
from wind_adequacy.report.parts import Page, Table
from wind_adequacy.report.tables import as_read
from wind_adequacy.results.fleet import RESOURCE_KINDS
from wind_adequacy.results.labels import rounded
from wind_adequacy.results.summary import Summary
from wind_adequacy.run import system_of
from wind_adequacy.system.describe import describe

_LIBRARIES = ("pandapower", "numpy", "scipy", "pandas", "numba", "highspy")
_NETWORKS: dict[Any, str] = {
    "copper_plate": "The grid sets no limits: any unit can serve any load.",
    "areas": "Transfers between areas are limited. Within an area, the grid sets no limits.",
    "dc": "Flows follow DC power flow within the branches' ratings, without voltages or losses.",
}


def input_paths(inputs: PathLike | Iterable[PathLike]) -> list[Path]:
    given: Any = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    try:
        return list({Path(path).resolve(): Path(path) for path in given}.values())
    except (TypeError, ValueError) as error:
        raise InputError(f"inputs must be a list of paths to files ({error}).") from error


def input_files(paths: list[Path]) -> list[tuple[str, str]]:
    """Each file's name and its SHA-256."""
    found = []
    for path, name in zip(paths, short_names(paths), strict=True):
        if not os.path.isfile(path):
            raise InputError(f"The input {path} is not a file. Name each file that was read.")
        try:
            with open(path, "rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
        found.append((name, digest))
    return found


def folder_pattern(paths: list[Path]) -> re.Pattern[str]:
    """Matches this machine's folders where a note names a file in one of them."""
    folders = {Path.cwd(), *(form.parent for p in paths for form in (p.absolute(), p.resolve()))}
    with contextlib.suppress(RuntimeError):
        folders.add(Path.home())
    names = sorted((str(f) + os.sep for f in folders if f != f.parent), key=len, reverse=True)
    return re.compile(r"(?<![\w.])(?:" + ("|".join(map(re.escape, names)) or "(?!)") + ")")


def setup_of(page: Page) -> dict[str, Any]:
    """The system as read. Without a run's own, it is the net's under the first study's network."""
    if not page.setup and page.net is not None:
        networks = (used["network"] for used in page.options.values() if "network" in used)
        page.setup = describe_net(page.net, next(networks, "copper_plate"))
    return page.setup or {}


def describe_net(net: Any, network: str) -> dict[str, Any]:
    # A user's own model is not on the net, and nothing is drawn from it here.
    names = [name for table in UNIT_TABLES for name in Rows(net, table).texts("wind_model") if name]
    models = dict.fromkeys(names, SimpleNamespace(sites=["any"], sample=lambda *_, **__: None))
    if all(stored_models(net).get(name) for name in models):
        return describe(system_of(net, Options(network=network)))
    return describe(read_net(net, Options(network=network, models=models)).system)


def system(setup: dict[str, Any], fleet: Summary) -> Iterator[Table]:
    per = setup["per"]
    since = f"from {setup['start']}" if setup["start"] else "without dates"
    profile = f"{counted(setup['load_years'], per)} of {setup['hours']:,.0f} h"
    rows = [
        ["Peak load", f"{rounded(setup['peak_mw'], 6)} MW"],
        ["Energy demanded", f"{rounded(setup['energy_mwh'] / 1000, 6)} GWh a {per}"],
        ["Load profile", f"{profile}, {since}"],
    ]
    yield from (each for each in as_read(setup, fleet) if each.caption != "Ties")  # see the annex
    yield Table("The load", [], rows, labels=2)


def wind_models(net: Any) -> list[tuple[str, str]]:
    """Each model on the net, and the SHA-256 of the file that its `save` writes."""
    return [
        (f"{name} ({json.loads(text)['kind']})", hashlib.sha256(text.encode()).hexdigest())
        for name, text in stored_models(net).items()
        if text is not None
    ]


def options(by_study: dict[str, dict[str, Any]]) -> Table:
    """A row for each option under its name in Python, and a column for each study."""

    def cell(used: dict[str, Any], name: str) -> str:
        unused = name == "outage_rate" and used.get("kind") != "ecc"
        value = "" if unused else used.get(name, "")
        return listing(value) if isinstance(value, list) else str(value)

    names = dict.fromkeys(name for used in by_study.values() for name in used)
    rows = [[name, *(cell(used, name) for used in by_study.values())] for name in names]
    head = ["Option", *by_study]
    return Table("Options", head, [row for row in rows if any(row[1:])], len(head))


def assumptions(all_options: Iterable[dict[str, Any]], setup: Any) -> list[str]:
    used = list(all_options)
    kinds = {each["kind"] for each in setup["resources"]} if setup else {"farm", "store"}
    found = [
        "Time runs in whole hours. An hour has a loss of load when the load exceeds the supply "
        "available.",
        "Units fail independently of each other. Their rates are constant, unless they were "
        "given hourly ones.",
        "An available unit gives its full capacity at once: there are no ramps.",
    ]
    for option, default, sentence in (
        ("network", "copper_plate", _NETWORKS.__getitem__),
        ("load_uncertainty", 0.0, _of_load_uncertainty),
        ("reserve_mw", 0.0, _of_reserve),
    ):
        values = dict.fromkeys(each.get(option, default) for each in used)
        found += [
            f"Where {option} is {value}: {sentence(value)}" if len(values) > 1 else sentence(value)
            for value in values
        ]
    shapes = dict.fromkeys(each["repair_shape"] for each in used if each.get("repair_shape"))
    found += [f"Repair times have a Weibull distribution of shape {shape:g}." for shape in shapes]
    return found + [s for k, own in RESOURCE_KINDS.items() if k in kinds for s in own.assumptions]


def _of_reserve(reserve_mw: Any) -> str:
    if not reserve_mw:
        return "No operating reserve is held."
    return f"A reserve of {rounded(reserve_mw, 6)} MW is held back before load is served."


def _of_load_uncertainty(spread: Any) -> str:
    if not spread:
        return "The load is taken as known."
    return f"A whole year's load has a standard deviation of {100 * spread:g}%, in seven steps."


def versions(run_with: str | None) -> str:
    found = [f"wind-adequacy {__version__}", f"Python {platform.python_version()}"]
    for name in _LIBRARIES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found.append(f"{name} {importlib.metadata.version(name)}")
    earlier = f" The run was made with wind-adequacy {run_with}."
    return f"{', '.join(found)}.{'' if run_with in (None, __version__) else earlier}"
