import copy
import functools
import inspect
import os
import re
import shutil
from pathlib import Path

import pandapower as pp
import pytest
from report_pages import NAMES
from small_systems import hourly, small_net

import wind_adequacy as wa
from test_systems import rbts


def pytest_addoption(parser):
    parser.addoption("--rewrite-docs", action="store_true", help="update the manual's outputs")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Long tests are slow. So are those of DC power flow, whose kernels take long to compile."""
    source_of = functools.cache(inspect.getsource)
    for item in items:
        text = item.name + source_of(item.function).partition("def ")[2]
        is_dc = re.search(r"""["'[-]dc["'\]-]|network dc""", text)
        is_dc = is_dc or item.path.name == "test_dc.py" or item.path.match("net/grid/*")
        if is_dc or item.get_closest_marker("long"):
            item.add_marker("slow")


@pytest.fixture(scope="session", autouse=True)
def quick_empty_nets():
    """pandapower takes ten times as long to make an empty net as to copy one."""
    made = functools.cache(pp.create_empty_network)

    def copied(name="", **options):
        net = copy.deepcopy(made(**options))
        net.name = name
        return net

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pp, "create_empty_network", copied)
        yield


@pytest.fixture(scope="session")
def outside():
    """The folder of other people's data, which may be tested against but not shipped."""
    folder = os.environ.get("WIND_ADEQUACY_DATA")
    if not folder:
        pytest.skip("WIND_ADEQUACY_DATA does not name the folder of third-party data")
    return Path(folder)


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parent.parent / "examples"


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    return Figure(layout="constrained").subplots()


@pytest.fixture(scope="session")
def exact():
    return wa.run_adequacy(rbts())


@pytest.fixture(scope="session")
def simulated():
    return wa.run_adequacy(rbts(), method="sequential", years=2000, workers=1)


@pytest.fixture(scope="session")
def none_seen():
    return wa.run_adequacy(rbts(peak_mw=60), method="sequential", years=100, workers=1)


@pytest.fixture(scope="session")
def windy():
    net = rbts()
    wa.create_wind_farm(net, 3, 20, wa.wind.swift_current(), name="farm")
    return net


@pytest.fixture(scope="session")
def stored():
    """Nothing fails: 100 MW and a store of 10 MW and 15 MWh, against 130 MW in hours 5 to 7."""
    net = small_net(hourly([90] * 5 + [130] * 3 + [90] * 16), 100)
    wa.create_storage_unit(net, 0, 10, 15)
    return wa.run_adequacy(net, years=2, workers=1)


@pytest.fixture(scope="session")
def named():
    """The arguments of a report in which every name is one that might be taken for markup."""
    net = rbts()
    net.bus["name"] = ["W" * 60, *NAMES, "a very long name of a substation in the hills"]
    for bus, name in enumerate(NAMES, 1):
        wa.create_wind_farm(net, bus, 2, wa.wind.swift_current(), name=name, model_name=name)
    systems = {name: rbts(peak_mw=170 + 5 * k) for k, name in enumerate([*NAMES, "W" * 60])}
    return {
        "net": net,
        "title": " ".join([*NAMES, "W" * 60]),
        "result": wa.run_adequacy(net, network="dc", years=100, workers=1),
        "baseline": wa.run_adequacy(rbts(), network="dc", years=100, workers=1),
        "credit": wa.capacity_credit(net, NAMES[0], years=10, workers=1),
        "sweep": wa.sweep(net, {"system": systems}, indices=["lole_h", "lolp", "eens_mwh", "lolf"]),
        "states": wa.state_reduction(net, NAMES[1], years=5),
    }


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        stop = pytest.fail if os.environ.get("WIND_ADEQUACY_BROWSER_REQUIRED") else pytest.skip
        stop("There is no chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
