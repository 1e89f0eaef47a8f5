"""Which raised ground along an edge is the berm."""

import numpy as np
from scipy import ndimage

from dozer_distribution.arrays import Floats, Mask
from dozer_distribution.config.terrain import TerrainConfig
from dozer_distribution.terrain.grid import Grid
from dozer_distribution.terrain.lines import first, interpolated, normals, rays
from dozer_distribution.terrain.raster import cone_above, grown, highest_near

_LOWEST_RIDGE = 0.4  # m
_UNBROKEN = 20.0  # m of edge along which a ridge must run to be a berm however wide it is
_LOWEST_HEAP = 1.2  # m
_HEAP_SLOPE = 0.68  # rise over run, a little under that of a flank, to allow for a rounded top


def berm_widths(line: Floats, thickness: Floats, grid: Grid, config: TerrainConfig) -> Floats:
    """How far in the berm may reach at each vertex: `berm_width`, or to the foot of an unbroken ridge."""
    band, step = config.berm_width, grid.cell_size
    window = 2 * round(_UNBROKEN / step / 2) + 1
    if len(line) < window:
        return np.full(len(line), band)
    distances = np.arange(0, 2 * band + 2 * step, step)
    profile = interpolated(thickness, grid, rays(line, -normals(line), distances))
    highest = np.maximum.accumulate(profile, axis=1)
    levelled = np.diff(profile, axis=1, append=profile[:, -1:] - 1) > -0.15 * step
    end = first((highest > _LOWEST_RIDGE) & (profile < 0.45 * highest) & levelled)
    height = highest[np.arange(len(line)), np.minimum(end, len(distances) - 1)]
    ridged = (end < len(distances)) & (height <= config.berm_height)
    # Tipped heaps in a row dip far between their summits; a berm does not.
    dips, summits = (ndimage.percentile_filter(height, share, window) for share in (10, 90))
    unbroken = (ndimage.uniform_filter1d(ridged.astype(float), window) > 0.7) & (dips > 0.55 * summits)
    usual = ndimage.median_filter(np.where(ridged, end * step, 0), window)
    foot = np.where(ridged, np.minimum(end * step, 1.3 * usual), usual)
    return np.where(ndimage.maximum_filter1d(unbroken, window), np.maximum(foot + step / 2, band), band)


def heaps_in(band: Mask, depth: Floats, thickness: Floats, cell_size: float, config: TerrainConfig) -> Mask:
    """The flanks with which heaps reach into the band. `depth` is the share of the way across it."""
    high = (thickness > _LOWEST_HEAP) & grown(band) & (depth > 0)
    if not high.any():
        return high
    summits = (thickness >= highest_near(thickness, 2)) & (depth > 0.8)
    heaps = high & (~band | summits | (thickness > config.berm_height))
    return cone_above(np.where(heaps, thickness, 0), _HEAP_SLOPE * cell_size) > np.maximum(thickness - 0.3, 0)
