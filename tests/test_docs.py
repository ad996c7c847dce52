"""The code and the command lines of the README and the manual run, and print what the page says.

Each page runs from top to bottom in its own copy of examples/. A `python` block must print the
`output` block that follows it, or nothing if none does. A `console` block holds commands after
"$ ", each followed by its output. A block with title="name" is written to that file. In an
output, "..." stands for any text. `pytest tests/test_docs.py --rewrite-docs` updates outputs.

A sampled figure is compared within its error, which follows a "±" or stands in a column whose name
ends in "_stderr". Every other figure must match digit by digit, so show a sampled one with its
error or as "...".
"""

import contextlib
import io
import math
import re
import shlex
import shutil
import typing
from pathlib import Path

import pytest

import test_systems
import wind_adequacy as wa
from wind_adequacy.cli import main
from wind_adequacy.net.schema import BRANCH_TABLES, COLUMNS, UNIT_TABLES
from wind_adequacy.study_file.schema import ReadingSection, ResourceSection, Section, StudyFile

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```\n(?:\n```output\n(.*?)^```\n)?', re.DOTALL | re.M
)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.M)
RUNS = re.compile(r"^```(python|console)$", re.M)
SAMPLED = re.compile(r"(-?\d[\d,]*(?:\.\d+)?) ± (\d[\d,]*(?:\.\d+)?)")
TOLERANCE = 4  # standard errors of the difference between two independent runs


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


def with_errors_joined(text):
    """With single spaces, and each table's columns x and x_stderr as one column of "x ± error"."""
    lines, header = [], []
    for line in text.splitlines():
        cells = line.split()
        if any(cell.endswith("_stderr") for cell in cells):
            header = cells
        elif len(cells) < len(header):
            header = []
        elif header:
            labels, row = (
                cells[: -len(header)],
                dict(zip(header, cells[-len(header) :], strict=True)),
            )
            for column in header:
                if f"{column}_stderr" in row:
                    row[column] += " ± " + row.pop(f"{column}_stderr")
            cells = [*labels, *row.values()]
        lines.append(" ".join(cells))
    return "\n".join(lines)


def within_errors(value, stderr, other_value, other_stderr):
    """For figures as text. The errors must be alike too, or a wide one would excuse any value."""
    last_digit = 10.0 ** -len(stderr.partition(".")[2])
    value, stderr, other_value, other_stderr = (
        float(text.replace(",", "")) for text in (value, stderr, other_value, other_stderr)
    )
    if stderr == other_stderr == 0:
        return value == other_value
    are_alike = max(stderr, other_stderr) <= 2 * min(stderr, other_stderr) + last_digit
    allowed = TOLERANCE * math.hypot(stderr, other_stderr) + last_digit
    return are_alike and abs(value - other_value) <= allowed


def agrees(shown, printed):
    shown = with_errors_joined(shown)
    texts = (re.escape(text).replace(re.escape("..."), ".*?") for text in SAMPLED.split(shown)[::3])
    found = re.fullmatch(SAMPLED.pattern.join(texts), with_errors_joined(printed), re.DOTALL)
    return found is not None and all(
        within_errors(*figure, *found.groups()[2 * k : 2 * k + 2])
        for k, figure in enumerate(SAMPLED.findall(shown))
    )


