"""A Ctrl-C ends a solve, wherever in it the signal arrives."""

import signal
from contextlib import suppress

import numpy as np
import pytest
from ortools.math_opt.core.python import solver as math_opt
from scipy import sparse

from wsnplan.model import progress
from wsnplan.solvers import lp

ONE = np.ones(1)
PROGRAM = lp.LinearProgram(-ONE, 2 * ONE, sparse.csr_array([ONE]), ONE, ONE < 0)


@pytest.fixture(autouse=True)
def usual_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.parametrize(("few_columns", "finishes"), [(1, True), (0, False)])
def test_a_ctrl_c_that_or_tools_would_discard_ends_the_solve(few_columns, finishes, monkeypatch):
    solve, finished = math_opt.solve, []

    def discarding(*arguments):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        finished.append(solve(*arguments))
        return finished[0]

    monkeypatch.setattr(math_opt, "solve", discarding)
    monkeypatch.setattr(lp, "_FEW_COLUMNS", few_columns)
    with progress.listening(lambda message: None), pytest.raises(KeyboardInterrupt):
        lp.solve_quickly(PROGRAM, None)
    assert bool(finished) == finishes
