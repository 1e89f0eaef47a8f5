"""What stands on the bench and is not material: machines, walls, trees, and the landscape itself."""

import numpy as np
import shapely
from scipy import ndimage

from dozer_distribution.arrays import Floats, Mask
from dozer_distribution.config import Config
from dozer_distribution.terrain.grid import Grid
from dozer_distribution.terrain.model import Obstacle
from dozer_distribution.terrain.outlines import outline_of
from dozer_distribution.terrain.raster import (
    around,
    grown,
    highest_near,
    joined_to,
    labelled,
    peaks,
    shrunk,
    tally,
)

_SHEER = 1.3  # rise over run; loose rock stands at 0.8 at most
_WALLED = 0.3  # share of a body's rim that may be sheer, as where a loader has dug into a pile
_LANDSCAPE_AREA = 150.0  # m²
_OPEN = 0.3  # share of a large body's rim that need not come down to the bench


def find_objects(rise: Floats, tops: Floats, floor: Mask, raised: Mask, grid: Grid, config: Config) -> Mask:
    """Things with sheer sides. `tops` is the height over the bench of whatever stands in each cell."""
    max_step = config.terrain.max_step
    ground = np.maximum(rise, 0)
    lowest = np.fmin.reduce([ground, *around(ground, np.nan)])
    sheer = tops - lowest > max(_SHEER * grid.cell_size, max_step)
    standing = tops > max_step
    # Ground that a slope leads up to. A roof is not, nor is one whose sides lie in shadow.
    climbable = joined_to(~sheer & ~np.isnan(rise), floor, diagonal=False)
    suspects = standing & ~climbable
    if not suspects.any():
        return suspects
    # The face dug into a pile is sheer too, but it rises no higher than the pile behind it.
    backing = highest_near(np.where(climbable, ground, 0), 2)
    objects = suspects & (tops > backing + max_step)
    objects = joined_to(objects, sheer) | _islands(objects, sheer, raised)
    objects |= grown(objects) & suspects
    return objects | _walled_in(raised & ~objects, objects | sheer)


def _islands(objects: Mask, sheer: Mask, raised: Mask) -> Mask:
    """Raised ground that shadows cut off from the floor: nothing shows that a slope leads up to it."""
    return objects & raised & ~sheer


def _walled_in(raised: Mask, walls: Mask) -> Mask:
    """Bodies whose rim is largely sheer: the bonnet of a truck, or a machine that the scan has blurred."""
    labels, count = labelled(raised)
    rim = raised & ~shrunk(raised)
    walled = tally(labels, count, rim & grown(walls)) > _WALLED * tally(labels, count, rim)
    return walled[labels]


def find_landscape(bodies: Mask, rise: Floats, ground: Mask, grid: Grid, config: Config) -> Mask:
    """Banks, hillsides and higher benches: too high for a mound, or large and not surrounded by `ground`."""
    labels, count = labelled(bodies)
    rim = bodies & ~shrunk(bodies)
    open_rim = tally(labels, count, rim & ~grown(ground)) > _OPEN * tally(labels, count, rim)
    large = tally(labels, count, bodies) * grid.cell_size**2 > _LANDSCAPE_AREA
    height = peaks(labels, count, rise, bodies)
    return ((open_rim & large & (height > config.terrain.min_drop)) | (height > config.mounds.max_height))[
        labels
    ]


def piles_against(landscape: Mask, area: Mask, rise: Floats) -> Mask:
    """The parts of the landscape inside the work area that have a summit of their own there."""
    inside = landscape & area
    labels, count = labelled(inside)
    cut = inside & grown(landscape & ~area)
    summit, at_cut = peaks(labels, count, rise, inside), peaks(labels, count, rise, cut)
    return (np.isfinite(at_cut) & (at_cut < 0.75 * summit))[labels]


def describe_obstacles(cells: Mask, tops: Floats, grid: Grid) -> tuple[Obstacle, ...]:
    labels, count = labelled(cells)
    heights = peaks(labels, count, np.nan_to_num(tops), cells)
    obstacles = []
    for label, window in enumerate(ndimage.find_objects(labels), start=1):
        outline = shapely.Polygon(outline_of(labels[window] == label, window, grid, level=0.3))
        corners = shapely.get_coordinates(outline.simplify(0.2 * grid.cell_size))[:-1]
        obstacles.append(Obstacle(corners, float(heights[label])))
    return tuple(obstacles)
