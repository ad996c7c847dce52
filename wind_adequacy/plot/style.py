"""What the plots share: colours, axes, and labels that stay the text they were given."""

from __future__ import annotations

import functools
import zlib
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.font_manager import findfont, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, NullFormatter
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
Entries = list[tuple[Any, str]]  # of a legend: an artist and its label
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


def line_style(position: int) -> dict[str, Any]:
    """Lines differ in dash and marker too, so that colour is never the only sign."""
    return {
        "color": COLOURS[position % len(COLOURS)],
        "linestyle": _DASHES[position % len(_DASHES)],
        "marker": _MARKERS[position % len(_MARKERS)],
    }


def class_looks(types: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A type's colour depends on its name alone. Types that share a colour differ in hatching."""
    looks: dict[str, dict[str, Any]] = {}
    for name in sorted(types):
        other = _OTHER_COLOURS[zlib.crc32(name.encode(errors="replace")) % len(_OTHER_COLOURS)]
        colour = _CLASS_COLOURS.get(class_of(name), other)
        hatch = _HATCHES[sum(k["facecolor"] == colour for k in looks.values()) % len(_HATCHES)]
        looks[name] = {"facecolor": colour, "hatch": hatch, "edgecolor": "white"}
    return looks


def plain_ticks(*axes: Any) -> None:
    """Write 20,000 and 0.001 out, with no offset or power of ten in a corner."""

    for axis in axes:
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


def legend(
    ax: Axes, entries: Entries, title: str = "", *, below: bool = False, drop_inches: float = 0.45
) -> None:
    """Add a legend where it hides no data: under the axes, or in room made above the data."""
    longest = max(len(label) for _, label in entries)
    options: dict[str, Any] = {"loc": "upper center", "ncols": max(1, 56 // (longest + 6))}
    # Without a layout engine, a legend under the axes may fall off the figure.
    has_layout = ax.figure.figure.get_layout_engine() is not None
    below = below or has_layout or len(entries) > _MOST_ENTRIES_INSIDE
    if below:
        under = ScaledTranslation(0, -drop_inches, ax.figure.dpi_scale_trans)
        options |= {"bbox_to_anchor": (0.5, 0), "bbox_transform": ax.transAxes + under}
    # The labels are set afterwards, because matplotlib drops any that starts with "_".
    box = ax.legend(
        [artist for artist, _ in entries],
        ["label"] * len(entries),
        title=title or None,
        fontsize="small",
        title_fontsize="small",
        frameon=False,
        **options,
    )
    as_text(box.get_title())
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set_text(label)
        as_text(text)
    if not below:
        free = max(0.3, (box.get_window_extent().y0 - ax.bbox.y0) / ax.bbox.height)
        ax.get_ylim()  # settles the automatic limits, on which transData rests
        ax.set_ylim(top=(ax.transAxes - ax.transData).transform((0, 1 / free))[1])
