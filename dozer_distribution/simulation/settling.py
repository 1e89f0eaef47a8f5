"""Loose material slides until it rests at its angle of repose."""

import math

import numpy as np

from dozer_distribution.arrays import Floats, Ints
from dozer_distribution.simulation.ground import Ground

# With only the eight nearest, a dump would grow in facets that follow the grid.
_NEIGHBOURS = np.array([(i, j) for i in range(-2, 3) for j in range(-2, 3) if math.gcd(i, j) == 1])
_SLOPE_TOLERANCE = 0.02
_THINNEST_LAYER = 1e-4


def settle(ground: Ground, disturbed: tuple[Ints, Ints], repose_angle: float) -> None:
    """Only cells that a slide reaches are visited. Obstacles and unmapped cells hold material back."""
    height = np.where(ground.obstacle, np.nan, ground.height).ravel()
    solid = ground.solid.ravel()
    steps = (_NEIGHBOURS @ (ground.height.shape[1], 1))[:, None]
    stable_fall = math.tan(repose_angle) * ground.cell_size * np.hypot(*_NEIGHBOURS.T)[:, None]
    scratch = np.zeros(height.size, dtype=np.intp)

    moved = np.ravel_multi_index(disturbed, ground.height.shape)
    moved = moved[~np.isnan(height[moved])]
    while moved.size:
        cells = _distinct(np.append(moved + steps, moved), scratch)
        cells = cells[height[cells] - solid[cells] > _THINNEST_LAYER]
        excess = np.fmax(height[cells] - height[cells + steps] - stable_fall, 0.0)
        worst = excess.max(axis=0, initial=0.0)
        sliding = worst > _SLOPE_TOLERANCE * ground.cell_size
        moved, excess = cells[sliding], excess[:, sliding]
        leaving = np.minimum(0.6 * worst[sliding], height[moved] - solid[moved])
        height[moved] -= leaving
        np.add.at(height, (moved + steps).ravel(), (excess * (leaving / excess.sum(axis=0))).ravel())
    np.copyto(ground.height, height.reshape(ground.height.shape), where=~ground.obstacle)


def pour(ground: Ground, place: Floats, volume: float, repose_angle: float) -> None:
    """Tip `volume` at `place`, as a cone on whatever lies there."""
    slope = math.tan(repose_angle)
    cone_radius = (3 * volume / (math.pi * slope)) ** (1 / 3)
    rows, columns = ground.cells_around(place[None], 1.5 * cone_radius)
    open_ground = ground.mapped[rows, columns] & ~ground.obstacle[rows, columns]
    cells = rows[open_ground], columns[open_ground]
    # A cell is buried once the apex has risen this high.
    buried_at = ground.height[cells] + slope * np.linalg.norm(ground.centres(*cells) - place, axis=1)
    in_order = np.sort(buried_at)
    apex = np.min((volume / ground.cell_area + np.cumsum(in_order)) / np.arange(1, len(in_order) + 1))
    ground.height[cells] += np.maximum(apex - buried_at, 0.0)
    settle(ground, cells, repose_angle)


def _distinct(cells: Ints, scratch: Ints) -> Ints:
    """np.unique without its sort: of equal cells, the last one written wins."""
    places = np.arange(len(cells))
    scratch[cells] = places
    return cells[scratch[cells] == places]
