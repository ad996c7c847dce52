"""Text, small tables, numbers and workbooks."""

import datetime as dt
import gzip

import openpyxl
import pytest

import wind_adequacy as wa
from wind_adequacy.io.cells import table, text, workbook
from wind_adequacy.io.cells.numbers import parse_numbers
from wind_adequacy.io.cells.table import read_rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("separator", ",;\t")
def test_rows_in_any_encoding(tmp_path, encoding, separator):
    (tmp_path / "a").write_bytes("name,MW\r\nHöhe, 5\r\n".replace(",", separator).encode(encoding))
    assert read_rows(tmp_path / "a") == [["name", "MW"], ["Höhe", "5"]]


def test_damaged_and_oversized_files_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_UNPACKED_BYTES", 1000)
    for data, message in [
        (gzip.compress(b"1" * 1001), "limit"),
        (gzip.compress(b"1" * 100)[:-9], "cut short"),
        (b"%PDF-1.4", "PDF"),
    ]:
        (tmp_path / "a").write_bytes(data)
        with pytest.raises(wa.InputError, match=message):
            text.read_text(tmp_path / "a")


def test_one_cell_settles_the_decimal_mark_of_all():
    assert parse_numbers(["1.234", "0,5", "−1 000,5"], what="x").tolist() == [1234, 0.5, -1000.5]
    assert parse_numbers(["1.234", "1,000.5", "2e-1"], what="x").tolist() == [1.234, 1000.5, 0.2]
    with pytest.raises(wa.InputError, match="decimal="):
        parse_numbers(["1.234"], what="x")


def test_a_workbook_with_dates_and_numbers_of_its_own(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("data")
    sheet.append(["Date", "Time", "Load (MW)"])
    for hour in (1, 2):
        sheet.append([dt.date(2023, 1, 2), dt.time(hour), hour + 0.125])
    book.save(tmp_path / "a.xlsx")
    load = wa.read_series(tmp_path / "a.xlsx", "load")["Load"]
    assert load.to_dict() == {dt.datetime(2023, 1, 2, hour): hour + 0.125 for hour in (1, 2)}


def test_a_stray_byte_spoils_no_other_letter(tmp_path):
    (tmp_path / "a").write_bytes("Höhe Île Zürich Čáslav ".encode() + "café".encode("cp1252"))
    assert text.read_text(tmp_path / "a") == "Höhe Île Zürich Čáslav café"


@pytest.mark.parametrize(
    ("module", "limit", "name"),
    [
        (text, "MAX_FILE_BYTES", "a.csv"),
        (text, "MAX_UNPACKED_BYTES", "a.xlsx"),
        (table, "MAX_TABLE_CELLS", "a.csv"),
        (workbook, "MAX_SHEET_CELLS", "a.xlsx"),
        (workbook, "MAX_SHEET_ROWS", "a.xlsx"),
    ],
)
def test_each_limit_holds(tmp_path, monkeypatch, module, limit, name):
    book = openpyxl.Workbook()
    for _ in range(60):
        book.active.append([1, 2])
    book.save(tmp_path / "a.xlsx")
    (tmp_path / "a.csv").write_text("1;2\n" * 60)
    assert read_rows(tmp_path / name) == [["1", "2"]] * 60
    monkeypatch.setattr(module, limit, 50)
    with pytest.raises(wa.InputError, match="limit"):
        read_rows(tmp_path / name)
