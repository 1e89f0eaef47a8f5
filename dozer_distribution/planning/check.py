"""The last word on safety. Every push passes here before it leaves the planner.

It shares no logic with path building: it takes finished pushes and tests exact polygons against the survey.
The way back is the same poses in reverse, so it sweeps the same ground.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np
import shapely

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.config import Config
from dozer_distribution.planning.model import Push
from dozer_distribution.terrain.model import Cover, Survey
from dozer_distribution.terrain.raster import grown

LONGEST_STEP = 1.0  # m between poses; the swept ground is taken to be the hull of each two
OVERLOAD = 0.25  # share of the blade's capacity by which it may gather more than its load
PUSHES_AT_ONCE = 100

BROKEN = "the path is broken"
OVER_CAPACITY = "the load does not fit the blade's capacity"
TOO_WIDE = "the load is wider than the blade"
OFF_BENCH = "the push starts off the bench"
NEAR_EDGE = "the machine would come within edge.setback of the edge"
NEAR_HAZARD = "the machine would come too near an obstacle, a keep-out, unseen ground or a drop"
SKEW = "the push would meet the edge beyond edge.max_approach_angle"
PLOUGHS = "the blade would plough through material that is still waiting"


class SafetyCheck:
    """Give it the pushes in driving order: it remembers the material that each takes away."""

    def __init__(self, survey: Survey, keepouts: Sequence[Floats], config: Config) -> None:
        self._grid, self._drivable = survey.grid, survey.drivable
        self._machine, self._edge = config.machine, config.edge
        lines = [shapely.linestrings(edge[:, :2]) for edge in (*survey.edges, *survey.other_edges)]
        self._edges = shapely.multilinestrings(lines)
        shapely.prepare(self._edges)
        outlines = [*keepouts, *(obstacle.outline for obstacle in survey.obstacles)]
        self._forbidden = shapely.STRtree(
            np.append(_rim(survey), [shapely.Polygon(ring) for ring in outlines])
        )
        thickness = survey.thickness
        material = (survey.cover == Cover.MATERIAL) & (thickness > config.machine.ride_over)
        for mound in survey.mounds:
            material[mound.rows, mound.columns] = True
        self._waiting = np.where(material, thickness, 0).ravel()

    def faults(self, pushes: Sequence[Push], under_way: bool = False) -> Iterator[str | None]:
        """For each push in turn, the rule that it breaks. One under way has its load on the move already."""
        for first in range(0, len(pushes), PUSHES_AT_ONCE):
            batch = pushes[first : first + PUSHES_AT_ONCE]
            whole = [_is_whole(push.path) for push in batch]
            paths = [push.path for push, good in zip(batch, whole, strict=True) if good]
            findings = zip(self._ground_faults(paths), self._swaths(paths), strict=True)
            for push, good in zip(batch, whole, strict=True):
                yield self._fault(push, *next(findings), under_way) if good else BROKEN

    def remove_material(self, path: Floats) -> None:
        self._waiting[next(self._swaths([path]))[0]] = 0

    def _fault(self, push: Push, ground: str, swath: tuple[Ints, Floats], under_way: bool) -> str | None:
        cells, areas = swath
        if not 0 < push.volume <= self._machine.blade_capacity:
            return OVER_CAPACITY
        if not push.width <= self._machine.blade_width:
            return TOO_WIDE
        if ground:
            return ground
        gathered = np.vdot(self._waiting[cells], areas)
        if not under_way and gathered > push.volume + OVERLOAD * self._machine.blade_capacity:
            return PLOUGHS
        self._waiting[cells] = 0
        return None

    def _ground_faults(self, paths: Sequence[Floats]) -> Iterator[str]:
        # Ground that starts on the bench and touches no forbidden cell beside the bench stays on it.
        starts = np.array([path[0, :2] for path in paths])
        on_bench = self._grid.contains(starts) & self._drivable[self._grid.cells(starts)]
        ground, owner = self._swept_ground(paths)
        near_edge = owner[shapely.dwithin(self._edges, ground, self._edge.setback)]
        near_hazard = owner[self._forbidden.query(ground, "dwithin", self._machine.clearance)[0]]
        pushes = np.arange(len(paths))
        broken = [~on_bench, np.isin(pushes, near_edge), np.isin(pushes, near_hazard), self._skew(paths)]
        yield from np.select(broken, [OFF_BENCH, NEAR_EDGE, NEAR_HAZARD, SKEW], "").tolist()

    def _swept_ground(self, paths: Sequence[Floats]) -> tuple[np.ndarray, Ints]:
        """The hull of the machine over each step, and the path that it belongs to.

        Paths whose whole hull is clear are left out, since each of their steps is.
        """
        poses, owner = _joined(paths)
        needed = ~_mid_straight(poses, owner)
        poses, owner = poses[needed], owner[needed]
        ahead, left = _axes(poses[:, 3])
        side, tail = left * self._machine.overall_width / 2, ahead * self._machine.length
        corners = poses[:, None, :2] + np.stack([side, -side, -side - tail, side - tail], axis=1)
        wholes = shapely.convex_hull(shapely.linestrings(corners.reshape(-1, 2), indices=np.repeat(owner, 4)))
        doubtful = shapely.dwithin(self._edges, wholes, self._edge.setback)
        doubtful[self._forbidden.query(wholes, "dwithin", self._machine.clearance)[0]] = True
        steps = np.flatnonzero((owner[:-1] == owner[1:]) & doubtful[owner[:-1]])
        pairs = np.concatenate([corners[steps], corners[steps + 1]], axis=1)
        return shapely.convex_hull(shapely.linestrings(pairs)), owner[steps]

    def _skew(self, paths: Sequence[Floats]) -> Mask:
        before, stop = np.array([path[-2:] for path in paths]).transpose(1, 0, 2)
        links = shapely.shortest_line(self._edges, shapely.points(stop[:, :2]))
        normal = _direction(shapely.get_coordinates(links)[::2] - stop[:, :2])
        travel = _direction(stop[:, :2] - before[:, :2])
        worst = np.minimum(np.cos(stop[:, 3] - normal), np.cos(travel - normal))
        return worst < math.cos(self._edge.max_approach_angle)

    def _swaths(self, paths: Sequence[Floats]) -> Iterator[tuple[Ints, Floats]]:
        """For each path, the cells under a fine mesh of points on the blade, and each point's area.

        Points within a cell of the blade's ends or start have none: that cell may be another load's.
        """
        cell, half = self._grid.cell_size, self._machine.blade_width / 2
        mesh = 0.7 * cell  # no cell slips through, at any angle
        across = np.linspace(-half, half, math.ceil(2 * half / mesh) + 1)
        widths = np.where(np.abs(across) <= half - cell, across[1] - across[0], 0)
        poses, owner = _joined(paths)
        run = np.append(0, np.cumsum(np.where(np.diff(owner), 1, np.hypot(*np.diff(poses[:, :2], axis=0).T))))
        ends = run[np.cumsum([len(path) for path in paths]) - 1]
        stations = [np.arange(start, end, mesh) for start, end in zip([0, *ends[:-1] + 1], ends, strict=True)]
        at = np.concatenate(stations)
        x, y, yaw = (
            np.interp(at, run, column) for column in (poses[:, 0], poses[:, 1], np.unwrap(poses[:, 3]))
        )
        points = np.array([x - np.outer(across, np.sin(yaw)), y + np.outer(across, np.cos(yaw))])
        rows, columns = self._grid.cells(np.moveaxis(points, 0, -1))
        cells = np.ascontiguousarray((rows * self._grid.shape[1] + columns).T)
        counts = [len(part) for part in stations]
        areas = np.outer(np.where(np.arange(max(counts)) * mesh < cell, 0, mesh), widths)
        for count, end in zip(counts, accumulate(counts), strict=True):
            yield cells[end - count : end], areas[:count]


def _is_whole(path: Floats) -> bool:
    steps = np.hypot(path[1:, 0] - path[:-1, 0], path[1:, 1] - path[:-1, 1])
    return len(path) > 1 and math.isfinite(path.sum()) and bool(steps.max() <= LONGEST_STEP)


def _joined(paths: Sequence[Floats]) -> tuple[Floats, Ints]:
    return np.concatenate(paths), np.repeat(np.arange(len(paths)), [len(path) for path in paths])


def _mid_straight(poses: Floats, owner: Ints) -> Mask:
    """Poses that add nothing, because the machine runs dead ahead into them and out of them."""
    off_course = _direction(np.diff(poses[:, :2], axis=0)) - poses[1:, 3]
    straight = (np.diff(owner) == 0) & (np.diff(poses[:, 3]) == 0) & (np.cos(off_course) > 1 - 1e-10)
    return np.pad(straight[:-1] & straight[1:], 1)


def _axes(yaw: Floats) -> tuple[Floats, Floats]:
    cos, sin = np.cos(yaw), np.sin(yaw)
    return np.column_stack([cos, sin]), np.column_stack([-sin, cos])


def _direction(vectors: Floats) -> Floats:
    return np.arctan2(vectors[:, 1], vectors[:, 0])


def _rim(survey: Survey) -> np.ndarray:
    """Boxes over the forbidden cells that touch drivable ones. All outside the grid is forbidden."""
    drivable = np.pad(survey.drivable, 2)
    rim = grown(drivable) & ~drivable
    in_row = rim & (np.roll(rim, 1, axis=1) | np.roll(rim, -1, axis=1))
    runs = np.concatenate([_runs(in_row), _runs((rim & ~in_row).T)[:, [1, 0, 3, 2]]])
    return shapely.box(*((runs - 2) * survey.grid.cell_size + np.tile(survey.grid.origin, 2)).T)


def _runs(mask: Mask) -> Ints:
    """Left, bottom, right and top of each run of cells along a row. None may touch the mask's sides."""
    flat = mask.ravel()
    rows, columns = np.divmod(np.flatnonzero(flat[1:] != flat[:-1]) + 1, mask.shape[1])
    return np.column_stack([columns[::2], rows[::2], columns[1::2], rows[1::2] + 1])
