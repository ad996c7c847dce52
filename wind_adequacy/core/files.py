"""Writing files whole or not at all, and the envelope of every stored JSON format."""

from __future__ import annotations

import contextlib
import errno
import json
import os
import secrets
import stat
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wind_adequacy.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

MAX_JSON_BYTES = 500_000_000
_CREATE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Write bytes or UTF-8 text through a temporary file: a failure leaves the old file whole."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        mode = _mode_to_keep(target)
        with open(os.open(scratch, _CREATE, 0o666 if mode is None else mode), "wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if mode is not None:
            os.chmod(scratch, mode)  # the umask may have narrowed it
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Choose a file in a folder that exists and "
            "that you may write to."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def _mode_to_keep(target: Path) -> int | None:
    """The permissions of the file that is about to be replaced, which must be ours to write."""
    try:
        found = target.stat()
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(found.st_mode):
        raise OSError(errno.EINVAL, "It is a folder or a device")
    os.close(os.open(target, os.O_WRONLY))
    return stat.S_IMODE(found.st_mode)


def same_file(one: PathLike, other: PathLike) -> bool:
    """Also under another name: through a link, or in other capitals where those are ignored."""
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def short_names(paths: Sequence[Path]) -> list[str]:
    """Each file's name, with only as many folders as tell it from the others."""
    parts = [path.absolute().parts[1:] for path in paths]
    depths = [
        next((k for k in range(1, len(own)) if sum(p[-k:] == own[-k:] for p in parts) == 1), 1)
        for own in parts
    ]
    return ["/".join(own[-depth:]) for own, depth in zip(parts, depths, strict=True)]


def write_csv(path: PathLike, frame: pd.DataFrame) -> None:
    """Write a table without its index. Text that a spreadsheet would run gets a leading quote."""

    def as_text(cell: Any) -> Any:
        runs = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
        return f"'{cell}" if runs else cell

    safe = frame.astype(object).map(as_text).rename(columns=as_text)
    text = safe.to_csv(index=False)
    # Without a byte-order mark, Excel on Windows takes UTF-8 for its local code page.
    write_whole(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def read_json_text(path: PathLike) -> str:
    """The text of a JSON file, in whichever Unicode encoding an editor left it."""
    try:
        if Path(path).stat().st_size > MAX_JSON_BYTES:
            raise InputError(f"{path} is larger than the limit of {MAX_JSON_BYTES:,} bytes.")
        raw = Path(path).read_bytes()
        return raw.decode(json.detect_encoding(raw))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not Unicode text. Save it as UTF-8.") from error


def envelope(kind: str, version: int, content: dict[str, Any]) -> dict[str, Any]:
    """`content` under the name and version of its format."""
    return {"format": f"wind-adequacy/{kind}", "version": version, **content}


def open_envelope(text: str, kind: str, newest: int, source: object) -> dict[str, Any]:
    """Parse stored JSON, checking that it is of format `kind` and no newer than we can read."""
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source} is not whole JSON ({error}). It may have been cut short: save it again."
        ) from error
    if not isinstance(content, dict) or content.get("format") != f"wind-adequacy/{kind}":
        raise InputError(f"{source} is not a wind-adequacy {kind} file. Check the path.")
    check_version(content.get("version"), newest, source)
    return content


def check_version(version: Any, newest: int, source: object) -> None:
    """Refuse a format version that this release does not know."""
    if version not in range(1, newest + 1):
        raise InputError(
            f"{source} has format version {version!r}, and this release reads up to {newest}. "
            "Upgrade wind-adequacy."
        )
