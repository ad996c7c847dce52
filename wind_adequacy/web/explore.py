"""The classroom's settings, the study that they stand for, and its answers."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import wind_adequacy as wa
from wind_adequacy.core.errors import InputError, number, one_of, whole_number
from wind_adequacy.net.service import in_year
from wind_adequacy.options import Options
from wind_adequacy.report.figures import Picture, picture
from wind_adequacy.results.credit import Credit
from wind_adequacy.results.labels import rounded
from wind_adequacy.results.result import Result
from wind_adequacy.run import system_of
from wind_adequacy.study_file.build import Study
from wind_adequacy.study_file.parse import checked
from wind_adequacy.study_file.run import run_study
from wind_adequacy.study_file.schema import StudyFile
from wind_adequacy.web.controls import as_number

MODELS = {
    "arma": "ARMA time series",
    "markov": "Markov chain",
    "semi_markov": "Semi-Markov chain",
    "state_table": "Table of states",
}
BATTERY_H, BATTERY_EFFICIENCY = 4, 0.85
RECORD_YEARS = 10
_BUILT_IN = {"rts79": ("IEEE RTS-79", 2850), "rts96": ("IEEE RTS-96", 8550), "rbts": ("RBTS", 185)}
_FARMS, _BATTERY = "Two more wind farms", "One more battery"
_FIRST_ESTIMATE: dict[str, Any] = {"rel_error": 0.1, "max_years": 2000, "years": None}
_PENETRATIONS = [0.02, 0.05, 0.1, 0.2, 0.3, 0.4]
_WEEK_H, _WEEK_YEARS = 168, 500


class Range(NamedTuple):
    low: float
    high: float
    step: float
    default: float


class Slider(NamedTuple):
    label: str
    hint: str
    range: Range
    of_peak: bool = False  # the range is in shares of the system's own peak load


SLIDERS = {
    "peak_mw": Slider(
        "Peak load (MW)", "Every hour's load is scaled with it.", Range(0.7, 1.3, 0, 1), True
    ),
    "wind_mw": Slider(
        "Wind capacity (MW)", "Two equal farms are added.", Range(0, 0.6, 0, 0.14), True
    ),
    "speed_factor": Slider(
        "Wind speed (× Swift Current's)",
        "That prairie site has a mean of 5.4 m/s.",
        Range(0.7, 2, 0.05, 1.3),
    ),
    "correlation": Slider(
        "Correlation between the farms",
        "0 is far apart, and 1 is side by side.",
        Range(0, 1, 0.05, 0.5),
    ),
    "states": Slider(
        "Number of wind states",
        "Levels of output. ARMA has none.",
        Range(2, 20, 1, 7),
    ),
    "battery_mw": Slider(
        "Battery (MW)",
        f"It holds {BATTERY_H} hours, and is {BATTERY_EFFICIENCY:.0%} efficient.",
        Range(0, 0.2, 0, 0),
        True,
    ),
}


class Systems:
    """The systems that can be picked. Each is read once, and all browsers share it unchanged."""

    def __init__(self, study: Study | None) -> None:
        self.studies = {
            name: Study(checked(StudyFile, {"system": {"name": name}}, name, Path()))
            for name in _BUILT_IN
        }
        self.labels = {name: label for name, (label, _) in _BUILT_IN.items()}
        self.peaks_mw: dict[str, float] = {name: mw for name, (_, mw) in _BUILT_IN.items()}
        self.own_peaks_mw = dict(self.peaks_mw)
        self.year: int | None = None  # of the study's fleet
        if study is not None:
            self.studies["study"] = study
            self.year = study.year
            title = f"{study.file.title or 'The study'}{f', {self.year}' * bool(self.year)}"
            self.labels = {"study": title} | self.labels
            self.own_peaks_mw["study"] = system_of(study.net, Options.of(study.options())).peak_mw
            self.peaks_mw["study"] = float(f"{self.own_peaks_mw['study']:.6g}")
        self.ranges = {name: self._ranges(name) for name in self.labels}

    def _ranges(self, name: str) -> dict[str, Range]:
        peak_mw = self.peaks_mw[name]
        step = float(f"1e{int(f'{peak_mw:e}'.partition('e')[2]) - 2}")

        def in_mw(share: float) -> float:
            return peak_mw if share == 1 else float(f"{round(share * peak_mw / step) * step:.6g}")

        return {
            key: Range(in_mw(own.low), in_mw(own.high), step, in_mw(own.default))
            if of_peak
            else own
            for key, (_, _, own, of_peak) in SLIDERS.items()
        }


@dataclass(frozen=True)
class Case:
    """One setting of the controls. Equal cases share their answers."""

    systems: Systems = field(repr=False)
    system: str
    model: str
    peak_mw: float
    wind_mw: float
    speed_factor: float
    correlation: float
    states: int
    battery_mw: float

    @staticmethod
    def of(systems: Systems, form: Mapping[str, str]) -> Case:
        system = one_of("system", form.get("system"), systems.labels)
        model = one_of("model", form.get("model"), MODELS)
        values: dict[str, Any] = {}
        for name, (low, high, _, default) in systems.ranges[system].items():
            if name == "states" and model == "arma":
                values[name] = 0
                continue
            label = SLIDERS[name].label.partition(" (")[0]
            value = as_number(form.get(name, str(default)), label, name)
            try:
                values[name] = (
                    whole_number(label, value, 2, high)
                    if name == "states"
                    else number(label, value, low, high)
                )
            except InputError as error:
                raise InputError(error, option=name) from error
        case = Case(systems, system, model, **values)
        if case.has_table and case.battery_mw:
            raise InputError(
                "A battery needs the wind in time order, which a table of states has not. Choose "
                "another wind model, or no battery.",
                option="battery_mw",
            )
        return case

    def base(self) -> Case:
        return Case(self.systems, self.system, "arma", self.peak_mw, 0, 1, 0, 0, 0)

    def in_words(self) -> str:
        words = [f"{self.systems.labels[self.system]} at {rounded(self.peak_mw, 6)} MW"]
        if self.wind_mw:
            states = f", {self.states} states" * bool(self.states)
            words.append(
                f"{rounded(self.wind_mw, 6)} MW of wind ({MODELS[self.model]}{states}, speed × "
                f"{self.speed_factor:g}, correlation {self.correlation:g})"
            )
        words += [f"a battery of {rounded(self.battery_mw, 6)} MW"] * bool(self.battery_mw)
        return ", ".join(words)

    @property
    def added(self) -> list[str]:
        return [_FARMS] * bool(self.wind_mw) + [_BATTERY] * bool(self.battery_mw)

    @property
    def has_table(self) -> bool:
        return self.model == "state_table" and bool(self.wind_mw)

    def study(self, **sections: Any) -> Study:
        own = self.systems.studies[self.system]
        bus, models = int(own.net.load.groupby("bus")["p_mw"].sum().idxmax()), {}
        if self.peak_mw != float(f"{self.systems.own_peaks_mw[self.system]:.6g}"):
            sections["load"] = {"peak_mw": self.peak_mw}
        if self.wind_mw:
            models[_FARMS] = _model(self.model, self.speed_factor, self.correlation, self.states)
            farm = {"name": _FARMS, "wind": _FARMS, "capacity_mw": self.wind_mw, "bus": bus}
            sections["farm"] = [farm]
        if self.battery_mw:
            size = {"capacity_mw": self.battery_mw, "energy_mwh": BATTERY_H * self.battery_mw}
            rest = {"name": _BATTERY, "bus": bus, "charge_efficiency": BATTERY_EFFICIENCY}
            sections["storage"] = [size | rest]
        year = self.systems.year if self.system == "study" else None
        return own.extended(models, run=own.file.run.given() | {"study_year": year}, **sections)


@functools.lru_cache(maxsize=32)
def _model(kind: str, speed_factor: float, correlation: float, states: int) -> Any:
    """The two farms' output. The other models are fitted to years that are drawn from ARMA."""
    arma = wa.wind.swift_current(sites=2, correlation=correlation).scaled(speed_factor)
    if kind == "arma":
        return arma
    if kind == "state_table":
        return wa.wind.StateTable.from_model(arma, years=200).reduce(states)
    power = arma.sample(RECORD_YEARS).mean(axis=2).ravel()
    hours = pd.date_range("2001", periods=power.size + 24 * RECORD_YEARS, freq="h")
    record = pd.Series(power, hours[(hours.month != 2) | (hours.day != 29)][: power.size])
    chain = wa.wind.MarkovChain if kind == "markov" else wa.wind.SemiMarkov
    return chain.fit(record, states=states, levels="mean")


