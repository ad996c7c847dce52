"""Made-up lists in unlike styles, each read by a stated reading of at most ten lines."""

import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import wind_adequacy as wa
from wind_adequacy.cli import main
from wind_adequacy.core.notes import collected_notes
from wind_adequacy.io.systems.tables.service import status_of
from wind_adequacy.net.resource_types import class_of
from wind_adequacy.study_file.build import read_study

REGISTER = """\
Power Station,Fuel,Installed Capacity (MW),Number of units,FOR,Status
Ashby,Coal,1600,4,0.08,In Service
Birk,Gas,930,3,0.05,Seasonal
Calder,Wind,200,50,0,In Service
Dunmow,Flexible asset,224,2,0.1,In Service
Eyam,Gas,300,1,0.05,Retired
"""
# Each list, its reading, and the MW of each kind in service.
LISTS = {
    "a register of stations": (
        REGISTER,
        """
        columns = { total_mw = "Installed Capacity (MW)" }
        kinds = { "Flexible asset" = "unit", Wind = "variable" }
        where = { Status = ["In Service", "Seasonal"] }
        """,
        {"unit": 1600 + 930 + 224, "variable": 200},
    ),
    "Polish, in kW and per cent": (
        "Wykaz jednostek\n\nNazwa;Rodzaj;Moc osiągalna;Awaryjność;Pojemność;Stan\n"
        "Łagisza;węgiel;460000;7,5;;czynna\nŻarnowiec;magazyn;179000;0;900;czynna\n"
        "Darłowo;wiatr;80000;0;;czynna\nAdamów;węgiel;120000;9;;wyłączona\n",
        """
        where = { Stan = "czynna" }
        kinds = { "węgiel" = "unit", magazyn = "store", wiatr = "variable" }
        [system.columns]
        name = "Nazwa"
        type = "Rodzaj"
        capacity_kw = "Moc osiągalna"
        forced_outage_percent = "Awaryjność"
        energy_mwh = "Pojemność"
        """,
        {"unit": 460, "store": 179, "variable": 80},
    ),
    "codes, with three capacities": (
        "ID\tPM\tNameplate (MW)\tSUM_CAP\tWIN_CAP\tEFORd (%)\tOP\n"
        "1\tCA\t210\t180\t205\t4\tY\n2\tFW\t20\t20\t20\t1\tY\n3\tCA\t99\t90\t95\t4\tX\n",
        """
        columns = { type = "PM", summer_mw = "SUM_CAP", winter_mw = "WIN_CAP", capacity_mw = "" }
        kinds = { CA = "unit", FW = "skip" }
        where = { OP = "Y" }
        """,
        {"unit": 205},
    ),
    "a row for each scenario and year": (
        "Scenario,Year,Asset,Class,GW,Unavailability\n"
        "Low,2030,Fleet A,T1,1.5,0.1\nHigh,2030,Fleet A,T1,2,0.1\nHigh,2035,Fleet A,T1,3,0.1\n"
        "High,2030,Campus,DC,0.25,\nHigh,2030,Mills,IL,0.1,\n",
        """
        columns = { name = "Asset", type = "Class" }
        kinds = { T1 = "unit", DC = "load", IL = "demand_response" }
        where = { Scenario = "High", Year = 2030 }
        """,
        {"unit": 2000, "load": 250, "demand_response": 100},
    ),
    "Japanese, with a reservoir": (
        "発電所,種別,出力,台数,停止率,貯水量\n港,火力,900,3,0.03,\n谷,貯水池,120,2,0,5000\n",
        """
        kinds = { "火力" = "unit", "貯水池" = "reservoir" }
        [system.columns]
        name = "発電所"
        type = "種別"
        total_mw = "出力"
        count = "台数"
        forced_outage_rate = "停止率"
        energy_mwh = "貯水量"
        """,
        {"unit": 900, "reservoir": 120},
    ),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hours = pd.date_range("2030", periods=48, freq="h", name="time")
    pd.DataFrame(0.5, hours, ["Wind", "wiatr", "谷"]).to_csv("profiles.csv")
    pd.DataFrame(500.0, hours, ["Load (MW)"]).to_csv("load.csv")
    with collected_notes():
        yield


def write(name, text):
    Path(name).write_text(text, "utf-8")
    return name


def study(reading):
    head = 'load.file = "load.csv"\n[system]\nfile = "units.csv"\nprofiles = "profiles.csv"\n'
    return read_study(Path(write("study.toml", head + reading)))


def mw_by_kind(net):
    columns = {"gen": "max_p_mw", "sgen": "max_p_mw", "storage": "min_p_mw", "load": "p_mw"}
    rows = pd.concat(
        net[table][net[table]["in_service"]]
        .reindex(columns=["kind", mw])
        .set_axis(["kind", "mw"], axis=1)
        .dropna()
        for table, mw in columns.items()
        if "kind" in net[table]
    )
    return rows["mw"].abs().groupby(rows["kind"]).sum().to_dict()


@pytest.mark.parametrize("style", LISTS)
def test_a_list_is_read_as_stated(style):
    text, reading, right = LISTS[style]
    write("units.csv", text)
    assert len(reading.strip().splitlines()) <= 10
    assert mw_by_kind(study(reading).net) == pytest.approx(right)


def test_one_error_asks_for_everything_and_its_block_can_be_pasted():
    write("units.csv", REGISTER)
    with pytest.raises(wa.InputError) as caught:
        wa.read_system("units.csv")
    questions, block = str(caught.value).split("state it:\n")
    assert all(word in questions for word in ("Number of units", "'Status'", "Flexible asset"))
    with pytest.raises(wa.InputError, match="'Flexible asset' the kind '\\?'"):
        eval(f"wa.read_system('units.csv', {block})")
    net = eval(f"wa.read_system('units.csv', {block.replace('?', 'unit')})")
    assert mw_by_kind(net) == {"unit": 1600 + 224}


def run(capsys, *words):
    with pytest.raises(SystemExit) as stop:
        main(list(words))
    assert not stop.value.code
    return capsys.readouterr().out


def test_inspect_proposes_a_block_for_the_study_file(capsys):
    write("units.csv", REGISTER)
    block = json.loads(run(capsys, "inspect", "units.csv", "--json"))["proposal"]
    assert '"Coal" = "unit"  # 1,600 MW' in block
    assert tomllib.loads(block)["system"]["where"] == {"Status": ["In Service"]}
    assert mw_by_kind(study(block.replace("?", "skip")).net) == {"unit": 1600, "variable": 200}


def test_flags_state_the_reading_of_units_and_ties(capsys):
    write("units.csv", "Nazwa,Obszar,Moc,FOR\nA,N,600,0\n")
    write("ties.csv", "Od,Do,Limit,Sezon\nN,S,150,zima\nN,S,80,lato\n")
    write("load.csv", "time,N (MW),S (MW)\n2030-01-01 00:00,100,300\n2030-01-01 01:00,100,200\n")
    columns = ["area=Obszar", "capacity_mw=Moc", "capacity_mw=Limit", "from=Od", "to=Do"]
    words = ["run", "units.csv", "--ties", "ties.csv", "--load", "load.csv", "--years", "2"]
    words += [word for each in columns for word in ("--columns", each)]
    with pytest.raises(SystemExit):
        main(words)
    assert "may be the same tie" in capsys.readouterr().err
    lines = [line.split() for line in run(capsys, *words, "--where", "Sezon=zima").splitlines()]
    assert ["N", "to", "S", "N", "S", "150", "150"] in lines
    assert ["S", "0", "300"] in lines
    assert next(line[1] for line in lines if line[:1] == ["eens_mwh"]) == "200"


def test_a_row_for_each_direction_of_a_tie():
    units = pd.DataFrame({"area": ["N"], "capacity_mw": 600, "forced_outage_rate": 0})
    ties = pd.DataFrame({"from": ["N", "S"], "to": ["S", "N"], "NTC (MW)": [100, 80]})
    load = pd.DataFrame({"N": [0.0, 0.0], "S": 300.0})
    net = wa.read_system(units, ties=ties, load=load, columns={"one_way_mw": "NTC (MW)"})
    assert wa.run_adequacy(net, network="areas", years=2).eens_mwh.value == pytest.approx(400)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"total_mw": "Instaled Capacity (MW)"}}, "Did you mean 'Installed Capacity"),
        ({"columns": {"Installed Capacity (MW)x": "total_mw"}}, "our name first"),
        ({"where": {"Status": "In Servise"}}, "Did you mean 'In Service'"),
        ({"kinds": {"Coal": "units"}}, "Did you mean 'unit'"),
        ({"kinds": ["Coal"]}, "takes a dict"),
    ],
)
def test_a_slip_in_the_reading_is_named(options, message):
    with pytest.raises(wa.InputError, match=message):
        wa.read_system(write("units.csv", REGISTER), **options)


