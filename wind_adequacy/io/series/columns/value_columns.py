"""Which columns hold the quantity that is wanted, and in which unit."""

import re
from collections import Counter

from wind_adequacy.core.errors import InputError, Unsettled, listing, spelt
from wind_adequacy.io.series.columns.headings import vocabulary, words
from wind_adequacy.io.series.columns.layout import Column, Layout
from wind_adequacy.io.series.columns.units import (
    QUANTITIES,
    MeasuringUnit,
    choices,
    units_in_heading,
    units_in_preamble,
    without_unit,
)

_SPEED = vocabulary(
    "*speed* *spd ws wsp wdsp wnd_spd wind_vel* ff ffm fh sknt sped *geschwindigkeit* wg vitesse* "
    "velocit* velocidad* *snelheid *hastighet *hastighed sfc_wind anem*"
)
_WIND = vocabulary(
    "wind wind(?:farm|park|power|kraft|energ|gen|leist|strom|onshore|offshore|einsp)* vent viento "
    "vento vind* eolien* eolic* onshore offshore wiatr*"
)
_POWER = vocabulary(
    "power pwr gen generation generated output production prod electricity *leistung *erzeugung "
    "*einspeisung puissance potencia potenza produc* energy energie infeed feed_in yield"
)
_FACTOR = vocabulary("(?:capacity|load)_factor cf facteur_de_charge")
_LOAD = vocabulary(
    "loads?(?!_factor) *demand* last netzlast gesamtlast *verbrauch* consum* consommation conso "
    "(?<!de\\s)charge carga carico belasting forbruk forbrug nd tsd ail residuallast zapotrzeb*"
)
_LOAD_PART = vocabulary("residual* net pump* shed* response battery charging")
_QUALIFIED = vocabulary("incl* excl* with without net less minus plus and gross total* ohne mit")
_TEMPERATURE = vocabulary("*temp *temperatur* tmp[cf]? t t_2_m? tt_tu ta tair dry_bulb")
_NOT_THE_AIR = vocabulary(
    "dew* dwp* wet* chill apparent feel* soil ground water sea skin gear* bearing oil nacelle "
    "generator flag quality qc qn ind"
)
_OTHER_SOURCES = vocabulary(
    "solar* solaire pv photovolt* hydr* wasser* gas gaz erdgas coal *kohle charbon lignite nucle* "
    "kernenergie oil fioul biomass* bioenerg* thermal geotherm* waste *speicher storage "
    "imports? exports? flow exchange interconn* ccgt ocgt"
)
FORECAST = vocabulary(
    "forecast* progno* previs* previst* pronostic* vorhersage* predict* day_ahead projected "
    "projection* voorspel* verwacht* ennuste*"
)
_YEAR = vocabulary("*year yr *jahr annee ano anno *jaar rok vuosi cy wy")
_NOT_A_MEAN = vocabulary(
    "max maximum min minimum std st_?dev sd dev deviation sigma *gust* gst boe* *spitze rafale* "
    "availab* avail capacity(?!_factor) "
    "installed rated nominal curtail* setpoint theoretical potential possible reactive apparent "
    "error bias cumul* counter lost loss losses"
)
_NOT_THE_QUANTITY = vocabulary(
    "*direction* dir wd wdir wddir drct *richtung* *richting temp temper* chill press* *druck "
    "hum[ie]d* umid* *feucht* rh dew* precip* rain* densit* price* preis* prix cost rrp flag "
    "quality qc qn qualit* status code count ind lat latitude lon long longitude elev* altitude "
    "height rotor rpm pitch yaw angle volt* frequency component vertical turbulence ti id record "
    "version eor type q"
)
_FOREIGN_UNIT = re.compile(
    r"(?i)°|[€$£]|(?:^|[(\[])\s*(?:deg\w*|celsius|celcius|[hk]?pa|mb|mbar|millibars?|mm|k?m|"
    r"volts?|k?v|hz|[km]va?r?|rpm|w/m.*|kg/.*|eur.*|bft|beaufort|[ck])\s*(?:$|[)\]])"
)
_HEIGHT = re.compile(r"\b\d+ (?:m|ft|meters?|metres?)\b")
_DURATION = re.compile(r"\b(?:1|2|5|10|15|30|60) min ")  # at the end, it may be a minimum
_TOTAL = vocabulary("total* sum summe gesamt* all")
_MOST_OFFERED = 60
_NOUNS = {
    "speed": "wind speed",
    "power": "wind power",
    "load": "load",
    "temperature": "temperature",
}


