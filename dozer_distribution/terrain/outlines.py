"""Between outlines in site coordinates and cells."""

from collections.abc import Sequence

import numpy as np
import shapely

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.config import Config
from dozer_distribution.errors import InputError
from dozer_distribution.terrain.grid import Grid
from dozer_distribution.terrain.lines import densified
from dozer_distribution.terrain.raster import bounding_box, contours, grown, padded

_EDGE_REACH = 20.0  # m off the scan within which a given edge still belongs to it


def outlines_of(labels: Ints, grid: Grid, level: float = 0.5) -> dict[int, Floats]:
    """The outer ring of each labelled body. None may touch another; a lower `level` gives wider rings."""
    window = bounding_box(labels > 0)
    wide = padded(labels[window], 0)
    rings = {}
    for ring in sorted(contours(wide > 0, level - 1e-3), key=lambda ring: np.ptp(ring[:, 0])):
        # A vertex lies between a cell of the body and one outside it.
        ends = np.floor(ring[0] + 1e-6).astype(int), np.ceil(ring[0] - 1e-6).astype(int)
        label = max(wide[row, column] for column, row in ends)
        rings[int(label)] = (ring[:-1] + np.array([window[1].start, window[0].start]) - 0.5) * grid.cell_size
    return {label: ring + grid.origin for label, ring in rings.items()}


def area_share(area: Floats, grid: Grid, seen: Mask) -> Floats:
    """The share of each cell that lies in the work area."""
    corners = _checked(area, "the work area", fewest=3)
    polygon = shapely.make_valid(shapely.Polygon(corners))
    if polygon.area == 0:
        raise InputError("the work area encloses nothing: its corners lie on one line")
    share = _cells_in(polygon, grid).astype(np.float32)
    rows, columns = np.nonzero(grown(share > 0) & grown(share == 0))
    parts = (np.mgrid[:4, :4].reshape(2, -1).T - 1.5) / 4 * grid.cell_size
    places = grid.centres(rows, columns)[:, None] + parts
    share[rows, columns] = shapely.contains_xy(polygon, places[..., 0], places[..., 1]).mean(axis=1)
    if not share[seen].any():
        raise _misses("the work area", corners, grid)
    return share


def edge_lines(edge: Sequence[Floats], grid: Grid) -> list[Floats]:
    """The given pieces near the scan, with a vertex about every cell."""
    pieces = [_checked(piece, "the edge", fewest=2) for piece in edge]
    west, east, south, north = np.add(grid.extent, np.array([-1, 1, -1, 1]) * _EDGE_REACH)
    lines = []
    for piece in pieces:
        near = shapely.clip_by_rect(shapely.LineString(piece), west, south, east, north)
        lines += [shapely.get_coordinates(part) for part in shapely.get_parts(near) if part.length > 0]
    if not lines:
        raise _misses("the edge", np.concatenate(pieces), grid)
    return [densified(line, grid.cell_size) for line in lines]


def line_cells(lines: list[Floats], grid: Grid) -> Mask:
    cells = np.zeros(grid.shape, bool)
    cells[grid.cells(np.concatenate(lines))] = True
    return cells


def machine_cells(pose: Sequence[float], config: Config, grid: Grid) -> Mask:
    """Where returns may be the machine's own. `pose` is the blade's x, y and yaw."""
    if len(pose) != 3 or not (np.abs(pose) < 1e12).all():
        raise InputError(f"the machine's pose must be a finite x, y and yaw, got {tuple(pose)}")
    x, y, yaw = pose
    margin = max(config.terrain.machine_margin, 0.75 * grid.cell_size)
    ahead, left = np.array([np.cos(yaw), np.sin(yaw)]), np.array([-np.sin(yaw), np.cos(yaw)])
    side, tail = config.machine.overall_width / 2 + margin, -config.machine.length - margin
    corners = np.array([(margin, side), (tail, side), (tail, -side), (margin, -side)])
    return _cells_in(shapely.Polygon(corners @ np.stack([ahead, left]) + (x, y)), grid)


def _cells_in(polygon: shapely.Geometry, grid: Grid) -> Mask:
    (top, bottom), (left, right) = grid.cells(np.reshape(polygon.bounds, (2, 2)))
    x = grid.origin[0] + (np.arange(left, right + 1) + 0.5) * grid.cell_size
    y = grid.origin[1] + (np.arange(top, bottom + 1) + 0.5) * grid.cell_size
    shapely.prepare(polygon)
    cells = np.zeros(grid.shape, bool)
    cells[top : bottom + 1, left : right + 1] = shapely.contains_xy(polygon, x, y[:, None])
    return cells


def _checked(outline: Floats, name: str, fewest: int) -> Floats:
    """x and y of the outline's points, without repeats."""
    try:
        points = np.asarray(outline, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be rows of x and y") from None
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(f"{name} must be rows of x and y, got an array of shape {points.shape}")
    points = points[:, :2]
    if not (np.abs(points) < 1e12).all():
        raise InputError(f"{name} has a coordinate that is not a finite number of metres")
    points = points[np.diff(points, axis=0, prepend=np.inf).any(axis=1)]
    if len(points) < fewest:
        raise InputError(f"{name} needs at least {fewest} different points, got {len(points)}")
    return points


def _misses(name: str, points: Floats, grid: Grid) -> InputError:
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    span = "x {:.1f} to {:.1f}, y {:.1f} to {:.1f}"
    return InputError(
        f"{name} misses the cloud: it spans {span.format(west, east, south, north)}, "
        f"and the cloud spans {span.format(*grid.extent)}; check its frame, unit and column order"
    )
