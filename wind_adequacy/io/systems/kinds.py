"""What each row of a unit list is: as stated, or as its type and its cells propose."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import listing, spelt
from wind_adequacy.core.notes import warn
from wind_adequacy.io.systems.hourly import named_by
from wind_adequacy.io.systems.not_firm import may_not_be_firm, warn_of_firm
from wind_adequacy.io.systems.tables.headings import RESPONSE_FIELDS, name_key
from wind_adequacy.io.systems.tables.table import Table
from wind_adequacy.net.resource_types import STORING, class_of, kind_of, models_the_weather
from wind_adequacy.net.schema import KINDS

# More than this many hours of full output is a year's production, and no store's content.
_LONGEST_STORE_H = 200
_FED = re.compile(r"(?i)inflow|zufluss|apport|river|open.?loop|natural|(?<!pumped )hydro.*storage")


def read_kinds(table: Table, profiles: Callable[[], list[str]]) -> None:
    """Fill in each row's `kind`, and say what its `profile` is of. `profiles` gives their names."""
    frame, is_stated = table.frame, table["kind"] != ""
    table.refuse(
        is_stated & ~frame["kind"].isin(KINDS),
        f"has a kind that is not one of {listing(KINDS)}.",
        "kind",
    )
    texts = {name_key(text) for own in (*frame["labels"], frame["name"]) for text in own}
    if unmet := [
        repr(key) for key, kind in table.stated.kinds.items() if key not in texts and kind != "skip"
    ]:
        warn(f"{table}: no row has the type {listing(unmet)}, which {spelt('kinds')} names.")
    frame["class"] = [class_of(*own) for own in frame["labels"]]
    has_hours = frame["class"].isin(["", *STORING]) | frame["kind"].isin(["store", "reservoir"])
    frame["energy_mwh"] = frame["energy_mwh"].fillna(
        (frame["duration_h"] * frame["capacity_mw"]).where(has_hours)
    )
    frame["kind"] = frame["kind"].where(is_stated, _guess(table, ~is_stated))
    for text, rows in frame[table.serving & (frame["type"] != "")].groupby("type").groups.items():
        kinds = frame["kind"][rows].unique()
        remark = table.mw(rows) + f", of the kinds {listing(kinds)}" * (len(kinds) > 1)
        table.stated.propose("kinds", text, None if len(kinds) > 1 else kinds[0], remark)
    lacking = (frame[["profile", "wind_model", "inflow_profile"]] == "").all(axis=1) & table.serving
    lacking &= is_stated & frame["kind"].isin(["variable", "reservoir"])
    known = profiles() if lacking.any() else []
    for row in frame.index[lacking]:
        name, kind, area = frame.loc[row, ["name", "type", "area"]]
        own = (name, f"{kind} {area}", f"{area} {kind}", *frame.at[row, "labels"])
        frame.at[row, "profile"] = next(
            (t for t in own if t and any(named_by(k, [t]) for k in known)), ""
        )
    is_inflow = (frame["kind"] == "reservoir") | (
        ~is_stated & _is_fed(frame) & (frame["kind"] == "store")
    )
    is_inflow &= frame["inflow_profile"] == ""
    frame.loc[is_inflow, ["inflow_profile", "profile"]] = frame.loc[
        is_inflow, ["profile", "inflow_profile"]
    ].to_numpy()
    table.warn(
        ~is_stated
        & (frame["kind"] == "store")
        & (frame["profile"] != "")
        & (frame["class"] != "battery"),
        "has a profile that was read as a limit on its discharge. If it is an inflow, name it "
        "under inflow_profile.",
        "profile",
    )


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
    rules = [
        (
            limited & (classes == "") | (limited | stores) & (classes == "demand response"),
            "demand_response",
        ),
        (
            stores & ((classes == "hydro") & follows | is_fed & ~classes.isin(STORING[:2])),
            "reservoir",
        ),
        (stores & (classes.isin(STORING) | (classes == "") & is_short), "store"),
        (follows, "variable"),
        (is_modelled, "unit"),
        (by_words != "", by_words),
    ]
    kinds = pd.Series(
        np.select([rule for rule, _ in rules], [k for _, k in rules], ""), frame.index
    )
    counts = is_open & table.serving & (frame["capacity_mw"] > 0) & (frame["count"] > 0)
    unsure = counts & (frame["type"] != "") & (by_words == "")
    unsure &= (kinds == "") | (stores & follows & kinds.isin(["store", "variable"]))
    types = f"the types {listing(map(repr, frame['type'][unsure].unique()), 40)}"
    kinds = kinds.replace("", "unit")
    if any(map(table.guessed, table.titles)):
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
