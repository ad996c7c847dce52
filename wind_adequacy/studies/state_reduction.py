"""How few states a table of the wind may have (Karki, Dhungana and Billinton 2013)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, number, one_of, whole_number
from wind_adequacy.engines.samples import choose_method
from wind_adequacy.engines.scenarios.strata import Strata, whole_cycles
from wind_adequacy.engines.scenarios.variable_supply import VariableSupply
from wind_adequacy.options import Options
from wind_adequacy.results.estimate import Estimate
from wind_adequacy.results.indices import metrics
from wind_adequacy.results.summary import Summarised, Summary
from wind_adequacy.run import run_system, system_of
from wind_adequacy.system.edit import Names, named, nameplate_mw, without
from wind_adequacy.system.system import OutageModel, System, Tabulated, Unit
from wind_adequacy.wind.state_table import MAX_YEARS, Classes, StateTable

_TABLE_NAME = "\x1fstate table"  # no model of the user's is called so


@dataclass(frozen=True, repr=False, eq=False)
class StateReduction(Summarised):
    """The error of a reduced wind table against its number of states.

    Attributes
    ----------
    table
        A row for each number of states: states, value (of `metric`), and its error against
        `full`, as a fraction in error and in the metric's unit in abs_error.
    fewest_states
        The fewest from which the error stays within `tolerance`; None if it never does.
    wind_table
        The farms' joint output before reduction, a `wind.StateTable`.
    full, in_time_order
        The `Estimate` of `metric` with that table, and with the farms' own models. The table
        forgets that wind follows season and hour as load does, so the two can differ by more than
        any reduction.
    metric, tolerance, notes
        As asked for, and sentences on what was assumed.
    """

    table: pd.DataFrame
    fewest_states: int | None
    wind_table: StateTable
    full: Estimate
    in_time_order: Estimate
    metric: str
    tolerance: float
    notes: tuple[str, ...]
    _options: dict[str, Any] = field(default_factory=dict)  # for a report

    @property
    def abs_tolerance(self) -> float:
        """The error that is allowed, in the metric's unit."""
        return self.tolerance * self.full.value

    @property
    def _allowed(self) -> str:
        return f"{100 * self.tolerance:.3g}% ({self.abs_tolerance:,.3g} {self.full.unit})"

    def to_dict(self) -> dict[str, Any]:
        """The attributes as JSON values.

        Returns
        -------
        dict
            Every attribute by name, with each table as a list of rows.

        Examples
        --------
        >>> net = ieee_rts()
        >>> farm = wa.create_wind_farm(net, 17, 170, wa.wind.swift_current(), name="Prairie")
        >>> wa.state_reduction(net, years=100).to_dict()["metric"]
        'lole_h'
        """
        return {
            "metric": self.metric,
            "tolerance": self.tolerance,
            "abs_tolerance": self.abs_tolerance,
            "fewest_states": self.fewest_states,
            "full": self.full.to_dict(),
            "in_time_order": self.in_time_order.to_dict(),
            "table": self.table.to_dict("records"),
            "wind_table": self.wind_table.to_frame().to_dict("records"),
            "notes": list(self.notes),
        }

    def _summary(self) -> Summary:
        enough = (
            f"From {self.fewest_states} states on" if self.fewest_states else "With no reduction"
        )
        return Summary(
            f"{enough}, {self.metric} stays within {self._allowed} of the full table's "
            f"{self.full}. In time order it is {self.in_time_order}.",
            self.table.assign(error=self.table["error"].map("{:+.2%}".format)),
            notes=self.notes,
        )


