import numpy as np
import pytest

from dozer_distribution.planning.courses import Courses, turning
from dozer_distribution.planning.plane import facing, wrapped

LEAD, RADIUS = 3.2, 5.0


def test_random_courses_arrive_and_a_tracked_machine_can_drive_them():
    rng = np.random.default_rng(0)
    yaw = rng.uniform(-np.pi, np.pi, 200)
    stop = facing(yaw) * (rng.uniform(0, 40, 200) + 1j * rng.uniform(-25, 25, 200))
    stop_yaw = yaw + rng.uniform(-1, 1, 200)
    first = Courses.straight(np.zeros(200, complex), yaw, np.full(200, 4.0))
    courses, exists = turning(first, stop, stop_yaw, np.full(200, 2.0), np.array([4 * RADIUS, RADIUS]), LEAD)
    assert 100 < exists.sum() < 200
    for index in np.flatnonzero(exists):
        poses = courses[[index]].poses()
        assert poses.place[[0, -1]] == pytest.approx([0, stop[index]], abs=1e-6)
        assert wrapped(poses.yaw[-1] - stop_yaw[index]) == pytest.approx(0, abs=1e-6)
        steps = np.diff(poses.place - LEAD * facing(poses.yaw))
        slip = wrapped(np.angle(steps) - (poses.yaw[1:] + poses.yaw[:-1]) / 2)
        assert np.abs(slip).max() < 0.02
        assert (np.abs(np.diff(poses.yaw)) / np.abs(steps)).max() < 1.02 / RADIUS


def test_a_stop_dead_ahead_gives_a_straight_line():
    first = Courses.straight(np.zeros(1, complex), np.zeros(1), np.array([4.0]))
    courses, exists = turning(
        first, np.array([20 + 0j]), np.zeros(1), np.array([2.0]), np.array([RADIUS]), LEAD
    )
    assert exists.all()
    assert courses.length == pytest.approx([20])
    assert np.abs(courses.poses().place.imag).max() < 1e-9
