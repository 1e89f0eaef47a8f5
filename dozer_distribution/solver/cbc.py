"""Solves a program with python-mip and CBC."""

import math
from typing import Any

import numpy as np

from dozer_distribution.arrays import Floats
from dozer_distribution.errors import SolverError
from dozer_distribution.solver.program import Effort, Outcome, Program


def solve_with_cbc(program: Program, start: Floats | None, effort: Effort) -> Outcome:
    import mip  # late: it takes 0.15 s, and may be missing

    model = mip.Model(solver_name=mip.CBC)
    try:
        model.verbose = 0
        model.max_mip_gap = effort.gap
        variables = _load(mip, model, program)
        if start is not None:
            model.start = [(variables[k], float(start[k])) for k in np.flatnonzero(program.integer)]
        status = model.optimize(max_seconds=effort.seconds, max_nodes=effort.nodes or mip.INT_MAX)
        return _outcome(status.name, model, program)
    finally:
        # The model is part of a reference cycle, so CBC's memory would wait for a full garbage collection.
        model.solver = None


def _load(mip: Any, model: Any, program: Program) -> list[Any]:
    columns = zip(program.objective.tolist(), program.upper.tolist(), program.integer.tolist(), strict=True)
    variables = [
        model.add_var(f"x{k}", 0.0, upper, cost, mip.INTEGER if integer else mip.CONTINUOUS)
        for k, (cost, upper, integer) in enumerate(columns)
    ]
    starts, values = program.rows.indptr.tolist(), program.rows.data.tolist()
    members = [variables[k] for k in program.rows.indices.tolist()]
    for row, (least, most) in enumerate(zip(program.least.tolist(), program.most.tolist(), strict=True)):
        span = slice(starts[row], starts[row + 1])
        for sense, side in [("=", most)] if least == most else [(">", least), ("<", most)]:
            if math.isfinite(side):
                model.add_constr(mip.LinExpr(members[span], values[span], -side, sense))
    return variables


def _outcome(status: str, model: Any, program: Program) -> Outcome:
    if status in ("INFEASIBLE", "INT_INFEASIBLE"):
        return Outcome(bound=math.inf)
    if status in ("NO_SOLUTION_FOUND", "TRUNCATED"):
        return Outcome()
    if status not in ("OPTIMAL", "FEASIBLE"):
        raise SolverError(f"status {status}")
    x = np.array([variable.x for variable in model.vars], dtype=float)
    if program.integer.any():
        return Outcome(x, model.objective_bound)
    return Outcome(x, program.value(x), np.array([variable.rc for variable in model.vars], dtype=float))
