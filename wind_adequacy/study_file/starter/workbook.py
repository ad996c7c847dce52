"""The commented workbook to fill in, with a made-up system."""

import functools
import io
import random
from collections.abc import Iterable, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill

from wind_adequacy.net.schema import KINDS
from wind_adequacy.study_file.starter import made_up

_YEARS = {
    "first_year": "The first year in service. Blank: from the start.",
    "last_year": "The last year in service. Blank: to the end.",
}
_OUTAGES = {
    "forced_outage_rate": "The share of time on forced outage: 0.05 is 5%. 0 never fails.",
    "mttr_h": "The mean time to repair, in hours.",
}
_UNIT_COLUMNS = {
    "name": "A name of its own.",
    "type": "Any word. Results are grouped by it.",
    "area": "The area, spelt as in the sheets load and ties. Blank if there is only one.",
    "count": "How many such units there are. Blank is 1.",
    "capacity_mw": "The capacity of each unit in MW. For a store, its power.",
    **_OUTAGES,
    "maintenance_weeks_per_year": "Weeks of planned outage, placed where the risk is least.",
    **_YEARS,
    "profile": "For wind, solar, rivers and imports: a column of the sheet profiles.",
    "wind_model": "For wind, in place of a profile: a [wind.NAME] section of the study file.",
    "energy_mwh": "For a store, the energy that it delivers. For shifted load, the most owed.",
    "round_trip_efficiency": "For a store: 0.85 is 85%. Blank is 1.",
    "max_hours_per_day": "For demand response: the most hours of calls in a day.",
    "max_hours_per_year": "For demand response: the most hours of calls in a year.",
    "payback_h": "For load that is shifted and not dropped: the hours within which it is served.",
    "kind": f"{', '.join(KINDS[:-1])} or {KINDS[-1]}. Blank: by the type. "
    "A load, such as a data centre, comes on top of the forecast.",
    "total_mw": "In place of capacity_mw: a station's capacity, which its units share.",
    "summer_mw": "The rating from June to September. Blank: the capacity.",
    "winter_mw": "The rating in the other months. Blank: the capacity.",
    "inflow_profile": "For a reservoir, with its energy_mwh: a column of the sheet profiles, with "
    "the inflow per unit of its capacity. It may exceed 1.",
    "soc_percent": "The level as each year starts. Blank: a store is full, and a reservoir is at "
    "the level at which its years end.",
    "connection": "For a hybrid plant: any name, the same in each of the rows that share a limit.",
    "connection_mw": "The limit of that connection in MW.",
    "losses_percent": "For wind and other variable plant: the share of its output that is lost.",
}
_UNITS = """\
Headland,nuclear,Coast,2,450,0.03,150,5
Harbour,combined cycle,Coast,4,300,0.05,48,3
Estuary,combined cycle,Coast,1,400,0.05,48,3,2033
Quay,gas turbine,Coast,8,60,0.08,40,2
Old Quay,gas turbine,Coast,4,40,0.12,40,2,,2029
Sea Link,interconnector,Coast,1,400,0.04,200,,,,link
Shoal,wind,Coast,1,600,,,,,,sea wind
Sandbank,wind,Coast,1,800,,,,2031,,sea wind
Dock battery,battery,Coast,1,150,0.02,24,,,,,,300,0.85
Smelter,demand response,Coast,1,100,,,,,,,,,,4,40
Moor,coal,Inland,2,330,0.1,55,4,,2030
Vale,combined cycle,Inland,3,250,0.05,48,3
New Vale,combined cycle,Inland,1,420,0.05,48,3,2031
Fell,gas turbine,Inland,6,50,0.08,40,2
Gorge,hydro,Inland,6,70,0.03,24,2
Weirs,run of river,Inland,1,200,,,,,,river
Ridge,wind,Inland,1,500,,,,,,hill wind
Plains,solar,Inland,1,700,,,,,,solar
Plains East,solar,Inland,1,500,,,,2029,,solar
Junction battery,battery,Inland,1,200,0.02,24,,2030,,,,800,0.85
Cold stores,demand response,Inland,1,60,,,,,,,,180,,,,8"""
_TIE_COLUMNS = {
    "name": "A name. It may be blank.",
    "from": "An area.",
    "to": "Another area.",
    "capacity_mw": "The limit in MW from the first area to the second.",
    "reverse_mw": "The limit in MW the other way. Blank: the same.",
    **_OUTAGES,
    **_YEARS,
}
_TIES = "North line,Coast,Inland,400,300,0.01,24\nSouth line,Coast,Inland,300,300,0.01,24"
_CANDIDATE_COLUMNS = {
    **{name: _UNIT_COLUMNS[name] for name in ("name", "type", "area")},
    "capacity_mw": "The most that can be built, in MW.",
    "cost_per_mw_yr": "The annual cost of a MW, net of what it earns or saves in energy.",
    "unit_mw": "The size of its whole units, which fail apart. Blank: any size.",
    "first_year": "The earliest year in which it can be in service.",
    **_OUTAGES,
    **{name: _UNIT_COLUMNS[name] for name in ("profile", "energy_mwh", "round_trip_efficiency")},
    "max_hours_per_year": _UNIT_COLUMNS["max_hours_per_year"],
    "from": "For a tie: an area.",
    "to": "For a tie: another area.",
}
_CANDIDATES = """\
Coast peakers,gas turbine,Coast,300,65000,50,2029,0.06,40
Inland peakers,gas turbine,Inland,300,62000,50,2029,0.06,40
New battery,battery,Coast,300,58000,,,0.02,24,,1200,0.85
Far Bank,wind,Coast,1000,30000,,2030,,,sea wind
Flexible industry,demand response,Inland,40,25000,,,,,,,,40
Third line,,,300,20000,,2031,0.01,24,,,,,Coast,Inland"""
_TIME = {"time": "The start of each hour. One year or several, without gaps."}
_SHEETS = {
    "units": "A row for each unit, wind or solar farm, store, import and demand response.",
    "load": "The hourly load in MW, with a column for each area. Its shape is kept, and scaled to "
    "the forecast. Several years of it show how much the weather matters. They may also stand side "
    "by side, headed like 'Coast 1995 (MW)'.",
    "profiles": "Hourly availability from 0 to 1, for the same hours as the load, with a column "
    "for each name under 'profile' in the units.",
    "ties": "A row for each tie between two areas. With one area, delete the rows.",
    "candidates": "What may be built, with any of the columns of the units. Without rows, there is "
    "no plan.",
    "forecast": "The whole system's peak load in each year that is to be studied. Further columns "
    "can be headed by an area, for its own peak, or by a row's name, for its MW in that year.",
}
_ADVICE = (
    "Point at a heading to see what it means. Columns that you do not need can stay blank or be "
    "deleted. The standard is set in the study file, or on the page in the browser."
)
_FIRST_STEP = {
    True: "Everything in this workbook is made up. On each sheet, delete all the rows under the "
    "headings and put in your own.",
    False: "Put your rows under the headings. On the sheets load and profiles, head the columns "
    "with your own areas and profiles.",
}


