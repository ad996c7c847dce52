"""The file formats of a power system. A new one is a reader and a row of `FORMATS`."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wind_adequacy.core.errors import InputError
from wind_adequacy.core.files import PathLike
from wind_adequacy.io.cells.text import read_bytes, unpack
from wind_adequacy.io.pras.read import read_pras
from wind_adequacy.io.systems.matpower import read_m, read_mat
from wind_adequacy.io.systems.pandapower_json import read_pandapower_json


@dataclass(frozen=True)
class Format:
    suffixes: tuple[str, ...]
    content: bytes  # a pattern that finds the format under another name, as Notepad adds ".txt"
    read: Callable[[PathLike], Any]  # returns a pandapower net
    # Whether its units are as their author meant them, even if their type says wind or solar.
    is_a_model: bool = False


def _refuse_pickle(path: PathLike) -> None:
    raise InputError(
        f"{path} is a pickle, and reading one can run code. If you trust it, open it with "
        "pandapower.from_pickle and save it with pandapower.to_json."
    )


FORMATS = (
    Format((".p", ".pkl", ".pickle"), rb"\A\x80[\x02-\x05]", _refuse_pickle),
    Format((".mat",), rb"\AMATLAB ", read_mat),
    Format((".pras",), rb"\A\x89HDF", read_pras, is_a_model=True),
    Format((".json",), rb"\A\s*\{", read_pandapower_json, is_a_model=True),
    Format((".m",), rb"(?m)^[ \t]*(?:function\s+\w+\s*=|\w+\.baseMVA\s*=)", read_m),
)


def format_of(path: PathLike) -> Format | None:
    """The file's format, or None for a list of units."""
    # Without its byte order mark and zeros, ASCII in UTF-16 matches too.
    head = (
        unpack(read_bytes(path), path)[:200_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    )
    suffix = Path(path).suffix.lower()
    by_content = (known for known in FORMATS if re.search(known.content, head))
    return next(by_content, None) or next((f for f in FORMATS if suffix in f.suffixes), None)
