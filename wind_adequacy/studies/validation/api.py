"""Wind models against the record, in one table."""

from __future__ import annotations

import contextlib
import functools
import inspect
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import HOURS_PER_YEAR, calendar_hour
from wind_adequacy.core.errors import InputError, listing, number, whole_number
from wind_adequacy.net.wind.binding import draw_own
from wind_adequacy.net.wind.models import check_model
from wind_adequacy.net.wind.weather import load_series
from wind_adequacy.studies.validation.high_load import ROW as HIGH_LOAD
from wind_adequacy.studies.validation.high_load import HighLoad
from wind_adequacy.studies.validation.on_net import net_study
from wind_adequacy.studies.validation.statistics import (
    Statistics,
    Sums,
    add,
    mape_percent,
    paper_curves,
)
from wind_adequacy.studies.validation.verdict import verdict
from wind_adequacy.wind.curve import Curves
from wind_adequacy.wind.record import Record, check_record

MAX_YEARS = 100_000
_OWN_COLUMNS = ("record", "record_stderr")
_LEAST_HOURS = 48
_SITE_YEARS_AT_ONCE = 200


def validate(
    record: pd.Series | pd.DataFrame,
    models: Any,
    *,
    curve: Curves | None = None,
    net: Any = None,
    capacity_mw: float | None = None,
    bus: int | None = None,
    load: pd.Series | pd.DataFrame | None = None,
    hold_out: int | Iterable[int] | None = None,
    demands_pu: Sequence[float] = (0.25, 0.5),
    years: int = 300,
    seed: int = 0,
    **options: Any,
) -> pd.DataFrame:
    """Compare wind models with a record.

    The statistics are of hourly power per unit, for the fleet, which is the mean of the sites.
    Ramps, lulls, unserved energy with a store, and the capacity credit are also given for each
    site. An hour counts if every site is known in it. The models' years are given the record's
    own gaps, so that both are judged on the same seasons, and gaps cut their calm spells alike.

    Parameters
    ----------
    record
        One column a site: speed in m/s with a curve, power per unit without. NaN is a gap.
    models
        A model, a list, or a dict by label. Each is an object with `sites` and `sample`, or
        something to fit: a class such as `wind.Arma`, or a function of (series, curve).
    curve
        Turns the record's speeds into power: one for all the sites, or a dict by site.
    net, capacity_mw, bus
        Adds the four indices of this net with a farm of `capacity_mw` MW at `bus`, by default
        that of the first load, and the farm's ELCC. With up to 12 sites it adds the ELCC of such a
        farm at each. The net is left as it was.
    load
        The load in the record's years. It adds the mean wind in the highest 1% of each year's
        hours, in which a model that is coupled to the load follows it. By default it is the
        net's load, if that has dates in the record's years.
    hold_out
        Calendar years, as a list, or how many years at the record's end. The models are fitted
        without those years and compared with them alone.
    demands_pu
        Constant demands, per unit of the farm's rating, that get rows of their own. The rows of
        percentage errors are always over the demands of D'Amico et al. 2020.
    years
        How many years of each model go into the statistics, rounded up to whole records.
    seed
        Of the models' draws, and of the runs on the net.
    **options
        For `run_adequacy` and `capacity_credit`. Unless it is given, `rel_error` is 0.003 for the
        indices of one site, 0.01 for those of several and for the ELCC, and 0.03 for a site's ELCC.

    Returns
    -------
    pandas.DataFrame
        A row for each statistic. The columns are "record", "record_stderr" (the standard error
        due to the record's length) and one for each model. `attrs["verdict"]` says in
        words which rows each model misses, which model to use, and why.

    Notes
    -----
    The rows are these. A site's own row has "_site_" and its position in its name.

    - `ramp_mean_pu`: the mean absolute change from hour to hour.
    - `lull_share_N_h`: the share of all spans of N hours whose mean is under a flat load. The
      record falls short of that load in 15% of its hours, and the load is at least 0.01.
    - `unserved_share_with_store`: the share of that load's energy that goes unserved, with a
      lossless store of 8 hours of the load.
    - `net_elcc_mw`, `net_lole_h` and the other indices: those of such a farm on `net`.
    - `high_load_mean_pu`: the mean power in the highest 1% of each year's hours of `load`.
    - `mean_pu`, `std_pu`, `skewness`, `kurtosis` and `autocorrelation_N_h`: as usual.
    - `yearly_mean_std_pu`: the standard deviation of the yearly mean power.
    - `site_correlation` and `site_correlation_I_J`: the mean over pairs of sites, and each pair.
    - `calm_share`, `calm_spell_mean_h` and `calm_spells_N_h_per_year`: a calm is a power of at
      most 0.01, and the last row counts the calms of N hours or more.
    - `lolh_h_at_D_pu`, and the like for `served_h`, `lole_d` and `lolp`: the farm alone against
      each demand D of `demands_pu`. Rows with "_ci_" are 95% confidence intervals.
    - `lolh_mape_percent`, and the like for `lole` and `served`: the mean absolute percentage
      error over the 16 demands of D'Amico et al. 2020. Hours served, over the lowest ten
      demands, is the strictest.

    Examples
    --------
    >>> power = wa.read_series("data/la_haute_borne_power.csv.gz", "power", capacity_mw=2.05)
    >>> turbine = power.iloc[:, :1].resample("h").mean()
    >>> table = wa.validate(turbine, {"arma": wa.wind.Arma}, years=20)
    >>> table.head(2).round(2)
               record  record_stderr  arma
    statistic
    mean_pu      0.19           0.02  0.19
    std_pu       0.22           0.01  0.21
    """
    years, seed = whole_number("years", years, 1, MAX_YEARS), whole_number("seed", seed)
    given = _labelled(models)
    whole = check_record(record, curve)
    if np.ndim(demands_pu) != 1:
        raise InputError(f"demands_pu must be a list such as [0.25, 0.5], not {demands_pu!r}.")
    demands = [number("demands_pu", demand, 0, 1) for demand in demands_pu]
    study = net_study(net, capacity_mw, bus, seed, options)
    training, testing = _split(whole, hold_out, given)
    layout = _RecordLayout.of(testing)
    statistics = Statistics.of(np.concatenate(layout.power), whole.sites, demands)

    measured = functools.reduce(add, map(statistics.sums, layout.power))
    columns: dict[str, Any] = dict(
        zip(_OWN_COLUMNS, _record_columns(statistics, layout, measured), strict=True)
    )
    if high := _high_load(testing, load, net):
        columns["record"][HIGH_LOAD], columns["record_stderr"][HIGH_LOAD] = high.of_record()
    if study is not None:
        for row, estimate in study.of_record(testing).items():
            columns["record"][row], columns["record_stderr"][row] = estimate
    for label, entry in given.items():
        model = _at_sites(_fitted(entry, training, label), whole.sites, label)
        columns[label] = _model_column(model, label, statistics, layout, measured, years, seed)
        if high:
            columns[label][HIGH_LOAD] = high.of_model(model, label, years, seed)
        if study is not None:
            columns[label] |= {row: both[0] for row, both in study.indices(model, label).items()}
    table = pd.DataFrame(columns, pd.Index(list(columns["record"]), name="statistic"), dtype=float)
    table.attrs["verdict"] = verdict(table)
    return table


