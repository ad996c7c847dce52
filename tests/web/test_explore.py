"""The classroom's part in Chromium, against the library."""

import base64
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

import wind_adequacy as wa
from test_systems import ieee_rts, rbts
from wind_adequacy.results.labels import with_errors
from wind_adequacy.study_file.build import read_study
from wind_adequacy.web.explore import Case, Systems
from wind_adequacy.web.explore_answers import Answers

pytestmark = pytest.mark.slow
NAMES = ["Two more wind farms", "One more battery"]  # which key their random streams


def settled(page):
    expect(page.locator("[data-of=explore][data-for]:not(.stale)")).to_have_count(5)
    expect(page.locator("#explore-status")).to_have_text("")
    return page


def column(page, position):
    cells = page.locator(f".indices tbody td:nth-of-type({position + 1}) .value")
    return [text for cell in cells.all_inner_texts() if (text := " ".join(cell.split())) != "–"]


def by_the_library(net, names=(), **options):
    result = wa.run_adequacy(net, **options)
    found = [result.lole_h, result.eens_mwh, result.lolf, result.lold_h]
    found += [wa.capacity_credit(net, name, **options) for name in names]
    return list(map(with_errors, found))


def with_wind(net, mw, speed_factor, correlation, states=None):
    model = wa.wind.swift_current(sites=2, correlation=correlation).scaled(speed_factor)
    if states:
        model = wa.wind.StateTable.from_model(model, years=200).reduce(states)
    wa.create_wind_farm(net, net.bus.index[0], mw, model, name=NAMES[0], model_name=NAMES[0])
    return net


def test_the_keyboard_moves_the_figures_and_the_link_holds_them(visit):
    page = settled(visit("?system=rts79&wind_mw=170&speed_factor=1&correlation=1"))
    assert column(page, 0)[0] == "9.39418"  # as published
    assert column(page, 1) == by_the_library(with_wind(ieee_rts(), 170, 1, 1), [NAMES[0]])
    pinned = column(page, 1)
    page.get_by_role("button", name="Pin this case").press("Enter")
    page.get_by_role("slider", name="Peak load").press("ArrowRight")
    settled(page)
    assert column(page, 0) == by_the_library(ieee_rts(peak_mw=2860))
    assert (column(page, 2)[0], column(page, 3)) == ("9.39418", pinned)
    assert pinned != column(page, 1)
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert (len(widths), all(widths)) == (4, True)

    student = settled(visit("?" + page.url.partition("?")[2], width_px=768))
    assert [column(student, k) for k in range(4)] == [column(page, k) for k in range(4)]
    assert student.evaluate("document.documentElement.scrollWidth") == 768


def test_a_battery_is_simulated_and_credited(visit):
    page, net = settled(visit("?system=rbts&wind_mw=0&battery_mw=20")), rbts()
    wa.create_storage_unit(net, net.bus.index[0], 20, 80, charge_efficiency=0.85, name=NAMES[1])
    assert column(page, 1) == by_the_library(net, [NAMES[1]], rel_error=0.05, max_years=1600)


def test_a_first_estimate_replays_the_last_histories_without_bias():
    def of(**settings):
        form = {"system": "rts96", "model": "arma", "wind_mw": "0"} | settings
        return Answers(Case.of(systems, form))

    systems = Systems(None)
    of(battery_mw="100").result()
    moved = of(battery_mw="200", peak_mw="8600")
    first, final = moved.estimate(), moved.result()
    assert (first.sampling, first.years < 400) == ("weighted", True)
    assert first.lole_h.stderr < 0.1 * first.lole_h.value  # so few plain years would give over 30%
    assert abs(first.lole_h - final.lole_h) < 4 * (first.lole_h.stderr + final.lole_h.stderr)


