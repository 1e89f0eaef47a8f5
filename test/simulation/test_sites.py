import numpy as np
import pytest
import shapely

from dozer_distribution.errors import ParameterError
from dozer_distribution.simulation.sites import SiteKind, sample_site

PLACED = {"heading": 2.3, "origin": (612_000.0, 7_512_000.0, 340.0)}


@pytest.mark.parametrize("kind", ["row", "paddock", "slump"])
def test_the_stated_volume_is_what_a_scan_shows(kind):
    site = sample_site(kind, seed=3, **PLACED)
    points = site.scan(400_000)
    above = points[:, 2] - site.bench_at(points)
    on_bench = shapely.contains_xy(shapely.Polygon(site.bench_outline), *points[:, :2].T)
    assert above[on_bench].sum() * 80 * 56 / len(points) == pytest.approx(site.volume, rel=0.02)


@pytest.mark.parametrize("kind", ["row", "rough", "slump", "scattered"])
def test_the_ground_falls_away_on_the_left_of_the_crest(kind):
    site = sample_site(kind, **PLACED)
    along = np.gradient(site.crest, axis=0)
    left = along[:, ::-1] * (-1, 1) / np.linalg.norm(along, axis=1, keepdims=True)
    assert site.height_at(site.crest) == pytest.approx(site.bench_at(site.crest), abs=1e-3)
    assert np.all(site.height_at(site.crest + left) < site.bench_at(site.crest) - 0.5)


def test_ten_times_the_area_holds_about_ten_times_the_material():
    assert 8 < sample_site(size=(253, 177)).volume / sample_site().volume < 12


def test_a_parked_truck_stands_where_its_outline_says():
    site = sample_site("rough", **PLACED)
    (outline,) = site.obstacles
    assert site.height_at(outline.mean(axis=0)) - site.bench_at(outline.mean(axis=0)) == pytest.approx(5)


@pytest.mark.parametrize("kind", SiteKind)
def test_a_seed_repeats_its_scan(kind):
    assert np.array_equal(sample_site(kind, seed=1).scan(500), sample_site(kind, seed=1).scan(500))


def test_an_unknown_kind_lists_the_known_ones():
    with pytest.raises(ParameterError, match="row, paddock"):
        sample_site("rows")
