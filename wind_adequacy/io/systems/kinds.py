"""What each row of a unit list is: as stated, or as its type and its cells propose."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import listing, spelt
from wind_adequacy.core.names import name_key
from wind_adequacy.core.notes import warn
from wind_adequacy.io.series.columns.units import without_unit
from wind_adequacy.io.systems.not_firm import may_not_be_firm, warn_of_firm
from wind_adequacy.io.systems.tables.headings import RESPONSE_FIELDS
from wind_adequacy.io.systems.tables.table import Table
from wind_adequacy.net.resource_types import STORING, class_of, kind_of, models_the_weather
from wind_adequacy.net.schema import KINDS

# More than this many hours of full output is a year's production, and no store's content.
_LONGEST_STORE_H = 200
_FED = re.compile(r"(?i)inflow|zufluss|apport|river|open.?loop|natural|(?<!pumped )hydro.*storage")


def read_kinds(table: Table, profiles: Callable[[], list[str]]) -> None:
    """Fill in each row's `kind`, and say what its `profile` is of. `profiles` gives their names."""
    frame, is_stated = table.frame, table["kind"] != ""
    is_unknown = is_stated & ~frame["kind"].isin(KINDS)
    table.refuse(is_unknown, f"has a kind that is not one of {listing(KINDS)}.", "kind")
    frame["class"] = [class_of(*own) for own in frame["labels"]]
    has_hours = frame["class"].isin(["", *STORING]) | frame["kind"].isin(["store", "reservoir"])
    by_duration_mwh = (frame["duration_h"] * frame["capacity_mw"]).where(has_hours)
    frame["energy_mwh"] = frame["energy_mwh"].fillna(by_duration_mwh)
    frame["kind"] = frame["kind"].where(is_stated, _guess(table, ~is_stated))
    for text, rows in frame[table.serving & (frame["type"] != "")].groupby("type").groups.items():
        kinds = frame["kind"][rows].unique()
        remark = table.mw(rows) + f", of the kinds {listing(kinds)}" * (len(kinds) > 1)
        table.stated.propose("kinds", text, None if len(kinds) > 1 else kinds[0], remark)
    lacking = (frame[["profile", "wind_model", "inflow_profile"]] == "").all(axis=1) & table.serving
    lacking &= is_stated & frame["kind"].isin(["variable", "reservoir"])
    known = {name_key(without_unit(name)) for name in (profiles() if lacking.any() else ())}
    for row in frame[lacking].itertuples():
        own = (row.name, f"{row.type} {row.area}", f"{row.area} {row.type}", *row.labels)
        frame.at[row.Index, "profile"] = next((t for t in own if t and name_key(t) in known), "")
    _find_inflows(table)


def _find_inflows(table: Table) -> None:
    """A reservoir's `profile` is its inflow, and so is that of a store whose words say so."""
    frame = table.frame
    is_open = (frame["profile"] != "") & (frame["inflow_profile"] == "")
    # A list that has a column of kinds was written to our rules.
    may_be_fed = is_open & (frame["kind"] == "store") & (frame["class"] != "battery")
    may_be_fed &= "kind" not in table.titles
    is_inflow = (is_open & (frame["kind"] == "reservoir")) | (may_be_fed & _is_fed(frame))
    frame.loc[is_inflow, "inflow_profile"] = frame["profile"]
    frame.loc[is_inflow, "profile"] = ""
    remark = "has a profile that was read as a limit on its discharge. An inflow is inflow_profile."
    table.warn(may_be_fed & ~is_inflow, remark, "profile")


def _is_fed(frame: pd.DataFrame) -> pd.Series:
    words = frame["labels"].map(" ".join) + " " + frame["profile"]
    return (words.str.contains(_FED) & (frame["profile"] != "")) | (frame["inflow_profile"] != "")


def _guess(table: Table, is_open: pd.Series) -> pd.Series:
    """The kind that a row's cells and words show. Where they show none, the user is asked."""
    frame, classes, energy_mwh = table.frame, table["class"], table["energy_mwh"]
    by_words = pd.Series([kind_of(*own) for own in frame["labels"]], frame.index)
    follows, stores = (frame[["profile", "wind_model"]] != "").any(axis=1), energy_mwh > 0
    # "Hours a year" may also be a plant's running hours, so it counts only where that is not meant.
    limited = frame[list(RESPONSE_FIELDS)].notna().any(axis=1)
    rate = frame["forced_outage_rate"].fillna(frame["mttr_h"] / (frame["mttf_h"] + frame["mttr_h"]))
    is_modelled = np.array(list(map(models_the_weather, rate, frame["states"] != "")), bool)
    is_fed, is_short = _is_fed(frame), energy_mwh <= _LONGEST_STORE_H * frame["capacity_mw"]
    is_lake = ((classes == "hydro") & follows) | (is_fed & classes.isin(["", "hydro", "storage"]))
    responds = (limited & (classes == "")) | ((limited | stores) & (classes == "demand response"))
    rules = {  # the first that holds
        "demand_response": responds,
        "reservoir": stores & is_lake,
        "store": stores & (classes.isin(STORING) | ((classes == "") & is_short)),
        "variable": follows,
        "unit": is_modelled,
    }
    kinds = pd.Series(np.select(list(rules.values()), list(rules), by_words), frame.index)
    counts = is_open & table.serving & (frame["capacity_mw"] > 0) & (frame["count"] > 0)
    unsure = counts & (frame["type"] != "") & (by_words == "")
    unsure &= (kinds == "") | (stores & follows & kinds.isin(["store", "variable"]))
    types = f"the types {listing(map(repr, frame['type'][unsure].unique()), 40)}"
    kinds = kinds.replace("", "unit")
    if any(title != field for field, title in table.titles.items()):
        question = f"has a type that does not show its kind. Give {types} one of {listing(KINDS)}"
        table.ask(unsure, f"{question}, under {spelt('kinds')} or in a column 'kind'.", "type")
        kinds = kinds.mask(unsure, "?")
    elif unsure.any():  # a list with only our own headings was written to our rules
        warn(
            f"{table}: {types} do not show their kind, so "
            f"{listing(map(repr, frame['name'][unsure]))} count as firm units, unless they have an "
            "energy. Say what they are in a column 'kind'."
        )
    table.warn(
        counts & (kinds == "store") & (classes == "") & frame["duration_h"].notna(),
        "was read as a store, since it has a duration.",
    )
    firm = frame[counts & (kinds == "unit") & ~is_modelled]
    pairs = zip(firm["name"], firm["labels"], strict=True)
    warn_of_firm(table, [name for name, labels in pairs if may_not_be_firm(name, *labels)])
    return kinds
