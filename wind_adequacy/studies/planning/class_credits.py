"""Each class's first-in and last-in credit, and their allocation by the delta method."""

import functools
import math
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.engines.base import FLAT, Growth
from wind_adequacy.options import Options
from wind_adequacy.results.estimate_columns import columns_of
from wind_adequacy.studies.credit.search import LoadSearch
from wind_adequacy.studies.planning.ratings import Mean, Question, at_places, unfinished, within
from wind_adequacy.system.edit import (
    is_firm,
    nameplate_mw,
    rough_credit_mw,
    without,
)
from wind_adequacy.system.system import System

# Below this share of their sizes, the classes' interactions cancel and cannot share out the rest.
_CANCELLING = 0.5
# A class below this share of its system leaves the risk curve's shape as it is, so that its credit
# hardly depends on the load, and can be found at any load near the right one.
_SMALL_CLASS = 0.1


class ClassCredits:
    """Each credit compares two systems on common random numbers, with a class and without it."""

    def __init__(
        self, system: System, classes: list[frozenset[str]], spec: dict[str, Any], options: Options
    ) -> None:
        self._system, self._has_target = system, spec["target"] is not None
        self.sizes_mw = np.array([nameplate_mw(system, names) for names in classes])
        self._is_firm = np.array([is_firm(system, names) for names in classes])
        nothing, everything = frozenset[str](), frozenset[str]().union(*classes)
        # Each credit is that of some names, on the system that lacks some others.
        self._asked = [(everything - names, names) for names in classes]
        self._asked += [(nothing, names) for names in (*classes, everything)]
        lacking = [each for out, names in self._asked for each in (out, out | names)]
        self._lacking = list(dict.fromkeys([nothing, *lacking]))
        systems = [without(system, out) for out in self._lacking]
        self.question = question = Question(systems, spec, options, self.sizes_mw.min())
        self._curves = question.curves
        self._searches: dict[tuple[int, Growth], LoadSearch] = {}
        # The load less the firm MW at which each system, by its number, last met the level of risk.
        self._net_mw: dict[int, float] = {}
        if not without(system, everything).conventional_units:
            question.notes.append(
                "Every unit is in a class, so each first-in credit is on an otherwise empty "
                "system, which affects the allocated credits too. For a de-rating factor use the "
                "marginal rating, or give groups that leave the conventional plant out."
            )
        if system.grid is not None:
            question.notes.append(
                "Each class is compared with firm capacity at its own place on the grid."
            )

    def table(self, labels: pd.DataFrame) -> pd.DataFrame:
        table = self._curves.answer(lambda: self._attempt(labels), unfinished)
        self._curves.release()
        return table

    def _attempt(self, labels: pd.DataFrame) -> pd.DataFrame:
        question, curves, risk = self.question, self._curves, self.question.level()
        self._carried = functools.cache(lambda k: self._search(k, FLAT).carried(k, risk))
        *both, whole = (self._credit(out, names, risk) for out, names in self._asked)
        first, last = np.split(np.array(both), 2)
        figures = {
            "first_in_mw": first,
            "last_in_mw": last,
            "allocated_mw": _allocated(
                first, last, whole, self.sizes_mw, self._is_firm, curves.mean
            ),
            "marginal_share": np.full(first.shape, math.nan),
        }
        table = question.table("accredit", labels, figures, risk)
        table.attrs["portfolio"] = columns_of("credit_mw", curves.estimate(whole))
        seen = question.search.seen if self._has_target else risk
        errors_mw = table[[f"{name}_stderr" for name in list(figures)[:3]]].max(axis=1)
        return question.judged(table, (errors_mw / self.sizes_mw).max(), risk, seen)

    def _search(self, k: int, direction: Growth) -> LoadSearch:
        if (k, direction) not in self._searches:
            guess_mw = self.question.at_mw - rough_credit_mw(self._system, self._lacking[k])
            guess_mw = self._net_mw.setdefault(k, max(guess_mw, -self._system.peak_mw))
            tolerance_mw = self.question.search.tolerance_mw
            self._searches[k, direction] = LoadSearch(self._curves, tolerance_mw, guess_mw)
        return self._searches[k, direction]

    def _credit(self, out: frozenset[str], names: frozenset[str], risk: np.ndarray) -> np.ndarray:
        """By year, the credit of `names` on the system that lacks `out`."""
        curves, size_mw = self._curves, nameplate_mw(self._system, names)
        if is_firm(self._system, names):
            return np.full(curves.years, size_mw)
        with_them, rest = map(self._lacking.index, (out, out | names))
        load_mw, place = self._carried(with_them), at_places(self._system, names)
        if place == FLAT:
            return within(load_mw - self._carried(rest), size_mw, curves.mean)
        at, own = self._search(with_them, FLAT), self._search(rest, place)
        is_small = size_mw < _SMALL_CLASS * curves.engines[with_them].system.supply_mw
        level, at_mw = (at.seen, at.tried_mw) if is_small else (risk, curves.mean(load_mw))
        own.tried_mw = self._net_mw[rest] - at_mw
        firm_mw = -own.carried(rest, level, place, Growth(at_mw), limits_mw=(-size_mw, 0))
        self._net_mw[rest] = at_mw + own.tried_mw
        if not is_small:  # the firm MW follow the error of the load at which they were found
            firm_mw += (load_mw - at_mw) * own.mw_for_flat_mw(rest, place)
        return within(firm_mw, size_mw, curves.mean)


def _allocated(
    first: np.ndarray,
    last: np.ndarray,
    whole: np.ndarray,
    sizes_mw: np.ndarray,
    is_full: np.ndarray,
    mean: Mean,
) -> np.ndarray:
    """By (class, year). A class that would get more than its capacity leaves the rest to others."""
    found, rest = np.outer(sizes_mw, np.ones(whole.size)), ~is_full
    if rest.any():
        found[rest] = _shared(first[rest], last[rest], whole - sizes_mw[is_full].sum(), mean)
    over = rest & (np.array([mean(each) for each in found]) > sizes_mw)
    return _allocated(first, last, whole, sizes_mw, is_full | over, mean) if over.any() else found


def _shared(first: np.ndarray, last: np.ndarray, whole: np.ndarray, mean: Mean) -> np.ndarray:
    """Allocate `whole` in proportion to first in less last in, linearised by (class, year)."""
    gaps = first - last
    mean_gaps = np.array([mean(gap) for gap in gaps])[:, np.newaxis]
    if not (size := np.abs(mean_gaps).sum()) > 1e-9 * abs(mean(whole)):
        return last + (whole - last.sum(axis=0)) / len(last)
    if abs(mean_gaps.sum()) < _CANCELLING * size:
        last, gaps, mean_gaps = (first + last) / 2, gaps * np.sign(mean_gaps), np.abs(mean_gaps)
    rest, shares = whole - last.sum(axis=0), mean_gaps / mean_gaps.sum()
    return last + shares * rest + mean(rest) * (gaps - shares * gaps.sum(axis=0)) / mean_gaps.sum()
