"""The keys of a study file. A key that is left out takes the default of the function it goes to."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Mapping
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    create_model,
    model_validator,
)

from wind_adequacy.io.series.options import READING_RULES
from wind_adequacy.options import Rule
from wind_adequacy.questions.base import Question, declared
from wind_adequacy.questions.planning import FORECAST
from wind_adequacy.wind.kinds import FROM_RECORD

FORMAT_VERSION = 1
READY_MADE = "swift_current"
BUILT_IN = ("rts79", "rts96", "rbts")


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value  # as in 1e5


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _day(value: Any) -> Any:
    return dt.date.fromisoformat(value) if isinstance(value, str) else value


def _beside_the_study(value: Any, info: ValidationInfo) -> Path:
    if isinstance(value, Path):  # from a flag, and so relative to the working directory
        return value
    if not isinstance(value, str) or not value.strip():
        raise ValueError("must be the path of a file, in quotation marks")
    if not value.replace("\xa0", " ").isprintable():
        raise ValueError(f"is {value!r}, as a backslash starts an escape. Write / between folders")
    # Either slash, so that a study written on Windows runs anywhere.
    return (info.context or {})["folder"] / os.path.expanduser(value.replace("\\", "/"))


File = Annotated[Path, BeforeValidator(_beside_the_study)]
Day = Annotated[dt.date, BeforeValidator(_day)]
Whole = Annotated[int, BeforeValidator(_whole), Field(ge=0)]
Count = Annotated[int, BeforeValidator(_whole), Field(ge=1)]
Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Names = Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)]
Texts = Annotated[list[str | int | float | bool], BeforeValidator(_listed)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    def given(self, *keys: str, but: tuple[str, ...] = ()) -> dict[str, Any]:
        """The values that the file sets: of `keys`, or of all keys `but` some."""
        values = {key: getattr(self, key) for key in keys or type(self).model_fields}
        return {key: value for key, value in values.items() if value is not None and key not in but}

    def refuse(self, values: dict[str, Any], reason: str) -> None:
        if values:
            raise ValueError(f"cannot have {' or '.join(values)} {reason}")


class SystemSection(Section):
    name: Literal["rts79", "rts96", "rbts", "rts_gmlc"] | None = None
    file: File | None = None
    outages: Annotated[Literal["typical"] | File, Field(union_mode="left_to_right")] | None = None
    profiles: Annotated[dict[str, File] | File, Field(union_mode="left_to_right")] | None = None
    ties: File | None = None
    sheet: str | int | None = None
    outages_sheet: str | int | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    columns: dict[str, Texts] | None = None
    kinds: dict[str, str] | None = None
    where: dict[str, Texts] | None = None
    summer_months: Texts | None = None
    derated: bool | None = None
    maintenance: bool | None = None
    hydro_outages: bool | None = None
    out_of_service: Annotated[list[str], BeforeValidator(_listed)] = []
    resize_mw: dict[str, Amount] = {}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.name == "rts_gmlc" and self.file is None:
            raise ValueError("needs file, the folder of your copy of RTS-GMLC")
        if self.name != "rts_gmlc" and (self.name is None) == (self.file is None):
            raise ValueError('needs either a name, such as "rts79", or a file, but not both')
        if self.name not in ("rts79", "rts96"):
            self.refuse(self.given("derated", "maintenance"), "unless it is rts79 or rts96")
        if self.name != "rts_gmlc":
            self.refuse(self.given("hydro_outages"), "unless it is rts_gmlc")
        if self.name is not None:
            self.refuse(self.given("sheet"), "without a unit list. Use outages_sheet")
        return self


# capacity_mw is a key of [wind.NAME] alone.
_READING: Any = {
    k: (rule.type | None, None) for k, rule in READING_RULES.items() if k != "capacity_mw"
}


class ReadingSection(create_model("Reading", __base__=Section, **_READING)):  # type: ignore[misc]
    """The options of `read_series`."""


class SeriesSection(ReadingSection):
    file: File | None = None
    first_day: Day | None = None
    last_day: Day | None = None


class LoadSection(SeriesSection):
    peak_mw: Positive | None = None
    fill_gaps: bool | None = None


class TemperatureSection(SeriesSection):
    fill_gaps: bool | None = None


class OutageCurveSection(Section):
    names: Names
    curve: str | list[Annotated[list[float], Field(min_length=2, max_length=2)]]
    keep_rate: bool | None = None


class CurveSection(Section):
    cut_in_m_s: Amount | None = None
    rated_m_s: Positive | None = None
    cut_out_m_s: Positive | None = None
    turbine: str | None = None
    speed_m_s: list[float] | None = None
    power: list[float] | None = None
    file: File | None = None
    rated_power: Positive | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        keys = set(self.given())
        if not (
            keys == {"cut_in_m_s", "rated_m_s", "cut_out_m_s"}
            or keys - {"cut_out_m_s"} == {"turbine"}
            or keys - {"rated_power"} in ({"speed_m_s", "power"}, {"file"})
        ):
            raise ValueError(
                "needs exactly one of: cut_in_m_s, rated_m_s and cut_out_m_s; a turbine; speed_m_s "
                "and power; a file"
            )
        return self


class HeightSection(Section):
    measured_at_m: Positive
    hub_height_m: Positive
    shear_exponent: Fraction | None = None
    roughness_m: Positive | None = None

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        if self.roughness_m is not None:
            self.refuse(self.given("shear_exponent"), "as well as roughness_m")
        return self


class WindSection(SeriesSection):
    kind: Literal[(READY_MADE, "saved", *FROM_RECORD)]  # type: ignore[valid-type]
    sites: int | list[str] | None = None
    correlation: float | list[list[float]] | None = None
    capacity_mw: Positive | None = None
    curve: CurveSection | None = None
    site_curves: dict[str, CurveSection] | None = None  # `curve` is then for the other sites
    height: HeightSection | None = None
    fit: dict[str, Any] | None = None
    speed_factor: Positive | None = None
    couple: Literal["load", "temperature", True, False] | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        with_kind = f'with kind = "{self.kind}"'
        if self.kind == READY_MADE:
            own = ("kind", "sites", "correlation", "speed_factor")
            self.refuse(self.given(but=own), with_kind)
            return self
        if self.file is None:
            raise ValueError(f"needs a file {with_kind}")
        if self.kind == "saved":
            self.refuse(self.given(but=("kind", "file", "speed_factor")), with_kind)
        self.refuse(self.given("sites", "correlation"), f"{with_kind}: the file gives them")
        if self.kind == "measured":
            self.refuse(self.given("fit", "couple"), with_kind)
        if self.curve is None and not self.site_curves:
            self.refuse(self.given("height"), "without a power curve")
        else:
            self.refuse(self.given("capacity_mw"), "with a curve. It is the rating of a power file")
        return self


class ResourceSection(Section):
    name: str | None = None
    type: str | None = None
    bus: Whole | None = None
    area: str | None = None
    capacity_mw: Amount
    first_year: Whole | None = None
    last_year: Whole | None = None
    summer_mw: Amount | None = None
    winter_mw: Amount | None = None
    connection: str | None = None
    connection_mw: Amount | None = None
    cost_per_mw_yr: Amount | None = None  # which makes it a candidate
    unit_mw: Positive | None = None


class ResponseSection(ResourceSection):
    max_hours_per_day: Amount | None = None
    max_hours_per_year: Amount | None = None
    energy_mwh: Amount | None = None
    payback_h: Positive | None = None


class FailingSection(ResourceSection):
    mttf_h: Positive | None = None
    mttr_h: Amount | None = None
    forced_outage_rate: Fraction | None = None


class UnitStatesSection(Section):
    capacity_mw: list[float]
    rates_per_h: list[list[float]] | None = None
    probability: list[float] | None = None


class UnitSection(FailingSection):
    maintenance_weeks_per_year: Amount | None = None
    maintenance_weeks: str | None = None
    states: UnitStatesSection | None = None
    merit_order: float | None = None


class FarmSection(FailingSection):
    wind: str
    site: str | int | None = None
    n_turbines: Count | None = None
    losses_percent: Annotated[float, Field(ge=0, le=100)] | None = None


class StorageSection(FailingSection):
    energy_mwh: Amount
    charge_efficiency: Fraction | None = None
    discharge_efficiency: Fraction | None = None
    soc_percent: Annotated[float, Field(ge=0, le=100)] | None = None


def _with_checks(kind: Any, rule: Rule) -> Any:
    """A rule's type, or a part of it, for pydantic. Upper limits are checked on use."""
    origin, parts = get_origin(kind), tuple(_with_checks(each, rule) for each in get_args(kind))
    if origin is list:
        return Annotated[
            origin[parts], BeforeValidator(_listed), Field(min_length=1 - rule.may_be_empty)
        ]
    if origin is dict:
        return origin[parts]
    if origin in (Union, UnionType):
        return Annotated[Union[parts], Field(union_mode="left_to_right")]  # noqa: UP007
    if kind in (int, float):
        low = Field(gt=rule.low) if rule.above else Field(ge=rule.low)
        return Annotated[kind, BeforeValidator(_whole), low]
    return File if kind is Path else Literal[rule.choices] if rule.choices else kind


