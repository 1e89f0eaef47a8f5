"""The back end and the clock of one `assign` call."""

import time
from dataclasses import replace

import numpy as np

from dozer_distribution.arrays import Floats
from dozer_distribution.config.solver import Backend, SolverConfig
from dozer_distribution.errors import SolverError
from dozer_distribution.solver.cbc import solve_with_cbc
from dozer_distribution.solver.highs import solve_with_scipy
from dozer_distribution.solver.program import Effort, Outcome, Program


class Engine:
    def __init__(self, config: SolverConfig) -> None:
        self.config = config
        self.backend = Backend(config.backend)
        self.warnings: list[str] = []
        self._deadline = time.monotonic() + config.time_limit

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def solve(
        self, program: Program, start: Floats | None = None, *, gap: float = 0.0, nodes: int | None = None
    ) -> Outcome:
        """Never worse than `start`, which must be a solution."""
        if self.seconds_left <= 0:
            return Outcome(start)
        outcome = self._ask(program, start, Effort(self.seconds_left, gap, nodes))
        if start is not None and (outcome.x is None or program.value(outcome.x) > program.value(start)):
            return replace(outcome, x=start)
        return outcome

    def _ask(self, program: Program, start: Floats | None, effort: Effort) -> Outcome:
        if self.backend is Backend.CBC:
            try:
                return _verified(solve_with_cbc(program, start, effort), program)
            except Exception as error:  # a broken install raises anything from OSError to NameError
                cause = " ".join(f"{type(error).__name__}: {error}".split())
                self.warnings.append(f"CBC is missing or failed ({cause}), so SciPy answered")
                self.backend = Backend.SCIPY
        return _verified(solve_with_scipy(program, effort), program)


def _verified(outcome: Outcome, program: Program) -> Outcome:
    if outcome.x is None:
        return outcome
    if not program.admits(outcome.x):
        raise SolverError("the back end's answer breaks the model")
    return replace(outcome, x=np.where(program.integer, np.round(outcome.x), outcome.x))
