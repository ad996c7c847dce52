from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

CASES = Path(__file__).parents[1] / "io" / "pras" / "cases"


def lole_h(cli, line):
    return cli(f"run {line} --json").json["result"]["indices"]["lole_h"]["value"]


@pytest.mark.parametrize("name", ["a.pras", "a.json", "a.xlsx"])
def test_a_system_keeps_its_risk_in_each_format(cli, name):
    assert cli(f"convert rbts {name}").code == 0
    assert lole_h(cli, name) == pytest.approx(lole_h(cli, "rbts"), rel=1e-3)


def test_the_planners_workbook_is_written_again_whole(cli):
    cli("init --workbook")
    done = cli("convert study.toml again.xlsx")
    assert done.code == 0, done.err
    book = next(path for path in Path().glob("*.xlsx") if path.name != "again.xlsx")
    flags = "--years 300 --study-year 2031"
    assert lole_h(cli, f"again.xlsx {flags}") == pytest.approx(lole_h(cli, f"{book} {flags}"))


def test_a_workbook_refuses_what_it_cannot_hold(cli):
    refused = cli("convert", CASES / "one_region.pras", "a.xlsx")
    assert refused.code == 2
    assert "cannot hold the hourly outage rates" in refused.err
    assert not Path("a.xlsx").exists()
    assert "wind model" in cli("convert rbts a.xlsx --wind swift_current --wind-mw 9").err
    assert "End it in" in cli("convert rbts a.csv").err


def test_several_regions_run_as_areas(cli):
    content = cli("run --years 20 --json", CASES / "three_regions.pras").json
    assert content["result"]["network"] == "areas"
