"""The classroom's part in Chromium, against the library."""

import pytest
from playwright.sync_api import expect

import wind_adequacy as wa
from test_systems import ieee_rts, rbts
from wind_adequacy.results.labels import with_errors
from wind_adequacy.study_file.build import read_study

pytestmark = pytest.mark.slow
NAMES = ["Two more wind farms", "One more battery"]  # which key their random streams


def settled(page):
    expect(page.locator("[data-part=explore] .answer:not(.stale)")).to_have_count(5)
    expect(page.locator("#explore_status")).to_have_text("")
    return page


def column(page, position):
    cells = page.locator(f".indices tbody td:nth-of-type({position + 1}) .value")
    return [" ".join(text.split()) for text in cells.all_inner_texts()]


def by_the_library(net, names=()):
    result = wa.run_adequacy(net)
    found = [result.lole_h, result.eens_mwh, result.lolf, result.lold_h]
    return [with_errors(each) for each in found + [wa.capacity_credit(net, n) for n in names]]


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
    assert column(page, 2) == pinned != column(page, 1)
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert (len(widths), all(widths)) == (4, True)

    student = settled(visit("?" + page.url.partition("?")[2], width_px=768))
    assert [column(student, k) for k in range(3)] == [column(page, k) for k in range(3)]
    assert student.evaluate("document.documentElement.scrollWidth") == 768


def test_a_battery_is_simulated_and_credited(visit):
    page, net = settled(visit("?system=rbts&wind_mw=0&battery_mw=20")), rbts()
    wa.create_storage_unit(net, net.bus.index[0], 20, 80, charge_efficiency=0.85, name=NAMES[1])
    assert column(page, 1) == by_the_library(net, [NAMES[1]])


def test_bad_input_is_named_beside_its_control_and_old_answers_are_marked(visit):
    page = settled(visit("?system=rbts&wind_mw=20&model=state_table&states=3"))
    net = with_wind(rbts(), 20, 1.3, 0.5, states=3)
    assert column(page, 1)[0] == with_errors(wa.run_adequacy(net).lole_h)
    # In the same turn of the browser's loop, and so before the server has heard of the change.
    stale = page.evaluate("""() => {
        battery_mw.value = 5;
        battery_mw.dispatchEvent(new Event("input", { bubbles: true }));
        return document.querySelectorAll("[data-part=explore] .stale").length;
    }""")
    assert stale == 5
    expect(page.locator("#battery_mw-error")).to_contain_text("needs the wind in time order")
    page.fill("#correlation", "2")
    expect(page.locator("#correlation-error")).to_contain_text("at most 1, not 2")
    assert (page.input_value("#battery_mw"), page.locator("#indices .stale").count()) == ("5", 1)
    page.fill("#correlation", "0.5")
    page.select_option("#model", "markov")
    page.fill("#battery_mw", "0")
    assert "Markov chain, 3 states" in settled(page).inner_text(".cases")
    assert "".join(page.locator("#explore_form .error").all_inner_texts()) == ""


def test_the_study_that_was_given_comes_first(visit, server):
    page, net = settled(visit("?wind_mw=0")), read_study(server.study).net
    assert "<b>Mine</b> at 90 MW" in page.inner_text(".cases")
    assert column(page, 0) == by_the_library(net)
