"""The figures and the plots of a classroom's case."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import wind_adequacy as wa
from wind_adequacy.core.cache import Cache
from wind_adequacy.core.errors import InputError
from wind_adequacy.engines.driver import Run
from wind_adequacy.engines.replay.engine import Sequential
from wind_adequacy.engines.samples import choose_method, make_engines
from wind_adequacy.engines.summary import ResultBuilder
from wind_adequacy.net.service import in_year
from wind_adequacy.options import CreditSpec, Options
from wind_adequacy.parallel.pool import blocks
from wind_adequacy.plot import style
from wind_adequacy.report.figures import Picture, picture
from wind_adequacy.results.credit import Credit
from wind_adequacy.results.labels import rounded
from wind_adequacy.results.result import Result
from wind_adequacy.run import run_system
from wind_adequacy.studies.credit.questions import CreditSolver
from wind_adequacy.web.explore import Case

# A simulation stops at this standard error or after these years, so that a slider need not wait.
REL_ERROR, MOST_YEARS = 0.05, 1600
_FIRST_YEARS = 200
_WIND_SHARES = (0.025, 0.05, 0.1, 0.2, 0.4, 0.6)  # of the peak load
_WEEK_H, _WEEK_YEARS = 168, (500, 5000)
# The histories of the last simulation of each study with the same additions.
_LAST_HISTORIES: dict[tuple[Any, ...], Any] = {}


class Answers:
    """Each is worked out once. Only the first estimate depends on the cases that came before."""

    def __init__(self, case: Case) -> None:
        self.system, self._added = case.variant(), frozenset(case.added)
        self.options = replace(Options.of(case.study.options()), years=None)
        self._method = choose_method([self.system], self.options.method)
        if self._method == "sequential":
            self.options = replace(self.options, rel_error=REL_ERROR, max_years=MOST_YEARS)
        self._family = case.systems, case.system, self._added
        self.final: Result | None = None
        self._credit: Credit | None = None

    def estimate(self) -> Result:
        """Replay the last case's histories. Their weights keep this unbiased for any variant."""
        if self.final is not None:
            return self.final
        (engine,) = make_engines([self.system], self.options.method, self.options.seed)
        if not engine.is_random:
            return self.result()
        if isinstance(engine, Sequential):
            engine = engine.on(_LAST_HISTORIES.get(self._family, engine.histories))
        run = Run(engine, replace(self.options, years=_FIRST_YEARS))
        for first, count in blocks(0, engine.least_years, engine.cost_us):  # as they were drawn
            if first < _FIRST_YEARS:
                run.record.add(engine(first, count))
        run.finished = True
        return ResultBuilder(run).result()

    def result(self) -> Result:
        if self.final is None:
            keeps = Cache() if self._method == "sequential" else None
            (engine,) = make_engines([self.system], self.options.method, self.options.seed, keeps)
            run = Run(engine, self.options).finish()
            if isinstance(run.engine, Sequential):
                _LAST_HISTORIES[self._family] = run.engine.histories
            self.final = ResultBuilder(run).result()
        return self.final

    def credit(self) -> Credit:
        """Of all that was added."""
        if self._credit is None:
            self._credit = CreditSolver(CreditSpec(), self.options).credit(self.system, self._added)
        return self._credit


answers = functools.lru_cache(maxsize=12)(Answers)


def calendar(case: Case) -> Picture:
    caption = (
        "Risk by month and hour. Darker cells lose load more often, and all add up to the LOLE."
    )
    return picture(caption, wa.plot.risk_calendar, answers(case).result())


@functools.lru_cache(maxsize=32)
def outage_table(case: Case) -> Picture:
    table = wa.copt(in_year(case.study.net, case.study.year, []))
    spare_mw = table.installed_mw - case.peak_mw
    where = "Right of the dashed line" if spare_mw > 0 else "Even with none out"

    def draw(ax: Any) -> Any:
        wa.plot.outage_table(table, ax=ax)
        if spare_mw > 0:
            ax.axvline(spare_mw, color="black", linestyle="--")
        return ax

    return picture(
        f"The chance that at least so much of the {rounded(table.installed_mw, 6)} MW of "
        f"conventional units is out. {where}, they alone cannot meet the peak load.",
        draw,
    )


@functools.lru_cache(maxsize=32)
def week(case: Case) -> Picture:
    if case.has_table:
        found = week(replace(case, model="arma", states=0))
        return replace(
            found, caption=f"{found.caption} A table has no time order, so this is ARMA."
        )
    own, year = answers(case), case.study.year
    for years in _WEEK_YEARS:
        result = run_system(own.system, replace(own.options, method="sequential", years=years))
        if len(result.events):
            break
    else:
        raise InputError(f"None of {years:,} years had a shortfall. Raise the peak load.")
    worst = result.events.loc[result.events["energy_mwh"].idxmax()]
    weather_year, margin_h = worst["start"].year, max(_WEEK_H - int(worst["length_h"]), 24) // 2

    def draw(ax: Any) -> Any:
        label = wa.plot.event(result, margin_h=margin_h, ax=ax).get_xlabel()
        ax.set_xlabel(label.replace(f" {weather_year},", f" {year or weather_year},"))
        return ax

    caption = f"The week around the worst shortfall of {years:,} years, between the dotted lines."
    is_dated = bool(year) and own.system.timeline.dated
    return picture(caption + f" It has the load and weather of {weather_year}." * is_dated, draw)


@functools.lru_cache(maxsize=32)
def penetration(case: Case) -> Picture:
    options, credits = replace(answers(case).options, rel_error=REL_ERROR), []
    for share in _WIND_SHARES:
        system = replace(case, wind_mw=share * case.peak_mw).variant()
        credits.append(CreditSolver(CreditSpec(), options).credit(system, frozenset(case.added)))
    points = [(c.nameplate_mw, 100 * c.share, 196 * c.stderr / c.nameplate_mw) for c in credits]

    def draw(ax: Any) -> Any:
        style.open_axes(ax, "Wind capacity (MW)", "ELCC (% of capacity)", "The credit of more wind")
        ax.errorbar(*zip(*points, strict=True), marker="o", capsize=3, color=style.BLUE)
        ax.set(xlim=0, ylim=0)
        return ax

    return picture("The ELCC of the added wind alone, with its 95% interval.", draw)


# Each plot, from the part of a case that it depends on.
PLOTS: dict[str, Callable[[Case], Picture]] = {
    "calendar": calendar,
    "outage_table": lambda case: outage_table(case.base()),
    "week": week,
    "penetration": lambda case: penetration(replace(case, wind_mw=1, battery_mw=0)),
}
