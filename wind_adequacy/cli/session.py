"""What a study command does around its one call: open the study, and reach the cluster."""

from __future__ import annotations

import atexit
import contextlib
import logging
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wind_adequacy.cli.flags import Given, given, split_setting
from wind_adequacy.core.errors import InputError, suggestion
from wind_adequacy.options import toml_value
from wind_adequacy.questions.base import declared

if TYPE_CHECKING:
    from wind_adequacy.study_file.build import Study

_PATH_KEYS = ("file", "outages", "profiles", "ties")
_CONNECT_TIMEOUT_S = 10


def open_study(source: str, flags: Given) -> tuple[Study, list[Path]]:
    """The study with the flags laid over it, and the files that it reads."""
    from wind_adequacy.study_file.bundle import unpacked
    from wind_adequacy.study_file.parse import checked, files_read, parse_toml
    from wind_adequacy.study_file.schema import BUILT_IN, StudyFile

    name, path = re.sub(r"[-_]|ieee", "", source.lower()), Path(source)
    inputs, content = [], dict[str, Any]()
    if path.suffix.lower() == ".zip" and os.path.isfile(path):
        atexit.register(shutil.rmtree, folder := tempfile.mkdtemp(), ignore_errors=True)
        if inner := unpacked(path, Path(folder)):
            inputs, path = [path], inner
    if name in BUILT_IN and not os.path.isfile(path):
        content["system"] = {"name": name}
    elif not os.path.exists(path):
        nearby = [file.name for file in path.parent.glob("*.toml*")]
        raise InputError(
            f"{source} is neither a file nor a built-in system. "
            + suggestion(path.name, [*BUILT_IN, *nearby])
        )
    elif ".toml" in map(str.lower, path.suffixes):
        inputs, content = [*inputs, path], parse_toml(path)
    else:
        content["system"] = {"name": "rts_gmlc", "file": path} if path.is_dir() else {"file": path}
    as_written = repr(content)
    _add_flags(content, dict(flags))
    label = source if repr(content) == as_written else f"{source} with the flags given"
    file = checked(StudyFile, content, label, path.parent if inputs else Path())

    from wind_adequacy.study_file.build import Study

    return Study(file), [*inputs, *files_read(file)]


def _add_flags(content: dict[str, Any], flags: Given) -> None:
    wind, wind_mw, storage, bus = (
        flags.pop(k, None) for k in ("wind", "wind_mw", "storage", "bus")
    )
    settings = [split_setting("--set", each) for each in flags.pop("set", ())]
    if flags.keys() & {"run.rel_error", "run.max_years"}:
        flags.setdefault("run.years", None)  # the file's would overrule the flag
    for key, value in flags.items():
        if key.startswith("system.") and isinstance(value, dict):  # which adds to the file's
            for name, each in value.items():
                _put(content, [*key.split("."), name], each)
        else:
            _put(content, key.split("."), value)
    if (wind is None) != (wind_mw is None):
        raise InputError("--wind and --wind-mw go together: --wind swift_current --wind-mw 170.")
    if bus is not None and wind is None and storage is None:
        raise InputError("--bus is for --wind or --storage. Move a farm with --set farm.1.bus=7.")
    if wind is not None:
        if wind != "swift_current" and wind not in content.get("wind", ()):
            _put(content, ["wind", wind], {"kind": "saved", "file": Path(wind)})
        _append(content, "farm", given(wind=wind, capacity_mw=wind_mw, bus=bus))
    if storage is not None:
        _append(content, "storage", given(capacity_mw=storage[0], energy_mwh=storage[1], bus=bus))
    paths = [k for q in declared().values() for k, rule in q.keys.items() if Path in rule.forms]
    for key, text in settings:
        keys = key.split(".")
        _put(content, keys, Path(text) if keys[-1] in (*_PATH_KEYS, *paths) else toml_value(text))


def _append(content: dict[str, Any], section: str, row: dict[str, Any]) -> None:
    if isinstance(content.setdefault(section, []), list):  # else the study's check names the fault
        content[section].append(row)


def _put(content: Any, keys: list[str], value: Any) -> None:
    for key in keys[:-1]:
        if isinstance(content, dict):
            content = content.setdefault(key, {})
        elif isinstance(content, list) and key.isdecimal() and 1 <= int(key) <= len(content):
            content = content[int(key) - 1]
        else:
            content = None
    if not isinstance(content, dict):
        raise InputError(
            f"Cannot set {'.'.join(keys)}: the study has no such section. Farms, units and stores "
            "are counted from 1, as in farm.1.bus."
        )
    is_typical = keys[-1] == "outages" and value == Path("typical")
    content[keys[-1]] = "typical" if is_typical else value


@contextlib.contextmanager
def executor_option(scheduler: str | None) -> Iterator[dict[str, Any]]:
    """The option that sends a study to the Dask scheduler, if there is one."""
    if scheduler is None:
        yield {}
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('--scheduler needs Dask. Run: pip install "dask[distributed]"') from error
    # Dask logs tracebacks as it tries to reach a lost cluster again. Our own sentence says enough.
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from error
    try:
        yield {"executor": client}
    finally:
        with contextlib.suppress(Exception):  # a cluster that is gone must not hide the estimate
            client.close(timeout=_CONNECT_TIMEOUT_S)