def _high_load(record: Record, load: Any, net: Any) -> HighLoad | None:
    if load is not None:
        return HighLoad.of(record.hourly_power(), load)
    if net is not None and (own := load_series(net)) is not None:
        with contextlib.suppress(InputError):  # the net's load may be of other years
            return HighLoad.of(record.hourly_power(), own)
    return None


def _is_fitted(entry: Any) -> bool:
    return not isinstance(entry, type) and hasattr(entry, "sample") and hasattr(entry, "sites")


def _labelled(models: Any) -> dict[str, Any]:
    if isinstance(models, Mapping):
        pairs = [(str(label), entry) for label, entry in models.items()]
    else:
        entries = list(models) if isinstance(models, list | tuple) else [models]
        names = [getattr(entry, "__name__", type(entry).__name__) for entry in entries]
        pairs = [
            (name if names.count(name) == 1 else f"{name} {names[: k + 1].count(name)}", entry)
            for k, (name, entry) in enumerate(zip(names, entries, strict=True))
        ]
    if not pairs or len({*_OWN_COLUMNS, *dict(pairs)}) < len(pairs) + len(_OWN_COLUMNS):
        raise InputError(
            "models needs one model or more, under labels that differ from each other and from "
            f"{listing(map(repr, _OWN_COLUMNS))}."
        )
    for label, entry in pairs:
        if not callable(entry):
            check_model(entry, f"Model {label!r}")
    return dict(pairs)


