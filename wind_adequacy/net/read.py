"""From a pandapower net to a System."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.errors import InputError, listing, number, spelt
from wind_adequacy.net.controllers import controllers_as_profiles
from wind_adequacy.net.forecast import Columns, peak_note
from wind_adequacy.net.loads import read_loads
from wind_adequacy.net.outage_data import HINT_MISSING, NEVER_FAILS, component_fields, multi_state
from wind_adequacy.net.profiles import Profiles, is_simbench
from wind_adequacy.net.ratings import connected, seasonal_ratings
from wind_adequacy.net.resource_types import VARIABLE, class_of, models_the_weather
from wind_adequacy.net.schema import (
    COLUMNS,
    KINDS,
    UNIT_TABLES,
    check_net,
    naming,
    refuse_tables,
    rows_in,
)
from wind_adequacy.net.service import in_year, reading_notes
from wind_adequacy.net.stores import read_stores
from wind_adequacy.net.unread import REPLACED, unread_notes
from wind_adequacy.net.wind.binding import bind_models
from wind_adequacy.net.wind.models import find_models, site_position
from wind_adequacy.net.wind.weather import temperature_key
from wind_adequacy.options import Options
from wind_adequacy.system.system import LEAST_PEAK_MW, Paired, System, Unit
from wind_adequacy.system.trend import with_trend

_DEFAULTS = Options()
# These draw or give power in ways that no method here models.
_REFUSED_TABLES = ("asymmetric_sgen", "load_dc")
_PRIORITIES = {
    "copper_plate": "The loads' priority is ignored on a copper plate.",
    "areas": "Load is shed by its priority, in whichever area: no area serves its own load first.",
    "dc": "Load is shed by its priority, as far as that does not add to the total that is shed.",
}
_NO_OUTPUT = "losses_percent is for rows with a wind_model or a profile, and was not used for these"
_NOT_FIRM = (
    "These seem to be variable resources, yet count as firm at their full capacity, since they "
    "have no wind_model or profile"
)
_DISPATCHED = (
    "SimBench's profiles of power plants are a dispatch and not an availability, so these count at "
    "their full capacity"
)
# The key under which a reader says on a net which network model its files describe.
DEFAULT_NETWORK = "wind_adequacy_network"


@dataclass(frozen=True)
class UnboundSystem:
    """A system whose farms are not yet bound to their models, so that a study can swap them."""

    system: System
    models: dict[str, Any]
    sites: dict[str, str | None]  # as each farm's row has it, by the farm's stream
    # The models that are copies of another, whose random draws they take.
    copies: dict[str, str] = field(default_factory=dict)

    def bind(self) -> System:
        def at_site(farm: Unit, model: Any) -> Unit:
            return replace(farm, site=site_position(model, self.sites[farm.stream], farm.label))

        units = tuple(at_site(u, self.models[u.model]) if u.model else u for u in self.system.units)
        weather, notes = bind_models(self.models, self.copies, self.system)
        if not self.system.timeline.is_unbroken and Paired in map(type, weather.values()):
            raise InputError(
                "A wind record cannot be paired with a load that leaves out months or years. Give "
                "the record as a profile."
            )
        return replace(
            self.system, units=units, weather=weather, notes=(*self.system.notes, *notes)
        )


def as_studied(net: Any, study_year: int | None) -> tuple[Any, list[str]]:
    """The checked net of a study year, with profiles for its controllers, and notes on it."""
    check_net(net)
    notes = [*reading_notes(net), *unread_notes(net)]
    return in_year(controllers_as_profiles(net, notes), study_year, notes), notes


def read_net(net: Any, options: Options = _DEFAULTS) -> UnboundSystem:
    """Check the net and copy out what a study needs. The net is not changed."""
    network, of_all_years = options.network, net
    net, notes = as_studied(net, options.study_year)
    refuse_tables(net, _REFUSED_TABLES, "a load or a unit")
    profiles, grid = Profiles(net), None
    loads = read_loads(net, profiles, notes)
    given = options.models if isinstance(options.models, Mapping) else {}
    units, sites = read_units(net, profiles, notes, given)
    units, stores = _failing_together(net, units, read_stores(net, profiles, notes))
    units, stores = connected(net, notes, units, stores)
    if network != "copper_plate":
        from wind_adequacy.net.grid.read import read_grid

        grid = read_grid(net, network == "areas", loads, (*units, *stores), profiles, notes)
    elif net.get(DEFAULT_NETWORK):
        notes.append(
            f"The limits between the areas were ignored. Give {spelt('network', 'areas')} to keep "
            "them."
        )
    if len({load.priority for load in loads}) > 1:
        notes.append(_PRIORITIES[network])
    users = {unit.model: unit.label for unit in units if unit.model is not None}
    models = find_models(net, users, options.models)
    temperature = temperature_key(net, profiles, models)
    timeline, values = profiles.finish()
    notes += profiles.notes
    if timeline.per == "period":
        notes.append(
            f"The load's {timeline.mean_hours:,.0f} hours are not a whole number of years, so the "
            "figures are per period of that length."
        )
    if timeline.shape[0] > 1 and not timeline.dated:
        notes.append(f"The load has no dates, and was taken as {timeline.shape[0]} years of hours.")
    system = replace(
        System(timeline, values, loads, units, stores, grid=grid, notes=tuple(notes)),
        load_uncertainty=options.load_uncertainty,
        added_load_mw=options.reserve_mw,
        reserve_mw=options.reserve_mw,
        temperature=temperature,
        repair_shape=options.repair_shape or 1.0,
    )
    hourly = [part.label for part in system.components if part.has_hourly_rates]
    if hourly and system.repair_shape != 1:
        raise InputError(
            f"The outage rates of {listing(hourly, 4)} vary by the hour, which needs exponential "
            f"repair times. Leave out {spelt('repair_shape')}."
        )
    if not system.base_peak_mw > 0:
        raise InputError("The net has no load in service. Add one with pandapower.create_load.")
    number("The peak load in MW", system.base_peak_mw, LEAST_PEAK_MW)
    system = with_trend(system, options.detrend)
    if options.forecast and options.study_year:
        system = Columns(of_all_years).applied(system, options.forecast[options.study_year])
        system = replace(system, notes=(*system.notes, peak_note(system, options.study_year)))
    return UnboundSystem(system, models, sites)


def read_units(
    net: Any, profiles: Profiles, notes: list[str], models: Container[str] = ()
) -> tuple[tuple[Unit, ...], dict[str, str | None]]:
    """The units and farms in service, and the site that each farm's row names.

    A row whose profile has the name of one of `models` is a farm on that model.
    """
    units: list[Unit] = []
    sites: dict[str, str | None] = {}
    no_capacity: list[str] = []
    no_data: list[str] = []
    remarks, simbench = defaultdict[str, list[str]](list), is_simbench(net)
    for rows in rows_in(net, UNIT_TABLES):
        table = rows.table
        capacity, turbines = rows.numbers("max_p_mw"), rows.numbers("n_turbines")
        rows.refuse(turbines % 1 != 0, "n_turbines is not a whole number", "Round it")
        profile, model, site = map(rows.texts, ("profile", "wind_model", "wind_site"))
        states, fuels, kinds = map(rows.texts, ("states", "fuel", "kind"))
        if simbench and (rated := np.isnan(capacity) & pd.notna(profile)).any():
            capacity[rated] = rows.floats("p_mw")[rated].clip(0)
            notes.append(f"As in SimBench, p_mw is the rating of {rated.sum()} rows of {table}.")
        highest_mw, seasons = seasonal_ratings(rows, capacity)
        buses, losses = rows.raw("bus").tolist(), rows.numbers("losses_percent") / 100
        for row, fields in enumerate(component_fields(rows, profiles)):
            label, mw, text = fields["label"], float(capacity[row]), states[row]
            is_variable = kinds[row] == "variable" or (
                kinds[row] not in KINDS and class_of(fields["type"], fuels[row]) in VARIABLE
            )
            if profile[row] in models and model[row] is None:
                model[row], profile[row] = profile[row], None
            elif simbench and not is_variable and profiles.is_dispatch(table, profile[row], label):
                profile[row] = None
                remarks[_DISPATCHED].append(label)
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
                    notes.append(fails_as_a_whole(label))
                fields |= {"model": model[row], "n_turbines": int(turbines[row])}
                fields["type"] = fields["type"] or "wind"
                sites[fields["stream"]] = site[row]
            elif mw and profile[row] is None and (is_variable or turbines[row] > 1):
                outages = fields["outages"]
                if not models_the_weather(outages.probability @ outages.lost, text is not None):
                    remarks[_NOT_FIRM].append(label)
            shape = profiles.use(table, profile[row], label)
            if row in seasons:
                months, fields["summer_share"], fields["winter_share"] = seasons[row]
                fields["summer"] = profiles.seasonal(months, 1, 0)
            if shape or model[row]:
                fields["losses"] = float(losses[row])
            elif losses[row]:
                remarks[_NO_OUTPUT].append(label)
            units.append(
                Unit(**fields, bus=buses[row], capacity_mw=float(highest_mw[row]), profile=shape)
            )
    notes += [note for lead, labels in remarks.items() for note in naming(lead, labels, 8)]
    problems = []
    if no_capacity:
        problems.append(
            f"max_p_mw, the capacity, is missing for {listing(no_capacity)}. Set it; for an "
            "ext_grid it is the most that can be imported, or 0 if it is only a slack."
        )
    if no_data:
        problems.append(f"There are no outage data for {listing(no_data, 40)}. {HINT_MISSING}.")
        problems += [f"If a row had them before, note that {REPLACED}."] * bool(units)
    if problems:
        raise InputError(" ".join(problems))
    return tuple(units), sites


def fails_as_a_whole(label: str) -> str:
    return f"{label} fails as a whole, since its n_turbines is 1 or unset."


def _failing_together(net: Any, *groups: tuple[Any, ...]) -> list[tuple[Any, ...]]:
    """Give each resource that `fails_with` another that one's outage model and draws."""
    leaders = {
        rows.origin(row): name
        for rows in rows_in(net, COLUMNS["fails_with"].tables, "fails_with", every=True)
        for row, name in enumerate(rows.texts("fails_with"))
        if name
    }
    by_name = {part.name: part for group in groups for part in group} if leaders else {}

    def following(part: Any) -> Any:
        # Without its leader, which may be out of service, it fails by its own data.
        leader = by_name.get(leaders.get(part.origin))
        if leader is None:
            return part
        if leader.origin in leaders:
            raise InputError(
                f"{part.label} fails with {leader.label}, which fails with another. Name that one."
            )
        if "storage" not in (part.origin[0], leader.origin[0]):
            raise InputError(f"{part.label} can fail only with a store. Make two such units one.")
        shared = ("stream", "outages", "failure_profile", "repair_profile")
        return replace(part, **{name: getattr(leader, name) for name in shared})

    return [tuple(map(following, group)) for group in groups]
