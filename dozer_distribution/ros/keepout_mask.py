"""The ground on which the machine must not drive, for Nav2's keep-out filter."""

import array
from typing import Any

import numpy as np
import shapely
from nav_msgs.msg import OccupancyGrid

from dozer_distribution.arrays import Floats, Mask
from dozer_distribution.ros.geometry import point
from dozer_distribution.terrain.grid import Grid
from dozer_distribution.terrain.model import Survey

FORBIDDEN = 100  # also for unseen ground, because the filter skips cells of -1
BORDER = 2  # cells; the filter treats all outside the mask as free, so the mask is fenced


def mask_message(survey: Survey, keepouts: tuple[Floats, ...], header: Any) -> Any:
    grid = survey.grid
    forbidden = ~survey.drivable
    for corners in keepouts:
        _forbid(forbidden, grid, corners)
    cells = np.pad(forbidden, BORDER, constant_values=True).astype(np.int8) * FORBIDDEN
    message = OccupancyGrid(header=header, data=array.array("b", cells.tobytes()))
    message.info.map_load_time = header.stamp
    message.info.resolution = float(grid.cell_size)
    message.info.height, message.info.width = cells.shape
    message.info.origin.position = point(*np.subtract(grid.origin, BORDER * grid.cell_size))
    return message


def _forbid(forbidden: Mask, grid: Grid, corners: Floats) -> None:
    """Marks every cell that the polygon touches, however thin it is."""
    polygon = shapely.make_valid(shapely.Polygon(corners)).buffer(grid.cell_size / np.sqrt(2))
    (south, north), (west, east) = grid.cells(np.reshape(polygon.bounds, (2, 2)))
    rows, columns = np.mgrid[south : north + 1, west : east + 1]
    centres = grid.centres(rows, columns)
    forbidden[rows, columns] |= shapely.intersects_xy(polygon, centres[..., 0], centres[..., 1])
