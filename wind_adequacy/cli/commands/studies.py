"""The commands that work on a system. Each lays its flags over a study and asks one question."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import wind_adequacy as wa
from wind_adequacy.cli import flags
from wind_adequacy.cli.flags import OutputFlags, RunFlags, Source, SystemFlags, flags_of, given
from wind_adequacy.cli.output import check_outputs, emit
from wind_adequacy.cli.session import executor_option, open_study, split_setting, toml_value
from wind_adequacy.core.errors import InputError, listing, one_of
from wind_adequacy.core.notes import collected_notes
from wind_adequacy.options import CreditSpec, StandardSpec
from wind_adequacy.results.indices import metrics
from wind_adequacy.results.outcome import Outcome

_MOST_ROWS_SHOWN = 40
_MOST_AXIS_VALUES = 10_000
CreditFlags: Any = flags_of(CreditSpec)
Metric = Annotated[
    str | None,
    Option(help=f"The standard's index: {listing(StandardSpec.rules()['metric'].choices)}."),
]
Targets = Annotated[
    list[str] | None,
    Option(
        metavar="[AREA=]RISK",
        help="The most risk that is allowed, in the metric's unit, for the system or for an area; "
        "repeatable. The default is 3, of lole_h.",
    ),
]
ForecastFile = Annotated[
    Path | None, Option(metavar="FILE", help="The MW by year of the peak, of areas and of rows.")
]


def ask(
    question: str,
    source: str,
    system: SystemFlags,
    how: RunFlags,
    output: OutputFlags,
    handed: flags.Report,
    /,
    **keys: Any,
) -> None:
    """Run one question and deliver its outcome. `keys` are those of the question's section."""
    sections = {"run": how.keys()}
    sections[question] = sections.get(question, {}) | keys
    study, inputs = open_study(
        source, system, given(author=handed.author, sources=handed.sources), **sections
    )
    report, bundle = handed.report, handed.bundle
    if bundle is not None and bundle.suffix.lower() != ".zip":
        raise InputError(f"Cannot write {bundle}: a bundle's name ends in .zip.")
    checkpoint = study.file.sweep.checkpoint
    check_outputs([*output.paths(), report, bundle, checkpoint], inputs, output.xlsx)

    from wind_adequacy.cli.text import study_text
    from wind_adequacy.study_file.run import run_study

    with executor_option(how.scheduler) as options:
        outcome = run_study(study, question, for_report=bool(report or output.xlsx), **options)
        title = study.file.title or study.net.name or source
        text = study_text(outcome, title, of_wind=study.file.run.without is None)
        emit(outcome, text, output, inputs, study, report, bundle)


def run(
    source: Source,
    *,
    baseline: Annotated[
        bool | None, Option(help="Whether to run the system without its wind too.")
    ] = None,
    energy: Annotated[
        bool | None, Option("--energy", help="Add each unit's expected energy, by its merit_order.")
    ] = None,
    yearly_at: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Add this area's or bus's yearly indices; repeatable."),
    ] = None,
    system: SystemFlags,
    how: RunFlags,
    output: OutputFlags,
    report: flags.Report,
) -> None:
    """Give the adequacy indices, with and without the wind."""
    keys = {"baseline": baseline, "energy": energy, "yearly_at": yearly_at or None}
    ask("run", source, system, how, output, report, **keys)


def outlook(
    source: Source,
    *,
    peak: Annotated[
        list[str] | None,
        Option(
            metavar="YEAR=MW", help="A year's peak load; repeatable. These replace the study's."
        ),
    ] = None,
    forecast: ForecastFile = None,
    metric: Metric = None,
    target: Targets = None,
    system: SystemFlags,
    how: RunFlags,
    output: OutputFlags,
    report: flags.Report,
) -> None:
    """Say whether each year meets a standard, and by how many MW."""
    years = (split_setting("--peak", text) for text in peak or ())
    peak_mw = {year: toml_value(mw) for year, mw in years} or None
    keys = {"peak_mw": peak_mw, "forecast": forecast, "metric": metric, "target": _target(target)}
    ask("outlook", source, system, how, output, report, **keys)


