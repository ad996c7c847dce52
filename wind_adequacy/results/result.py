"""What a run returns, and its stored form."""

from __future__ import annotations

import html
import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, counted, number, whole_number
from wind_adequacy.core.files import PathLike, envelope, open_envelope, read_json_text, write_whole
from wind_adequacy.results.estimate import Estimate, figure_text

FORMAT_VERSION = 1
# Each index's unit, with {} for "yr" or "period", and its meaning.
INDICES = {
    "lole_h": ("h/{}", "hours with a shortfall"),
    "lole_d": ("d/{}", "days with a shortfall"),
    "lole_peak_d": ("d/{}", "days short in their peak hour"),
    "lolp": ("", "share of hours with a shortfall"),
    "eens_mwh": ("MWh/{}", "energy not served"),
    "neue_ppm": ("ppm", "share of energy not served"),
    "lolf": ("events/{}", "runs of short hours"),
    "lold_h": ("h/event", "mean length of a run"),
}
TABLES = ("yearly", "events", "hourly", "convergence", "areas", "buses", "branches")
NOT_EXACT = "Not exact:"
_FACTS = ("method", "network", "years", "seed", "per", "converged", "finished")


def unit_of(index: str, per: str) -> str:
    return INDICES[index][0].format("yr" if per == "year" else "period")


def record_lines(estimates: dict[str, Estimate]) -> list[str]:
    """The error that comes of few recorded years, for those of the named figures that have one."""
    return [
        f"The records' few years add an error of ± {found.record_stderr:,.3g} {found.unit} "
        f"to {name}."
        for name, found in estimates.items()
        if found.record_stderr
    ]


def exactness(notes: tuple[str, ...], figure: Estimate) -> str:
    """What to call a figure that shows no Monte Carlo error."""
    if any(note.startswith(NOT_EXACT) for note in notes):
        return "not exact, see the notes"
    return "exact for the recorded years" if figure.record_stderr else "exact"


class _Part:
    """An attribute of a Result that may be computed on first reading."""

    def __init__(self, doc: str) -> None:
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, result: Result | None, owner: type) -> Any:
        if result is None:
            return self
        part = result._parts.get(self.name)
        if callable(part):
            part = result._parts[self.name] = part()
        if isinstance(part, str):
            raise InputError(part)
        return part


