import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import pymc_dsge as dsge
from pymc_dsge.parallel import map_tasks, one_blas_thread


def square_or_die(parent, log, number):
    if number == 3 and os.getpid() != parent:
        os._exit(1)
    with log.open("a") as file:
        file.write(f"{number} ")
    return number**2


def test_a_lost_process_costs_no_finished_work(tmp_path):
    task = partial(square_or_die, os.getpid(), tmp_path / "log")
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with pool, pytest.warns(dsge.DSGEWarning, match="worker was lost"):
        assert map_tasks(task, range(5), pool) == [0, 1, 4, 9, 16]
    assert (tmp_path / "log").read_text().split() == list("01234")


def test_a_lost_dask_worker_costs_no_result(tmp_path):
    import dask
    from distributed import Client, LocalCluster

    task = partial(square_or_die, os.getpid(), tmp_path / "log")
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
        pytest.warns(dsge.DSGEWarning, match="worker was lost"),
    ):
        assert map_tasks(task, range(5), client) == [0, 1, 4, 9, 16]


def test_a_task_s_own_error_is_raised():
    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        map_tasks(lambda number: 1 / number, range(3), pool)


def test_only_executors_are_taken():
    with pytest.raises(dsge.DSGEError, match="Executor"):
        map_tasks(abs, [1], 4)


def test_overlapping_tasks_keep_blas_on_one_thread_and_then_restore_it():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with one_blas_thread():
        pass
    with threadpool_limits(2):
        before, first, second = threads(), one_blas_thread(), one_blas_thread()
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert threads() == {1}
        assert threads() == before