def _fitted(entry: Any, training: Record, label: str) -> Any:
    if _is_fitted(entry):
        return entry
    fit = getattr(entry, "fit", entry)
    arguments = [training.frame.copy(), training.curve]
    try:
        inspect.signature(fit).bind(*arguments)
    except TypeError:
        arguments.pop()  # a function of the series alone
    return check_model(fit(*arguments), f"What {label!r} returned")


def _split(record: Record, hold_out: Any, models: dict[str, Any]) -> tuple[Record, Record]:
    """The part to fit on, and the part to compare with."""
    if hold_out is None:
        return record, record
    for label, entry in models.items():
        if _is_fitted(entry):
            raise InputError(
                f"Model {label!r} is fitted already, so no years can be held out of it. Pass its "
                "class, or a function of (series, curve) that returns a model."
            )
    frame = record.frame
    known = frame.notna().any(axis=1).to_numpy()
    if isinstance(hold_out, numbers.Number | str):
        count = min(whole_number("hold_out", hold_out, 1), 201)
        span = frame.index[known][-1] - frame.index
        cached = span < pd.Timedelta(days=math.floor(365.25 * count))
    else:
        wanted = {whole_number("A year of hold_out", year) for year in hold_out}
        if absent := wanted - set(frame.index.year[known]):
            raise InputError(f"hold_out names {listing(sorted(absent))}, not in the record.")
        cached = frame.index.year.isin(wanted)
    least = _LEAST_HOURS * record.steps_per_hour
    if min((known & cached).sum(), (known & ~cached).sum()) < least:
        raise InputError(
            f"hold_out={hold_out!r} leaves nothing to fit on, or nothing to compare with: the "
            f"record runs from {frame.index[0]:%Y-%m-%d} to {frame.index[-1]:%Y-%m-%d}. A number "
            "counts years from the end; give calendar years as a list."
        )

    def part(kept: np.ndarray) -> Record:
        first, last = np.flatnonzero(kept & known)[[0, -1]]
        return Record(frame[kept].reindex(frame.index[first : last + 1]), record.curve)

    return part(~cached), part(cached)


