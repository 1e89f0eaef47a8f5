"""GeoJSON lines and polygons."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dozer_distribution.arrays import Floats
from dozer_distribution.errors import InputError
from dozer_distribution.files.crs import WGS84
from dozer_distribution.files.reporting import quoted
from dozer_distribution.files.shapes import Drawing, Shape
from dozer_distribution.files.text import read_json
from dozer_distribution.files.units import Declared, looks_like_degrees


def read_geojson(path: Path) -> Drawing:
    """The standard says degrees, yet site tools write metres without saying so. The size tells which."""
    document = read_json(path)
    geometries = list(_geometries(document))
    shapes = [shape for geometry in geometries for shape in _shapes(geometry)]
    points = sum(geometry["type"] in ("Point", "MultiPoint") for geometry in geometries)
    if points and not shapes:
        raise InputError("holds only points; join them into a line or polygon")
    crs = _named_crs(document)
    if shapes and crs is None and looks_like_degrees(np.concatenate([shape.vertices for shape in shapes])):
        crs = WGS84
    return Drawing(shapes, Declared(crs), f"{points} Point" if points else "")


def _geometries(node: Any) -> Iterator[dict[str, Any]]:
    match node:
        case {"type": "FeatureCollection", "features": list(members)} | {
            "type": "GeometryCollection",
            "geometries": list(members),
        }:
            for member in members:
                yield from _geometries(member)
        case {"type": "Feature", "geometry": geometry}:
            yield from _geometries(geometry) if geometry is not None else ()
        case {"type": str(), "coordinates": list()}:
            yield node
        case _:
            raise InputError(f"is not GeoJSON: expected a feature or a geometry, got {quoted(node)}")


def _shapes(geometry: dict[str, Any]) -> Iterator[Shape]:
    kind, coordinates = geometry["type"], geometry["coordinates"]
    for part in coordinates if kind.startswith("Multi") else [coordinates]:
        if part == [] or kind in ("Point", "MultiPoint"):
            continue
        if kind in ("LineString", "MultiLineString"):
            yield Shape(_vertices(part))
        elif kind in ("Polygon", "MultiPolygon") and isinstance(part, list):
            yield from (Shape(_vertices(ring), closed=True, is_hole=i > 0) for i, ring in enumerate(part))
        else:
            raise InputError(f"cannot read a geometry of type {quoted(kind)}")


def _vertices(positions: Any) -> Floats:
    if not isinstance(positions, list) or not positions:
        raise InputError(f"expected a list of positions, got {quoted(positions)}")
    for position in positions:
        is_pair = isinstance(position, list) and len(position) > 1
        if not is_pair or not all(
            type(value) in (int, float) and abs(value) < 1e99 for value in position[:2]
        ):
            raise InputError(f"expected a position of numbers such as [12.5, 40], got {quoted(position)}")
    return np.array([position[:2] for position in positions], dtype=float)


def _named_crs(document: dict[str, Any]) -> str | None:
    match document.get("crs"):
        case None:
            return None
        case {"properties": {"name": str(name)}} | str(name):
            return WGS84 if re.search("CRS:?84", name) else name.strip()
        case {"type": "EPSG", "properties": {"code": code}}:
            return f"EPSG:{code}"
        case other:
            raise InputError(f"cannot read the crs member {quoted(other)}")
