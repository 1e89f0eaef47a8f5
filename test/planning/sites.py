"""Small clouds with a straight edge at y = CREST_Y, built to order."""

import numpy as np
import shapely

from test.planning.judge import Truth

WIDTH, CREST_Y = 60.0, 36.0
TRUTH = Truth(np.array([[0, CREST_Y], [WIDTH, CREST_Y]]), shapely.box(0, 0, WIDTH, CREST_Y), [])


def box(west, south, east, north):
    return np.array([[west, south], [east, south], [east, north], [west, north]], float)


def cloud(heaps=((30, 18, 2.4),), blocks=(), holes=(), grade=0.0, berm=None, seed=0):
    """Heaps are cones (x, y, height), blocks and holes (west, south, east, north), berm a half-width."""
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, WIDTH, 60_000), rng.uniform(0, CREST_Y + 14, 60_000)
    z = np.zeros_like(x)
    for heap_x, heap_y, height in heaps:
        z = np.maximum(z, height - 0.7 * np.hypot(x - heap_x, y - heap_y))
    if berm:
        z = np.maximum(z, 0.55 * (berm - np.abs(y - CREST_Y + berm)))
    for block in blocks:
        z[shapely.contains_xy(shapely.box(*block), x, y)] = 4
    z += grade * y - np.clip(0.75 * (y - CREST_Y), 0, 6) + rng.normal(0, 0.02, len(x))
    seen = ~shapely.contains_xy(shapely.union_all([shapely.box(*hole) for hole in holes]), x, y)
    return np.column_stack([x, y, z])[seen]
