"""What stands on the bench and is not material: machines, walls, trees, and the landscape itself."""

import numpy as np
import shapely

from dozer_distribution.arrays import Mask
from dozer_distribution.config import Config
from dozer_distribution.config.terrain import Base
from dozer_distribution.terrain.ground import Ground, sheer_cells, steps_up
from dozer_distribution.terrain.landscape import find_landscape, piles_against
from dozer_distribution.terrain.model import Obstacle
from dozer_distribution.terrain.outlines import outlines_of
from dozer_distribution.terrain.raster import (
    grown,
    highest_near,
    joined_to,
    labelled,
    peaks,
    shrunk,
    tally,
)
from dozer_distribution.terrain.zones import Zones

_SLOPING = 0.3  # rise over run
_WALLED = 0.35  # share of a mound's rim that may be sheer, as where a loader has dug into it
_LOWEST_DUG = 1.5  # m; a lower mound keeps no sheer face
_LARGEST_MACHINE = 150.0  # m²
_LEAST_YARD = 200  # cells; less bench than this inside an obstacle is of no use


def find_blocked(ground: Ground, zones: Zones, area: Mask | None, config: Config) -> Mask:
    """The cells of all obstacles."""
    max_step, cell = config.terrain.max_step, ground.grid.cell_size
    on_bench = ground.top & ~zones.beyond
    sheer = sheer_cells(ground.rise, ground.tops, cell, max_step) & on_bench
    objects = _objects(ground, sheer, max_step) & on_bench
    tall = (ground.rise > max_step) & on_bench & ~objects
    # A berm that has been cut back is sheer in places.
    doubtful = _walled_in(tall & ~zones.band, objects | sheer & ~grown(zones.band & tall, 3), cell)
    landscape = find_landscape(ground, tall & ~doubtful, objects | doubtful, zones, config)
    # An outline and a level are how a stockpile is measured: they say that this is one.
    stockpile = area if area is not None and config.mounds.base is Base.LEVEL else np.zeros_like(tall)
    if area is not None and landscape.any():
        landscape &= ~piles_against(landscape, area, ground.rise)
    blocked = objects | (doubtful | landscape) & ~stockpile
    if not blocked.any():
        return blocked
    loose = ground.raised & on_bench & ~zones.band & ~blocked & ~stockpile
    # An obstacle's own toe would join all that stands along it into one body.
    reach = max(round(1 / cell), 1)
    toe = loose & grown(blocked, reach) & ~grown(loose & tall, reach)
    blocked = joined_to(blocked | toe, blocked)
    return blocked | _leaning_on(blocked, loose & ~blocked, sheer, ground)


def _objects(ground: Ground, sheer: Mask, max_step: float) -> Mask:
    """Things that no slope leads up to."""
    climbable = joined_to(~sheer & ground.seen, ground.bench.floor, diagonal=False)
    suspects = (ground.tops > max_step) & ~climbable
    if not suspects.any():
        return suspects
    # Shadows can cut a summit off from the floor. It slopes, where a roof whose sides are hidden does not.
    labels, count = labelled(suspects)
    size = tally(labels, count, suspects)
    sloping = steps_up(ground.rise, ground.tops) > _SLOPING * ground.grid.cell_size
    summits = (tally(labels, count, sheer) == 0) & (tally(labels, count, sloping) > 0.5 * size)
    suspects &= ~summits[labels]
    # The face dug into a pile is sheer too, but it rises no higher than the pile behind it.
    backing = highest_near(np.where(climbable, np.maximum(ground.rise, 0), 0), 2)
    objects = suspects & (ground.tops > backing + max_step)
    return objects | grown(objects) & suspects


def _walled_in(tall: Mask, walls: Mask, cell_size: float) -> Mask:
    """Bodies whose rim is largely sheer: the bonnet of a truck, or a machine that the scan has blurred."""
    if not walls.any():
        return walls
    labels, count = labelled(tall)
    rim = tall & ~shrunk(tall)
    walled = tally(labels, count, rim & grown(walls)) > _WALLED * tally(labels, count, rim)
    return (walled & (tally(labels, count, tall) * cell_size**2 < _LARGEST_MACHINE))[labels]


def _leaning_on(blocked: Mask, loose: Mask, sheer: Mask, ground: Ground) -> Mask:
    """Raised ground that belongs to an obstacle: its foot, clutter beside it, or ground amid it."""
    labels, count = labelled(loose)
    against = loose & grown(blocked)
    along = tally(labels, count, against) / np.maximum(tally(labels, count, loose & ~shrunk(loose)), 1)
    contact, summit = peaks(labels, count, ground.rise, against), peaks(labels, count, ground.rise, loose)
    foot = (contact > 0.6 * summit) & (along > 0.12) | (along > 0.5)
    clutter = (summit < _LOWEST_DUG) & (tally(labels, count, sheer) > 0)
    amid = tally(labels, count, grown(ground.bench.floor, 4)) == 0
    return ((along > 0) & (foot | clutter | amid))[labels] & loose


def describe_obstacles(blocked: Mask, ground: Ground) -> tuple[Obstacle, ...]:
    obstacles = []
    for cells in _without_yards(blocked, ground.bench.floor) if blocked.any() else ():
        labels, count = labelled(cells)
        heights = peaks(labels, count, ground.tops, cells)
        for label, ring in sorted(outlines_of(labels, ground.grid, level=0.3).items()):
            outline = shapely.Polygon(ring).simplify(0.2 * ground.grid.cell_size)
            obstacles.append(Obstacle(shapely.get_coordinates(outline)[:-1], float(heights[label])))
    return tuple(obstacles)


def _without_yards(blocked: Mask, floor: Mask) -> list[Mask]:
    """An outline has no holes, so a wall that runs right round some of the floor is given in parts."""
    labels, count = labelled(~blocked, diagonal=False)
    sizes = tally(labels, count, floor & ~blocked)
    sizes[labels[0, 0]] = 0
    if sizes.max() < _LEAST_YARD:
        return [blocked]
    yard = labels == sizes.argmax()
    before = np.arange(len(blocked))[:, None] <= np.median(np.nonzero(yard)[0])
    half = joined_to(blocked, grown(yard)) & before
    return _without_yards(half, floor) + _without_yards(blocked & ~half, floor)
