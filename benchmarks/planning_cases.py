"""Jobs on an operator's system, in a process of their own: `planning_cases.py FOLDER JOB...`.

For each it prints the CPU seconds, the peak memory so far and the answer as JSON.
"""

import contextlib
import copy
import functools
import io
import json
import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import openpyxl
import pandapower  # noqa: F401 (so that no job pays for importing it)
import pandas as pd

import wind_adequacy as wa
from test_systems import ieee_rts
from wind_adequacy.cli import main

OPTIONS = {"network": "areas", "rel_error": 0.02, "workers": 1, "progress": False}
SCENARIOS = {"High": {"peak_factor": 1.005}, "Low": {"peak_factor": 0.995}}


def read(folder: Path) -> Any:
    files = {name: folder / f"{name}.csv" for name in ("load", "profiles", "ties")}
    return wa.read_system(folder / "units.csv", **files)


def forecast(folder: Path) -> dict[int, float]:
    load = pd.read_csv(folder / "load.csv", index_col=0, parse_dates=True).sum(axis=1)
    return {2027 + k: load.resample("YS").max().mean() * (1 + k / 1000) for k in range(10)}


@functools.cache
def plain_workbook() -> bytes:
    book = openpyxl.load_workbook(Path(__file__).parents[1] / "examples/planner/system.xlsx")
    del book["candidates"]
    book.save(content := io.BytesIO())
    return content.getvalue()


def example(net: Any, peaks: Any) -> str:
    """The example without its candidates, so that both releases answer the same questions."""
    example = Path(__file__).parents[1] / "examples/planner"
    with tempfile.TemporaryDirectory() as out, contextlib.redirect_stdout(io.StringIO()):
        study, text = Path(out, "study.toml"), (example / "study.toml").read_text("utf-8")
        study.write_text(text.replace("detrend = true", ""), "utf-8")
        study.with_name("system.xlsx").write_bytes(plain_workbook())
        with contextlib.suppress(SystemExit), contextlib.redirect_stderr(io.StringIO()):
            main(["outlook", str(study), "--workers", "1", "--report", f"{out}/report.html"])
        return f"{Path(out, 'report.html').stat().st_size // 1000} kB"


def outlook(net: Any, peaks: Any, **more: Any) -> str:
    row = wa.outlook(net, peaks, **OPTIONS | more).iloc[9]
    return f"{row.lole_h:.2f} ± {row.lole_h_stderr:.2f} h, {row.firm_mw_needed:.0f} MW in 2036"


def by_area(net: Any, peaks: Any) -> str:
    return outlook(net, peaks, target=dict.fromkeys(net.bus["zone"], 3.0))


def accredit(net: Any, peaks: Any) -> str:
    table = wa.accredit(net, metric="lole_h", target=3, study_year=2027, **OPTIONS)
    row = table.set_index("group").loc["wind"]
    return f"wind last in: {row.last_in_mw:.0f} ± {row.last_in_mw_stderr:.0f} MW"


def elcc(net: Any, peaks: Any) -> str:
    farms = [name for name in net.sgen["name"] if name.startswith("wind")]
    return str(wa.capacity_credit(net, farms, **OPTIONS)).splitlines()[0]


def offer(net: Any, table: str, row: int, cost: float, **more: float) -> None:
    net[table].loc[row, ["in_service", "cost_per_mw_yr", *more]] = False, cost, *more.values()


def thirty_candidates(net: Any, peaks: Any) -> str:
    net, buses = copy.deepcopy(net), net.bus.index.tolist()
    for k, bus in enumerate(buses):
        gas = wa.create_unit(net, bus, 1000, name=f"new gas {k}", mttf_h=500, mttr_h=40)
        offer(net, "gen", gas, 62_000 + 700 * k, unit_mw=100)
    for k, bus in enumerate(buses[:8]):
        store = wa.create_storage_unit(net, bus, 500, 500 * (2 + k % 3 * 2), name=f"new store {k}")
        offer(net, "storage", store, 22_000 + k % 3 * 12_000 + 300 * k)
    for k, farm in enumerate(net.sgen.index[net.sgen["type"] == "wind"][:6]):
        net.sgen.loc[new := net.sgen.index.max() + 1] = net.sgen.loc[farm]
        net.sgen.loc[new, ["name", "max_p_mw", "first_year"]] = f"new wind {k}", 2000, 2000
        offer(net, "sgen", new, 7000 + 500 * k)
    for k in range(4):
        net.dcline.loc[new := net.dcline.index.max() + 1] = net.dcline.loc[3 * k]
        net.dcline.loc[new, "name"] = f"new tie {k}"
        offer(net, "dcline", new, 4000)
    return str(wa.least_cost_plan(net, peak_mw={2036: 1.01 * peaks[2036]}, **OPTIONS))


def rts_plan(*_: Any) -> str:
    net, wind = ieee_rts(), wa.wind.swift_current()
    gas = wa.create_unit(net, 1, 400, name="gas", mttf_h=950, mttr_h=50)
    offer(net, "gen", gas, 60_000, unit_mw=50)
    offer(net, "sgen", wa.create_wind_farm(net, 1, 800, wind, name="wind"), 6000)
    store = wa.create_storage_unit(net, 1, 300, 1200, name="battery", charge_efficiency=0.85)
    offer(net, "storage", store, 42_000)
    for _round in range(2):  # the first loads the kernels
        start = time.process_time()
        plan = wa.least_cost_plan(net, workers=1, progress=False)
        middle = time.process_time()
        wa.run_adequacy(plan.net, workers=1, progress=False)
    return f"{(middle - start) / (time.process_time() - middle):.1f} times one run of the plan"


JOBS = {
    "run_adequacy": lambda net, peaks: str(wa.run_adequacy(net, **OPTIONS).lole_h),
    "explain": lambda net, peaks: wa.explain(net, **OPTIONS).sentences()[1],
    "ELCC of all wind": elcc,
    "outlook": outlook,
    "outlook, three scenarios": lambda net, peaks: outlook(net, peaks, scenarios=SCENARIOS),
    "outlook by area": by_area,
    "accredit": accredit,
    "plan, thirty candidates": thirty_candidates,
    "plan, RTS-79": rts_plan,
    "examples/planner": example,
}


def measure(folder: Path, jobs: list[str]) -> None:
    warnings.simplefilter("ignore")
    example(None, None) if jobs == ["compile"] else None
    net = peaks = None
    if "examples/planner" in jobs:
        plain_workbook()
    for job in jobs * (jobs != ["compile"]):
        start = time.process_time()
        if job == "reading":
            net, answer = read(folder), ""
        else:
            answer = JOBS[job](net, peaks)
        seconds = time.process_time() - start
        peaks = peaks or (net and forecast(folder))
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(json.dumps({"job": job, "cpu_s": seconds, "peak_mb": peak_mb, "answer": answer}))


if __name__ == "__main__":
    measure(Path(sys.argv[1]), sys.argv[2:])
