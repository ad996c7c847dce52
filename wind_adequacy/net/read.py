"""From a pandapower net to a System."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.net.outage_data import HINT_MISSING, NEVER_FAILS, component_fields, multi_state
from wind_adequacy.net.profiles import Profiles, is_simbench
from wind_adequacy.net.schema import UNIT_TABLES, Rows, check_net, refuse_tables
from wind_adequacy.net.wind_models import bind_models, find_models, site_position
from wind_adequacy.options import Options
from wind_adequacy.system.system import Load, Storage, System, Unit

_DEFAULTS = Options()
# These draw or give power in ways that no method here models.
_REFUSED_TABLES = ("motor", "asymmetric_load", "asymmetric_sgen", "ward", "xward", "load_dc")
MAX_STORES = 2000


@dataclass(frozen=True)
class UnboundSystem:
    """A system whose farms are not yet bound to their models, so that a study can swap them."""

    system: System
    models: dict[str, Any]
    sites: dict[str, str | None]  # as each farm's row has it, by the farm's stream

    def bind(self) -> System:
        units = tuple(
            unit
            if unit.model is None
            else replace(
                unit,
                site=site_position(self.models[unit.model], self.sites[unit.stream], unit.label),
            )
            for unit in self.system.units
        )
        weather, notes = bind_models(self.models, self.system.timeline)
        return replace(
            self.system, units=units, weather=weather, notes=(*self.system.notes, *notes)
        )


def read_net(net: Any, options: Options = _DEFAULTS) -> UnboundSystem:
    """Check the net and copy out what a study needs. The net is not changed."""
    check_net(net)
    network, uncertainty = options.network, options.load_uncertainty
    refuse_tables(net, _REFUSED_TABLES, "Replace it by a load or a unit, or take it out of service")
    notes: list[str] = []
    profiles = Profiles(net)
    loads = _read_loads(net, profiles, notes)
    units, sites = read_units(net, profiles, notes)
    stores = _read_stores(net, profiles, notes)
    timeline, values = profiles.finish()
    if timeline.per == "period":
        notes.append(
            f"The load's {timeline.mean_hours:,.0f} hours are no whole number of years, so the "
            "figures are per period of that length."
        )
    if timeline.shape[0] > 1 and not timeline.dated:
        notes.append(f"The load has no dates, and was taken as {timeline.shape[0]} years of hours.")
    grid = None
    if network != "copper_plate":
        from wind_adequacy.net.grid.read import read_grid

        grid = read_grid(net, network == "areas", loads, (*units, *stores), notes)
    system = System(
        timeline, values, loads, units, stores, {}, grid, uncertainty, notes=tuple(notes)
    )
    system = replace(system, added_load_mw=options.reserve_mw, reserve_mw=options.reserve_mw)
    if not system.base_peak_mw > 0:
        raise InputError("The net has no load in service. Add one with pandapower.create_load.")
    users = {unit.model: unit.label for unit in units if unit.model is not None}
    return UnboundSystem(system, find_models(net, users, options.models), sites)


def _read_loads(net: Any, profiles: Profiles, notes: list[str]) -> tuple[Load, ...]:
    rows = Rows(net, "load")
    mw = rows.numbers("p_mw", required=True) * rows.numbers("scaling", required=True)
    names, buses = rows.texts("profile"), rows.raw("bus").tolist()
    if constant := rows.labels(pd.isna(names) & (mw != 0), 4):
        notes.append(
            f"These loads have no profile, and stand at p_mw in every hour: {constant}. "
            "set_load_profile gives them one."
        )
    return tuple(
        Load(buses[row], float(mw[row]), profiles.use("load", name, rows.label(row)))
        for row, name in enumerate(names)
    )


def read_units(
    net: Any, profiles: Profiles, notes: list[str]
) -> tuple[tuple[Unit, ...], dict[str, str | None]]:
    """The units and farms in service, and the site that each farm's row names."""
    units: list[Unit] = []
    sites: dict[str, str | None] = {}
    no_capacity: list[str] = []
    no_data: list[str] = []
    for table in UNIT_TABLES:
        rows = Rows(net, table)
        if not len(rows):
            continue
        capacity, turbines = rows.numbers("max_p_mw"), rows.numbers("n_turbines")
        rows.refuse(turbines % 1 != 0, "n_turbines is not a whole number", "Round it")
        profile, states, model, site = (
            rows.texts(column) for column in ("profile", "states", "wind_model", "wind_site")
        )
        if np.isnan(capacity).any() and is_simbench(net):
            rated = np.isnan(capacity) & pd.notna(profile)
            capacity[rated] = (rows.floats("p_mw") * rows.floats("scaling", 1))[rated].clip(0)
            if rated.any():
                notes.append(
                    f"As in SimBench, p_mw is the rating of {rated.sum()} rows of {table}."
                )
        buses = rows.raw("bus").tolist()
        for row, fields in enumerate(component_fields(rows)):
            label, mw, text = fields["label"], float(capacity[row]), states[row]
            if np.isnan(mw):
                no_capacity.append(label)
                continue
            if mw == 0:
                fields["outages"] = fields["outages"] or NEVER_FAILS
            elif text is not None:
                if fields["outages"] is not None:
                    raise InputError(
                        f"{label} has both states and two-state outage data. Set mttf_h, mttr_h "
                        "and forced_outage_rate to NaN, or states to None."
                    )
                fields["outages"] = multi_state(text, mw, label)
            elif fields["outages"] is None:
                no_data.append(label)
                continue
            if model[row] is not None:
                if profile[row] is not None:
                    raise InputError(f"{label} has both a wind_model and a profile. Clear one.")
                if turbines[row] == 1 and fields["outages"].can_fail:
                    notes.append(f"{label} fails as a whole, since its n_turbines is 1 or unset.")
                fields |= {"model": model[row], "n_turbines": int(turbines[row])}
                sites[fields["stream"]] = site[row]
            shape = profiles.use(table, profile[row], label)
            units.append(Unit(**fields, bus=buses[row], capacity_mw=mw, profile=shape))
    problems = []
    if no_capacity:
        problems.append(
            f"max_p_mw, the capacity, is missing for {listing(no_capacity)}. Set it; for an "
            "ext_grid it is the most that can be imported, or 0 if it is only a slack."
        )
    if no_data:
        problems.append(f"There are no outage data for {listing(no_data, 40)}. {HINT_MISSING}.")
    if problems:
        raise InputError(" ".join(problems))
    return tuple(units), sites


