"""Where a heading or a row of a unit list has two meanings, it is read rightly or refused."""

import pytest

import wind_adequacy as wa
from wind_adequacy.core.notes import collected_notes


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "units.csv").write_text(text, "utf-8")
        with collected_notes() as notes:
            net = wa.read_system(tmp_path / "units.csv", **options)
        return net, " ".join(notes)

    return read


def firm_mw(net):
    return net.gen["max_p_mw"][net.gen["in_service"]].sum()


@pytest.mark.parametrize(
    "heading",
    [
        "Maintenance (weeks)",
        "Scheduled Maint Weeks",
        "Planned outage (weeks/yr)",
        "Maintenance (days)",
    ],
)
def test_a_length_of_maintenance_is_spread_out(read, heading):
    length = 14 if "days" in heading else 2
    net, _ = read(f"MW,count,FOR,{heading}\n50,5,0.01,{length}\n", load=[120.0] * 8760)
    # 120 MW take three units: three of five out, or two of the four that are not on maintenance.
    of_five = 10 * 0.01**3 * 0.99**2 + 5 * 0.01**4 * 0.99 + 0.01**5
    of_four = 1 - 0.99**4 - 4 * 0.01 * 0.99**3
    assert wa.run_adequacy(net).lole_h.value == pytest.approx(1680 * of_four + 7080 * of_five)


def test_weeks_of_the_calendar_stay_so(read):
    net, said = read("name,MW,FOR,Maintenance (weeks)\nA,50,0.01,10-12\nB,50,0.01,40\n")
    assert net.gen["maintenance_weeks"].tolist() == ["10-12", "40"]
    assert not said


@pytest.mark.parametrize(
    ("status", "mw"),
    [
        *(
            (word, 400)
            for word in ("Retired", "mothballed", "(OS) Out of service", "RE", "Not operating")
        ),
        *((word, 400) for word in ("Under construction", "Proposed", "cancelled")),
        *((word, 750) for word in ("Operating", "(SB) Standby", "Announced withdrawal", "")),
    ],
)
def test_status(read, status, mw):
    net, said = read(
        f"Plant,MW,FOR,Status\nAshby,400,0.05,OP\nBirk,350,0.05,{status}\n", load=[300.0] * 2
    )
    assert firm_mw(net) == mw
    assert ("Birk" in said) == ("Birk" in " ".join(wa.run_adequacy(net).notes)) == (mw == 400)


@pytest.mark.parametrize(
    "rows",
    [
        "A,coal,400\nB,coal,350\nTotal coal,,750\nC,gas,100\nD,gas,60\nTotal gas,,160\nTotal,,910",
        "Coal subtotal,,750\nA,coal,400\nB,coal,350\nC,gas,100\nD,gas,60",
        "A,coal,400\nC,gas,100\nB,coal,350\nD,gas,60\nAll coal,,750\nZwischensumme Gas,,160",
        "A,coal,400\nB,coal,350\n,,750\nC,gas,100\nD,gas,60\n,,160",
        "Ashby,coal,750\nAshby 1,coal,400\nAshby 2,coal,350\nC,gas,100\nD,gas,60",
        "coal,,750\nA,coal,400\nB,coal,350\ngas,,160\nC,gas,100\nD,gas,60",
    ],
)
def test_totals_are_left_out_and_named(read, rows):
    net, said = read("name,type,MW,FOR\n" + rows.replace("\n", ",0.05\n") + ",0.05\n")
    assert firm_mw(net) == 910
    assert "total" in said


def test_a_unit_that_only_looks_like_a_total_counts(read):
    net, said = read("name,MW,FOR\nA,100,0.1\nB,100,0.1\nC,200,0.1\nTotal Lindsey CHP,38,0.1\n")
    assert firm_mw(net) == 438
    assert "Total Lindsey CHP" in said


@pytest.mark.parametrize(
    ("fuel", "kind"), [("Wind", "Onshore"), ("", "Offshore"), ("SUN", "PV"), ("", "Li-ion BESS")]
)
def test_wind_sun_and_batteries_are_not_firm(read, fuel, kind):
    net, said = read(
        f"Name,Fueltype,Technology,MW,FOR\nA,Gas,CCGT,400,0.05\nMoor,{fuel},{kind},120,0.02\n"
    )
    assert firm_mw(net) == 400
    assert "Moor" in said


def test_wind_that_is_firm_on_purpose_counts(read):
    net, _ = read("name,type,MW,FOR\nA,wind (de-rated),20,0\nB,wind,100,0.7\n")
    assert firm_mw(net) == 120


def test_a_row_out_of_service_is_not_checked(read):
    net, _ = read("name,MW,mttf_h,mttr_h,in_service\nA,100,900,100,yes\nB,tbc,0,0,no\n")
    assert firm_mw(net) == 100


def test_years_under_the_headings_of_registers(read):
    net, said = read(
        "name,MW,FOR,Commissioned,Retirement "
        "year\nA,1,0,1998,2030\nB,1,0,01/06/2027,31/12/2040\nC,1,0,,\n"
    )
    assert net.gen["first_year"].tolist()[:2] == [1998, 2027]
    assert net.gen["last_year"].tolist()[:2] == [2029, 2040]
    assert "first year out of service" in said


def test_typical_outages_fill_only_what_is_missing(read):
    text = "name,type,MW,FOR\nA,CCGT,100,\nB,Nuclear,100,0.5\n"
    net, _ = read(text, outages="typical", load=[150.0] * 2)
    result = wa.run_adequacy(net)
    assert result.lolp.value == pytest.approx(1 - (1 - 0.0491) * 0.5)
    assert "NERC" in " ".join(result.notes)
    with pytest.raises(wa.InputError, match="no outage data"):
        read(text)
    with pytest.raises(wa.InputError, match="no typical outages for 'A'"):
        read(text.replace("CCGT", "mystery"), outages="typical", kinds={"mystery": "unit"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,MW,FOR,count\nA,10,0.1,n/a\n", "row 2, column 'count'.*whole number"),
        ("name,MW,FOR,Units\nA,10,0.1,1\nB,10,0.1,2\nC,10,0.1,3\n", "could number the unit"),
        ("name,MW,FOR,Status\nA,10,0.1,baseload\n", "row 2, column 'Status'"),
        ("name,MW,FOR,Maintenance (weeks)\nA,10,0.1,2\nB,10,0.1,30\n", "row 3.*length or a week"),
        ("name,MW,FOR,first_year\nA,10,0.1,soon\n", "does not give one year"),
        ("name,type,MW,FOR\nA,coal,10,0.1\nB,coal,10,0.1\nTotal coal,,35,0.1\n", "like a total"),
        ("name,type,MW,energy_mwh,efficiency\nA,battery,10,20,85\n", "put % in its heading"),
    ],
)
def test_refused(read, text, message):
    with pytest.raises(wa.InputError, match=message):
        read(text)