def merit(name: str, quantity: str, units: set[MeasuringUnit] | None = None) -> int:
    """How surely a name is of the quantity: 0 for a bare name, and below 0 for something else."""
    text = words(without_unit(name))
    units = units_in_heading(name) if units is None else units
    if units and not any(unit.suits(quantity) for unit in units):
        return -2
    if quantity == "temperature":
        if _NOT_THE_AIR.search(text) or _NOT_A_MEAN.search(text) or FORECAST.search(text):
            return -1
        rivals = (_NOT_THE_QUANTITY, _SPEED, _WIND, _POWER, _LOAD, _OTHER_SOURCES)
        is_other = not units and any(other.search(text) for other in rivals)
        return 2 if _TEMPERATURE.search(text) else -2 if is_other else 0
    if _NOT_THE_QUANTITY.search(text) and not (units and _says_only_a_place(text)):
        return -2
    if _NOT_A_MEAN.search(_DURATION.sub("", text)) or FORECAST.search(text):
        return -1
    if quantity == "speed":
        if re.search(r"^[uv]\b(?! ?$)(?:.*wind| \d+(?: m)?$)|\b(?:east|north)ward", text):
            return -1
        if _SPEED.search(text) or text == "f":
            return 2
        other = _POWER.search(text) or _LOAD.search(text) or _FACTOR.search(text)
        return -2 if other and not units else 1 if _WIND.search(text) else 0
    if _SPEED.search(text) and not units:
        return -2
    if quantity == "load":
        if _LOAD.search(text) and _OTHER_SOURCES.search(text) and not _QUALIFIED.search(text):
            return -1  # what one kind of plant consumes
        if _LOAD.search(text):
            return 1 if _LOAD_PART.search(text) and not _TOTAL.search(text) else 2
        others = (_WIND, _POWER, _OTHER_SOURCES, _FACTOR)
        return -1 if any(o.search(text) for o in others) and text != "power" else 0
    if _LOAD.search(text) or _OTHER_SOURCES.search(text):
        return -1
    is_power = _POWER.search(text) or _FACTOR.search(text) or re.match(r"p(?: avg| mean|$)", text)
    return 2 if _WIND.search(text) else 1 if is_power else 0


def _says_only_a_place(text: str) -> bool:
    """Words that are as likely in `Long Island (MW)` or `speed at hub height (m/s)`."""
    return all(
        re.fullmatch(r"long|rain\w*|height|elev\w*|altitude|id|lat|lon|dew\w*|press\w+|ind", word)
        for word in _NOT_THE_QUANTITY.findall(text)
    )


def _column_merit(column: Column, quantity: str, layout: Layout) -> int:
    units, described = column.units, layout.description(column)
    if (
        not units
        and quantity != "temperature"
        and any(map(_FOREIGN_UNIT.search, (column.heading, *column.below)))
    ):
        return -2
    if not units and _holds_years(column, layout, quantity):
        return -2
    found = merit(column.all_headings, quantity, units)
    if described and not units and found >= 0:
        # The first words of a description say what it is; later ones may name anything.
        found = max(found, 0) or merit(re.split(r"[.(]", described)[0], quantity, set())
    if units and {unit.name for unit in units} == {"%"} and found == 0:
        return -1 if any(c.units - units for c in layout.columns) else 0
    return found


def _holds_years(column: Column, layout: Layout, quantity: str) -> bool:
    """Whether its cells are years, by its heading or because they are the years of the dates."""
    cells = set(column.sample)
    if not cells or not all(re.fullmatch(r"(?:19|20|21)\d\d", cell) for cell in cells):
        return False
    dates = " ".join(cell for c in layout.columns if c.kind == "date" for cell in c.sample)
    is_dated = all(cell in dates for cell in cells) and merit(column.heading, quantity) <= 0
    return is_dated or bool(_YEAR.search(column.words))


