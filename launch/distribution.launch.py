"""Starts the planner node."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription

CONFIG = Path(get_package_share_directory("dozer_distribution")) / "config"


def parameter_files(context: LaunchContext) -> list[str]:
    files = [Path(LaunchConfiguration("params_file").perform(context)).expanduser()]
    if machine := LaunchConfiguration("machine").perform(context):
        files.append(CONFIG / "machines" / f"{machine}.yaml")
    for file in files:
        # launch only warns about a missing file, and the node would plan for another machine.
        if not file.is_file():
            raise FileNotFoundError(f"parameter file {file} does not exist")
    return [str(file) for file in files]


def nodes(context: LaunchContext) -> list[Node]:
    clock = {"use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)}
    planner = Node(
        package="dozer_distribution",
        executable="distribution_node",
        namespace=LaunchConfiguration("namespace"),
        parameters=[*parameter_files(context), clock],
        remappings=[("terrain", LaunchConfiguration("terrain"))],
        output="screen",
    )
    view = Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(CONFIG / "distribution.rviz")],
        parameters=[clock],
        remappings=[("/terrain", LaunchConfiguration("terrain"))],
        condition=IfCondition(LaunchConfiguration("rviz")),
    )
    return [view, planner]  # a missing RViz then fails before a planner is left behind


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("params_file", str(CONFIG / "distribution.yaml"), "The node's parameter file."),
        ("machine", "", "small, medium or large: that machine's values, over those of params_file."),
        ("terrain", "terrain", "The PointCloud2 topic."),
        ("namespace", "", "The node's namespace."),
        ("use_sim_time", "false", "Follow /clock."),
        ("rviz", "false", "Also start RViz."),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=nodes)])
