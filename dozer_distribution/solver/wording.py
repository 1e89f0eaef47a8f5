"""Numbers and lists of ids as they appear in one-line messages."""

from collections.abc import Iterable

_MOST_LISTED = 8


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def named(noun: str, ids: Iterable[int]) -> str:
    """For example "edge point 4" or "loads 0-3, 7"."""
    ordered = sorted({int(one) for one in ids})
    runs: list[list[int]] = []
    for one in ordered:
        if runs and runs[-1][1] == one - 1:
            runs[-1][1] = one
        else:
            runs.append([one, one])
    parts = [str(first) if first == last else f"{first}-{last}" for first, last in runs]
    return f"{noun}{'' if len(ordered) == 1 else 's'} {listed(parts)}"


def listed(parts: list[str], separator: str = ", ", most: int = _MOST_LISTED) -> str:
    rest = " and more" if len(parts) > most else ""
    return separator.join(parts[:most]) + rest


def cubic_metres(volume: float) -> str:
    return f"{volume:.7g} m³"
