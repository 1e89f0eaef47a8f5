"""A cost matrix and a requirement in, an assignment out. Knows no geometry."""

from dozer_distribution.solver.dispatch import assign
from dozer_distribution.solver.model import Assignment, Stretch

__all__ = ["Assignment", "Stretch", "assign"]
