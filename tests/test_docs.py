"""The code in the README and the manual runs, and prints what the page says."""

import re
import shutil
from pathlib import Path

import pytest

from wind_adequacy.net.schema import COLUMNS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^```python\n(.*?)^```\n(?:\n```output\n(.*?)^```\n)?", re.DOTALL | re.MULTILINE
)


def name(page):
    return page.name


def trimmed(text):
    return [line.rstrip() for line in text.splitlines()]


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=name)
def test_code(page, examples, tmp_path, monkeypatch, capsys):
    shutil.copytree(examples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    names = {"__name__": "docs"}
    for code, output in BLOCK.findall(page.read_text("utf-8")):
        exec(compile(code, page.name, "exec"), names)
        printed = capsys.readouterr().out
        assert not output or trimmed(printed) == trimmed(output)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text("utf-8")


def column_table():
    rows = [
        f"| `{column}` | {', '.join(rule.tables)} | {rule.unit} | "
        f"{f'{rule.default:g}'.replace('nan', '')} | {rule.meaning} |"
        for column, rule in COLUMNS.items()
    ]
    return "\n".join(
        ["| Column | Tables | Unit | Default | Meaning |", "|---|---|---|---|---|", *rows]
    )


def test_the_page_of_columns_is_the_schema():
    assert column_table() in (ROOT / "docs/own-system.md").read_text("utf-8")
