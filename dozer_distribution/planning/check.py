"""The last word on safety. Every push passes here before it leaves the planner.

It shares no logic with path building: it takes finished pushes and tests exact polygons against the survey.
The way back is the same poses in reverse, so it sweeps the same ground.
"""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from scipy import ndimage

from dozer_distribution.arrays import Floats
from dozer_distribution.config import Config
from dozer_distribution.planning.model import Push
from dozer_distribution.terrain.model import Cover, Survey

LONGEST_STEP = 1.0  # m between poses; the swept ground is taken to be the hull of each two
OVERLOAD = 0.25  # share of the blade's capacity by which it may gather more than its load


class SafetyCheck:
    """Give it the pushes in driving order: it remembers the material that each takes away."""

    def __init__(self, survey: Survey, keepouts: Sequence[Floats], config: Config) -> None:
        self._survey, self._machine, self._edge = survey, config.machine, config.edge
        self._drivable = survey.drivable
        self._edges = shapely.multilinestrings(
            [shapely.linestrings(edge[:, :2]) for edge in (*survey.edges, *survey.other_edges)]
        )
        shapely.prepare(self._edges)
        outlines = [*keepouts, *(obstacle.outline for obstacle in survey.obstacles)]
        self._forbidden = shapely.STRtree([*_rim(survey), *(shapely.Polygon(ring) for ring in outlines)])
        material = (survey.cover == Cover.MATERIAL) & (survey.thickness > config.machine.ride_over)
        for mound in survey.mounds:
            material[mound.rows, mound.columns] = True
        rows, columns = np.nonzero(material)
        self._material = survey.grid.centres(rows, columns)
        self._material_tree = shapely.STRtree(shapely.points(self._material))
        self._volumes = survey.thickness[rows, columns] * survey.grid.cell_size**2

    def fault(self, push: Push, under_way: bool = False) -> str | None:
        """The rule that the push breaks, if any. One under way has its load on the move already."""
        fault = self._load_fault(push) or self._ground_fault(push.path) or self._approach_fault(push.path)
        if fault:
            return fault
        if not under_way:
            inner = self._swept_cells(push.path, -self._survey.grid.cell_size)
            if self._volumes[inner].sum() > push.volume + OVERLOAD * self._machine.blade_capacity:
                return "the blade would plough through material that is still waiting"
        self.remove_material(push.path)
        return None

    def remove_material(self, path: Floats) -> None:
        self._volumes[self._swept_cells(path, self._survey.grid.cell_size / 2)] = 0

    def _load_fault(self, push: Push) -> str | None:
        if not 0 < push.volume <= self._machine.blade_capacity:
            return "the load does not fit the blade's capacity"
        if not push.width <= self._machine.blade_width:
            return "the load is wider than the blade"
        return None

    def _ground_fault(self, path: Floats) -> str | None:
        steps = np.hypot(*np.diff(path[:, :2], axis=0).T)
        if len(path) < 2 or not np.isfinite(path).all() or steps.max() > LONGEST_STEP:
            return "the path is broken"
        # Ground that starts on the bench and touches no forbidden cell beside the bench stays on it.
        start = path[0, :2]
        if not (self._survey.grid.contains(start) and self._drivable[self._survey.grid.cells(start)]):
            return "the push starts off the bench"
        corners = _rectangles(path, self._machine.length, self._machine.overall_width)
        if not self._nearness(_hulls(corners.reshape(1, -1, 2))):
            return None  # the hull of the whole push is clear, so each step is
        return self._nearness(_hulls(np.concatenate([corners[:-1], corners[1:]], axis=1)))

    def _nearness(self, ground: np.ndarray) -> str | None:
        if shapely.dwithin(self._edges, ground, self._edge.setback).any():
            return "the machine would come within edge.setback of the edge"
        if self._forbidden.query(ground, "dwithin", self._machine.clearance).size:
            return "the machine would come too near an obstacle, a keep-out, unseen ground or a drop"
        return None

    def _approach_fault(self, path: Floats) -> str | None:
        (x, y), (edge_x, edge_y) = shapely.get_coordinates(
            shapely.shortest_line(shapely.points(path[-1, :2]), self._edges)
        )
        normal = math.atan2(edge_y - y, edge_x - x)
        travel = math.atan2(y - path[-2, 1], x - path[-2, 0])
        if min(math.cos(path[-1, 3] - normal), math.cos(travel - normal)) < math.cos(
            self._edge.max_approach_angle
        ):
            return "the push would meet the edge beyond edge.max_approach_angle"
        return None

    def _swept_cells(self, path: Floats, margin: float) -> np.ndarray:
        """The material cells whose centres the blade passes, with `margin` added at its ends and behind."""
        blades = _rectangles(path, margin, max(self._machine.blade_width + 2 * margin, 1e-3))
        ring = np.concatenate([blades[:1, 3], blades[:, 0], blades[::-1, 1], blades[:1, 2]])
        return self._material_tree.query(shapely.polygons(ring), "contains")


def _rectangles(path: Floats, length: float, width: float) -> Floats:
    """(K, 4, 2): front left, front right, rear right and rear left of a rectangle behind each pose."""
    ahead = np.column_stack([np.cos(path[:, 3]), np.sin(path[:, 3])])
    left = np.column_stack([-ahead[:, 1], ahead[:, 0]]) * width / 2
    front, rear = path[:, :2], path[:, :2] - ahead * length
    return np.stack([front + left, front - left, rear - left, rear + left], axis=1)


def _hulls(corners: Floats) -> np.ndarray:
    return shapely.convex_hull(shapely.linestrings(corners))


def _rim(survey: Survey) -> np.ndarray:
    """Squares for the forbidden cells that touch drivable ones. All outside the grid is forbidden."""
    drivable = np.pad(survey.drivable, 1)
    rows, columns = np.nonzero(ndimage.binary_dilation(drivable, np.ones((3, 3))) & ~drivable)
    x, y = survey.grid.centres(rows - 1, columns - 1).T
    half = survey.grid.cell_size / 2
    return shapely.box(x - half, y - half, x + half, y + half)
