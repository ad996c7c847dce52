"""The stored form of a model: JSON values, written and checked by its attributes' annotations.

A dataclass is stored as its fields, and a model as the attributes that its `_stored` names. Either
may have a method `_is_sound`, which says whether its parts suit each other. A tuple is a list, and
`Annotated` gives a value a form of its own: an object with the methods `read` and `write`.

pydantic could do this, but every worker process that draws wind would then have to import it.
"""

import base64
import dataclasses
import datetime as dt
import functools
import math
import zlib
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np

from wind_adequacy.core.errors import number, whole_number
from wind_adequacy.wind.checks import finite_array, site_names

MAX_ARRAY_BYTES = 4_000_000_000
_OLDER_NAMES = {"_marginals": "margins"}  # which the files keep
_ADDED_LATER = ("fleet", "first_states")  # and so left out of a file where they are None
Names = tuple[str, ...]


def write(kind: Any, value: Any) -> Any:
    """`value`, of the annotated type `kind`, as JSON values."""
    origin, inner = get_origin(kind), get_args(kind)
    if value is None:
        return None
    if origin is Annotated:
        return inner[1].write(value)
    if origin is tuple:
        return [write(inner[0], each) for each in value]
    if origin:  # a type or None
        return write(inner[0], value)
    if parts := _parts(kind):
        found = {key: write(own, getattr(value, name)) for name, key, own in parts}
        return {key: each for key, each in found.items() if each or key not in _ADDED_LATER}
    return value.isoformat() if kind is dt.date else value


def read(kind: Any, content: Any, name: str, sites: Names = ()) -> Any:
    """The inverse of `write`, for the part called `name` of a model of these `sites`."""
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return inner[1].read(content, name, sites)
    if origin is tuple:
        return tuple(read(inner[0], each, name, sites) for each in content)
    if origin:
        return None if content is None else read(inner[0], content, name, sites)
    if not _parts(kind):
        return dt.date.fromisoformat(content) if kind is dt.date else kind(content)
    found: dict[str, Any] = {}
    for attribute, key, own in _parts(kind):
        if key in _ADDED_LATER and key not in content:
            continue
        own = get_args(own)[0] if key in _ADDED_LATER else own  # never null
        found[attribute] = part = read(own, content[key], key, sites)
        sites = part if key == "sites" else getattr(part, "sites", sites)  # for the parts after it
    whole = getattr(kind, "_of", kind)(**found)
    if hasattr(whole, "_is_sound") and not whole._is_sound():
        raise ValueError(f"the parts of {name!r} do not suit each other")
    return whole


@functools.cache
def _parts(kind: Any) -> list[tuple[str, str, Any]]:
    """Each stored attribute of a class: its name, its key in the file, and its annotation."""
    hints = get_type_hints(kind, include_extras=True)
    names = hints if dataclasses.is_dataclass(kind) else getattr(kind, "_stored", ())
    return [(name, _OLDER_NAMES.get(name, name.lstrip("_")), hints[name]) for name in names]


class Form(NamedTuple):
    """A form of two functions. `parse` takes the JSON values and the sites' names."""

    parse: Callable[[Any, Names], Any]
    write: Callable[[Any], Any]

    def read(self, content: Any, name: str, sites: Names) -> Any:
        return self.parse(content, sites)


class Within(NamedTuple):
    """A number from `low` to `high`. It is a whole number if `low` is one."""

    low: float
    high: float = math.inf

    def read(self, content: Any, name: str, sites: Names) -> float:
        check: Any = whole_number if isinstance(self.low, int) else number
        return check(name, content, self.low, self.high)

    def write(self, value: float) -> float:
        return value


class Lists(NamedTuple):
    """An array as nested lists, of no value larger than `most`. A length may be "sites"."""

    shape: tuple[Any, ...] | None = None
    most: float = math.inf
    write: Callable[[Any], Any] = np.ndarray.tolist

    def read(self, content: Any, name: str, sites: Names) -> np.ndarray:
        array = finite_array(name, content).copy()
        if np.abs(array).max(initial=0) > self.most:
            raise ValueError(f"{name} is out of range")
        return array.reshape([len(sites) if n == "sites" else n for n in self.shape or array.shape])


def pack(array: np.ndarray) -> dict[str, Any]:
    """A large array as JSON values, bit for bit: little-endian, deflated, in base 64."""
    dtype = "<f8" if array.dtype.kind == "f" else "<i8"
    data = zlib.compress(np.ascontiguousarray(array, dtype).tobytes(), 3)
    return {"dtype": dtype, "shape": list(array.shape), "data": base64.b64encode(data).decode()}


def unpack(content: dict[str, Any]) -> np.ndarray:
    """The inverse of `pack`."""
    size_bytes = 8 * math.prod(content["shape"])
    if content["dtype"] not in ("<f8", "<i8") or not 0 <= size_bytes <= MAX_ARRAY_BYTES:
        raise ValueError("an array is of an unknown type or too large")
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(content["data"]), size_bytes + 1)
    except zlib.error as error:
        raise ValueError(error) from error
    return np.frombuffer(data, content["dtype"]).reshape(content["shape"]).copy()


Sites = Annotated[Names, Form(lambda content, _: site_names(content), list)]
Listed = Annotated[np.ndarray, Lists()]
Packed = Annotated[np.ndarray, Form(lambda content, _: unpack(content), pack)]
SpeedFactor = Annotated[float, Within(math.ulp(0))]
