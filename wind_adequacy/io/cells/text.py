"""From a path to text: size limits, gzip and zip, byte-order marks and code pages."""

import codecs
import gzip
import io
import os
import re
import stat
import zipfile
import zlib

from wind_adequacy.core.errors import InputError, listing, spelt
from wind_adequacy.core.files import PathLike

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 500_000_000

# UTF-32 first, since its little-endian mark starts like UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
}
_WESTERN = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüßœÀÁÂÄÅÆÇÈÉÊÍÎÑÓÔÖØÚÜ°²µ€£§©®·×±–—’“”«»\xa0")
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, NotImplementedError)


def read_text(path: PathLike, *, encoding: str | None = None) -> str:
    """The text of a file, unpacked if need be, without a byte-order mark and with `\\n` line ends.

    Without `encoding`, a byte-order mark decides, then UTF-16 and UTF-8 are tried, and last a
    legacy code page is detected.
    """
    return decode(unpack(read_bytes(path), path), path, encoding)[0]


def read_bytes(path: PathLike, most: int = -1) -> bytes:
    """The bytes of an ordinary file within the size limit, or the first `most` of them."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file, not a {type(path).__name__}.")
    try:
        status = os.stat(os.path.expanduser(path))
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is a folder or a device. Name a file.")
        if status.st_size > MAX_FILE_BYTES:
            raise InputError(
                f"{path} is larger than the limit of {MAX_FILE_BYTES:,} bytes. Leave out columns "
                "or years that the study does not need."
            )
        with open(os.path.expanduser(path), "rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def is_workbook(data: bytes) -> bool:
    """Whether the bytes are an xlsx workbook, whatever the file is called."""
    return data.startswith(b"PK\x03\x04") and b"xl/workbook" in data


def unpack(data: bytes, source: object) -> bytes:
    """What a gzip file, or a zip archive of one file, holds. Anything else is returned as it is."""
    too_large = InputError(
        f"{source} unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes. Leave out "
        "columns or years that the study does not need."
    )
    try:
        if data.startswith(b"\x1f\x8b"):
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
                # Measured piecewise first, so that a file past the limit is never in memory.
                while stream.read(1 << 22):
                    if stream.tell() > MAX_UNPACKED_BYTES:
                        raise too_large
                stream.seek(0)
                return stream.read()
        if data.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise too_large
                if is_workbook(data):
                    return data
                names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX", n)]
                if len(names) != 1:
                    raise InputError(
                        f"{source} is an archive of {listing(names, 4)}. Unpack it and name one "
                        "file; save an OpenDocument sheet as xlsx or CSV."
                    )
                with archive.open(names[0]) as member:
                    return member.read(archive.getinfo(names[0]).file_size)
    except _DAMAGE as error:
        raise InputError(
            f"{source} cannot be unpacked ({error}). It may have been cut short: fetch it again."
        ) from error
    return data


def decode(data: bytes, source: object, encoding: str | None = None) -> tuple[str, str]:
    """The text of `data`, and the name of its encoding."""
    if is_workbook(data):
        raise InputError(f"{source} is an xlsx workbook, where a text file is needed.")
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{source} is {kind}. Save it as CSV or as a plain xlsx workbook.")
    name = encoding or _unicode_form(data)
    try:
        text = data.decode(name)
    except (LookupError, TypeError) as error:
        raise InputError(
            f"{spelt('encoding', name)} is not known. Try 'utf-8' or 'cp1252'."
        ) from error
    except UnicodeError as error:
        if encoding or name != "utf-8":
            raise InputError(
                f"{source} is not whole {name} text ({error}). Save it as UTF-8, or give its "
                "encoding=."
            ) from error
        text, name = _not_all_utf8(data.removeprefix(codecs.BOM_UTF8))
    # Loggers pad with NULs, DOS ends with Ctrl-Z, and joined files carry marks in the middle.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(
            f"{source} is not text: it holds NUL bytes. Save it as CSV, or give its "
            f"{spelt('encoding')}."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, name


def as_utf8(data: bytes, source: object, encoding: str | None) -> tuple[bytes, str]:
    """`decode`, as UTF-8 bytes. A plain ASCII file, which may be hundreds of MB, is not copied."""
    is_plain = data.isascii() and not any(mark in data for mark in b"\0\r\x1a")
    if is_plain and not encoding and not data.startswith(tuple(_OTHER_FORMATS)):
        return data, "utf-8"
    text, name = decode(data, source, encoding)
    return text.encode(errors="replace"), name


def _unicode_form(data: bytes) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _not_all_utf8(data: bytes) -> tuple[str, str]:
    """UTF-8 with a few bytes pasted in from a Western code page, or else a code page throughout."""
    sample = data[:1_000_000].decode(errors="replace")
    strays = sample.count("\ufffd")
    if len(sample) - len(sample.encode("ascii", "ignore")) > 3 * strays > 0:
        western = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
        return data.decode(errors="surrogateescape").translate(western), "utf-8"
    name = _code_page(data)
    return data.decode(name, errors="replace"), name


def _code_page(data: bytes) -> str:
    """The likeliest legacy code page. It changes how names are spelt, and never a digit."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max(first.start() - 200, 0) if first else 0
    lines = data[start : start + 200_000].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())[:20_000]
    western = sample.decode("cp1252", errors="replace")
    # Detectors go astray on a few accents among digits, which is what most such files hold.
    accents = {letter for letter in western if not letter.isascii()}
    if accents <= _WESTERN and not re.search(r"[^\x00-\x7f]{4}", western):
        return "cp1252"
    from charset_normalizer import from_bytes

    pages = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman"]
    best = from_bytes(sample, cp_isolation=[*pages, "cp932", "gb18030", "cp949", "big5"]).best()
    return best.encoding if best else "cp1252"
