"""Limits, callbacks, the GIL, Ctrl-C, and sweeps on threads, processes and Dask."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import kyplet


def test_limits_are_honoured(random_problem):
    problem = random_problem(30)
    assert problem.solve(max_iter=2).status == "iteration_limit"
    assert problem.solve(time_limit=0).status == "time_limit"
    with pytest.raises(MemoryError, match="max_memory"):
        problem.solve(max_memory=1000)


def test_a_callback_watches_stops_or_raises(random_problem, capsys):
    problem, seen = random_problem(30), []
    solution = problem.solve(callback=seen.append, verbose=True)
    assert seen[-1].objective == pytest.approx(solution.objective)
    assert len(capsys.readouterr().err.splitlines()) == len(seen)
    assert problem.solve(callback=lambda step: step.number == 2).status == "interrupted"
    with pytest.raises(ZeroDivisionError):
        problem.solve(callback=lambda _: 1 / 0)


def test_python_runs_during_a_solve(random_problem):
    # With no forced switches, this thread runs before the other ends only if that frees the GIL.
    worker, interval = threading.Thread(target=random_problem(150).solve), sys.getswitchinterval()
    sys.setswitchinterval(100)
    try:
        worker.start()
        assert worker.is_alive()
    finally:
        sys.setswitchinterval(interval)
        worker.join()


@pytest.mark.parametrize("swept", [False, True])
def test_ctrl_c_stops_the_work(random_problem, swept):
    problem, seen = random_problem(30), []

    def press(step):
        seen.append(step)
        if len(seen) == 1:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            time.sleep(0.5)

    # A shell starts a background job with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        if swept:
            kyplet.map(kyplet.solve, [problem] * 5, workers=1, callback=press)
        else:
            problem.solve(callback=press)
    signal.signal(signal.SIGINT, before)
    assert len(seen) <= 2
    assert problem.solve().status == "optimal"


def test_solves_on_several_threads_do_not_disturb_one_another(random_problem):
    problems = [random_problem(n) for n in (20, 30, 40)] * 4
    together = kyplet.map(kyplet.solve, problems, workers=6)
    for problem, solution in zip(problems, together, strict=True):
        assert_array_equal(solution.x, problem.solve(threads=1).x)


def check_sweep(problem, executor):
    good, bad, last = kyplet.map(kyplet.solve, [problem, 3, problem], executor=executor, threads=2)
    assert (good.status, bad.status, last.status) == ("optimal", "error", "optimal")
    assert isinstance(bad.error, TypeError) and "problem:" in bad.traceback
    assert_allclose(good.P(0), problem.solve().P(0), atol=1e-5)
    models = [([1], [1, 1]), threading.Lock(), (-1, 1, 2, 0)]
    one, unsent, two = kyplet.map(kyplet.norm, models, executor=executor)
    assert isinstance(unsent, kyplet.Failure)
    assert_allclose([one.hinf, two.hinf], [1, 2])


def test_one_failure_loses_nothing_on_threads(random_problem):
    check_sweep(random_problem(20), None)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_one_failure_loses_nothing_in_forked_processes(random_problem):
    problem = random_problem(150)
    expected = problem.solve().objective
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        check_sweep(random_problem(20), pool)
        assert kyplet.map(kyplet.solve, [problem], executor=pool)[0].objective == pytest.approx(
            expected
        )


def test_one_failure_loses_nothing_on_a_dask_cluster(random_problem):
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, processes=True, **local) as cluster, Client(cluster) as client:
        check_sweep(random_problem(20), client)
        check_sweep(random_problem(20), client.get_executor())
        assert os.getpid() not in kyplet.map(lambda _: os.getpid(), np.arange(4), executor=client)


def test_only_numpy_is_needed():
    script = "import sys, kyplet; kyplet.norm(([1], [1, 1])); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"scipy", "cvxpy", "control", "dask", "skrf"}.isdisjoint(loaded)