def choose_columns(
    layout: Layout, quantity: str, wanted: object, taken: set[int], *, rows_name_sites: bool
) -> list[Column]:
    """The columns of values. `taken` are the positions of those that hold times or sites."""
    chosen = layout.named("column", wanted)
    if layout.rows_a_line > 1:
        if daily := [column.label for column in chosen if column is not layout.columns[-1]]:
            raise InputError(
                f"{daily[0]!r} of {layout.source} has one value a day, and the hours are in the "
                f"other columns. Leave out {spelt('column')}."
            )
        return layout.columns[-1:]
    if chosen:
        return list({column.position: column for column in chosen}.values())
    free = [column for column in layout.columns if column.position not in taken]
    numeric = [c for c in free if c.kind == "number" or (c.kind == "blank" and c.heading)]
    merits = {column.position: _column_merit(column, quantity, layout) for column in numeric}
    if any(column.kind == "number" and merits[column.position] >= 0 for column in numeric):
        named = max(merits[c.position] for c in numeric if c.kind == "number") > 0
        numeric = [c for c in numeric if c.kind == "number" or merits[c.position] > 0 or not named]
    top = max((merits[column.position] for column in numeric), default=-1)
    best = [column for column in numeric if merits[column.position] == top]
    if top < 0:
        possible = [c for c in numeric if merits[c.position] == -1] if numeric else free
        offered = listing((repr(column.label) for column in possible), _MOST_OFFERED)
        raise InputError(
            f"{layout.source} has no column that is plainly {_NOUNS[quantity]}. "
            + (f"Choose one of {offered}" if offered else "If it has one, name it")
            + f" with {layout.option('column', 'number')}."
        )
    with_unit = [column for column in best if column.units]
    best = with_unit if top == 0 and with_unit else best
    # Columns in the same unit that may as well be meant, or be further sites.
    units = set().union(*(column.units for column in best))
    alike = [c for c in numeric if c not in best and c.units & units]
    rivals = [c for c in alike if merits[c.position] == 0]
    if any(merits[c.position] < 0 for c in alike):  # a table of several things, not of sites
        rivals = alike if top == 0 else []
    if not units:  # a name without a unit is no surer than a unit without a name
        rivals = [c for c in numeric if c not in best and merits[c.position] == 0 < len(c.units)]
    # Beside a column of stations, bare names are more likely codes of quantities than sites.
    are_codes = rows_name_sites and top == 0 and not units
    if not rivals and (
        len(best) == 1 or (not are_codes and _are_sites(best, numeric, top, quantity))
    ):
        return best
    times = Counter(column.label for column in layout.columns)
    labels = [repr(c.label) + f" at {c.position}" * (times[c.label] > 1) for c in (*best, *rivals)]
    raise Unsettled(
        f"{layout.source} has several columns that may be {_NOUNS[quantity]}: "
        f"{listing(labels, _MOST_OFFERED)}. Choose with "
        f"{layout.option('column', 'number')}, which takes one or a list.",
        "column",
        best[0].label if times[best[0].label] == 1 else best[0].position,
    )


def _are_sites(best: list[Column], numeric: list[Column], top: int, quantity: str) -> bool:
    names = [words(without_unit(column.heading)) for column in best]
    if not all(names) or len(set(names)) < len(names):
        return False
    if any(map(_TOTAL.search, names)) or len({str(_HEIGHT.findall(name)) for name in names}) > 1:
        return False
    if top == 0 and all(column.units for column in best):
        return True
    return len(best) == len(numeric) and (top == 0 or quantity != "load")


def find_unit(
    layout: Layout,
    column: Column,
    quantity: str,
    given: MeasuringUnit | None,
    in_rows: set[MeasuringUnit],
    usual: MeasuringUnit | None,
) -> tuple[MeasuringUnit, str]:
    """A column's unit, and what stated it. `in_rows` are those of a column of units."""
    units, origin = column.stated_units
    if not units:
        units, origin = in_rows, "the column of units"
    if not units:
        units, origin = units_in_heading(layout.description(column)), "the preamble"
    stated = (
        f"{layout.source} gives {column.label!r} in {' and '.join(sorted(u.name for u in units))}"
    )
    suited = {unit for unit in units if unit.suits(quantity)}
    if units and not suited:
        raise InputError(
            f"{stated}, which is not a unit of {quantity}. Choose another with "
            f"{layout.option('column', 'number')}."
        )
    is_factor = "pu" in QUANTITIES[quantity] and bool(_FACTOR.search(column.words))
    if given is not None:
        if is_factor and not suited and given.gives != "pu":
            raise InputError(
                f"{column.label!r} of {layout.source} is a share, and cannot be in "
                f"{spelt('unit', given.name)}. Choose another with {spelt('column')}, or give "
                f"{spelt('unit', 'pu')} or '%'."
            )
        if suited and given not in suited:
            raise InputError(
                f"{stated}, not in {spelt('unit', given.name)}. That option names the file's "
                "unit, and the result is converted anyway: leave it out, or correct the file."
            )
        if not suited or len(suited) > 1:
            return given, "unit="
    if not suited:
        of_others = tuple(layout.descriptions.values())
        lines = [line for line in layout.preamble if not line.endswith(of_others)]
        suited = units_in_preamble(lines, column.heading, quantity)
        origin = "the preamble"
    if not suited and is_factor:
        suited, origin = units_in_heading("pu"), "its heading"
    if len(suited) == 1:
        return next(iter(suited)), origin
    named = f"names {' and '.join(sorted(u.name for u in suited))}" if suited else "gives no unit"
    if not suited and usual:
        return usual, "the default"
    message = f"{layout.source} {named} for {column.label!r}. Give {choices(quantity)}."
    raise Unsettled(message, "unit", QUANTITIES[quantity][0])
