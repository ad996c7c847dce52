"""Transformers as `pandapower.rundcpp` sees them, whatever their kind of tap changer.

Each is copied onto buses of its own, once idle and once loaded. The idle copy's angles give its
phase shift, and the loaded copy's give its susceptance.
"""

from __future__ import annotations

import copy
import functools
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.net.schema import Rows

WINDINGS = ("hv", "mv", "lv")
_TAP_TABLES = ("trafo_characteristic_table", "characteristic")


def measure_transformers(net: Any, rows: Rows, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One circuit's MW per radian and its shift in radians, by (winding, used row).

    A two-winding transformer has one entry. The windings of three run from hv to the star point,
    and from there to mv and lv.
    """
    three = rows.table == "trafo3w"
    sides = WINDINGS if three else ("hv", "lv")
    _check(rows, used, sides)
    test_mw = rows.floats("sn_hv_mva" if three else "sn_mva")[used]
    try:
        bench = _run_bench(net, rows.table, np.array(rows.index)[used], sides, test_mw)
    except (UserWarning, ValueError, LookupError, ArithmeticError, TypeError) as error:
        labels = listing(rows.labels(used))
        raise InputError(
            f"pandapower.rundcpp fails on one of {labels} ({error}). Correct its data."
        ) from error
    angles = np.radians(bench.res_bus["va_degree"].to_numpy()).reshape(len(sides), 2, -1)
    if three:
        star = np.radians(bench.res_trafo3w["va_internal_degree"].to_numpy()).reshape(2, -1)
        across = np.array([angles[0] - star, star - angles[1], star - angles[2]])
        flow_mw = np.outer([2, 1, 1], test_mw)
    else:
        across, flow_mw = angles[:1] - angles[1:], test_mw
    idle, loaded = across[:, 0], across[:, 1]
    return flow_mw / (loaded - idle), np.where(np.abs(idle) < 1e-13, 0, idle)


def _check(rows: Rows, used: np.ndarray, sides: tuple[str, ...]) -> None:
    """Name the row at fault, which a failed power flow would not."""
    for infix in [f"_{side}" for side in sides] if len(sides) == 3 else [""]:
        size, whole, real = (f"sn{infix}_mva", f"vk{infix}_percent", f"vkr{infix}_percent")
        rows.refuse(
            used & ~((rows.floats(size) > 0) & np.isfinite(rows.floats(size))),
            f"{size} is not a positive number",
            "Set it. To lift the rating, raise max_loading_percent",
        )
        rows.refuse(
            used & ~(np.abs(rows.floats(whole)) > np.abs(rows.floats(real))),
            "DC power flow needs a reactance, which is 0 or missing",
            f"Set {whole} above {real}",
        )


@functools.cache
def _empty_net() -> Any:
    import pandapower as pp

    return pp.create_empty_network(add_stdtypes=False)


def _run_bench(
    net: Any, table: str, index: np.ndarray, sides: tuple[str, ...], test_mw: np.ndarray
) -> Any:
    import pandapower as pp

    bench = copy.deepcopy(_empty_net())
    bench.sn_mva = net.sn_mva
    for name in _TAP_TABLES:
        if name in net:
            bench[name] = net[name].copy()
    copies = net[table].loc[np.tile(index, 2)].reset_index(drop=True)
    for side in sides:
        kv = net.bus["vn_kv"].reindex(copies[f"{side}_bus"]).to_numpy(float)
        buses = copies[f"{side}_bus"] = pp.create_buses(bench, len(copies), vn_kv=kv)
        if side == "hv":
            pp.create_gens(bench, buses, p_mw=0.0, slack=True)
        else:
            pp.create_loads(bench, buses, p_mw=np.concatenate([0 * test_mw, test_mw]))
    copies = copies.fillna({name: 0.0 for name in copies if name.startswith("shift_")})
    bench[table] = copies.assign(parallel=1, df=1.0, in_service=True)
    pp.rundcpp(bench)
    return bench
