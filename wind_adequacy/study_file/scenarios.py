"""A study file's forecasts and scenarios, as `outlook` takes them."""

from pathlib import Path
from typing import Any

from wind_adequacy.core.forecast import PEAK, Forecast
from wind_adequacy.study_file.net import ADDED, StudyNet
from wind_adequacy.study_file.parse import within


def forecast_of(study: StudyNet, section: Any) -> Forecast:
    """From the keys peak_mw and forecast, of [outlook] or of a scenario. It may have gaps."""
    found: dict[Any, dict[str, float]] = {}
    columns = section.forecast or {}
    if isinstance(columns, Path):
        found, columns = study.files.forecast(study.net, columns, has_gaps=True), {}
    for column, by_year in (columns | {PEAK: section.peak_mw or columns.get(PEAK, {})}).items():
        for year, mw in by_year.items():
            found.setdefault(int(year) if year.isdecimal() else year, {})[column] = mw
    return found


def changes_of(study: StudyNet, name: str) -> dict[str, Any]:
    """A scenario with a load file or more rows has a net of its own."""
    file, section = study.file, study.file.outlook.scenario[name]
    changes: dict[str, Any] = section.given(but=("peak_mw", "forecast", "load", *ADDED))
    words = [
        f"It adds {row.name or key.replace('_', ' ')} with {row.capacity_mw:,g} MW"
        for key in ADDED
        for row in getattr(section, key)
    ]
    words += [f"Its load is from {section.load.name}"] if section.load else []
    if words:
        added = {key: getattr(file, key) + getattr(section, key) for key in ADDED}
        load = file.load.model_copy(update={"file": section.load or file.load.file})
        study = study.with_sections(load=load, **added)
        changes["description"] = ". ".join(filter(None, [section.description, *words]))
        with within(f"In the scenario {name!r}"):
            changes["net"] = study.net
    if forecast := forecast_of(study, section):
        changes["forecast"] = forecast
    return changes
