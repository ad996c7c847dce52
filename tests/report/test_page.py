"""What the report says."""

import copy
import hashlib
import re
from dataclasses import replace

import pandas as pd
import pytest
from report_pages import NAMES, Page
from small_systems import small_net

import wind_adequacy as wa
from test_systems import rbts
from wind_adequacy.core.notes import LEFT_OUT, Note, not_exact
from wind_adequacy.report import figures


@pytest.fixture
def report(tmp_path):
    def report(**parts):
        wa.write_report(tmp_path / "page.html", **parts)
        return Page(tmp_path / "page.html")

    return report


@pytest.fixture
def words(report, monkeypatch):
    """A report without its plots, which take most of the time."""
    monkeypatch.setattr(figures, "picture", lambda text, *_, **__: figures.Picture(text, None))
    return report


def test_it_leads_with_the_answer_and_ends_with_how_to_repeat_it(report, exact, tmp_path):
    source = tmp_path / "units.csv"
    source.write_bytes(b"some units")
    page = report(result=exact, net=rbts(), inputs=[source])
    assert page.paragraphs[0] == (
        "Supply is expected to fall short of the load for 1.092 hours a year, leaving 9.861 MWh "
        "unserved."
    )
    assert page.rows["Loss of load expectation (LOLE): hours with a loss of load (h/yr)"] == [
        "1.09156"
    ]
    assert "peak load 185 MW; 11 resources of 240 MW" in page.text
    assert page.rows["seed"] == ["0"]
    assert f"units.csv{hashlib.sha256(b'some units').hexdigest()}" in page.text
    assert f"wind-adequacy {wa.__version__}" in page.text
    assert str(tmp_path) not in page.text
    assert ["Month" in page.labels[0], "Capacity on outage (MW)" in page.labels[1]] == [True, True]


def test_the_same_study_gives_the_same_bytes(exact, tmp_path):
    for name in "ab":
        wa.write_report(tmp_path / name, result=exact)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_the_difference_that_the_wind_makes_has_its_paired_error(words, windy, simulated):
    result = wa.run_adequacy(windy, method="sequential", years=2000, workers=1)
    page = words(result=result, baseline=simulated)
    assert page.rows["Index"] == ["Without the wind", "With the wind"]
    saved = simulated.yearly["lole_h"] - result.yearly["lole_h"]
    said = re.search(r"time short falls by ([\d.]+) ± ([\d.]+) h/yr", page.text).groups()
    assert said == (f"{saved.mean():.3f}", f"{saved.sem():.3f}")
    assert "Not converged: the run ended after 2,000 years" in page.text


def test_a_baseline_with_another_load_is_not_called_without_the_wind(words, windy):
    page = words(result=wa.run_adequacy(windy), baseline=wa.run_adequacy(rbts(peak_mw=150)))
    assert page.rows["Index"] == ["Baseline", "This study"]
    assert "the time short rises by" in page.text


def test_many_added_units_are_named_once(words, exact):
    net = rbts()
    for name in "abc":
        wa.create_unit(net, 1, 5, name=name, forced_outage_rate=0)
    page = words(result=wa.run_adequacy(net), baseline=exact)
    assert page.rows["Index"] == ["Without the 3 resources", "With the 3 resources"]
    assert page.paragraphs[2] == "The runs differ by a, b, c."


def test_noise_is_not_called_a_difference(words, simulated, exact):
    assert "time short is within the sampling error" in words(result=simulated, baseline=exact).text


def test_no_shortfall_is_not_called_no_risk(report, none_seen):
    page = report(result=none_seen)
    assert "does not make the risk zero" in page.paragraphs[0]
    (cell,) = page.rows["Expected energy not served (EENS): energy not served (MWh/yr)"]
    assert cell.startswith("< ")
    certain = report(result=wa.run_adequacy(small_net([50] * 24, 100)))
    assert certain.paragraphs[0].startswith("Supply covers the load in every hour")


def test_a_day_is_not_called_a_year(words, stored):
    page = words(result=stored)
    assert "3 hours a period, leaving 75 MWh" in page.paragraphs[0]
    assert page.rows["storage"][:4] == ["storage", "1", "10", "15"]


def test_a_stored_result_has_all_but_its_replay(words, simulated, tmp_path):
    simulated.save(tmp_path / "result.json")
    loaded, fresh = words(result=wa.load_result(tmp_path / "result.json")), words(result=simulated)
    assert (loaded.rows, loaded.paragraphs) == (fresh.rows, fresh.paragraphs)
    assert ["largest shortfall" in page.text for page in (loaded, fresh)] == [False, True]