@pytest.mark.parametrize(
    ("text", "status"),
    [
        *((text, "in") for text in ("Operating plant", "Operational (closed cycle)", "In Betrieb")),
        *((t, "out") for t in ("No longer operating", "De-commissioned", "nicht mehr in Betrieb")),
        *((text, "planned") for text in ("Not yet commissioned", "(V) Under construction, 50%")),
        *(
            (t, "")
            for t in ("Not retired", "Last operated 2019", "Planned outage", "niet operationeel")
        ),
        *((text, "") for text in ("Operational in 2031", "Operating 1970-2015")),
        ("Operating since 1970", "in"),
    ],
)
def test_a_status_counts_only_if_all_its_words_agree(text, status):
    assert status_of(text) == status


def test_a_station_shares_its_rating_too():
    text = "name,total_mw,summer_mw,count,FOR\nA,100,80,2,0\nB,,60,3,0\n"
    assert wa.read_system(write("units.csv", text)).gen["summer_mw"].tolist() == [
        40,
        40,
        20,
        20,
        20,
    ]


def test_stated_columns_do_not_make_an_unknown_type_firm():
    columns = {"type": "Rodzaj", "capacity_mw": "Moc", "forced_outage_rate": "Awarie"}
    with pytest.raises(wa.InputError, match="'wiatr'"):
        wa.read_system(write("units.csv", "Rodzaj,Moc,Awarie\nwiatr,80,0\n"), columns=columns)


