"""The report in a real browser."""

import pytest
from report_pages import NAMES

import wind_adequacy as wa

pytestmark = pytest.mark.slow
A4_TEXT_PX = 672  # 210 mm less the margins
# Whatever sticks out of the window, or out of its own box.
OVERFLOWING = """() => [...document.querySelectorAll("body, body *")]
    .filter(e => e.getBoundingClientRect().right > innerWidth + 0.5
        || (e.clientWidth && e.scrollWidth > e.clientWidth + 1))
    .map(e => e.outerHTML.slice(0, 100))"""
# The browser draws a plot's text in its own fonts, so only it can tell whether that is cut off.
CUT_OFF = """() => [...document.images].flatMap(image => {
    const holder = document.body.appendChild(document.createElement("div"));
    const bytes = Uint8Array.from(atob(image.src.split(",")[1]), c => c.charCodeAt(0));
    holder.innerHTML = new TextDecoder().decode(bytes);
    const frame = holder.querySelector("svg").getBoundingClientRect();
    return [...holder.querySelectorAll("text")].filter(text => {
        const box = text.getBoundingClientRect();
        return box.left < frame.left - 1 || box.right > frame.right + 1
            || box.top < frame.top - 1 || box.bottom > frame.bottom + 1;
    }).map(text => text.textContent);
})"""


@pytest.fixture(scope="module")
def address(named, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "page.html"
    wa.write_report(path, **named)
    return path.as_uri()


@pytest.fixture
def page(browser):
    # Without the page's own policy, which would hide a request or a script by blocking it.
    with browser.new_context(offline=True, bypass_csp=True) as context:
        yield context.new_page()


def test_it_needs_nothing_but_itself_and_runs_nothing(page, address):
    requests, surprises = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("dialog", lambda dialog: (surprises.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda message: surprises.append(message.text))
    page.goto(address)
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert (surprises, page.locator("script").count()) == ([], 0)
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 13
    assert all(widths)
    for name in NAMES:
        assert name in page.title()
        assert name in page.inner_text("h1")
        assert page.get_by_role("rowheader", name=name, exact=True).count() >= 1


@pytest.mark.parametrize(
    ("media", "width_px"),
    [("screen", 320), ("screen", 390), ("screen", 720), ("screen", 1280), ("print", A4_TEXT_PX)],
)
def test_nothing_overflows(page, address, media, width_px):
    page.set_viewport_size({"width": width_px, "height": 800})
    page.emulate_media(media=media)
    page.goto(address)
    assert page.evaluate(OVERFLOWING) == []


def test_no_label_of_a_plot_is_cut_off(page, address):
    page.goto(address)
    assert page.evaluate(CUT_OFF) == []
