"""The closed loop: scan, plan, push, until nothing more is gained."""

from collections.abc import Callable

from dozer_distribution.arrays import Floats
from dozer_distribution.config import Config
from dozer_distribution.simulation.names import Method
from dozer_distribution.simulation.outcome import Outcome, verdict
from dozer_distribution.simulation.outlines import Outlines
from dozer_distribution.simulation.rivals import NearestFirst, Paper
from dozer_distribution.simulation.strategies import Ours, OursNearestFirst, Strategy
from dozer_distribution.simulation.world import World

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
    while not world.reason_to_stop():
        path = strategy.next_path(world.scan, world.machine_pose)
        if path is not None:
            world.drive(path)
        elif strategy.last_plan.status.is_error or not world.tip():
            break
        watch(world)
    first, last = strategy.first_plan or strategy.last_plan, strategy.last_plan
    return Outcome(*verdict(world, last.status, last.message), method.value, world, first.to_dict(), last)
