"""Ground built from simple shapes, ways of scanning it, and measures of a survey against the truth."""

import numpy as np
import pytest
import shapely

from dozer_distribution.config import Config
from dozer_distribution.terrain import survey_terrain
from dozer_distribution.terrain.model import Cover

REPOSE = 0.73
CREST = 40.0  # y of the straight edge
# earthworks_field has no published volumes. These are over planes fitted round each toe, and the smallest
# mound's runs from 10 to 13.4 m³ with where its toe is drawn.
FIELD_VOLUMES = [pytest.approx(11, abs=3.5), pytest.approx(34.5, abs=2.5), pytest.approx(47.5, abs=2.5)]


def survey(points, settings=None, **given):
    return survey_terrain(points, Config.from_dict(settings or {}), **given)


def bench(x, y):
    return 0.01 * x + 0.017 * y


def face(beyond, height=8.0):
    return -np.clip(REPOSE * beyond, 0, height)


def dump(x, y):
    return bench(x, y) + face(y - CREST)


def cone(x, y, centre, height):
    return np.maximum(height - REPOSE * np.hypot(x - centre[0], y - centre[1]), 0)


def cone_volume(height):
    return np.pi * height**3 / REPOSE**2 / 3


def ridge(across, height):
    return np.maximum(height - REPOSE * np.abs(across), 0)


def berm(y, height=1.2):
    return ridge(y - CREST + height / REPOSE, height)


def box(x, y, centre, size):
    return size[2] * ((np.abs(x - centre[0]) < size[0] / 2) & (np.abs(y - centre[1]) < size[1] / 2))


def scan(height, density=25, size=(80, 56), seed=0, noise=0.02):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, size, (round(density * size[0] * size[1]), 2)).T
    return np.column_stack([x, y, height(x, y) + rng.normal(0, noise, len(x))])


def raster(site, step, seed=0):
    """A DEM of a sample site, aligned with the axes."""
    cloud = site.scan(4000)
    low, high = cloud.min(axis=0), cloud.max(axis=0)
    xy = np.stack(np.meshgrid(*(np.arange(low[i] // 1 + 0.3, high[i], step) for i in (0, 1))), -1).reshape(
        -1, 2
    )
    xy = xy[shapely.contains_xy(shapely.multipoints(cloud[:, :2]).convex_hull, *xy.T)]
    return np.column_stack([xy, site.height_at(xy) + np.random.default_rng(seed).normal(0, 0.02, len(xy))])


def seen_from(points, masts, solid=None):
    """The points that rise above the horizon of any (x, y, z) in `masts`.

    With the `solid` ground's heights given, dust casts no shadow.
    """
    seen = np.zeros(len(points), bool)
    for mast in masts:
        x, y, z = (points - mast).T
        distance = np.hypot(x, y)
        sector, ring = ((np.arctan2(y, x) + np.pi) * 100).astype(int), (distance * 2).astype(int)
        horizon = np.full((sector.max() + 1, ring.max() + 3), -np.inf)
        np.maximum.at(
            horizon, (sector, ring + 2), ((z if solid is None else solid - mast[2]) - 0.1) / distance
        )
        seen |= z / distance > np.maximum.accumulate(horizon, axis=1)[sector, ring]
    return points[seen]


def masts_on(site, places, height=4.5):
    """Masts at (along, across) places of a sample site."""
    turn = np.exp(1j * site.heading)
    xy = np.array([(z.real, z.imag) for z in (complex(*place) * turn for place in places)]) + site.origin[:2]
    return np.column_stack([xy, site.bench_at(xy) + height])


def line(*corners):
    return np.array(corners, float)


def rectangle(west, south, east, north):
    return line((west, south), (east, south), (east, north), (west, north))


def total(result):
    return sum(mound.volume for mound in result.mounds)


def cover_at(result, x, y):
    return Cover(result.cover[result.grid.cells(np.array([x, y], float))])


def places(result, mask):
    return result.grid.centres(*np.nonzero(mask))


def distances(points, lines):
    return shapely.distance(shapely.points(points[:, :2]), shapely.MultiLineString([e[:, :2] for e in lines]))


def left_normals(edge):
    along = np.diff(edge[:, :2], axis=0)
    return along[:, ::-1] * (-1, 1) / np.hypot(*along.T)[:, None]
