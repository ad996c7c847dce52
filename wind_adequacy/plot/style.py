"""What the plots share: colours, axes, and labels that stay the text they were given."""

import functools
import itertools
import zlib
from collections.abc import Iterable
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.font_manager import findfont, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, LogLocator, NullFormatter, ScalarFormatter
from matplotlib.transforms import ScaledTranslation

from wind_adequacy.core.errors import check_type
from wind_adequacy.net.resource_types import class_of
from wind_adequacy.results.labels import printable

# Okabe and Ito's colours, but for the yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
BLUE, RED, GREEN, ORANGE, PINK, SKY = COLOURS
INK, GREY = "#222222", "#767676"
# Lightness alone tells its values apart, so it survives any colour blindness and a grey print.
RISK_COLOURS = "YlOrBr"
BAND: dict[str, Any] = {"alpha": 0.2, "linewidth": 0}
# The colours that the field expects, by the classes of `class_of`.
_CLASS_COLOURS = {
    "wind": SKY,
    "solar": "#F0D442",
    "hydro": BLUE,
    "nuclear": "#8E6BB8",
    "coal": "#858585",
    "steam": "#B89778",
    "diesel": "#7D5A3C",
    "combined cycle": ORANGE,
    "gas turbine": "#F2BE85",
    "biomass": "#8FB339",
    "geothermal": "#A6474E",
    "battery": GREEN,
    "storage": GREEN,
    "pumped storage": "#7FCDBB",
    "demand response": PINK,
}
_OTHER_COLOURS = ("#B8B8B8", "#C9BFA5", "#9FB1BC", "#C7B3C4", "#A9BBA2")
_HATCHES = ("", "\\\\\\", "...", "xxx", "---", "|||")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "osD^P"
_LONGEST_LABEL = 40
_MOST_ENTRIES_INSIDE = 6
_MOST_CLASSES, OTHERS = 11, "all others"


def open_axes(
    ax: Axes | None, xlabel: str, ylabel: str, title: str = "", grid: bool = True
) -> Axes:
    """The given axes or new ones, labelled. Check all input first, so no empty figure is left."""

    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(6.4, 4.0), layout="constrained")[1]
    check_type("ax", ax, Axes, "plt.subplots()[1]")
    as_text(ax.set_xlabel(xlabel))
    as_text(ax.set_ylabel(ylabel))
    as_text(ax.set_title(title, fontsize="medium"))
    if grid:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color=GREY, alpha=0.25, linewidth=0.5)
        ax.set_axisbelow(True)
    return ax


def line_style(position: int, **changes: Any) -> dict[str, Any]:
    """Lines differ in dash and marker too, so that colour is never the only sign."""
    return {
        "color": COLOURS[position % len(COLOURS)],
        "linestyle": _DASHES[position % len(_DASHES)],
        "marker": _MARKERS[position % len(_MARKERS)],
        "markersize": 4,
    } | changes


