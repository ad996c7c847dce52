"""Indices and credits over ranges of inputs."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import wind_adequacy as wa
from wind_adequacy.core.errors import InputError, listing, one_of
from wind_adequacy.options import CREDIT_KINDS, Rule, toml_value
from wind_adequacy.questions.base import FARMS, Asking, Question
from wind_adequacy.report.parts import Page

_MOST_AXIS_VALUES = 10_000
_OF_NUMBERS = ("capacity_mw", "penetration", "correlation", "speed_factor", "turbine_outage_rate")
AXES = {
    "system": Rule(list[Literal["rts79", "rts96", "rbts"] | Path]),
    "model": Rule(list[str]),
    **dict.fromkeys((*_OF_NUMBERS, "peak_mw"), Rule(list[float], low=-math.inf)),
    "bus": Rule(list[int]),
}
_AXIS = Rule(
    dict[str, list[str]],
    "Such as capacity_mw=100,200,400 or capacity_mw=0:800:100 (first:last:step). These replace "
    "the study file's axes.",
    metavar="NAME=VALUES",
)


class Sweep(Question):
    """Give indices and credits over sizes, sites, models or systems."""

    name, label, place = "sweep", "Sweep", 7
    keys = AXES | {
        "farms": FARMS,
        "indices": Rule(list[str], "An index to give.", flag="--index"),
        "credit": Rule(str, "Add a credit: elcc, efc or ecc."),
        "checkpoint": Rule(Path, "Keep finished points here, and go on from them."),
    }

    def flags(self) -> dict[str, Rule]:
        return {"axis": _AXIS} | super().flags()

    def keys_of(self, flags: dict[str, Any]) -> dict[str, Any]:
        axes = flags.pop("axis", {})
        keys: dict[str, Any] = {f"sweep.{name}": None for name in AXES if axes}
        for word, texts in axes.items():
            name = one_of("--axis", word.replace("-", "_"), AXES)
            keys[f"sweep.{name}"] = [value for text in texts for value in _values(name, text)]
        return keys | flags

    def ask(self, asking: Asking) -> None:
        from wind_adequacy.results.sweep_table import SweepTable

        study, outcome = asking.study, asking.outcome
        section, credit = study.file.sweep, study.file.credit
        if not (axes := section.given(*AXES)):
            raise InputError(
                "A sweep needs an axis, such as --axis capacity_mw=0:800:100 or a key of [sweep]: "
                f"{listing(AXES, 20)}."
            )
        keys = section.given("indices", "checkpoint")
        keys["farms"] = study.names(section.farms) or None
        if section.credit:
            shared = credit.given(but=("names",)) if credit.kind in (None, *CREDIT_KINDS) else {}
            keys["credit"] = shared | {"kind": section.credit}
        if section.model:
            axes["model"] = {name: study.model(name) for name in section.model}
        if section.system:
            axes["system"] = study.other_nets(section.system)
        asking.keep("sweep", "Sweep", table := asking.answer("sweep", wa.sweep, axes, **keys))
        outcome.notes += SweepTable(table).notes("In row")
        if not outcome.finished:
            outcome.notes.append(
                "Run the same command again to go on from these points."
                if section.checkpoint
                else "With --checkpoint FILE, a sweep can go on from its finished points."
            )

    def text(self, asking: Asking) -> Iterator[str]:
        from wind_adequacy.report.text import table_text

        table = asking.outcome.answers["sweep"]
        hidden = ["note", "converged"] if table["converged"].all() else ["note"]
        yield table_text(table.drop(columns=hidden), 4)

    def report(self, page: Page) -> None:
        from wind_adequacy.report import answer, figures, tables
        from wind_adequacy.results.labels import in_a_sentence, joined
        from wind_adequacy.results.sweep_table import SweepTable

        table = SweepTable(page.found["sweep"])
        page.answers += answer.of_sweep(table)
        page.notes += [*answer.sweep_cautions(table), *table.notes("Sweep, row")]
        page.options[self.label] = table.options
        page.add(self.label, [tables.sweep(table)], pictures=[*figures.of_sweep(table)])
        if "result" not in page.found and table.axes:
            changed = joined([in_a_sentence(table.name(axis)) for axis in table.axes])
            page.before = f", before the sweep sets the {changed}"
            if "system" in table.axes:
                page.net = None  # every row has a system of its own, and none is this net


def _values(name: str, text: str) -> list[Any]:
    if name in ("model", "system") or ":" not in text:
        words = [word.strip() for word in text.split(",")]
        if name == "system":
            return [Path(word) if Path(word).is_file() else word for word in words]
        return words if name == "model" else list(map(toml_value, words))
    try:
        first, last, step = map(float, text.split(":"))
        count = int((last - first) / step + 1e-9) + 1
    except (ValueError, ArithmeticError):
        count = 0
    if not 1 <= count <= _MOST_AXIS_VALUES:
        raise InputError(
            f"--axis {name}={text} must be first:last:step, as in 0:800:100, and give from 1 to "
            f"{_MOST_AXIS_VALUES:,} values."
        )
    return [float(f"{first + at * step:.12g}") for at in range(count)]
