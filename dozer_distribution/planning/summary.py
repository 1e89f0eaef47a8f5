"""A plan's status and its one-line message."""

from collections.abc import Sequence

from dozer_distribution.errors import Status
from dozer_distribution.planning.model import Push, Unplanned


def summary(pushes: Sequence[Push], unplanned: Sequence[Unplanned]) -> tuple[Status, str]:
    moved = f"{len(pushes)} {'push moves' if len(pushes) == 1 else 'pushes move'} {_volume(pushes)}"
    if unplanned:
        largest = max(unplanned, key=lambda part: part.volume)
        return Status.PARTIAL, f"{moved}; {_volume(unplanned)} is unplanned: {largest.reason}"
    return (Status.OK, moved) if pushes else (Status.CLEAR, "there is no material to move")


def _volume(parts: Sequence[Push] | Sequence[Unplanned]) -> str:
    return f"{sum(part.volume for part in parts):.1f} m³"
