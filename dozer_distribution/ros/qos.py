"""Quality of service: latched outputs, and inputs that adapt to their publishers."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks  # type: ignore[no-redef]

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
DELIVERY_TIME = 1.0  # s within which a message that has been sent is taken to arrive

Kind = tuple[bool, bool]  # reliable, latched
_WHILE_ALONE: list[Kind] = [(True, False), (False, False)]


class AnyQosInput:
    """Hears reliable, best-effort and latched publishers, and passes each message on once.

    No single subscription suits them all, and every extra one costs a copy of each cloud,
    so `follow_publishers` keeps one for each kind of publisher that is there.
    """

    def __init__(
        self, node: Any, message_type: type, topic: str, callback: Callable[[Any], None], depth: int = 1
    ) -> None:
        self.name: str = node.resolve_topic_name(topic)
        self._node, self._type, self._topic, self._callback = node, message_type, topic, callback
        self._depth = depth
        self._subscriptions: dict[Kind, Any] = {}
        self._needed_at: dict[Kind, float] = {}
        self._publishers: list[Any] = []
        self._alone_at = time.monotonic()
        self._last: Any = None
        self._last_at = 0.0
        self._delivered_by: set[Kind] = set()
        self.follow_publishers()

    def follow_publishers(self) -> None:
        now = time.monotonic()
        self._publishers = self._node.get_publishers_info_by_topic(self._topic)
        if not self._publishers:
            self._alone_at = now
        for kind in [_kind(publisher) for publisher in self._publishers] or _WHILE_ALONE:
            self._needed_at[kind] = now
            if kind not in self._subscriptions:
                self._subscriptions[kind] = self._subscribe(kind)
        for kind in [kind for kind in self._subscriptions if now - self._needed_at[kind] > DELIVERY_TIME]:
            self._node.destroy_subscription(self._subscriptions.pop(kind))

    @property
    def is_imminent(self) -> bool:
        """A publisher has only just appeared, and its first message may be on the way."""
        is_new = time.monotonic() - self._alone_at < DELIVERY_TIME
        return bool(self._publishers) and is_new and self._last is None

    @property
    def is_lossy(self) -> bool:
        return bool(self._publishers) and not any(_kind(publisher)[0] for publisher in self._publishers)

    def why_silent(self) -> str:
        if not self._publishers:
            return f"nothing publishes {self.name}"
        for publisher in self._publishers:
            if publisher.topic_type.rpartition("/")[2] != self._type.__name__:
                return f"{self.name} is published as {publisher.topic_type}, not {self._type.__name__}"
        if self.is_lossy:
            return f"{self.name} is published best-effort, which loses large messages; publish it reliably"
        return f"the publisher of {self.name} is silent; a message that is sent only once must be latched"

    def set_depth(self, depth: int) -> None:
        if depth != self._depth:
            self._depth = depth
            self.close()
            self.follow_publishers()

    def close(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.popitem()[1])

    def _subscribe(self, kind: Kind) -> Any:
        reliable, latched = kind
        profile = QoSProfile(
            depth=self._depth,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        # ROS would warn that a publisher does not suit this subscription, though it suits another of ours.
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        receive = partial(self._receive, kind)
        return self._node.create_subscription(
            self._type, self._topic, receive, profile, event_callbacks=quiet
        )

    def _receive(self, kind: Kind, message: Any) -> None:
        now = time.monotonic()
        if kind not in self._delivered_by and now - self._last_at < DELIVERY_TIME and message == self._last:
            self._delivered_by.add(kind)
            return
        self._last, self._last_at, self._delivered_by = message, now, {kind}
        self._callback(message)


def _kind(publisher: Any) -> Kind:
    profile = publisher.qos_profile
    return (
        profile.reliability != ReliabilityPolicy.BEST_EFFORT,
        profile.durability == DurabilityPolicy.TRANSIENT_LOCAL,
    )
