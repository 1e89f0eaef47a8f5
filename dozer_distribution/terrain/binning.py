"""The two passes over the points: find each cell's rough height, then average the returns that agree."""

from dataclasses import dataclass

import numpy as np

from dozer_distribution.arrays import Floats, Ints
from dozer_distribution.terrain.grid import Grid
from dozer_distribution.terrain.raster import border, highest_near, neighbours, padded

CHUNK = 50_000  # points; a chunk's working arrays stay in the processor's cache
_DENSE = 16  # returns in a cell
_SLOTS = 5  # returns kept in each cell for its median
_NOISE = 0.15  # m; a return this near the surface is never an outlier
_TALLEST = 30.0  # m; nothing that stands on a bench is higher
_FEWEST_UPRIGHT = 4  # returns above the ground in one cell that can be more than dust


@dataclass(frozen=True)
class Bins:
    counts: Ints  # returns from the surface
    means: Floats  # their mean height; NaN where there are none
    tops: Floats  # mean height of a crowd of returns above the surface, such as a post; else NaN
    offsets: Floats | None  # (2, rows, columns): the returns' mean x and y from the centre, in cells
    outside: int  # valid points that fell outside the grid


def bin_points(points: Floats, grid: Grid) -> Bins:
    with np.errstate(all="ignore"):
        cells, z = locate(points, grid)
        rough, tolerance = _rough_surface(_sample(cells, z, grid), grid)
        sums, strays = _sum_near(cells, z, rough.ravel(), tolerance.ravel())
        counts = sums.imag.astype(np.int32)
        means = (sums.real / counts).astype(np.float32)
        # With many returns in a cell their mean place is its centre anyway.
        sparse = len(points) < _DENSE * np.count_nonzero(counts)
        offsets = _offsets(points, grid, cells, strays, counts) if sparse else None
        excess = z[strays] - (rough + tolerance).take(cells[strays])
        above = strays[(excess > _NOISE) & (excess < _TALLEST)]
        tops = _tops(cells[above], z[above], counts.reshape(grid.shape))
    outside = strays[border(grid.shape).ravel()[cells[strays]]]
    lost = int(np.isfinite(points[outside]).all(axis=1).sum())
    return Bins(counts.reshape(grid.shape), means.reshape(grid.shape), tops, offsets, lost)


def locate(points: Floats, grid: Grid) -> tuple[Ints, Floats]:
    """Each point's flat cell index and height. The grid's outermost cells catch all that is not on it."""
    cells, z = np.empty(len(points), np.int32), np.empty(len(points), np.float32)
    for start in range(0, len(points), CHUNK):
        part = slice(start, start + CHUNK)
        z[part] = points[part, 2]
        columns, rows = (
            _steps(points[part, axis], grid, axis).astype(np.int32).clip(np.int32(0), np.int32(size - 1))
            for axis, size in enumerate(grid.shape[::-1])
        )
        rows *= grid.shape[1]
        np.add(rows, columns, out=cells[part])
    return cells, z


def _steps(coordinates: Floats, grid: Grid, axis: int) -> Floats:
    """Cells from the origin. The origin is taken off in two parts, as float32 may not hold it."""
    origin = grid.origin[axis]
    coarse = coordinates.dtype.type(origin)
    steps = coordinates - coarse
    if rest := origin - float(coarse):
        steps -= rest
    steps *= 1 / grid.cell_size
    return steps


