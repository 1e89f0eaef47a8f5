"""Starts the bridge that drives the planner's pushes through Nav2. This moves the machine."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription

DEFAULTS = Path(get_package_share_directory("dozer_distribution")) / "config" / "distribution.yaml"


def bridge(context: LaunchContext) -> list[Node]:
    file = Path(LaunchConfiguration("params_file").perform(context)).expanduser()
    # launch only warns about a missing file, and the bridge would drive on its defaults.
    if not file.is_file():
        raise FileNotFoundError(f"parameter file {file} does not exist")
    clock = {"use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)}
    node = Node(
        package="dozer_distribution",
        executable="nav2_bridge",
        namespace=LaunchConfiguration("namespace"),
        parameters=[str(file), clock],
        output="screen",
    )
    return [node]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "params_file", default_value=str(DEFAULTS), description="A file with the bridge.* parameters."
            ),
            DeclareLaunchArgument("namespace", default_value="", description="That of the planner and Nav2."),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Follow /clock."),
            OpaqueFunction(function=bridge),
        ]
    )
