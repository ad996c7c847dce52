"""From a net to its adequacy indices, or to its outage table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from wind_adequacy.core.cache import Cache
from wind_adequacy.core.errors import listing, whole_number
from wind_adequacy.engines.analytic.capacity_table import CapacityTable
from wind_adequacy.engines.analytic.maintenance import scheduled
from wind_adequacy.engines.analytic.period_tables import fleet_blocks, in_service
from wind_adequacy.engines.driver import Run
from wind_adequacy.engines.samples import make_engines
from wind_adequacy.engines.summary import ResultBuilder
from wind_adequacy.net.outage_data import weeks_text
from wind_adequacy.net.profiles import Profiles
from wind_adequacy.net.ratings import connected
from wind_adequacy.net.read import as_studied, read_net, read_units
from wind_adequacy.net.results import write_results
from wind_adequacy.net.schema import mark, set_cells
from wind_adequacy.options import Options
from wind_adequacy.parallel.stopping import keeping
from wind_adequacy.results.result import Result
from wind_adequacy.system.system import System


def run_adequacy(
    net: Any,
    *,
    method: str = "auto",
    network: str = "copper_plate",
    years: int | None = None,
    rel_error: float = 0.01,
    max_years: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    load_uncertainty: float = 0.0,
    reserve_mw: float = 0.0,
    repair_shape: float | None = None,
    study_year: int | None = None,
    forecast: Any = None,
    detrend: bool = False,
    models: Mapping[str, Any] | None = None,
    progress: bool | None = None,
) -> Result:
    """Calculate a net's adequacy indices, such as the loss of load expectation (LOLE).

    The indices are also written to `net.res_adequacy`. Nothing else on the net is changed.

    Parameters
    ----------
    net : pandapowerNet
        A net whose units have outage data and whose loads have an hourly profile.
    method : str
        "analytic" convolves the units' outages exactly, and samples only the supply that varies by
        the hour. "sequential" is a Monte Carlo simulation in time order, which storage, the grid
        and the table of events need. "auto" is analytic where that is valid.
    network : str
        "copper_plate" has no transmission limits. "areas" limits the transfers between the zones
        of the buses. "dc" is DC power flow.
    years : int, optional
        Simulate exactly this many years. With nothing to sample, the analytic method instead goes
        once through the years of the load and of the wind records.
    rel_error : float
        Without `years`, stop when the standard errors of `lole_h` and `eens_mwh` are at most this
        fraction of their values.
    max_years : int, optional
        Give up on `rel_error` after this many years. The default is 20,000 in the analytic method,
        1,000,000 in the sequential method, and 100,000 on a grid.
    seed : int
        The same seed gives the same result, on any number of workers.
    workers : int, optional
        The number of threads. The default is one for each core.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run, in place of those threads.
    load_uncertainty : float
        The standard deviation of a whole year's load, as a fraction. It is taken in the seven
        steps of a normal distribution.
    reserve_mw : float
        An operating reserve in MW. An hour then counts as a loss of load when the load and the
        reserve together exceed the supply. On a grid the reserve is shared as the load is.
    repair_shape : float, optional
        Draw repair times from a Weibull distribution with this shape, from 0.25 to 20, and the
        same mean. 1 is the exponential distribution, which is the default. A higher shape narrows
        the spread between years. It needs the sequential method.
    study_year : int, optional
        Count only the rows whose `first_year` and `last_year` include this year. Without it those
        columns are ignored, and a note says so.
    forecast : dict or pandas.DataFrame, optional
        As in `outlook`. The load and the sizes are then those of `study_year`, which by default
        is the forecast's first.
    detrend : bool
        Whether to take a trend out of a load record of three years or more.
    models : dict, optional
        Wind models by name. Each takes the place of the net's wind model of that name, or else of
        the profile of that name.
    progress : bool, optional
        Whether to show a progress bar. By default a long run shows one on a terminal or in Jupyter.

    Returns
    -------
    Result
        The indices with their standard errors, and the tables behind them.

    Raises
    ------
    InputError
        If the net or an option is not right.
    Interrupted
        On Ctrl-C. Its `partial` is the result so far.
    concurrent.futures.BrokenExecutor
        If a worker process or the cluster is lost, or memory runs out. It has a `partial` too.

    References
    ----------
    R. Billinton and R. N. Allan, *Reliability Evaluation of Power Systems*, 2nd ed., Plenum Press,
    1996.

    R. Billinton and W. Li, *Reliability Assessment of Electric Power Systems Using Monte Carlo
    Methods*, Plenum Press, 1994.

    Examples
    --------
    >>> result = wa.run_adequacy(ieee_rts())
    >>> print(result.lole_h, "and", result.eens_mwh)
    9.39418 h/yr and 1,176.3 MWh/yr
    """
    options = Options.of({name: value for name, value in locals().items() if name != "net"})
    result = run_system(system_of(net, options), options)
    write_results(net, result)
    return result


def system_of(net: Any, options: Options) -> System:
    """The net as the engines take it, with its wind bound and its maintenance scheduled."""
    return scheduled(read_net(net, options).bind())


def schedule_maintenance(net: Any, **options: Any) -> pd.DataFrame:
    """Place each resource's planned outage in the weeks where it adds least to the risk.

    Every unit or store that has a `maintenance_weeks_per_year` gets that many consecutive weeks in
    its `maintenance_weeks`. The plans of the other rows are kept and allowed for. A study does the
    same by itself, without changing the net, for the rows that have a length and no weeks.

    Parameters
    ----------
    net : pandapowerNet
        The net, whose column `maintenance_weeks` is written.
    **options
        `study_year`, `reserve_mw` and `models`, as in `run_adequacy`.

    Returns
    -------
    pandas.DataFrame
        The name, capacity_mw and maintenance_weeks of each resource that was scheduled.

    References
    ----------
    L. L. Garver, "Adjusting maintenance schedules to levelize risk", *IEEE Transactions on Power
    Apparatus and Systems* PAS-91(5), 2057-2063, 1972.

    Examples
    --------
    >>> net = rbts()
    >>> net.gen["maintenance_weeks_per_year"] = 2
    >>> plan = wa.schedule_maintenance(net)
    >>> len(plan) == len(net.gen), wa.run_adequacy(net).lole_h < 2
    (True, True)
    """
    system = read_net(net, Options.of(options)).bind()
    due = {part.stream for part in system.resources if part.weeks_to_schedule}
    cleared = {
        kind: tuple(replace(p, maintenance_weeks=0) if p.stream in due else p for p in parts)
        for kind, parts in (("units", system.units), ("stores", system.stores))
    }
    plan = []
    for part in scheduled(replace(system, **cleared)).resources:  # type: ignore[arg-type]
        if part.stream in due:
            weeks = weeks_text(part.maintenance_weeks)
            set_cells(net, *part.origin, {"maintenance_weeks": weeks})
            plan.append((part.name, part.size_mw, weeks))
    mark(net)
    return pd.DataFrame(plan, columns=["name", "capacity_mw", "maintenance_weeks"])


def run_system(
    system: System, options: Options, at_least: int = 0, cache: Cache | None = None
) -> Result:
    """`cache` keeps the analytic method's tables and drawn wind for other systems."""
    run = Run(make_engines([system], options.method, options.seed, cache)[0], options, at_least)
    with keeping(lambda _: ResultBuilder(run).result() if run.record.seen.years else None):
        run.finish()
    return ResultBuilder(run).result()


