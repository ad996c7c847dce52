"""Compiled kernels are cached wherever they can be, and work where they cannot."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wind_adequacy as wa
from test_systems import rbts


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


@pytest.mark.slow
def test_the_cache_survives_an_upgrade_and_damage(tmp_path):
    package = tmp_path / "wind_adequacy"
    shutil.copytree(Path(wa.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    code = (
        "import numpy as np; from wind_adequacy.engines.scenarios.strata import yearly_uniform; "
        "print(yearly_uniform(np.uint64(1), np.arange(1))[0])"
    )

    def draw(before=""):
        command = [sys.executable, "-B", "-c", before + code]
        environment = os.environ | {"NUMBA_CACHE_DIR": ""}
        return float(subprocess.check_output(command, cwd=tmp_path, env=environment))

    old, imported = draw(), package / "core/rng.py"
    imported.write_text(imported.read_text("utf-8").replace("2.0**-53", "2.0**-54"), "utf-8")
    assert draw() == old / 2
    for file in (files := list(package.rglob("*.nb[ic]"))):
        file.write_bytes(b"")
    assert files
    assert draw("import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (4096, 4096)); ") == old / 2


@pytest.mark.long
def test_an_untested_numba_gets_plain_njit_and_the_same_figures(tmp_path):
    study = "wa.run_adequacy(rbts(), method='sequential', years=300).eens_mwh.value"
    code = (
        "import numba, sys; numba.__version__ = '0.99.0'; import wind_adequacy as wa; "
        f"from test_systems import rbts; print({study}); "
        "assert 'wind_adequacy.core.tuned_jit' not in sys.modules"
    )
    places = {"XDG_CACHE_HOME": str(tmp_path), "NUMBA_CACHE_DIR": ""}
    found = subprocess.check_output([sys.executable, "-c", code], env=os.environ | places)
    assert float(found) == eval(study, {"wa": wa, "rbts": rbts}) > 0
    assert any(tmp_path.rglob("*.nbi"))
