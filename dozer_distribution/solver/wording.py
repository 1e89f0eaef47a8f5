"""Numbers and lists of ids as they appear in one-line messages."""

from collections.abc import Iterable

_MOST_LISTED = 8


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def named(noun: str, ids: Iterable[int]) -> str:
    """For example "edge point 4" or "loads 0-3, 7"."""
    distinct = set(ids)
    return f"{noun}{'' if len(distinct) == 1 else 's'} {ranges(distinct)}"


def ranges(ids: Iterable[int]) -> str:
    runs: list[list[int]] = []
    for one in sorted(ids):
        if runs and runs[-1][1] == one - 1:
            runs[-1][1] = one
        else:
            runs.append([one, one])
    return listed([str(first) if first == last else f"{first}-{last}" for first, last in runs])


def listed(parts: list[str], most: int = _MOST_LISTED) -> str:
    rest = " and more" if len(parts) > most else ""
    return ", ".join(parts[:most]) + rest


def cubic_metres(*volumes: float) -> list[str]:
    """To 0.1 m³, or finer where that is needed to tell them apart."""
    decimals = next((n for n in range(1, 9) if len({round(v, n) for v in volumes}) == len(set(volumes))), 9)
    return [f"{round(volume, decimals):.15g} m³" for volume in volumes]