class Result:
    """The indices of one run, from `run_adequacy` or `load_result`.

    Every index is an `Estimate`. What the method or the network does not give is None.

    Attributes
    ----------
    method, network
        As used; `method` is "analytic" or "sequential".
    years, seed
        How many years were gone through, and the seed of their draws.
    per
        "year", or "period" if the load's profile is not a whole number of years.
    converged
        Whether `lole_h` and `eens_mwh` reached `rel_error`.
    finished
        False if the run was interrupted.
    notes
        Sentences on what was assumed, repaired or missed.
    """

    lole_h = _Part("Short hours a year.")
    lole_d = _Part("Days a year with a short hour. None from the analytic method.")
    lole_peak_d = _Part("Days a year that are short in their hour of highest net load.")
    lolp = _Part("The share of hours that are short, as a fraction.")
    eens_mwh = _Part("Energy not served, in MWh a year.")
    neue_ppm = _Part("Energy not served over energy demanded, in parts per million.")
    lolf = _Part("Runs of consecutive short hours a year. It needs the units' repair times.")
    lold_h = _Part("The mean length of such a run, in hours: `lole_h / lolf`.")
    yearly = _Part("Each year's indices. The analytic method gives their expectations.")
    events = _Part("Each run of short hours: year, start, length_h, peak_mw, energy_mwh.")
    hourly = _Part("Risk in each hour of the load: time, load_mw, lolp, eens_mwh.")
    convergence = _Part("The running estimates and their errors after each block of years.")
    areas = _Part("lole_h, eens_mwh and lolf of each area, with errors, on a grid.")
    buses = _Part('The same for each bus, with network="dc".')
    branches = _Part("binding_h: the hours a year in which each branch's rating costs load.")
    _setup = _Part("The system in brief and the options, for a report.")

    method: str
    network: str
    years: int
    seed: int
    per: str
    converged: bool
    finished: bool
    notes: tuple[str, ...]
    # A part is a value, a function that makes it, or the text of why it cannot be had.
    _parts: dict[str, Any]
    _replay: Callable[[int], pd.DataFrame] | None

    @classmethod
    def _make(
        cls,
        parts: dict[str, Any],
        notes: tuple[str, ...],
        replay: Callable[[int], pd.DataFrame] | None = None,
        **facts: Any,
    ) -> Result:
        result = cls()
        vars(result).update(facts, notes=notes, _parts=parts, _replay=replay)
        return result

    def quantile(self, q: float) -> Estimate:
        """The energy not served, in MWh, that a share `q` of years does not exceed."""
        energy = self._annual_energy(q)
        reach = 2 * math.sqrt(q * (1 - q) / energy.size)
        levels = np.clip([q - reach, q, q + reach], 0, 1)
        low, value, high = np.quantile(energy, levels, method="inverted_cdf")
        return Estimate(float(value), float(high - low) / 4, "MWh")

    def cvar(self, q: float) -> Estimate:
        """The mean energy not served, in MWh, of the worst share `1 - q` of years."""
        energy, threshold = self._annual_energy(q), self.quantile(q).value
        # Rockafellar and Uryasev's form: right also when many years tie at the threshold, as at 0.
        tail = threshold + np.maximum(energy - threshold, 0) / (1 - q)
        bound = self.eens_mwh.upper_bound
        if bound is not None:
            return Estimate(0.0, bound / (1 - q) / 2, "MWh", upper_bound=bound / (1 - q))
        stderr = tail.std(ddof=1) / math.sqrt(tail.size) if tail.size > 1 else math.inf
        return Estimate(float(tail.mean()), float(stderr), "MWh")

    def event_hours(self, event: int, *, margin_h: int = 12) -> pd.DataFrame:
        """One row of `events` hour by hour, with `margin_h` hours before and after it.

        The columns are time, load_mw, units_mw (available), variable_mw (wind and profiles),
        storage_mw (positive when discharging) and shortfall_mw.
        """
        if self._replay is None or self.events.empty:
            raise InputError(
                "Only a sequential run that saw events can replay them, and not once it has been "
                'stored. Run it again with method="sequential".'
            )
        row = self.events.iloc[whole_number("event", event, 0, len(self.events) - 1)]
        margin = whole_number("margin_h", margin_h)
        hours = self._replay(int(row["year"]))
        first = int(hours["time"].searchsorted(row["start"]))
        window = slice(max(0, first - margin), first + int(row["length_h"]) + margin)
        return hours.iloc[window].reset_index(drop=True)

    def to_frame(self) -> pd.DataFrame:
        """A row for each index that this run has: value, stderr, unit and the rest."""
        rows = {name: estimate.to_dict() for name, estimate in self._estimates().items()}
        frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("index")
        return frame.astype(dict.fromkeys(frame.columns.drop("unit"), float))

    def to_dict(self) -> dict[str, Any]:
        """The facts, notes and indices as JSON values. An index that the run lacks is None."""
        found = self._estimates()
        indices = {name: found[name].to_dict() if name in found else None for name in INDICES}
        facts = {name: getattr(self, name) for name in _FACTS}
        return {**facts, "notes": list(self.notes), "indices": indices}

    def save(self, path: PathLike) -> None:
        """Write the indices and every table as versioned JSON, which `load_result` reads."""
        tables = {name: getattr(self, name) for name in TABLES}
        content = self.to_dict() | {
            "unavailable": {k: why for k, why in self._parts.items() if isinstance(why, str)},
            "setup": self._setup,
            "tables": {k: _store_table(table) for k, table in tables.items() if table is not None},
        }
        write_whole(path, json.dumps(envelope("result", FORMAT_VERSION, content), allow_nan=False))

    def _annual_energy(self, q: float) -> np.ndarray:
        if number("q", q, 0, 1) == 1:
            raise InputError("q must be below 1, such as 0.95.")
        if self.method != "sequential":
            raise InputError('The distribution of years needs method="sequential".')
        return self.yearly["eens_mwh"].to_numpy()

    def _estimates(self) -> dict[str, Estimate]:
        names = [name for name in INDICES if not isinstance(self._parts.get(name), str | None)]
        return {name: getattr(self, name) for name in names}

    def _heading(self) -> str:
        basis = f"{counted(self.years, self.per)}, seed {self.seed}, ± 1 s.e."
        if self.method == "analytic" and self.lole_h.stderr == 0:
            basis = exactness(self.notes, self.lole_h)
        heading = f"{self.method.capitalize()} method, {self.network.replace('_', ' ')}: {basis}"
        return heading if self.finished else f"{heading} (unfinished)"

    def _rows(self) -> list[tuple[str, str, str, str]]:
        return [
            (name, figure_text(estimate), estimate.unit, INDICES[name][1])
            for name, estimate in self._estimates().items()
        ]

    def _record_lines(self) -> list[str]:
        return record_lines({"lole_h": self.lole_h, "eens_mwh": self.eens_mwh})

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(len(row[1]) for row in rows)
        lines = [f"  {a:<11}  {b:>{width}} {unit:<13} {meaning}" for a, b, unit, meaning in rows]
        lines += self._record_lines()
        return "\n".join([self._heading(), *lines, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        table = pd.DataFrame(self._rows(), columns=["index", "value", "unit", "meaning"])
        return html_summary(self._heading(), table, (*self._record_lines(), *self.notes))

    def __getstate__(self) -> dict[str, Any]:
        # Functions do not pickle, so a copy holds what they would have made.
        parts = {k: getattr(self, k) if callable(v) else v for k, v in list(self._parts.items())}
        return vars(self) | {"_parts": parts, "_replay": None}


def html_summary(
    heading: str, table: pd.DataFrame, notes: tuple[str, ...], max_rows: int | None = None
) -> str:
    """A table between a heading and notes, for Jupyter."""
    below = "".join(f"<p>Note: {html.escape(note)}</p>" for note in notes)
    body = table.to_html(index=False, max_rows=max_rows)
    plain = "tex2jax_ignore mathjax_ignore"  # or a name with dollar signs is set as a formula
    return f'<div class="{plain}"><p><b>{html.escape(heading)}</b></p>{body}{below}</div>'


def _store_table(table: pd.DataFrame) -> dict[str, Any]:
    columns = {}
    for name, column in table.items():
        is_time = column.dtype.kind == "M"
        values = column.astype(str) if is_time else column.replace([np.inf, -np.inf], np.nan)
        columns[name] = {
            "type": "time" if is_time else str(column.dtype),
            "values": values.astype(object).where(values.notna(), None).tolist(),
        }
    return columns


def _load_table(columns: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: pd.to_datetime(column["values"], format="ISO8601")
            if column["type"] == "time"
            else pd.Series(column["values"], dtype=column["type"])
            for name, column in columns.items()
        }
    )


def load_result(path: PathLike) -> Result:
    """Read the `Result` that `Result.save` wrote to `path`."""
    content = open_envelope(read_json_text(path), "result", FORMAT_VERSION, path)
    try:
        parts: dict[str, Any] = dict(content["unavailable"], _setup=content.get("setup"))
        for name, fields in content["indices"].items():
            if fields is not None:
                undefined = {key: math.nan for key in ("value", "stderr") if fields[key] is None}
                parts[name] = Estimate(**fields | undefined, _years=content["years"])
        parts |= {name: _load_table(table) for name, table in content["tables"].items()}
        return Result._make(parts, tuple(content["notes"]), **{k: content[k] for k in _FACTS})
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Save the result again.") from error
