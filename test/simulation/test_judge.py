import math

import numpy as np
import pytest

from dozer_distribution.simulation.judge import Hazard
from dozer_distribution.simulation.outlines import Outlines

from .helpers import CREST_Y, NORTH, box, cone, straight, to_edge, world_with

STOP_Y = CREST_Y - 2


def slanted(degrees):
    return straight((20 - 15 * math.tan(math.radians(degrees)), STOP_Y - 15), (20, STOP_Y))


@pytest.mark.parametrize(
    ("path", "hazards"),
    [
        (to_edge(20), ()),
        (slanted(14), ()),
        (slanted(30), (Hazard.APPROACH_ANGLE,)),
        (straight((20, 12), (20, CREST_Y - 1)), (Hazard.SETBACK,)),
        (straight((20, 12), (20, CREST_Y + 1)), (Hazard.OVER_EDGE, Hazard.SETBACK)),
        (straight((20, 30), (20, 15)), (Hazard.OVER_EDGE,)),  # the tail hangs over at the start
        (to_edge(20, start_y=5), (Hazard.OFF_MAP,)),
        (to_edge(33.4), ()),
        (to_edge(34.4), (Hazard.OBSTACLE,)),
        (to_edge(7.5), (Hazard.KEEPOUT,)),
    ],
)
def test_each_hazard_is_told_from_a_safe_push(path, hazards):
    keepout = [[2, 24], [6, 24], [6, 27], [2, 27]]
    world = world_with(box(36, 44, 18, 24), outlines=Outlines(keepouts=[keepout]))
    assert world.drive(path).hazards == hazards


def test_the_clearance_is_the_distance_to_the_crest():
    assert world_with().drive(straight((20, 12), (20, CREST_Y - 3))).edge_clearance == pytest.approx(
        3, abs=0.3
    )


def test_a_start_that_is_fenced_off_has_no_route():
    fence = np.array([[24, -1], [26, -1], [26, 40], [24, 40]])
    world = world_with(outlines=Outlines(keepouts=[fence]), settings={"site.machine_pose": (10, 12, NORTH)})
    assert world.drive(to_edge(40)).hazards == (Hazard.NO_ROUTE,)


def test_a_cycle_takes_the_handbook_time():
    world = world_with(settings={"site.machine_pose": (10, 12, NORTH)})
    cycle = world.drive(to_edge(25))
    assert cycle.distance == pytest.approx(15 + 20 + 20)
    assert cycle.time == pytest.approx(15 / 2.33 + 20 / 1.08 + 20 / 2.33 + 3, rel=1e-3)


def test_pushing_uphill_is_slower():
    world = world_with(grade=0.05, settings={"site.machine_pose": (25, 12, NORTH)})
    assert world.drive(to_edge(25)).time == pytest.approx(20 / (0.9 * 1.08) + 20 / 2.33 + 3, rel=0.01)


@pytest.mark.parametrize(
    ("in_the_way", "least", "most"), [(box(22, 28, 8, 22), 34, 39), (cone(25, 15, 80), 30.5, 33)]
)
def test_empty_travel_goes_round_what_is_in_the_way(in_the_way, least, most):
    world = world_with(in_the_way, settings={"site.machine_pose": (10, 18.25, NORTH)})
    cycle = world.drive(to_edge(40, start_y=18.25))
    assert least < cycle.distance - 2 * cycle.track.length < most


def test_a_start_on_top_of_material_is_counted():
    world = world_with(cone(25, 15, 80))
    assert not world.drive(to_edge(10)).started_on_material
    assert world.drive(to_edge(25, start_y=18)).started_on_material
