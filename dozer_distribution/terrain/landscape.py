"""Banks, hillsides and higher benches: raised ground that slopes as a mound does, and is not one."""

import numpy as np
import shapely
from scipy import ndimage

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.config import Config
from dozer_distribution.terrain.ground import Ground
from dozer_distribution.terrain.raster import cone_above, gradient, grown, labelled, peaks, shrunk, tally
from dozer_distribution.terrain.zones import Zones

_LARGE = 120.0  # m²
_RAMP = 20.0  # m² of high ground that the floor runs up to
_OPEN = (0.2, 0.48)  # share of a large and of a small body's rim that need not come down to the bench
_SADDLES = (1.0, 1.6, 2.5)  # m; heights at which a heap is tried for parting from the landscape
_BANK_HEIGHT = 1.6  # m; the saddles between tipped heaps are lower
_BANK_LENGTH = 45.0  # m


def find_landscape(ground: Ground, tall: Mask, objects: Mask, zones: Zones, config: Config) -> Mask:
    """The `tall` bodies that are too high for a mound, or that the bench does not surround."""
    cell_area = ground.grid.cell_size**2
    banks = _banks(ground, tall, zones)
    bodies = tall & ~zones.band | banks
    labels, count = labelled(bodies)
    height = peaks(labels, count, ground.rise, bodies)
    large = (tally(labels, count, bodies) * cell_area > _LARGE) & (height > 1)
    unseen = ~ground.seen & ~ground.top & ~zones.beyond
    rim = bodies & ~shrunk(bodies)
    ends = rim & grown(unseen)
    if ends.any():
        # The far side of a mound may lie in a shadow that runs on to the end of the scan.
        heaped = _heaped(labels, count, ground) & (height < config.mounds.max_height / 2)
        ends &= ~(_within_floor(ends, ground) & (heaped | ~large)[labels])
    opening = tally(labels, count, ends | rim & grown(objects)) / np.maximum(tally(labels, count, rim), 1)
    ramps = tally(labels, count, ground.bench.stretch & bodies & (ground.rise > 1)) * cell_area > _RAMP
    too_high = height > config.mounds.max_height
    landscape = (opening > np.where(large, *_OPEN)) | ramps | too_high | (tally(labels, count, banks) > 0)
    if not landscape.any():
        return np.zeros_like(tall)
    cells = landscape[labels]
    cells &= ~_heaps_in(cells, ground, tall, objects | unseen | zones.band | zones.beyond, config)
    return _with_far_flank(cells, tall & zones.band, ground, config)


def _heaped(labels: Ints, count: int, ground: Ground) -> Mask:
    """For each label, whether it slopes nearly all over, as tipped material does."""
    sloping = np.hypot(*gradient(ground.rise)) > 0.35 * ground.grid.cell_size
    return tally(labels, count, sloping) > 0.7 * tally(labels, count, labels > 0)


def _banks(ground: Ground, tall: Mask, zones: Zones) -> Mask:
    """Long unbroken ridges that fall away into the drop and are too wide to be the berm."""
    high = tall & (ground.rise > _BANK_HEIGHT)
    at_drop = high & grown(zones.band | zones.beyond)
    if not at_drop.any():
        return at_drop
    labels, count = labelled(high)
    spans = [np.hypot(*(side.stop - side.start for side in box)) for box in ndimage.find_objects(labels)]
    length = np.array([0, *spans])
    along_drop = tally(labels, count, at_drop) > 0.7 * length
    wide = tally(labels, count, high & ~zones.band) > 2.5 / ground.grid.cell_size * length
    return ((length * ground.grid.cell_size > _BANK_LENGTH) & along_drop & wide)[labels]


def _within_floor(cells: Mask, ground: Ground) -> Mask:
    """Those of `cells` inside the convex hull of the floor."""
    inside = np.zeros_like(cells)
    if cells.any():
        floor = ground.bench.floor
        rows = np.flatnonzero(floor.any(axis=1))
        columns = np.concatenate(
            [floor[rows].argmax(axis=1), floor.shape[1] - floor[rows, ::-1].argmax(axis=1)]
        )
        hull = shapely.multipoints(np.column_stack([np.tile(rows, 2), columns])).convex_hull
        inside[cells] = shapely.contains_xy(hull, *np.nonzero(cells))
    return inside


def _heaps_in(landscape: Mask, ground: Ground, tall: Mask, foreign: Mask, config: Config) -> Mask:
    """Heaps that only touch the landscape: each has its own summit, and most of its toe on the bench."""
    cell, rise = ground.grid.cell_size, ground.rise
    summits = np.zeros_like(landscape)
    for saddle in _SADDLES:
        high = landscape & (rise > saddle)
        labels, count = labelled(high)
        height = peaks(labels, count, rise, high)
        clear = tally(labels, count, grown(foreign)) < 0.1 * tally(labels, count, high & ~shrunk(high))
        pointed = _heaped(labels, count, ground)
        summits |= (clear & pointed & (height > 1.4 * saddle) & (height < config.mounds.max_height))[labels]
    if not summits.any():
        return summits
    heaps = landscape & (cone_above(np.where(summits, rise, 0), 0.6 * cell) > rise - 0.2)
    labels, count = labelled(heaps)
    rim = heaps & ~shrunk(heaps)
    toe = tally(labels, count, rim & grown(ground.top & ~tall & ~foreign))
    return (toe > 0.5 * tally(labels, count, rim))[labels]


def _with_far_flank(landscape: Mask, berm: Mask, ground: Ground, config: Config) -> Mask:
    """What looks like a berm on the far side of a bank is only its flank."""
    for _ in range(round(config.terrain.berm_width / ground.grid.cell_size)):
        landscape = landscape | grown(landscape) & berm
    return landscape


def piles_against(landscape: Mask, area: Mask, rise: Floats) -> Mask:
    """The parts of the landscape inside the work area that have a summit of their own there."""
    inside = landscape & area
    labels, count = labelled(inside)
    cut = inside & grown(landscape & ~area)
    summit, at_cut = peaks(labels, count, rise, inside), peaks(labels, count, rise, cut)
    return (np.isfinite(at_cut) & (at_cut < 0.75 * summit))[labels]