def starter_workbook(*, filled: bool = True) -> bytes:
    """With the made-up system, or else with nothing under the headings."""
    book, draws = Workbook(), random.Random(0)
    add = functools.partial(_add_sheet, book, filled)
    guide = book.worksheets[0]
    guide.title = "read me"
    rows = [
        ("How to use it", f"{_FIRST_STEP[filled]} {_ADVICE}"),
        *((f"Sheet {name}", text) for name, text in _SHEETS.items()),
    ]
    for row in rows + [(f"Column {name}", text) for name, text in _UNIT_COLUMNS.items()]:
        guide.append(row)
        for cell in guide[guide.max_row]:
            cell.alignment, cell.font = (
                Alignment(wrap_text=True, vertical="top"),
                Font(bold=cell.column == 1),
            )
    guide.column_dimensions["A"].width, guide.column_dimensions["B"].width = 36, 100
    add("units", _UNIT_COLUMNS, _rows(_UNITS))
    shared = made_up.load_mw(draws, 1)
    loads = {
        f"{area} (MW)": [
            round(mw * (0.7 * a + 0.3 * b), 1)
            for a, b in zip(shared, made_up.load_mw(draws, 1), strict=True)
        ]
        for area, mw in (("Coast", 2650), ("Inland", 1850))
    }
    add("load", *_series(loads, "An area's load in MW, headed by the area's name."))
    sea, hill = made_up.wind_pu(draws), made_up.wind_pu(draws)
    shapes = {
        "sea wind": sea,
        "hill wind": [0.35 * a + 0.5 * b for a, b in zip(sea, hill, strict=True)],
        "solar": made_up.solar_pu(draws),
        "river": made_up.river_pu(draws),
        "link": made_up.link_pu(draws),
    }
    shapes = {name: [round(value, 3) for value in values] for name, values in shapes.items()}
    add("profiles", *_series(shapes, "The share of the capacity that is available, from 0 to 1."))
    add("ties", _TIE_COLUMNS, _rows(_TIES))
    columns = {
        "year": "A year to study.",
        "peak_mw": "The system's peak load in a usual year, in MW.",
    }
    add("forecast", columns, [(2027 + k, 4450 + 70 * k) for k in range(9)])
    add("candidates", _CANDIDATE_COLUMNS, _rows(_CANDIDATES))
    book.save(content := io.BytesIO())
    return content.getvalue()


def _rows(text: str) -> list[list[Any]]:
    return [
        [float(cell) if cell[:1].isdigit() else cell or None for cell in line.split(",")]
        for line in text.splitlines()
    ]


def _series(columns: dict[str, list[float]], comment: str) -> tuple[dict[str, str], Iterable[Any]]:
    rows = zip(made_up.TIMES, *columns.values(), strict=True)
    return _TIME | dict.fromkeys(columns, comment), rows


def _add_sheet(
    book: Workbook, filled: bool, name: str, columns: dict[str, str], rows: Iterable[Sequence[Any]]
) -> None:
    sheet = book.create_sheet(name)
    sheet.append(list(columns))
    for cell, (heading, meaning) in zip(sheet[1], columns.items(), strict=True):
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDEBF7")
        cell.comment = Comment(meaning, "wind-adequacy", height=90, width=280)
        wide = heading in ("name", "type", "time")
        sheet.column_dimensions[cell.column_letter].width = (
            20 if wide else max(len(heading) + 3, 11)
        )
    sheet.freeze_panes = "B2"
    for row in rows if filled else ():
        sheet.append(row)
