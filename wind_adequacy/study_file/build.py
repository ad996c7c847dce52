"""A study: its net, and the options and names that its questions take from the study file."""

from __future__ import annotations

import copy
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from wind_adequacy.core.errors import InputError, listing, spelt
from wind_adequacy.core.files import short_names
from wind_adequacy.core.forecast import Forecast, as_forecast
from wind_adequacy.net.forecast import Columns
from wind_adequacy.net.read import DEFAULT_NETWORK
from wind_adequacy.net.schema import FAILING_TABLES, UNIT_TABLES, Rows
from wind_adequacy.net.select import select
from wind_adequacy.net.service import absent_in, names_of, service_years
from wind_adequacy.options import Options
from wind_adequacy.study_file import schema
from wind_adequacy.study_file.net import StudyNet
from wind_adequacy.study_file.parse import read_study_file
from wind_adequacy.study_file.scenarios import changes_of, forecast_of


class Study(StudyNet):
    def options(self) -> dict[str, Any]:
        """The options of every study: those of [run], the network of the files, and the forecast.

        A peak under [load] takes the forecast's place, unless a study year is named.
        """
        network, forecast = self.net.get(DEFAULT_NETWORK), self.forecast()
        found = {"network": network} if network else {}
        found |= self.file.outlook.given("detrend") | self.file.run.given(*Options.rules())
        if self.file.load.peak_mw and "study_year" not in found:
            rows = Columns(self.net).rows
            forecast = {
                y: {k: mw for k, mw in own.items() if rows(k)} for y, own in forecast.items()
            }
        return found | ({"forecast": forecast} if any(forecast.values()) else {})

    def forecast(self) -> Forecast:
        """From [outlook], or else from the workbook. It may be empty."""
        return self._forecast

    @functools.cached_property
    def _forecast(self) -> Forecast:
        found = forecast_of(self, self.file.outlook)
        return as_forecast(found) if found else self.files.forecast(self.net)

    def scenarios(self) -> dict[str, dict[str, Any]]:
        """As `outlook` takes them."""
        return {name: changes_of(self, name) for name in self.file.outlook.scenario}

    @property
    def year(self) -> int | None:
        """The study year of every question but the outlook."""
        return Options.of(self.options()).study_year

    def names(self, wanted: Sequence[str] | None) -> list[str]:
        """Those in service in the study year. By default the study's farms, or else all wind."""
        net, year = self.net, self.year
        out = set(names_of(net, absent_in(service_years(net), year))) if year else set()
        found = self._names(wanted)
        if wanted and found and out.issuperset(found):
            raise InputError(
                f"{listing(map(repr, wanted))} is not in service in {year}. Choose another "
                f"{spelt('study_year')}."
            )
        return [name for name in found if name not in out]

    def needed_names(self, wanted: Sequence[str] | None) -> list[str]:
        if names := self.names(wanted):
            return names
        raise InputError(
            "The system has no wind farm. Add a [[farm]] to the study file, or give --wind and "
            "--wind-mw. For the credit of a unit or a store, give its --name."
        )

    def _names(self, wanted: Sequence[str] | None) -> list[str]:
        net = self.net
        if wanted is not None:
            found = _select(net, wanted)  # a type means no candidate
            return names_of(net, [r for r in found if net[r[0]].at[r[1], "in_service"]] or found)
        if self.own_farms:
            return self.own_farms
        rows = Rows(net, "sgen")
        kinds, profiles, models = map(rows.texts, ("type", "profile", "wind_model"))
        return [
            rows.name(row)
            for row in range(len(rows))
            if models[row] or (profiles[row] and str(kinds[row]).lower().startswith(("wind", "wp")))
        ]

    def net_without(self, names: Sequence[str]) -> Any:
        net = copy.deepcopy(self.net)
        for table, index in _select(net, names):
            net[table].at[index, "in_service"] = False
        return net

    def other_nets(self, systems: Sequence[str | Path]) -> dict[str, Any]:
        """Those of a sweep's axis, by their labels."""
        systems = list(dict.fromkeys(systems))
        labels = short_names([Path(system) for system in systems])
        return {k: self._other(v).net for k, v in zip(labels, systems, strict=True)}

    def _other(self, system: str | Path) -> Study:
        """Another study file, or this study on a built-in system with that system's own load."""
        if isinstance(system, Path):
            return read_study(system)
        built_in = schema.SystemSection.model_validate({"name": system})
        return self.with_sections(system=built_in, load=schema.LoadSection())


def _select(net: Any, words: Sequence[str]) -> list[tuple[str, int]]:
    """A word means a tie only if it means no resource."""
    try:
        return select(net, words, (*UNIT_TABLES, "storage"))
    except InputError:
        return select(net, words, FAILING_TABLES)


def read_study(path: Path) -> Study:
    return Study(read_study_file(path))
