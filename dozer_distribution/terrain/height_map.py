"""Points to one height for each cell."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.config.terrain import TerrainConfig
from dozer_distribution.errors import EmptyCloudError
from dozer_distribution.terrain.binning import Bins, bin_points
from dozer_distribution.terrain.grid import Grid
from dozer_distribution.terrain.layout import checked_cloud, lay_out
from dozer_distribution.terrain.raster import (
    around,
    bounding_box,
    gradient,
    grown,
    neighbours,
    padded,
    shrunk,
)

_COARSE = 1.2  # m
_MARGIN = 2  # unseen cells kept all round the scan
_LEAST_FILLED = 0.75  # share of the cells within the scan
_MISSED_RETURNS = 14  # an empty patch that should hold this many returns is not empty by chance


@dataclass(frozen=True, eq=False)
class HeightMap:
    grid: Grid
    heights: Floats  # at the cells' centres; NaN in real gaps
    tops: Floats  # as `heights`, but the top of anything thin that stands in the cell
    counts: Ints  # returns from the surface
    warnings: tuple[str, ...]

    @property
    def seen(self) -> Mask:
        return ~np.isnan(self.heights)


def make_height_map(points: Floats, config: TerrainConfig) -> HeightMap:
    points = checked_cloud(points, config)
    grid, bins, warnings = _binned(points, config)
    if bins.outside:
        warnings.append(f"ignored {bins.outside:,} of {len(points):,} points, which lie far from the rest")
    if grid.cell_size > _COARSE:
        warnings.append(
            f"cells are {grid.cell_size:g} m wide, so a mound may be missed, or a machine taken for one"
        )
    counts = np.where(_adrift(bins, grid.cell_size), 0, bins.counts)
    window = bounding_box(counts > 0)
    counts = counts[window]
    means, gaps = np.where(counts > 0, bins.means[window], np.nan), _real_gaps(counts)
    heights = _filled(means, gaps)
    if bins.offsets is not None:
        offsets = bins.offsets[:, window[0], window[1]]
        heights = _filled(means - _lean(heights, offsets, grid.cell_size), gaps)
    corner = grid.centres(np.array(window[0].start), np.array(window[1].start))
    x, y = (corner - (_MARGIN + 0.5) * grid.cell_size).tolist()
    tops = padded(np.fmax(heights, bins.tops[window]), np.nan, _MARGIN)
    heights = padded(heights, np.nan, _MARGIN)
    grid = Grid((x, y), grid.cell_size, (heights.shape[0], heights.shape[1]))
    return HeightMap(grid, heights, tops, padded(counts, 0, _MARGIN), tuple(warnings))


def _binned(points: Floats, config: TerrainConfig) -> tuple[Grid, Bins, list[str]]:
    """The cloud in the finest cells that it fills. Scattered points need larger ones than regular points."""
    grid, warnings = lay_out(points, config, points_per_cell=0.85)
    bins = bin_points(points, grid)
    filled = bins.counts > 0
    if not filled.any():
        raise EmptyCloudError("the cloud has no points at a height that ground can have")
    if np.count_nonzero(filled) < _LEAST_FILLED * np.count_nonzero(shrunk(grown(filled))):
        grid, warnings = lay_out(points, config, points_per_cell=1.6)
        bins = bin_points(points, grid)
    return grid, bins, warnings


def _adrift(bins: Bins, cell_size: float) -> Mask:
    """Dust over unseen ground: a return or two with none like them near. Low ones may show a drop."""
    adrift = (bins.counts > 0) & (bins.counts <= 2)
    thin = np.nonzero(adrift)
    own, known = bins.means[thin], bins.means[bins.counts > 0]
    alike = np.abs(neighbours(bins.means, *thin) - own) < 1.2 * cell_size
    adrift[thin] = ~alike.any(axis=0) & (own > np.median(known[:: 1 + len(known) // 2000]) - 1)
    return adrift & (np.count_nonzero(adrift) < len(known))


def _real_gaps(counts: Ints) -> Mask:
    """Empty cells in patches too large for chance, at the density of the scan's thinner parts."""
    filled = counts[counts > 0]
    sparse = float(np.mean(np.minimum(filled, np.median(filled[:: 1 + len(filled) // 2000]) + 1)))
    on_raster = filled.max() == 1 or np.count_nonzero(filled > 1) < 0.01 * len(filled)
    rate = sparse * (1 - math.exp(-1.5 * max(sparse - 1, 0.3)))  # allows for the cells that got none
    side = 2 if on_raster else min(max(math.ceil(math.sqrt(_MISSED_RETURNS / rate)), 2), 4)
    empty = padded(counts == 0, True, side)
    return ndimage.grey_opening(empty, size=(side, side))[side:-side, side:-side]


def _filled(heights: Floats, gaps: Mask) -> Floats:
    """Give the cells that are empty by chance a height, from opposite neighbours where there are any."""
    heights = heights.copy()
    for _ in range(3):
        missing = np.nonzero(np.isnan(heights) & ~gaps)
        if not len(missing[0]):
            break
        ring = neighbours(heights, *missing)
        between = _mean((ring[::2] + ring[1::2]) / 2)
        heights[missing] = np.where(np.isnan(between), _mean(ring), between)
    return heights


def _mean(values: Floats) -> Floats:
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.where(known, values, 0).sum(axis=0) / known.sum(axis=0)


def _lean(heights: Floats, offsets: Floats, cell_size: float) -> Floats:
    """How much higher the ground is where a cell's returns fell than at its centre."""
    # Beside a wall the slope says nothing about the cell itself.
    walled = np.fmax.reduce([np.abs(other - heights) for other in around(heights, np.nan)]) > 1.6 * cell_size
    along_x, along_y = gradient(heights)
    return np.where(walled, 0, along_x * offsets[0] + along_y * offsets[1])
