"""Linear programs on OR-Tools' GLOP, with warm starts, and HiGHS as the second opinion."""

import math
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wsnplan.model import progress
from wsnplan.model.fields import Floats, Mask
from wsnplan.solvers import interrupts
from wsnplan.solvers.quiet import without_highs_noise


@dataclass(frozen=True)
class LinearProgram:
    """Minimise cost·x for 0 ≤ x ≤ upper, with matrix·x = limit where `equal`, else ≤ limit."""

    cost: Floats
    upper: Floats
    matrix: sparse.csr_array
    limit: Floats
    equal: Mask


@dataclass(frozen=True)
class Basis:
    """Which columns, and which rows' slacks, are basic. A `full` column starts at `upper`."""

    columns: Mask
    rows: Mask
    full: Mask | bool = False


@dataclass(frozen=True)
class Solution:
    """`duals` is the change in the least cost for each unit added to a row's limit."""

    values: Floats
    duals: Floats
    basis: Basis | None


class Stopped(Exception):
    """A search has reached the limit that its caller set, and ends with what it has."""


_deadline = ContextVar("deadline", default=math.inf)


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """Inside, a solve that passes this moment of `time.monotonic` raises `Stopped`."""
    token = _deadline.set(deadline)
    try:
        with progress.ending_within(deadline - time.monotonic()):
            yield
    finally:
        _deadline.reset(token)


def _seconds_left() -> float:
    if (seconds := _deadline.get() - time.monotonic()) <= 0:
        raise Stopped
    return seconds


_telling: ContextVar[tuple[str, float] | None] = ContextVar("telling", default=None)
_PIVOTS = re.compile(r"iteration # (\d+)")
_FEW_COLUMNS = 2_000  # a program this small is solved at once, and its log would only slow it
_PIVOTS_AFRESH, _PIVOTS_WARM = 0.8, 0.2  # for each row, where the caller has no better guess


@contextmanager
def telling(doing: str, pivots_a_column: float) -> Iterator[None]:
    """Inside, a long solve on GLOP tells its pivots, of about so many for each column.

    Elsewhere it tells them only as an inner step of the work that it belongs to.
    """
    token = _telling.set((doing, pivots_a_column))
    try:
        yield
    finally:
        _telling.reset(token)


class _Log:
    """Reads the pivots from GLOP's log. `error` is what the listener raised, to end the work.

    Each line of the log is also a chance to act on a Ctrl-C.
    """

    def __init__(self, doing: str, pivots: float) -> None:
        self._told = progress.Guess(doing, "pivots", pivots)
        self.error: Exception | None = None

    @classmethod
    @contextmanager
    def of(cls, program: LinearProgram, start: Basis | None) -> Iterator["_Log | None"]:
        rows, columns = program.matrix.shape
        if columns <= _FEW_COLUMNS:
            yield None
        elif asked := _telling.get():
            yield cls(asked[0], asked[1] * columns)
        elif progress.is_heard():
            with progress.inner_step():
                yield cls("Solving", rows * (_PIVOTS_WARM if start else _PIVOTS_AFRESH))
        else:
            yield None

    def read(self, let_through: Callable[[], None], lines: list[str]) -> None:
        try:
            let_through()
            for pivots in _PIVOTS.findall("\n".join(lines)):
                self._told.tell(int(pivots))
        except Exception as error:
            self.error = error
            raise


Method = Callable[[LinearProgram, Basis | None], Solution | None]

_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-8}
# For programs that are small and scaled already. Presolve would also discard the start.
_AS_GIVEN = {
    **_TOLERANCES,
    "use_preprocessing": False,
    "use_scaling": False,
    "use_transposed_matrix": False,
    "change_status_to_imprecise": False,
}
# Steepest edge pays for the exact norm of every column before its first pivot. Devex does not.
_DEVEX = {"feasibility_rule": "DEVEX", "optimization_rule": "DEVEX", "use_transposed_matrix": True}


def solve_quickly(program: LinearProgram, start: Basis | None) -> Solution | None:
    """An optimal solution, or None if no solver finds one."""
    return solve_glop(program, start, **_AS_GIVEN) or solve_carefully(program, start)


def solve_nearby(program: LinearProgram, start: Basis | None) -> Solution | None:
    """As `solve_quickly`, for a start that is few pivots from the optimum."""
    return solve_glop(program, start, **_AS_GIVEN | _DEVEX) or solve_carefully(program, start)


def solve_carefully(program: LinearProgram, start: Basis | None) -> Solution | None:
    """From scratch. GLOP can end abnormally when coefficients span many orders; HiGHS is next."""
    return solve_glop(program, None, **_TOLERANCES) or solve_with_highs(program, start)


def solve_with_highs(program: LinearProgram, start: Basis | None) -> Solution | None:
    return solve_highs(program, "highs", **_TOLERANCES) or solve_highs(program, "highs-ipm")


