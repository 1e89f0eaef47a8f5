"""Streams large clouds at the real node for a bounded time, on loopback, and asks its action throughout.

./dev run python -m benchmark.soak [--seconds 600]
"""

import argparse
import sys
import time
from collections import Counter
from itertools import cycle
from typing import Any

import numpy as np
import psutil
from dozer_distribution.action import PlanDistribution
from dozer_distribution.msg import DistributionPlan
from rclpy.action import ActionClient
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import PointCloud2

from dozer_distribution.ros.conversion import cloud_message
from dozer_distribution.ros.geometry import seconds
from dozer_distribution.ros.qos import LATCHED
from dozer_distribution.ros.sandbox import Sandbox
from dozer_distribution.simulation.sites import sample_site

LONGEST = 3600.0  # s
SCANS = 4  # sent in turn, so that no cloud equals the one before
GOAL_PERIOD = 5.0  # s
MEMORY_LIMIT = 500.0  # MB
GROWTH_LIMIT = 0.05  # from the second fifth of the run to the last


class Soak:
    def __init__(self, ros: Sandbox, points: int) -> None:
        site = sample_site("row")
        self._clouds = cycle([cloud_message(site.scan(points, seed), "map") for seed in range(SCANS)])
        self._ros, self._planner = ros, psutil.Process(ros.start("distribution_node").pid)
        self._terrain = ros.node.create_publisher(PointCloud2, "terrain", QoSProfile(depth=1))
        self._action = ActionClient(ros.node, PlanDistribution, "/dozer_distribution/plan_distribution")
        # Raw, so that the delay ends when a plan arrives, not when this client has unpacked it.
        ros.node.create_subscription(
            DistributionPlan, "/dozer_distribution/plan", self._on_plan, LATCHED, raw=True
        )
        self._newest_planned = 0.0
        self._clear()

    def run(self, duration: float, rate: float) -> None:
        self._ros.wait_for(self._terrain.get_subscription_count, what="the node")
        self._send_cloud()
        self._ros.wait_for(lambda: self.delays and self._action.server_is_ready(), what="a first plan")
        self._clear()
        jobs = [(1 / rate, self._send_cloud), (GOAL_PERIOD, self._send_goal), (0.47, self._sample_memory)]
        timers = [self._ros.node.create_timer(period, job) for period, job in jobs]
        self._ros.spin(duration)
        for timer in timers:
            timer.cancel()
        self._ros.wait_for(
            lambda: self.goals == len(self.answers) + self.refusals, 30, "the action's answers"
        )
        self._action.destroy()

    def _clear(self) -> None:
        self.clouds = self.goals = self.refusals = 0
        self.delays: list[float] = []
        self.answers: list[float] = []
        self.planning_times: list[float] = []
        self.memory: list[float] = []
        self.statuses: Counter[str] = Counter()

    def _send_cloud(self) -> None:
        cloud = next(self._clouds)
        cloud.header.stamp = self._ros.node.get_clock().now().to_msg()
        self._terrain.publish(cloud)
        self.clouds += 1

    def _on_plan(self, packed: bytes) -> None:
        arrived_at, plan = time.time(), deserialize_message(packed, DistributionPlan)
        self.statuses[plan.status] += 1
        if (stamp := seconds(plan.header.stamp)) > self._newest_planned:
            self._newest_planned = stamp
            self.delays.append(arrived_at - stamp)
            self.planning_times.append(plan.planning_time)

    def _send_goal(self) -> None:
        sent_at = time.monotonic()

        def answered(future: Any) -> None:
            if future.result().result.error_code:
                self.refusals += 1
            else:
                self.answers.append(time.monotonic() - sent_at)

        self.goals += 1
        accepted = self._action.send_goal_async(PlanDistribution.Goal())
        accepted.add_done_callback(lambda goal: goal.result().get_result_async().add_done_callback(answered))

    def _sample_memory(self) -> None:
        processes = [self._planner, *self._planner.children(recursive=True)]
        self.memory.append(sum(process.memory_info().rss for process in processes) / 1e6)


def report(soak: Soak) -> list[str]:
    """Prints the figures, and returns what fell short."""
    if not soak.delays or not soak.answers:
        return [f"the node made no plans, or its action none: {dict(soak.statuses)}"]
    _, early, _, _, late = (float(np.median(fifth)) for fifth in np.array_split(soak.memory, 5))
    median, worst = np.percentile(soak.delays, [50, 99]) * 1000
    print(f"clouds         {soak.clouds} sent, {len(soak.delays)} planned; statuses {dict(soak.statuses)}")
    print(f"cloud to plan  median {median:.0f} ms, 99th percentile {worst:.0f} ms")
    print(f"planning alone median {np.median(soak.planning_times) * 1000:.0f} ms")
    print(f"action         {len(soak.answers)} of {soak.goals} answered, slowest {max(soak.answers):.2f} s")
    print(f"memory, MB RSS second fifth {early:.0f}, last fifth {late:.0f}, most {max(soak.memory):.0f}")
    shortfalls = {
        f"memory passed {MEMORY_LIMIT:g} MB": max(soak.memory) > MEMORY_LIMIT,
        f"memory grew by more than {GROWTH_LIMIT:.0%}": late > early * (1 + GROWTH_LIMIT),
        "a goal was refused": soak.refusals > 0,
        "a plan was not ok": set(soak.statuses) != {"ok"},
    }
    return [text for text, happened in shortfalls.items() if happened]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="default: %(default)s")
    parser.add_argument("--points", type=int, default=1_000_000, help="in a cloud; default: %(default)s")
    parser.add_argument("--rate", type=float, default=5, help="clouds a second; default: %(default)s")
    options = parser.parse_args()
    if not (10 <= options.seconds <= LONGEST and 0.2 <= options.rate <= 50 and 1e4 <= options.points <= 2e7):
        parser.error(f"--seconds is 10 to {LONGEST:g}, --rate 0.2 to 50, and --points 10000 to 20000000")
    with Sandbox("soak") as ros:
        soak = Soak(ros, options.points)
        soak.run(options.seconds, options.rate)
    shortfalls = report(soak)
    for text in shortfalls:
        print(f"FAILED: {text}")
    return int(bool(shortfalls))


if __name__ == "__main__":
    sys.exit(main())
