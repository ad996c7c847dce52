"""Our time beside the peers', on one core, on the same system, with answers that must agree."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
import pandas as pd

import wind_adequacy as wa
from benchmarks import peers
from benchmarks.timing import side_by_side, with_farm
from test_systems import ieee_rts, rts96

_PEER_YEARS = 2000


def _row(
    work: str, ours: tuple[float, float], peer: tuple[float, float], allowed: float
) -> dict[str, Any]:
    """Each side is (seconds, answer)."""
    if not abs(ours[1] - peer[1]) <= allowed:
        raise AssertionError(f"{work}: {ours[1]} and {peer[1]} differ by more than {allowed}")
    times = {"ours_ms": ours[0] * 1e3, "peer_ms": peer[0] * 1e3, "ratio": peer[0] / ours[0]}
    return {"work": work, **times, "ours": ours[1], "peer": peer[1]}


def _four_errors(estimate: wa.Estimate, yearly: np.ndarray) -> float:
    return 4 * math.hypot(estimate.stderr, yearly.std(ddof=1) / math.sqrt(yearly.size))


def _sequential(name: str, net: Any, farm_mw: float, years: int) -> dict[str, Any]:
    ours = functools.partial(wa.run_adequacy, net, method="sequential", years=years, workers=1)
    (ours_s, result), (peer_s, yearly) = side_by_side(
        ours, lambda: peers.sequential_years(net, _PEER_YEARS, farm_mw), rounds=3
    )
    hours = yearly[:, 0]
    return _row(
        f"A sequential year, {name}",
        (ours_s / years, result.lole_h.value),
        (peer_s / _PEER_YEARS, hours.mean()),
        _four_errors(result.lole_h, hours),
    )


def _to_one_per_cent() -> dict[str, Any]:
    net = with_farm(850)
    [(ours_s, result)] = side_by_side(lambda: wa.run_adequacy(net, workers=1), rounds=21)
    [(peer_s, yearly)] = side_by_side(
        lambda: peers.sequential_years(net, 10**6, 850, 0.01), rounds=1
    )
    hours = yearly[:, 0]
    allowed = _four_errors(result.lole_h, hours)
    return _row(
        "LOLE to 1%, 850 MW of ARMA wind",
        (ours_s, result.lole_h.value),
        (peer_s, hours.mean()),
        allowed,
    )


def _profile_credit() -> dict[str, Any]:
    power = wa.wind.swift_current().sample(1)[0, :, 0]
    net = ieee_rts()
    record = wa.wind.Measured(pd.Series(power, pd.date_range("2023", periods=power.size, freq="h")))
    wa.create_wind_farm(net, 1, 170, record, name="farm")
    [(ours_s, credit)] = side_by_side(lambda: wa.capacity_credit(net, "farm", workers=1), rounds=21)
    [peer] = side_by_side(
        lambda: peers.assetra_elcc_mw(net, 170 * power[:8736], 170.0, 1000), rounds=1
    )
    # assetra stops within 1% of the rating, and 1000 trials leave an error of about 0.6 MW.
    return _row("ELCC of a 170 MW profile (assetra)", (ours_s, credit.value), peer, 1.7 + 4 * 0.6)


def _exact() -> list[dict[str, Any]]:
    net = ieee_rts()
    groups, load_mw = peers.unit_groups(net), peers.hourly_load_mw(net)

    def peer() -> tuple[float, float]:
        system = peers.gen_adequacy_system(groups, load_mw)
        return system.lole(), system.epns() * load_mw.size

    (ours_s, result), (peer_s, (lole_h, eens_mwh)) = side_by_side(
        lambda: wa.run_adequacy(net, workers=1), peer, rounds=51
    )
    # gen-adequacy puts the load on a grid of 1 MW for its energy.
    if not math.isclose(result.eens_mwh.value, eens_mwh, rel_tol=1e-3):
        raise AssertionError(f"EENS: {result.eens_mwh.value} against {eens_mwh}")
    return [
        _row("Exact LOLE and EENS, RTS-79", (ours_s, result.lole_h.value), (peer_s, lole_h), 1e-6)
    ]


def _two_workers(name: str, net: Any, years: int) -> dict[str, Any]:
    def run(workers: int) -> float:
        return wa.run_adequacy(net, method="sequential", years=years, workers=workers).lole_h.value

    two, one = side_by_side(lambda: run(2), lambda: run(1), rounds=3)
    return _row(f"Two workers against one, {name}", two, one, 0.0)


def measure() -> list[dict[str, Any]]:
    return [
        _sequential("RTS-79", ieee_rts(), 0, 200_000),
        _sequential("RTS-96", rts96(), 0, 100_000),
        _sequential("RTS-79 and an ARMA farm", with_farm(170), 170, 40_000),
        _sequential("RTS-96 and an ARMA farm", with_farm(170, rts96()), 170, 100_000),
        _to_one_per_cent(),
        _profile_credit(),
        *_exact(),
        _two_workers("RTS-79", ieee_rts(), 1_000_000),
        _two_workers("with an ARMA farm", with_farm(170), 200_000),
    ]