def test_bad_input_is_named_in_sight_and_old_answers_are_marked(visit):
    page = settled(visit("?system=rbts&wind_mw=20&model=state_table&states=3"))
    net = with_wind(rbts(), 20, 1.3, 0.5, states=3)
    assert column(page, 1)[0] == with_errors(wa.run_adequacy(net).lole_h)
    assert "no seasons" in page.inner_text("#indices .notes")
    # In the same turn of the browser's loop, and so before the server has heard of the change.
    stale = page.evaluate("""() => {
        battery_mw.value = 5;
        battery_mw.dispatchEvent(new Event("input", { bubbles: true }));
        return document.querySelectorAll("[data-part=explore] .stale").length;
    }""")
    assert stale == 5
    expect(page.locator("#explore-error")).to_contain_text("needs the wind in time order")
    page.fill("#correlation", "2")
    expect(page.locator("#explore-error")).to_contain_text("at most 1, not 2")
    expect(page.locator("#explore-error")).to_be_in_viewport(ratio=1)
    assert (page.input_value("#battery_mw"), page.locator("#indices.stale").count()) == ("5", 1)
    page.fill("#correlation", "0.5")
    page.select_option("#model", "markov")
    page.fill("#battery_mw", "0")
    assert "Markov chain, 3 states" in settled(page).inner_text(".cases")
    assert "".join(page.locator("[data-part=explore] .error").all_inner_texts()) == ""


def plot_text(page, name):
    source = page.get_attribute(f"#{name} img", "src")
    return base64.b64decode(source.partition(",")[2]).decode()


def test_the_study_that_was_given_is_shown_and_plotted_in_its_first_year(visit, server):
    page, study = settled(visit("?wind_mw=0")), read_study(server.study)
    assert "<b>Mine</b>, 2027 at 90 MW" in page.inner_text(".cases")
    first = wa.outlook(study.net, {2027: 90})
    assert float(column(page, 0)[0]) == pytest.approx(first["lole_h"].iloc[0], rel=1e-5)
    assert "120 MW" in page.inner_text("#outage_table")  # without the 70 MW of 2028
    assert "dashed" in page.inner_text("#outage_table")
    assert " 2027" in plot_text(page, "week")
    assert "weather of 2023" in page.inner_text("#week")


def test_a_caption_names_no_line_that_is_not_drawn(visit):
    page = settled(visit("?system=rbts&wind_mw=0&peak_mw=240"))
    assert "dashed" not in page.inner_text("#outage_table")


def test_back_forward_and_reload_keep_the_screen_and_the_address_alike(visit):
    page = settled(visit("?system=rbts&wind_mw=0"))
    page.fill("#peak_mw", "190")
    page.get_by_role("button", name="Copy the link").click()
    assert "peak_mw=190" in page.evaluate("navigator.clipboard.readText()")
    for name in ("Your own study", "Explore"):
        page.get_by_role("link", name=name).click()
    page.fill("#peak_mw", "200")
    steps = [(page.go_back, None), (page.go_back, 190), (page.reload, 190)]
    for step, peak_mw in [*steps, (page.go_forward, None), (page.go_forward, 200)]:
        step()
        expect(page.locator("#explore_form")).to_be_visible(visible=peak_mw is not None)
        if peak_mw:
            assert f"RBTS at {peak_mw} MW" in settled(page).inner_text(".cases")
            assert f"peak_mw={peak_mw}&" in page.url
    page.select_option("#system", "rts79")
    assert (page.input_value("#wind_mw"), page.input_value("#peak_mw")) == ("0", "3080")


def test_a_pinned_case_without_an_answer_does_not_stand_in_the_way(visit):
    pinned = quote("system=rbts&model=state_table&wind_mw=20&battery_mw=5")
    page = settled(visit(f"?system=rbts&wind_mw=0&pinned={pinned}"))
    assert "The pinned case is left out" in page.inner_text("#explore-error")
    page.fill("#peak_mw", "190")
    assert column(settled(page), 1) == by_the_library(rbts(peak_mw=190))


def test_the_page_says_that_its_server_has_stopped(browser, another_server):
    with another_server as server, browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{server.address}?system=rts96&battery_mw=500")
        expect(page.locator("#explore-status")).to_contain_text("Working")
        another_server.__exit__(None, None, None)
        expect(page.locator("#gone")).to_be_in_viewport()
        expect(page.locator("#explore-status")).to_be_hidden()
