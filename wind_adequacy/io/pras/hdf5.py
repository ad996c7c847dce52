"""Reading and writing the HDF5 of a .pras file. Links and external storage are never followed."""

import io
import math
import re
from typing import Any

import numpy as np
import pandas as pd

from wind_adequacy.core.calendar import MAX_SPAN_YEARS
from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.notes import warn
from wind_adequacy.io.pras.layout import (
    GROUPS,
    MINUTES,
    MOST_VALUES,
    PER_MW,
    VERSION,
    Asset,
    PrasSystem,
    is_amount,
)
from wind_adequacy.net.schema import MAX_ROWS

_ATTRIBUTES = (
    "pras_dataversion", "start_timestamp", "timestep_count", "timestep_length", "timestep_unit",
    "power_unit", "energy_unit",
)  # fmt: skip
_MOST_TEXT_BYTES = 50_000_000


class _FaultError(Exception):
    """What is wrong with the file, as the rest of a sentence that starts with its name."""


def parse(data: bytes, source: object) -> PrasSystem:
    import h5py

    try:
        with h5py.File(io.BytesIO(data)) as file:
            return _parse(file, source)
    except _FaultError as fault:
        raise InputError(f"{source} {fault}") from None
    except (OSError, RuntimeError, LookupError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{source} cannot be read as a .pras file ({error}). It may have been cut short: copy "
            "it again, or save it again with PRAS's savemodel."
        ) from error


def _text(value: Any) -> str:
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    return value.decode(errors="replace").rstrip("\0") if isinstance(value, bytes) else str(value)


