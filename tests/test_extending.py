"""The study that the manual adds in three files is reached by every way in."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from report_pages import Page

import wind_adequacy as wa
from test_systems import rbts

MANUAL = Path(__file__).parent.parent / "docs/reference/extending.md"
# The two folders join the package's, and the attribute stands in for the line of __init__.pyi.
PROGRAM = """
import wind_adequacy as wa
from wind_adequacy import questions, studies

questions.__path__.append("questions")
studies.__path__.append("studies")
from wind_adequacy.studies.headroom import headroom

wa.headroom = headroom
from test_systems import rbts
from wind_adequacy.cli import main
from wind_adequacy.web.controls import QUESTIONS

assert [each.key for each in QUESTIONS["headroom"].controls] == ["headroom.reserves_mw"]
wa.write_report("python.html", headroom=headroom(rbts()))
for flags in ("--reserves-mw 5 --report flags.html", "--json"):
    try:
        main(["headroom", "study.toml", *flags.split()])
    except SystemExit as stop:
        assert stop.code == 0
"""


@pytest.mark.slow
def test_the_manuals_study(tmp_path):
    files = re.findall(r'^```py title="(.+?)"\n(.*?)^```', MANUAL.read_text("utf-8"), re.M | re.S)
    for name, code in files:
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(code)
    (tmp_path / "study.toml").write_text('system.name = "rbts"\nheadroom.reserves_mw = [0, 5]')
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=tmp_path, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    text, brace, rest = done.stdout.partition("{")
    lole_h = [wa.run_adequacy(rbts(), reserve_mw=mw).lole_h.value for mw in (0, 5)]
    assert [row["lole_h"] for row in json.loads(brace + rest)["table"]] == pytest.approx(lole_h)
    assert text.split()[-4:] == ["reserve_mw", "lole_h", "5", f"{lole_h[1]:.4g}"]
    rows = Page(tmp_path / "flags.html").rows
    assert (rows["Reserve (MW)"], rows["5"]) == (["LOLE (h/yr)"], [f"{lole_h[1]:.4g}"])
    assert Page(tmp_path / "python.html").rows["0"] == ["1.092"]
