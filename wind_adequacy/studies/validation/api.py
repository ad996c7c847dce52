"""Wind models against the record, in one table."""

import contextlib
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing, number, whole_number
from wind_adequacy.net.wind.weather import load_series
from wind_adequacy.studies.validation.high_load import HighLoad
from wind_adequacy.studies.validation.models import OWN_COLUMNS, is_fitted, labelled, prepared
from wind_adequacy.studies.validation.on_net import NetStudy
from wind_adequacy.studies.validation.record_years import LEAST_HOURS, RecordYears
from wind_adequacy.studies.validation.statistics import Statistics
from wind_adequacy.studies.validation.verdict import verdict
from wind_adequacy.wind.curve import Curves
from wind_adequacy.wind.record import Record, check_record

MAX_YEARS = 100_000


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
    given = labelled(models)
    whole = check_record(record, curve)
    if np.ndim(demands_pu) != 1:
        raise InputError(f"demands_pu must be a list such as [0.25, 0.5], not {demands_pu!r}.")
    demands = [number("demands_pu", demand, 0, 1) for demand in demands_pu]
    named = {"capacity_mw": capacity_mw, "bus": bus}
    if net is None and (unused := [*(k for k in named if named[k] is not None), *options]):
        raise InputError(
            f"validate got {listing(unused)}, which only a run on a net could use. Give net=, or "
            "check the spelling."
        )
    training, testing = _split(whole, hold_out, given)
    study = net is not None and NetStudy(testing, net, capacity_mw, bus, {"seed": seed} | options)
    # Each part gives its rows for the record, with their standard errors, and for a model.
    parts: list[Any] = [Statistics(RecordYears(testing), demands, years, seed)]
    if load is not None:
        parts.append(HighLoad(testing, load, years, seed))
    elif study and (own := load_series(net)) is not None:
        with contextlib.suppress(InputError):  # the net's load may be of other years
            parts.append(HighLoad(testing, own, years, seed))
    if study:
        parts.append(study)
    measured = {row: both for part in parts for row, both in part.of_record().items()}
    table = pd.DataFrame.from_dict(measured, "index", float, OWN_COLUMNS).rename_axis("statistic")
    for label, entry in given.items():
        model = prepared(entry, training, label)
        rows = {row: value for part in parts for row, value in part.of_model(model, label).items()}
        table[label] = pd.Series(rows, dtype=float)
    table.attrs["verdict"] = verdict(table)
    return table


def _split(record: Record, hold_out: Any, models: dict[str, Any]) -> tuple[Record, Record]:
    """The part to fit on, and the part to compare with."""
    if hold_out is None:
        return record, record
    for label, entry in models.items():
        if is_fitted(entry):
            raise InputError(
                f"Model {label!r} is fitted already, so no years can be held out of it. Pass its "
                "class, or a function of (series, curve) that returns a model."
            )
    frame = record.frame
    known = frame.notna().any(axis=1).to_numpy()
    if isinstance(hold_out, numbers.Number | str):
        count = min(whole_number("hold_out", hold_out, 1), 201)
        span = frame.index[known][-1] - frame.index
        held = span < pd.Timedelta(days=math.floor(365.25 * count))
    else:
        wanted = {whole_number("A year of hold_out", year) for year in hold_out}
        if absent := wanted - set(frame.index.year[known]):
            raise InputError(f"hold_out names {listing(sorted(absent))}, not in the record.")
        held = frame.index.year.isin(wanted)
    least = LEAST_HOURS * record.steps_per_hour
    if min((known & held).sum(), (known & ~held).sum()) < least:
        raise InputError(
            f"hold_out={hold_out!r} leaves nothing to fit on, or nothing to compare with: the "
            f"record runs from {frame.index[0]:%Y-%m-%d} to {frame.index[-1]:%Y-%m-%d}. A number "
            "counts years from the end; give calendar years as a list."
        )

    def part(kept: np.ndarray) -> Record:
        first, last = np.flatnonzero(kept & known)[[0, -1]]
        return Record(frame[kept].reindex(frame.index[first : last + 1]), record.curve)

    return part(~held), part(held)