def _parse(file: Any, source: object) -> PrasSystem:
    if "pras_dataversion" not in file.attrs:
        raise _FaultError("is an HDF5 file, but not one of PRAS. Name a file that PRAS saved.")
    found = {key: _text(value) for key, value in file.attrs.items()}
    if lacking := [key for key in _ATTRIBUTES if key not in found]:
        raise _FaultError(f"lacks the attributes {listing(lacking)}. Save it again with PRAS.")
    version, start, count, length, step_unit, power, energy = map(found.pop, _ATTRIBUTES)
    if not (minor := re.fullmatch(r"v0\.([5-8])\.\d+\S*", version)):
        raise _FaultError(f"is of version {version}. Save it as a version from 0.5 to 0.8.")
    if step_unit not in MINUTES or power not in PER_MW or energy.removesuffix("h") not in PER_MW:
        raise _FaultError(
            f"has the units {listing([step_unit, power, energy])}. Use {listing(MINUTES)} for time "
            f"and {listing(PER_MW)} for power, with h for energy."
        )
    steps, step_min = int(count), int(length) * MINUTES[step_unit]
    if min(steps, step_min) < 1 or not 1 <= steps * step_min / 60 <= 8784 * MAX_SPAN_YEARS:
        raise _FaultError(
            f"declares {steps:,} steps of {step_min:,} minutes. The limits are one hour and "
            f"{MAX_SPAN_YEARS} years: save another span."
        )
    names = [name for name in GROUPS if name in list(file)]
    if minor[1] != "8" and "demandresponses" in names:
        names.remove("demandresponses")  # as PRAS does
    if "regions" not in names or not {"generators", "generatorstorages"} & {*names}:
        raise _FaultError("has no regions or no generators. Save it again with PRAS.")
    if "lines" in names and "interfaces" not in names:
        raise _FaultError("has lines but no interfaces, which PRAS refuses too. Add them.")
    datasets = {name: _datasets(_member(file, name), name, steps) for name in names}
    series = sum(len(each["_core"]) * (len(each) - 1) for each in datasets.values())
    if (values := series * max(steps, steps * step_min // 60)) > MOST_VALUES:
        raise _FaultError(
            f"declares {values:,} values, past the limit of {MOST_VALUES:,}. Save fewer years."
        )
    unread = [name for name in file if name not in names]
    unread += [f"{name}/{key}" for name in names for key in file[name] if key not in datasets[name]]
    if unread:
        warn(f"{source}: {listing(unread)} is not part of version {version}, and was not read.")
    per_mw = PER_MW[power], PER_MW[energy.removesuffix("h")]
    groups = {name: _assets(name, datasets[name], *per_mw) for name in names}
    return PrasSystem(_start(start, steps * step_min), steps, step_min, groups, found)


def _start(text: str, minutes: int) -> pd.Timestamp:
    try:
        start = pd.Timestamp(text)
    except ValueError:
        start = pd.NaT
    if not 1678 <= start.year <= 2260 - minutes // 525_600:
        raise _FaultError(
            f"has the start_timestamp {text[:40]!r}. Give one such as '2030-01-01T00:00:00+00:00', "
            "so that its hours lie in the years 1678 to 2260."
        )
    return start


def _member(parent: Any, name: str) -> Any:
    import h5py

    where = f"{parent.name.rstrip('/')}/{name}"
    if not isinstance(parent, h5py.Group) or name not in list(parent):
        raise _FaultError(f"lacks {where}. Save it again with PRAS.")
    if isinstance(parent.get(name, getlink=True), h5py.HardLink):
        member = parent[name]
        if not (isinstance(member, h5py.Dataset) and (member.external or member.is_virtual)):
            return member
    raise _FaultError(f"has a link as {where}, and links are not followed. Copy the data into it.")


def _datasets(group: Any, name: str, steps: int) -> dict[str, Any]:
    """Checked by what they declare, before anything is read."""
    fields, arrays = GROUPS[name]
    found = {key: _member(group, key) for key in ("_core", *arrays)}
    for key, each in found.items():
        shape, core = getattr(each, "shape", None), found["_core"]
        if key == "_core":
            suits = shape and len(shape) == 1 and set(fields) <= set(each.dtype.names or ())
        else:
            suits = shape == (steps, len(core)) and each.dtype.kind in "iuf"
        if not suits:
            wanted = listing(fields) if key == "_core" else f"{steps:,} by {len(core):,} numbers"
            raise _FaultError(f"must have {wanted} in /{name}/{key}. Save it again with PRAS.")
        size = max(each.size, math.prod(each.chunks or ())) * each.dtype.itemsize
        if len(core) > MAX_ROWS or size > (_MOST_TEXT_BYTES if key == "_core" else 8 * MOST_VALUES):
            raise _FaultError(
                f"declares more in /{name}/{key} than the limits of {MAX_ROWS:,} rows and "
                f"{MOST_VALUES:,} values. Save a smaller system."
            )
    return found


def _assets(name: str, datasets: dict[str, Any], per_mw: float, per_mwh: float) -> list[Asset]:
    fields, arrays = GROUPS[name]
    assets = [Asset({f: _text(row[f]) for f in fields}, {}) for row in datasets["_core"][()]]
    for key in arrays:
        values = datasets[key][()]
        low = -1 if key == "borrowedenergyinterest" else 0
        high = 1e30 if is_amount(key) or key == "allowablepaybackperiod" else 1
        scale = per_mwh if key == "energycapacity" else per_mw if is_amount(key) else 1.0
        for asset, least, most, own in zip(
            assets, values.min(0), values.max(0), values.T, strict=True
        ):
            if not low <= float(least) <= float(most) <= high:
                raise _FaultError(
                    f"has {least:g} to {most:g} in /{name}/{key} for "
                    f"{listing(asset.text.values())}, which must be "
                    f"{'0 or more' if high > 1 else f'from {low} to 1'}. Correct it."
                )
            asset.series[key] = own[: 1 if least == most else None].astype(float) / scale
    return assets


def serialise(system: PrasSystem) -> bytes:
    """Steps are hours. Amounts are in kW, unless all are whole MW."""
    import h5py

    groups = {name: assets for name, assets in system.groups.items() if assets}
    assets = [asset for each in groups.values() for asset in each]
    amounts = (v for asset in assets for key, v in asset.series.items() if is_amount(key))
    unit = "MW" if all(np.abs(v - v.round()).max() < 1e-6 for v in amounts) else "kW"
    start = system.start if system.start.tz else system.start.tz_localize("UTC")
    own = VERSION, start.isoformat(), system.steps, 1, "h", unit, f"{unit}h"
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        for key, value in (system.metadata | dict(zip(_ATTRIBUTES, own, strict=True))).items():
            file.attrs[key] = np.bytes_(value.encode()) if isinstance(value, str) else value
        for name, members in groups.items():
            (fields, arrays), group = GROUPS[name], file.create_group(name)
            rows = [tuple(asset.text[f].encode() for f in fields) for asset in members]
            width = max(64, *(len(cell) + 1 for row in rows for cell in row))
            group["_core"] = np.array(rows, [(f, f"S{width}") for f in fields])
            for key in arrays:
                columns = [np.broadcast_to(asset.series[key], system.steps) for asset in members]
                values = np.column_stack(columns) * (PER_MW[unit] if is_amount(key) else 1.0)
                if is_amount(key) or key == "allowablepaybackperiod":
                    values = values.round().astype(np.int64)
                group.create_dataset(key, data=values, compression="gzip", compression_opts=1)
    return buffer.getvalue()