@dataclass(frozen=True)
class _RecordLayout:
    """The record's hourly power in years of 8760 hours, which begin on its first day."""

    power: np.ndarray  # (years, 8760, sites), NaN at every site where one is unknown
    first_hour: int  # of the calendar year

    @classmethod
    def of(cls, record: Record) -> _RecordLayout:
        hourly = record.hourly_power()
        hourly = hourly[(hourly.index.month != 2) | (hourly.index.day != 29)].dropna()
        if len(hourly) < _LEAST_HOURS:
            raise InputError(
                f"The record has {len(hourly)} hours in which every site is known, and a "
                f"comparison needs {_LEAST_HOURS}. Drop the sites with most gaps."
            )
        hour = calendar_hour(hourly.index)
        first_hour = int(hour[0]) // 24 * 24
        year = (hourly.index.year - hourly.index.year[0]).to_numpy(np.int64)
        year, hour = np.divmod(year * HOURS_PER_YEAR + hour - first_hour, HOURS_PER_YEAR)
        year = np.unique(year, return_inverse=True)[1]
        power = np.full((year[-1] + 1, HOURS_PER_YEAR, hourly.shape[1]), np.nan)
        power[year, hour] = hourly.to_numpy()
        return cls(power, first_hour)

    @functools.cached_property
    def gaps(self) -> np.ndarray:
        return np.isnan(self.power[:, :, 0])

    def whole_years(self) -> np.ndarray:
        return self.power[self.gaps.mean(axis=1) <= 0.25]

    def stretches(self) -> list[np.ndarray]:
        """Nearly independent parts: years if there are enough, else months, weeks or days."""
        known_days = np.count_nonzero(~self.gaps) / 24
        days = next((d for d, need in ((365, 4.5), (30, 6), (7, 6)) if known_days >= d * need), 1)
        parts = [
            part.reshape(-1, year.shape[1])
            for year in self.power
            for part in np.array_split(year.reshape(365, 24, -1), 365 // days)
        ]
        return [part for part in parts if not np.isnan(part).all()]


def _record_columns(
    statistics: Statistics, layout: _RecordLayout, measured: Sums
) -> tuple[dict[str, float], dict[str, float]]:
    """The record's statistics, and their standard errors by the jackknife."""
    parts = [statistics.sums(part) for part in layout.stretches()]
    total = functools.reduce(add, parts)
    without = [add(total, part, -1) for part in parts]

    @np.errstate(invalid="ignore")  # a constant site has no correlation
    def stderr(replicates: list[Any]) -> np.ndarray:
        return np.sqrt((len(parts) - 1) * np.var(replicates, axis=0))

    values = statistics.rows(measured)
    spread = stderr([list(statistics.rows(sums).values()) for sums in without])
    errors = dict(zip(values, spread, strict=True))
    curves = [paper_curves(sums) for sums in without]
    for row, curve in paper_curves(measured).items():
        values[row] = mape_percent(0 * curve, curve)
        errors[row] = mape_percent(stderr([other[row] for other in curves]), curve)
    means = np.nanmean(layout.whole_years(), axis=(1, 2))
    values["yearly_mean_std_pu"] = errors["yearly_mean_std_pu"] = math.nan
    if means.size > 1:
        values["yearly_mean_std_pu"] = means.std(ddof=1)
        errors["yearly_mean_std_pu"] = means.std(ddof=1) / math.sqrt(2 * (means.size - 1))
    return values | statistics.intervals(values, errors), errors


@dataclass(frozen=True)
class _SomeSites:
    """A model's sites, picked and put in the record's order."""

    model: Any
    sites: tuple[str, ...]

    def sample(self, years: int, *, seed: int = 0, first_year: int = 0) -> np.ndarray:
        names = [str(name) for name in self.model.sites]
        power = np.asarray(self.model.sample(years, seed=seed, first_year=first_year))
        return power[..., [names.index(site) for site in self.sites]]


def _at_sites(model: Any, sites: tuple[str, ...], label: str) -> Any:
    """Match sites by name, or else by position. One site stands for the farm as a whole."""
    names = tuple(str(name) for name in model.sites)
    if names != sites and set(sites) <= set(names):
        return _SomeSites(model, sites)
    if len(names) not in (1, len(sites)):
        raise InputError(
            f"Model {label!r} has the sites {listing(names)}, and the record has "
            f"{listing(sites)}. Give the record's columns the names of the model's sites."
        )
    if len(sites) > 1 and len(names) == 1 and names[0] in sites:
        raise InputError(
            f"Model {label!r} is of site {names[0]!r} alone, and the record has {len(sites)} "
            f"sites. Compare it with record[{names[0]!r}]."
        )
    return model


def _model_column(
    model: Any,
    label: str,
    statistics: Statistics,
    layout: _RecordLayout,
    measured: Sums,
    years: int,
    seed: int,
) -> dict[str, float]:
    """A model's statistics by Monte Carlo, on samples that have the record's gaps."""
    years += -years % len(layout.power)
    at_once = max(_SITE_YEARS_AT_ONCE // len(model.sites), 1)
    total: Sums = {}
    means, by_year = np.empty(years), []
    for first in range(0, years, at_once):
        batch = np.arange(first, min(first + at_once, years))
        for k, year in enumerate(draw_own(label, model, batch, seed)):
            means[first + k] = year.mean()
            power = np.roll(year, -layout.first_hour, axis=0)
            power[layout.gaps[(first + k) % len(layout.power)]] = np.nan
            sums = statistics.sums(power)
            total = add(total, sums) if total else sums
            by_year.append({key: sums[key] for key in ("farm", "short_hours", "short_days")})
    column = statistics.rows(total)
    found = paper_curves(total)
    for row, curve in paper_curves(measured).items():
        column[row] = mape_percent(found[row] - curve, curve)
    column["yearly_mean_std_pu"] = means.std(ddof=1) if years > 1 else math.nan
    return column | statistics.intervals(column, statistics.demand_errors(by_year))
