"""What a plan holds. Coordinates are float64 in the site frame."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

from dozer_distribution.arrays import Floats
from dozer_distribution.errors import Status
from dozer_distribution.terrain.model import Survey

PLAN_FORMAT = 1


class Stage(str, Enum):
    SURVEY = "survey"
    LOADS = "loads"
    PATHS = "paths"
    ASSIGN = "assign"
    CHECK = "check"


@dataclass(frozen=True, eq=False)
class EdgePoint:
    id: int
    position: Floats  # (3,), on the edge
    yaw: float  # of the edge's normal, facing over it

    def to_dict(self) -> dict[str, Any]:
        return {"id": self.id, "position": self.position.tolist(), "yaw": self.yaw}


class MoundMark(NamedTuple):
    """Enough to know a mound again in a later scan, where its id may differ."""

    x: float
    y: float
    volume: float


@dataclass(frozen=True, eq=False)
class Push:
    id: int
    mound_id: int
    edge_point_id: int
    volume: float
    centroid: Floats  # (3,), of the load
    outline: Floats  # (K, 2), of the load
    width: float  # of the load, across the blade
    target: Floats  # (3,), the edge point. It is on the edge: the blade stops at path[-1]
    target_yaw: float  # facing over the edge
    path: Floats  # (K, 4): x, y, z, yaw of the blade, which is down all the way
    cost: float
    duration: float  # s: the push, its way back and the gear changes
    crosses_unseen: bool = False  # the machine drives on a shadow or a small gap
    starts_on_material: bool = False  # the machine climbs waiting material, blade up, to reach path[0]
    cut_from: MoundMark | None = None  # the mound as it was when the load was cut

    @property
    def return_path(self) -> Floats:
        """The way back: in reverse gear, over ground that the push has just proved."""
        return self.path[::-1]

    def to_dict(self) -> dict[str, Any]:
        path = self.path.round(4).tolist()
        return {
            "id": self.id,
            "mound_id": self.mound_id,
            "edge_point_id": self.edge_point_id,
            "volume": self.volume,
            "centroid": self.centroid.tolist(),
            "outline": self.outline.round(3).tolist(),
            "width": self.width,
            "target": self.target.tolist(),
            "target_yaw": self.target_yaw,
            "path": path,
            "return_path": path[::-1],
            "cost": self.cost,
            "duration": self.duration,
            "crosses_unseen": self.crosses_unseen,
            "starts_on_material": self.starts_on_material,
        }


@dataclass(frozen=True, eq=False)
class Unplanned:
    mound_id: int
    volume: float
    reason: str
    outline: Floats  # (K, 2)

    def to_dict(self) -> dict[str, Any]:
        outline = self.outline.round(3).tolist()
        return {"mound_id": self.mound_id, "volume": self.volume, "reason": self.reason, "outline": outline}


@dataclass(frozen=True, eq=False)
class Plan:
    """The answer to one cloud. A refusal is a Plan too, with an error status and no pushes."""

    status: Status
    message: str
    survey: Survey | None = None  # None where the terrain could not be read
    edge_points: tuple[EdgePoint, ...] = ()
    pushes: tuple[Push, ...] = ()  # in driving order
    unplanned: tuple[Unplanned, ...] = ()
    keepouts: tuple[Floats, ...] = ()  # each (K, 2)
    already_moved: float = 0.0  # m³ that the cloud still shows but finished pushes have taken
    total_time: float = 0.0  # s, with the empty travel between pushes
    solver: str = ""  # the back end that answered; empty where none was needed
    gap: float = 0.0  # proven share by which the total cost may exceed the optimum
    warnings: tuple[str, ...] = ()  # the survey's among them
    settings: str = ""  # a digest of what shaped the pushes; they are only kept while it stays the same
    still_shown: frozenset[int] = frozenset()  # the finished pushes whose loads make up already_moved
    timings: dict[str, float] = field(default_factory=dict)  # s for each Stage, and "total"

    @property
    def total_cost(self) -> float:
        return float(sum(push.cost for push in self.pushes))

    @property
    def planned_volume(self) -> float:
        return float(sum(push.volume for push in self.pushes))

    @property
    def production_rate(self) -> float:
        """In m³/h."""
        return 3600 * self.planned_volume / self.total_time if self.total_time else 0.0

    def to_dict(self) -> dict[str, Any]:
        unsurveyed: dict[str, Any] = {"mounds": [], "edges": [], "other_edges": [], "obstacles": []}
        terrain = self.survey.to_dict() if self.survey else unsurveyed
        return {
            "format": PLAN_FORMAT,
            "status": self.status.value,
            "message": self.message,
            "warnings": list(self.warnings),
            **terrain,
            "edge_points": [point.to_dict() for point in self.edge_points],
            "pushes": [push.to_dict() for push in self.pushes],
            "unplanned": [part.to_dict() for part in self.unplanned],
            "keepouts": [outline.tolist() for outline in self.keepouts],
            "already_moved": self.already_moved,
            "total_cost": self.total_cost,
            "total_time": self.total_time,
            "production_rate": self.production_rate,
            "solver": self.solver,
            "gap": self.gap,
            "timings": dict(self.timings),
        }
