"""Taking more years until the answer to a search is good enough."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from wind_adequacy.core.errors import WorkerLost, with_partial
from wind_adequacy.engines.driver import LEAST_SHORT_YEARS, whole_cycles, year_range
from wind_adequacy.options import FINEST_TOLERANCE_MW
from wind_adequacy.studies.credit.risk_curves import NoAnswer, PairedSamples

Found = TypeVar("Found")
MOST_GROWTH = 16
_COARSEST_MW = 0.01
# A search goes through its years many times, so weighted ones pay sooner than in a run.
_LONG_SEARCH_YEARS = 1500
_MOST_REDRAWS = 6
# Until the years suffice, searches stop within this share of the peak.
_ROUGH_SHARE = 0.0001


def tolerance_for(size_mw: float) -> float:
    """A round figure, of a ten-thousandth of the size or less."""
    fine_mw = 10.0 ** math.floor(math.log10(max(size_mw / 1e4, FINEST_TOLERANCE_MW)) + 1e-9)
    return min(fine_mw, _COARSEST_MW)


def growth_for(samples: PairedSamples, excess_error: float, risk: np.ndarray) -> float:
    """The factor by which the years must grow, from the error over what is allowed."""
    short_years = int(np.count_nonzero(risk))
    if samples.method != "analytic" and short_years < LEAST_SHORT_YEARS and samples.stderr(risk):
        return max(1.3 * LEAST_SHORT_YEARS / max(short_years, 1), 1.25)
    return 1.0 if excess_error <= 1 else 1.1 * excess_error * excess_error


def converge(
    samples: PairedSamples,
    attempt: Callable[[], tuple[Found, float, float]],
    at_least_years: int = 0,
    *,
    may_weight: bool = True,
) -> Found:
    """Repeat `attempt` on ever more years.

    It returns its answer, the factor by which the years must grow (1 if they suffice), and the
    error in MW below which the search need not go. After Ctrl-C the last answer is in `partial`.
    """
    years, most = year_range(samples.engine, samples.options, at_least_years)
    rough_mw = _ROUGH_SHARE * samples.engine.system.peak_mw
    rough = max(1, round(rough_mw / samples.tolerance_mw))
    found, cycle, redraws = None, samples.engine.strata.cycle, _MOST_REDRAWS
    may_weight = may_weight and samples.can_be_weighted()
    try:
        with samples.progress:
            while True:
                samples.use_years(years)
                try:
                    samples.slack = rough
                    found, growth, enough_mw = attempt()
                    is_last = (growth <= 1 or years >= most) and (
                        samples.is_near_its_anchors() or not redraws
                    )
                    if is_last and rough > 1 and enough_mw < rough_mw:
                        samples.slack = max(1, math.floor(enough_mw / samples.tolerance_mw))
                        found, growth, _ = attempt()
                    if is_last and (growth <= 1 or years >= most):
                        return found
                except NoAnswer as error:
                    if error.certain or years >= most:
                        raise
                    found, growth = None, MOST_GROWTH
                growth = min(max(growth, 1.25), MOST_GROWTH) if math.isfinite(growth) else 2
                wanted = years * growth
                is_long = may_weight and not samples.is_weighted and wanted > _LONG_SEARCH_YEARS
                # Before many more years, it pays to draw them for just the right load.
                if redraws and (
                    is_long or not samples.is_near_its_anchors(1 / 8 if growth > 2 else 1)
                ):
                    redraws -= 1
                    wanted = max(
                        samples.weight_years(),
                        at_least_years,
                        2 * cycle,
                        max(wanted / 2, years) * (not is_long),
                    )
                years = min(most, whole_cycles(wanted, cycle))
    except (KeyboardInterrupt, WorkerLost) as stop:
        raise with_partial(stop, found) from stop.__cause__
