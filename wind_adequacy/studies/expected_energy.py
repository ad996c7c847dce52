"""Each unit's expected energy in a loading order, by probabilistic production simulation."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.notes import warn
from wind_adequacy.engines.analytic.engine import Analytic
from wind_adequacy.engines.estimators import StratifiedMean
from wind_adequacy.engines.scenarios.strata import whole_cycles
from wind_adequacy.engines.tally import EENS_MWH
from wind_adequacy.net.schema import UNIT_TABLES, Rows
from wind_adequacy.options import Options
from wind_adequacy.run import system_of
from wind_adequacy.system.system import System, Unit

_WIND_YEARS = 200


def expected_energy(net: Any, **options: Any) -> pd.DataFrame:
    """Calculate the energy that each unit is expected to supply, when loaded in merit order.

    A unit supplies the expected energy not served (EENS) that it removes when it is added to the
    units before it. Units are loaded by rising ``merit_order``, which is a column of ``net.gen``,
    ``net.sgen`` and ``net.ext_grid``. Equal values keep the order of their rows. A wind farm or a
    unit with a profile needs no value, and then comes first. Maintenance is counted. The grid,
    reserves, shared connections, storage and demand response are not.

    Parameters
    ----------
    net : pandapowerNet
        A net whose units have outage data and a ``merit_order``, such as their running cost.
    **options
        As in `run_adequacy`. A wind model is sampled for `years` years, by default 200.

    Returns
    -------
    pandas.DataFrame
        A row for each unit, in loading order: name, energy_mwh and energy_mwh_stderr,
        capacity_factor, and eens_mwh, which is what this unit and those before it leave unserved.

    References
    ----------
    R. Billinton and R. N. Allan, *Reliability Evaluation of Power Systems*, 2nd ed., Plenum Press,
    1996. Chapter 2.

    Examples
    --------
    >>> net = rbts()
    >>> net.gen["merit_order"] = -net.gen.max_p_mw
    >>> print(wa.expected_energy(net).capacity_factor.round(2).tolist()[:2])
    [0.97, 0.96]
    """
    given = replace(Options.of(options), network="copper_plate", reserve_mw=0.0)
    system = system_of(net, given)
    if left_out := [
        part.name for part in system.resources if part in system.stores or part.connection
    ]:
        warn(
            f"The expected energies leave out storage and shared connections: {listing(left_out)}."
        )
    system, units = replace(system, stores=()), _in_merit_order(net, system)
    whole = Analytic(system, given.seed)
    cycle = whole.strata.cycle
    years = (given.years or whole_cycles(_WIND_YEARS, cycle)) if whole.is_random else cycle
    # Before the first unit, all of the load is unserved.
    demand_mwh = system.load_mw.clip(0).sum(axis=2) @ system.load_steps[1]
    unserved_mwh = [demand_mwh[whole.strata.load_year(np.arange(years))]]
    for count in range(1, len(units) + 1):  # on common random numbers
        engine = Analytic(replace(system, units=units[:count]), given.seed)
        unserved_mwh.append(engine(0, years).figures[:, EENS_MWH])
    supplied = -np.diff(unserved_mwh, axis=0).T
    mean, stderr = StratifiedMean.of(
        supplied, whole.strata, is_random=whole.is_random
    ).mean_and_stderr()
    most_mwh = np.array([unit.capacity_mw for unit in units]) * system.timeline.mean_hours
    return pd.DataFrame(
        {
            "name": [unit.name for unit in units],
            "energy_mwh": mean.clip(0),
            "energy_mwh_stderr": stderr,
            "capacity_factor": mean.clip(0) / np.where(most_mwh, most_mwh, np.inf),
            "eens_mwh": np.mean(unserved_mwh[1:], axis=1),
        }
    )


def _in_merit_order(net: Any, system: System) -> tuple[Unit, ...]:
    merit = {
        (table, index): value
        for table in UNIT_TABLES
        for rows in [Rows(net, table, every=True)]
        for index, value in zip(rows.index, rows.numbers("merit_order").tolist(), strict=True)
        if not np.isnan(value)
    }
    lacking = [
        unit.label
        for unit in system.units
        if unit.origin not in merit and unit.capacity_mw and not (unit.model or unit.profile)
    ]
    if lacking or not system.units:
        raise InputError(
            f"There is no merit_order for {listing(lacking) or 'any unit'}. Give each unit a "
            "number in that column, such as its running cost. The lowest is loaded first."
        )
    return tuple(sorted(system.units, key=lambda unit: merit.get(unit.origin, -np.inf)))
