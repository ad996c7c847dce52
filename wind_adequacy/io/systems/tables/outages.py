"""Checking a table's outage data and maintenance, and bringing them to one form."""

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.notes import warn
from wind_adequacy.io.cells.numbers import is_gap, is_number
from wind_adequacy.io.systems.tables.headings import split_unit
from wind_adequacy.io.systems.tables.table import Table
from wind_adequacy.net.schema import OUTAGE_COLUMNS

_ROUNDING = 0.03  # by how much a printed rate and a printed mean time may disagree
_LOW_OUTAGE_RATE = 0.005
_HIGH_BRANCH_RATE = 0.1
_LONGEST_USUAL_WEEKS = 12


def read_outages(table: Table) -> None:
    """Fill in both mean times wherever they follow from what is given."""
    frame, columns = table.frame, list(OUTAGE_COLUMNS)
    rate = frame["forced_outage_rate"].copy()
    table.refuse(
        rate > 1,
        "has an outage rate above 1. If the column is in per cent, put % in its heading, and if it "
        "counts outages, 'per year'.",
        "forced_outage_rate",
    )
    if "from" not in table.titles and 0 < rate[frame["capacity_mw"] > 0].max() < _LOW_OUTAGE_RATE:
        warn(
            f"{table}: no unit is out more than {100 * rate.max():.2g}% of the time. If the column "
            "holds fractions, take the % out of its heading.",
        )
    never_fails = (rate == 0) | (frame["failure_rate_per_yr"] == 0)
    for time, per_year in (("mttf_h", "failure_rate_per_yr"), ("mttr_h", "repair_rate_per_yr")):
        from_rate = HOURS_PER_YEAR / frame.pop(per_year)
        table.refuse(
            (from_rate / frame[time] - 1).abs() > _ROUNDING,
            f"has a {per_year} that is not 8760 over its {time}. Keep one of the two.",
            per_year,
        )
        frame[time] = frame[time].fillna(from_rate)
    # What is left over in a row that never fails is dropped, unless it contradicts that.
    fails = np.isfinite(frame["mttf_h"]) & (frame[["mttf_h", "mttr_h"]] > 0).all(axis=1)
    table.refuse(
        never_fails & ((rate > 0) | fails),
        "has a rate of 0 beside data that say it fails. Keep one of the two.",
        "forced_outage_rate",
    )
    frame.loc[never_fails, columns] = [np.nan, np.nan, 0.0]
    odds = (rate / (1 - rate)).where(~never_fails)
    frame["mttf_h"] = frame["mttf_h"].fillna(frame["mttr_h"] / odds)
    frame["mttr_h"] = frame["mttr_h"].fillna(frame["mttf_h"] * odds)
    times = frame[["mttf_h", "mttr_h"]]
    half, unusable = times.isna().sum(axis=1) == 1, times.isin([0, np.inf]).any(axis=1)
    table.refuse(
        half,
        "has only half of its outage data. Give the time or rate of both failure and repair, or an "
        "outage rate.",
    )
    table.refuse(
        unusable,
        "has a mean time or a repair rate of 0. For what never fails, give an outage rate of 0.",
    )
    frame.loc[half | unusable, columns] = np.nan  # of rows that are out of service


def refuse_bare_rates(table: Table, of_branches: pd.Series | np.ndarray) -> None:
    """In tables of branches, an "outage rate" is as often a number of outages a year."""
    if table.guessed("forced_outage_rate") and split_unit(table.titles["forced_outage_rate"]) == (
        "outage rate",
        "",
    ):
        rate = table["forced_outage_rate"]
        table.refuse(
            of_branches & (rate > 0) & (table["mttr_h"].notna() | (rate > _HIGH_BRANCH_RATE)),
            "has an outage rate that could be outages a year or a share of the time. Head the "
            "column 'outages per year' or 'forced_outage_rate'.",
            "forced_outage_rate",
        )


def read_maintenance(table: Table) -> None:
    """Tell the weeks of the calendar in which a unit is out from the length of its outage."""
    frame, field, length = table.frame, "maintenance_weeks", "maintenance_weeks_per_year"
    frame[length] = frame[length].fillna(frame["maintenance_days"] / 7)
    frame[field] = frame[field].mask(frame[field].map(is_gap), "")
    given = frame[field][frame[field] != ""]
    # "10,12" is two weeks of the calendar, and "2,5" could be those or two and a half.
    if len(given) and given.str.fullmatch(r"\d+(?:\.\d+|,5)?").all() and given.map(is_number).all():
        weeks, title = given.str.replace(",", ".").astype(float), table.titles[field]
        mend = (
            "Head the column 'maintenance_weeks_per_year' for lengths, or 'maintenance_weeks' for "
            "weeks of the calendar."
        )
        short = weeks.max() <= _LONGEST_USUAL_WEEKS
        if table.guessed(field):
            table.refuse(
                frame.index.isin(weeks.index[weeks > _LONGEST_USUAL_WEEKS]),
                f"has a maintenance that could be a length or a week of the calendar. {mend}",
                field,
            )
            warn(f"{table}: {title!r} was read as the length of each unit's maintenance. {mend}")
            frame[length], frame[field] = frame[length].fillna(weeks), ""
            table.positions.setdefault(length, table.positions[field])
        elif short and field not in table.settled and (len(weeks) > 1 or frame["count"].max() > 1):
            warn(f"{table}: {title!r} was read as weeks of the calendar, from 1 January. {mend}")
    table.refuse(frame[length] > 52, "has more than 52 weeks of maintenance a year.", length)