def _read_stores(net: Any, profiles: Profiles, notes: list[str]) -> tuple[Storage, ...]:
    rows = Rows(net, "storage")
    if not len(rows):
        return ()
    if len(rows) > MAX_STORES:
        raise InputError(f"The limit is {MAX_STORES:,} stores in service. Merge those that match.")
    charge, discharge, most = (
        rows.numbers(column, required=True) for column in ("max_p_mw", "min_p_mw", "max_e_mwh")
    )
    least, percent, charging, discharging = (
        rows.numbers(column)
        for column in ("min_e_mwh", "soc_percent", "charge_efficiency", "discharge_efficiency")
    )
    rows.refuse(least > most, "min_e_mwh is above max_e_mwh", "Correct one of them")
    fields = component_fields(rows)
    rows.refuse([f["outages"] is None for f in fields], "There are no outage data", HINT_MISSING)
    inflow, buses = rows.texts("inflow_profile"), rows.raw("bus").tolist()
    if stuck := rows.labels((charge == 0) & pd.isna(inflow), 4):
        notes.append(f"These stores never charge, as their max_p_mw is 0: {stuck}.")
    if idle := rows.labels(discharge == 0, 4):
        notes.append(
            f"These stores never discharge, as their min_p_mw is 0: {idle}. It is minus their "
            "discharging limit."
        )
    if "efficiency_percent" in net.storage and "charge_efficiency" not in net.storage:
        notes.append("efficiency_percent of the stores is not read. Set their charge_efficiency.")
    return tuple(
        Storage(
            **fields[row],
            bus=buses[row],
            charge_mw=charge[row],
            discharge_mw=-discharge[row],
            energy_mwh=most[row] - least[row],
            initial_mwh=max(0.0, most[row] * percent[row] / 100 - least[row]),
            charge_efficiency=charging[row],
            discharge_efficiency=discharging[row],
            inflow=profiles.use("storage", inflow[row], rows.label(row)),
        )
        for row in range(len(rows))
    )
