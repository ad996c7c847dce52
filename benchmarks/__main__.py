"""Run the benchmarks that are named, or all: `python -m benchmarks [ratios scale ...]`."""

from __future__ import annotations

import importlib
import os
import platform
import sys

NAMES = (
    "ratios",
    "studies",
    "scale",
    "startup",
    "stopping",
    "grid",
    "rare",
    "planning",
    "foresight",
    "reading",
    "fits",
    "fleets",
    "weather",
    "page",
)


def main(names: list[str]) -> None:
    for unknown in sorted(set(names) - set(NAMES)):
        sys.exit(f"There is no benchmark {unknown!r}. Choose from {', '.join(NAMES)}.")
    # Before numpy loads: a row on one core must not borrow the others.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    import pandas as pd

    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for name in names or NAMES:
        table = pd.DataFrame(importlib.import_module(f"benchmarks.{name}").measure())
        print(
            f"\n{name}\n{table.to_string(index=False, na_rep='', float_format='{:,.4g}'.format)}",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
