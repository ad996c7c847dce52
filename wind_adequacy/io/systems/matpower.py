"""A MATPOWER case as a net, with its own bus numbers and areas. Nothing in the file is run."""

from __future__ import annotations

import io
import logging
import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.files import PathLike
from wind_adequacy.core.notes import warn
from wind_adequacy.io.cells.text import read_bytes, read_text
from wind_adequacy.net.rows import add_rows
from wind_adequacy.net.schema import MAX_MW

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_FEWEST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 11, "storage": 17}
_NOT_OF_ADEQUACY = ("baseMVA", "version", "gencost", "dclinecost", "areas", "order", "et", "f")
_LABELS = ("bus_name", "gen_name", "branch_name", "genfuel", "gentype")
# Columns of MATPOWER's case format, version 2, counted from 0.
_BUS_NUMBER, _AREA, _BASE_KV = 0, 6, 9
_GEN_STATUS, _PMAX, _PMIN = 7, 8, 9
_R, _X, _B, _TAP, _SHIFT, _STATUS = 2, 3, 4, 8, 9, 10
_DCLINE_COLUMNS = (
    "from_bus to_bus in_service p_mw _ _ _ vm_from_pu vm_to_pu min max _ _ _ _ loss_mw loss_share"
)
_STORAGE_COLUMNS = (
    "bus _ _ energy max_e_mwh charge discharge charge_efficiency discharge_efficiency limit "
    "_ _ _ _ _ _ in_service"
)
_ANY_KV = 100.0  # for cases that give none: per-unit flows do not depend on it
_COMMENT = re.compile(r"""('[^'\n]*'|"[^"\n]*")|[%#].*""")
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?(?:^[ \t]*%\}[ \t]*$|\Z)", re.M | re.S)
_PLAIN_STATEMENT = re.compile(
    r"[\s;]*(?:function\b[^\n]*|end\b|return\b|\w+\.(?P<field>[\w.]+)\s*=\s*"
    r"(?P<value>\[[^\]]*\]|\{[^}]*\}|'[^'\n]*'|[-+.\deE]+)(?=[ \t]*(?:[;\n]|\Z)))"
)


def _net_of(read: Callable[[PathLike], dict[str, Any]], path: PathLike) -> pandapowerNet:
    """Convert the case. Units and branches without names are "gen 1", "branch 1", by their row."""
    try:
        case = read(path)
        ppc = _as_ppc(case, path)
        net = _convert(ppc | {"branch": _as_pandapower_needs(ppc)})
        _complete(net, ppc)
        for field, add in (("dcline", _add_dclines), ("storage", _add_stores)):
            if len(ppc[field]):
                add(net, ppc[field])
    except InputError:
        raise
    except Exception as error:  # neither scipy nor pandapower has an error of its own for this
        raise InputError(
            f"{path} cannot be read as a MATPOWER case ({type(error).__name__}: {error}). Check it "
            "in MATPOWER, and write it again with savecase (for .mat, in format 7 or earlier)."
        ) from error
    known = {*_FEWEST_COLUMNS, *_LABELS, *_NOT_OF_ADEQUACY}
    if unread := [f"mpc.{field}" for field in case if field not in known and field[0] != "_"]:
        warn(f"{path}: tables not used: {listing(unread, 20)}.")
    return net


def _convert(ppc: dict[str, Any]) -> pandapowerNet:
    """Quietly: what the converter remarks on concerns AC power flow and pandas, not adequacy."""
    from pandapower.converter.pypower import from_ppc

    logger = logging.getLogger(from_ppc.__module__)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            return from_ppc(ppc)
    finally:
        logger.setLevel(level)


def _read_m(path: PathLike) -> dict[str, Any]:
    text = _COMMENT.sub(lambda found: found[1] or "", _BLOCK_COMMENT.sub("", read_text(path)))
    text = re.sub(r"\.\.\.[^\n']*\n", " ", text)
    case: dict[str, Any] = {}
    position = 0
    while statement := _PLAIN_STATEMENT.match(text, position):
        field, value, position = statement["field"], statement["value"], statement.end()
        if field in _FEWEST_COLUMNS:
            case[field] = _matrix(value, field, path)
        elif field in _LABELS:
            case[field] = _first_texts(value)
        elif field == "baseMVA" or (field and value[0] == "[" and re.search(r"\d", value)):
            case[field] = value
    if code := text[position:].strip("; \t\n"):
        # Some cases end with code that turns kW into MW, so skipping it would misread them.
        raise InputError(
            f"{path} holds MATLAB code, which is never run: {code.splitlines()[0][:60]!r}. Write "
            "the plain case from MATPOWER with savecase('plain.m', loadcase('this one'))."
        )
    return case


