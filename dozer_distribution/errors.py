"""Every way in which we refuse. A message is one line that names the cause."""

from enum import Enum


class Status(str, Enum):
    OK = "ok"
    PARTIAL = "partial"
    CLEAR = "clear"
    BAD_INPUT = "bad_input"
    BAD_PARAMETER = "bad_parameter"
    EMPTY_CLOUD = "empty_cloud"
    TOO_LARGE = "too_large"
    NO_BENCH = "no_bench"
    NO_EDGE = "no_edge"
    INFEASIBLE = "infeasible"
    SOLVER_FAILED = "solver_failed"
    MISSING_DEPENDENCY = "missing_dependency"
    NO_TRANSFORM = "no_transform"
    STALE_TERRAIN = "stale_terrain"
    TIMEOUT = "timeout"
    CANCELLED = "cancelled"
    INACTIVE = "inactive"
    INTERNAL_ERROR = "internal_error"

    @property
    def is_error(self) -> bool:
        return self not in (Status.OK, Status.PARTIAL, Status.CLEAR)


class DistributionError(Exception):
    """Base of our own errors; `status` is the code that a plan reports for it."""

    status = Status.INTERNAL_ERROR


class InputError(DistributionError, ValueError):
    status = Status.BAD_INPUT


class ParameterError(DistributionError, ValueError):
    status = Status.BAD_PARAMETER


class EmptyCloudError(InputError):
    status = Status.EMPTY_CLOUD


class TooLargeError(InputError):
    status = Status.TOO_LARGE


class NoBenchError(DistributionError):
    status = Status.NO_BENCH


class NoEdgeError(DistributionError):
    status = Status.NO_EDGE


class InfeasibleError(DistributionError, ValueError):
    status = Status.INFEASIBLE


class SolverError(DistributionError):
    status = Status.SOLVER_FAILED


class MissingDependencyError(DistributionError):
    status = Status.MISSING_DEPENDENCY


class NoTransformError(DistributionError):
    status = Status.NO_TRANSFORM


class InputWarning(UserWarning):
    """The input was read, but the user should know something about it."""