def _keys(rules: Mapping[str, Rule]) -> dict[str, Any]:
    return {name: (_with_checks(rule.type, rule) | None, None) for name, rule in rules.items()}


_Forecast: Any = create_model("Forecast", __base__=Section, **_keys(FORECAST))


class ScenarioSection(_Forecast, Section):
    peak_factor: Positive | None = None
    resize_mw: dict[str, Amount] | None = None
    first_year: dict[str, Whole] | None = None
    last_year: dict[str, Whole] | None = None
    out_of_service: Names | None = None
    description: str | None = None
    load: File | None = None
    unit: list[UnitSection] = []
    farm: list[FarmSection] = []
    storage: list[StorageSection] = []
    demand_response: list[ResponseSection] = []


def _section_of(question: Question) -> Any:
    def check(section: Section) -> Section:
        question.check(section)
        return section

    keys = _keys(question.keys)
    if question.name == "outlook":
        keys["scenario"] = dict[str, ScenarioSection], {}
    checks: Any = {"check": model_validator(mode="after")(check)}
    section = create_model(question.name, __base__=Section, __validators__=checks, **keys)
    return section, Field(default_factory=section)


class _Inputs(Section):
    version: Annotated[Count, Field(le=FORMAT_VERSION)] = 1
    title: str | None = None
    author: str | None = None
    sources: Annotated[list[str], BeforeValidator(_listed)] = []
    system: SystemSection
    load: LoadSection = Field(default_factory=LoadSection)
    profiles: ReadingSection = Field(default_factory=ReadingSection)
    temperature: TemperatureSection = Field(default_factory=TemperatureSection)
    outage_curve: list[OutageCurveSection] = []
    wind: dict[str, WindSection] = {}
    unit: list[UnitSection] = []
    farm: list[FarmSection] = []
    storage: list[StorageSection] = []
    demand_response: list[ResponseSection] = []


_SECTIONS = {name: _section_of(question) for name, question in declared().items()}


class StudyFile(create_model("Questions", __base__=Section, **_SECTIONS), _Inputs):  # type: ignore[misc]
    """The system and its data, and a section for each declared study."""