def _matrix(text: str, field: str, path: PathLike) -> list[list[float]]:
    lines = re.split(r"[;\n]", text.strip("[]").replace(",", " "))
    rows = [cells for line in lines if (cells := line.split())]
    matrix = []
    for number, cells in enumerate(rows, 1):
        place = f"{path}: row {number} of mpc.{field}"
        if len(cells) != len(rows[0]):
            raise InputError(
                f"{place} has {len(cells)} numbers, and row 1 has {len(rows[0])}. Look for a "
                "missing one, or a decimal comma."
            )
        try:
            matrix.append([float(cell) for cell in cells])
        except ValueError as error:
            raise InputError(f"{place} must be plain numbers ({error}).") from error
    return matrix


def _first_texts(cell_array: str) -> list[str]:
    """The first text in each row of a cell array."""
    texts, row_has_one = [], False
    for token in re.findall(r"'(?:[^'\n]|'')*'|[;\n]", cell_array):
        if token[0] == "'" and not row_has_one:
            texts.append(token[1:-1].replace("''", "'"))
        row_has_one = token[0] == "'"
    return texts


def _read_mat(path: PathLike) -> dict[str, Any]:
    import scipy.io

    variables = scipy.io.loadmat(io.BytesIO(read_bytes(path)), simplify_cells=True)
    structs = [value for value in variables.values() if isinstance(value, dict) and "bus" in value]
    case = structs[0] if len(structs) == 1 else variables
    for field in set(_LABELS) & set(case):
        labels = np.atleast_1d(np.asarray(case[field], object))
        case[field] = list(labels[:, 0] if labels.ndim > 1 else labels)
    return case


def _as_ppc(case: dict[str, Any], path: PathLike) -> dict[str, Any]:
    for field in ("baseMVA", "bus", "gen", "branch"):
        if field not in case:
            raise InputError(
                f"{path} has no mpc.{field}, so it is not a MATPOWER case of version 2."
            )
    ppc: dict[str, Any] = {"version": "2", "baseMVA": float(case["baseMVA"])}
    for field, fewest in _FEWEST_COLUMNS.items():
        matrix = np.array(case.get(field, []), float, ndmin=2)
        ppc[field] = matrix if matrix.size else np.empty((0, 17))
        if ppc[field].shape[1] < fewest:
            raise InputError(f"{path}: mpc.{field} needs at least {fewest} columns.")
    bus, branch = ppc["bus"], ppc["branch"]
    for field, ends in (("gen", 1), ("branch", 2), ("dcline", 2), ("storage", 1)):
        unknown = ~np.isin(ppc[field][:, :ends], bus[:, _BUS_NUMBER]).all(axis=1)
        if unknown.any():
            row = unknown.argmax() + 1
            raise InputError(f"{path}: row {row} of mpc.{field} is at a bus that mpc.bus lacks.")
    bus[bus[:, _BASE_KV] <= 0, _BASE_KV] = _ANY_KV
    numbers = {
        "bus": bus[:, _BUS_NUMBER].astype(int),
        "gen": range(1, len(ppc["gen"]) + 1),
        "branch": range(1, len(branch) + 1),
    }
    for field, labels in numbers.items():
        names = [str(name).strip() for name in case.get(f"{field}_name", [])]
        if len(set(names)) != len(labels):
            names = [f"{field} {label}" for label in labels]
        ppc[f"{field}_name"] = np.array(names, object)
    # MATPOWER writes a dispatchable load as a generator that can only take power.
    gen, names = ppc["gen"], ppc["gen_name"]
    takes = (gen[:, _PMAX] <= 0) & (gen[:, _PMIN] < 0)
    ppc["types"] = dict(zip(names, case.get("genfuel", case.get("gentype", [])), strict=False))
    ppc["loads"] = dict(zip(names[takes], gen[takes], strict=True))
    ppc["gen"], ppc["gen_name"] = gen[~takes], names[~takes]
    if takes.any():
        warn(f"{path}: {listing(names[takes])} can only take power, and count as load at -Pmin.")
    return ppc


