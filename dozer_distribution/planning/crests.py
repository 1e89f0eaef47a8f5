"""All the edges of a survey: how far off they lie, in which direction, and how sure that direction is."""

import numpy as np
import shapely
from scipy.spatial import cKDTree

from dozer_distribution.arrays import Floats, Places
from dozer_distribution.planning.plane import along, coordinates, densified, facing, places, stations, wrapped
from dozer_distribution.terrain.model import Survey

SIDE_ERROR = 1.2  # cells by which a bend of the edge may lie to one side of where it was measured
USUAL_SWING = 0.07  # rad by which the normal of a smooth edge turns over that distance
AS_GIVEN = 0.02  # m from a given line within which the edge is that line
RUN_ON = 2.0  # m; a drop does not end just where its line does


class Crests:
    def __init__(self, survey: Survey, approach_angle: float) -> None:
        lines = [_carried_on(places(edge)) for edge in (*survey.edges, *survey.other_edges)]
        self.places = np.concatenate([densified(line, 0.1) for line in lines])
        self._tree = cKDTree(coordinates(self.places), leafsize=48)
        self._given = shapely.MultiLineString(list(survey.given_edges))
        shapely.prepare(self._given)
        self._approach_angle = approach_angle
        self._sideways = SIDE_ERROR * min(survey.grid.cell_size, 1.0) * np.array([[1j], [-1j]])

    def distance(self, xy: Floats) -> Floats:
        return self._tree.query(xy)[0]

    def bearing(self, points: Places) -> Floats:
        return np.angle(self._nearest(points) - points)

    def approach(self, points: Places) -> tuple[Floats, Floats]:
        """The bearing, and the angle to plan with: less by a gully, where a small error turns the normal."""
        nearest = self._nearest(points)
        bearing = np.angle(nearest - points)
        swing = np.abs(wrapped(self.bearing(points + facing(bearing) * self._sideways) - bearing)).max(axis=0)
        # A line that was given has no error of ours.
        swing[shapely.dwithin(self._given, shapely.points(coordinates(nearest)), AS_GIVEN)] = 0
        return bearing, self._approach_angle - np.fmax(swing - USUAL_SWING, 0)

    def _nearest(self, points: Places) -> Places:
        return self.places[self._tree.query(coordinates(points))[1]]


def _carried_on(edge: Places) -> Places:
    if abs(edge[0] - edge[-1]) < RUN_ON:
        return edge
    ends, inner = edge[[0, -1]], along(edge, [RUN_ON, stations(edge)[-1] - RUN_ON])
    before, after = ends + RUN_ON * facing(np.angle(ends - inner))
    return np.concatenate([[before], edge, [after]])