def class_looks(types: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A type's colour depends on its name alone. Types that share a colour differ in hatching."""
    looks: dict[str, dict[str, Any]] = {}
    for name in sorted(types):
        other = _OTHER_COLOURS[zlib.crc32(name.encode(errors="replace")) % len(_OTHER_COLOURS)]
        colour = _CLASS_COLOURS.get(class_of(name), other)
        hatch = _HATCHES[sum(k["facecolor"] == colour for k in looks.values()) % len(_HATCHES)]
        looks[name] = {"facecolor": colour, "hatch": hatch, "edgecolor": "white"}
    return looks


def largest_classes(mw: pd.DataFrame) -> pd.DataFrame:
    """No more columns than a legend has room for. The smallest are added up, and come first."""
    if mw.shape[1] <= _MOST_CLASSES + 1:
        return mw
    kept = mw.columns.isin(mw.max().nlargest(_MOST_CLASSES).index)
    return mw.loc[:, ~kept].sum(axis=1).to_frame(OTHERS).join(mw.loc[:, kept])


def plain_ticks(*axes: Any) -> None:
    """Write 20,000 and 0.001 out, with no offset or power of ten in a corner."""

    for axis in axes:
        if not isinstance(axis.get_major_formatter(), ScalarFormatter | LogFormatter):
            continue  # it has names or dates
        if axis.get_scale() == "log":
            low, high = axis.get_view_interval()
            if high / low < 50:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_minor_formatter(NullFormatter())
        axis.set_major_formatter(_tick_text)


def _tick_text(value: float, position: int | None = None) -> str:
    text = f"{value + 0.0:,.10g}"
    if 1e-7 < abs(value) < 1e-4:
        text = f"{value:.12f}".rstrip("0")
    return "−" + text[1:] if text.startswith("-") else text


def say(ax: Axes, message: str) -> Axes:
    """Write a sentence on axes that have no data to show."""
    ax.set(xticks=[], yticks=[])
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center")
    return ax


def short(name: Any, most: int = _LONGEST_LABEL) -> str:
    """A user's name on one line. A long one loses its middle, as names often differ at the end."""
    text = printable(name)
    return text if len(text) <= most else f"{text[: most - most // 3 - 1]}…{text[-(most // 3) :]}"


def label(name: Any, most: int = _LONGEST_LABEL) -> str:
    """A user's name as an artist's label. The space keeps matplotlib from hiding one like "_a"."""
    return f" {short(name, most)}"


def name_ticks(axis: Any, places: Any, names: Iterable[str], **look: Any) -> None:
    axis.set_ticks(places, names, **look)
    for text in axis.get_ticklabels():
        as_text(text)


def as_text(text: Text) -> Text:
    """Keep mathtext and TeX off a label, and add installed fonts for letters that its own lacks."""
    text.set(parse_math=False, usetex=False)
    if not text.get_text().isascii():
        own = _letters(str(findfont(text.get_fontproperties())))
        if missing := frozenset(map(ord, text.get_text().replace("\n", ""))) - own:
            text.set_fontfamily([*text.get_fontfamily(), *_fonts_with(missing)])
    return text


@functools.lru_cache(maxsize=8)
def _letters(font_path: str) -> frozenset[int]:

    try:
        return frozenset(FT2Font(font_path).get_charmap())
    except (OSError, RuntimeError):  # removed since matplotlib listed it
        return frozenset()


@functools.lru_cache(maxsize=256)
def _fonts_with(letters: frozenset[int]) -> list[str]:

    upright = {font.name: font.fname for font in fontManager.ttflist if font.style == "normal"}
    found = []
    for name in sorted(upright, key=lambda name: ("Sans" not in name, name)):
        # The font of last resort has a box for every letter.
        wanted = letters and "lastresort" not in name.replace(" ", "").lower()
        if wanted and (has := letters & _letters(upright[name])):
            found.append(name)
            letters -= has
    return found


def legend(ax: Axes, **options: Any) -> Legend:
    """Of the labelled artists. Neighbours of one label, as a band and its line, share an entry."""
    labelled = zip(*ax.get_legend_handles_labels(), strict=True)
    groups = [[*group] for _, group in itertools.groupby(labelled, lambda each: each[1])]
    names = [group[0][1].removeprefix(" ") for group in groups]
    options.setdefault("ncols", max(1, 56 // (max(map(len, names)) + 6)))
    handles = [tuple(artist for artist, _ in group) for group in groups]
    box = ax.legend(handles, ["label"] * len(names), loc="upper center", frameon=False, **options)
    # The names are set afterwards, because matplotlib drops any that starts with "_".
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(name)
        as_text(text)
    as_text(box.get_title())
    return box


def finish(ax: Axes, title: str = "", *, below: bool = False, drop_inches: float = 0.45) -> Axes:
    """Write the ticks plainly, and add any legend under the axes or in room made above the data."""
    plain_ticks(ax.xaxis, ax.yaxis)
    if not (count := len({*ax.get_legend_handles_labels()[1]})):
        return ax
    options: dict[str, Any] = {"title": title, "fontsize": "small", "title_fontsize": "small"}
    # Without a layout engine, a legend under the axes may fall off the figure.
    if below or ax.figure.figure.get_layout_engine() is not None or count > _MOST_ENTRIES_INSIDE:
        under = ScaledTranslation(0, -drop_inches, ax.figure.dpi_scale_trans)
        legend(ax, bbox_to_anchor=(0.5, 0), bbox_transform=ax.transAxes + under, **options)
        return ax
    free = max(0.3, (legend(ax, **options).get_window_extent().y0 - ax.bbox.y0) / ax.bbox.height)
    ax.get_ylim()  # settles the automatic limits, on which transData rests
    ax.set_ylim(top=(ax.transAxes - ax.transData).transform((0, 1 / free))[1])
    return ax
