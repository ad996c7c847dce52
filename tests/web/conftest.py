"""A real server, started as users start it, and browsers that notice anything amiss."""

import contextlib
import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

PATIENCE_MS = 150_000  # a first call compiles
expect.set_options(timeout=PATIENCE_MS)
STUDY = """
title = "<b>Mine</b>"
[system]
name = "rbts"
out_of_service = ["hydro"]
[load]
peak_mw = 90
"""


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    (folder / "study.toml").write_text(STUDY)
    (uploads := folder / "uploads").mkdir()
    words = ["serve", str(folder / "study.toml"), "--port", "0", "--no-browser"]
    with subprocess.Popen(
        [sys.executable, "-m", "wind_adequacy", *words],
        env=os.environ | {"TMPDIR": str(uploads)},
        stdout=subprocess.PIPE,
        stderr=(log := (folder / "log").open("w")),
        text=True,
    ) as process:
        address = process.stdout.readline().split()[-1]
        yield SimpleNamespace(address=address, uploads=uploads, study=folder / "study.toml")
        process.send_signal(signal.SIGINT)
    log.close()
    assert (process.returncode, (folder / "log").read_text()) == (0, "")
    assert not list(uploads.glob("wind-adequacy-*"))


@pytest.fixture
def visit(browser, server):
    """Opens the page in a browser of its own."""
    surprises = []

    def note_if_foreign(request):
        if not request.url.startswith((server.address, "data:")):
            surprises.append(request.url)

    with contextlib.ExitStack() as stack:

        def open_page(ending="", width_px=1280):
            context = browser.new_context(viewport={"width": width_px, "height": 800})
            page = stack.enter_context(context).new_page()
            page.set_default_timeout(PATIENCE_MS)
            page.on("request", note_if_foreign)
            page.on("pageerror", surprises.append)
            page.on("console", lambda said: "Policy" in said.text and surprises.append(said.text))
            page.goto(server.address + ending)
            page.wait_for_selector("#as_read .answer", state="attached")
            return page

        yield open_page
    assert surprises == []
