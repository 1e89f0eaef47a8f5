"""From a file's declared units and coordinate system to the site's metres."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dozer_distribution.arrays import Floats
from dozer_distribution.config.input import InputConfig, Unit
from dozer_distribution.errors import InputError, ParameterError
from dozer_distribution.files.reporting import library, parsing, quoted, remark

FOOT = 0.3048
US_FOOT = 1200 / 3937
WGS84 = "EPSG:4326"
METRES = {Unit.METRE: 1.0, Unit.MILLIMETRE: 0.001, Unit.FOOT: FOOT, Unit.US_FOOT: US_FOOT}
_SCALE_TOLERANCE = 0.005  # UTM and state planes are within 0.1%; Web Mercator is far outside


@dataclass(frozen=True)
class Declared:
    """What a file says about its coordinates."""

    crs: Any = None  # anything that pyproj takes
    units: tuple[float | None, ...] = (None, None, None)  # metres in the unit of x, y and z


def cloud_in_metres(path: Path, points: Floats, declared: Declared, config: InputConfig) -> Floats:
    """Converts `points` in place."""
    crs = parse_crs(declared.crs) if declared.crs else configured_crs(config)
    if crs is None and config.unit is Unit.AUTO and not any(declared.units[:2]):
        _refuse_undeclared_degrees(points)
    stated = METRES.get(config.unit)
    across = [stated or unit or horizontal_unit(crs) for unit in _for_both(declared.units)]
    upward = METRES.get(config.height_unit) or (*declared.units, None)[2] or _vertical_unit(crs)
    if upward is None and crs is not None and (crs.is_geographic or across[0] != 1):
        assumed = unit_name(across[0])
        remark(path, f"declares no unit of height; taking {assumed} (input.height_unit overrides this)")
    factors = (*across, upward or across[0])
    if factors != (1, 1, 1):
        points *= factors
        changed = [f"{axis} from {unit_name(f)}" for axis, f in zip("xyz", factors, strict=True) if f != 1]
        advice = "; outlines in that unit need input.outline_unit" if across[0] != 1 else ""
        remark(path, f"converted {', '.join(changed)} to metres{advice}")
    if declared.crs:
        centre = np.median(points[:: len(points) // 1000 + 1, :2], axis=0) / horizontal_unit(crs)
        site = site_crs(crs, centre, config)
        if site is not crs:
            points[:, :2] = projected(points[:, :2] / horizontal_unit(crs), crs, site)
            remark(path, f"projected from {_described(crs)} to {_described(site)}")
    return points


def site_crs(crs: Any, centre: Floats, config: InputConfig) -> Any:
    """The system that a cloud in `crs` is planned in: the user's, its own, or else the UTM zone."""
    if not (crs.is_geographic or crs.is_projected):
        return crs  # a mine grid, which cannot be related to any other
    chosen = configured_crs(config)
    if chosen is not None:
        return crs if chosen.to_2d().equals(crs.to_2d(), ignore_axis_order=True) else chosen
    if crs.is_projected and _is_true_to_scale(crs, centre):
        return crs
    longitude, latitude = _transformed(centre[None], crs, parse_crs(WGS84))[0]
    zone = int((longitude + 180) // 6) % 60 + 1
    return parse_crs(f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}")


def projected(xy: Floats, crs: Any, site: Any) -> Floats:
    """From the unit of `crs` to metres in `site`."""
    return _transformed(xy, crs, site) * horizontal_unit(site)


def parse_crs(description: Any) -> Any:
    pyproj = library("pyproj", "a file with a coordinate system")
    try:
        crs = pyproj.CRS.from_user_input(description)
    except pyproj.exceptions.CRSError:
        raise InputError(f"unknown coordinate system {quoted(description)}") from None
    if crs.is_geocentric:
        raise InputError(f"is in earth-centred coordinates ({crs.name}); export it in a projected system")
    return crs


def configured_crs(config: InputConfig) -> Any:
    if not config.crs.strip():
        return None
    try:
        crs = parse_crs(config.crs.strip())
    except InputError:
        crs = None
    if crs is None or not crs.is_projected:
        raise ParameterError(f"input.crs must be a projected system such as EPSG:32633, got {config.crs!r}")
    return crs


def horizontal_unit(crs: Any) -> float:
    if crs is None or crs.is_geographic or (crs.is_vertical and not crs.is_compound):
        return 1.0
    return float(crs.axis_info[0].unit_conversion_factor)


def unit_name(metres: float) -> str:
    names = {1.0: "metres", 0.001: "millimetres", FOOT: "feet", US_FOOT: "US survey feet"}
    return next((name for size, name in names.items() if math.isclose(size, metres)), f"{metres:g} m units")


def looks_like_degrees(xy: Floats) -> bool:
    """No site is 20 cm across, and none is 0.2° (20 km)."""
    return bool(np.abs(xy).max() <= 360 and 0 < np.ptp(xy, axis=0).max() < 0.2 and np.abs(xy).max() > 0.2)


def _refuse_undeclared_degrees(points: Floats) -> None:
    sample = points[:: len(points) // 10_000 + 1]
    if looks_like_degrees(sample[:, :2]) and np.ptp(sample[:, 2]) > 10 * np.ptp(sample[:, :2], axis=0).max():
        raise InputError(
            "x and y look like degrees, but no coordinate system is declared; "
            "project the cloud, or set input.unit if they are lengths"
        )


def _for_both(units: tuple[float | None, ...]) -> tuple[float | None, float | None]:
    """A unit that only one of x and y declares holds for the other."""
    return units[0] or units[1], units[1] or units[0]


def _vertical_unit(crs: Any) -> float | None:
    axes = crs.axis_info if crs is not None else []
    signs = {"up": 1, "down": -1}
    return next((signs[a.direction] * a.unit_conversion_factor for a in axes if a.direction in signs), None)


def _transformed(xy: Floats, source: Any, target: Any) -> Floats:
    pyproj = library("pyproj", "a file with a coordinate system")
    with parsing("coordinate system"):
        transformer = pyproj.Transformer.from_crs(source.to_2d(), target.to_2d(), always_xy=True)
        result = np.column_stack(
            transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist())
            if len(xy) == 1
            else transformer.transform(xy[:, 0], xy[:, 1])
        )
    if not np.isfinite(result).all():
        raise InputError(f"has coordinates that are impossible in {_described(source)}, which it declares")
    return result


def _is_true_to_scale(crs: Any, centre: Floats) -> bool:
    step = 100 / horizontal_unit(crs)
    try:
        corners = _transformed(centre + np.array([[0, 0], [step, 0], [0, step]]), crs, parse_crs(WGS84))
    except InputError:
        return True  # local coordinates under a nominal system: there is nothing to correct
    geod = parse_crs(WGS84).get_geod()
    lengths = [geod.inv(*corners[0], *corner)[2] for corner in corners[1:]]
    return all(abs(length / 100 - 1) < _SCALE_TOLERANCE for length in lengths)


def _described(crs: Any) -> str:
    return f"degrees ({crs.name})" if crs.is_geographic else str(crs.name)
