"""A MATPOWER case as a net, with its own bus numbers and areas. Nothing in the file is run."""

from __future__ import annotations

import io
import logging
import re
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.core.files import PathLike
from wind_adequacy.io.cells.text import read_bytes, read_text

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_FEWEST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 11}
_LABELS = ("bus_name", "gen_name", "branch_name", "genfuel", "gentype")
# Columns of MATPOWER's case format, version 2, counted from 0.
_BUS_NUMBER, _AREA, _BASE_KV, _TAP = 0, 6, 9, 8
_DC_STATUS, _DC_FLOW, _DC_VM_FROM, _DC_VM_TO, _DC_MAX = 2, 3, 7, 8, 10
_ANY_KV = 100.0  # for cases that give none: per-unit flows do not depend on it
_COMMENT = re.compile(r"""('[^'\n]*'|"[^"\n]*")|[%#].*""")
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?(?:^[ \t]*%\}[ \t]*$|\Z)", re.M | re.S)
_PLAIN_STATEMENT = re.compile(
    r"[\s;]*(?:function\b[^\n]*|end\b|return\b|\w+\.(?P<field>[\w.]+)\s*=\s*"
    r"(?P<value>\[[^\]]*\]|\{[^}]*\}|'[^'\n]*'|[-+.\deE]+)(?=[ \t]*(?:[;\n]|\Z)))"
)


def read_matpower(path: PathLike, *, is_binary: bool) -> pandapowerNet:
    """Convert the case. Units and branches without names are "gen 1", "branch 1", by their row."""
    try:
        case = _read_mat(path) if is_binary else _read_m(path)
        ppc = _as_ppc(case, path)
        net = _convert(ppc)
        _complete(net, ppc, case)
    except InputError:
        raise
    except Exception as error:  # neither scipy nor pandapower has an error of its own for this
        raise InputError(
            f"{path} cannot be read as a MATPOWER case ({type(error).__name__}: {error}). Check it "
            "in MATPOWER, and write it again with savecase (for .mat, in format 7 or earlier)."
        ) from error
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
        elif field == "baseMVA":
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
            raise InputError(f"{path} has no mpc.{field}, so it is no MATPOWER case of version 2.")
    ppc: dict[str, Any] = {"version": "2", "baseMVA": float(case["baseMVA"])}
    for field, fewest in _FEWEST_COLUMNS.items():
        matrix = np.array(case.get(field, []), float, ndmin=2)
        ppc[field] = matrix if matrix.size else np.empty((0, 13))
        if ppc[field].shape[1] < fewest:
            raise InputError(f"{path}: mpc.{field} needs at least {fewest} columns.")
    bus, branch = ppc["bus"], ppc["branch"]
    for field, ends in (("gen", 1), ("branch", 2), ("dcline", 2)):
        unknown = ~np.isin(ppc[field][:, :ends], bus[:, _BUS_NUMBER]).all(axis=1)
        if unknown.any():
            row = unknown.argmax() + 1
            raise InputError(f"{path}: row {row} of mpc.{field} is at a bus that mpc.bus lacks.")
    bus[bus[:, _BASE_KV] <= 0, _BASE_KV] = _ANY_KV
    # pandapower makes a transformer only of a branch whose ratio is not exactly 1.
    kv = dict(bus[:, [_BUS_NUMBER, _BASE_KV]])
    steps = np.array([kv[start] != kv[end] for start, end in branch[:, :2]], bool)
    branch[steps & np.isin(branch[:, _TAP], (0, 1)), _TAP] = 1 + 1e-12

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
    return ppc


def _complete(net: pandapowerNet, ppc: dict[str, Any], case: dict[str, Any]) -> None:
    """Add what pandapower's converter leaves out: areas, types, DC lines and names."""
    import pandapower as pp

    net.bus["zone"] = [f"{area:g}" for area in ppc["bus"][:, _AREA]]
    net.load["name"] = [f"load {bus}" for bus in net.load["bus"]]
    types = dict(zip(ppc["gen_name"], case.get("genfuel", case.get("gentype", [])), strict=False))
    for table in (net.gen, net.sgen, net.ext_grid):
        table["type"] = table["name"].map(types).astype(object)
        # A synchronous condenser needs no outage data.
        table["forced_outage_rate"] = np.where(table.get("max_p_mw", np.nan) == 0, 0.0, np.nan)
    # The converter turns a negative load into an sgen with no name and no capacity.
    injections = net.sgen[~net.sgen["name"].isin(ppc["gen_name"])]
    if len(injections):
        net.sgen.loc[injections.index, "name"] = [f"injection {bus}" for bus in injections["bus"]]
        net.sgen.loc[injections.index, "type"] = "injection"
        net.sgen.loc[injections.index, "max_p_mw"] = injections["p_mw"]
    for number, row in enumerate(ppc["dcline"], 1):
        pp.create_dcline(
            net,
            int(row[0]),
            int(row[1]),
            p_mw=row[_DC_FLOW],
            loss_percent=0.0,
            loss_mw=0.0,
            vm_from_pu=row[_DC_VM_FROM],
            vm_to_pu=row[_DC_VM_TO],
            max_p_mw=row[_DC_MAX],
            in_service=bool(row[_DC_STATUS]),
            name=f"dcline {number}",
        )
