"""The cells of a workbook, as openpyxl writes them and as other programs do."""

import datetime as dt
import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.chart import BarChart
from openpyxl.utils.datetime import MAC_EPOCH

import wind_adequacy as wa
from wind_adequacy.io.cells.table import read_rows

CELLS = [  # the value, its number format, and what is read
    (1234.5, "#,##0", "1234.5"),
    (-3.0, "General", "-3"),
    (0.07, "0%", "7%"),
    (0.125, '0.0 "%"', "0.125"),
    (True, "General", "TRUE"),
    ("#DIV/0!", "General", "#DIV/0!"),
    (" A & B ", "General", "A & B"),
    (CellRichText("Lake ", TextBlock(InlineFont(b=True), "2")), "General", "Lake 2"),
    (dt.datetime(2023, 3, 1, 12, 59, 59, 990_000), "dd.mm.yyyy hh:mm", "2023-03-01 13:00:00"),
    (dt.time(1, 30), "h:mm", "01:30:00"),
    (dt.timedelta(hours=24), "[h]:mm", "24:00:00"),
]


def rewrite(path, edits):
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name).decode() for name in old.namelist()}
    for before, after in edits.items():
        assert any(before in text for text in parts.values()), before
        parts = {name: text.replace(before, after) for name, text in parts.items()}
    with zipfile.ZipFile(path, "w") as new:
        for name, text in parts.items():
            new.writestr(name, text)


@pytest.mark.parametrize("form", ["plain", "1904", "ISO dates", "strict"])
def test_each_kind_of_cell_is_read_in_its_place(tmp_path, form):
    book, path = openpyxl.Workbook(iso_dates=form == "ISO dates"), tmp_path / "a.xlsx"
    book.epoch = MAC_EPOCH if form == "1904" else book.epoch
    for row, (value, code, _) in enumerate(CELLS, 3):
        book.active.cell(row, 28, value).number_format = code
    hidden = book.create_sheet("old")
    hidden["A1"], hidden["A2"], hidden.sheet_state = 1, 2, "hidden"
    book.create_chartsheet("chart").add_chart(BarChart())
    book.save(path)
    if form == "strict":
        kinds = ("spreadsheetml", "officeDocument")
        rewrite(
            path,
            {f"schemas.openxmlformats.org/{k}/2006/": f"purl.oclc.org/ooxml/{k}/" for k in kinds},
        )
    assert read_rows(path) == [[], [], *([""] * 27 + [text] for *_, text in CELLS)]
    assert read_rows(path, sheet=1) == [["1"], ["2"]]


def test_shared_strings_and_cells_that_state_no_place(tmp_path):
    strings = "<si><t>a</t></si><si><r><t>風</t></r><r><t>力</t></r><rPh><t>フウ</t></rPh></si>"
    parts = {
        "workbook.xml": '<w xmlns:r="r"><sheets><sheet name="s" r:id="1"/></sheets></w>',
        "_rels/workbook.xml.rels": '<a><b Id="1" Type="/worksheet" Target="s.xml"/>'
        '<b Id="2" Type="/sharedStrings" Target="/xl/t.xml"/></a>',
        "t.xml": f'<sst xmlns="m">{strings}</sst>',
        "s.xml": '<x:w xmlns:x="m"><x:row><x:c t="s"><x:v>1</x:v></x:c><x:c/>'
        '<x:c t="s"><x:v>0</x:v></x:c></x:row><x:row><x:c><x:v>1E-3</x:v></x:c></x:row></x:w>',
    }
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as book:
        for name, text in parts.items():
            book.writestr(f"xl/{name}", text)
    assert read_rows(tmp_path / "a.xlsx") == [["風力", "", "a"], ["0.001"]]


def test_a_formula_of_0_counts_unless_the_workbook_asks_to_be_calculated(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    book.active.append([5, "=A1-5"])
    book.save(path)
    rewrite(path, {"<f>A1-5</f>": "<f>A1-5</f><v>0</v>"})
    with pytest.raises(wa.InputError, match=r"cell B1.*never been calculated"):
        read_rows(path)
    rewrite(path, {' fullCalcOnLoad="1"': ""})
    assert read_rows(path) == [["5", "0"]]
