"""What a run returns, and its stored form."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, counted, number, suggestion, whole_number
from wind_adequacy.core.files import PathLike, envelope, open_envelope, read_json_text, write_whole
from wind_adequacy.core.notes import NOT_EXACT, Note, code_of, warn
from wind_adequacy.results.estimate import Estimate, figure_text, times
from wind_adequacy.results.indices import INDICES
from wind_adequacy.results.summary import Summarised, Summary, basis, is_exact, record_remarks

FORMAT_VERSION = 1
TABLES = ("yearly", "events", "hourly", "convergence", "areas", "buses", "branches")
# Once so many years with a loss of load are kept for the areas and buses, later years are not.
MAX_PLACE_YEARS = 500_000
_LEAST_TAIL_YEARS = 10
_FACTS = {"method": str, "network": str, "years": int, "seed": int, "per": str}
_FACTS |= {"converged": bool, "finished": bool, "sampling": str}


class _Unavailable(InputError, AttributeError):
    """An index that cannot be had. It is an AttributeError too, so that `hasattr` is False."""


class _Part:
    """An attribute of a Result that may be computed on first reading."""

    def __init__(self, doc: str, name: str = "") -> None:
        self.__doc__, self.name = doc, name

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, result: Result | None, owner: type) -> Any:
        if result is None:
            return self
        part = result._parts.get(self.name)
        if callable(part):
            part = result._parts[self.name] = part()
        if isinstance(part, str):
            raise _Unavailable(part)
        return part


class Result(Summarised):
    """The adequacy indices of one run, from `run_adequacy` or `load_result`.

    Each index is an `Estimate`. An index or a table that the method or the network model does not
    give is None.

    Attributes
    ----------
    lole_h : Estimate
        Loss of load expectation (LOLE), in hours a year.
    lole_d : Estimate or None
        Days a year with a loss of load. The analytic method does not give it.
    lole_peak_d : Estimate
        Days a year with a loss of load in their hour of highest net load.
    lolp : Estimate
        Loss of load probability (LOLP): the fraction of hours with a loss of load.
    eens_mwh : Estimate
        Expected energy not served (EENS), in MWh a year.
    neue_ppm : Estimate
        Energy not served over energy demanded, in parts per million.
    lolf : Estimate
        Loss of load frequency (LOLF), in events a year. It needs the units' repair times.
    lold_h : Estimate
        Loss of load duration (LOLD): the mean length of an event, in hours.
    sampling : str
        "plain" for ordinary Monte Carlo, or "weighted" for importance sampling. `yearly` and
        `events` are ordinary years either way, drawn when first read.
    method, network : str
        The method ("analytic" or "sequential") and the network model that were used.
    years, seed : int
        How many years were simulated, and the seed of their random draws.
    per : str
        "year", or "period" if the load's profile is not a whole number of years.
    converged : bool
        Whether `lole_h` and `eens_mwh` reached `rel_error`.
    finished : bool
        False if the run was interrupted.
    notes : tuple of str
        Sentences on what was assumed, repaired or missed.

    Examples
    --------
    >>> result = wa.run_adequacy(rbts())
    >>> result.method, result.exact, round(result.eens_mwh, 2)
    ('analytic', True, 9.86)
    """

    yearly = _Part("Each year's indices. The analytic method gives their expectations.")
    events = _Part("Each loss-of-load event: year, start, length_h, peak_mw, energy_mwh.")
    hourly = _Part("Risk in each hour of the load: time, load_mw, lolp, eens_mwh.")
    convergence = _Part("The running estimates and their errors after each block of years.")
    areas = _Part("lole_h, eens_mwh and lolf of each area, with errors, on a grid.")
    buses = _Part('The same for each bus, with network="dc".')
    branches = _Part(
        "For each branch, binding_h: the hours a year in which its rating costs load; and "
        "outage_eens_mwh: the energy not served while it is out, beyond a copper plate's."
    )
    _samples = _Part("Each year's figures as they were averaged, with any weights and controls.")
    _place_years = _Part("The years in which each row of `areas`, and then of `buses`, lost load.")
    _setup = _Part("The system in brief and the options, for a report.")

    method: str
    sampling: str
    network: str
    years: int
    seed: int
    per: str
    converged: bool
    finished: bool
    notes: tuple[str, ...]
    # Other modules read a result through `_summary`, `_estimates`, `_unavailable` and `_setup`.
    # A part is a value, a function that makes it, or the text of why it cannot be had.
    _parts: dict[str, Any]
    _replay: Callable[[int], pd.DataFrame] | None

    if TYPE_CHECKING:  # the indices, which are added from their table below

        def __getattr__(self, name: str) -> Any: ...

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

    @property
    def exact(self) -> bool:
        """Whether the figures have no error from sampling or rounding."""
        return is_exact(self, self.lole_h, self.eens_mwh)

    def quantile(self, q: float) -> Estimate:
        """Estimate a quantile of the yearly energy not served. It needs the sequential method.

        Parameters
        ----------
        q : float
            A fraction of years, below 1. With 0.95, one year in twenty is worse than the answer.

        Returns
        -------
        Estimate
            The energy in MWh that a share `q` of the simulated years does not exceed.

        Examples
        --------
        >>> result = wa.run_adequacy(rbts(), method="sequential", years=2000)
        >>> result.quantile(0.5) < result.eens_mwh < result.quantile(0.95)
        True
        """
        energy, weights = self._years_of("eens_mwh", q)
        value = self._quantile_of("eens_mwh", q)
        # The share of the years beyond it is uncertain by this much, at two standard errors.
        variance = max(np.var(weights * (energy > value)), q * (1 - q) * (weights == 1).all())
        reach = 2 * math.sqrt(variance / energy.size)
        low, high = (self._quantile_of("eens_mwh", each) for each in (q - reach, q + reach))
        return Estimate(value, (high - low) / 4 if self._sees_tail(q) else math.inf, "MWh")

    def cvar(self, q: float) -> Estimate:
        """Estimate the conditional value at risk (CVaR) of the yearly energy not served.

        Parameters
        ----------
        q : float
            A fraction of years, below 1. With 0.95, the worst year in twenty is averaged.

        Returns
        -------
        Estimate
            The mean energy not served, in MWh, of the worst share `1 - q` of the simulated years.

        References
        ----------
        R. T. Rockafellar and S. Uryasev, "Conditional value-at-risk for general loss
        distributions", *Journal of Banking & Finance* 26(7), 1443-1471, 2002.

        Examples
        --------
        >>> result = wa.run_adequacy(rbts(), method="sequential", years=2000)
        >>> result.cvar(0.95) > result.quantile(0.95)
        True
        """
        energy, weights = self._years_of("eens_mwh", q)
        threshold = self._quantile_of("eens_mwh", q)
        # Rockafellar and Uryasev's form: right also when many years tie at the threshold, as at 0.
        tail = threshold + weights * np.maximum(energy - threshold, 0) / (1 - q)
        bound = self.eens_mwh.upper_bound
        if bound is not None or (not threshold and self.sampling == "weighted"):
            return times(self.eens_mwh, 1 / (1 - q), "MWh")
        # The error rests on the few and skewed years in the tail, so the interval reaches further
        # upwards, as Hall's (1992) does.
        apart = tail - tail.mean()
        skew = float(max((apart**3).sum(), 0) / max((apart**2).sum(), 1e-100) ** 1.5)
        stderr = tail.std(ddof=1) / math.sqrt(tail.size) if self._sees_tail(q) else math.inf
        beyond = max(int(np.count_nonzero(energy > threshold)), 2)
        return Estimate(float(tail.mean()), float(stderr), "MWh", _years=beyond, _skew=skew)

    def yearly_at(self, place: int | str) -> pd.DataFrame:
        """List one bus's or one area's indices in each simulated year, which is their distribution.

        Parameters
        ----------
        place : int or str
            A bus's index, or the name of an area or of a bus. Buses need ``network="dc"``.

        Returns
        -------
        pandas.DataFrame
            The columns are year, lole_h, eens_mwh and lolf. Like `yearly`, these are ordinary
            years. A long run on a large grid keeps only its first years.

        Examples
        --------
        >>> years = wa.run_adequacy(rbts(), network="dc", years=200).yearly_at(6)
        >>> len(years), bool(years.eens_mwh.quantile(0.9) > years.eens_mwh.median())
        (200, True)
        """
        if (found := self._place_years) is None:
            raise InputError(
                'This result has no years by place. Run the study with network="areas" or "dc".'
            )
        places = pd.concat([self.areas, self.buses]).reindex(columns=["name", "bus"])
        rows = np.flatnonzero(places["name" if isinstance(place, str) else "bus"] == place)
        if not rows.size:
            hint = suggestion(place, places["name"])
            raise InputError(f"The result has no area or bus {place!r}. {hint}")
        years = self.years if len(found) < MAX_PLACE_YEARS else found["year"].max() + 1
        own = found[found["place"] == rows[0]].drop(columns="place").set_index("year")
        return own.reindex(pd.RangeIndex(years, name="year"), fill_value=0.0).reset_index()

    def event_hours(self, event: int, *, margin_h: int = 12) -> pd.DataFrame:
        """Replay one loss-of-load event hour by hour.

        Parameters
        ----------
        event : int
            The position of a row in `events`.
        margin_h : int
            How many hours to show before and after the event.

        Returns
        -------
        pandas.DataFrame
            The columns are time, load_mw, units_mw (available), variable_mw (wind and profiles),
            storage_mw (what storage and demand response give) and shortfall_mw.

        Examples
        --------
        >>> result = wa.run_adequacy(rbts(), method="sequential", years=2000)
        >>> hours = result.event_hours(0, margin_h=0)
        >>> bool((hours.load_mw > hours.units_mw).all())
        True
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
        """Tabulate the indices.

        Returns
        -------
        pandas.DataFrame
            A row for each index that the run has, with the attributes of its `Estimate` as columns.

        Examples
        --------
        >>> wa.run_adequacy(rbts()).to_frame().loc["eens_mwh", "unit"]
        'MWh/yr'
        """
        rows = {name: estimate.to_dict() for name, estimate in self._estimates().items()}
        frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("index")
        return frame.astype(dict.fromkeys(frame.columns.drop("unit"), float))

    def to_dict(self) -> dict[str, Any]:
        """Convert the result, without its tables, to JSON values.

        Returns
        -------
        dict
            The attributes, with the indices under "indices". An index that the run lacks is None.

        Examples
        --------
        >>> round(wa.run_adequacy(rbts()).to_dict()["indices"]["lole_h"]["value"], 4)
        1.0916
        """
        found = self._estimates()
        indices = {name: found[name].to_dict() if name in found else None for name in INDICES}
        facts = {name: getattr(self, name) for name in _FACTS}
        return {**facts, "exact": self.exact, "notes": list(self.notes), "indices": indices}

    def save(self, path: PathLike) -> None:
        """Write the indices and every table as versioned JSON, which `load_result` reads.

        Parameters
        ----------
        path : str or path-like
            The file to write. It is replaced whole or not at all.

        Examples
        --------
        >>> wa.run_adequacy(rbts()).save("result.json")
        >>> print(wa.load_result("result.json").lole_h)
        1.09156 h/yr
        """
        names = [*TABLES, "_place_years", *["_samples"] * (self.sampling == "weighted")]
        tables = {name: getattr(self, name) for name in names}
        content = self.to_dict() | {
            "unavailable": self._unavailable(),
            "note_codes": list(map(code_of, self.notes)),
            "setup": self._setup,
            "tables": {k: _store_table(table) for k, table in tables.items() if table is not None},
        }
        write_whole(path, json.dumps(envelope("result", FORMAT_VERSION, content), allow_nan=False))

    def _years_of(self, index: str, q: float = 0.5) -> tuple[np.ndarray, np.ndarray]:
        """Each simulated year's "lole_h" or "eens_mwh", and its weight."""
        if number("q", q, 0, 1) == 1:
            raise InputError("q must be below 1, such as 0.95.")
        if self.method != "sequential":
            raise InputError('The distribution of years needs method="sequential".')
        if "weight" in self._samples:
            return self._samples[f"own_{index}"].to_numpy(), self._samples["weight"].to_numpy()
        return self.yearly[index].to_numpy(), np.ones(len(self.yearly))

    def _quantile_of(self, index: str, q: float) -> float:
        """The least figure that no more than a share 1 - q of the years exceed."""
        values, weights = self._years_of(index)
        order = np.argsort(-values, kind="stable")
        beyond = np.searchsorted(weights[order].cumsum(), (1 - q) * values.size + 1e-9, "right")
        return float(values[order[min(int(beyond), values.size - 1)]])

    def _sees_tail(self, q: float) -> bool:
        needed = math.ceil(_LEAST_TAIL_YEARS / (1 - q) - 1e-6)
        if "weight" in self._samples:  # nearly all weighted years lie in the tail
            return True
        if self.years < needed:
            warn(
                f"Too few of the {counted(self.years, self.per)} lie beyond q={q:g}, so the figure "
                "may be far too low and its error is not to be trusted. Run again with "
                f"years={needed}."
            )
        return self.years * (1 - q) >= 4 * q  # or its interval reaches past the worst year seen

    def _estimates(self) -> dict[str, Estimate]:
        names = [name for name in INDICES if not isinstance(self._parts.get(name), str | None)]
        return {name: getattr(self, name) for name in names}

    def _unavailable(self) -> dict[str, str]:
        """Why each missing index cannot be had."""
        return {name: why for name, why in self._parts.items() if isinstance(why, str)}

    def _summary(self) -> Summary:
        rows = [
            (name, figure_text(estimate), estimate.unit, INDICES[name].meaning)
            for name, estimate in self._estimates().items()
        ]
        return Summary(
            f"{self.method.capitalize()} method, {self.network.replace('_', ' ')}",
            pd.DataFrame(rows, columns=["index", "value", "unit", "meaning"]),
            basis(self, self.lole_h, self.per),
            record_remarks({"lole_h": self.lole_h, "eens_mwh": self.eens_mwh}),
            self.notes,
        )

    def __getstate__(self) -> dict[str, Any]:
        # Functions do not pickle, so a copy holds what they would have made.
        parts = {k: getattr(self, k) if callable(v) else v for k, v in list(self._parts.items())}
        return vars(self) | {"_parts": parts, "_replay": None}


