"""What the planner is told about the job so far."""

from dataclasses import dataclass, field, replace

import numpy as np

from dozer_distribution.arrays import Floats
from dozer_distribution.planning.model import MoundMark, Push


@dataclass(frozen=True, eq=False)
class Trace:
    """Where a finished load lay. It is kept until a scan shows that the load has gone."""

    cut_from: MoundMark
    outline: Floats
    path: Floats


@dataclass(frozen=True, eq=False)
class Delivery:
    push_id: int
    position: Floats  # (3,), on the edge
    volume: float
    trace: Trace | None = None

    @classmethod
    def of(cls, push: Push) -> "Delivery":
        trace = Trace(push.cut_from, push.outline, push.path) if push.cut_from else None
        return cls(push.id, push.target, push.volume, trace)


@dataclass(frozen=True, eq=False)
class Memory:
    revision: int = 0  # of the Shift that made it
    next_id: int = 0
    settings: str = ""  # of the plan that `pending` comes from
    solver: str = ""  # of that plan too
    gap: float = 0.0
    active: Push | None = None
    pending: tuple[Push, ...] = ()
    deliveries: tuple[Delivery, ...] = ()
    edge_points: Floats = field(default_factory=lambda: np.empty((0, 2)))  # the latest plan's
    # Those of the plan in which the job began: targets given by id go on meaning these places.
    first_edge_points: Floats = field(default_factory=lambda: np.empty((0, 2)))
    failed_starts: tuple[tuple[float, float, float], ...] = ()
    last_start: tuple[float, float] | None = None  # where the last finished push's way back ended

    def under(self, settings: str) -> "Memory":
        """Pushes that wait hold only while the settings do."""
        return self if self.settings == settings else replace(self, pending=())
