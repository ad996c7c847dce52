"""Each paper's script runs at its small size, draws its figures, and prints sound tables."""

import re
import runpy
import sys

import numpy as np
import pytest
from matplotlib.image import imread

pytestmark = pytest.mark.long


@pytest.fixture
def run(examples, tmp_path, monkeypatch, capsys):
    def run_script(paper, figures):
        script = examples / "papers" / f"{paper}.py"
        monkeypatch.syspath_prepend(script.parent)
        monkeypatch.setattr(sys, "argv", [script.name, "--small", "--out", str(tmp_path / "new")])
        runpy.run_path(str(script), run_name="__main__")
        written = sorted((tmp_path / "new").iterdir())
        assert [path.name for path in written] == [f"{paper}_fig{n:02}.png" for n in figures]
        for path in written:  # axes and text are grey, so colour means that something was plotted
            assert (np.ptp(imread(path)[..., :3], axis=2) > 0.3).sum() > 1000, path.name
        return capsys.readouterr().out

    return run_script


def row(printed, title, label):
    """The numbers after `label`, in the first row that starts with it under `title`."""
    table = printed.split(f"\n{title}", 1)[1].split("\n\n")[0]
    found = re.search(rf"^{re.escape(label)} +(.*)", table, re.MULTILINE)[1]
    return np.array(re.findall(r"-?\d+\.?\d*", found), float)


def test_karki(run):
    printed = run("karki", range(1, 12))
    # From separate code. 100 years leave a standard error near 0.25%, so 1% is four of them.
    title = "Table 1, by the paper's method"
    assert row(printed, title, "0.00") == pytest.approx([8.28, 7.27, 6.41, 5.68], rel=0.01)
    assert row(printed, title, "1.00") == pytest.approx([8.29, 7.39, 6.67, 6.06], rel=0.01)
    fewest = [row(printed, "Table 2, for", share)[-1] for share in ("0.10", "0.15", "0.20")]
    assert 5 < fewest[0] < fewest[1] < fewest[2] < 27


def test_mosayebian(run):
    printed = run("mosayebian", range(5, 13))
    record, homogeneous, cyclic = (
        row(printed, "Table 1 with 850 MW", label)[0]
        for label in ("Record", "Markov, 5 states", "MarkovChain.fit")
    )
    assert record < row(printed, "Table 1 with 170 MW", "Record")[0] < 9.39418
    assert abs(cyclic - record) < abs(homogeneous - record)
    calm, windy, stormy = (row(printed, "Figure 9", factor) for factor in ("0.5", "3.5", "5.0"))
    assert (windy < stormy).all()
    assert (stormy < calm).all()
    assert (row(printed, "Figure 10", "0.00") <= row(printed, "Figure 10", "0.12")).all()
    as_measured, doubled = (row(printed, "Figure 11", factor)[:2] for factor in ("1.0", "2.0"))
    assert (doubled > 20).all()
    assert (doubled < as_measured).all()


def test_damico2020(run):
    printed = run("damico2020", range(5, 10))

    def correlation(label):
        return row(printed, "Table 4", label)[3]

    assert correlation("Ismc.fit, lead form") == pytest.approx(correlation("record"), abs=0.04)
    for copula in ("Gumbel", "t2", "t6", "t8", "t10", "t20", "Gaussian"):
        assert 0 < correlation(copula) < 0.5 < correlation("VAR")


def test_tzioutzias(run):
    printed = run("tzioutzias", [4])
    assert row(printed, "The paper's own rates", "A")[0] == pytest.approx(0.249993, abs=1e-6)
    for state in "ABCD":
        as_printed = row(printed, "Figure 4, with moves over all the hours", state)
        assert as_printed == pytest.approx([0.25, 0.25], abs=0.002)
        *chains, apart, record = row(printed, "Figure 4, with moves over the hours in", state)
        assert apart == pytest.approx(record, abs=0.01)  # from every third hour alone
        assert chains == pytest.approx([record, record], abs=0.001)
    homogeneous, cyclic, record = row(printed, "The probability of no output", "winter")
    assert abs(cyclic - record) < abs(homogeneous - record) / 10


def test_damico2013(run):
    printed = run("damico2013", [2, 3, 4])
    for title in ("Figure 2", "Figure 3"):
        _, record, stderr, second, first, _ = row(printed, title, "i=4, k=3, x=1")
        assert abs(second - record) < stderr < abs(first - record) / 4
    _, record, stderr, second, _, markov = row(printed, "Figure 4", "i=3, k=2, x=1")
    assert abs(second - record) < stderr < abs(markov - record) / 2