for _name, _index in INDICES.items():
    setattr(Result, _name, _Part(f"{_index.title}: {_index.meaning}.", _name))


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
    """Read a result that `Result.save` wrote, in this or any earlier release.

    Parameters
    ----------
    path : str or path-like
        The JSON file.

    Returns
    -------
    Result
        The result with all its tables. Only `Result.event_hours` needs the run itself.

    Examples
    --------
    >>> wa.run_adequacy(rbts()).save("result.json")
    >>> print(wa.load_result("result.json").lole_h)
    1.09156 h/yr
    """
    content = open_envelope(read_json_text(path), "result", FORMAT_VERSION, path)
    try:
        parts: dict[str, Any] = dict(content["unavailable"], _setup=content.get("setup"))
        content.setdefault("sampling", "plain")
        facts = {name: kind(content[name]) for name, kind in _FACTS.items()}
        for name in {*content["indices"], "lole_h", "eens_mwh"}:
            if (fields := content["indices"][name]) is not None or name in ("lole_h", "eens_mwh"):
                undefined = {key: math.nan for key in ("value", "stderr") if fields[key] is None}
                parts[name] = Estimate(**fields | undefined, _years=facts["years"])
        parts |= {name: _load_table(table) for name, table in content["tables"].items()}
        parts.setdefault("_samples", parts["yearly"])
        # Release 0.1.0 stored no codes, and marked the one code that it had by a note's opening.
        codes = content.get("note_codes") or [
            NOT_EXACT if note.startswith("Not exact:") else "" for note in content["notes"]
        ]
        result = Result._make(parts, tuple(map(Note, content["notes"], codes)), **facts)
        result.to_frame(), result._summary()  # so that a figure of another type is found now
        for name in ("yearly", "hourly"):
            parts[name]["eens_mwh"].to_numpy(float)
        return result
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Save the result again.") from error
