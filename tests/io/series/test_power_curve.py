import pytest

import wind_adequacy as wa
from wind_adequacy.io.series.power_curve import read_curve_table


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "curve.csv").write_text(text.replace("|", "\n"))
        return read_curve_table(tmp_path / "curve.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "5,0|12.5,2000|25,2000",
        "Rated power;2000||v;P|m/s;kW|5;0|12,5;2.000|25;2.000|End of table",
        "power (kW),speed (m/s)|0,5|2000,12.5|2000,25",
        "speed (km/h),power (kW)|18,0|45,2000|90,2000",
        "model,wind speed,Ct,power,power coefficient|A,5,0.8,0,0|A,12.5,0.5,2000,0.4|A,25,0,2000,0",
    ],
)
def test_every_form_gives_the_same_curve(read, text):
    speed_m_s, power = read(text)
    assert speed_m_s == pytest.approx([5, 12.5, 25])
    assert power.tolist() == [0, 2000, 2000]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("speed,power|about 5,0|12,1|25,1", "row 2.*not a number"),
        ("speed,power|5,0|#DIV/0!,1|25,1", "row 3.*not a number"),
        ("speed,power|5,0|12,|25,1", "row 3 lacks"),
        ("speed,mode 1 (kW),mode 2 (kW)|5,0,0|12,9,8", "Keep one of speed and one of power"),
        ("speed|5|12", "two columns"),
    ],
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(wa.InputError, match=message):
        read(text)
