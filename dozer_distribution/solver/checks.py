"""A caller's arguments become arrays that the solver can trust, or a refusal that names the fault."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from dozer_distribution.arrays import Floats, Ints
from dozer_distribution.config.solver import Mode
from dozer_distribution.errors import InfeasibleError, InputError, ParameterError, TooLargeError
from dozer_distribution.solver.model import Stretch
from dozer_distribution.solver.wording import named

MOST_PAIRS = 25_000_000
# Beside a larger number, float64 no longer tells ordinary costs apart.
LARGEST_NUMBER = 1e15


def checked_mode(mode: Any) -> Mode:
    try:
        return Mode(mode.strip().lower() if isinstance(mode, str) else mode)
    except ValueError:
        choices = ", ".join(member.value for member in Mode)
        raise ParameterError(f"mode must be one of {choices}, got {mode!r}") from None


def checked_costs(values: Any) -> Floats:
    costs = _numbers(values, "costs")
    if costs.ndim != 2:
        raise InputError(
            f"costs must have a row for each load and a column for each edge point, got shape {costs.shape}"
        )
    if costs.shape[1] == 0:
        raise InputError("costs has no columns, so there is no edge point")
    if costs.size > MOST_PAIRS:
        raise TooLargeError(f"costs has {costs.size:,} pairs; the limit is {MOST_PAIRS:,}")
    forbidden = costs == np.inf
    bad = ~(forbidden | (np.abs(costs) <= LARGEST_NUMBER))
    if bad.any():
        load, point = np.argwhere(bad)[0]
        raise InputError(
            f"the cost of load {load} to edge point {point} is {costs[load, point]:g}; "
            f"give a number within ±{LARGEST_NUMBER:g}, or inf to forbid the pair"
        )
    stranded = np.flatnonzero(forbidden.all(axis=1))
    if len(stranded):
        raise InfeasibleError(f"every edge point is forbidden for {named('load', stranded)}")
    return costs


def checked_amounts(values: Any, name: str, count: int, each: str) -> Floats:
    """One number, zero or more, for each of `count` things."""
    if values is None:
        raise InputError(f"this mode needs {name}, one for each of the {count} {each}s")
    amounts = _numbers(values, name)
    if amounts.shape != (count,):
        got = len(amounts) if amounts.ndim == 1 else f"shape {amounts.shape}"
        raise InputError(f"{name} needs one value for each of the {count} {each}s, got {got}")
    bad = np.flatnonzero(~((amounts >= 0) & (amounts <= LARGEST_NUMBER)))
    if len(bad):
        raise InputError(
            f"{name} must be 0 to {LARGEST_NUMBER:g}, but {each} {bad[0]} has {amounts[bad[0]]:g}"
        )
    return amounts


def checked_counts(values: Any, name: str, point_count: int) -> Ints:
    amounts = checked_amounts(values, name, point_count, "edge point")
    bad = np.flatnonzero(amounts % 1)
    if len(bad):
        raise InputError(
            f"{name} must be whole numbers of loads, but edge point {bad[0]} has {amounts[bad[0]]}"
        )
    return amounts.astype(np.int64)


def checked_stretches(stretches: Any, point_count: int) -> list[Stretch]:
    if not isinstance(stretches, Iterable):
        raise InputError(f"stretches must be a list of Stretch, got {type(stretches).__name__}")
    checked = [_checked_stretch(one, f"stretch {index}", point_count) for index, one in enumerate(stretches)]
    owners: dict[int, int] = {}
    for index, stretch in enumerate(checked):
        for point in stretch.edge_points:
            if owners.setdefault(point, index) != index:
                raise InputError(f"stretches {owners[point]} and {index} both hold edge point {point}")
    return checked


def holds_anything(values: Any) -> bool:
    return values is not None and bool(np.any(np.asarray(values, dtype=object) != 0))


def _checked_stretch(stretch: Any, name: str, point_count: int) -> Stretch:
    if not isinstance(stretch, Stretch):
        raise InputError(f"{name} must be a Stretch, got {type(stretch).__name__}")
    points = _numbers(stretch.edge_points, f"the edge points of {name}").ravel()
    unknown = points[~np.isin(points, np.arange(point_count))]
    if len(unknown):
        raise InputError(f"{name} holds edge point {unknown[0]:g}, but the ids are 0 to {point_count - 1}")
    least, most = stretch.least, stretch.most
    if not (isinstance(least, Real) and 0 <= float(least) <= LARGEST_NUMBER):
        raise InputError(f"the least of {name} must be 0 to {LARGEST_NUMBER:g} m³, got {least!r}")
    if not isinstance(most, Real) or math.isnan(most):
        raise InputError(f"the most of {name} must be a number or inf, got {most!r}")
    if float(least) > float(most):
        raise InfeasibleError(f"{name} needs at least {least:g} m³ but takes at most {most:g} m³")
    return Stretch(tuple(sorted({int(point) for point in points})), float(least), float(most))


def _numbers(values: Any, name: str) -> Floats:
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values; fill them in first")
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biuf" or (
            array.dtype == object and all(isinstance(v, Real) for v in array.flat)
        ):
            return array.astype(np.float64, copy=False)
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{name} must hold real numbers only, in rows of equal length")
