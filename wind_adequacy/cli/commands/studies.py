"""The commands that work on a system: run, copt, credit, sweep and states."""

import dataclasses
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import wind_adequacy as wa
from wind_adequacy.cli import flags
from wind_adequacy.cli.flags import RunFlags, Source, SystemFlags, given
from wind_adequacy.cli.indices import indices_frame, indices_text
from wind_adequacy.cli.output import emit, notes_apart, table_text
from wind_adequacy.cli.overview import overview
from wind_adequacy.cli.session import (
    collected_notes,
    open_study,
    run_options,
    split_setting,
    to_repeat,
    toml_value,
)
from wind_adequacy.core.errors import InputError, Interrupted, listing, one_of

_MOST_ROWS_SHOWN = 40
_MOST_AXIS_VALUES = 10_000


def run(
    context: typer.Context,
    source: Source,
    system: SystemFlags,
    how: RunFlags,
    as_json: flags.Json = False,
    csv: flags.Csv = None,
    report: flags.Report = None,
) -> None:
    """Give the adequacy indices, with and without the wind."""
    study, inputs = open_study(source, system, [csv, report], run=how.keys())
    with collected_notes() as notes, run_options(study, how.scheduler) as options:
        without = study.names(study.file.run.without)
        result, baseline, finished = _with_and_without(study, without, options)
        runs = {"result": result, "baseline": baseline}
        content = {key: found and found.to_dict() for key, found in runs.items()}
        content |= {key: getattr(result, key) for key in ("areas", "buses", "branches")}
        own = [note for note in baseline.notes if note not in result.notes] if baseline else []
        result.notes = (*notes, *result.notes)
    emit(
        "run",
        text=_titled(study, source, indices_text(result, baseline, without, study), finished),
        content={"finished": finished, "without": without, **content},
        notes=[*result.notes, *(f"Without {listing(without, 3)}: {note}" for note in own)],
        as_json=as_json,
        table=indices_frame(result, baseline),
        csv=csv,
    )
    _finish(context, study, inputs, report, finished, result=result, baseline=baseline)


def copt(
    source: Source,
    system: SystemFlags,
    week: Annotated[int | None, Option(help="Take out what is on maintenance then.")] = None,
    step_mw: Annotated[float | None, Option(help="The grid of capacities.")] = None,
    states: Annotated[int | None, Option(help="Reduce the table to this many states.")] = None,
    every_row: Annotated[bool, Option("--all", help="Print every row of a long table.")] = False,
    as_json: flags.Json = False,
    csv: flags.Csv = None,
) -> None:
    """Give the capacity outage probability table."""
    study, _ = open_study(source, system, [csv])
    with collected_notes() as notes:
        table = wa.copt(study.net, week=week, step_mw=step_mw)
        table = table if states is None else table.reduce(states)
        frame = table.to_frame()
    shown = frame if every_row else frame.head(_MOST_ROWS_SHOWN)
    text = f"{table.installed_mw:,g} MW in {len(frame):,} states\n\n{table_text(shown)}"
    if len(shown) < len(frame):
        text += f"\n... and {len(frame) - len(shown):,} more: see --all, --states or --csv."
    emit(
        "copt",
        text=_titled(study, source, text, with_load=False),
        content={"installed_mw": table.installed_mw, "step_mw": table.step_mw, "table": frame},
        notes=notes,
        as_json=as_json,
        table=frame,
        csv=csv,
    )


