"""One goal of a push: the approach, the push itself or the way back."""

import math

from dozer_distribution.arrays import Floats
from dozer_distribution.config.bridge import BridgeConfig
from dozer_distribution.errors import NoTransformError
from dozer_distribution.navigation.model import Links, Phase
from dozer_distribution.navigation.route import Route

CANCEL_PERIOD = 0.5  # s


class Leg:
    """Sends its goal once the blade has had time to move, and watches how it is driven."""

    def __init__(self, phase: Phase, route: Route, config: BridgeConfig, links: Links, now: float) -> None:
        self.phase = phase
        self.route = route
        self.is_driving = False  # from sending the goal until Nav2 says that it has ended
        self.heard_at = now
        self._config = config
        self._links = links
        self._send_at = now + config.blade_time
        self._cancelled_at = -math.inf
        self._poses = route.base_poses(route.return_path if phase is Phase.RETURN else route.path)

    def drive(self, now: float) -> None:
        if now >= self._send_at:
            self._send_at, self.heard_at, self.is_driving = math.inf, now, True
            self._links.send_goal(self.phase, self.route)

    def cancel(self, now: float) -> None:
        if self.is_driving and now >= self._cancelled_at + CANCEL_PERIOD:
            self._cancelled_at = now
            self._links.cancel_goal()

    def fault(self, now: float) -> str:
        """Why the machine must stop; empty if it may go on."""
        if self.is_driving and now - self.heard_at > self._config.nav2_timeout:
            return f"Nav2 has been silent for {self._config.nav2_timeout:g} s"
        return "" if self.phase is Phase.APPROACH else self._off(self._poses, "its path")

    def shortfall(self) -> str:
        """Why the machine has not arrived. Nav2 also reports success at the nearest place it can reach."""
        if self.phase is Phase.APPROACH:
            return self._off(self._poses[:1], "the start of the push")
        return self._off(self._poses[-1:], f"the end of the {self.phase.value}")

    def _off(self, poses: Floats, place: str) -> str:
        if not self._config.max_deviation:
            return ""
        try:
            deviation = self.route.deviation(self._links.base_pose(self.route), poses)
        except NoTransformError as error:
            return str(error)
        return (
            "" if deviation <= self._config.max_deviation else f"the machine is {deviation:.2f} m off {place}"
        )
