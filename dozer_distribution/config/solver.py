"""Parameters of the solver."""

from dataclasses import dataclass
from enum import Enum

from dozer_distribution.config.declaration import parameter


class Mode(str, Enum):
    SHORTEST = "shortest"
    UNIFORM = "uniform"
    TARGETED = "targeted"
    VOLUME = "volume"
    FILL = "fill"


class Backend(str, Enum):
    CBC = "cbc"
    SCIPY = "scipy"


class Search(str, Enum):
    HYBRID = "hybrid"
    PLAIN = "plain"


@dataclass(frozen=True)
class SolverConfig:
    backend: Backend = parameter(Backend.CBC, "cbc falls back to scipy where CBC is missing or fails.")
    time_limit: float = parameter(
        5.0, "After this the best assignment so far is returned, with its gap.", "s", least=0.01, most=3600
    )
    gap: float = parameter(
        0.01,
        "volume and fill stop once their cost is proven to be within this fraction of the optimum.",
        least=0,
        most=1,
    )
    search: Search = parameter(
        Search.HYBRID,
        "For volume and fill: hybrid runs RINS and local branching before plain branch and cut.",
    )
