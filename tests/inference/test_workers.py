"""The same replicates on real processes and on a real Dask cluster."""

import os

import joblib
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info

import bivsurv_opt as bs

KIDNEY = bs.datasets.load_kidney()
PROBLEM = bs.Campbell(KIDNEY).subject_to(bs.Expectation(lambda s, t: s < t) == 0.3)
AT = bs.Survival(30, 30)


def replicates(n_jobs):
    """Each replicate's value, and the process and the number of BLAS threads behind it."""

    def worker(fit):
        pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
        return os.getpid(), max((pool["num_threads"] for pool in pools), default=1)

    draws = bs.bootstrap(PROBLEM, n_resamples=8, random_state=0, n_jobs=n_jobs, statistics=worker)
    return draws.values(AT), *draws.values(worker).T


def test_processes_give_the_same_replicates_on_one_thread_each():
    values, processes, threads = replicates(2)
    assert_array_equal(values, replicates(1)[0])
    assert os.getpid() not in processes
    assert (threads == 1).all()


def test_a_test_has_the_same_p_value_on_any_number_of_processes():
    problem = bs.Campbell(KIDNEY)
    fits = problem.subject_to(AT == 0.55).solve(), problem.solve()
    alone, shared = (bs.likelihood_ratio_test(*fits, 19, 0, n_jobs) for n_jobs in (1, 2))
    assert alone == shared


def test_a_dask_cluster_gives_the_same_replicates():
    distributed = pytest.importorskip("dask.distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        values, processes, _ = replicates(-1)
        assert set(processes) <= set(client.run(os.getpid).values())
    assert_array_equal(values, replicates(1)[0])


def test_the_bar_goes_to_standard_error_and_only_if_wanted(capsys):
    bs.bootstrap(bs.dabrowska, KIDNEY, 5)
    assert capsys.readouterr() == ("", "")
    bs.bootstrap(bs.dabrowska, KIDNEY, 5, progress=True)
    out, err = capsys.readouterr()
    assert not out and "5 replicates" in err and "100%" in err
