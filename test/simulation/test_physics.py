import math

import numpy as np
import pytest

from dozer_distribution.errors import InputError
from dozer_distribution.simulation.settling import pour

from .helpers import CREST_Y, SLOPE, berm, box, cone, material_in, straight, to_edge, world_with

CAPACITY = 9.4


def volume_over_edge(world):
    ground = world.ground
    return np.sum((ground.height - ground.solid)[ground.first_drop]) * ground.cell_area


def test_a_small_heap_arrives_whole_and_lies_ahead_of_the_stop():
    world = world_with(cone(25, 18, 5))
    cycle = world.drive(straight((25, 12), (25, 26)))
    assert cycle.carried == pytest.approx(5, rel=0.03)
    assert cycle.spilled == 0
    assert material_in(world, 21, 29, 24, 30) == pytest.approx(5, rel=0.03)


def test_what_the_blade_cannot_hold_is_left_in_two_windrows():
    world = world_with(cone(25, 16, 40))
    cycle = world.drive(to_edge(25, start_y=10))
    assert cycle.carried == pytest.approx(CAPACITY, rel=0.01)
    west, east = material_in(world, 15, 25, 10, 28), material_in(world, 25, 35, 10, 28)
    assert west == pytest.approx(east, rel=0.15)
    assert west + east == pytest.approx(40 - CAPACITY, rel=0.03)
    assert material_in(world, 24.4, 25.6, 10, 28) < 0.01 * (west + east)


@pytest.mark.parametrize("heading", [0, 0.3, 0.785, 1.2])
def test_the_blade_cuts_its_own_width_at_any_heading(heading):
    world = world_with()
    world.ground.height += 0.1 * ~world.ground.drop
    start = np.array([15.0, 10.0])
    cycle = world.drive(straight(start, start + 15 * np.array([math.cos(heading), math.sin(heading)])))
    assert cycle.carried == pytest.approx(0.1 * 4.1 * 15, rel=0.02)


def test_the_blade_follows_a_turn():
    world = world_with(cone(15 + 12 * math.sin(0.8), 22 - 12 * math.cos(0.8), 3))
    turn = np.linspace(0, math.pi / 2, 20)
    path = np.column_stack([15 + 12 * np.sin(turn), 22 - 12 * np.cos(turn), 0 * turn, turn])
    assert world.drive(path).carried == pytest.approx(3, rel=0.05)


def test_tipped_material_stands_as_a_cone_at_the_angle_of_repose():
    ground = world_with().ground
    pour(ground, np.array([25.0, 15.0]), 80, math.atan(SLOPE))
    assert ground.material.sum() * ground.cell_area == pytest.approx(80, abs=0.01)
    assert ground.material.max() == pytest.approx((3 * 80 * SLOPE**2 / math.pi) ** (1 / 3), rel=0.06)


def test_a_cut_face_slumps_to_the_angle_of_repose():
    world = world_with(cone(25, 16, 80))
    world.drive(to_edge(22, start_y=9))
    for axis in (0, 1):
        assert np.nanmax(np.abs(np.diff(world.ground.height, axis=axis))) / 0.4 < SLOPE + 0.03


def test_a_load_shoves_the_berm_over_the_edge():
    world = world_with(berm, cone(25, 18, 5))
    cycle = world.drive(to_edge(25))
    assert cycle.carried > 9
    assert volume_over_edge(world) > 3


@pytest.mark.parametrize(("face_slope", "advance"), [(SLOPE, (0.7, 2.5)), (10.0, (-0.2, 0.2))])
def test_the_edge_advances_only_once_the_face_is_filled(face_slope, advance):
    world = world_with(face_slope=face_slope)
    place = world.ground.cells(np.array([25.0, 25.0]))
    before = world.crest_distance[place]
    for _ in range(9):
        pour(world.ground, np.array([25.0, 20.0]), 8, math.atan(SLOPE))
        world.drive(straight((25, 15), (25, CREST_Y - 1.5)))
    assert volume_over_edge(world) > 50
    assert advance[0] < world.crest_distance[place] - before < advance[1]


def test_random_pushes_conserve_volume_and_leave_obstacles_and_the_floor_alone():
    world = world_with(berm, cone(15, 18, 80), cone(30, 20, 60), box(36, 44, 12, 18))
    ground, first = world.ground, world.ground.height.copy()
    rng = np.random.default_rng(0)
    for _ in range(25):
        world.drive(straight(rng.uniform(-3, 53, 2), rng.uniform(-3, 53, 2)))
    assert np.nansum(np.abs(ground.height - first)) * ground.cell_area > 50
    assert np.nansum(ground.height) == pytest.approx(np.nansum(first), abs=1e-6)
    assert np.nanmin(ground.height - ground.solid) > -1e-9
    assert np.array_equal(ground.height[ground.obstacle], first[ground.obstacle])
    assert np.array_equal(np.isnan(ground.height), np.isnan(first))


@pytest.mark.parametrize("path", [[], [[1, 2, 0, 0]], [[1, 2], [3, 4]], [[1, 2, 0, 0], [math.nan, 2, 0, 0]]])
def test_a_broken_path_is_refused(path):
    with pytest.raises(InputError, match="two or more finite poses"):
        world_with().drive(path)
