"""The options that a study may pass on to a solver.

Solvers also have options that write files or load libraries, and a study file must do neither.
"""

from collections.abc import Mapping
from typing import Any

from relbound import InputError
from relbound.api import shown, suggestion

_BY_SOLVER = {
    "HiGHS": "time_limit presolve parallel threads random_seed run_crossover simplex_strategy"
    " simplex_iteration_limit ipm_iteration_limit primal_feasibility_tolerance"
    " dual_feasibility_tolerance ipm_optimality_tolerance",
    "Clarabel": "max_iter tol_gap_abs tol_gap_rel tol_feas",
    "SCS and OSQP": "max_iters eps eps_abs eps_rel time_limit_secs polish",
    "ECOS": "abstol reltol feastol",
    "Gurobi": "TimeLimit Threads Method Presolve FeasibilityTol OptimalityTol",
    "cvxpy": "verbose warm_start",
}
_HARMLESS = [name for names in _BY_SOLVER.values() for name in names.split()]
_WORDS = ("on", "off", "choose")


def check_solver_options(options: Mapping[str, Any]) -> None:
    """Refuse all but the known limits, tolerances and choices of algorithm."""
    for name, value in options.items():
        if name not in _HARMLESS:
            raise InputError(
                f"is not among the options that are passed on; {suggestion(name, _HARMLESS)}", name
            )
        if not isinstance(value, int | float) and value not in _WORDS:
            raise InputError(f'must be a number, "on" or "off", not {shown(value)}', name)
