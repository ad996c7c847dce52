"""The code and the command lines of the README and the manual run, and print what the page says.

Each page runs from top to bottom in its own copy of examples/. A `python` block must print the
`output` block that follows it, or nothing if none does. A `console` block holds commands after
"$ ", each followed by its output. A block with title="name" is written to that file. In an
output, "..." stands for any text. `pytest tests/test_docs.py --rewrite-docs` updates outputs.
"""

import contextlib
import doctest
import io
import re
import shlex
import shutil
from pathlib import Path

import pytest

import test_systems
import wind_adequacy as wa
from wind_adequacy.cli import main
from wind_adequacy.net.schema import COLUMNS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```\n(?:\n```output\n(.*?)^```\n)?', re.DOTALL | re.M
)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.M)
RUNS = re.compile(r"^```(python|console)$", re.M)


def name(page):
    return page.relative_to(ROOT).as_posix()


def run_command(line):
    program, *arguments = shlex.split(line.replace("\\\n", " "))
    assert program == "wind-adequacy", "show other commands in a sh block"
    out, exits = io.StringIO(), contextlib.suppress(SystemExit)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(out), exits:
        main(arguments)
    return out.getvalue()


def run_code(code, page, names):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        exec(compile(code, page.name, "exec"), names)
    return out.getvalue()


def agreed(shown, printed):
    """What the page shows, if that is what was printed. Otherwise, what was printed."""
    printed = re.sub(r" +$", "", printed, flags=re.M)
    return (
        shown if doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS) else printed
    )


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if RUNS.search(p.read_text("utf-8"))], ids=name)
def test_page(page, examples, tmp_path, monkeypatch, request):
    shutil.copytree(examples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setenv("COLUMNS", "100")
    names = {"__name__": "docs"}

    def command(match):
        return f"$ {match[1]}\n{agreed(match[2], run_command(match[1]))}"

    def block(match):
        language, title, text, shown = match.groups("")
        if title:
            Path(title).write_text(text, "utf-8")
        elif language == "console":
            return f"```console\n{COMMAND.sub(command, text)}```\n"
        elif language == "python":
            output = agreed(shown, run_code(text, page, names))
            return f"```python\n{text}```\n" + (output and f"\n```output\n{output}```\n")
        return match[0]

    text = page.read_text("utf-8")
    true = BLOCK.sub(block, text)
    if request.config.getoption("--rewrite-docs"):
        page.write_text(true, "utf-8")
    else:
        assert text == true


@pytest.mark.parametrize("page", [*PAGES, ROOT / "benchmarks/README.md"], ids=name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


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
    assert column_table() in (ROOT / "docs/reference/columns.md").read_text("utf-8")


def test_the_api_reference_has_every_public_name():
    listed = set(
        re.findall(r"^::: (.+)", (ROOT / "docs/reference/api.md").read_text("utf-8"), re.M)
    )
    modules = (wa, wa.wind, wa.plot, test_systems)
    public = {f"{module.__name__}.{each}" for module in modules for each in module.__all__}
    assert public - listed == {"wind_adequacy.plot", "wind_adequacy.wind"}
