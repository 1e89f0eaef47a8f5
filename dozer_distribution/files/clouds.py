"""Any terrain file to valid points in metres."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from dozer_distribution.arrays import Floats
from dozer_distribution.config.input import InputConfig, Unit
from dozer_distribution.errors import EmptyCloudError, InputError
from dozer_distribution.files.bags import Bag
from dozer_distribution.files.crs import configured_crs, parse_crs, site_crs
from dozer_distribution.files.geotiff import locate_geotiff, read_geotiff
from dozer_distribution.files.las import locate_las, read_las
from dozer_distribution.files.pcd import read_pcd
from dozer_distribution.files.ply import read_ply
from dozer_distribution.files.recordings import is_recording
from dozer_distribution.files.reporting import PathLike, quoted, reading
from dozer_distribution.files.text import check_not_foreign
from dozer_distribution.files.units import Declared, cloud_in_metres
from dozer_distribution.files.xyz import read_xyz

_Reader = Callable[[Path], tuple[Floats, Declared]]
_BY_START: dict[tuple[bytes, ...], _Reader] = {
    (b"ply\n", b"ply\r", b"ply "): read_ply,
    (b"# .PCD", b"VERSION .", b"VERSION 0."): read_pcd,
    (b"LASF",): read_las,
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): read_geotiff,
}
_BY_SUFFIX: dict[str, _Reader] = {
    ".ply": read_ply,
    ".pcd": read_pcd,
    **dict.fromkeys((".las", ".laz"), read_las),
    **dict.fromkeys((".tif", ".tiff"), read_geotiff),
    **dict.fromkeys((".xyz", ".csv", ".tsv", ".txt", ".pts", ".asc", ".dat", ".xyzn", ".xyzrgb"), read_xyz),
}
_LOCATORS: dict[_Reader, _Reader] = {read_las: locate_las, read_geotiff: locate_geotiff}


def read_cloud(path: PathLike, config: InputConfig | None = None, *, frame: str | None = None) -> Floats:
    """The valid points of a cloud, a DEM or a bag: (N, 3) float64, in metres.

    A bag's cloud is transformed into `frame`; with None it stays in its own. Remarks are InputWarnings.
    """
    config = config or InputConfig()
    with reading(path) as file:
        if is_recording(file):
            with Bag(path, config) as bag:
                return np.array(bag.cloud(frame), dtype=np.float64)
        points, declared = _reader(file)(file)
        return cloud_in_metres(file, _valid(points), declared, config)


def crs_of_site(cloud: PathLike | None, config: InputConfig) -> Any:
    """The coordinate system of the points that `read_cloud` gives; None where it is unknown."""
    if cloud is None or config.crs or config.unit is not Unit.AUTO:
        return configured_crs(config)
    with reading(cloud) as file:
        if is_recording(file) or (locate := _LOCATORS.get(_reader(file))) is None:
            return None
        centre, declared = locate(file)
        return site_crs(parse_crs(declared.crs), centre, config) if declared.crs else None


def _reader(path: Path) -> _Reader:
    with path.open("rb") as stream:
        start = stream.read(64)
    if not start:
        raise EmptyCloudError("the file is empty")
    check_not_foreign(start)
    known = (reader for starts, reader in _BY_START.items() if start.startswith(starts))
    reader = next(known, _BY_SUFFIX.get(path.suffix.lower()))
    if reader is None:
        raise InputError(
            f"unknown kind of terrain file {quoted(path.suffix or path.name)}; "
            "use PLY, PCD, LAS, LAZ, XYZ, CSV, GeoTIFF or a bag"
        )
    return reader


def _valid(points: Floats) -> Floats:
    if not len(points):
        raise EmptyCloudError("the cloud is empty: it has no points")
    x, y, z = points.T
    valid = np.isfinite(x) & np.isfinite(y) & np.isfinite(z)
    zero = (x == 0) & (y == 0) & (z == 0)
    if zero.sum() > 1:  # a sensor's missed returns; one alone is the corner of a grid
        valid &= ~zero
    if not valid.any():
        raise EmptyCloudError(f"the cloud is empty: all {len(points):,} points are NaN, infinite or zero")
    return points if valid.all() else points[valid]
