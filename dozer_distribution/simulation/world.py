"""A site with a dozer on it. A planner gets scans from it, and nothing else."""

import math
from dataclasses import dataclass

import numpy as np

from dozer_distribution.arrays import Floats, Mask
from dozer_distribution.config import Config
from dozer_distribution.errors import NoBenchError, ParameterError
from dozer_distribution.simulation.blade import doze
from dozer_distribution.simulation.hidden_face import with_hidden_faces
from dozer_distribution.simulation.judge import Hazard, judge
from dozer_distribution.simulation.ledger import Ledger
from dozer_distribution.simulation.outlines import Outlines
from dozer_distribution.simulation.reading import read_ground
from dozer_distribution.simulation.scanner import Scanner
from dozer_distribution.simulation.settling import pour
from dozer_distribution.simulation.surface import valid_points
from dozer_distribution.simulation.track import Track, body_points
from dozer_distribution.simulation.travel import CLIMB, Leg, empty_travel, push_and_return

Pose = tuple[float, float, float]

_PATIENCE = 20  # pushes
_TIPPING_RANGE = (12.0, 24.0)  # m from the crest


@dataclass(frozen=True, eq=False)
class Cycle:
    """One push as it really went: the travel to its start, the push and the way back."""

    track: Track
    distance: float
    time: float
    carried: float  # m³ on the blade at the stop
    spilled: float
    started_on_material: bool
    hazards: tuple[Hazard, ...]
    edge_clearance: float
    cleared_volume: float  # by this push
    cleared_fraction: float  # by all pushes so far


