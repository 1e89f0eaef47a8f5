"""How a parameter is declared, and how a user's value becomes a checked one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum
from numbers import Real
from typing import Any, TypeVar, get_args, get_origin

from dozer_distribution.errors import ParameterError

T = TypeVar("T")


def parameter(
    default: T,
    description: str,
    unit: str = "",
    *,
    least: float | None = None,
    most: float | None = None,
    group: int = 1,
) -> T:
    """A dataclass field that is a parameter. A list must hold a multiple of `group` values."""
    metadata = {"description": description, "unit": unit, "least": least, "most": most, "group": group}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: type  # bool, int, float, str or an Enum; for a list, that of its items
    is_list: bool
    default: Any
    description: str
    unit: str
    least: float | None
    most: float | None
    group: int

    @classmethod
    def declared(cls, name: str, annotation: Any, default: Any, metadata: Any) -> "Parameter":
        is_list = get_origin(annotation) is tuple
        return cls(name, get_args(annotation)[0] if is_list else annotation, is_list, default, **metadata)

    @property
    def choices(self) -> tuple[str, ...]:
        return tuple(member.value for member in self.kind) if issubclass(self.kind, Enum) else ()

    @property
    def allowed(self) -> str:
        """The range or the choices in words; empty where any value will do."""
        if self.least is not None and self.most is not None:
            return f"{self.least:.10g} to {self.most:.10g}"
        return f"{self.least:.10g} or more" if self.least is not None else ", ".join(self.choices)

    def checked(self, value: Any) -> Any:
        """`value`, which may be text from a command line, in this parameter's type."""
        if not self.is_list:
            return self._checked_item(value)
        items = tuple(self._checked_item(item) for item in self._items(value))
        if len(items) % self.group:
            raise ParameterError(f"{self.name} needs a multiple of {self.group} values, got {len(items)}")
        return items

    def _items(self, value: Any) -> list[Any]:
        if isinstance(value, str):
            if self.kind is str:
                return [part.strip() for part in value.split(";") if part.strip()]
            return value.translate(str.maketrans("[],", "   ")).split()
        if isinstance(value, dict) or not isinstance(value, Iterable):
            return [value]
        return [item for part in value for item in self._items(part)]

    def _checked_item(self, value: Any) -> Any:
        if self.choices:
            text = value.strip().lower() if isinstance(value, str) else value
            if text not in self.choices:
                raise self._refusal(f"one of {self.allowed}", value)
            return self.kind(text)
        if self.kind is bool:
            if str(value).strip().lower() not in ("true", "false"):
                raise self._refusal("true or false", value)
            return str(value).strip().lower() == "true"
        if self.kind is str:
            if not isinstance(value, str):
                raise self._refusal("text", value)
            return value
        return self._checked_number(value)

    def _checked_number(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, str | Real):
            raise self._refusal("a number", value)
        try:
            number = float(value)
        except (ValueError, OverflowError):
            raise self._refusal("a number (with a decimal point and no unit)", value) from None
        if math.isnan(number) and isinstance(self.default, float) and math.isnan(self.default):
            return number  # NaN is how such a parameter says "not set"
        if not math.isfinite(number):
            raise self._refusal("a finite number", value)
        if self.kind is int and not number.is_integer():
            raise self._refusal("a whole number", value)
        if (self.least is not None and number < self.least) or (self.most is not None and number > self.most):
            raise self._refusal(f"{self.allowed} {self.unit}".strip(), value)
        return int(number) if self.kind is int else number

    def _refusal(self, wanted: str, value: Any) -> ParameterError:
        return ParameterError(f"{self.name} must be {wanted}, got {value!r}")


def plain(value: Any) -> Any:
    """A parameter's value as YAML, JSON and ROS hold it."""
    if isinstance(value, tuple):
        return list(value)
    return value.value if isinstance(value, Enum) else value