def test_a_kind_for_a_type_that_no_row_has_is_named():
    with collected_notes() as notes:
        wa.read_system(write("units.csv", "type,MW,FOR\ncoal,9,0\n"), kinds={"caol": "skip"})
    assert "'caol'" in notes[0]


@pytest.mark.parametrize("text", ["Eólica", "Hydro (non-dispatchable)", "Wind (not firm)"])
def test_what_varies_is_not_firm(text):
    net = wa.read_system(write("units.csv", f"Tipo,MW,FOR\ncoal,9,0\n{text},5,0\n"))
    assert mw_by_kind(net) == {"unit": 9}


@pytest.mark.parametrize("text", ["Data centre demand", "Export interconnector", "Heat pump"])
def test_what_may_take_power_is_asked_about(text):
    with pytest.raises(wa.InputError, match=f"Give the types '{text}'"):
        wa.read_system(write("units.csv", f"Type,MW,FOR\ncoal,9,0\n{text},5,0\n"))


def test_a_column_that_may_be_a_status_is_shown_with_its_words():
    with collected_notes() as notes:
        wa.read_system(write("units.csv", "type,MW,FOR,Stan\ncoal,9,0,czynna\ncoal,5,0,martwa\n"))
    assert "whatever it has under 'Stan' ('czynna', 'martwa')" in notes[0]


def test_a_water_reactor_is_nuclear():
    assert class_of("Pressurized Water Reactor") == "nuclear"


def test_a_second_column_of_types_counts_too():
    text = "name,Technology,Type,MW,FOR\nA,Coal,Subcritical,100,0.1\nB,Wind,Fixed bottom,50,0\n"
    assert mw_by_kind(wa.read_system(write("units.csv", text))) == {"unit": 100}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,MW,FOR,mttr_h,MWh\nA,9,0.1,,\nB,5,0.1,9,20\n", "row 2, column 'mttr_h'"),
        ("name,MW,FOR,kind\nA,9,0,unit\nB,5,0,stroe\n", "row 3, column 'kind'"),
        ("name,MW,FOR,connection,connection_mw\nA,9,0,X,5\nB,5,0,X,6\n", "row 3.*connection_mw"),
        ("name,Gross MW,Net MW,FOR\nA,9,8,0\n", "'Gross MW', 'Net MW'"),
    ],
)
def test_a_bad_cell_is_named_as_it_is_read(text, message):
    with pytest.raises(wa.InputError, match=message):
        wa.read_system(write("units.csv", text))
