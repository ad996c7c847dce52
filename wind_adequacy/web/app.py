"""The page's frame, and the parts that each browser gets for itself."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

import htmltools
import shiny
from shiny.ui import tags
from starlette.applications import Starlette
from starlette.routing import Mount

from wind_adequacy.study_file.build import Study
from wind_adequacy.web import explore_view, planner_view
from wind_adequacy.web.explore import Systems
from wind_adequacy.web.transfers import Transfers


@contextlib.contextmanager
def make_app(study: Study | None) -> Iterator[Starlette]:
    """The application, for as long as its private folder of uploads lasts."""
    systems = Systems(study)
    with tempfile.TemporaryDirectory(prefix="wind-adequacy-", ignore_cleanup_errors=True) as folder:
        transfers = Transfers(Path(folder))

        def for_each_browser(
            inputs: shiny.Inputs, _: shiny.Outputs, session: shiny.Session
        ) -> None:
            explore_view.connect(session, systems)
            planner_view.connect(session, transfers)

        static = {"/static": Path(__file__).parent / "static"}
        page = shiny.App(_page(systems), for_each_browser, static_assets=static)
        yield Starlette(routes=[*transfers.routes(), Mount("/", page)])


def _page(systems: Systems) -> shiny.ui.TagList:
    head = shiny.ui.head_content(
        tags.meta(name="viewport", content="width=device-width, initial-scale=1"),
        tags.title("wind-adequacy"),
        tags.link(rel="icon", href="data:,"),
        tags.link(rel="stylesheet", href="static/page.css"),
        tags.script(src="static/page.js", defer=""),
    )
    header = tags.header(
        tags.h1("Will there be enough supply?"),
        tags.nav(
            tags.a("Explore", href="#explore"),
            tags.a("Your own study", href="#study"),
            aria_label="Parts of the page",
        ),
    )
    gone = tags.p(
        "The page has lost its server, so nothing here will change. Start ",
        tags.code("wind-adequacy serve"),
        " again, and reload.",
        id="gone",
        class_="caution",
        role="alert",
        hidden="",
    )
    parts = tags.main(explore_view.layout(systems), planner_view.layout())
    # Answers that are out of date have a mark of their own, so Shiny's spinners are overruled.
    no_spinners = htmltools.HTMLDependency("shiny-busy-indicators", "999")
    return shiny.ui.TagList(head, no_spinners, header, gone, parts)
