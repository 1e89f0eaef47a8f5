"""Successive partial scans as one cloud."""

from collections.abc import Sequence

import numpy as np

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.config import Config
from dozer_distribution.terrain.binning import locate
from dozer_distribution.terrain.grid import Grid
from dozer_distribution.terrain.ground import sheer_cells
from dozer_distribution.terrain.height_map import make_height_map
from dozer_distribution.terrain.layout import checked_cloud
from dozer_distribution.terrain.outlines import machine_cells
from dozer_distribution.terrain.raster import joined_to, shrunk

_KEPT = 13  # returns in a cell: enough for its mean, and for a post to stand out from dust


class ScanFusion:
    """Keeps a few returns in each cell from the newest scan that saw it, so its size follows the area."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self.clear()

    def clear(self) -> None:
        self._points: Floats = np.empty((0, 3))

    def add(self, points: Floats, machine_pose: Sequence[float] | None = None) -> Floats:
        """The fused cloud, read-only. A scan that is refused changes nothing.

        Give the blade's x, y and yaw if the machine is in the scan, or it stays where it was last seen.
        """
        terrain = self._config.terrain
        points = checked_cloud(points, terrain)
        scan = make_height_map(points, terrain)
        # A few specks of dust side by side are no view of the ground beneath them.
        grid, viewed = scan.grid, joined_to(scan.seen, shrunk(scan.seen))
        if machine_pose is not None:
            machine = machine_cells(machine_pose, self._config, grid)
            ground, tops = (layer - np.nanmin(scan.heights) for layer in (scan.heights, scan.tops))
            if (machine & sheer_cells(ground, tops, grid.cell_size, terrain.max_step)).any():
                viewed &= ~machine
        new = points[_thinned(points, grid, viewed)].astype(np.float64)
        old = self._points[~viewed[grid.cells(self._points)]]
        middle = np.reshape(grid.extent, (2, 2)).mean(axis=1)
        old = old[(np.abs(old[:, :2] - middle) < terrain.max_extent / 2).all(axis=1)]
        self._points = np.concatenate([old, new[np.isfinite(new).all(axis=1)]])
        self._points.flags.writeable = False
        return self._points


def _thinned(points: Floats, grid: Grid, viewed: Mask) -> Ints:
    with np.errstate(invalid="ignore", over="ignore"):
        cells, _ = locate(points, grid)
    index = np.arange(len(points), dtype=np.int32)
    slots = np.full((viewed.size, _KEPT), -1, np.int32)
    slots[cells, index % _KEPT] = index
    kept = slots[viewed.ravel()]
    return kept[kept >= 0]
