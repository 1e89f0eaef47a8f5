"""LAS and LAZ, through laspy."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dozer_distribution.arrays import Floats
from dozer_distribution.errors import InputError
from dozer_distribution.files.crs import parse_crs
from dozer_distribution.files.headers import check_size
from dozer_distribution.files.reporting import check_count, library, parsing, remark
from dozer_distribution.files.units import FOOT, US_FOOT, Declared

_BLOCK_POINTS = 1_000_000
_WKT = 2112
_RECORD_HEADER_BYTES = 54
_COMPRESSED = 0x80
_NOISE_CLASSES = (7, 18)
_MODEL_KEY, _PROJECTED_KEY, _LINEAR_UNIT_KEY, _VERTICAL_KEY, _VERTICAL_UNIT_KEY = 1024, 3072, 3076, 4096, 4099
_GEOGRAPHIC_MODEL, _USER_DEFINED = 2, 32767
_UNITS = {9001: 1.0, 9002: FOOT, 9003: US_FOOT}


def read_las(path: Path) -> tuple[Floats, Declared]:
    with _opened(path) as reader:
        header = reader.header
        check_count(header.point_count)
        if header.are_points_compressed:
            library("lazrs", "a LAZ file", "laspy[lazrs]")
        else:
            found = path.stat().st_size - header.offset_to_point_data
            check_size(found, header.point_count * header.point_format.size, header.point_count)
        points, filled = np.empty((header.point_count, 3)), 0
        for block in reader.chunk_iterator(_BLOCK_POINTS):
            kept = ~(np.isin(block.classification, _NOISE_CLASSES) | np.asarray(block.withheld, bool))
            for axis, values in enumerate((block.x, block.y, block.z)):
                points[filled : filled + kept.sum(), axis] = np.asarray(values)[kept]
            filled += int(kept.sum())
        if filled < header.point_count:
            remark(path, f"left out {header.point_count - filled:,} points marked as noise or withheld")
        return points[:filled], _declared(header) if filled else Declared()


def locate_las(path: Path) -> tuple[Floats, Declared]:
    """The centre of the cloud, from its header alone."""
    with _opened(path) as reader:
        return (reader.header.mins[:2] + reader.header.maxs[:2]) / 2, _declared(reader.header)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    laspy = library("laspy", "a LAS or LAZ file", "laspy[lazrs]")
    with parsing("LAS file"), np.errstate(all="ignore"):
        _check_counts(path)
        # The parallel decompressor ends the whole process on some damaged files.
        with laspy.open(path, laz_backend=laspy.LazBackend.Lazrs) as reader:
            yield reader


def _check_counts(path: Path) -> None:
    """laspy and lazrs trust these counts, and a damaged one makes them hang or abort."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        start = stream.read(247)
        if not start.startswith(b"LASF"):
            raise InputError("is not a LAS or LAZ file: it does not start with LASF")
        points_at, records, point_format = struct.unpack_from("<IIB", start, 96)
        records += struct.unpack_from("<I", start, 243)[0] if start[25] >= 4 else 0
        if points_at > size or records * _RECORD_HEADER_BYTES > size:
            raise ValueError("its header describes more than the file holds")
        stream.seek(points_at)
        table_at = int.from_bytes(stream.read(8), "little", signed=True)
        if point_format & _COMPRESSED and table_at > 0:
            stream.seek(min(table_at + 4, size))
            if table_at > size or int.from_bytes(stream.read(4), "little") > size:
                raise ValueError("its table of chunks is missing")


def _declared(header: Any) -> Declared:
    """laspy reads the EPSG codes among the GeoTIFF keys, but not the units, which often differ."""
    records = [*header.vlrs, *(header.evlrs or [])]
    texts = [getattr(record, "string", "").strip("\0 '") for record in records if record.record_id == _WKT]
    wkt = next(filter(None, texts), "")
    keys = {
        key.id: key.value_offset
        for record in records
        for key in getattr(record, "geo_keys", [])
        if key.tiff_tag_location == 0
    }
    across, upward = _unit(keys.get(_LINEAR_UNIT_KEY)), _unit(keys.get(_VERTICAL_UNIT_KEY))
    if wkt:
        return Declared(wkt, (None, None, None if "VERT" in wkt else upward))
    if not keys:
        return Declared()
    if upward is None and 5600 < keys.get(_VERTICAL_KEY, 0) < _USER_DEFINED:
        upward = parse_crs(f"EPSG:{keys[_VERTICAL_KEY]}").axis_info[0].unit_conversion_factor
    library("pyproj", "a file with a coordinate system")
    if keys.get(_MODEL_KEY) == _GEOGRAPHIC_MODEL:
        if (crs := header.parse_crs()) is None:
            raise InputError("is in degrees on an unknown datum; export it in a projected system")
        return Declared(crs, (None, None, upward))
    has_code = 0 < keys.get(_PROJECTED_KEY, 0) < _USER_DEFINED
    return Declared(f"EPSG:{keys[_PROJECTED_KEY]}" if has_code else None, (across, across, upward))


def _unit(code: int | None) -> float | None:
    if code and code not in _UNITS:
        raise InputError(f"declares the unit EPSG:{code}; only metres, feet and US survey feet are read")
    return _UNITS[code] if code else None
