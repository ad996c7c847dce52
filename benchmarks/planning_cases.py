"""Jobs on an operator's system, in a process of their own: `planning_cases.py FOLDER JOB...`.

For each it prints the CPU seconds, the peak memory so far and the answer as JSON.
"""

import contextlib
import io
import json
import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import wind_adequacy as wa
from wind_adequacy.cli import main

OPTIONS = {"network": "areas", "rel_error": 0.02, "workers": 1, "progress": False}
SCENARIOS = {"High": {"peak_factor": 1.005}, "Low": {"peak_factor": 0.995}}


def read(folder: Path) -> Any:
    files = {name: folder / f"{name}.csv" for name in ("load", "profiles", "ties")}
    return wa.read_system(folder / "units.csv", **files)


def forecast(folder: Path) -> dict[int, float]:
    load = pd.read_csv(folder / "load.csv", index_col=0, parse_dates=True).sum(axis=1)
    return {2027 + k: load.resample("YS").max().mean() * (1 + k / 1000) for k in range(10)}


def example(net: Any, peaks: Any) -> str:
    study = Path(__file__).parents[1] / "examples/planner/study.toml"
    with tempfile.TemporaryDirectory() as out, contextlib.redirect_stdout(io.StringIO()):
        with contextlib.suppress(SystemExit), contextlib.redirect_stderr(io.StringIO()):
            main(["outlook", str(study), "--workers", "1", "--report", f"{out}/report.html"])
        return f"{Path(out, 'report.html').stat().st_size // 1000} kB"


def outlook(net: Any, peaks: Any, **more: Any) -> str:
    row = wa.outlook(net, peaks, **OPTIONS | more).iloc[9]
    return f"{row.lole_h:.2f} ± {row.lole_h_stderr:.2f} h, {row.firm_mw_needed:.0f} MW in 2036"


def by_area(net: Any, peaks: Any) -> str:
    return outlook(net, peaks, target=dict.fromkeys(net.bus["zone"], 1.0))


def accredit(net: Any, peaks: Any) -> str:
    table = wa.accredit(net, metric="lole_h", target=3, study_year=2027, **OPTIONS)
    row = table.set_index("group").loc["wind"]
    return f"wind last in: {row.last_in_mw:.0f} ± {row.last_in_mw_stderr:.0f} MW"


def elcc(net: Any, peaks: Any) -> str:
    farms = [name for name in net.sgen["name"] if name.startswith("wind")]
    return str(wa.capacity_credit(net, farms, **OPTIONS)).splitlines()[0]


JOBS = {
    "run_adequacy": lambda net, peaks: str(wa.run_adequacy(net, **OPTIONS).lole_h),
    "explain": lambda net, peaks: wa.explain(net, **OPTIONS).sentences()[1],
    "ELCC of all wind": elcc,
    "outlook": outlook,
    "outlook, three scenarios": lambda net, peaks: outlook(net, peaks, scenarios=SCENARIOS),
    "outlook by area": by_area,
    "accredit": accredit,
    "examples/planner": example,
}


def measure(folder: Path, jobs: list[str]) -> None:
    warnings.simplefilter("ignore")
    example(None, None) if jobs == ["compile"] else None
    net = peaks = None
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