def _sample(cells: Ints, z: Floats, grid: Grid) -> Floats:
    """A few heights from each cell, with NaN for those that it lacks."""
    size = grid.shape[0] * grid.shape[1]
    slots = np.full(_SLOTS * size, np.nan, np.float32)
    turns = np.tile(np.arange(_SLOTS) * size, min(CHUNK, len(z)) // _SLOTS + 1)
    for start in range(0, len(z), CHUNK):
        part = slice(start, start + CHUNK)
        places = cells[part].astype(np.intp)
        places += turns[: len(places)]
        slots[places] = z[part]
    return slots


def _rough_surface(slots: Floats, grid: Grid) -> tuple[Floats, Floats]:
    """The median of a few returns in each cell, free of spikes, and how far a true return may lie from it."""
    slots[~(np.abs(slots) < 1e6)] = np.inf
    rough = _lower_median(list(slots.reshape(_SLOTS, *grid.shape)))
    rough[border(grid.shape) | np.isinf(rough)] = np.nan
    _level_spikes(rough, grid.cell_size)
    relief = highest_near(rough) + highest_near(-rough)
    return rough, _NOISE + np.minimum(0.6 * relief, 1.2 * grid.cell_size)


def _lower_median(layers: list[Floats]) -> Floats:
    """Of five layers, in which infinity marks a missing value."""
    for a, b in ((0, 1), (3, 4), (2, 4), (2, 3), (0, 3), (0, 2), (1, 4), (1, 3), (1, 2)):
        layers[a], layers[b] = np.minimum(layers[a], layers[b]), np.maximum(layers[a], layers[b])
    return np.where(layers[4] < np.inf, layers[2], np.where(layers[2] < np.inf, layers[1], layers[0]))


def _level_spikes(rough: Floats, cell_size: float) -> None:
    """A cell far above or below all its neighbours but one takes their median. A thin wall has two."""
    wide = padded(rough, np.nan)
    rows, columns = rough.shape
    level = np.zeros(rough.shape, np.int8)
    for row, column in ((0, 1), (2, 1), (1, 0), (1, 2), (0, 0), (2, 2), (0, 2), (2, 0)):
        level += np.abs(wide[row : row + rows, column : column + columns] - rough) < _NOISE
    suspects = np.nonzero((level < 2) & ~np.isnan(rough))
    ring = np.sort(neighbours(rough, *suspects), axis=0)
    known, each = np.count_nonzero(~np.isnan(ring), axis=0), np.arange(ring.shape[1])
    skip = (known > 4).astype(int)
    low, high = ring[skip, each], ring[known - 1 - skip, each]
    allowance = _NOISE + np.minimum(2 * (high - low), cell_size) + cell_size * (known < 4)
    own = rough[suspects]
    spike = (own > high + allowance) | (own < low - allowance)
    rough[suspects] = np.where(spike, ring[(known - 1) // 2, each], own)


def _sum_near(cells: Ints, z: Floats, rough: Floats, tolerance: Floats) -> tuple[np.ndarray, Ints]:
    """Each cell's sum of heights + 1j × count, which one scatter gives, and the points left out."""
    sums = np.zeros(len(rough) + 1, np.complex128)
    terms = np.full(min(CHUNK, len(z)), 1j)
    strays = []
    for start in range(0, len(z), CHUNK):
        part, heights = cells[start : start + CHUNK].astype(np.intp), z[start : start + CHUNK]
        off = np.abs(heights - rough.take(part, mode="wrap"))  # that mode skips the check of bounds
        doubtful = np.flatnonzero(~(off <= _NOISE))
        left_out = doubtful[~(off[doubtful] <= tolerance[part[doubtful]])]
        part[left_out] = len(rough)
        terms.real[: len(part)] = heights
        np.add.at(sums, part, terms[: len(part)])
        strays.append(left_out + start)
    return sums[:-1], np.concatenate(strays)


def _offsets(points: Floats, grid: Grid, cells: Ints, strays: Ints, counts: Ints) -> Floats:
    sums = np.zeros((2, len(counts)), np.float32)
    for start in range(0, len(points), CHUNK):
        part = cells[start : start + CHUNK].astype(np.intp)
        part[strays[slice(*np.searchsorted(strays, [start, start + CHUNK]))] - start] = 0
        for axis in (0, 1):
            steps = _steps(points[start : start + CHUNK, axis], grid, axis)
            np.add.at(sums[axis], part, (steps - np.floor(steps) - 0.5).astype(np.float32))
    sums /= counts
    return sums.reshape(2, *grid.shape)


def _tops(cells: Ints, z: Floats, counts: Ints) -> Floats:
    """Dust is spread thinly, so a post or a crown must have many more high returns than chance would give."""
    tops = np.full(counts.shape, np.nan, np.float32)
    if len(cells) < _FEWEST_UPRIGHT:
        return tops
    crowded, which, high = np.unique(cells, return_inverse=True, return_counts=True)
    places = np.unravel_index(crowded, counts.shape)
    layer = np.zeros(counts.shape, np.float32)
    layer[places] = high
    pooled = high + neighbours(layer, *places).sum(axis=0)
    expected = (
        np.maximum(counts[places] + high, counts.sum() / max(np.count_nonzero(counts), 1))
        * len(cells)
        / (counts.sum() + len(cells))
    )
    upright = (high >= _by_chance(expected)) | (pooled >= _by_chance(9 * expected) + 2)
    tops.ravel()[crowded[upright]] = (np.bincount(which, z) / high)[upright]
    return tops


def _by_chance(expected: Floats) -> Floats:
    return _FEWEST_UPRIGHT - 0.5 + expected + 5 * np.sqrt(expected)
