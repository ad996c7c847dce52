import openpyxl
import pandapower as pp
import pytest

import wind_adequacy as wa
from wind_adequacy.io.systems.tables.read import read_table as read_any
from wind_adequacy.io.systems.tables.table import Source

COLUMNS = ["name", "capacity_mw", "mttf_h", "mttr_h"]
FLEET = [["Süd", 1200.5, 1960, 40], ["Nord", 50, 876, 87.6]]


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "units.csv").write_bytes(text.encode(encoding))
        return tmp_path / "units.csv"

    return write


def table_of(path, decimal=None):
    return read_any(Source(path, decimal=decimal)).frame


FORMS = {
    "plain": "name,capacity_mw,mttf_h,mttr_h\nSüd,1200.5,1960,40\nNord,50,876,87.6\n",
    "german": "Name;Leistung [MW];MTTF [h];MTTR [h]\r\nSüd;1.200,5;1.960;40\r\nNord;50;876;87,6",
    "french": "Nom;Puissance (MW);MTTF (h);MTTR (h)\nSüd;1\xa0200,5;1\xa0960;40\nNord;50;876;87,6",
    "titled": "Fleet of 2024\n\n UNIT \tPmax\tMTTF\tMTTR\n\tMW\th\th\nSüd\t1200.5\t1960\t40\n\n"
    "Nord\t50\t876\t87.6\nTotal\t1250.5\n",
    "quoted": 'name,capacity (kW),MTTF (h),MTTR (d)\nSüd,"1,200,500","1,960",40 h\n'
    "Nord,50000,876,3.65\n",
    "rates a year": "name,MW,failure rate (1/yr),repairs per year\n"
    "Süd,1200.5,4.469387755102,219\nNord,50,10,100\n",
    "per cent": "name,MW,FOR (%),mttr_h\nSüd,1200.5,2,40\nNord,50,9.0909090909,87.6\n",
    "per cent in cells": "name,MW,FOR,mttf_h\nSüd,1200.5,2%,1960\nNord,50,9.0909090909 %,876\n",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_fleet(write, form, encoding):
    rows = table_of(write(FORMS[form], encoding))[COLUMNS].to_numpy().tolist()
    assert rows == [pytest.approx(row) for row in FLEET]


def test_workbook_with_a_cell_shown_as_per_cent(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Units")
    for row in (["Name", "Capacity (MW)", "FOR"], ["A", 1.234, 0.02], ["B", 50, 0.1]):
        sheet.append(row)
    sheet["C2"].number_format = "0%"
    book.save(tmp_path / "units.xlsx")
    gen = wa.read_system(tmp_path / "units.xlsx").gen
    assert gen[["max_p_mw", "forced_outage_rate"]].to_numpy().tolist() == [[1.234, 0.02], [50, 0.1]]


HEAD = "name,capacity_mw,mttf_h,mttr_h\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "no row of headings"),
        (HEAD, "no rows under them"),
        (HEAD + "A,,900,100\n", r"row 2, column 'capacity_mw' \('A'\) has no capacity"),
        (HEAD + "A,50,900,100\nB,50,,\n", r"row 3 \('B'\) has no outage data"),
        (HEAD + "A,50,900,\n", "only half of its outage data"),
        (HEAD + "A,50,-900,100\n", "negative mttf_h"),
        (HEAD + "A,50,0,0\n", "give an outage rate of 0"),
        (HEAD + "A,5O,900,100\n", "row 2, column 'capacity_mw'.*not a number"),
        (HEAD + "A,50,5,900,100\n", "more cells than there are headings"),
        ("name,capacity,FOR\nA,50,0.1\n", "Put it in the heading"),
        ("name,MW,FOR\nA,50,8\n", "put % in its heading"),
        ("name;MW;FOR\nA;1.200;0\n", "may mean 1.2 or 1200"),
        ("name,MW,FOR,count\nA,50,0.1,1.5\n", "not a whole number"),
        ("name,MW,FOR,count\nA,50,0.1,1e12\n", "from 1 to 50,000 units"),
        ("name,MW,FOR,EFORd\nA,50,0.1,0.2\n", "two columns for forced_outage_rate"),
        ("name,MW,FOR,in service\nA,50,0.1,maybe\n", "neither true nor false"),
    ],
)
def test_bad_lists_name_the_cause(write, text, message):
    with pytest.raises(wa.InputError, match=message):
        wa.read_system(write(text))


def test_decimal_settles_an_ambiguous_number(write):
    assert table_of(write("name;MW;FOR\nA;1.200;0\n"), ",")["capacity_mw"].tolist() == [1200]


def test_counts_make_units_with_names_of_their_own(write):
    text = "name,MW,FOR,count,in_service\nA,50,0.1,2,\nA 1,20,0,,yes\nold,10,,1,no\nB,5,0.1,0,\n"
    net = wa.read_system(write(text), peak_mw=100)
    assert net.gen.name.tolist() == ["A 2", "A 3", "A 1", "old"]
    assert wa.copt(net).installed_mw == 120
    pp.rundcpp(net, numba=False)
    assert net.res_gen.p_mw.sum() == pytest.approx(100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,MW,FOR,cuont\nA,50,0.1,2\n", "columns not used: 'cuont'"),
        ("name,MW,FOR\nA,50,0.1\nTotal,50,0.1\n", "row 3 is left out as a total"),
        ("name,MW,FOR\nA,50,0.1\nA,50,0.1\n", "several rows named 'A'"),
        ("name,type,MW,FOR\nWind A,,50,0.1\n", "A', yet each counts at its full capacity"),
    ],
)
def test_what_could_change_the_fleet_unseen_is_warned_of(write, text, message):
    with pytest.warns(UserWarning, match=message):
        wa.read_system(write(text))


def test_an_outage_rate_alone_serves_the_analytic_method_only(write):
    net = wa.read_system(write("name,MW,FOR\nA,50,0.1\nB,50,0.2\n"), peak_mw=60)
    result = wa.run_adequacy(net)
    assert result.lolp.value == pytest.approx(1 - 0.9 * 0.8)
    with pytest.raises(wa.InputError, match="mttr_h"):
        wa.run_adequacy(net, method="sequential")