def _as_pandapower_needs(ppc: dict[str, Any]) -> np.ndarray:
    """The same branches, written so that pandapower's converter gives MATPOWER's DC flows."""
    branch, kv = ppc["branch"].copy(), dict(ppc["bus"][:, [_BUS_NUMBER, _BASE_KV]])
    from_kv, to_kv = (np.array([kv[bus] for bus in branch[:, end]]) for end in (0, 1))
    branch[branch[:, _TAP] == 0, _TAP] = 1
    # The converter turns a step-up branch round, but leaves its tap and shift at the wrong end.
    up = from_kv < to_kv
    branch[up, :2] = branch[up, 1::-1]
    branch[up, _R : _X + 1] *= branch[up, _TAP, None] ** 2
    branch[up, _TAP], branch[up, _SHIFT] = 1 / branch[up, _TAP], -branch[up, _SHIFT]
    # It makes a transformer only of a branch whose ratio is not exactly 1.
    branch[(from_kv != to_kv) & (branch[:, _TAP] == 1), _TAP] = 1 + 1e-12
    # It takes a transformer's charging as magnetising current, which changes the reactance.
    branch[(branch[:, _TAP] != 1) | (branch[:, _SHIFT] != 0), _B] = 0
    return branch


def _complete(net: pandapowerNet, ppc: dict[str, Any]) -> None:
    """Add what pandapower's converter leaves out: areas, types, names and dispatchable loads."""
    import pandapower as pp

    net.bus["zone"] = [f"{area:g}" for area in ppc["bus"][:, _AREA]]
    net.load["name"] = [f"load {bus}" for bus in net.load["bus"]]
    for name, row in ppc["loads"].items():
        pp.create_load(net, int(row[0]), -row[_PMIN], name=name, in_service=row[_GEN_STATUS] > 0)
    serves = dict(zip(ppc["branch_name"], ppc["branch"][:, _STATUS] > 0, strict=True))
    # The converter loses this before pandapower 3.5.6.
    net.trafo["in_service"] = net.trafo["name"].map(serves).astype(bool)
    for table in (net.gen, net.sgen, net.ext_grid):
        table["type"] = table["name"].map(ppc["types"]).astype(object)
        # A synchronous condenser needs no outage data.
        table["forced_outage_rate"] = np.where(table.get("max_p_mw", np.nan) == 0, 0.0, np.nan)
    # The converter turns a negative load into an sgen with no name and no capacity.
    injections = net.sgen[~net.sgen["name"].isin(ppc["gen_name"])]
    if len(injections):
        net.sgen.loc[injections.index, "name"] = [f"injection {bus}" for bus in injections["bus"]]
        net.sgen.loc[injections.index, "type"] = "injection"
        net.sgen.loc[injections.index, "max_p_mw"] = injections["p_mw"]


def _add_dclines(net: pandapowerNet, table: np.ndarray) -> None:
    rows = _numbered("dcline", table, _DCLINE_COLUMNS)
    forward_mw, reverse_mw = rows["max"].clip(0, MAX_MW), (-rows["min"]).clip(0, MAX_MW)
    reverse_mw = reverse_mw.mask(reverse_mw == forward_mw)
    add_rows(net, "dcline", rows.assign(max_p_mw=forward_mw, reverse_mw=reverse_mw))
    of_power_flow = ["p_mw", "vm_from_pu", "vm_to_pu", "loss_mw"]
    net.dcline[of_power_flow] = rows[of_power_flow].to_numpy()
    net.dcline["loss_percent"] = 100 * rows["loss_share"].to_numpy()


def _add_stores(net: pandapowerNet, table: np.ndarray) -> None:
    """The table of stores is PowerModels' extension of the format."""
    rows = _numbered("storage", table, _STORAGE_COLUMNS).assign(forced_outage_rate=0.0)
    limit_mw = rows["limit"].replace(0, np.inf)
    rows["soc_percent"] = (100 * rows["energy"] / rows["max_e_mwh"].replace(0, np.inf)).fillna(0)
    rows["max_p_mw"] = rows["charge"].clip(upper=limit_mw)
    rows["min_p_mw"] = -rows["discharge"].clip(upper=limit_mw)
    add_rows(net, "storage", rows.astype({"bus": int}))


def _numbered(element: str, table: np.ndarray, columns: str) -> pd.DataFrame:
    rows = pd.DataFrame(table).reindex(columns=range(len(columns.split())), fill_value=0.0)
    rows = rows.set_axis(columns.split(), axis=1).drop(columns="_")
    return rows.assign(name=[f"{element} {number + 1}" for number in rows.index])


read_m, read_mat = partial(_net_of, _read_m), partial(_net_of, _read_mat)