@functools.lru_cache(maxsize=12)
def result(case: Case, is_first: bool) -> Result:
    return run_study(case.study(), "indices", **_FIRST_ESTIMATE if is_first else {}).answers[
        "result"
    ]


@functools.lru_cache(maxsize=64)
def credit(case: Case) -> Credit:
    """Of all that was added."""
    return run_study(case.study(credit={"names": case.added}), "credit").answers["credit"]


def outage_table(case: Case) -> Picture:
    return _outage_table(case.base())


@functools.lru_cache(maxsize=32)
def _outage_table(case: Case) -> Picture:
    study = case.study()
    table = wa.copt(in_year(study.net, study.file.run.study_year, []))
    spare_mw = table.installed_mw - case.peak_mw
    where = "Right of the dashed line" if spare_mw > 0 else "Even with none out"

    def draw(ax: Any) -> Any:
        if spare_mw > 0:
            ax.axvline(spare_mw, color="black", linestyle="--")
        return wa.plot.outage_table(table, ax=ax)

    return picture(
        f"The chance that at least so much of the {rounded(table.installed_mw, 6)} MW of "
        f"conventional units is out. {where}, they alone cannot meet the peak load.",
        draw,
    )


def calendar(case: Case) -> Picture:
    caption = "When the risk lies. Darker cells lose load more often, and all add up to the LOLE."
    return picture(caption, wa.plot.risk_calendar, result(case, False))


