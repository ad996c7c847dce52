"""What a search for MW returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from wind_adequacy.results.estimate import Estimate, figure_text, times
from wind_adequacy.results.summary import Summarised, Summary, basis, is_exact, record_remarks

KINDS = {
    "elcc": "Effective load carrying capability",
    "efc": "Equivalent firm capacity",
    "ecc": "Equivalent conventional capacity",
    "replacement": "Replacement capacity",
    "peak_load": "Peak load carrying capability",
}


@dataclass(frozen=True, repr=False, kw_only=True)
class Credit(Summarised, Estimate):
    """The answer of a capacity credit study: an `Estimate` in MW, with what was asked.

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
    value, stderr, unit, upper_bound, record_stderr
        As in an `Estimate`. The value is in MW.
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

    @property
    def exact(self) -> bool:
        """Whether the MW have no error from sampling or rounding, beyond the search's tolerance."""
        return is_exact(self, self, self.risk)

    def to_dict(self) -> dict[str, Any]:
        """The attributes and `share` as JSON values.

        Returns
        -------
        dict
            Every attribute by name. `share` and `risk` are as `Estimate.to_dict` gives them.

        Examples
        --------
        >>> credit = wa.peak_load_capability(rbts(), 1.0)
        >>> credit.to_dict()["kind"]
        'peak_load'
        """
        facts = ("kind", "nameplate_mw", "metric", "method", "network", "years", "seed")
        return (
            super().to_dict()
            | {name: getattr(self, name) for name in (*facts, "converged", "finished", "exact")}
            | {"names": list(self.names), "notes": list(self.notes)}
            | {"share": self.share.to_dict(), "risk": self.risk.to_dict()}
        )

    def to_frame(self) -> pd.DataFrame:
        """The value, stderr and unit of the MW, the share and the risk, a row each.

        Returns
        -------
        pandas.DataFrame
            Three rows, with the columns value, stderr and unit.

        Examples
        --------
        >>> credit = wa.peak_load_capability(rbts(), 1.0)
        >>> credit.to_frame().round(2)
                       value  stderr  unit
        index
        peak_load_mw  183.90     0.0    MW
        share           0.99     0.0
        lole_h          1.00     0.0  h/yr
        """
        rows = {f"{self.kind}_mw": self, "share": self.share, self.metric: self.risk}
        table = {name: (found.value, found.stderr, found.unit) for name, found in rows.items()}
        frame = pd.DataFrame.from_dict(table, orient="index", columns=["value", "stderr", "unit"])
        return frame.rename_axis("index")

    def _summary(self) -> Summary:
        subject = f" of {', '.join(self.names)}" if self.names else ""
        percent = figure_text(times(self.share, 100, "%"))
        rows = [
            (self.kind, figure_text(self), "MW"),
            ("share", percent, f"% of {self.nameplate_mw:,.6g} MW"),
            (f"at {self.metric}", figure_text(self.risk), self.risk.unit),
        ]
        return Summary(
            f"{KINDS[self.kind]}{subject}",
            pd.DataFrame(rows, columns=["figure", "value", "unit"]),
            f"{self.method} method, {basis(self, self)}",
            record_remarks({self.kind: self}),
            self.notes,
        )
