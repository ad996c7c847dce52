"""--report on each kind of study."""

import shlex

import pytest
from report_pages import Page

FARM = "--wind swift_current --wind-mw 20 --bus 3"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "lead", "plots"),
    [
        (f"run rbts {FARM} --storage 5 20 --years 200", "With the wind, supply", 6),
        (f"run rbts {FARM} --network dc --years 50", "With the wind, supply", 8),
        ("run rts96 --network areas --peak-mw 9600 --years 20", "Supply is expected", 7),
        ("run rbts --peak-mw 60 --method sequential --years 9", "No shortfall was seen", 2),
        (f"credit rbts {FARM} --kind replacement --remove G2-1 --years 9", "to replace the", 3),
        (f"sweep rbts {FARM} --axis bus=3,6 --network dc --years 20", "Over the 2 points", 2),
    ],
)
def test_each_kind_of_study(cli, line, lead, plots):
    assert cli(f"{line} --workers 1 --report page.html").code == 0
    page = Page("page.html")
    assert lead in page.paragraphs[0]
    assert len(page.labels) == plots
    assert ("serves its own load first" in page.text) == ("--network areas" in line)


@pytest.mark.slow
def test_the_command_on_the_page_repeats_the_study(cli, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text("[system]\nname = 'rbts'\n")
    line = f"run {FARM} --seed 3 --years 9 --set load.peak_mw=190 --workers=1 --report a.html"
    first = cli(line, study)
    (command,) = (text for text in Page("a.html").paragraphs if " run " in text and "--" in text)
    assert command.endswith("--set load.peak_mw=190 study.toml")
    assert cli("", *shlex.split(command)[1:]).out == first.out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "years_or_points"),
    [
        ("run rbts --method sequential --years 9999999", 1),
        (f"run rbts {FARM} --years 999999", 1),
        (f"credit rbts {FARM} --rel-error 0.00001", 500),
        ("sweep rbts --axis peak_mw=170,180,185,190", 2),
    ],
)
def test_an_interrupted_study_says_so_before_its_answer(cli, monkeypatch, line, years_or_points):
    def press_ctrl_c(progress, done, *_, **__):
        if done >= years_or_points:
            raise KeyboardInterrupt

    monkeypatch.setattr("wind_adequacy.parallel.progress.Progress.update", press_ctrl_c)
    assert cli(f"{line} --workers 1 --report page.html").code == 130
    assert Page("page.html").paragraphs[0].startswith("Unfinished")


def test_a_sweep_prints_a_bound_where_it_saw_no_shortfall(cli):
    out = cli("sweep rbts --axis peak_mw=60 --method sequential --years 100 --workers 1").out
    assert ["60", "<"] in [line.split()[:2] for line in out.splitlines()]
