"""Loads without a time order: daily peaks, and a load duration curve."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError
from wind_adequacy.results.estimate import Estimate
from wind_adequacy.results.summary import Summarised, Summary
from wind_adequacy.system.system import SHORT_MW

_NAMES = ("lole_peak_d", "lole_h", "lolp", "eens_mwh", "lolf", "lold_h")
_ONLY_PEAKS = "Daily peaks say nothing of the other hours."
_NO_ORDER = "A duration curve does not say in which order or on which days its hours come."


@dataclass(frozen=True, repr=False)
class LoadIndices(Summarised):
    """The indices against daily peaks or a duration curve, from `CapacityTable.indices`.

    Attributes
    ----------
    lole_peak_d, lole_h, lolp, eens_mwh, lolf, lold_h : Estimate or None
        As in `Result`, in days, hours and MWh over the time given. One that this load cannot give
        is None.
    unavailable : dict
        The reason for each that is None.
    notes : tuple of str
        What the table leaves out of its net.
    """

    _reason: str
    lole_peak_d: Estimate | None = None
    lole_h: Estimate | None = None
    lolp: Estimate | None = None
    eens_mwh: Estimate | None = None
    lolf: None = None
    lold_h: None = None
    notes: tuple[str, ...] = ()

    @property
    def unavailable(self) -> dict[str, str]:
        """The reason for each index that is None."""
        return {name: self._reason for name in _NAMES if getattr(self, name) is None}

    def _by_name(self) -> dict[str, Estimate | None]:
        return {name: getattr(self, name) for name in _NAMES}

    def _summary(self) -> Summary:
        rows = [(name, str(each)) for name, each in self._by_name().items() if each is not None]
        note = f"There is no {', '.join(self.unavailable)}. {self._reason}"
        table = pd.DataFrame(rows, columns=["index", "value"])
        return Summary("Against the outage table", table, notes=(note, *self.notes))


def checked_loads(name: str, loads: Any) -> np.ndarray:
    try:
        found = np.asarray(loads, float).ravel()
    except (TypeError, ValueError):
        found = np.zeros(0)
    if not (found.size and np.isfinite(found).all() and found.min() >= 0):
        raise InputError(f"{name} must be one or more loads of 0 MW or more, without gaps.")
    return found


def against_peaks(short_days: float, days: int) -> LoadIndices:
    unit = "d/yr" if 364 <= days <= 366 else "d/period"
    return LoadIndices(_ONLY_PEAKS, lole_peak_d=Estimate(short_days, 0.0, unit))


def against_curve(
    available_mw: np.ndarray,
    probability: np.ndarray,
    curve: Any,
    hours: float,
    load_steps: tuple[np.ndarray, np.ndarray],
) -> LoadIndices:
    """Sum each state's probability times the time for which the load curve exceeds it.

    `load_steps` are factors on the whole curve, and their probabilities.
    """
    (share, load_mw), (factors, chances) = _points(curve), load_steps
    by_step = [_shortfalls(available_mw, share, load_mw * each) @ probability for each in factors]
    lolp, lacking_mw = chances @ by_step
    per = "yr" if 8736 <= hours <= 8784 else "period"
    return LoadIndices(
        _NO_ORDER,
        lole_h=Estimate(float(lolp * hours), 0.0, f"h/{per}"),
        lolp=Estimate(float(lolp)),
        eens_mwh=Estimate(float(lacking_mw * hours), 0.0, f"MWh/{per}"),
    )


def _shortfalls(available_mw: np.ndarray, share: np.ndarray, load_mw: np.ndarray) -> np.ndarray:
    """For each state, the share of time in which the curve lies above it, and the mean excess."""
    area_mw = np.r_[0, (np.diff(share) * (load_mw[1:] + load_mw[:-1]) / 2).cumsum()]
    above = np.searchsorted(-load_mw, -available_mw - SHORT_MW)  # how many points lie above
    last, beyond = (above - 1).clip(0), above.clip(max=share.size - 1)
    end_mw = np.clip(available_mw, load_mw[beyond], load_mw[last])
    fall = (load_mw[last] - end_mw) / (load_mw[last] - load_mw[beyond]).clip(1e-300)
    short = share[last] + fall * (share[beyond] - share[last])
    energy_mw = area_mw[last] + (short - share[last]) * (load_mw[last] + end_mw) / 2
    return np.array([short, energy_mw - short * available_mw])


def _points(curve: Any) -> tuple[np.ndarray, np.ndarray]:
    name = "duration_curve_mw"
    if not isinstance(curve, Mapping):
        load_mw = np.sort(checked_loads(name, curve))[::-1]
        load_mw = np.repeat(load_mw, 2) if load_mw.size == 1 else load_mw
        return np.linspace(0, 1, load_mw.size), load_mw
    share, load_mw = checked_loads(name, list(curve)), checked_loads(name, list(curve.values()))
    share, load_mw = np.sort(share), load_mw[share.argsort()]
    if (share[0], share[-1]) != (0, 1) or (np.diff(load_mw) > 0).any():
        raise InputError(
            "A duration curve must fall from its peak at a share of time of 0 to its lowest load "
            "at 1, as in {0: 185, 0.4: 130, 1: 74}."
        )
    return share, load_mw