def penetration(case: Case) -> Picture:
    return _penetration(replace(case, wind_mw=1, battery_mw=0))


@functools.lru_cache(maxsize=32)
def _penetration(case: Case) -> Picture:
    def draw(ax: Any) -> Any:
        return wa.plot.sweep(table, "credit_share", ax=ax)

    caption = "The ELCC of the added wind alone, as a share of its capacity."
    if case.system == "study":  # whose own wind would count in a penetration
        axis = {"capacity_mw": [share * case.peak_mw for share in _PENETRATIONS]}
    else:
        axis = {"penetration": _PENETRATIONS}
        caption += " The penetration is the wind's share of all installed capacity."
    sweep = {**axis, "credit": "elcc", "farms": [_FARMS]}
    try:
        outcome = run_study(case.study(sweep=sweep), "sweep", rel_error=0.05, years=None)
    except InputError as error:
        return Picture(f"There is no plot of the credit. {error}", None)
    table = outcome.answers["sweep"]
    return picture(caption, draw)


@functools.lru_cache(maxsize=32)
def week(case: Case) -> Picture:
    if case.model == "state_table":
        found = week(replace(case, model="arma", states=0))
        return replace(
            found, caption=f"{found.caption} A table has no time order, so this is ARMA wind."
        )
    try:
        for years in (_WEEK_YEARS, 10 * _WEEK_YEARS):
            outcome = run_study(case.study(), "indices", method="sequential", years=years)
            if len(events := outcome.answers["result"].events):
                break
        else:
            raise InputError(f"None of {years:,} years had one. Raise the peak load.")
    except InputError as error:
        return Picture(f"There is no week with a shortfall to show. {error}", None)
    margin_h = max(_WEEK_H - int(events["length_h"][events["energy_mwh"].idxmax()]), 24) // 2
    caption = f"The week around the worst shortfall of {years:,} years, between the dotted lines."
    start, year = events["start"][events["energy_mwh"].idxmax()], case.study().file.run.study_year
    caption += f" It has the load and weather of {start.year}." * bool(year)

    def draw(ax: Any) -> Any:
        wa.plot.event(outcome.answers["result"], margin_h=margin_h, ax=ax)
        ax.set_xlabel(ax.get_xlabel().replace(f" {start.year},", f" {year or start.year},"))
        return ax

    return picture(caption, draw)


PLOTS = {each.__name__: each for each in (calendar, outage_table, week, penetration)}