def solve_glop(
    program: LinearProgram, start: Basis | None = None, **settings: Any
) -> Solution | None:
    """GLOP through MathOpt's protos: its only Python interface that takes arrays and a basis."""
    from ortools.math_opt import callback_pb2, model_parameters_pb2, parameters_pb2, result_pb2
    from ortools.math_opt.core.python import solver as math_opt
    from ortools.math_opt.solution_pb2 import BASIS_STATUS_BASIC

    parameters = parameters_pb2.SolveParametersProto()
    # A bound on pivots, far above any need, ends the rare solve that cycles.
    parameters.iteration_limit = 10_000 + 100 * sum(program.matrix.shape)
    if math.isfinite(seconds := _seconds_left()):
        parameters.glop.max_time_in_seconds = seconds
    for name, value in settings.items():
        setattr(parameters.glop, name, value)
    hints = model_parameters_pb2.ModelSolveParametersProto()
    hints.reduced_costs_filter.filter_by_ids = True
    if start is not None and start.columns.sum() + start.rows.sum() == len(program.limit):
        _describe_basis(hints.initial_basis, program, start)
    model = _describe(program)
    with interrupts.held() as let_through, _Log.of(program, start) as log:
        try:
            result = math_opt.solve(
                model,
                parameters_pb2.SOLVER_TYPE_GLOP,
                parameters_pb2.SolverInitializerProto(),
                parameters,
                hints,
                log and partial(log.read, let_through),
                callback_pb2.CallbackRegistrationProto(),
                None,
                None,
            )
        except Exception:  # an abnormal end arrives as an exception of a class that is not exported
            if log and log.error:
                raise log.error from None
            return None
    if result.termination.reason != result_pb2.TERMINATION_REASON_OPTIMAL:
        return None
    found = result.solutions[0]
    return Solution(
        _array(found.primal_solution.variable_values),
        _array(found.dual_solution.dual_values),
        Basis(
            _array(found.basis.variable_status) == BASIS_STATUS_BASIC,
            _array(found.basis.constraint_status) == BASIS_STATUS_BASIC,
        ),
    )


def solve_highs(program: LinearProgram, method: str = "highs", **settings: Any) -> Solution | None:
    """SciPy's HiGHS. The one inside OR-Tools 9.15 returns wrong duals."""
    from scipy.optimize import linprog

    equal = program.equal
    with without_highs_noise():
        result = linprog(
            program.cost,
            A_ub=program.matrix[~equal],
            b_ub=program.limit[~equal],
            A_eq=program.matrix[equal],
            b_eq=program.limit[equal],
            bounds=np.column_stack([np.zeros(len(program.upper)), program.upper]),
            method=method,
            options={"time_limit": _seconds_left(), **settings},
        )
    if not result.success:
        _seconds_left()
        return None
    duals = np.empty(len(equal))
    duals[equal], duals[~equal] = result.eqlin.marginals, result.ineqlin.marginals
    return Solution(result.x, duals, None)


def _describe(program: LinearProgram) -> Any:
    from ortools.math_opt import model_pb2

    rows, columns = program.matrix.shape
    model = model_pb2.ModelProto()
    model.variables.ids.extend(range(columns))
    model.variables.lower_bounds.extend([0.0] * columns)
    model.variables.upper_bounds.extend(program.upper.tolist())
    model.variables.integers.extend([False] * columns)
    costed = np.flatnonzero(program.cost)
    model.objective.linear_coefficients.ids.extend(costed.tolist())
    model.objective.linear_coefficients.values.extend(program.cost[costed].tolist())
    constraints = model.linear_constraints
    constraints.ids.extend(range(rows))
    constraints.lower_bounds.extend(np.where(program.equal, program.limit, -np.inf).tolist())
    constraints.upper_bounds.extend(program.limit.tolist())
    program.matrix.sum_duplicates()  # MathOpt wants the entries sorted and unique
    entries = program.matrix.tocoo()
    model.linear_constraint_matrix.row_ids.extend(entries.row.tolist())
    model.linear_constraint_matrix.column_ids.extend(entries.col.tolist())
    model.linear_constraint_matrix.coefficients.extend(entries.data.tolist())
    return model


def _describe_basis(proto: Any, program: LinearProgram, basis: Basis) -> None:
    from ortools.math_opt import solution_pb2

    at_limit = np.where(
        program.equal,
        solution_pb2.BASIS_STATUS_FIXED_VALUE,
        solution_pb2.BASIS_STATUS_AT_UPPER_BOUND,
    )
    at_bound = np.where(
        basis.full,
        solution_pb2.BASIS_STATUS_AT_UPPER_BOUND,
        solution_pb2.BASIS_STATUS_AT_LOWER_BOUND,
    )
    for vector, basic, otherwise in (
        (proto.variable_status, basis.columns, at_bound),
        (proto.constraint_status, basis.rows, at_limit),
    ):
        vector.ids.extend(range(len(basic)))
        vector.values.extend(np.where(basic, solution_pb2.BASIS_STATUS_BASIC, otherwise).tolist())
    proto.basic_dual_feasibility = solution_pb2.SOLUTION_STATUS_UNDETERMINED


def _array(vector: Any) -> NDArray[Any]:
    return np.array(vector.values[:])
