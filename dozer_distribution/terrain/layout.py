"""Check a cloud and choose the grid for it, from a sample of its points."""

import math

import numpy as np

from dozer_distribution.arrays import Floats, Mask
from dozer_distribution.config.terrain import TerrainConfig
from dozer_distribution.errors import EmptyCloudError, InputError, TooLargeError
from dozer_distribution.terrain.grid import Grid

_SAMPLE = 10_000
_PICKS = (np.arange(_SAMPLE) + np.random.default_rng(0).random(_SAMPLE)) / _SAMPLE
_STRAY_SHARE = 0.01  # of the points: fewer than this, far from the rest, are wild
_STRAY_DISTANCE = 30.0  # m
_COARSE_STEP = 0.05  # m between the coordinates that float32 can hold


def checked_cloud(points: Floats, config: TerrainConfig) -> Floats:
    try:
        cloud = np.asarray(points)
    except ValueError:
        raise InputError("a cloud must be an (N, 3) array of numbers, got rows of unequal length") from None
    if cloud.size == 0:
        raise EmptyCloudError("the cloud has no points")
    if cloud.ndim != 2 or cloud.shape[1] != 3 or cloud.dtype.kind not in "fiu":
        raise InputError(f"a cloud must be an (N, 3) array of numbers, got {cloud.shape} of {cloud.dtype}")
    if len(cloud) > config.max_points:
        raise TooLargeError(
            f"the cloud has {len(cloud):,} points and terrain.max_points is {config.max_points:,}; thin it"
        )
    return cloud if cloud.dtype in (np.float32, np.float64) else cloud.astype(np.float64)


def lay_out(points: Floats, config: TerrainConfig, points_per_cell: float) -> tuple[Grid, list[str]]:
    """A grid with room to spare round the cloud, and any warnings."""
    sample, stands_for = _sample(points)
    x, y = np.sort(sample[:, 0]), np.sort(sample[:, 1])
    low, high = np.transpose([_main_span(x), _main_span(y)])
    if (high - low).max() > config.max_extent:
        raise TooLargeError(
            f"the cloud spans {high[0] - low[0]:.6g} by {high[1] - low[1]:.6g} m and terrain.max_extent is "
            f"{config.max_extent:g} m; crop it, or check that its unit is the metre"
        )
    spacing = _spacing(sample[:, 0] - low[0], sample[:, 1] - low[1], high - low) / math.sqrt(stands_for)
    cell, anchor = _cell(x, y, spacing, config.cell_size, points_per_cell)
    warnings = _precision_warnings(sample)
    if (least := math.sqrt(np.prod(high - low) / config.max_cells)) > cell:
        cell = _next_size(config.cell_size, least)
        warnings.append(f"cells are {cell:g} m wide, to keep the height map within terrain.max_cells")
    # The points that were not sampled may reach a little farther.
    margin = 3 * cell + (0.05 * (high - low).max() if stands_for > 1 else 0.0)
    origin = anchor + np.floor((low - margin - anchor) / cell) * cell
    columns, rows = np.ceil((high + margin - origin) / cell).astype(int).tolist()
    return Grid((float(origin[0]), float(origin[1])), cell, (rows, columns)), warnings


def _sample(points: Floats) -> tuple[Floats, float]:
    """x and y of some valid points, and how many points each stands for."""
    picked = points
    if len(points) > 2 * _SAMPLE:
        picked = _some(points)
        if np.count_nonzero(_valid(picked)) < _SAMPLE // 10:
            points = points[_valid(points)]
            picked = _some(points) if len(points) > _SAMPLE else points
    sample = picked.compress(_valid(picked), axis=0)[:, :2].astype(np.float64)
    if not len(sample):
        raise EmptyCloudError("the cloud has no valid points: all are NaN, infinite or zero")
    return sample, len(points) / len(picked)


