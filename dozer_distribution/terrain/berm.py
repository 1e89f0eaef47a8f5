"""Which raised ground along an edge is the berm."""

import numpy as np
from scipy import ndimage

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.config.terrain import TerrainConfig
from dozer_distribution.terrain.grid import Grid
from dozer_distribution.terrain.lines import first, interpolated, normals, rays

_FOOT = 0.15  # m; lower than this, a ridge has ended
_SADDLE = 0.2  # m that the ground must rise again for a dip to part a mound from the berm
_NOTCH = 3.0  # m of edge over which a narrower berm is a flaw of the scan
_UNBROKEN = 20.0  # m of edge along which a ridge must run to be a berm however wide it is


def berm_widths(line: Floats, thickness: Floats, grid: Grid, config: TerrainConfig) -> Floats:
    """How far in the berm reaches at each vertex, judged from the profile across it."""
    band, step = config.berm_width, grid.cell_size
    distances = np.arange(0, 2 * band + 2 * step, step)
    profile = interpolated(thickness, grid, rays(line, -normals(line), distances))
    end = _end_of_ridge(profile)
    ridge = np.where(np.arange(len(distances)) <= end[:, None], profile, 0)
    foot, height, summit = end * step, ridge.max(axis=1), ridge.argmax(axis=1) * step
    low = (height > _FOOT) & (height <= config.berm_height)
    widths = np.where(low & (foot <= band), foot + step, np.nan)
    widths[low & (foot > band) & (summit <= 0.7 * band) & _stands_out(ridge, band / step)] = band
    window = 2 * round(_UNBROKEN / step / 2) + 1
    ridged = low & (end < len(distances)) & (summit <= 1.2 * band)
    unbroken = ndimage.uniform_filter1d(ridged.astype(float), window) > 0.85
    unbroken = ridged & ndimage.maximum_filter1d(unbroken, window) & (len(line) > window / 2)
    usual = ndimage.median_filter(np.where(ridged, foot, 0), window, mode="reflect")
    wide = unbroken & (usual > band)
    widths[wide] = np.minimum(foot, 1.3 * usual)[wide] + step
    # Under a heap, and across a break, the berm is as wide as it is on either side.
    known = ~np.isnan(widths) | (profile[:, distances <= band].max(axis=1) <= _FOOT)
    if not known.any():
        return np.zeros(len(line))
    index = np.arange(len(line))
    beside = ndimage.median_filter(np.nan_to_num(widths[known]), window // 2, mode="reflect")
    widths = np.where(np.isnan(widths), np.interp(index, index[known], beside), widths)
    return ndimage.grey_closing(widths, size=2 * round(_NOTCH / step / 2) + 1)


def _end_of_ridge(profile: Floats) -> Ints:
    """Index of the foot of the first ridge in each profile, or of the saddle between it and the next."""
    highest = np.maximum.accumulate(profile, axis=1)
    foot = first((highest > _FOOT) & (profile < _FOOT / 2))
    descending = np.where(profile < highest - _SADDLE, profile, np.inf)
    lowest = np.minimum.accumulate(descending, axis=1)
    stop = np.minimum(first(profile > lowest + _SADDLE), foot)
    saddle = np.where(np.arange(profile.shape[1]) < stop[:, None], descending, np.inf).argmin(axis=1)
    return np.where(stop < foot, saddle, foot)


def _stands_out(ridge: Floats, band: float) -> Mask:
    """Whether the ridge has mostly fallen away by the end of the band."""
    return ridge[:, round(band)] < 0.6 * ridge.max(axis=1)
