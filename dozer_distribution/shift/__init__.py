"""A job over many scans: what is under way, what is finished, and which plan stands."""

from dozer_distribution.planning.memory import Delivery, Memory
from dozer_distribution.shift.shift import PushState, Shift

__all__ = ["Delivery", "Memory", "PushState", "Shift"]
