"""Parameters of the Nav2 bridge."""

from dataclasses import dataclass

from dozer_distribution.config.declaration import parameter


@dataclass(frozen=True)
class BridgeConfig:
    planner: str = parameter("dozer_distribution", "Name of the planner's node, relative or absolute.")
    start_enabled: bool = parameter(True, "Drive from the start. If false, wait for a call of ~/enable.")
    planner_timeout: float = parameter(
        2.5, "Stop when the planner has not been heard for this long.", "s", least=1.5, most=60
    )
    pose_timeout: float = parameter(
        1.0, "Stop when the machine's pose in tf is this old.", "s", least=0.05, most=60
    )
    nav2_timeout: float = parameter(
        10.0, "Stop when Nav2 sends no answer or feedback for this long.", "s", least=0.5, most=600
    )
    blade_time: float = parameter(
        2.0, "Pause after each change of phase, for the blade to move.", "s", least=0, most=60
    )
    max_deviation: float = parameter(
        0.5,
        "Stop when the blade or the base is this far off the push's path. 0 turns the check off.",
        "m",
        least=0,
        most=10,
    )
    max_failures: int = parameter(3, "Halt after this many failed approaches in a row.", least=1, most=100)
    behavior_tree: str = parameter(
        "", "Tree for the approach, as a path on Nav2's computer. Empty takes ours, which has no recoveries."
    )
    push_controller: str = parameter("FollowPath", "Nav2's controller for the push.")
    return_controller: str = parameter("FollowPath", "Nav2's controller for the way back. It must reverse.")
    goal_checker: str = parameter("", "Nav2's goal checker for both. Empty takes the only one loaded.")
    progress_checker: str = parameter(
        "", "Nav2's progress checker for both. Empty takes the only one loaded."
    )
