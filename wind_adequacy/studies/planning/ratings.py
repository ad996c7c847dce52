"""A system at a level of risk, and marginal ratings there by paired finite differences."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.notes import BETWEEN_NOTES
from wind_adequacy.engines.base import FLAT, Engine, Growth, More
from wind_adequacy.engines.tally import EENS_MWH
from wind_adequacy.options import Options
from wind_adequacy.results.estimate_columns import columns_of
from wind_adequacy.studies.credit.risk_curves import RiskCurves, check_metric
from wind_adequacy.studies.credit.search import LoadSearch, tolerance_for
from wind_adequacy.studies.planning.standards import as_tallied
from wind_adequacy.system.edit import (
    is_firm,
    nameplate_mw,
    parts_named,
)
from wind_adequacy.system.system import System

Mean = Callable[[np.ndarray], float]
_NOT_CONVERGED = "The search stopped short of rel_error. Raise max_years."


def at_places(system: System, names: frozenset[str]) -> Growth:
    """One MW, spread over the nodes as the capacity of the named is."""
    if system.grid is None or system.grid.n_nodes == 1:
        return FLAT
    parts = parts_named(system, names)
    nodes = [system.grid.node_of_bus[part.bus] for part in parts]
    mw = np.bincount(nodes, [part.size_mw for part in parts], system.grid.n_nodes)
    return Growth(node_mw=tuple((mw / mw.sum()).tolist()))


def within(figure: np.ndarray, most: float, mean: Mean) -> np.ndarray:
    """Cap a credit at the class's capacity, since any excess is the search's error."""
    return figure - max(mean(figure) - most, 0)


def unfinished(table: pd.DataFrame) -> pd.DataFrame:
    table.attrs["finished"] = False
    table["note"] = table["note"].str.replace(_NOT_CONVERGED, "The search was stopped.")
    return table


class Question:
    """Systems on the same years, of which the first is the whole one."""

    def __init__(
        self,
        systems: list[System],
        spec: dict[str, Any],
        options: Options,
        size_mw: float,
        at_mw: float = 0.0,
    ) -> None:
        self._system, self._spec, self._options = systems[0], spec, options
        index, size = as_tallied(spec["metric"], systems[0])
        self._level = size * (spec["target"] or 0.0)
        check_metric(index, systems)
        self.curves, self.notes = RiskCurves(systems, index, options), [*systems[0].notes]
        self.search = LoadSearch(self.curves, tolerance_for(size_mw), at_mw)
        self.at_mw = 0.0  # the flat load that brings the whole system to the level of risk

    def level(self) -> np.ndarray:
        """The risk to hold."""
        curves = self.curves
        if self._level:
            self.at_mw = curves.mean(
                self.search.carried(0, risk := np.full(curves.years, self._level))
            )
            return risk
        return curves.to_hold(curves.risk(0))

    def ratings(self, study: str, labels: pd.DataFrame, cases: list[More]) -> pd.DataFrame:
        """The unserved energy that each case avoids, over what as many firm MW avoid."""
        curves = self.curves
        found_on: dict[Engine, tuple[int, float]] = {}

        def attempt() -> pd.DataFrame:
            # A rating hardly depends on the load, so that is not searched for on ever more years.
            if found_on.get(curves.engine, (0,))[0] < curves.engine.least_years:
                found_on[curves.engine] = curves.years, curves.mean(self.level())
            growth = Growth(self.search.tried_mw)
            as_firm = [
                growth.plus(
                    at_places(self._system, names),
                    (1 - factor) * nameplate_mw(self._system, names),
                )
                for names, factor in cases
            ]
            unserved, *rest = curves.with_more(growth, EENS_MWH, [*cases, *as_firm])
            ratings = [
                np.ones(curves.years)
                if is_firm(self._system, case.names)
                else within(curves.ratio(unserved - left, unserved - if_firm), 1.0, curves.mean)
                for case, left, if_firm in zip(cases, rest, rest[len(cases) :], strict=False)
            ]
            risk = np.full(curves.years, found_on[curves.engine][1])
            table = self.table(study, labels, {"marginal_share": np.array(ratings)}, risk)
            return self.judged(table, table["marginal_share_stderr"].max(), risk, unserved)

        return curves.answer(attempt, unfinished)

    def table(
        self, study: str, labels: pd.DataFrame, figures: dict[str, np.ndarray], risk: np.ndarray
    ) -> pd.DataFrame:
        curves = self.curves
        rows = [
            {
                k: v
                for name, yearly in figures.items()
                for k, v in columns_of(name, curves.estimate(yearly[row])).items()
            }
            for row in range(len(labels))
        ]
        table = labels.join(pd.DataFrame(rows).round(9) + 0.0).assign(years=curves.years)
        table.attrs = {
            "study": study,
            "options": self._options.used(**self._spec),
            "per": self._system.timeline.per,
            "finished": True,
            "peak_mw": self._system.mean_peak_mw,
            "risk": {curves.metric: curves.mean(risk)},
        }
        return table

    def judged(
        self, table: pd.DataFrame, error: float, risk: np.ndarray, seen: np.ndarray
    ) -> pd.DataFrame:
        curves = self.curves
        short_years = curves.short_years(seen)
        levels = {curves.metric: curves.mean(risk)}
        table["converged"] = curves.judge(error / self._options.rel_error, short_years, levels)
        notes = [*self.notes, *curves.notes()]
        if not curves.converged and self._options.years is None:
            notes.append(_NOT_CONVERGED)
        table["note"] = BETWEEN_NOTES.join(dict.fromkeys(notes))
        return table
