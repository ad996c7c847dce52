"""A wind model's indices and capacity credit on a given net."""

from __future__ import annotations

import contextlib
import copy
from dataclasses import dataclass
from typing import Any

from wind_adequacy.core.errors import InputError, listing, number
from wind_adequacy.core.notes import warn
from wind_adequacy.wind.measured import Measured
from wind_adequacy.wind.record import Record
from wind_adequacy.wind.resampled import Resampled

_INDICES = ("lole_h", "eens_mwh", "lolf", "lold_h")
_FARM = "wind under validation"
_MOST_SITES_CREDITED = 12  # each takes a study of its own


@dataclass(frozen=True)
class NetStudy:
    net: Any
    capacity_mw: float
    bus: int
    options: dict[str, Any]

    def of_record(self, record: Record) -> dict[str, list[float | None]]:
        """`indices` of a record. A single year takes its error from the years resampled from it."""
        found = self.indices(Measured(record.frame, record.curve), "the record")
        if found["net_lole_h"][1] is None:
            with contextlib.suppress(InputError):  # too short or broken to resample
                resampled = self.indices(Resampled.fit(record.frame, record.curve), "the record")
                found = {row: [value, resampled[row][1]] for row, (value, _) in found.items()}
        return found

    def indices(self, model: Any, label: str) -> dict[str, list[float | None]]:
        """Each figure with a farm of `model`, and its error from the length of a record."""
        import wind_adequacy as wa

        def with_farm(site: int | None) -> Any:
            net = copy.deepcopy(self.net)
            names: Any = {"model_name": _FARM, "name": _FARM, "site": sites.get(site)}
            wa.create_wind_farm(net, self.bus, self.capacity_mw, model, **names)
            return net

        count = len(model.sites)
        sites: dict[Any, Any] = (
            dict(enumerate(model.sites)) if 1 < count <= _MOST_SITES_CREDITED else {}
        )
        models = {**(self.options.get("models") or {}), _FARM: model}
        options: dict[str, Any] = self.options | {"models": models}
        # Many sites are slow to draw, and the record's own error is far above these.
        precision: dict[str, Any] = {"rel_error": 0.003 if count == 1 else 0.01}
        result = wa.run_adequacy(with_farm(None), **precision | options)
        if not result.converged:
            warn(
                f"The net's indices with {label} fell short of rel_error after {result.years:,} "
                f"years: lole_h is {result.lole_h}. Raise max_years.",
            )
        found: dict[str, Any] = {}
        for name in _INDICES:
            found[f"net_{name}"] = None
            with contextlib.suppress(InputError):  # a frequency needs durations
                found[f"net_{name}"] = getattr(result, name)
        for site in (None, *sites):
            row = "net_elcc_mw" if site is None else f"net_elcc_mw_site_{site}"
            precision = {"rel_error": 0.01 if site is None else 0.03}
            try:
                found[row] = wa.capacity_credit(with_farm(site), _FARM, **precision | options)
            except InputError as error:
                found[row] = None
                warn(f"The capacity credit with {label} is left blank. {error}")
        parts = ("value", "record_stderr")
        return {row: [getattr(each, part, None) for part in parts] for row, each in found.items()}


def net_study(
    net: Any, capacity_mw: float | None, bus: int | None, seed: int, options: dict[str, Any]
) -> NetStudy | None:
    if net is None:
        named = {"capacity_mw": capacity_mw, "bus": bus}
        if unused := [*(name for name, value in named.items() if value is not None), *options]:
            raise InputError(
                f"validate got {listing(unused)}, which only a run on a net could use. Give net=, "
                "or check the spelling."
            )
        return None
    from wind_adequacy.net.schema import check_net

    check_net(net)
    if capacity_mw is None:
        raise InputError("With net=, give the farm's rating as capacity_mw=.")
    if bus is None:
        buses = net.load.bus[net.load.in_service & net.load.bus.map(net.bus.in_service)]
        if buses.empty:
            raise InputError("The net has no load in service. Add one with pandapower.create_load.")
        bus = int(buses.iloc[0])
    capacity = number("capacity_mw", capacity_mw, 0, above=True)
    return NetStudy(net, capacity, bus, {"seed": seed, **options})
