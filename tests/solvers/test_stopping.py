import os
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import bivsurv_opt as bs
from bivsurv_opt.modeling.compiling import compile_model
from bivsurv_opt.solvers import feasibility
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.proof import face
from bivsurv_opt.solvers.proof.certificate import certify
from bivsurv_opt.solvers.proof.maximum_entropy import with_maximum_entropy
from bivsurv_opt.solvers.solving import METHODS
from tests.material import CONIC, SOLVERS, named_sample

KIDNEY, S = named_sample("kidney"), bs.Survival(30, 30)

# A long solve that says when the solver's own loop begins, which is where it catches the signal.
INTERRUPTED = """
import signal, sys
import bivsurv_opt as bs
from bivsurv_opt.solvers import calling

signal.signal(signal.SIGINT, signal.default_int_handler)
options = calling._options
calling._options = lambda *given: print("solving", flush=True) or options(*given)
try:
    bs.Hutson(bs.datasets.load_colon()).penalized(bs.Entropy(1)).solve(sys.argv[1], time_limit=40)
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize("solver", CONIC[:2])
def test_ctrl_c_inside_a_conic_solver_is_a_keyboard_interrupt(solver):
    command = [sys.executable, "-c", INTERRUPTED, solver]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as child:
        assert child.stdout.readline() == "solving\n"
        with pytest.raises(subprocess.TimeoutExpired):
            child.wait(0.5)
        child.send_signal(signal.SIGINT)
        assert child.stdout.read().split()[-1] == "interrupted"


def test_a_linear_program_keeps_the_limit_of_the_solve():
    model = bs.Hutson(KIDNEY).model
    program = compile_model(model, model.constraints).program
    with Progress(0).limiting(), pytest.raises(bs.ConvergenceError):
        feasibility.can_be_met(program)
    assert feasibility.can_be_met(program)


def test_the_choice_among_maximisers_keeps_the_limit(monkeypatch):
    monkeypatch.setattr(face, "MOST_ENTRIES", 0)
    model = bs.Campbell(KIDNEY).subject_to(S == 0.6).model
    program = compile_model(model, model.constraints).program
    point = METHODS["auto"](program, np.full(program.count, 1 / program.count), 1e-8, Progress())
    found = program, point, certify(program, point, 1e-8)
    with Progress(0).limiting():
        _, certificate, is_reached = with_maximum_entropy(*found)
    assert certificate.holds and not is_reached
    assert with_maximum_entropy(*found)[2]


@pytest.mark.parametrize("solver", SOLVERS)
def test_turnbulls_margins_keep_the_limit_too(solver):
    ends = np.sort(np.random.default_rng(0).random((2, 2, 60)), axis=1).reshape(4, -1)
    with pytest.raises(bs.ConvergenceError, match="time limit of 0 s"):
        bs.Hutson(bs.Sample.interval_censored(*ends)).solve(solver, time_limit=0)


def test_solves_in_threads_leave_the_warning_filters_and_blas_as_they_were():
    def work(number):
        bs.Hutson(KIDNEY).solve("clarabel" if number % 2 else "auto")
        return bs.bootstrap(bs.Campbell, KIDNEY, 5, random_state=number).standard_error(S)

    work(1)  # an import may add a filter of its own
    with threadpool_limits(2, "blas"):
        before = list(warnings.filters), threadpool_info()
        with ThreadPoolExecutor(4) as pool:
            assert min(pool.map(work, range(12))) > 0
        assert (warnings.filters, threadpool_info()) == before


def test_the_multiprocessing_back_end_gives_the_same_bootstrap():
    alone = bs.bootstrap(bs.Campbell, KIDNEY, 8, random_state=0).interval(S)
    with joblib.parallel_config("multiprocessing"):
        assert bs.bootstrap(bs.Campbell, KIDNEY, 8, random_state=0, n_jobs=2).interval(S) == alone


def test_a_bootstrap_needs_no_standard_error_stream(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert bs.bootstrap(bs.Campbell, KIDNEY, 8, random_state=0).standard_error(S) > 0
