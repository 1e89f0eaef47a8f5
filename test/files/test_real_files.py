"""Third-party files. Expected values come from their headers, their text, or another library's reading."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dozer_distribution.errors import EmptyCloudError, InputWarning
from dozer_distribution.files import read_area, read_cloud, read_edge

FOOT, US_FOOT = 0.3048, 1200 / 3937
SHELF = 50, (-6.524, -1.158, -1.158), (6.963, 1.158, 1.158)
RING = 213, (-0.955, -0.315, 0), (0.992, 0.356, 0)
CUBE = 8, (0, 0, 0), (1, 1, 1)
FORMATS = {
    "happly/platonic_shelf.ply": SHELF,
    "happly/platonic_shelf_ascii.ply": SHELF,
    "happly/platonic_shelf_big_endian.ply": SHELF,
    "pcl/bunny.pcd": (397, (-0.094, 0.037, -0.055), (0.06, 0.184, 0.058)),
    "pcl/colored_cloud.pcd": (1000, (-0.887, -0.651, 0.882), (0.489, -0.375, 1.532)),
    "pdal/autzen-bmx-2010.las": (
        829,
        (194472.82, 259222.19, 422.93 * US_FOOT),
        (194506.92, 259264.09, 434.51 * US_FOOT),
    ),
    "pdal/autzen-utm.pcd": (1065, (493994.87, 4877429.62, 123.93), (494993.68, 4878817.02, 178.73)),
    "pdal/autzen_trim.laz": (
        110000,
        *FOOT * np.array([(636001.76, 848935.2, 406.26), (637179.22, 849497.9, 520.51)]),
    ),
    "pdal/epsg_4326.las": (5380, (339346.229, 3434862.088, 39.081), (341527.005, 3436060.116, 78.119)),
    "pdal/extrabytes.las": (1065, (635619.85, 848899.7, 406.59), (638982.55, 853535.43, 586.38)),
    "pdal/simple_text.ply": (3, (-1, 0, 0), (1, 1, 0)),
    "pdal/utm17_space.pcd": (10, (289814.15, 4320978.61, 170.58), (289818.5, 4320980.59, 170.76)),
    "pypcd4/ascii.pcd": RING,
    "pypcd4/ascii_multi_count.pcd": CUBE,
    "pypcd4/ascii_organized.pcd": CUBE,
    "pypcd4/ascii_with_underscore.pcd": RING,
    "pypcd4/binary.pcd": RING,
    "pypcd4/binary_compressed.pcd": RING,
    "pypcd4/binary_compressed_organized.pcd": CUBE,
}
REMARKS = {
    "pdal/autzen-bmx-2010.las": "converted z from US survey feet",
    "pdal/autzen_trim.laz": "converted x y z from feet",
    "pdal/epsg_4326.las": "from degrees (WGS 84) to WGS 84 / UTM zone 15N",
}
EMPTY = "pdal/no-points.las"


def test_no_format_sample_is_left_out(shared):
    folder = shared / "real/formats"
    names = {str(path.relative_to(folder)) for path in folder.glob("*/*") if "LICENSE" not in path.name}
    assert names == {*FORMATS, EMPTY}


@pytest.mark.parametrize("name", FORMATS)
def test_format_sample(shared, name, capfd):
    if ".la" in name:
        pytest.importorskip("laspy")
    count, least, most = FORMATS[name]
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always", InputWarning)
        points = read_cloud(shared / "real/formats" / name)
    assert len(points) == count
    assert_allclose([points.min(axis=0), points.max(axis=0)], [least, most], rtol=0, atol=0.001)
    said = [str(remark.message) for remark in remarks if remark.category is InputWarning]
    assert REMARKS[name] in said[-1] if name in REMARKS else not said
    assert capfd.readouterr() == ("", "")


def test_the_empty_sample_is_refused_as_empty(shared):
    pytest.importorskip("laspy")
    with pytest.raises(EmptyCloudError, match="no points"):
        read_cloud(shared / "real/formats" / EMPTY)


def test_our_decompression_agrees_with_open3d(shared, saved):
    path = shared / "real/quarry/samp53-utm-ground.pcd"
    upper_case = saved("a.pcd", path.read_bytes().replace(b"FIELDS x y z", b"FIELDS X Y Z"))
    assert_array_equal(read_cloud(upper_case), read_cloud(path))


def test_earthworks_field_stays_in_its_own_frame(shared):
    folder = shared / "real/earthworks_field"
    with pytest.warns(InputWarning, match="'world' stands in for 'map'"):
        assert read_cloud(folder / "bag", frame="map").shape == (56758, 3)
    assert read_area(folder / "area.csv").tolist() == [[-25, -3], [8, -3], [8, 26], [-25, 26]]
    assert read_edge(folder / "edge.csv")[0][0].tolist() == [-18, 44.5]


def test_the_grid_map_bag(shared):
    with pytest.warns(InputWarning, match="cloud 3 of 0 to 3"):
        points = read_cloud(shared / "real/grid_map/bag", frame="map")
    assert len(points) == 906
    assert_allclose(np.abs(points).max(axis=0), [0.225, 1.485, 1])


def test_the_stockpile_dem_agrees_with_rasterio(shared):
    rasterio = pytest.importorskip("rasterio")
    path = shared / "real/stockpile_yard/dem.tif"
    sample = read_cloud(path)[::2000]
    with rasterio.open(path) as raster:
        assert_array_equal(np.concatenate(list(raster.sample(sample[:, :2]))), sample[:, 2])
