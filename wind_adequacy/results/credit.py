"""What a search for MW returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from wind_adequacy.core.errors import counted
from wind_adequacy.results.estimate import Estimate, figure_text, times
from wind_adequacy.results.result import exactness, html_summary, record_lines

KINDS = {
    "elcc": "Effective load carrying capability",
    "efc": "Equivalent firm capacity",
    "ecc": "Equivalent conventional capacity",
    "replacement": "Replacement capacity",
    "peak_load": "Peak load carrying capability",
}


@dataclass(frozen=True, repr=False, kw_only=True)
class Credit(Estimate):
    """An `Estimate` in MW, with what it is the answer to.

    Attributes
    ----------
    kind
        "elcc", "efc", "ecc", "replacement" or "peak_load".
    names
        The farms, units or stores that it is about.
    nameplate_mw
        What `share` is a share of, in MW: the rating that was added or removed, or for
        "peak_load" the net's own peak.
    metric, risk
        The index that was held, and the `Estimate` of the level that it was held at.
    method, network, years, seed, converged, finished, notes
        As in a `Result`.
    """

    kind: str
    names: tuple[str, ...]
    nameplate_mw: float
    metric: str
    risk: Estimate
    method: str
    network: str
    years: int
    seed: int
    converged: bool
    finished: bool = True
    notes: tuple[str, ...] = field(default=())
    _options: dict[str, Any] = field(default_factory=dict, compare=False)  # for a report

    @property
    def share(self) -> Estimate:
        """The MW as a fraction of `nameplate_mw`."""
        return times(self, 1 / self.nameplate_mw if self.nameplate_mw else math.nan, "")

    def to_dict(self) -> dict[str, Any]:
        """The attributes and `share` as JSON values."""
        facts = ("kind", "nameplate_mw", "metric", "method", "network", "years", "seed")
        return (
            super().to_dict()
            | {name: getattr(self, name) for name in (*facts, "converged", "finished")}
            | {"names": list(self.names), "notes": list(self.notes)}
            | {"share": self.share.to_dict(), "risk": self.risk.to_dict()}
        )

    def to_frame(self) -> pd.DataFrame:
        """The value, stderr and unit of the MW, the share and the risk, a row each."""
        rows = {f"{self.kind}_mw": self, "share": self.share, self.metric: self.risk}
        table = {name: (found.value, found.stderr, found.unit) for name, found in rows.items()}
        frame = pd.DataFrame.from_dict(table, orient="index", columns=["value", "stderr", "unit"])
        return frame.rename_axis("index")

    def _heading(self) -> str:
        subject = f" of {', '.join(self.names)}" if self.names else ""
        basis = f"{counted(self.years, 'year')}, seed {self.seed}, ± 1 s.e."
        if self.method == "analytic" and self.stderr == self.risk.stderr == 0:
            basis = exactness(self.notes, self)
        state = "" if self.finished else " (unfinished)"
        return f"{KINDS[self.kind]}{subject}: {self.method} method, {basis}{state}"

    def _rows(self) -> list[tuple[str, str, str]]:
        percent = figure_text(times(self.share, 100, "%"))
        return [
            (self.kind, figure_text(self), "MW"),
            ("share", percent, f"% of {self.nameplate_mw:,.6g} MW"),
            (f"at {self.metric}", figure_text(self.risk), self.risk.unit),
        ]

    def __repr__(self) -> str:
        lines = [f"  {name:<14} {figure:>18} {unit}" for name, figure, unit in self._rows()]
        lines += record_lines({self.kind: self})
        return "\n".join([self._heading(), *lines, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        table = pd.DataFrame(self._rows(), columns=["figure", "value", "unit"])
        return html_summary(self._heading(), table, (*record_lines({self.kind: self}), *self.notes))