def state_reduction(
    net: Any,
    farms: Names | None = None,
    *,
    years: int = 8000,
    seed: int = 0,
    metric: str = "lole_h",
    tolerance: float = 0.1,
    abs_tolerance: float | None = None,
    levels: str = "mean",
    load_uncertainty: float = 0.0,
    models: Mapping[str, Any] | None = None,
    **options: Any,
) -> StateReduction:
    """Replace farms by one table of their joint output, and reduce it to ever fewer states.

    Parameters
    ----------
    net : pandapowerNet
        The system, with the resources in question in service.
    farms
        Their names. The default is all wind farms.
    years, seed
        The years of wind to count. Records alone are counted once through.
    metric
        "lole_h", "lole_peak_d" or "eens_mwh", by the analytic method.
    tolerance
        The error that is allowed, as a fraction: 0.1 is 10%.
    abs_tolerance
        In its place, the error in the metric's own unit. Karki et al. allow 0.1 h/yr.
    levels
        "mean" or "midpoint", as in `wind.StateTable.from_model`.
    load_uncertainty, models
        As in `run_adequacy`.
    **options
        Further options of `run_adequacy`, such as `workers` or `reserve_mw`.

    Returns
    -------
    StateReduction
        The error for each number of states, and the fewest states that are enough.

    References
    ----------
    R. Karki, D. Dhungana and R. Billinton, "An appropriate wind model for wind integrated power
    systems reliability evaluation considering wind speed correlations", *Applied Sciences* 3(1),
    2013.

    Examples
    --------
    >>> net = ieee_rts()
    >>> farm = wa.create_wind_farm(net, 17, 170, wa.wind.swift_current(), name="Prairie")
    >>> wa.state_reduction(net, years=100).fewest_states
    2
    """
    one_of("metric", metric, metrics("analytic"))
    allowed = number("tolerance (a fraction)", tolerance, 0, 1, above=True)
    if abs_tolerance is not None:
        number("abs_tolerance", abs_tolerance, 0, above=True)
    own = {"seed": seed, "load_uncertainty": load_uncertainty, "models": models}
    run_options = Options.of({"progress": False} | options | own)
    if run_options.method == "sequential" or run_options.network != "copper_plate":
        raise InputError(
            "A state table has no time order and no place in a grid, so it takes the analytic "
            "method on a copper plate. Leave out method and network."
        )
    run_options = replace(run_options, method="analytic")
    system = system_of(net, run_options)
    if choose_method([system], "auto") != "analytic":
        raise InputError("A state table has no time order, which storage needs. Leave it out.")
    names = named(system, farms, "farms")
    wind_table = _joint_table(
        system, names, whole_number("years", years, 1, MAX_YEARS), seed, levels
    )
    in_time_order = run_system(system, run_options)
    full = run_system(_with_table(system, names, wind_table), run_options)
    reference = getattr(full, metric)
    if not reference.value:
        raise InputError(f"The tables cannot be compared, since {metric} is 0. Give a higher load.")
    paired = replace(run_options, years=full.years)
    counts = np.arange(2, wind_table.power_pu.size + 1)
    reduced = (_with_table(system, names, wind_table.reduce(int(n))) for n in counts)
    values = np.array([getattr(run_system(each, paired), metric).value for each in reduced])
    table = pd.DataFrame({"states": counts, "value": values, "error": values / reference.value - 1})
    table["abs_error"] = values - reference.value
    allowed = allowed if abs_tolerance is None else abs_tolerance / reference.value
    too_few = int(counts[table["error"].abs() > allowed].max(initial=1))
    fewest = too_few + 1 if too_few < counts[-1] else None
    time_ordered = getattr(in_time_order, metric)
    asked = {"farms": sorted(names), "years": years, "seed": seed, "levels": levels}
    asked |= {"metric": metric, "load_uncertainty": load_uncertainty}
    asked |= {"tolerance": allowed} if abs_tolerance is None else {"abs_tolerance": abs_tolerance}
    return StateReduction(
        table, fewest, wind_table, reference, time_ordered, metric, allowed, system.notes, asked
    )


def _joint_table(
    system: System, names: frozenset[str], years: int, seed: int, levels: str
) -> StateTable:
    """A histogram of the farms' joint hourly output, with classes by Sturges' rule."""
    farms = tuple(unit for unit in system.units if unit.name in names)
    capacity_mw = nameplate_mw(system, names)
    for farm in farms:
        if not system.varies(farm):
            raise InputError(f"{farm.label} has no wind model in time order. Name farms that do.")
    if not capacity_mw:
        raise InputError("The farms have no capacity. Set their max_p_mw.")
    strata = Strata(system, seed)
    supply = VariableSupply(replace(system, units=farms), strata, seed)
    years = whole_cycles(years, strata.cycle) if supply.is_random else strata.cycle
    classes, numbers = Classes(years, None, levels), np.arange(years)
    for chunk in supply.chunks(years):
        load_year = strata.load_year(numbers[chunk])
        output_mw = supply.total_mw(numbers[chunk]) + supply.fixed_mw[load_year]
        # A profile may overshoot its rating a little.
        classes.add(np.minimum(output_mw[system.timeline.real[load_year]] / capacity_mw, 1))
    return classes.table()


def _with_table(system: System, names: frozenset[str], table: StateTable) -> System:
    farm = Unit(
        name=_TABLE_NAME,
        label="the state table",
        stream=_TABLE_NAME,
        outages=OutageModel.from_rate(0.0),
        bus=0,
        capacity_mw=nameplate_mw(system, names),
        model=_TABLE_NAME,
    )
    wind = Tabulated(OutageModel(1 - table.power_pu, table.probability, None))
    rest = without(system, names)
    return replace(rest, units=(*rest.units, farm), weather=system.weather | {_TABLE_NAME: wind})
