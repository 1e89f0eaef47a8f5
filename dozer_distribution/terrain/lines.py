"""Polylines as (M, 2) arrays, and layers read along them."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.terrain.grid import Grid


def stations(line: Floats) -> Floats:
    """Distance along the line to each vertex."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*(line[1:] - line[:-1]).T))])


def resampled(line: Floats, spacing: float) -> Floats:
    along = stations(line)
    return _at(line, along, np.linspace(0, along[-1], max(round(along[-1] / spacing), 1) + 1))


def densified(line: Floats, spacing: float) -> Floats:
    """The same line, with vertices added to its longer segments."""
    along = stations(line)
    parts = np.concatenate([[0], np.cumsum(np.maximum(np.round(np.diff(along) / spacing), 1))])
    return _at(line, parts, np.arange(parts[-1] + 1))


def _at(line: Floats, along: Floats, places: Floats) -> Floats:
    return np.column_stack([np.interp(places, along, axis) for axis in line.T])


def smoothed(line: Floats, width: float) -> Floats:
    """Gaussian smoothing over `width` vertices, with what it takes from the bends put back."""
    once = _blur(line, width)
    return once + _blur(line - once, width)


def _blur(line: Floats, width: float) -> Floats:
    reach = min(int(4 * width) + 1, len(line) - 1)
    if np.array_equal(line[0], line[-1]):
        before, after = line[-1 - reach : -1], line[1 : reach + 1]
    else:
        before, after = _run_out(line, reach)[::-1], _run_out(line[::-1], reach)
    wide = np.concatenate([before, line, after])
    return ndimage.gaussian_filter1d(wide, width, axis=0, mode="nearest")[reach:-reach]


def _run_out(line: Floats, reach: int) -> Floats:
    """The line continued backward from its start: mirrored in a fitted start, as the true one is noisy."""
    steps = np.arange(reach // 2 + 2)[: len(line)]
    weights = 1 / len(steps) - steps.mean() * (steps - steps.mean()) / (len(steps) * steps.var())
    return 2 * (line[0] + weights @ (line[: len(steps)] - line[0])) - line[1 : reach + 1]


def normals(line: Floats) -> Floats:
    """Unit vectors to the left."""
    along_x, along_y = np.gradient(line, axis=0).T
    return np.column_stack([-along_y, along_x]) / np.maximum(np.hypot(along_x, along_y), 1e-12)[:, None]


def runs(mask: Mask) -> list[slice]:
    wide = np.concatenate([[False], mask, [False]])
    changes = np.flatnonzero(wide[1:] != wide[:-1])
    return [slice(start, stop) for start, stop in changes.reshape(-1, 2)]


def rays(starts: Floats, directions: Floats, distances: Floats) -> Floats:
    """(starts, distances, 2) points."""
    # NumPy is slow along a short last axis, so x and y are worked out as whole planes.
    planes = np.multiply(directions.T[:, :, None], distances, order="C")
    return (planes + starts.T[:, :, None]).transpose(1, 2, 0)


def interpolated(layer: Floats, grid: Grid, xy: Floats) -> Floats:
    """Bilinear values at (..., 2) points; NaN beside an unknown cell."""
    columns, rows = np.moveaxis((xy - np.asarray(grid.origin)) / grid.cell_size - 0.5, -1, 0)
    return ndimage.map_coordinates(layer, [rows, columns], order=1, mode="nearest")


def first(mask: Mask) -> Ints:
    """Index of the first True in each row; the row's length where there is none."""
    return np.where(mask.any(axis=1), mask.argmax(axis=1), mask.shape[1])


@dataclass(frozen=True, eq=False)
class Vertices:
    """The vertices of several lines, end to end."""

    places: Floats
    outward: Floats
    forward: Floats  # at a line's end, the unit vector that leads off it; elsewhere zero

    @classmethod
    def of(cls, lines: list[Floats]) -> "Vertices":
        outward = [normals(line) for line in lines]
        forward = [np.zeros_like(line) for line in lines]
        for line, left, ends in zip(lines, outward, forward, strict=True):
            if not np.array_equal(line[0], line[-1]):
                ends[0], ends[-1] = left[0, ::-1] * (-1, 1), left[-1, ::-1] * (1, -1)
        return cls(np.concatenate(lines), np.concatenate(outward), np.concatenate(forward))

    def offsets(self, x: Floats, y: Floats, nearest: Ints) -> tuple[Floats, Floats]:
        """How far points lie beyond their nearest vertices, and how far past the end of the line."""
        east, north = x - self.places[:, 0][nearest], y - self.places[:, 1][nearest]
        return (
            east * self.outward[:, 0][nearest] + north * self.outward[:, 1][nearest],
            east * self.forward[:, 0][nearest] + north * self.forward[:, 1][nearest],
        )
