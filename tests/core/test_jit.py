"""Compiled kernels are cached wherever they can be, and work where they cannot."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wind_adequacy as wa


@pytest.mark.slow
@pytest.mark.parametrize("home_is_writable", [True, False])
def test_a_read_only_install(home_is_writable, tmp_path):
    package, home = tmp_path / "wind_adequacy", tmp_path / "home"
    shutil.copytree(Path(wa.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in a folder's place stops root too, which permissions would not.
    for init in package.rglob("__init__.py"):
        (init.parent / "__pycache__").touch()
    (home.mkdir if home_is_writable else home.touch)()
    places = {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache"), "NUMBA_CACHE_DIR": ""}
    done = subprocess.run(
        [sys.executable, "-m", "wind_adequacy", "copt", "rts79", "--all"],
        cwd=tmp_path,
        env=os.environ | places,
        capture_output=True,
        text=True,
    )
    assert "0.261873" in done.stdout, done.stderr  # P(outage of 400 MW or more)
    assert any(tmp_path.rglob("*.nbi")) == home_is_writable
