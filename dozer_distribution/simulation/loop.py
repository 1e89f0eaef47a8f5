"""The closed loop: scan, plan, push, until nothing more is gained."""

from collections.abc import Callable

from dozer_distribution.arrays import Floats
from dozer_distribution.config import Config
from dozer_distribution.errors import Status
from dozer_distribution.planning.model import Plan
from dozer_distribution.simulation.names import Method
from dozer_distribution.simulation.outcome import Outcome
from dozer_distribution.simulation.outlines import Outlines
from dozer_distribution.simulation.rivals import NearestFirst, Paper
from dozer_distribution.simulation.strategies import Ours, OursNearestFirst, Strategy
from dozer_distribution.simulation.world import World

CLEAR_ENOUGH = 0.97
STRATEGIES: dict[Method, Callable[[Config, Outlines], Strategy]] = {
    Method.OURS: Ours,
    Method.PAPER: Paper,
    Method.NEAREST: NearestFirst,
    Method.OURS_NEAREST: OursNearestFirst,
}


def simulate(
    points: Floats,
    config: Config | None = None,
    outlines: Outlines | None = None,
    method: Method = Method.OURS,
    watch: Callable[[World], None] = lambda world: None,
) -> Outcome:
    """Clears the site that the cloud shows. `watch` sees the world at the start and after each push."""
    config, outlines = config or Config(), outlines or Outlines()
    world = World(points, config, outlines)
    strategy = STRATEGIES[method](config, outlines)
    watch(world)
    while not (reason := world.reason_to_stop()):
        path = strategy.next_path(world.scan, world.machine_pose)
        if path is not None:
            world.drive(path)
        elif (strategy.last_plan and strategy.last_plan.status.is_error) or not world.tip():
            break
        watch(world)
    status, message = _verdict(world, strategy.last_plan, reason)
    return Outcome(status, message, method.value, world, strategy.first_plan, strategy.last_plan)


def _verdict(world: World, plan: Plan | None, reason: str) -> tuple[Status, str]:
    if plan and plan.status.is_error:
        return plan.status, plan.message + (f" (after push {len(world.cycles)})" if world.cycles else "")
    if plan and plan.status is not Status.CLEAR and not reason:
        reason = f"the planner has no push left: {plan.message}"
    if not world.cycles and not world.ledger.reachable_volume and not reason:
        return Status.CLEAR, "there is no material to clear"
    summary = world.summary()
    if reason:
        return Status.PARTIAL, f"{summary}; {reason}"
    unsafe = any(cycle.hazards for cycle in world.cycles)
    return Status.PARTIAL if unsafe or world.cleared_fraction < CLEAR_ENOUGH else Status.OK, summary
