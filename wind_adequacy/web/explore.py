"""The classroom's settings, and the variant of a system that they stand for."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import wind_adequacy as wa
from wind_adequacy.core.cache import Cache
from wind_adequacy.core.errors import InputError, number, one_of, whole_number
from wind_adequacy.net.forecast import peak_note
from wind_adequacy.options import Options
from wind_adequacy.results.labels import rounded
from wind_adequacy.run import system_of
from wind_adequacy.study_file.build import Study
from wind_adequacy.study_file.parse import checked
from wind_adequacy.study_file.schema import StudyFile
from wind_adequacy.system.edit import resized, without
from wind_adequacy.system.system import Sampled, System
from wind_adequacy.web.controls import WIND_MODELS, as_number

MODELS = {kind: WIND_MODELS[kind] for kind in ("arma", "markov", "semi_markov")}
MODELS["state_table"] = "Table of states"
BATTERY_H, BATTERY_EFFICIENCY = 4, 0.85
RECORD_YEARS = 10
_BUILT_IN = {"rts79": ("IEEE RTS-79", 2850), "rts96": ("IEEE RTS-96", 8550), "rbts": ("RBTS", 185)}
_FARMS, _BATTERY = "Two more wind farms", "One more battery"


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
        "Number of wind states", "Levels of output. ARMA has none.", Range(2, 20, 1, 7)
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
        if study is not None:
            self.studies["study"] = study
            title = f"{study.file.title or 'The study'}{f', {study.year}' * bool(study.year)}"
            self.labels = {"study": title} | self.labels
            peak_mw = system_of(study.net, Options.of(study.options())).mean_peak_mw
            self.peaks_mw["study"] = float(f"{peak_mw:.6g}")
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
                "A battery needs the wind in time order, which a table of states lacks. Choose "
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

    @property
    def study(self) -> Study:
        return self.systems.studies[self.system]

    def variant(self) -> System:
        """Only sizes and the load's scale differ between the positions of the sliders in MW."""
        wind = (self.model, self.speed_factor, self.correlation, self.states)
        system = _with_additions(self.systems, self.system, wind if self.wind_mw else None)
        for name, mw in (_FARMS, self.wind_mw), (_BATTERY, self.battery_mw):
            names = frozenset([name])
            system = resized(system, names, mw) if mw else without(system, names)
        scale = self.peak_mw / self.systems.peaks_mw[self.system]
        return replace(system, load_scale=system.load_scale * scale)


@functools.lru_cache(maxsize=4)
def _with_additions(systems: Systems, name: str, wind: tuple[Any, ...] | None) -> System:
    """The farms and the battery are too small as yet to bear on the plan of maintenance."""
    own, models = systems.studies[name], {} if wind is None else {_FARMS: _model(*wind)}
    bus, mw = int(own.net.load.groupby("bus")["p_mw"].sum().idxmax()), systems.peaks_mw[name] / 1e6
    battery = {"energy_mwh": BATTERY_H * mw, "charge_efficiency": BATTERY_EFFICIENCY}
    net = own.net_with(
        models,
        farm=[{"name": each, "wind": each, "capacity_mw": mw, "bus": bus} for each in models],
        storage=[{"name": _BATTERY, "capacity_mw": mw, "bus": bus} | battery],
    )
    system = system_of(net, Options.of(own.options()))
    stale = peak_note(system, own.year or 0)  # as soon as the peak's slider moves
    system = replace(system, notes=tuple(note for note in system.notes if note != stale))
    if not isinstance(drawn := system.weather.get(_FARMS), Sampled):
        return system
    kept = replace(drawn, draw=functools.partial(_drawn_once, drawn, Cache()))
    return replace(system, weather={**system.weather, _FARMS: kept})


def _drawn_once(wind: Sampled, kept: Cache, years: np.ndarray, seed: int) -> np.ndarray:
    """The farms' mean output by (year, hour, 1). Drawing it takes longer than a year's replay."""
    found = {year: kept.get((year, seed)) for year in years.tolist()}
    if new := [year for year, power in found.items() if power is None]:
        power = wind.draw(np.array(new), seed)
        for year, mean in zip(new, np.einsum("yhs->yh", power) / power.shape[2], strict=True):
            found[year] = mean.astype(np.float32)
            kept.keep((year, seed), found[year])
    return np.array([found[year] for year in years.tolist()], float)[:, :, np.newaxis]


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