def plan(
    source: Source,
    *,
    forecast: ForecastFile = None,
    metric: Metric = None,
    target: Targets = None,
    voll_per_mwh: Annotated[
        float | None, Option(help="A value of lost load, in place of the target.")
    ] = None,
    discount_rate: Annotated[float | None, Option(help="A fraction. The default is 0.05.")] = None,
    system: SystemFlags,
    how: RunFlags,
    output: OutputFlags,
    report: flags.Report,
) -> None:
    """Give what to build, and where, to meet the standard at the least cost."""
    keys = given(metric=metric, voll_per_mwh=voll_per_mwh, discount_rate=discount_rate)
    if forecast is not None:
        system.settings = [*(system.settings or ()), f"outlook.forecast={forecast}"]
    ask("plan", source, system, how, output, report, target=_target(target), **keys)


def _target(texts: list[str] | None) -> Any:
    if not texts or "=" not in texts[-1]:
        return toml_value(texts[-1]) if texts else None
    return {area: toml_value(risk) for area, risk in (split_setting("--target", t) for t in texts)}


def accredit(
    source: Source,
    *,
    metric: Annotated[
        str | None, Option(help="The index of risk. The default is eens_mwh.")
    ] = None,
    target: Annotated[
        float | None,
        Option(help="The risk to hold, in the metric's unit. By default, the system's."),
    ] = None,
    year: Annotated[int | None, Option(help="The year of the fleet and the peak load.")] = None,
    group: Annotated[
        list[str] | None,
        Option(
            metavar="LABEL=NAMES",
            help="A class, as wind=Hill,Bay; repeatable. By default, each type.",
        ),
    ] = None,
    system: SystemFlags,
    how: RunFlags,
    output: OutputFlags,
    report: flags.Report,
) -> None:
    """Give what each class of resource is worth, and storage by duration."""
    pairs = (split_setting("--group", text) for text in group or ())
    groups = {label: [name.strip() for name in names.split(",")] for label, names in pairs}
    keys = {"metric": metric, "target": target, "year": year, "groups": groups or None}
    ask("accredit", source, system, how, output, report, **keys)


def explain(
    source: Source, *, system: SystemFlags, how: RunFlags, output: OutputFlags, report: flags.Report
) -> None:
    """Say when and why load is lost."""
    ask("explain", source, system, how, output, report)


def copt(
    source: Source,
    *,
    week: Annotated[
        int | None, Option(help="Leave out the units on maintenance in this week.")
    ] = None,
    step_mw: Annotated[float | None, Option(help="The grid of capacities.")] = None,
    states: Annotated[int | None, Option(help="Reduce the table to this many states.")] = None,
    daily_peaks: Annotated[
        Path | None, Option(metavar="FILE", help="Also give LOLE against these daily peaks in MW.")
    ] = None,
    duration_curve: Annotated[
        Path | None,
        Option(metavar="FILE", help="Or the indices against this curve: time, and load in MW."),
    ] = None,
    load_uncertainty: flags.LoadUncertainty = None,
    study_year: Annotated[int | None, Option(help="Count only what is in service then.")] = None,
    neighbour: Annotated[
        tuple[str, float, float] | None,
        Option(metavar="SYSTEM LOAD_MW TIE_MW", help="Add a neighbour's assistance through a tie."),
    ] = None,
    every_row: Annotated[bool, Option("--all", help="Print every row of a long table.")] = False,
    system: SystemFlags,
    output: OutputFlags,
) -> None:
    """Give the capacity outage probability table."""
    study, inputs = open_study(source, system)
    inputs += filter(None, [daily_peaks, duration_curve])
    check_outputs(output.paths(), inputs, output.xlsx)

    from wind_adequacy.cli.text import table_text
    from wind_adequacy.io.load_points import read_daily_peaks, read_duration_curve

    with collected_notes() as notes:
        keys = given(week=week, study_year=study_year or study.file.run.study_year)
        table = wa.copt(study.net, step_mw=step_mw, **keys)
        if neighbour:
            other, its_inputs = open_study(neighbour[0], SystemFlags())
            check_outputs(output.paths(), inputs := inputs + its_inputs, output.xlsx)
            its_table = wa.copt(other.net, **keys)
            table = table.assisted_by(its_table, load_mw=neighbour[1], tie_mw=neighbour[2])
        table = table if states is None else table.reduce(states)
        frame, load = (
            table.to_frame(),
            read_duration_curve(duration_curve) if duration_curve else {},
        )
        load |= {"daily_peaks_mw": read_daily_peaks(daily_peaks)} if daily_peaks else {}
    shown = frame if every_row else frame.head(_MOST_ROWS_SHOWN)
    text = f"{study.file.title or study.net.name or source}\n"
    text += f"{table.installed_mw:,g} MW in {len(frame):,} states\n\n{table_text(shown)}"
    if len(shown) < len(frame):
        text += f"\n... and {len(frame) - len(shown):,} more: see --all, --states or --csv."
    content = {"installed_mw": table.installed_mw, "step_mw": table.step_mw, "table": frame}
    notes += table.notes
    if load:
        load |= study.file.run.given("load_uncertainty") | given(load_uncertainty=load_uncertainty)
        found = replace(table.indices(**load), notes=())
        text += f"\n\n{found}"
        content["indices"] = {
            k: v if v is None else v.to_dict() for k, v in found._by_name().items()
        }
        content["unavailable"] = found.unavailable
        notes.append(
            "The indices are of the table's units alone: no wind, profile or store counts."
        )
    emit(Outcome("copt", {"Outage table": frame}, content, notes), text, output, inputs, study)


