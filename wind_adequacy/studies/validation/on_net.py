"""A wind model's indices and capacity credit on a given net."""

import contextlib
import copy
from typing import Any

from wind_adequacy.core.errors import InputError, number
from wind_adequacy.core.notes import warn
from wind_adequacy.net.create import create_wind_farm
from wind_adequacy.net.schema import check_net
from wind_adequacy.run import run_adequacy
from wind_adequacy.studies.credit.api import capacity_credit
from wind_adequacy.wind.measured import Measured
from wind_adequacy.wind.record import Record
from wind_adequacy.wind.resampled import Resampled

_INDICES = ("lole_h", "eens_mwh", "lolf", "lold_h")
_FARM = "wind under validation"
_MOST_SITES_CREDITED = 12  # each takes a study of its own


class NetStudy:
    """The net with a farm at `bus`, which is by default that of the first load."""

    def __init__(self, record: Record, net: Any, capacity_mw: Any, bus: Any, options: Any) -> None:
        check_net(net)
        if capacity_mw is None:
            raise InputError("With net=, give the farm's rating as capacity_mw=.")
        buses = net.load.bus[net.load.in_service & net.load.bus.map(net.bus.in_service)]
        if bus is None and buses.empty:
            raise InputError("The net has no load in service. Add one with pandapower.create_load.")
        self._record, self._net, self._options = record, net, options
        self._bus = int(buses.iloc[0]) if bus is None else bus
        self._capacity_mw = number("capacity_mw", capacity_mw, 0, above=True)

    def of_record(self) -> dict[str, tuple[Any, Any]]:
        """A single year takes its error from the years that are resampled from it."""
        record = self._record.frame, self._record.curve
        found = self._estimates(Measured(*record), "the record")
        errors = _parts(found, "record_stderr")
        if errors["net_lole_h"] is None:
            with contextlib.suppress(InputError):  # too short or broken to resample
                errors = _parts(
                    self._estimates(Resampled.fit(*record), "the record"), "record_stderr"
                )
        return {row: (value, errors[row]) for row, value in _parts(found, "value").items()}

    def of_model(self, model: Any, label: str) -> dict[str, Any]:
        return _parts(self._estimates(model, label), "value")

    def _estimates(self, model: Any, label: str) -> dict[str, Any]:
        """Each figure with a farm of `model`, or None where it has none."""

        def run(study: Any, site: Any, rel_error: float, *farms: str) -> Any:
            net = copy.deepcopy(self._net)
            names: Any = {"model_name": _FARM, "name": _FARM, "site": site}
            create_wind_farm(net, self._bus, self._capacity_mw, model, **names)
            models = {**(self._options.get("models") or {}), _FARM: model}
            return study(
                net, *farms, **{"rel_error": rel_error} | self._options | {"models": models}
            )

        # Many sites are slow to draw, and the record's own error is far above these.
        result = run(run_adequacy, None, 0.003 if len(model.sites) == 1 else 0.01)
        if not result.converged:
            warn(
                f"The net's indices with {label} fell short of rel_error after {result.years:,} "
                f"years: lole_h is {result.lole_h}. Raise max_years.",
            )
        credited = {"net_elcc_mw": None}
        if 1 < len(model.sites) <= _MOST_SITES_CREDITED:
            credited |= {f"net_elcc_mw_site_{k}": site for k, site in enumerate(model.sites)}
        found = dict.fromkeys([*(f"net_{name}" for name in _INDICES), *credited])
        for name in _INDICES:
            with contextlib.suppress(InputError):  # a frequency needs durations
                found[f"net_{name}"] = getattr(result, name)
        for row, site in credited.items():
            try:
                found[row] = run(capacity_credit, site, 0.01 if site is None else 0.03, _FARM)
            except InputError as error:
                warn(f"The capacity credit with {label} is left blank. {error}")
        return found


def _parts(estimates: dict[str, Any], part: str) -> dict[str, Any]:
    return {row: getattr(each, part, None) for row, each in estimates.items()}
