"""A net from files: a model from another tool, or a unit list with its load and ties."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from wind_adequacy.core.errors import InputError
from wind_adequacy.io.series.options import Reading
from wind_adequacy.io.systems.files import OF_THE_FILES, SystemFiles
from wind_adequacy.io.systems.system_load import doubt_the_peak, set_system_load
from wind_adequacy.net.ratings import set_summer_months

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_OF_READ_SERIES = [option.name for option in fields(Reading)]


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
    columns: Mapping[str, Any] | None = None,
    kinds: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    summer_months: Any = None,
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
        grid share it as they share ``p_mw``. It may have a column for each weather year, or cover
        one season of each year. Columns that are no areas are added up.
        A file in per unit multiplies each load's ``p_mw``.
        Without `load`, the net's own profiles are kept.
    profiles : path, pandas.DataFrame or dict, optional
        Hourly availability per unit of capacity, with a column for each name under "profile", or
        for each name and weather year, as "wind 1995". A dict may give each profile its own file.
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
    columns : dict, optional
        The list's heading for each of our columns, as ``{"total_mw": "Reg Cap"}``. Our name may
        carry the unit, as "capacity_kw". If the units and the ties head it differently, give both
        headings in a list. With "", no column is read as that one.
    kinds : dict, optional
        What the rows of each type are: "unit", "variable", "store", "reservoir", "demand_response",
        "load" or "skip". A variable row without a profile takes the one that has its name or type.
    where : dict, optional
        The values under a heading whose rows are kept, as ``{"Status": ["In Service"]}``.
    summer_months : str or list of int, optional
        The months in which ``summer_mw`` holds. The default is "6-9", June to September.

    Returns
    -------
    pandapowerNet
        A new net.

    Raises
    ------
    InputError
        If a file is ambiguous or wrong. The message names the sheet, the cell and the remedy.
        If a list can be read in several ways, it proposes `columns`, `kinds` and `where`.

    Examples
    --------
    Two units of 60 MW against a flat 100 MW are short unless both are up:

    >>> import pandas as pd
    >>> units = pd.DataFrame({"name": ["A", "B"], "capacity_mw": 60, "forced_outage_rate": 0.1})
    >>> net = wa.read_system(units, load=[100.0] * 8760)
    >>> round(wa.run_adequacy(net).lolp.value, 2)
    0.19
    """
    files = SystemFiles(**{name: value for name, value in locals().items() if name in OF_THE_FILES})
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
    if summer_months is not None:
        set_summer_months(net, summer_months)
    files.join_areas(net, load)
    set_system_load(net, load, peak_mw=peak_mw, fill_gaps=fill_gaps)
    if load is not None or peak_mw is not None:
        doubt_the_peak(net)
    return net
