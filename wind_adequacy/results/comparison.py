"""A run beside its baseline: what sets them apart, and whether their figures differ."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from wind_adequacy.results.estimate import Estimate
from wind_adequacy.results.labels import quoted
from wind_adequacy.results.result import Result

# These options say how a system is evaluated. Any other changes the system itself.
_OF_THE_METHOD = ("method", "years", "rel_error", "max_years", "seed")


def _conditions(setup: dict[str, Any]) -> tuple[Any, ...]:
    options = {k: value for k, value in setup["options"].items() if k not in _OF_THE_METHOD}
    return setup["peak_mw"], setup["energy_mwh"], options


@dataclass(frozen=True)
class Comparison:
    result: Result
    baseline: Result

    def extra_names(self) -> list[str]:
        """The resources that the baseline lacks. It is empty if anything else differs too."""
        ours, theirs = self.result._setup, self.baseline._setup
        if not (ours and theirs):
            return []
        alike = _conditions(ours) == _conditions(theirs)
        extra = list(ours["resources"])
        for resource in theirs["resources"]:
            if resource not in extra:
                return []
            extra.remove(resource)
        return [each["name"] for each in extra] if alike else []

    def added(self) -> str | None:
        """The resources of `extra_names` in a few words."""
        if not (names := self.extra_names()):
            return None
        resources = self.result._setup["resources"]
        if names == [each["name"] for each in resources if each["kind"] == "farm"]:
            return "the wind"
        return quoted(names) if len(names) <= 2 else f"the {len(names):,} resources"

    def labels(self) -> tuple[str, str]:
        """The headings of the baseline and of the result."""
        added = self.added()
        return (f"Without {added}", f"With {added}") if added else ("Baseline", "This study")

    def change(self, index: str) -> Estimate:
        """The result's "lole_h" or "eens_mwh" less the baseline's."""
        result, baseline = self.result, self.baseline
        ours, theirs = getattr(result, index), getattr(baseline, index)
        stderr = math.hypot(ours.stderr, theirs.stderr)
        is_plain = result.sampling == baseline.sampling == "plain"
        if is_plain and result.method == baseline.method and result.years == baseline.years > 1:
            # Year by year, so that what both runs drew cancels. That also counts the spread
            # between recorded years, which is no sampling error, so it can be the larger.
            stderr = min(stderr, float((result.yearly[index] - baseline.yearly[index]).sem()))
        years = min((each._years or 1 for each in (ours, theirs) if each.stderr), default=None)
        # If both runs rest on records, those errors partly cancel, by a share that is not known.
        records = [each.record_stderr for each in (ours, theirs) if each.record_stderr]
        record = records[0] if len(records) == 1 else None
        change = ours.value - theirs.value
        return Estimate(change, stderr, ours.unit, record_stderr=record, _years=years, _signed=True)


def holds_zero(estimate: Estimate) -> bool:
    """Whether the 95% interval includes zero, or is unknown."""
    low, high = estimate.interval()
    return not (low > 0 or high < 0)