def _some(points: Floats) -> Floats:
    """One point from each of equal runs. A fixed stride would fall in step with a raster's rows."""
    picks = (_PICKS * len(points)).astype(np.intp)
    # `take` is the quicker, but it would first copy a strided cloud whole.
    return points.take(picks, axis=0) if points.flags.c_contiguous and points.flags.aligned else points[picks]


def _valid(points: Floats) -> Mask:
    x, y, z = points.T
    return (abs(x) < 1e12) & (abs(y) < 1e12) & (abs(z) < 1e12) & ((x != 0) | (y != 0) | (z != 0))


def _main_span(ordered: Floats) -> tuple[float, float]:
    """The range of sorted values, without the few that a wide gap parts from the rest."""
    strays = min(max(int(_STRAY_SHARE * len(ordered)), 2), (len(ordered) - 1) // 4)
    core = ordered[-1 - strays] - ordered[strays]
    gaps = np.flatnonzero(np.diff(ordered) > max(_STRAY_DISTANCE, core / 4))
    first = gaps[gaps < strays].max(initial=-1) + 1
    last = gaps[gaps >= len(ordered) - 1 - strays].min(initial=len(ordered) - 1)
    return ordered[first], ordered[last]


def _spacing(x: Floats, y: Floats, size: Floats) -> float:
    """Side of the square that holds one point, at the median place that has any."""
    inside = (x >= 0) & (x <= size[0]) & (y >= 0) & (y <= size[1])
    x, y = x[inside], y[inside]
    side = max(math.sqrt(np.prod(size) * 24 / max(len(x), 1)), size.max() / 200, 1e-3)
    while True:
        columns, rows = (x / side).astype(np.intp), (y / side).astype(np.intp)
        counts = np.bincount(rows * (int(size[0] / side) + 1) + columns)
        typical = float(np.median(counts[counts > 0])) if len(x) else 1.0
        if typical < 100 or side < size.max() / 1000 + 1e-3:
            return side / math.sqrt(typical)
        side /= 2


def _cell(
    x: Floats, y: Floats, spacing: float, wanted: float, points_per_cell: float
) -> tuple[float, Floats]:
    """The cell size and a corner of some cell. A coarse raster keeps its own cells."""
    step_x, step_y = _lattice_step(x), _lattice_step(y)
    if step_x > 0.99 * wanted and abs(step_x - step_y) < 1e-3 * step_x and spacing < 1.25 * step_x:
        return step_x, np.array([x[len(x) // 2], y[len(y) // 2]]) - step_x / 2
    return _next_size(wanted, spacing * math.sqrt(points_per_cell)), np.zeros(2)


def _lattice_step(ordered: Floats) -> float:
    """The step of the raster on which sorted coordinates lie, or 0."""
    steps = np.diff(ordered)
    steps = steps[steps > 1e-6]
    if not 4 < len(steps) < len(ordered) / 2:
        return 0.0
    regular = np.abs(steps / np.median(steps) - 1) < 0.01
    return round(float(steps[regular].mean()), 6) if regular.mean() > 0.8 else 0.0


def _next_size(wanted: float, least: float) -> float:
    """Sizes come from a short ladder, so that successive scans of a site share one."""
    doublings = max(math.floor(math.log2(max(least, wanted) / wanted)), 0)
    return next(size for step in (1, 1.5, 2, 3) if (size := round(wanted * step * 2**doublings, 9)) >= least)


def _precision_warnings(sample: Floats) -> list[str]:
    for name, values in zip("xy", sample.T, strict=True):
        step = float(np.spacing(np.float32(abs(values[len(values) // 2]))))
        # A raster's round coordinates fit float32 too, but they skip most of its steps or all fall on them.
        if step > _COARSE_STEP and (values.astype(np.float32) == values).all():
            on_raster = min(_lattice_step(np.sort(axis)) for axis in sample.T) > 0
            if not on_raster or _lattice_step(np.sort(values)) == step != _lattice_step(
                np.sort(sample[:, 0])
            ):
                return [
                    f"{name} was stored as float32, which holds it only to {step:g} m here; "
                    "use float64 or a local origin"
                ]
    return []
