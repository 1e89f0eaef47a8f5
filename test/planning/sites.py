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


def crooked_site(kind, seed):
    """A cloud of five heaps, turned by `seed`, whose edge has three gullies or is ragged; and its truth."""
    rng = np.random.default_rng(seed)
    along = np.arange(0, WIDTH + 0.01, 0.05)
    crest = np.full_like(along, CREST_Y + 2)
    for width in rng.uniform(1, 3, 3):
        if kind == "gullied":
            crest -= rng.uniform(1, 3.5) * np.exp(-(((along - rng.uniform(8, WIDTH - 8)) / width) ** 2))
        else:
            crest += rng.uniform(0.05, 0.25) * np.sin(along / width + rng.uniform(0, 6))
    x, y = rng.uniform(0, WIDTH, 90_000), rng.uniform(0, CREST_Y + 14, 90_000)
    outline = np.column_stack([along, crest])[::5]
    beyond = shapely.distance(shapely.linestrings(outline), shapely.points(x, y)) * (
        y > np.interp(x, along, crest)
    )
    heaps = np.max([2.4 - 0.7 * np.hypot(x - heap_x, y - 16) for heap_x in range(12, 50, 9)], axis=0)
    z = np.maximum(heaps, 0) - np.minimum(0.75 * beyond, 6) + rng.normal(0, 0.02, len(x))
    turn = np.array([[np.cos(seed), np.sin(seed)], [-np.sin(seed), np.cos(seed)]])
    bench = shapely.Polygon(np.array([*outline, (WIDTH, 0), (0, 0)]) @ turn)
    return np.column_stack([np.column_stack([x, y]) @ turn, z]), Truth(outline @ turn, bench, [])