def agreed(shown, printed):
    """What the page shows, if that agrees with what was printed. Otherwise, what was printed."""
    return shown if agrees(shown, printed) else re.sub(r" +$", "", printed, flags=re.M)


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("1,019.0 ± 2.0 MW", "1,010.1 ± 1.7 MW", True),
        ("1,019.0 ± 2.0 MW", "1,007.0 ± 1.7 MW", False),
        ("19.00 ± 0.18 MW", "25.0 ± 9.0 MW", False),
        ("19.00 ± 0.18 MW", "19.00 ± 0.18 MWh", False),
        ("19.00 ± 0.18 MW", "-19.00 ± 0.18 MW", False),
        ("19.00 ± 0.18 MW", "19.00 MW", False),
        ("9.39418 h/yr", "9.39419 h/yr", False),
        ("...\n a  5.0 ± 0.1\n b 7.0 ± 0.1", "... years\n a 5.12 ± 0.09\n b 7.1 ± 0.1", True),
        ("...\n a  5.0 ± 0.1\n b 7.0 ± 0.1", "... years\n a 5.12 ± 0.09\n b 8.1 ± 0.1", False),
        ("  bus  mw  mw_stderr\n0  7  5.7  0.9", "  bus  mw  mw_stderr\n0  7  7.1  1.0", True),
        ("  bus  mw  mw_stderr\n0  7  5.7  0.9", "  bus  mw  mw_stderr\n0  7  12.0  1.0", False),
        ("  bus  mw  mw_stderr\n0  7  5.7  0.9", "  bus  mw  mw_stderr\n0  8  5.7  0.9", False),
        ("  mw  mw_stderr\n0  5.7  0.0", "  mw  mw_stderr\n0  5.8  0.0", False),
        ("", "a warning\n", False),
    ],
)
def test_only_sampled_figures_may_differ_and_only_within_their_errors(shown, printed, expected):
    assert agrees(shown, printed) is expected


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
    groups = {"units": UNIT_TABLES, "branches": BRANCH_TABLES}

    def tables(names):
        whole = {group: members for group, members in groups.items() if {*members} <= {*names}}
        grouped = {member for members in whole.values() for member in members}
        return ", ".join([*whole, *(each for each in names if each not in grouped)])

    def meaning(rule):
        return rule.meaning + ("" if math.isnan(rule.default) else f" Default: {rule.default:g}.")

    rows = [f"| `{k}` | {tables(r.tables)} | {r.unit} | {meaning(r)} |" for k, r in COLUMNS.items()]
    return "\n".join(["| Column | Tables | Unit | Meaning |", "|---|---|---|---|", *rows])


def key_table():
    shared = {"the reading keys": ReadingSection, "the resource keys": ResourceSection}
    top, rows = [], {}
    for key, field in StudyFile.model_fields.items():
        section = (field.annotation, *typing.get_args(field.annotation))[-1]
        if not (isinstance(section, type) and issubclass(section, Section)):
            top.append(f"`{key}`")
            continue
        forms = {list: f"[[{key}]]", dict: f"[{key}.NAME]"}
        bases = {words: base for words, base in shared.items() if issubclass(section, base)}
        inherited = [each for base in bases.values() for each in base.model_fields]
        own = [f"`{each}`" for each in section.model_fields if each not in inherited]
        heading = forms.get(typing.get_origin(field.annotation), f"[{key}]")
        rows[f"`{heading}`"] = [*own, *bases]
    rows = {"Above the sections": top, **rows}
    rows |= {k.capitalize(): [f"`{x}`" for x in base.model_fields] for k, base in shared.items()}
    lines = [f"| {heading} | {', '.join(keys) or 'none'} |" for heading, keys in rows.items()]
    return "\n".join(["| Section | Keys |", "|---|---|", *lines])


@pytest.mark.parametrize(
    ("page", "make"), [("reference/columns.md", column_table), ("how-to/study-file.md", key_table)]
)
def test_a_generated_table_is_its_schema(page, make, request):
    path, table = ROOT / "docs" / page, make()
    text = path.read_text("utf-8")
    shown = re.search(re.escape(table.partition("\n")[0]) + r"(\n\|.*)+", text)[0]
    if request.config.getoption("--rewrite-docs"):
        path.write_text(text.replace(shown, table), "utf-8")
    else:
        assert shown == table


def test_the_api_reference_has_every_public_name():
    listed = set(
        re.findall(r"^::: (.+)", (ROOT / "docs/reference/api.md").read_text("utf-8"), re.M)
    )
    modules = (wa, wa.wind, wa.plot, test_systems)
    public = {f"{module.__name__}.{each}" for module in modules for each in module.__all__}
    assert public - listed == {"wind_adequacy.plot", "wind_adequacy.wind"}