def credit(
    source: Source,
    *,
    name: Annotated[
        list[str] | None,
        Option(help="A farm, unit, store or tie, or a type; repeatable. By default, the farms."),
    ] = None,
    remove: Annotated[list[str] | None, Option(help="The unit to replace; repeatable.")] = None,
    spec: CreditFlags,
    system: SystemFlags,
    how: RunFlags,
    output: OutputFlags,
    report: flags.Report,
) -> None:
    """Give the capacity credit of farms, units or stores."""
    ask("credit", source, system, how, output, report, names=name, remove=remove, **vars(spec))


def sweep(
    source: Source,
    *,
    axis: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUES",
            help="Such as capacity_mw=100,200,400 or capacity_mw=0:800:100 (first:last:step); "
            "repeatable. These replace the study file's axes.",
        ),
    ] = None,
    farm: flags.Farms = None,
    index: Annotated[list[str] | None, Option(help="An index to give; repeatable.")] = None,
    credit: Annotated[str | None, Option(help="Add a credit: elcc, efc or ecc.")] = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Keep finished points here, and go on from them.")
    ] = None,
    system: SystemFlags,
    how: RunFlags,
    output: OutputFlags,
    report: flags.Report,
) -> None:
    """Give indices and credits over sizes, sites, models or systems."""
    from wind_adequacy.study_file.schema import AxesSection

    keys = given(farms=farm, indices=index, credit=credit, checkpoint=checkpoint)
    for name, values in map(_axis, axis or ()):
        keys.setdefault(one_of("--axis", name, AxesSection.model_fields), []).extend(values)
    ask("sweep", source, system, how, output, report, **keys)


def states(
    source: Source,
    *,
    farm: flags.Farms = None,
    years: Annotated[
        int | None, Option(help="The years of wind to count. The default is 8000.")
    ] = None,
    metric: Annotated[str | None, Option(help=f"One of {listing(metrics('analytic'))}.")] = None,
    tolerance: Annotated[
        float | None, Option(help="The relative error allowed. The default is 0.1.")
    ] = None,
    abs_tolerance: Annotated[
        float | None, Option(help="In its place, the error in the metric's unit, such as h/yr.")
    ] = None,
    levels: Annotated[str | None, Option(help="Each wind class's level: mean or midpoint.")] = None,
    seed: flags.Seed = None,
    load_uncertainty: flags.LoadUncertainty = None,
    system: SystemFlags,
    output: OutputFlags,
    report: flags.Report,
) -> None:
    """Find how few states a table of the wind's output needs."""
    keys = given(farms=farm, years=years, metric=metric, tolerance=tolerance, levels=levels)
    keys |= given(abs_tolerance=abs_tolerance)
    how = RunFlags(**given(seed=seed, load_uncertainty=load_uncertainty))
    ask("states", source, system, how, output, report, **keys)


def _axis(text: str) -> tuple[str, list[Any]]:
    name, values = split_setting("--axis", text)
    name = name.replace("-", "_")
    if name in ("model", "system") or ":" not in values:
        words = [word.strip() for word in values.split(",")]
        if name == "system":
            return name, [Path(word) if Path(word).is_file() else word for word in words]
        return name, words if name == "model" else list(map(toml_value, words))
    try:
        first, last, step = map(float, values.split(":"))
        count = int((last - first) / step + 1e-9) + 1
    except (ValueError, ArithmeticError):
        count = 0
    if not 1 <= count <= _MOST_AXIS_VALUES:
        raise InputError(
            f"--axis {text} must be first:last:step, as in 0:800:100, and give from 1 to "
            f"{_MOST_AXIS_VALUES:,} values."
        )
    return name, [float(f"{first + at * step:.12g}") for at in range(count)]
