"""Runs the simulator against the planner node: the whole loop without a machine."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription

SHARE = Path(get_package_share_directory("dozer_distribution"))
ARGUMENTS = [
    ("sample", "row", "The kind of sample site, where there is no input_file."),
    ("input_file", "", "A point cloud, a DEM or a bag to build the site from."),
    ("edge_file", "", "The edge. Empty leaves the planner to find it."),
    ("area_file", "", "The work area."),
    ("result_file", "", "Where the run's figures are written, as JSON."),
    ("speedup", "20", "The machine's speed, as a multiple of the real one."),
]


def simulator(context: LaunchContext) -> list[Node]:
    def value(name: str) -> str:
        return LaunchConfiguration(name).perform(context)

    files = [str(Path(value("params_file")).expanduser())]
    if machine := value("machine"):
        files.append(str(SHARE / "config" / "machines" / f"{machine}.yaml"))
    settings = {name: ParameterValue(value(name), value_type=str) for name, *_ in ARGUMENTS if value(name)}
    node = Node(
        package="dozer_distribution",
        executable="simulator_node",
        namespace=LaunchConfiguration("namespace"),
        parameters=[*files, settings],
        remappings=[("terrain", LaunchConfiguration("terrain"))],
        output="screen",
        on_exit=Shutdown(reason="the simulator has ended"),
    )
    return [node]


def generate_launch_description() -> LaunchDescription:
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in ARGUMENTS
    ]
    # This also declares params_file, machine, terrain, namespace and rviz.
    planner = PythonLaunchDescriptionSource(str(SHARE / "launch" / "distribution.launch.py"))
    return LaunchDescription(
        [*declarations, IncludeLaunchDescription(planner), OpaqueFunction(function=simulator)]
    )
