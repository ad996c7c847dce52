"""What the tables of all planning studies share: verdicts, figures in brief, and the standard."""

import math
from typing import Any

import pandas as pd

from wind_adequacy.core.errors import InputError, check_type
from wind_adequacy.core.notes import notes_once
from wind_adequacy.results.estimate import Estimate, times
from wind_adequacy.results.estimate_columns import estimates_in
from wind_adequacy.results.indices import INDICES, unit_of
from wind_adequacy.results.labels import in_a_sentence, rounded

MEETS, TOO_CLOSE, FAILS = VERDICTS = "meets", "too close to call", "fails"
_Z_95 = 1.96
_STANDARDS = {
    "lole_h": "hours with a loss of load a {}",
    "lole_d": "days with a loss of load a {}",
    "lole_peak_d": "days with a loss of load at their peak a {}",
    "lolf": "loss-of-load events a {}",
    "eens_mwh": "MWh of energy not served a {}",
    "neue_ppm": "parts in a million of the energy not served",
    "lolp": "as the share of hours with a loss of load",
}
Cells = tuple[list[str], list[list[str]]]  # the headings and the rows


def margin(estimate: Estimate) -> float:
    """Half the width of the 95% interval that allows for the sampling and for the record."""
    return _Z_95 * math.hypot(estimate.stderr, estimate.record_stderr or 0)


def verdict(low: float, high: float, target: float) -> str:
    """From the ends of the risk's 95% interval."""
    return MEETS if high <= target * (1 + 1e-9) else FAILS if low > target else TOO_CLOSE


def brief(estimate: Estimate, factor: float = 1.0) -> str:
    """A figure with one ±: the standard error of the sampling and the record together."""
    estimate = times(estimate, factor, "")
    if estimate.upper_bound is not None:
        return f"< {rounded(estimate.upper_bound, 2)}"
    value, error = estimate.value, margin(estimate) / _Z_95
    if math.isnan(value):
        return "–"
    if not 1e-6 * abs(value) < error < math.inf:
        return rounded(value, 4) + (" ± unknown" if error == math.inf else "")
    decimals = min(max(0, -math.floor(math.log10(error / 2))), 12)
    return f"{round(value, decimals) + 0.0:,.{decimals}f} ± {error:,.{decimals}f}"


class PlanningTable:
    """The frame that a planning study returned, or some of its rows."""

    study, label = "", ""

    def __init__(self, frame: pd.DataFrame) -> None:
        check_type("The table", frame, pd.DataFrame, self.study)
        if frame.empty or frame.attrs.get("study") != self.study:
            raise InputError(f"Pass the table that {self.study} returned, or some of its rows.")
        self.frame, self.attrs = frame, frame.attrs
        self.options: dict[str, Any] = self.attrs["options"]
        self.per: str = self.attrs["per"]
        self.metric: str = self.options.get("metric", "")

    def estimates(self, column: str) -> list[Estimate]:
        return estimates_in(self.frame, column)

    def texts(self, column: str, factor: float = 1.0) -> list[str]:
        return [brief(each, factor) for each in self.estimates(column)]

    def figures(self, column: str, digits: int = 3, factor: float = 1.0) -> list[str]:
        """A column that has no error."""
        return [
            rounded(x, digits) if math.isfinite(x) else "–" for x in factor * self.frame[column]
        ]

    def notes(self) -> list[str]:
        return notes_once(self.frame["note"], "In", self.labels())

    def is_converged(self) -> bool:
        return bool(self.frame["converged"].all())

    def labels(self) -> list[str]:
        return self.frame[self.label].astype(str).tolist()

    def sentences(self) -> list[str]:
        raise NotImplementedError

    def columns(self) -> dict[str, Any]:
        """The cells of text under each heading."""
        raise NotImplementedError

    def cells(self) -> Cells:
        return as_cells(self.columns())

    def standard(self, area: str | None = None) -> str:
        metric, level = self.metric, self.targets()[area]
        plain = f"{unit_of(metric, self.per)} of {in_a_sentence(INDICES[metric].title)}"
        return f"{rounded(level, 6)} {_STANDARDS.get(metric, plain).format(self.per)}"

    def targets(self) -> dict[Any, float]:
        """What is judged: some areas, or None for the whole system."""
        target = self.options["target"]
        return target if isinstance(target, dict) else {None: target}

    def conditions(self) -> str:
        year = f" in {self.options['study_year']}" if "study_year" in self.options else ""
        peak = f" a peak load of {rounded(self.attrs['peak_mw'], 6)} MW and"
        if "target" not in self.options:
            return f"{year}, at{peak} the system's own risk"
        return f"{year}, at{peak} a risk of {self.standard()}"


def as_cells(columns: dict[str, Any]) -> Cells:
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]
