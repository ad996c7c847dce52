"""Between the steps of a .pras file and hours, and between its probabilities and rates."""

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import listing
from wind_adequacy.core.notes import warn
from wind_adequacy.io.pras.layout import FAILURE, OUTAGES, REPAIR, Asset, PrasSystem
from wind_adequacy.net.profiles import UNDATED_START, YEAR_HOURS

# The sum of the two rates at which an hour's state tells next to nothing of the next hour's.
_FASTEST_PER_H = 14.0
_NOTICEABLE = 0.01


def step_probabilities(failure: np.ndarray, repair: np.ndarray) -> dict[str, np.ndarray]:
    """The inverse of `Hours.rates_per_h`, for steps of an hour."""
    failure, repair = np.broadcast_arrays(failure, repair)
    total = (failure + repair).clip(1e-300)
    found = np.array([failure, repair]) * -np.expm1(-total) / total
    return dict(zip(OUTAGES, np.hstack([found[:, :1], found[:, :-1]]), strict=True))


class Hours:
    """The hours of a file. A constant series stays one value."""

    def __init__(self, system: PrasSystem, source: object) -> None:
        self._system, self._source, self.step_h = system, source, system.step_min / 60
        start = system.start.floor("h")
        is_undated = start.tz_localize(None) == UNDATED_START
        count = system.steps * system.step_min // 60
        self.index = pd.date_range(UNDATED_START if is_undated else start, periods=count, freq="h")
        self._inexact: dict[str, list[str]] = {}

    def means(self, values: np.ndarray) -> np.ndarray:
        step_min, count = self._system.step_min, len(self.index)
        if values.size == 1:
            return values
        if step_min % 60 == 0:
            return values.repeat(step_min // 60)
        minutes = np.gcd(step_min, 60)
        fine = values.repeat(step_min // minutes)[: count * 60 // minutes]
        return fine.reshape(count, -1).mean(axis=1)

    def all_means(self, asset: Asset) -> dict[str, np.ndarray]:
        return {key: self.means(own) for key, own in asset.series.items() if key not in OUTAGES}

    def rates_per_h(self, asset: Asset) -> tuple[np.ndarray, np.ndarray]:
        """Of failure and repair, in the continuous chain that is PRAS's when read once a step."""
        chances = np.array(np.broadcast_arrays(asset.series[FAILURE], asset.series[REPAIR]))
        total = chances.sum(axis=0)
        if (total > 1 + _NOTICEABLE).any() and chances[0].any():
            what = (
                "probabilities of failure and repair that add up to over 1 became independent hours"
            )
            self._inexact.setdefault(f"{what} with the same outage rate", []).append(
                asset.text["name"]
            )
        # PRAS's lead into their step, and ours out of their hour. The first sets the start.
        if np.ptp(chances[:, :2], axis=1).max() > _NOTICEABLE and chances[0, :2].any():
            what = "the second step has the first step's probabilities"
            self._inexact.setdefault(what, []).append(asset.text["name"])
        with np.errstate(divide="ignore"):
            speed = (-np.log1p(-total.clip(max=1)) / self.step_h).clip(max=_FASTEST_PER_H)
        failure, repair = (self.means(each) for each in chances * speed / total.clip(1e-300))
        return _an_hour_earlier(failure), _an_hour_earlier(repair)

    def warn_of_changes(self) -> None:
        system, count = self._system, len(self.index)
        notes = [
            f"for {listing(map(repr, names), 4)}, {what}" for what, names in self._inexact.items()
        ]
        if system.step_min % 60:
            notes.append(
                f"its steps of {system.step_min} minutes were averaged to hours, which hides a "
                f"shortfall within an hour. The peak load goes from {self._peak_mw(False):,.6g} "
                f"to {self._peak_mw(True):,.6g} MW"
            )
        elif system.step_min > 60:
            notes.append(
                f"each step became {self.step_h:g} equal hours, so lole_h counts hours and not "
                "steps"
            )
        if left_min := system.steps * system.step_min % 60:
            notes.append(f"its last {left_min} minutes are not a whole hour, and were left out")
        if system.start != system.start.floor("h"):
            notes.append(f"its start at {system.start:%H:%M} was moved back to the full hour")
        if (years := round(count / 8766)) > 1 and YEAR_HOURS[0] <= count / years <= YEAR_HOURS[1]:
            notes.append(
                f"its {years} years are simulated apart, each with empty stores. The indices are "
                f"for one year: multiply them by {years} for PRAS's"
            )
        for note in notes:
            warn(f"{self._source}: {note}.")

    def _peak_mw(self, hourly: bool) -> float:
        loads = [region.series["load"] for region in self._system.groups["regions"]]
        return float(np.max(sum(map(self.means, loads) if hourly else loads)))


def _an_hour_earlier(rate: np.ndarray) -> np.ndarray:
    return np.concatenate([rate[:1], rate[2:], rate[-1:]])[: rate.size]
