"""A net from files: a model from another tool, or a unit list with its load and ties."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any

from wind_adequacy.core.errors import InputError
from wind_adequacy.io.series.read import read_series
from wind_adequacy.io.systems.files import SystemFiles
from wind_adequacy.io.systems.system_load import doubt_the_peak, set_system_load

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_OF_READ_SERIES = tuple(inspect.signature(read_series).parameters)


def read_system(
    path: Any,
    *,
    outages: Any = None,
    load: Any = None,
    profiles: Any = None,
    ties: Any = None,
    peak_mw: float | None = None,
    fill_gaps: bool = False,
    sheet: str | int | None = None,
    outages_sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pandapowerNet:
    """Read a power system from files. Nothing in them is run.

    A workbook with a sheet named "units" is a whole system: its sheets "load", "profiles", "ties"
    and "outages" are read too, unless the arguments give others. A warning names every row that
    is left out, and every heading whose meaning had to be chosen.

    Parameters
    ----------
    path : path or pandas.DataFrame
        A list of units as CSV or xlsx, a pandapower JSON file, a .pras file, or a MATPOWER case (.m
        or .mat). A list of units becomes a net with the one bus 1, or with a bus for each area if
        there are ties or a load for each area.
    outages : path, pandas.DataFrame or "typical", optional
        A table of outage data by name, type, capacity or element. "typical" gives the units that
        have no data the average of their class, and the result's notes say so.
    load : path, pandas.DataFrame, pandas.Series or array_like, optional
        The hourly load in MW: of the whole system, or with a column for each area. The loads of a
        grid share it as they share ``p_mw``. A file in per unit multiplies each load's ``p_mw``.
        Without `load`, the net's own profiles are kept.
    profiles : path, pandas.DataFrame or dict, optional
        Hourly availability per unit of capacity, with a column for each name under "profile".
    ties : path or pandas.DataFrame, optional
        The links between areas: from, to, capacity_mw, and optionally reverse_mw and outage data.
        They limit the transfers when a study is run with ``network="areas"``.
    peak_mw : float, optional
        Scales the load so that its highest hour is this many MW.
    fill_gaps : bool, default False
        Whether to fill gaps in the load and profiles as `set_load_profile` does, with a warning.
    sheet, outages_sheet : str or int, optional
        The sheet of the unit list and of the outage table, by name or by position from 0.
    decimal, encoding : str, optional
        The decimal mark ("." or ",") and the code page of the tables, where they leave it open.

    Returns
    -------
    pandapowerNet
        A new net.

    Raises
    ------
    InputError
        If a file is ambiguous or wrong. The message names the sheet, the cell and the mend.

    Examples
    --------
    Two units of 60 MW against a flat 100 MW are short unless both are up:

    >>> import pandas as pd
    >>> units = pd.DataFrame({"name": ["A", "B"], "capacity_mw": 60, "forced_outage_rate": 0.1})
    >>> net = wa.read_system(units, load=[100.0] * 8760)
    >>> round(wa.run_adequacy(net).lolp.value, 2)
    0.19
    """
    files = SystemFiles(
        path,
        outages=outages,
        profiles=profiles,
        ties=ties,
        sheet=sheet,
        outages_sheet=outages_sheet,
        decimal=decimal,
        encoding=encoding,
    )
    net = files.fleet()
    try:
        files.add_profiles(net, fill_gaps=fill_gaps)
        load = files.load(net, load)
    except InputError as error:
        if error.option not in _OF_READ_SERIES:
            raise
        raise InputError(
            f"{error} That is an option of read_series: pass what it returns, as in "
            "load=read_series(path, 'load', ...).",
            option=error.option,
        ) from error
    files.join_areas(net, load)
    set_system_load(net, load, peak_mw=peak_mw, fill_gaps=fill_gaps)
    if load is not None or peak_mw is not None:
        doubt_the_peak(net)
    return net
