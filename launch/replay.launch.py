"""Plays a bag into the planner node, on the bag's own clock."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription

PLANNER = Path(get_package_share_directory("dozer_distribution")) / "launch" / "distribution.launch.py"


def player_settings(context: LaunchContext) -> dict[str, object]:
    bag = Path(LaunchConfiguration("bag").perform(context)).expanduser()
    if not bag.exists():
        raise FileNotFoundError(f"bag {bag} does not exist")
    settings = {
        "bag": ParameterValue(str(bag), value_type=str),
        "rate": ParameterValue(LaunchConfiguration("rate"), value_type=float).evaluate(context),
        "loop": ParameterValue(LaunchConfiguration("loop"), value_type=bool).evaluate(context),
    }
    if topic := LaunchConfiguration("topic").perform(context):
        settings["input.topic"] = ParameterValue(topic, value_type=str)
    return settings


def player(context: LaunchContext) -> list[Node]:
    settings = player_settings(context)
    node = Node(
        package="dozer_distribution",
        executable="bag_player",
        namespace=LaunchConfiguration("namespace"),
        parameters=[str(Path(LaunchConfiguration("params_file").perform(context)).expanduser()), settings],
        remappings=[("terrain", LaunchConfiguration("terrain"))],
        output="screen",
        on_exit=Shutdown(reason="the bag player has ended"),
    )
    return [node]


def check(context: LaunchContext) -> None:
    """Runs first, because an error that is raised while the planner is starting would leave it running."""
    player_settings(context)


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "bag", description="A rosbag2 folder, or a .db3, .mcap or ROS 1 .bag file."
            ),
            DeclareLaunchArgument(
                "topic", default_value="", description="The bag's terrain topic. Empty takes the only one."
            ),
            DeclareLaunchArgument(
                "rate", default_value="1.0", description="Speed, as a multiple of real time."
            ),
            DeclareLaunchArgument("loop", default_value="false", description="Start again at the end."),
            OpaqueFunction(function=check),
            # This also declares params_file, machine, terrain, namespace and rviz.
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(str(PLANNER)), launch_arguments=[("use_sim_time", "true")]
            ),
            OpaqueFunction(function=player),
        ]
    )
