"""One push as the machine's base drives it."""

from dataclasses import dataclass

import numpy as np

from dozer_distribution.arrays import Floats
from dozer_distribution.errors import InputError

POSE_SPACING = 0.1  # m; Nav2's controllers steer by the poses, not by the lines between them
LONGEST_PATH = 10_000.0  # m
SHORTEST_LEVER = 1.0  # m; keeps the heading in a deviation where the base frame lies at the blade


@dataclass(frozen=True, eq=False)
class Route:
    push_id: int
    frame: str
    path: Floats  # (K, 4): x, y, z, yaw of the blade
    return_path: Floats  # likewise; driven in reverse, so the yaw still points at the edge
    base_frame: str
    blade_offset: float

    def __post_init__(self) -> None:
        if not (self.frame and self.base_frame and 0 <= self.blade_offset < np.inf):
            raise InputError(f"push {self.push_id} lacks a frame, a base frame or a blade offset")
        for path in (self.path, self.return_path):
            if len(path) < 2 or not np.isfinite(path).all() or not 0 < _distances(path)[-1] < LONGEST_PATH:
                raise InputError(f"push {self.push_id} has no path that can be driven")

    def is_same(self, other: "Route | None") -> bool:
        """The id alone would not do: a restarted planner may give it to another push."""
        return (
            other is not None
            and (other.push_id, other.frame, other.base_frame) == (self.push_id, self.frame, self.base_frame)
            and (other.blade_offset, other.path.shape) == (self.blade_offset, self.path.shape)
            and np.allclose(other.path[:, :2], self.path[:, :2], rtol=0, atol=1e-3)
        )

    def base_poses(self, blade_poses: Floats) -> Floats:
        """Closely spaced poses of the base that put the blade on `blade_poses`."""
        poses = _resampled(blade_poses)
        poses[:, :2] -= self.blade_offset * _headings(poses[:, 3])
        return poses

    def deviation(self, base_pose: Floats, base_poses: Floats) -> float:
        """How far the base or the blade, whichever is worse, is from the nearest of `base_poses`."""
        lever = max(self.blade_offset, SHORTEST_LEVER)
        at_base = base_poses[:, :2] - base_pose[:2]
        at_blade = at_base + lever * (_headings(base_poses[:, 3]) - _headings(base_pose[2:]))
        return float(np.maximum(np.hypot(*at_base.T), np.hypot(*at_blade.T)).min())


def _headings(yaws: Floats) -> Floats:
    return np.column_stack([np.cos(yaws), np.sin(yaws)])


def _distances(poses: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(poses[:, :2], axis=0).T))])


def _resampled(poses: Floats) -> Floats:
    along = _distances(poses)
    wanted = np.linspace(0, along[-1], int(np.ceil(along[-1] / POSE_SPACING)) + 1)
    columns = [*poses[:, :3].T, np.unwrap(poses[:, 3])]
    return np.column_stack([np.interp(wanted, along, column) for column in columns])