class World:
    def __init__(self, points: Floats, config: Config, outlines: Outlines | None = None) -> None:
        outlines, settings = outlines or Outlines(), config.simulation
        area = outlines.area_corners(config.site)
        points = with_hidden_faces(
            valid_points(points), outlines.edge_pieces(config.site), settings.repose_angle
        )
        self.config = config
        self.ground = ground = read_ground(points, settings.cell_size, area)
        self.crest_distance = ground.crest_distance()
        self.keepout = np.zeros_like(ground.obstacle)
        for polygon in outlines.keepout_corners(config.site):
            self.keepout |= ground.inside(polygon)
        self.ledger = Ledger(
            ground, ground.mapped if area is None else ground.inside(area), self.keepout, config
        )
        self.cycles: list[Cycle] = []
        self.loads_tipped = 0
        self._room = ground.distance_to(ground.obstacle | self.keepout | ~ground.mapped)
        self._scanner = Scanner(ground, settings)
        self._truck_rng = np.random.default_rng([settings.seed, 1])
        self._expected_volume = ground.loose_volume
        given = config.site.machine_pose
        self.machine_pose: Pose = (given[0], given[1], given[2]) if given else self._parking_place()
        if not ground.mapped[ground.cells(self._centre(self.machine_pose))]:
            raise ParameterError(f"site.machine_pose {list(given)} puts the machine outside the cloud")

    @property
    def machine_time(self) -> float:
        return sum(cycle.time for cycle in self.cycles)

    @property
    def cleared_fraction(self) -> float:
        return self.ledger.cleared_fraction(self.crest_distance)

    @property
    def volume_error(self) -> float:
        """m³ that the simulation has made or lost."""
        return self.ground.loose_volume - self._expected_volume

    def summary(self) -> str:
        unsafe = sum(bool(cycle.hazards) for cycle in self.cycles)
        return (
            f"cleared {self.cleared_fraction:.1%} of {self.ledger.reachable_volume:.0f} m³ "
            f"(pushes: {len(self.cycles)}, unsafe: {unsafe})"
        )

    def reason_to_stop(self) -> str:
        """Why the run should end although there may be more pushes; empty if it should go on."""
        if len(self.cycles) >= self.config.simulation.max_pushes:
            return "stopped at simulation.max_pushes"
        recent = self.cycles[-_PATIENCE:]
        gained = sum(cycle.cleared_volume for cycle in recent)
        if len(recent) == _PATIENCE and gained < 0.1 * self.config.machine.blade_capacity:
            return f"stopped because the last {_PATIENCE} pushes cleared less than a tenth of a blade"
        return ""

    def scan(self) -> Floats:
        return self._scanner.scan()

    def drive(self, path: Floats) -> Cycle:
        """Carries out a push, safe or not; `path` is (K, 4) blade poses. Trucks that are due tip after it."""
        ground, machine, track = self.ground, self.config.machine, Track.along(path)
        verdict = judge(ground, self.crest_distance, self.keepout, track, self.config)
        start, goal = self._centre(self.machine_pose), self._centre(track.pose(0))
        travel = empty_travel(ground, self._passable(), start, goal, machine)
        hazards = verdict.hazards if travel else (*verdict.hazards, Hazard.NO_ROUTE)
        travel = travel or Leg(math.dist(start, goal), math.dist(start, goal) / machine.reverse_speed)
        under = ground.cells(body_points(np.array([track.pose(0)]), machine, ground.cell_size))
        climbed = bool(ground.material[under].mean() > CLIMB)

        cleared_before = self.cleared_fraction
        push = push_and_return(ground, track, machine)
        moved = doze(ground, track, machine, self.config.simulation.repose_angle)
        self.machine_pose = track.pose(0)
        self.crest_distance = ground.crest_distance()
        cleared = self.cleared_fraction
        cycle = Cycle(
            track=track,
            distance=travel.distance + push.distance,
            time=travel.time + push.time,
            carried=moved.carried,
            spilled=moved.spilled,
            started_on_material=climbed,
            hazards=hazards,
            edge_clearance=verdict.edge_clearance,
            cleared_volume=(cleared - cleared_before) * self.ledger.reachable_volume,
            cleared_fraction=cleared,
        )
        self.cycles.append(cycle)
        while self.machine_time >= (self.loads_tipped + 1) * self.config.simulation.truck_interval:
            if not self.tip():
                break
        return cycle

    def tip(self) -> bool:
        """The next truck tips its load, if one is still to come and there is room for it."""
        ground, settings = self.ground, self.config.simulation
        if self.loads_tipped >= settings.truck_loads:
            return False
        radius = (3 * settings.truck_volume / (math.pi * math.tan(settings.repose_angle))) ** (1 / 3)
        rows, columns = np.nonzero(self._tipping_ground(radius))
        places = ground.centres(rows, columns)
        gaps = np.linalg.norm(places - self._centre(self.machine_pose), axis=1)
        places = places[gaps > radius + self.config.machine.length]
        if not len(places):
            return False
        before = ground.material
        pour(ground, self._truck_rng.choice(places), settings.truck_volume, settings.repose_angle)
        gained = np.maximum(ground.material - before, 0.0)
        self.ledger.add(
            gained * settings.truck_volume / (gained.sum() * ground.cell_area), self.crest_distance
        )
        self._expected_volume += settings.truck_volume
        self.loads_tipped += 1
        return True

    def _tipping_ground(self, radius: float) -> Mask:
        """Bare bench where a whole load lies within reach, with room for the machine round it."""
        return (
            (self.crest_distance > _TIPPING_RANGE[0])
            & (self.crest_distance < _TIPPING_RANGE[1])
            & (self.ground.distance_to(~self.ledger.reachable) > radius)
            & (self._room > radius + self.config.machine.length + 1)
            & (self.ground.material < CLIMB)
        )

    def _passable(self) -> Mask:
        return np.minimum(self._room, self.crest_distance) > self.config.machine.width / 2

    def _centre(self, blade: Pose) -> Floats:
        x, y, yaw = blade
        return np.array([x, y]) - self.config.machine.length / 2 * np.array([math.cos(yaw), math.sin(yaw)])

    def _parking_place(self) -> Pose:
        """On bare ground behind the middle of the material, facing the edge."""
        ground, length = self.ground, self.config.machine.length
        room = np.minimum(self._room, ground.distance_to((ground.material > 0) | ground.drop))
        free = ground.centres(*np.nonzero(room >= min(0.7 * length, room.max())))
        if room.max() < self.config.machine.width / 2:
            raise NoBenchError("the simulator finds no bare ground with room for the machine")
        waiting = self.ledger.waiting(self.crest_distance) > 0
        middle = (ground.centres(*np.nonzero(waiting)) if waiting.any() else free).mean(axis=0)
        drop = ground.centres(*np.nonzero(ground.drop))
        east, north = drop[np.linalg.norm(drop - middle, axis=1).argmin()] - middle
        yaw = math.atan2(north, east)
        ahead = np.array([math.cos(yaw), math.sin(yaw)])
        centre = free[np.linalg.norm(free - (middle - 2 * length * ahead), axis=1).argmin()]
        x, y = centre + length / 2 * ahead
        return float(x), float(y), yaw
