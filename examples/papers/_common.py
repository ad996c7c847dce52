"""What the papers' scripts share: their options and data, and how they write tables and figures."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

import wind_adequacy as wa

DATA = Path(__file__).resolve().parent.parent / "data"
TURBINE_KW = 2050
# Okabe and Ito's colours, each with its own dashes, so that lines differ in grey too.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000"]
_DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), "-"]
_STYLE = {
    "axes.prop_cycle": mpl.cycler(color=COLOURS, linestyle=_DASHES),
    "axes.grid": True,
    "grid.alpha": 0.3,
}


def parser(description: str | None) -> argparse.ArgumentParser:
    """The options that every script takes."""
    options = argparse.ArgumentParser(description=description)
    options.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="where the figures go"
    )
    options.add_argument("--small", action="store_true", help="few years, to try the script")
    return options


def turbine_power() -> pd.DataFrame:
    """La Haute Borne's four turbines, every 10 minutes, per unit."""
    path = DATA / "la_haute_borne_power.csv.gz"
    return wa.read_series(path, "power", capacity_mw=TURBINE_KW / 1000)


def show(title: str, table: pd.DataFrame, decimals: int = 2) -> None:
    """Print a table under its title."""
    print(f"\n{title}\n{table.to_string(float_format=f'{{:.{decimals}f}}'.format)}")


@contextlib.contextmanager
def figure(path: Path, title: str, columns: int = 1, **sharing: Any) -> Iterator[Any]:
    """Give the axes of a figure, and save it at the end of the block."""
    with mpl.rc_context(_STYLE):
        drawing = Figure(figsize=(max(7, 3.4 * columns), 4.4), layout="constrained")
        drawing.suptitle(title)
        yield drawing.subplots(1, columns, **sharing)
        path.parent.mkdir(parents=True, exist_ok=True)
        drawing.savefig(path, dpi=120)
    print(f"Wrote {path}")


def lines(axes: Any, points: pd.DataFrame, x: str, y: str, by: str, label: str = "{}") -> None:
    """A line for each value of `by`, in a band of two standard errors if `y` has them."""
    for value, group in points.groupby(by, sort=False):
        (line,) = axes.plot(group[x], group[y], marker=".", label=label.format(value))
        if f"{y}_stderr" in group:
            reach = 2 * group[f"{y}_stderr"]
            low, high = group[y] - reach, group[y] + reach
            axes.fill_between(group[x], low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    axes.legend()
