"""From a net to its adequacy indices, or to its outage table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from wind_adequacy.core.errors import Interrupted, whole_number
from wind_adequacy.engines.analytic.capacity_table import CapacityTable
from wind_adequacy.engines.analytic.period_tables import fleet_blocks, in_service
from wind_adequacy.engines.driver import make_engine, simulate
from wind_adequacy.engines.summary import ResultBuilder
from wind_adequacy.net.profiles import Profiles
from wind_adequacy.net.read import read_net, read_units
from wind_adequacy.net.results import write_results
from wind_adequacy.net.schema import check_net
from wind_adequacy.options import Options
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
    models: Mapping[str, Any] | None = None,
    progress: bool | None = None,
) -> Result:
    """Work out a net's adequacy indices, and write them to `net.res_adequacy`.

    Parameters
    ----------
    net
        A pandapower net with outage data. Nothing but its `res_adequacy` tables is changed.
    method
        "analytic" convolves the units exactly and samples only what varies by the hour.
        "sequential" samples everything in time order, and alone has storage, the grid and events.
        "auto" is analytic where that is valid.
    network
        "copper_plate" has no limits; "areas" limits the transfers between the zones of the buses;
        "dc" is DC power flow.
    years
        Run exactly this many years. With nothing to sample, the analytic method goes once through
        the years of the load and the records instead.
    rel_error, max_years
        Without `years`, stop once the standard errors of `lole_h` and `eens_mwh` are at most this
        fraction of them, or else at `max_years`: by default 20,000 analytic years, 1,000,000
        sequential ones, or 100,000 on a grid.
    seed
        The same seed gives the same result, wherever and on however many workers it runs.
    workers
        The number of threads. The default is one for each core.
    executor
        A `concurrent.futures.Executor` or a Dask `Client` to run on instead.
    load_uncertainty
        The standard deviation of a whole year's load, as a fraction, taken in seven steps.
    models
        Wind models by the name that farms give, in place of those on the net.
    progress
        Whether to show a bar. The default shows one for a long run, on a terminal or in Jupyter.

    Raises
    ------
    InputError
        If the net or an option is not right.
    Interrupted
        On Ctrl-C, with the result so far.
    """
    options = Options.of({name: value for name, value in locals().items() if name != "net"})
    result = run_system(read_net(net, options).bind(), options)
    write_results(net, result)
    return result


def run_system(system: System, options: Options, at_least: int = 0) -> Result:
    run = simulate(make_engine(system, options.method, options.seed), options, at_least)
    result = ResultBuilder(run).result(system.network) if run.yearly else None
    if result is None or not result.finished:
        raise Interrupted(result)
    return result


def copt(net: Any, *, week: int | None = None, step_mw: float | None = None) -> CapacityTable:
    """The capacity outage probability table of a net's conventional units.

    Wind farms, units with a profile, and stores are not in it.

    Parameters
    ----------
    week
        Leave out the units that are in maintenance in this week, 1 to 53. The default keeps all.
    step_mw
        The spacing of the table, in MW. The default is the capacities' greatest common divisor if
        that needs at most 500,000 points, and else a round step that gives at most 200,000.
    """
    check_net(net)
    units, _ = read_units(net, Profiles(net), [])
    blocks = fleet_blocks(tuple(unit for unit in units if unit.profile is None), {})
    chosen = 0 if week is None else whole_number("week", week, 1, 53)
    return CapacityTable._of(in_service(blocks, chosen), step_mw)
