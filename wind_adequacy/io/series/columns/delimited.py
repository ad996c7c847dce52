"""The rows of a delimited text file, split into whole columns by pandas."""

import codecs
import functools
import io
import itertools
import re
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from wind_adequacy.io.cells.numbers import GAP_MARKS
from wind_adequacy.io.cells.table import SPACES

COMMENT = re.compile(r'^[ "]*(?:#(?![A-Z/0]+[!?]?(?:[,;\t"]|$))|//|%% ?).*', re.MULTILINE)
_CELLS_A_PIECE = 4_000_000
_GAPS_AS_WRITTEN = sorted({form(m) for m in GAP_MARKS for form in (str, str.upper)} | {"NaN"})


class _Pieces(io.TextIOBase):
    """Pieces of text as one file."""

    def __init__(self, pieces: Iterator[str]) -> None:
        self._pieces = pieces

    def read(self, size: int | None = -1) -> str:
        return next(self._pieces, "")


class Delimited:
    """UTF-8 text from the byte `start` on. Copying it would take as long as reading its numbers."""

    def __init__(self, data: bytes, start: int, separator: str) -> None:
        # One byte is found ten times as fast as two.
        if data.find(b"#", start) >= 0 or (b"/" in data and data.find(b"//", start) >= 0):
            data, start = COMMENT.sub("", data[start:].decode()).encode(), 0
        stop = len(data) - len(end := data[-100_000:]) + len(end.rstrip(b"\n"))
        self._text, self.separator = memoryview(data)[start:stop], separator
        self.row_count = data.count(b"\n", start, stop) + 1

    @functools.cached_property
    def lines(self) -> list[str]:
        return str(self._text, "utf-8").split("\n")

    def lines_across(self) -> list[str]:
        """Up to 100 lines, evenly spread."""
        line = re.compile(rb"\n(.{0,100000})")
        found = (line.search(self._text, len(self._text) * n // 100) for n in range(100))
        by_start = {each.start(): each[1] for each in found if each}
        return [text.decode(errors="ignore") for text in by_start.values()]

    def parse(
        self, width: int, texts: set[int], numbers: dict[int, np.ndarray], decimal: str
    ) -> dict[int, np.ndarray]:
        """The columns `texts`, and those of `numbers` that hold nothing but plain numbers.

        The latter are written into the arrays given. Column `width` catches rows that run over.
        """
        found, done = {at: np.empty(self.row_count, object) for at in texts} | numbers, 0
        top = self.separator.join(map(str, range(width + 1))) + "\n"
        pieces = (self._text[at : at + 2**18] for at in range(0, len(self._text), 2**18))
        # In pieces, since pandas would hold the whole table twice.
        frames = pd.read_csv(
            _Pieces(itertools.chain([top], codecs.iterdecode(map(bytes, pieces), "utf-8"))),
            sep=r"\s+" if self.separator == SPACES else self.separator,
            usecols=sorted(found),
            dtype={str(at): object for at in texts},
            na_values={str(at): _GAPS_AS_WRITTEN for at in numbers},
            keep_default_na=False,
            decimal=decimal,
            index_col=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            chunksize=1 + _CELLS_A_PIECE // width,
        )
        # pandas warns of a word among numbers. Such a column is read again, as text.
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            for frame in frames:
                for name, cells in frame.items():
                    if (at := int(name)) in numbers and cells.dtype.kind not in "fi":
                        found.pop(at, None)
                    elif at in found:
                        found[at][done : done + len(frame)] = cells.to_numpy()
                done += len(frame)
        return {at: cells[:done] for at, cells in found.items()}
