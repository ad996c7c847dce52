"""A net from files: a pandapower JSON, a MATPOWER case or a unit list, with outages and load."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wind_adequacy.core.errors import InputError, spelt
from wind_adequacy.core.files import PathLike
from wind_adequacy.io.cells.text import decode, is_workbook, read_bytes, unpack
from wind_adequacy.io.systems.matpower import read_matpower
from wind_adequacy.io.systems.outage_table import apply_outage_table
from wind_adequacy.io.systems.pandapower_json import read_pandapower_json
from wind_adequacy.io.systems.system_load import set_system_load
from wind_adequacy.io.systems.unit_list import net_of_units, warn_of_firm_renewables
from wind_adequacy.io.systems.unit_table import read_unit_table

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_PICKLE_SUFFIXES = (".p", ".pkl", ".pickle")
_MATPOWER_LINE = re.compile(r"^[ \t]*(?:function\s+\w+\s*=|\w+\.baseMVA\s*=)", re.MULTILINE)


def read_system(
    path: PathLike,
    *,
    outages: PathLike | None = None,
    load: Any = None,
    peak_mw: float | None = None,
    fill_gaps: bool = False,
    sheet: str | int | None = None,
    outages_sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pandapowerNet:
    """Read a power system from files. Nothing in them is run.

    Parameters
    ----------
    path
        A pandapower JSON file, a MATPOWER case (.m or .mat), or a list of units as CSV or xlsx,
        which becomes a net with the one bus 1.
    outages
        A CSV or xlsx table of outage data, by name, type, capacity or element.
    load
        The whole system's load in MW, which the net's loads share as they share `p_mw`: a file,
        what `read_series` returns, a Series with timestamps, or an hourly array. A file in per
        unit multiplies each load's `p_mw`. Without `load`, the net's own profiles are kept.
    peak_mw
        Scales the load so that its highest hour is this many MW.
    fill_gaps
        Fill gaps in `load` as `set_load_profile` does, with a warning that says what was filled.
    sheet, outages_sheet
        The sheet of the unit list and of the outage table, by name or by position from 0.
    decimal, encoding
        The decimal mark ("." or ",") and the code page of those two, where they leave it open.

    Returns
    -------
    pandapowerNet
        A new net.
    """
    kind = _kind_of(path, encoding)
    if kind == "units":
        table = read_unit_table(path, sheet=sheet, decimal=decimal, encoding=encoding)
        net = net_of_units(table, path, needs_outage_data=outages is None)
    elif sheet is not None:
        raise InputError(
            f"{path} has no sheets. For the outage table, give {spelt('outages_sheet')}."
        )
    elif kind == "json":
        net = read_pandapower_json(path)
    else:
        net = read_matpower(path, is_binary=kind == "mat")
    if outages is not None:
        table = read_unit_table(outages, sheet=outages_sheet, decimal=decimal, encoding=encoding)
        apply_outage_table(net, table, outages)
    warn_of_firm_renewables(net, path)
    if isinstance(load, str | os.PathLike):
        load = _read_load(load)
    set_system_load(net, load, peak_mw=peak_mw, fill_gaps=fill_gaps)
    return net


def _kind_of(path: PathLike, encoding: str | None) -> str:
    """The format, by content as well as by name, since Notepad adds ".txt" to names."""
    data = unpack(read_bytes(path), path)
    suffix = Path(path).suffix.lower()
    if suffix in _PICKLE_SUFFIXES:
        raise InputError(
            f"{path} is a pickle, and reading one can run code. If you trust it, open it with "
            "pandapower.from_pickle and save it with pandapower.to_json."
        )
    if suffix == ".mat" or data.startswith(b"MATLAB "):
        return "mat"
    if is_workbook(data):
        return "units"
    text = decode(data, path, encoding)[0][:100_000]
    if suffix == ".json" or text.lstrip().startswith("{"):
        return "json"
    return "m" if suffix == ".m" or _MATPOWER_LINE.search(text) else "units"


def _read_load(path: PathLike) -> Any:
    from wind_adequacy.io.series.read import read_series

    try:
        return read_series(path, "load")
    except InputError as error:
        if "=" not in str(error):
            raise
        raise InputError(
            f"{error} That is an option of read_series: pass load=read_series(path, 'load', ...)."
        ) from error
