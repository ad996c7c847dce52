"""The same results wherever the years run, and stopping them."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)

import numpy as np
import pandas as pd
import pytest
from small_systems import rts_with_farm

import wind_adequacy as wa
from test_systems import ieee_rts
from wind_adequacy.engines import driver
from wind_adequacy.parallel import pool


def studies(**where):
    net = rts_with_farm(170, n_turbines=10, mttf_h=900, mttr_h=100)
    sequential = wa.run_adequacy(net, method="sequential", rel_error=0.03, seed=5, **where)
    analytic = wa.run_adequacy(net, rel_error=0.001, seed=5, **where)
    credit = wa.capacity_credit(net, "farm", method="sequential", rel_error=0.03, **where)
    table = wa.sweep(net, {"capacity_mw": [50, 100, 150, 200, 250]}, credit="elcc", **where)
    tables = [sequential.yearly, sequential.events, sequential.hourly, sequential.convergence]
    return [*tables, analytic.hourly, analytic.to_frame(), credit.to_frame(), table]


@pytest.fixture(scope="module")
def on_one_core():
    return studies(workers=1)


def assert_identical(found, expected):
    for one, other in zip(found, expected, strict=True):
        pd.testing.assert_frame_equal(one, other, check_exact=True)


def test_two_workers(on_one_core):
    assert_identical(studies(workers=2), on_one_core)


def test_a_thread_pool(on_one_core):
    with ThreadPoolExecutor(3) as executor:
        assert_identical(studies(executor=executor), on_one_core)


@pytest.mark.slow
def test_a_process_pool(on_one_core):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert_identical(studies(executor=executor), on_one_core)


def _cluster():
    from distributed import Client

    return Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(on_one_core, monkeypatch):
    net = rts_with_farm(170)
    local = wa.run_adequacy(net, method="sequential", years=30_000)
    with _cluster() as client:
        assert_identical(studies(executor=client), on_one_core)
        victim, gather, killed = min(client.run(os.getpid).values()), driver.Record.add, []

        def gather_and_kill(run, batch):
            gather(run, batch)
            if not killed and sum(map(len, run.yearly)) >= 15_000:
                killed.append(os.kill(victim, signal.SIGKILL))

        monkeypatch.setattr(driver.Record, "add", gather_and_kill)
        remote = wa.run_adequacy(net, method="sequential", years=30_000, executor=client)
    assert killed
    assert_identical([remote.to_frame(), remote.events], [local.to_frame(), local.events])


class CountingPool(ProcessPoolExecutor):
    tasks = with_system = 0

    def submit(self, function, token, system, task):
        self.tasks += 1
        self.with_system += system is not None
        return super().submit(function, token, system, task)


def test_the_system_is_sent_once_to_a_worker():
    with CountingPool(1, multiprocessing.get_context("spawn")) as executor:
        wa.run_adequacy(rts_with_farm(170), method="sequential", years=5000, executor=executor)
    assert executor.tasks > 10
    assert executor.with_system == 1


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """A shell starts its background jobs with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


class Breeze:
    """Steady wind, and Ctrl-C when it is asked for a late year."""

    sites = ("breeze",)

    def __init__(self, from_year):
        self.from_year, self.pressed = from_year, False

    def sample(self, years, *, seed=0, first_year=0):
        if first_year >= self.from_year and not self.pressed:
            self.pressed = True
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        level = np.arange(first_year, first_year + years) % 7 / 7
        return np.broadcast_to(level[:, None, None], (years, 8760, 1))


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("method", ["analytic", "sequential"])
def test_ctrl_c_keeps_the_years_so_far(method, workers):
    model = Breeze(from_year=1500)
    net = rts_with_farm(170, model)
    options = {"method": method, "models": {"farm": model}}
    with pytest.raises(wa.Interrupted) as stopped:
        wa.run_adequacy(net, years=50_000, workers=workers, **options)
    partial = stopped.value.partial
    assert not partial.finished
    assert "unfinished" in repr(partial)
    assert partial.lole_h == wa.run_adequacy(net, years=partial.years, **options).lole_h


def test_ctrl_c_keeps_a_rough_credit():
    model = Breeze(from_year=100)
    with pytest.raises(wa.Interrupted) as stopped:
        wa.capacity_credit(rts_with_farm(170, model), "farm", models={"farm": model})
    assert (stopped.value.partial.years, stopped.value.partial.finished) == (64, False)


def test_a_progress_bar_only_when_asked_for_or_watched(capsys):
    wa.run_adequacy(rts_with_farm(170))
    assert capsys.readouterr().err == ""
    wa.run_adequacy(rts_with_farm(170), progress=True)
    assert "years" in capsys.readouterr().err


def test_ctrl_c_as_a_kernel_returns_is_a_keyboard_interrupt():
    net = ieee_rts()
    wa.run_adequacy(net, method="sequential", years=50, workers=1)
    before = signal.signal(signal.SIGPROF, signal.default_int_handler)
    for k in range(6):  # nearly all of a run's time is spent in kernels
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_PROF, 0.03 + 0.003 * k)
            wa.run_adequacy(net, method="sequential", years=20_000_000, workers=1)
    signal.signal(signal.SIGPROF, before)


class InProcess(Executor):
    """Stands for a pool of processes, which breaks at its tenth task."""

    tasks = 0

    def submit(self, function, *arguments):
        self.tasks, future = self.tasks + 1, Future()
        if self.tasks >= 10:
            future.set_exception(BrokenExecutor())
        else:
            future.set_result(function(*arguments))
        return future


def test_a_dead_worker_leaves_the_years_so_far():
    with pytest.raises(BrokenExecutor, match="was lost") as lost:
        wa.run_adequacy(ieee_rts(), method="sequential", years=10**6, executor=InProcess())
    partial = lost.value.partial
    again = wa.run_adequacy(ieee_rts(), method="sequential", years=partial.years)
    assert (partial.finished, partial.lole_h) == (False, again.lole_h)


def test_a_worker_of_another_release_is_refused(monkeypatch):
    workers = pool.WorkerPool(abs, 1, InProcess())
    monkeypatch.setattr(pool, "__version__", "99.0")
    with pytest.raises(wa.InputError, match=rf"99\.0.*{wa.__version__}"):
        list(workers.run([(-1,)]))


def test_a_notebooks_class_is_sent_with_its_code(monkeypatch):
    cell = {"__name__": "__main__"}
    exec("class Steady:\n    def __call__(self): return 0.3", cell)
    monkeypatch.setattr(sys.modules["__main__"], "Steady", cell["Steady"], raising=False)
    payload = pool._pickled(cell["Steady"]())
    monkeypatch.delattr(sys.modules["__main__"], "Steady")
    assert pickle.loads(payload)() == 0.3