def credit(
    context: typer.Context,
    source: Source,
    *,
    name: Annotated[
        list[str] | None,
        Option(help="A farm, unit or store, or a type; repeatable. By default, the farms."),
    ] = None,
    kind: Annotated[
        str | None, Option(help="elcc (default), efc, ecc, replacement or peak_load.")
    ] = None,
    metric: flags.Metric = None,
    target: Annotated[float | None, Option(help="The risk to hold. By default, today's.")] = None,
    load_growth: Annotated[str | None, Option(help="flat or scaled.")] = None,
    outage_rate: Annotated[float | None, Option(help="Of the equivalent unit, for ecc.")] = None,
    marginal_mw: Annotated[float | None, Option(help="Credit only this many MW more.")] = None,
    tolerance_mw: Annotated[float | None, Option(help="Of the search.")] = None,
    remove: Annotated[list[str] | None, Option(help="The unit to replace; repeatable.")] = None,
    system: SystemFlags,
    how: RunFlags,
    as_json: flags.Json = False,
    csv: flags.Csv = None,
    report: flags.Report = None,
) -> None:
    """Give the capacity credit of farms, units or stores."""
    keys = given(names=name, kind=kind, metric=metric, target=target, load_growth=load_growth)
    keys |= given(outage_rate=outage_rate, marginal_mw=marginal_mw, tolerance_mw=tolerance_mw)
    keys |= given(remove=remove)
    study, inputs = open_study(source, system, [csv, report], run=how.keys(), credit=keys)
    section = study.file.credit
    with collected_notes() as notes, run_options(study, how.scheduler) as options:
        arguments = options | section.given(but=("names", "kind", "remove"))
        names = [] if section.kind == "peak_load" else _needed_names(study, section.names)
        if section.kind == "peak_load":
            found, finished = _until_stopped(wa.peak_load_capability, study.net, **arguments)
        elif section.kind == "replacement":
            found, finished = _until_stopped(
                wa.replacement_capacity, study.net, study.names(section.remove), names, **arguments
            )
        else:
            found, finished = _until_stopped(
                wa.capacity_credit, study.net, names, kind=section.kind, **arguments
            )
        emit(
            "credit",
            text=_titled(study, source, found._summary().text(with_notes=False), finished),
            content={"finished": finished, "names": names, "credit": found.to_dict()},
            notes=[*notes, *found.notes],
            as_json=as_json,
            table=found.to_frame().reset_index().assign(finished=finished),
            csv=csv,
        )
        result = baseline = None
        if report and finished:  # a reader wants the indices behind the credit
            try:
                result, baseline, finished = _with_and_without(study, names, options)
            except KeyboardInterrupt:  # the credit is still worth its page
                finished = False
    found = dataclasses.replace(found, notes=(*notes, *found.notes))
    _finish(
        context, study, inputs, report, finished, credit=found, result=result, baseline=baseline
    )


def sweep(
    context: typer.Context,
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
    as_json: flags.Json = False,
    csv: flags.Csv = None,
    report: flags.Report = None,
) -> None:
    """Give indices and credits over sizes, sites, models or systems."""
    from wind_adequacy.studies.sweep.api import BETWEEN_NOTES
    from wind_adequacy.study_file.schema import AxesSection

    axes = dict(_axis(text) for text in axis or ())
    for name in axes:
        one_of("--axis", name, AxesSection.model_fields)
    keys = given(farms=farm, indices=index, credit=credit, checkpoint=checkpoint) | axes
    study, inputs = open_study(source, system, [csv, report], run=how.keys(), sweep=keys)
    section = study.file.sweep
    for other in set(AxesSection.model_fields) - set(axes) if axes else ():
        setattr(section, other, None)
    if not section.given(*AxesSection.model_fields):
        raise InputError(
            "A sweep needs an axis, such as --axis capacity_mw=0:800:100 or a key of [sweep]: "
            f"{listing(AxesSection.model_fields, 20)}."
        )
    with collected_notes() as notes, run_options(study, how.scheduler) as options:
        options |= section.given("indices", "checkpoint")
        options["farms"] = study.names(section.farms) or None
        if section.credit:
            options["credit"] = {"kind": section.credit}
            if study.file.credit.kind not in ("replacement", "peak_load"):
                options["credit"] |= study.file.credit.given(but=("names", "kind"))
        table, finished = _until_stopped(wa.sweep, study.net, study.axes(), **options)
    shown, row_notes = notes_apart(table)
    table["note"] = [BETWEEN_NOTES.join(filter(None, [*notes, note])) for note in table["note"]]
    notes += row_notes
    if not finished:
        notes.append(
            "Run the same command again to go on from these points."
            if section.checkpoint
            else "With --checkpoint FILE, a sweep can go on from its finished points."
        )
    emit(
        "sweep",
        text=_titled(study, source, table_text(shown, 4), finished),
        content={"finished": finished, "table": table},
        notes=notes,
        as_json=as_json,
        table=table,
        csv=csv,
    )
    _finish(context, study, inputs, report, finished, sweep=table)


