"""RTS-GMLC, from the user's own copy of its source files."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from test_systems import _build

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_HYDRO_TYPES = ("HYDRO", "ROR")
_STORE_TYPES = ("CSP", "STORAGE")
_TIME_COLUMNS = ["Year", "Month", "Day", "Period"]
_BUS_COLUMNS = {
    "Bus ID": "bus",
    "Bus Name": "name",
    "BaseKV": "base_kv",
    "Area": "area",
    "lng": "x",
    "lat": "y",
    "MW Load": "peak_load_mw",
    "MVAR Load": "peak_load_mvar",
}
_UNIT_COLUMNS = {
    "GEN UID": "name",
    "Bus ID": "bus",
    "Unit Type": "type",
    "PMax MW": "capacity_mw",
    "MTTF Hr": "mttf_h",
    "MTTR Hr": "mttr_h",
}
_BRANCH_COLUMNS = {
    "UID": "name",
    "From Bus": "from_bus",
    "To Bus": "to_bus",
    "R": "r_pu",
    "X": "x_pu",
    "B": "b_pu",
    "Cont Rating": "rating_mva",
    "Perm OutRate": "outage_rate_per_yr",
    "Duration": "repair_h",
}


def rts_gmlc(path: str | os.PathLike[str], *, hydro_outages: bool = False) -> pandapowerNet:
    """RTS-GMLC: three areas with wind, solar, hydro and storage, on its day-ahead series of 2020.

    Thermal units are in ``gen``. Wind, PV, rooftop PV and hydro are in ``sgen``, each with its
    profile and the data set's unit type. The battery and the CSP plant are in ``storage``.

    Parameters
    ----------
    path : str or path
        Your copy of the data set: the folder ``RTS_Data``, or the one that holds it.
    hydro_outages : bool
        Let hydro units fail at their listed rates. By default their series is taken as delivered.

    Returns
    -------
    pandapowerNet
        A new net, in MW and hours.

    References
    ----------
    C. Barrows et al., "The IEEE Reliability Test System: a proposed 2019 update", *IEEE
    Transactions on Power Systems* 35(1), 119-127, 2020.

    Examples
    --------
    The data set is not shipped. Without a copy, the error says what is missing:

    >>> rts_gmlc("no_such_folder")
    Traceback (most recent call last):
    FileNotFoundError: ...
    """
    root = Path(path)
    root = root / "RTS_Data" if (root / "RTS_Data").is_dir() else root
    if not (root / "SourceData").is_dir():
        raise FileNotFoundError(
            f"{path} has no RTS_Data/SourceData. Give the folder of your copy of RTS-GMLC."
        )
    try:
        return _read(root, hydro_outages)
    except KeyError as error:
        raise ValueError(
            f"The copy of RTS-GMLC in {path} lacks {error}. Use its files as they are published."
        ) from error


def _read(root: Path, hydro_outages: bool) -> pandapowerNet:
    import pandapower as pp

    source = root / "SourceData"
    buses = pd.read_csv(source / "bus.csv").rename(columns=_BUS_COLUMNS)
    units = pd.read_csv(source / "gen.csv").rename(columns=_UNIT_COLUMNS)
    units = units[units["capacity_mw"] > 0]  # not the synchronous condensers
    branches = pd.read_csv(source / "branch.csv").rename(columns=_BRANCH_COLUMNS)
    time, series_mw = _day_ahead_series(root)
    is_store = units["type"].isin(_STORE_TYPES)
    is_variable = units["name"].isin(series_mw.columns) & ~is_store
    thermal, variable = units[~is_store & ~is_variable], units[is_variable]

    net = _build.new_net("RTS-GMLC", buses)
    _build.add_loads(net, buses.assign(profile="area " + buses["area"].astype(str)))
    slack_bus = buses.loc[buses["Bus Type"] == "Ref", "bus"].iloc[0]
    _build.add_units(net, thermal, slack_bus=slack_bus)
    net.gen["p_mw"] = thermal["MW Inj"].to_numpy(float)
    _build.add_branches(net, branches.assign(length_km=branches["Length"] * _build.KM_PER_MILE))
    _build.add_reactors(net, list(buses.loc[buses["MVAR Shunt B"] < 0, "bus"]))
    _add_dc_lines(net, pd.read_csv(source / "dc_branch.csv"))

    pp.create_sgens(
        net,
        variable["bus"].to_numpy(),
        p_mw=variable["MW Inj"].to_numpy(float),
        name=list(variable["name"]),
        type=list(variable["type"]),
        max_p_mw=variable["capacity_mw"].to_numpy(float),
    )
    net.sgen["profile"] = variable["name"].to_numpy()
    can_fail = hydro_outages | ~variable["type"].isin(_HYDRO_TYPES)
    _set_outages(net.sgen, variable, can_fail & (variable["mttf_h"] > 0))
    _add_stores(net, units[is_store], pd.read_csv(source / "storage.csv"), series_mw)

    area_mw = buses.groupby(buses["area"].astype(str))["peak_load_mw"].sum()
    capacity_mw = units.set_index("name")["capacity_mw"]
    inflows = list(net.storage["inflow_profile"].dropna())
    profiles = {
        "load": (series_mw[area_mw.index] / area_mw).add_prefix("area "),
        "renewables": series_mw[variable["name"]] / capacity_mw[variable["name"]],
        "storage": series_mw[inflows] / capacity_mw[inflows],
    }
    net["profiles"] = {
        kind: pd.concat([pd.Series(time, name="time"), table], axis=1)
        for kind, table in profiles.items()
    }
    return net


def _day_ahead_series(root: Path) -> tuple[np.ndarray, pd.DataFrame]:
    """The hours, and every series in MW under the name of its unit or area.

    The pointers' scaling factors are not applied, since the files are in MW already.
    """
    pointers = pd.read_csv(root / "SourceData" / "timeseries_pointers.csv")
    used = (pointers["Simulation"] == "DAY_AHEAD") & (pointers["Category"] != "Reserve")
    # The pointers spell some folders in another case than the disk does.
    files = (root / "timeseries_data_files").glob("*/*.csv")
    on_disk = {f"{file.parent.name}/{file.name}".lower(): file for file in files}
    tables = [
        pd.read_csv(on_disk["/".join(pointer.lower().split("/")[-2:])], index_col=_TIME_COLUMNS)
        for pointer in pointers.loc[used, "Data File"].unique()
    ]
    series_mw = pd.concat(tables, axis=1)
    stamps = series_mw.index.to_frame(index=False)
    time = pd.to_datetime(stamps[_TIME_COLUMNS[:3]]) + pd.to_timedelta(stamps["Period"] - 1, "h")
    return time.dt.strftime("%Y-%m-%dT%H:%M").to_numpy(), series_mw.reset_index(drop=True)


def _set_outages(table: pd.DataFrame, units: pd.DataFrame, fails: pd.Series) -> None:
    for column in ("mttf_h", "mttr_h"):
        table[column] = units[column].where(fails).to_numpy(float)
    table["forced_outage_rate"] = np.where(fails, np.nan, 0.0)


def _add_dc_lines(net: pandapowerNet, links: pd.DataFrame) -> None:
    import pandapower as pp

    for _, link in links.iterrows():
        pp.create_dcline(
            net,
            link["From Bus"],
            link["To Bus"],
            p_mw=0.0,
            loss_percent=0.0,
            loss_mw=0.0,
            vm_from_pu=_build.VOLTAGE_SETPOINT_PU,
            vm_to_pu=_build.VOLTAGE_SETPOINT_PU,
            max_p_mw=float(link["MW Load"]),
            name=link["UID"],
        )
    net.dcline["mttf_h"] = _build.HOURS_PER_YEAR / links["Line FOR Perm"].to_numpy(float)
    net.dcline["mttr_h"] = links["MTTR Line Hours"].to_numpy(float)


def _add_stores(
    net: pandapowerNet, stores: pd.DataFrame, reservoirs: pd.DataFrame, series_mw: pd.DataFrame
) -> None:
    import pandapower as pp

    heads = reservoirs[reservoirs["position"] == "head"].set_index("GEN UID").loc[stores["name"]]
    pp.create_storages(
        net,
        stores["bus"].to_numpy(),
        p_mw=0.0,
        max_e_mwh=1000 * heads["Max Volume GWh"].to_numpy(float),
        soc_percent=100 * (heads["Initial Volume GWh"] / heads["Max Volume GWh"]).to_numpy(),
        min_p_mw=-stores["capacity_mw"].to_numpy(float),
        max_p_mw=stores["Pump Load MW"].to_numpy(float),
        name=list(stores["name"]),
        type=list(stores["type"]),
    )
    round_trip = stores["Storage Roundtrip Efficiency"].to_numpy(float) / 100
    net.storage["charge_efficiency"] = np.where(round_trip > 0, round_trip, 1.0)
    net.storage["discharge_efficiency"] = 1.0
    net.storage["inflow_profile"] = [name if name in series_mw else None for name in stores["name"]]
    _set_outages(net.storage, stores, stores["mttf_h"] > 0)
