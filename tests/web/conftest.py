"""A real server, started as users start it, and browsers that notice anything amiss."""

import contextlib
import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

PATIENCE_MS = 150_000  # a first call compiles
expect.set_options(timeout=PATIENCE_MS)
STUDY = """
title = "<b>Mine</b>"
[system]
file = "units.csv"
[load]
file = "load.csv"
[outlook]
peak_mw = { 2027 = 90, 2028 = 95 }
"""
UNITS = """name,count,capacity_mw,mttf_h,mttr_h,first_year
Old,6,20,950,50,
New,1,70,950,50,2028
"""


@contextlib.contextmanager
def serving(folder):
    (folder / "study.toml").write_text(STUDY)
    (folder / "units.csv").write_text(UNITS)
    hours = pd.date_range("2023", periods=8760, freq="h")
    load_mw = 60 + 20 * np.sin(np.arange(8760) / 4)
    pd.DataFrame({"time": hours, "load (MW)": load_mw}).to_csv(folder / "load.csv", index=False)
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
        try:
            yield SimpleNamespace(address=address, uploads=uploads, study=folder / "study.toml")
        finally:
            process.send_signal(signal.SIGINT)
    log.close()
    assert (process.returncode, (folder / "log").read_text()) == (0, "")
    assert not list(uploads.glob("wind-adequacy-*"))


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def another_server(tmp_path):
    return serving(tmp_path)


@pytest.fixture
def visit(browser, server):
    """Opens the page in a browser of its own."""
    surprises = []

    def note_if_foreign(request):
        if not request.url.startswith((server.address, "data:")):
            surprises.append(request.url)

    with contextlib.ExitStack() as stack:

        def open_page(ending="", width_px=1280):
            context = browser.new_context(viewport={"width": width_px, "height": 720})
            context.grant_permissions(["clipboard-read", "clipboard-write"])
            page = stack.enter_context(context).new_page()
            page.set_default_timeout(PATIENCE_MS)
            page.on("request", note_if_foreign)
            page.on("pageerror", surprises.append)
            page.on("console", lambda said: "Policy" in said.text and surprises.append(said.text))
            page.goto(server.address + ending)
            page.wait_for_selector("#as_read[data-for]", state="attached")
            return page

        yield open_page
    assert surprises == []
