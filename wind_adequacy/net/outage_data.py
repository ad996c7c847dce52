"""Reading a row's outage columns into a Markov model and a maintenance plan."""

from __future__ import annotations

import json
import math
import re
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.net.profiles import Profiles
from wind_adequacy.net.resource_types import shown_type
from wind_adequacy.net.schema import MAX_STATES, MIN_STAY_H, OUTAGE_COLUMNS, Rows
from wind_adequacy.system.system import OutageModel

# Published tables round the three figures apart: the RBTS's differ by up to 1.7%.
_ROUNDING = 0.025
_PROBABILITY_ROUNDING = 0.0011  # three thirds, printed as 0.333
_RANGE = re.compile(r"(\d{1,2})(?:\s*[-–]\s*(\d{1,2}))?")
NEVER_FAILS = OutageModel.from_rate(0.0)
HINT_MISSING = (
    "Set mttf_h and mttr_h, or forced_outage_rate. forced_outage_rate=0 says that it never fails"
)


def two_state(mttf_h: float, mttr_h: float, rate: float, label: str) -> OutageModel | None:
    """The two-state Markov model of the figures given. Any may be NaN; None if all are."""
    has_mttf, has_mttr, has_rate = (not math.isnan(figure) for figure in (mttf_h, mttr_h, rate))
    if mttr_h == math.inf:
        raise InputError(f"mttr_h of {label} is infinite. Take it out of service instead.")
    never_fails = mttf_h == math.inf or mttr_h == 0
    if has_rate and (never_fails or (has_mttf and has_mttr)):
        implied = 0.0 if never_fails else mttr_h / (mttf_h + mttr_h)
        if abs(rate - implied) > _ROUNDING * implied:
            raise InputError(
                f"forced_outage_rate={rate:g} of {label} contradicts its mttf_h={mttf_h:g} and "
                f"mttr_h={mttr_h:g}, which give {implied:.4g}. Correct one, or set it to NaN."
            )
    if never_fails:
        return NEVER_FAILS
    if has_mttf and has_mttr:
        return OutageModel.from_times(mttf_h, mttr_h)
    if not has_rate:
        if has_mttf or has_mttr:
            raise InputError(f"{label} has only one of mttf_h and mttr_h. {HINT_MISSING}.")
        return None
    if rate in (0, 1) or not (has_mttf or has_mttr):
        return OutageModel.from_rate(rate)
    odds = rate / (1 - rate)
    mttf_h, mttr_h = (mttf_h, mttf_h * odds) if has_mttf else (mttr_h / odds, mttr_h)
    if mttf_h < MIN_STAY_H:
        raise InputError(f"{label} would fail every {mttf_h:.2g} h. Check its mttr_h.")
    return OutageModel.from_times(mttf_h, mttr_h)


def multi_state(text: str, capacity_mw: float, label: str) -> OutageModel:
    """The states that the JSON of a `states` cell gives, by their rates or their probabilities."""
    try:
        content = json.loads(text)
        levels = np.array(content["capacity_mw"], float)
        keys = [key for key in ("rates_per_h", "probability") if content.get(key) is not None]
        if len(keys) != 1:
            raise ValueError("it needs either rates_per_h or probability")
        key = keys[0]
        figures, count = np.array(content[key], float), len(levels)
        shape = (count,) if key == "probability" else (count, count)
        if levels.ndim != 1 or figures.shape != shape or not 1 <= count <= MAX_STATES:
            raise ValueError(f"it needs 1 to {MAX_STATES} capacities, and {key} to match")
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise InputError(
            f'states of {label} cannot be read ({error}). Write it as {{"capacity_mw": [100, 0], '
            '"rates_per_h": [[0, 0.001], [0.02, 0]]}, or with "probability": [0.95, 0.05] in place '
            "of the rates."
        ) from error
    if not (levels.min() >= 0 and math.isclose(levels.max(), capacity_mw, rel_tol=1e-9)):
        raise InputError(
            f"states of {label} must run from 0 MW or more up to its max_p_mw={capacity_mw:g}, "
            f"not from {levels.min():g} to {levels.max():g}. Correct one of them."
        )
    if key == "probability":
        if not (figures.min() >= 0 and abs(figures.sum() - 1) <= _PROBABILITY_ROUNDING):
            raise InputError(
                f"states of {label} needs probabilities of 0 or more that add up to 1, and these "
                f"add up to {figures.sum():g}. Correct them."
            )
        return OutageModel(1 - levels / levels.max(), figures / figures.sum(), None)
    rates = figures
    np.fill_diagonal(rates, 0)  # so that a generator matrix is read too
    if not ((rates >= 0).all() and (rates <= 1 / MIN_STAY_H).all()):
        raise InputError(f"states of {label} needs rates from 0 to {1 / MIN_STAY_H:g} an hour.")
    reaches = np.linalg.matrix_power((rates > 0) + np.eye(count), count) > 0
    if not reaches.all():
        raise InputError(
            f"states of {label} has a state that cannot be reached or left. Add rates."
        )
    balance = rates.T - np.diag(rates.sum(axis=1))
    balance[-1] = 1
    probability = np.linalg.solve(balance, np.eye(count)[-1]).clip(0)
    return OutageModel(1 - levels / levels.max(), probability, rates)


def in_ranges(text: str | None, count: int, what: str, advice: str) -> set[int]:
    """The weeks or months, from 1 to `count`, of text like "10-15,40". A range may wrap."""
    numbers = set()
    for part in re.split("[,;]", text) if text else ():
        found = _RANGE.fullmatch(part.strip())
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
        if not (1 <= first <= count and 1 <= last <= count):
            raise InputError(f"{what} is {text!r}. {advice}.")
        numbers |= {(first - 1 + k) % count + 1 for k in range((last - first) % count + 1)}
    return numbers


def week_bits(text: str | None, label: str) -> int:
    """A mask with bit w set for week w."""
    advice = "Write weeks from 1 to 53, as in '10-15,40'"
    return sum(1 << week for week in in_ranges(text, 53, f"maintenance_weeks of {label}", advice))


def weeks_text(bits: int) -> str:
    """The inverse of `week_bits`."""
    edges = np.flatnonzero(np.diff([bits >> week & 1 for week in range(55)])).reshape(-1, 2)
    return ",".join(f"{a + 1}-{b}" if b > a + 1 else str(b) for a, b in edges.tolist())


def component_fields(rows: Rows, profiles: Profiles) -> list[dict[str, Any]]:
    """The fields of a `Component` for each row. `outages` is None where the row has no data."""
    mttf, mttr, rate = (rows.numbers(column).tolist() for column in OUTAGE_COLUMNS)
    weeks, types, fuels = map(rows.texts, ("maintenance_weeks", "type", "fuel"))
    lengths = np.nan_to_num(rows.numbers("maintenance_weeks_per_year"))
    hourly = {column: rows.texts(column) for column in ("failure_profile", "repair_profile")}
    return [
        {
            "name": rows.name(row),
            "label": (label := rows.label(row)),
            "stream": stream,
            "origin": rows.origin(row),
            "type": shown_type(types[row]) or fuels[row] or "",
            "outages": two_state(mttf[row], mttr[row], rate[row], label),
            "maintenance_weeks": week_bits(weeks[row], label),
            "weeks_to_schedule": int(lengths[row] + 0.5) or int(lengths[row] > 0),
            **{key: profiles.use("factor", names[row], label) for key, names in hourly.items()},
        }
        for row, stream in enumerate(rows.streams())
    ]
