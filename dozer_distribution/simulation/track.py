"""A push's path at the simulator's own resolution."""

from dataclasses import dataclass

import numpy as np

from dozer_distribution.arrays import Floats
from dozer_distribution.config.planning import MachineConfig
from dozer_distribution.errors import InputError

_STEP = 0.2


@dataclass(frozen=True, eq=False)
class Track:
    """Poses of the centre of the cutting edge, evenly spaced."""

    xy: Floats  # (K, 2)
    yaw: Floats
    length: float

    @classmethod
    def along(cls, path: Floats) -> "Track":
        """`path` is (K, 4): x, y, z, yaw."""
        path = np.asarray(path, dtype=float)
        if path.ndim != 2 or path.shape[1] != 4 or len(path) < 2 or not np.isfinite(path).all():
            raise InputError("a push's path needs two or more finite poses of x, y, z, yaw")
        given = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(path[:, :2], axis=0), axis=1)))
        stations = np.linspace(0, given[-1], int(given[-1] / _STEP) + 2)
        x, y, yaw = (np.interp(stations, given, values) for values in (*path.T[:2], np.unwrap(path[:, 3])))
        return cls(np.column_stack([x, y]), yaw, float(given[-1]))

    @property
    def step(self) -> float:
        return self.length / (len(self.xy) - 1)

    @property
    def ahead(self) -> Floats:
        return np.column_stack([np.cos(self.yaw), np.sin(self.yaw)])

    @property
    def left(self) -> Floats:
        return np.column_stack([-np.sin(self.yaw), np.cos(self.yaw)])

    def pose(self, index: int) -> tuple[float, float, float]:
        return float(self.xy[index, 0]), float(self.xy[index, 1]), float(self.yaw[index])


def body_points(poses: Floats, machine: MachineConfig, spacing: float) -> Floats:
    """(K, N, 2) points that cover the machine at each of (K, 3) blade poses, its corners among them."""
    half_width = machine.overall_width / 2
    back, aside = np.array(
        np.meshgrid(
            np.linspace(0, machine.length, int(machine.length / spacing) + 2),
            np.linspace(-half_width, half_width, int(2 * half_width / spacing) + 2),
        )
    ).reshape(2, -1)
    x, y, yaw = np.asarray(poses).T[:, :, None]
    cos, sin = np.cos(yaw), np.sin(yaw)
    return np.stack([x - back * cos - aside * sin, y - back * sin + aside * cos], axis=-1)
