"""Rerun D'Amico, Petroni and Prattico 2013: Figures 2 to 4.

The paper's 10-minute speeds are not available, so the record is one La Haute Borne turbine's
10-minute power. As in the paper there are eight states, and the lowest two count as down.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from _common import COLOURS, TURBINE_KW, figure, parser, show, turbine_power

from wind_adequacy.wind import SemiMarkov

EDGES_KW = np.array([0, 50, 150, 300, 500, 800, 1200])
UP = range(2, 8)
STEPS = 10
# The figure's number, the state entered, and the states before it, numbered from 1 as in the paper.
FIGURES = {
    "availability": (2, 3, (4, 2)),
    "reliability": (3, 3, (4, 2)),
    "maintainability": (4, 2, (3, 1)),
}
ORDERS = {
    "second order": {"order": 2},
    "first order": {"order": 1},
    "Markov": {"order": 1, "max_sojourn": 1},
}
Curves = dict[str, pd.DataFrame]


def curves(name: str, power: pd.Series, models: dict[str, SemiMarkov]) -> Curves:
    """One function in each of the paper's four contexts: counted, and by each model's equations."""
    _, state, before = FIGURES[name]
    found = {}
    for previous in before:
        for lasted in (1, 3):
            context: dict[str, Any] = {"state": state - 1, "previous": previous - 1, "up": UP}
            context["previous_steps"] = lasted
            counted = models["second order"].counted_dependability(power, STEPS, **context)
            share = counted[name]
            frame = pd.DataFrame(
                {"record": share, "stderr": np.sqrt(share * (1 - share) / counted.cases)}
                | {label: m.dependability(STEPS, **context)[name] for label, m in models.items()}
            )
            minutes = pd.Index((60 * frame.index).round().astype(int), name="minutes")
            found[f"i={previous}, k={state}, x={lasted}"] = frame.set_axis(minutes)
    return found


def draw(out: Path, name: str, found: Curves) -> None:
    path = out / f"damico2013_fig{FIGURES[name][0]:02}.png"
    title = "Second-order chain (lines) and record (points, ± 2 standard errors)"
    with figure(path, title) as axes:
        for colour, (context, frame) in zip(COLOURS, found.items(), strict=False):
            axes.plot(frame["second order"], label=context)
            style = {"color": colour, "marker": "o", "markersize": 3, "linestyle": "none"}
            axes.errorbar(frame.index, frame.record, 2 * frame.stderr, **style)
        axes.set(xlabel="Time since entering state k (minutes)", ylabel=name.capitalize())
        axes.legend(title="After x steps in state i", loc="center left", bbox_to_anchor=(1, 0.5))


def main() -> None:
    arguments = parser(__doc__).parse_args()  # nothing is sampled, so --small changes nothing
    power = turbine_power().iloc[:, 0]
    models = {
        label: SemiMarkov.fit(power, states=EDGES_KW / TURBINE_KW, cycle="none", **order)
        for label, order in ORDERS.items()
    }
    errors = {}
    for name, (number, *_) in FIGURES.items():
        found = curves(name, power, models)
        table = pd.concat(found, names=["context"]).query("minutes in (10, 50, 100)")
        show(f"Figure {number}, {name}", table, 3)
        gaps = table[list(models)].sub(table.record, axis=0).assign(stderr=table.stderr)
        errors[name] = np.sqrt((gaps**2).groupby("minutes").mean())
        draw(arguments.out, name, found)
    show("Root mean square error over the four contexts", pd.concat(errors, names=["function"]), 3)


if __name__ == "__main__":
    main()