def copt(
    net: Any,
    *,
    week: int | None = None,
    step_mw: float | None = None,
    study_year: int | None = None,
) -> CapacityTable:
    """Build the capacity outage probability table (COPT) of a net's conventional units.

    Wind farms, units with a profile, and storage are not in the table. Its `notes` say what else
    of the net it leaves out, such as maintenance.

    Parameters
    ----------
    net : pandapowerNet
        A net whose units have outage data.
    week : int, optional
        Leave out the units that are in maintenance in this week, 1 to 53. By default all are in.
    step_mw : float, optional
        The spacing of the table, in MW. The default is the greatest common divisor of the
        capacities if that needs at most 500,000 points, and otherwise a round step that gives at
        most 200,000.
    study_year : int, optional
        Count only the units that are in service in this year, as in `run_adequacy`.

    Returns
    -------
    CapacityTable
        The distribution of the capacity on outage.

    References
    ----------
    R. Billinton and R. N. Allan, *Reliability Evaluation of Power Systems*, 2nd ed., Plenum Press,
    1996. Chapters 2 and 3.

    Examples
    --------
    >>> table = wa.copt(ieee_rts()).to_frame().set_index("outage_mw")
    >>> print(round(table.cumulative_probability[400], 6))
    0.261873
    """
    net, notes = as_studied(net, Options(study_year=study_year).study_year)
    units, _ = read_units(net, Profiles(net), notes)
    (units,) = connected(net, [], tuple(u for u in units if u.profile is None and u.model is None))
    chosen = 0 if week is None else whole_number("week", week, 1, 53)
    left_out = {
        "maintenance": lambda u: u.maintenance_weeks and week is None,
        "unscheduled maintenance": lambda u: u.weeks_to_schedule and not u.maintenance_weeks,
        "summer ratings": lambda u: u.summer,
        "shared connections": lambda u: u.connection,
    }
    notes += [
        f"The table leaves out the {what} of {listing(names, 4)}, which run_adequacy counts."
        for what, has_it in left_out.items()
        if (names := [unit.name for unit in units if has_it(unit)])
    ]
    return CapacityTable._of(in_service(fleet_blocks(units, {}), chosen), step_mw, notes)