@pytest.mark.parametrize(
    ("options", "sentence"),
    [
        ({}, "With “firm”, the system can carry 10 MW more load at the same risk."),
        ({"kind": "efc"}, "It takes 10 MW of capacity that never fails"),
        ({"kind": "ecc", "outage_rate": 0.1}, "on outage 10% of the time"),
        ({"load_growth": "scaled"}, "MW more peak load"),
        ({"load_growth": "scaled"}, "The load grows by scaling"),
        ({}, "The load grows by a flat block"),
        ({"marginal_mw": 5}, "100% of the 5 MW added"),
        ({"metric": "eens_mwh"}, "at an expected energy not served (EENS) of 9.861 MWh/yr"),
    ],
)
def test_each_credit_is_put_in_words(words, options, sentence):
    net = rbts()
    wa.create_unit(net, 1, 10, name="firm", forced_outage_rate=0)
    assert sentence in words(credit=wa.capacity_credit(net, "firm", **options)).text


def test_a_credit_is_no_surer_than_its_errors(words, windy):
    credit = wa.capacity_credit(windy, "farm", years=10, workers=1)
    page = words(credit=replace(credit, value=1.0, stderr=0.8, record_stderr=0.3))
    assert "within the sampling error of zero" in page.paragraphs[0]
    assert "1.00 ± 0.8 (sampling) ± 0.3 (record) MW" in page.paragraphs[0]


def test_the_indices_beside_a_peak_are_of_the_present_load(words, exact):
    page = words(credit=wa.peak_load_capability(rbts(), 0.1), result=exact)
    assert "at a loss of load expectation (LOLE) of 0.1 h/yr" in page.paragraphs[0]
    assert page.paragraphs[2].startswith("At its present load, supply")


def test_a_sweep_owns_up_to_overlaps_and_gaps(words):
    frame = pd.DataFrame({"bus": [1, 2, 3], "credit_mw": [5, 4, None], "credit_mw_stderr": 1.0})
    page = words(sweep=frame.assign(note=["", "", "It has no risk."]))
    assert "from 4.0 ± 1.0 MW to 5.0 ± 1.0 MW. That is a tie" in page.paragraphs[0]
    assert "may be sampling error" in page.paragraphs[0]
    assert "No answer: 1 of the sweep's 3 points" in page.text
    assert "row 3: It has no risk." in page.text


def test_a_plot_that_cannot_be_drawn_does_not_cost_the_page(report):
    frame = pd.DataFrame({"model": list("abcdefghijklm") * 2, "peak_mw": [1] * 13 + [2] * 13})
    page = report(sweep=frame.assign(lole_h=1.0))
    assert not page.labels
    assert "make 13 lines" in page.text


def test_a_net_is_described_without_the_users_own_model(words):
    net = rbts()
    wa.create_wind_farm(net, 3, 20, wa.wind.swift_current(sites=["a", "b"]), site="b", name="farm")
    net.sgen["wind_model"] = "mine"
    page = words(net=net, sweep=pd.DataFrame({"bus": [3], "lole_h": 1.0}))
    assert page.rows["farm"] == ["wind", "3", "mine", "20"]


def test_a_wind_models_hash_is_that_of_its_file(words, windy, exact, tmp_path):
    wa.wind.swift_current().save(tmp_path / "model.json")
    digest = hashlib.sha256((tmp_path / "model.json").read_bytes()).hexdigest()
    assert digest in words(result=exact, net=windy).text


@pytest.mark.slow
def test_names_stay_text(report, named):
    before = copy.deepcopy(named["net"].bus)
    page = report(**named)
    assert "script" not in page.tags
    assert all(name in page.rows for name in NAMES)
    # The diagram and each of the sweep's plots. Mathtext would have been split into letters.
    assert sum(set(NAMES[1:]) <= set(labels) for labels in page.labels) == 5
    assert "Not drawn" not in page.text
    pd.testing.assert_frame_equal(named["net"].bus, before)


def test_bad_input_writes_nothing(exact, stored, tmp_path):
    path = tmp_path / "page.html"
    path.write_text("kept")
    for parts, message in [
        ({}, "nothing to report"),
        ({"baseline": exact}, "needs a result"),
        ({"result": exact, "baseline": stored}, "cannot be compared"),
        ({"credit": exact}, "must be a Credit"),
        ({"result": exact, "inputs": [tmp_path / "lost.csv"]}, "is not a file"),
        ({"result": exact, "inputs": [path]}, "one of the inputs"),
    ]:
        with pytest.raises(wa.InputError, match=message):
            wa.write_report(path, **parts)
    assert path.read_text() == "kept"


