"""Which plots a report has, drawn as pictures that live inside the page."""

from __future__ import annotations

import base64
import functools
import io
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from wind_adequacy.core.errors import InputError
from wind_adequacy.plot import runs, shortfall, sweeps, tables, tails
from wind_adequacy.plot.grid import bus_risk
from wind_adequacy.results.result import Result
from wind_adequacy.results.sweep_table import SweepTable
from wind_adequacy.run import copt

# Small, so that the letters stay readable on a phone and in two columns on paper.
_SIZE_INCHES = (5.0, 3.7)
_MAP_INCHES = (5.0, 5.6)
# Text stays text, so the reader's fonts draw every script. The salt makes the ids repeatable.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "report"}
_SETTINGS |= {"axes.titley": "1"}  # or each drawing would search for the title's place
# matplotlib's settings are those of the whole process.
_ONE_AT_A_TIME = threading.Lock()


class DataUrl(str):
    """An embedded image. The page strips folder names from text, but not from this."""


@dataclass(frozen=True)
class Picture:
    caption: str
    source: DataUrl | None  # None if the caption says why there is none


def picture(
    caption: str, plot: Callable[..., Any], *arguments: Any, inches: Any = _SIZE_INCHES
) -> Picture:

    with (
        _ONE_AT_A_TIME,
        matplotlib.style.context(["default", _SETTINGS]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure = FigureCanvasSVG(Figure(inches, dpi=72, layout="constrained")).figure
        try:
            ax = plot(*arguments, ax=figure.subplots())
        except InputError as error:
            return Picture(f"Not drawn: {caption} {error}", None)
        figure.set_figheight(inches[1] + _crowding_inches(ax))
        # With a layout engine still set, savefig would draw everything twice.
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator")))
    encoded = base64.b64encode(svg.getvalue()).decode()
    return Picture(caption, DataUrl(f"data:image/svg+xml;base64,{encoded}"))


def _crowding_inches(ax: Any) -> float:
    """The height by which a long legend or slanted names would squeeze the axes."""
    total = 0.0
    for artists, usual_inches in (([ax.get_legend()], 0.3), (ax.get_xticklabels(), 0.2)):
        heights = [each.get_window_extent().height / ax.figure.dpi for each in artists if each]
        total += max(0, max(heights, default=0) - usual_inches)
    return total


def of_result(result: Result, net: Any) -> Iterator[Picture]:
    if result.lole_h.value:
        yield picture("When the shortfalls fall.", runs.risk_calendar, result)
    if result.method == "sequential" or result.lole_h.stderr:
        caption = f"How the estimate settled as {result.per}s were added."
        yield picture(caption, runs.convergence, result)
    if result.method == "sequential" and result.lole_h.value:
        yield picture(f"How bad a single {result.per} can be.", tails.years, result)
        places = result.areas if result.buses is None else result.buses
        if places is not None and len(places) > 1 and result._place_years is not None:
            worst = places.loc[places["eens_mwh"].idxmax()]
            caption = f"The same for {worst['name']}, where most energy goes unserved."
            place = worst.get("bus", worst["name"])
            yield picture(caption, lambda ax: tails.years(result, place=place, ax=ax))
        yield picture("How long shortfalls last.", tails.events, result)
        if result._replay is not None:
            caption = "The largest shortfall that was simulated, between the dotted lines."
            if result.network != "copper_plate":
                caption += " The grid can keep available supply from the load."
            yield picture(caption, shortfall.event, result)
    if net is not None and result.buses is not None:
        caption = "Where load is lost, and the branches whose outages or ratings cost load."
        yield picture(caption, bus_risk, net, result, inches=_MAP_INCHES)
    if net is not None:
        caption = "How much conventional capacity may be out at once, maintenance aside."
        year = (result._setup or {}).get("options", {}).get("study_year")
        yield picture(caption, lambda ax: tables.outage_table(copt(net, study_year=year), ax=ax))


def of_sweep(table: SweepTable) -> Iterator[Picture]:
    for figure in table.figures:
        caption = f"{table.label(figure)} over the sweep, with the 95% intervals of any sampling."
        if any(each.record_stderr for each in table.estimates(figure)):
            caption += " The weather record's uncertainty is in the table only."
        yield picture(caption, functools.partial(sweeps.sweep, y=figure), table.frame)
