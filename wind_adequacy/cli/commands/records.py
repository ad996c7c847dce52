"""The commands that work on a measured series: inspect and fit."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import wind_adequacy as wa
from wind_adequacy.cli.flags import LIST, OUTPUT, READING, SEED, Given, flag, given
from wind_adequacy.cli.output import check_outputs, emit
from wind_adequacy.cli.session import open_study
from wind_adequacy.core.errors import InputError, listing, one_of, spelt
from wind_adequacy.core.notes import collected_notes
from wind_adequacy.options import toml_value
from wind_adequacy.report.parts import wrapped
from wind_adequacy.results.outcome import Outcome
from wind_adequacy.wind.kinds import FROM_RECORD

DataFile = Annotated[Path, Argument(metavar="FILE", help="CSV, TSV, text, gzip or xlsx.")]
_QUANTITIES = ("speed", "power", "load", "temperature")


def inspect(
    file: DataFile,
    quantity: str | None = flag("By default, whichever the file has.", choices=_QUANTITIES),
    options: Given = READING,
    stated: Given = LIST,
    outputs: Given = OUTPUT,
) -> None:
    """Say what is read from a series, or propose a reading for a list of units or ties."""
    check_outputs(outputs, [file])
    from wind_adequacy.io.series.read import describe_reading

    statement = {key.removeprefix("system."): value for key, value in stated.items()}
    may_be_a_list = quantity is None and options.keys() <= {"sheet", "decimal", "encoding"}
    if statement:
        return _inspect_list(file, options | statement, outputs)
    with collected_notes() as notes:
        try:
            frames = _read_any(file, [quantity] if quantity else list(_QUANTITIES), options)
        except InputError as error:
            if not may_be_a_list:
                raise
            notes.clear()
            return _inspect_list(file, options, outputs, error)
    if outputs.keys() - {"json"} and len(frames) > 1:
        raise InputError(f"{file} can be read as {' or '.join(frames)}. Choose with --quantity.")
    first = next(iter(frames.values()))
    table = first.add_suffix(f" ({first.attrs['unit']})").rename_axis("time").reset_index()
    content = {"readings": [frame.attrs for frame in frames.values()]}
    text = "\n\n".join(describe_reading(frame) for frame in frames.values())
    emit(Outcome("inspect", {"Series": table}, content, notes), text, outputs, [file])
    return None


def _inspect_list(
    file: Path, options: dict[str, Any], outputs: Given, as_series: InputError | None = None
) -> None:
    from wind_adequacy.io.systems.files import OF_THE_FILES, SystemFiles

    if unused := [key for key in options if key not in OF_THE_FILES]:
        raise InputError(f"{spelt(unused[0])} is for a series, and not for a list. Leave it out.")
    with collected_notes() as notes:
        try:
            files = SystemFiles(file, **options)
            rows = files.propose()
        except InputError as error:
            if as_series is None or str(as_series) == str(error):
                raise
            raise InputError(f"{as_series}\nAs a list of units: {error}") from error
    questions, block = files.stated.questions, files.stated.block()
    by_kind = rows[rows["left_out"] == ""].groupby("kind")["mw"].sum()
    kinds = listing(f"{kind.replace('_', ' ')} {mw:,.6g} MW" for kind, mw in by_kind.items())
    lines = [f"{file} lists these kinds: {kinds}", *questions, ""]
    lines.append(block or "The list needs no stated reading.")
    content = {"readings": [], "proposal": block, "questions": questions, "rows": rows}
    emit(Outcome("inspect", {"Rows": rows}, content, notes), "\n".join(lines), outputs, [file])


def _read_any(file: Path, quantities: list[str], options: dict[str, Any]) -> dict[str, Any]:
    frames, faults = {}, dict[str, list[str]]()
    for quantity in quantities:
        try:
            frames[quantity] = wa.read_series(file, quantity, **options)
        except InputError as error:
            faults.setdefault(str(error), []).append(quantity)
    if frames:
        return frames
    if len(faults) == 1:
        raise InputError(next(iter(faults)))
    lines = [f"As {' or '.join(tried)}: {fault}" for fault, tried in faults.items()]
    raise InputError("\n  ".join([f"{file} cannot be read.", *lines]))


def fit(
    file: DataFile,
    kind: str | None = flag("The kind of model.", choices=tuple(FROM_RECORD), default="arma"),
    output: Path | None = flag("By default NAME_KIND.json, here.", "--output -o"),
    curve: str | None = flag(
        "For wind speeds: cut-in, rated and cut-out speed as 4,13,25, a turbine such as E-82/2300, "
        "or a file of speed and power. Without it the file is power."
    ),
    site_curve: dict[str, str] | None = flag("A site's own --curve.", metavar="SITE=CURVE"),
    rated_power: float | None = flag("The turbine's rating, in its curve file's unit."),
    height: tuple[float, float] | None = flag(
        "Carry speeds from one height to the other, in m.", metavar="MAST HUB"
    ),
    option: dict[str, Any] | None = flag("Of the fit, such as order=[2,1].", metavar="KEY=VALUE"),
    load: Path | None = flag("The load of the same years: couple the model to its weather."),
    hold_out: int | None = flag(
        "Validate a second fit on this many last years, made without them."
    ),
    system: str | None = flag("Also compare this system's indices.", metavar="STUDY"),
    wind_mw: float | None = flag("The farm's capacity on that system."),
    seed: int | None = SEED,
    reading: Given = READING,
    outputs: Given = OUTPUT,
) -> None:
    """Fit a wind model, save it, and compare it with its record."""
    from wind_adequacy.study_file.parse import checked, files_read
    from wind_adequacy.study_file.schema import WindSection

    if rated_power is not None and curve is None and not site_curve:
        raise InputError("--rated-power is for a curve's file. For power, give --capacity-mw.")

    def curve_keys(text: str) -> dict[str, Any]:
        found = _curve_keys(text)
        return found | given(rated_power=rated_power if "file" in found or not site_curve else None)

    keys = reading | given(
        kind=one_of("--kind", (kind or "arma").lower().replace("-", "_"), FROM_RECORD),
        file=file,
        curve=curve and curve_keys(curve),
        site_curves=site_curve and {site: curve_keys(text) for site, text in site_curve.items()},
        height=height and {"measured_at_m": height[0], "hub_height_m": height[1]},
        fit=option,
    )
    wind = checked(WindSection, keys, "The flags", Path())
    output = output or Path(f"{Path(file.name.removesuffix('.gz')).stem}_{wind.kind}.json")
    study, inputs = open_study(system, {}) if system else (None, [])
    inputs += [*files_read(wind), *filter(None, [load])]
    check_outputs({"model": output} | outputs, inputs)
    if (system is None) != (wind_mw is None):
        raise InputError("--system and --wind-mw go together: --system rts79 --wind-mw 170.")

    from wind_adequacy.report.text import table_text
    from wind_adequacy.studies.validation.words import in_words
    from wind_adequacy.study_file.wind import fitter, read_record

    with collected_notes() as notes:
        net = study.net if study else None
        make, (record, power_curve) = fitter(wind), read_record(wind)
        model = make(record, power_curve)
        compared = {wind.kind: model if hold_out is None else make}
        load_mw = load and wa.read_series(load, "load", **wind.given("tz"))
        if load:

            def coupled(series: Any, curve: Any) -> Any:
                plain = model if series is record else make(series, curve)
                return wa.wind.couple(plain, series, curve=curve, load=load_mw)

            model = coupled(record, power_curve)
            compared[f"{wind.kind} coupled"] = model if hold_out is None else coupled
        model.save(output)
        try:
            table = wa.validate(
                record,
                compared,
                curve=power_curve,
                load=load_mw,
                **given(net=net, capacity_mw=wind_mw, hold_out=hold_out, seed=seed),
            )
        except InputError as error:
            raise InputError(f"{output} was saved, but cannot be validated. {error}") from error
    shown = table_text(table.rename(in_words).reset_index(), 4)
    verdict, table = table.attrs["verdict"], table.reset_index()
    if hold_out is not None:
        notes.append(
            "The saved model is fitted on the whole record. The table compares the years held "
            "out with a second fit, made without them."
        )
    content = {"kind": wind.kind, "file": output, "sites": model.sites, "validation": table}
    content["verdict"] = verdict
    text = f"Saved {model!r} as {output}\n\n{shown}\n\n{wrapped(verdict)}"
    emit(Outcome("fit", {"Validation": table}, content, notes), text, outputs, inputs)


def _curve_keys(text: str) -> dict[str, Any]:
    if Path(text).is_file() or Path(text).suffix.lower() in (".csv", ".txt", ".tsv", ".xlsx"):
        return {"file": Path(text)}
    if "," not in text:
        return {"turbine": text}
    speeds = [toml_value(word) for word in text.split(",")]
    if len(speeds) != 3:
        raise InputError(f"--curve takes three speeds in m/s, such as 4,13,25, not {text!r}.")
    return dict(zip(("cut_in_m_s", "rated_m_s", "cut_out_m_s"), speeds, strict=True))
