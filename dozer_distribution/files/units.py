"""From a file's declared units and coordinate system to the site's metres."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dozer_distribution.arrays import Floats
from dozer_distribution.config.input import InputConfig, Unit
from dozer_distribution.errors import InputError
from dozer_distribution.files.crs import (
    configured_crs,
    described,
    horizontal_unit,
    parse_crs,
    projected,
    site_crs,
    vertical_unit,
)
from dozer_distribution.files.reporting import remark

FOOT = 0.3048
US_FOOT = 1200 / 3937
METRES = {Unit.METRE: 1.0, Unit.MILLIMETRE: 0.001, Unit.FOOT: FOOT, Unit.US_FOOT: US_FOOT}


@dataclass(frozen=True)
class Declared:
    """What a file says about its coordinates."""

    crs: Any = None  # anything that pyproj takes
    units: tuple[float | None, ...] = (None, None, None)  # metres in the unit of x, y and z


def cloud_in_metres(path: Path, points: Floats, declared: Declared, config: InputConfig) -> Floats:
    """Converts `points` in place. With `input.unit` set, x and y are plain lengths, whatever is declared."""
    stated = METRES.get(config.unit)
    crs = _own_crs(declared, required=stated is None) or configured_crs(config)
    if crs is None and stated is None and not any(declared.units[:2]):
        _refuse_undeclared_degrees(points)
    across = [stated or unit or horizontal_unit(crs) for unit in _for_both(declared.units)]
    upward = METRES.get(config.height_unit) or declared.units[2] or vertical_unit(crs)
    if upward is None and stated is None and (across[0] != 1 or (crs is not None and crs.is_geographic)):
        assumed = unit_name(across[0])
        remark(path, f"declares no unit of height; taking {assumed} (input.height_unit overrides this)")
    _scale(path, points, (*across, upward or across[0]))
    if declared.crs and stated is None:
        _project(path, points, crs, config)
    return points


def _own_crs(declared: Declared, required: bool) -> Any:
    try:
        return parse_crs(declared.crs) if declared.crs else None
    except InputError as error:
        if required:
            raise InputError(f"{error}; input.unit overrides what it declares") from None
        return None


def _scale(path: Path, points: Floats, factors: tuple[float, ...]) -> None:
    if factors == (1, 1, 1):
        return
    points *= factors
    axes = {f: " ".join(a for a, g in zip("xyz", factors, strict=True) if g == f) for f in factors if f != 1}
    changes = " and ".join(f"{names} from {unit_name(factor)}" for factor, names in axes.items())
    advice = "; outlines in that unit need input.outline_unit" if factors[0] != 1 else ""
    remark(path, f"converted {changes} to metres{advice}")


def _project(path: Path, points: Floats, crs: Any, config: InputConfig) -> None:
    unit = horizontal_unit(crs)
    site = site_crs(crs, np.median(points[:: len(points) // 1000 + 1, :2], axis=0) / unit, config)
    if site is not crs:
        points[:, :2] = projected(points[:, :2] / unit, crs, site)
        remark(path, f"projected from {described(crs)} to {described(site)}")


def unit_name(metres: float) -> str:
    names = {
        1.0: "metres",
        0.001: "millimetres",
        FOOT / 12: "inches",
        FOOT: "feet",
        US_FOOT: "US survey feet",
    }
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
