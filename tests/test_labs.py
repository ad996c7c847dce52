"""The labs run unsolved, and their checks tell right answers from wrong ones."""

import re
import runpy
import shutil
import tomllib
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parent.parent / "examples/labs"
LABS = sorted(FOLDER.glob("*.ipynb"))
SOLUTIONS = tomllib.loads((FOLDER / "solutions.toml").read_text("utf-8"))


def test_six_labs_are_stored_clean_and_every_exercise_has_a_solution():
    asked = []
    for lab in LABS:
        notebook = nbformat.read(lab, 4)
        nbformat.validate(notebook)
        assert not any(
            cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells
        )
        assert lab.name in (FOLDER / "README.md").read_text("utf-8")
        asked += re.findall(r'check\("(.+?)"', "\n".join(cell.source for cell in notebook.cells))
    assert len(LABS) == 6
    assert asked == list(SOLUTIONS) == list(runpy.run_path(FOLDER / "checks.py")["KEYS"])


def test_no_check_takes_nonsense(capsys):
    check = runpy.run_path(FOLDER / "checks.py")["check"]
    for exercise in SOLUTIONS:
        for answer in (float("nan"), "text", [], [1, [2, 3]], {}, 0, lambda *_: 1):
            check(exercise, answer)
    assert "Right" not in capsys.readouterr().out


def test_a_rightly_rounded_answer_is_right(capsys):
    check = runpy.run_path(FOLDER / "checks.py")["check"]
    for exercise, answer in (("1.1", 0.069), ("1.1", 0.0694), ("1.3", 51), ("3.1", 0.13)):
        check(exercise, answer)
    assert capsys.readouterr().out.count("Right") == 4


@pytest.mark.long
@pytest.mark.parametrize("lab", LABS, ids=lambda lab: lab.stem)
def test_lab(lab, examples, tmp_path, monkeypatch):
    shutil.copytree(examples, tmp_path, dirs_exist_ok=True)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(lab, 4)
    own = {name: found for name, found in SOLUTIONS.items() if name[0] == lab.name[0]}
    expected = [f"{name}: No answer so far" for name in own]
    for name, solution in own.items():
        checks = [f"check({name!r}, {answer})" for answer in ("answer", *solution["wrong"])]
        notebook.cells.append(nbformat.v4.new_code_cell("\n".join([solution["right"], *checks])))
        expected += [f"{name}: Right", *[f"{name}: Not yet"] * len(solution["wrong"])]
    client = NotebookClient(notebook, timeout=600)
    client.execute(cwd=tmp_path / "labs")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    printed = {
        stream: "".join(output.text for output in outputs if output.get("name") == stream)
        for stream in ("stdout", "stderr")
    }
    assert re.findall(r"^\d\.\d: [\w ]+", printed["stdout"], re.MULTILINE) == expected
    assert "Warning" not in printed["stderr"]
    assert sum("image/png" in output.get("data", ()) for output in outputs) >= 2