def states(
    context: typer.Context,
    source: Source,
    *,
    farm: flags.Farms = None,
    years: Annotated[int | None, Option(help="Of wind to count. The default is 8000.")] = None,
    metric: flags.Metric = None,
    tolerance: Annotated[float | None, Option(help="A fraction. The default is 0.1.")] = None,
    levels: Annotated[str | None, Option(help="Of each class: mean or midpoint.")] = None,
    seed: flags.Seed = None,
    load_uncertainty: flags.LoadUncertainty = None,
    system: SystemFlags,
    as_json: flags.Json = False,
    csv: flags.Csv = None,
    report: flags.Report = None,
) -> None:
    """Find how few states a table of the wind's output needs."""
    keys = given(farms=farm, years=years, metric=metric, tolerance=tolerance, levels=levels)
    how = given(seed=seed, load_uncertainty=load_uncertainty)
    study, inputs = open_study(source, system, [csv, report], run=how, states=keys)
    section = study.file.states
    with collected_notes() as notes:
        options = section.given(but=("farms",)) | study.file.run.given("seed", "load_uncertainty")
        found = wa.state_reduction(study.net, _needed_names(study, section.farms), **options)
    found = dataclasses.replace(found, notes=(*notes, *found.notes))
    emit(
        "states",
        text=_titled(study, source, found._summary().text(with_notes=False)),
        content={"states": found.to_dict()},
        notes=found.notes,
        as_json=as_json,
        table=found.table,
        csv=csv,
    )
    _finish(context, study, inputs, report, True, states=found)


def _until_stopped(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """What the function returns and True, or after Ctrl-C what it had so far and False."""
    try:
        return function(*arguments, **options), True
    except Interrupted as stop:
        if stop.partial is None:
            raise
        return stop.partial, False


def _with_and_without(study: Any, names: list[str], options: dict[str, Any]) -> Any:
    """The run, the same without `names` if there are any, and whether both finished."""
    result, finished = _until_stopped(wa.run_adequacy, study.net, **options)
    if not (names and finished):
        return result, None, finished
    options = options | {"method": result.method}
    if result.method == "sequential":  # the same draws, so that the difference is the wind's alone
        options["years"] = result.years
    try:
        return result, *_until_stopped(wa.run_adequacy, study.net_without(names), **options)
    except KeyboardInterrupt:
        return result, None, False


def _needed_names(study: Any, wanted: list[str] | None) -> list[str]:
    if names := study.names(wanted):
        return list(names)
    raise InputError(
        "The system has no wind farm. Add a [[farm]] to the study file, or give --wind and "
        "--wind-mw. For the credit of a unit or a store, give its --name."
    )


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


def _titled(
    study: Any, source: str, text: str, finished: bool = True, *, with_load: bool = True
) -> str:
    mark = "" if finished else "UNFINISHED: interrupted, so this is the estimate so far.\n"
    read = f"{overview(study.net)}\n" if with_load and finished else ""
    return f"{mark}{study.file.title or study.net.name or source}\n{read}{text}"


def _finish(
    context: typer.Context,
    study: Any,
    inputs: list[Path],
    report: Path | None,
    finished: bool,
    **parts: Any,
) -> None:
    """Write the report if one is wanted, and set the exit code of an interrupted study."""
    if report is not None:
        from wind_adequacy.report.page import write_page

        # RTS-GMLC is a folder.
        files = [f for path in inputs for f in (sorted(path.rglob("*.csv")) or [path])]
        write_page(report, study.net, study.file.title, files, to_repeat(context.obj), **parts)
        print(f"Wrote {report}", file=sys.stderr)
    if not finished:
        raise typer.Exit(flags.INTERRUPTED)
