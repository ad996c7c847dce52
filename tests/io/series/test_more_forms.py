"""Weather files, packed cells, wind components, and errors that ask for everything at once."""

import openpyxl
import pytest

import wind_adequacy as wa


@pytest.fixture
def read(tmp_path):
    def read(text, quantity, **options):
        (tmp_path / "file.csv").write_text(text, "utf-8")
        return wa.read_series(tmp_path / "file.csv", quantity, **options)

    return read


def rows(head, row):
    return "\n".join([head, *(row.format(h=hour) for hour in range(1, 24))]) + "\n"


@pytest.mark.parametrize(
    ("head", "row", "speed"),
    [
        ("time,u100 (m/s),v100 (m/s)", "2023-03-14 {h:02}:00,3,-4", 5),
        ("STATION,DATE,WND", '72,2023-03-14T{h:02}:00:00,"200,1,N,0046,1"', 4.6),
        ("tid,Vindhastighet (meter per sekund)", "2023-03-14 {h:02}:00,2.5", 2.5),
        ("date,hour,speed (m/s)", "14032023,{h},7.5", 7.5),
    ],
)
def test_speeds(read, head, row, speed):
    frame = read(rows(head, row), "speed")
    assert frame.iloc[:, 0].tolist() == pytest.approx([speed] * 23)
    assert str(frame.index[5].date()) == "2023-03-14"


def test_a_rating_in_a_heading_is_no_unit(read):
    frame = read(rows("time,OnshoreWindGe50kW_MWh", "2023-03-14 {h:02}:00,800"), "power")
    assert frame.iloc[0, 0] == 800


def test_one_error_asks_for_the_column_and_the_unit(read):
    with pytest.raises(wa.InputError, match=r"(?s)2 questions open.*column='ND', unit='MW'"):
        read(rows("time,ND,TSD,FLOW", "2023-03-14 {h:02}:00,800,900,3"), "load")


def test_a_formula_that_was_never_calculated_is_no_gap(tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "MW", "FOR", "count"], ["A", 10, 0.1, "=1+2"]):
        book.active.append(row)
    book.save(tmp_path / "units.xlsx")
    with pytest.raises(wa.InputError, match="cell D2"):
        wa.read_system(tmp_path / "units.xlsx")