@pytest.mark.slow
def test_jupyter_gets_tables_in_which_names_stay_text(named, tmp_path):
    shown = [named["credit"], named["result"], named["states"], wa.copt(named["net"])]
    (tmp_path / "cells.html").write_text("".join(each._repr_html_() for each in shown), "utf-8")
    page = Page(tmp_path / "cells.html")
    assert "script" not in page.tags
    assert NAMES[0] in page.paragraphs[0]
    assert " ".join(page.rows["elcc"]) == str(named["credit"])
    assert " ".join(page.rows["lole_h"][:2]) == str(named["result"].lole_h)
    assert {"states", "outage_mw"} <= set(page.rows)


def test_a_sweep_tells_points_apart_by_their_paired_errors(words):
    frame = pd.DataFrame({"bus": [1, 2, 3], "credit_mw": [34.79, 34.84, 33.0]})
    frame = frame.assign(credit_mw_stderr=3.3, credit_mw_gap_stderr=[0.05, 0, 0.1])
    lead = words(sweep=frame).paragraphs[0]
    assert "from 33.0 ± 3.3 MW (bus 3) to 34.8 ± 3.3 MW (a tie of bus 1 and bus 2)" in lead


def test_a_sweep_reads_bounds_from_their_column_and_writes_no_exponent(words):
    frame = pd.DataFrame({"peak_mw": [1, 2], "eens_mwh": [0, 9000], "eens_mwh_stderr": [4, 50]})
    frame = frame.assign(eens_mwh_upper_bound=[7, None], eens_mwh_record_stderr=[None, 1110])
    rows = words(sweep=frame).rows
    assert (rows["1"], rows["2"]) == (["< 7"], ["9,000 ± 50 (sampling) ± 1,100 (record)"])


def test_a_sweep_of_systems_does_not_describe_the_net_that_they_replace(words):
    frame = pd.DataFrame({"system": ["a", "b"], "lole_h": [1.0, 2.0]})
    assert "185 MW" not in words(sweep=frame, net=rbts()).text
    text = words(sweep=frame.rename(columns={"system": "bus"}), net=rbts()).text
    assert "before the sweep sets the bus: peak load 185 MW" in text


def test_a_marginal_credit_is_not_compared_with_none_of_the_resource(words, exact):
    net = rbts()
    wa.create_unit(net, 1, 10, name="firm", forced_outage_rate=0)
    credit = wa.capacity_credit(net, "firm", marginal_mw=5)
    page = words(credit=credit, result=wa.run_adequacy(net), baseline=exact)
    assert "5 MW more of “firm”, on top of the 10 MW installed" in page.paragraphs[0]
    assert "1.09" not in page.text


def test_cautions_share_one_warning_and_rows_left_out_stand_by_the_fleet(words, simulated, exact):
    rounded = copy.copy(exact)
    rounded.notes = (not_exact("it was rounded."), Note("Row 7 is a total.", LEFT_OUT))
    page = words(result=rounded, baseline=simulated)
    assert "for about 1.092 hours" in page.paragraphs[0]
    (warning,) = [text for text in page.paragraphs if "notes say" in text]
    assert "precision asked for, and some have an error beyond" in warning
    assert page.text.count("Row 7") == page.text.count("Rows left out\n\nRow 7 is a total.") == 1


def test_the_grid_names_the_branch_whose_outages_cost_load_and_bounds_the_rest(words):
    # Bus 6 of the RBTS hangs on the single line from bus 5.
    result = wa.run_adequacy(rbts(peak_mw=140), network="dc", years=10, workers=1)
    page = words(result=result)
    name = result.branches.query("from_bus == 5 and to_bus == 6")["name"].item()
    assert page.paragraphs[1].startswith(f"Outages of the branch “{name}”")
    unseen = result.buses.query("eens_mwh_upper_bound > 0")["name"]
    assert {page.rows[bus][0][0] for bus in unseen} == {"<"}


def test_the_annex_has_the_forecast_and_the_scenarios(words):
    table = wa.outlook(rbts(), {2027: 185})
    table.attrs["forecast"] = {2027: {"peak_mw": 185.0, "Farm": 12.5}}
    table.attrs["scenarios"] = {"Stress": ["the peak times 1.0375", "without Elm"]}
    page = words(outlook=table, net=rbts(), sources="The register")
    assert page.rows["2027"] == ["185", "12.5"]
    assert page.rows["Stress"] == ["the peak times 1.0375; without Elm"]
    assert "The register" in page.paragraphs
    assert "covers both the sampling and the short record" in page.text


def test_a_note_of_every_row_of_a_sweep_stands_once_and_survives_a_choice_of_rows(words):
    net = rbts()
    net.gen["first_year"] = 2000.0
    table = wa.sweep(net, {"peak_mw": [170, 180, 190]})
    assert ["were ignored" in note for note in table["note"]] == [True, False, False]
    for rows in table, table[1:]:
        text = words(sweep=rows).text
        assert (text.count("were ignored"), "Sweep, row" in text) == (1, False)
