"""The README's three answers are those of the starter workbook, within their errors."""

import json
import math
import re
from pathlib import Path

import pandas as pd
import pytest

from wind_adequacy.cli import main

README = (Path(__file__).parent.parent / "README.md").read_text("utf-8")
TOLERANCE = 4  # standard errors

pytestmark = pytest.mark.long


def said(pattern):
    return [float(figure) for figure in re.search(pattern, README).groups()]


def agrees(shown, step, value, stderr):
    """`shown` is rounded to a multiple of `step`."""
    return abs(shown - value) <= step / 2 + TOLERANCE * stderr


def test_the_verdict_the_reason_and_the_plan(examples, tmp_path, capsys):
    study, book = examples / "planner/study.toml", tmp_path / "results.xlsx"
    with pytest.raises(SystemExit):
        main(["outlook", str(study), "--xlsx", str(book), "--json", "--workers", "1"])
    found = json.loads(capsys.readouterr().out)

    years = pd.DataFrame(found["table"]).set_index("year")
    missed = said(r"is missed in (\d+) and (\d+)\.")
    assert years.index[years["verdict"] == "fails"].tolist() == missed
    missing_mw = said(r"About (\d+) MW of firm capacity are missing, rising to (\d+) MW")
    for year, mw in zip(missed, missing_mw, strict=True):
        assert agrees(mw, 10, *years.loc[year, ["firm_mw_needed", "firm_mw_needed_stderr"]])

    why = found["explain"]
    wind = next(row for row in why["classes"] if row["type"] == "wind")
    percent = [100 * wind[k] / wind["capacity_mw"] for k in ("available_mw", "available_mw_stderr")]
    assert agrees(*said(r"when wind gives (\d+)% of its capacity"), 1, *percent)
    assert re.search(r"from (Nov|Dec)\w+ to (Feb|Mar)\w+, between 1[5-8]:00", why["answer"][0])
    assert next(row["share"] for row in why["limits"] if row["limit"] == "energy") > 0.5

    # A plan has no standard error, so its cost may differ by its optimality gap.
    plan = found["plan"]
    built_mw = pd.DataFrame(plan["builds"]).groupby("name")["mw"].sum()
    assert set(built_mw.index[built_mw > 0]) == {"Coast peakers", "Flexible industry"}
    assert [built_mw["Coast peakers"]] == said(r"Build (\d+) MW of peakers on the coast")
    (millions,) = said(r"for about (\d+) million a year")
    assert math.isclose(plan["cost_per_yr"] / 1e6, millions, rel_tol=plan["gap"], abs_tol=0.5)
