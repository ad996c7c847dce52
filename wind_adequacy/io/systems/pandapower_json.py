"""Read a pandapower JSON file without letting it choose code to import or run.

`pandapower.from_json` imports any module that a file names, reads other files that it points to,
and in some releases calls any function with the file's arguments. So only tables and plain values
reach it, in text that was written again from what was checked.
"""

from __future__ import annotations

import json
import re
from typing import TYPE_CHECKING, Any

from wind_adequacy.core.errors import InputError
from wind_adequacy.core.files import PathLike
from wind_adequacy.core.notes import warn
from wind_adequacy.io.cells.text import read_text
from wind_adequacy.net.controllers import controllers_as_profiles, note_of_unread
from wind_adequacy.net.profiles import profile_tables
from wind_adequacy.net.schema import check_net

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_NET = ("pandapower.auxiliary", "pandapowerNet")
_TABLES = {
    ("pandas.core.frame", "DataFrame"),
    ("pandas", "DataFrame"),
    ("pandas.core.series", "Series"),
    ("pandas", "Series"),
}
_NUMPY_TYPES = ["array", "bool", "bool_", "float16", "float32", "float64", "intc", "longlong"]
_NUMPY_TYPES += [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_VALUES = {
    *(("numpy", name) for name in _NUMPY_TYPES),
    *(("builtins", name) for name in ("tuple", "set", "frozenset", "complex")),
    *(("pandas", name) for name in ("Index", "RangeIndex")),
}
# These two are rebuilt from their attributes, which must be tables and plain values too.
_TIME_SERIES = {
    ("pandapower.control.controller.const_control", "ConstControl"),
    ("pandapower.timeseries.data_sources.frame_data", "DFData"),
}
_VALUE_KEYS = {"_module", "_class", "_object", "dtype"}
_TABLE_KEYS = _VALUE_KEYS | {"orient", "typ", "is_multiindex", "is_multicolumn"}
_TABLE_KEYS |= {"index_name", "index_names", "column_name", "column_names"}
_KEYS_OF_KIND: dict[Any, set[str]] = dict.fromkeys(_VALUES | _TIME_SERIES, _VALUE_KEYS)
_KEYS_OF_KIND |= dict.fromkeys(_TABLES, _TABLE_KEYS)
# These hold Python objects by design, and no study reads them.
_OBJECT_TABLES = re.compile(r"output_writer|protection|.*characteristic(?:_spline)?")


def read_pandapower_json(path: PathLike) -> pandapowerNet:
    """The net that `pandapower.to_json` wrote, with profiles in place of its controllers."""
    text = read_text(path)
    try:
        content = json.loads(text)
        tables = _tables_of(content, path)
        notes = _drop_objects(tables)
        for name, table in tables.items():
            _check(table, f"{path}, in net.{name[:80]},")
        _check({key: None for key in tables if key in ("_module", "_class")}, path)
        checked = json.dumps({"_module": _NET[0], "_class": _NET[1], "_object": tables})
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise InputError(
            f"{path} is not whole JSON ({error}). Save it again with pandapower.to_json."
        ) from error

    import pandapower as pp

    try:
        net = pp.from_json_string(checked, convert=True)
    except Exception as error:  # pandapower passes on whatever pandas raises for a damaged table
        raise InputError(
            f"pandapower cannot read {path} ({type(error).__name__}: {error}). Save it again with "
            "pandapower.to_json, or upgrade pandapower."
        ) from error
    try:
        check_net(net)
        profile_tables(net)
        net = controllers_as_profiles(net, notes)
    except (InputError, AttributeError, KeyError) as error:  # a controller may lack its parts
        raise InputError(f"{path}: {error}") from error
    for note in notes:
        warn(f"{path}: {note}")
    return net


def _tables_of(content: Any, path: PathLike) -> dict[str, Any]:
    if isinstance(content, dict) and (content.get("_module"), content.get("_class")) == _NET:
        content = content.get("_object")
        content = json.loads(content) if isinstance(content, str) else content  # as of old
    if not (isinstance(content, dict) and isinstance(content.get("bus"), dict)):
        raise InputError(f"{path} holds no pandapower net. Write one with pandapower.to_json.")
    if "_object" not in content["bus"]:
        raise InputError(
            f"{path} has the layout of pandapower 1, which is no longer read. Open it with "
            "pandapower 2, and save it again with pandapower.to_json."
        )
    return content


def _drop_objects(tables: dict[str, Any]) -> list[str]:
    """Keep no controller but a `ConstControl` of `DFData`. The note names those that counted."""
    for name, table in list(tables.items()):
        is_old_map = name in ("bus_geodata", "line_geodata") and "GeoDataFrame" in str(table)
        if _OBJECT_TABLES.fullmatch(name) or is_old_map:
            del tables[name]
    if "controller" not in tables:
        return []
    cells, unread, kept = json.loads(tables["controller"]["_object"]), [], {}
    for number, data in zip(cells["index"], cells["data"], strict=True):
        row = dict(zip(cells["columns"], data, strict=True))
        try:
            _check(row["object"], "")
            kept[number] = data
        except InputError:
            label = f"controller {number} ({str(row['object'].get('_class'))[:80]})"
            unread += [label] * bool(row["in_service"])
    cells |= {"index": list(kept), "data": list(kept.values())}
    tables["controller"]["_object"] = json.dumps(cells)
    return [note_of_unread(unread)] if unread else []


def _check(value: Any, path: PathLike) -> None:
    """Refuse any object but a table or a plain value, at any depth."""
    if isinstance(value, dict) and ("_module" in value or "_class" in value):
        kind = (value.get("_module"), value.get("_class"))
        if not value.keys() <= _KEYS_OF_KIND.get(kind, set()):
            raise InputError(
                f"{path} holds a Python object ({str(kind[0])[:80]!r}, {str(kind[1])[:80]!r}), and "
                "reading that could run code. Remove it from the net and save the net again."
            )
        if kind in _TABLES | _TIME_SERIES:
            cells = json.loads(value.get("_object", ""))
            if not isinstance(cells, dict):
                raise ValueError("a table is not an object")
            _check(cells, path)
            value["_object"] = json.dumps(cells)
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            if isinstance(item, dict | list):
                _check(item, path)
