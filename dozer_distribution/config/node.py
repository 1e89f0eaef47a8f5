"""Parameters of the running node."""

from dataclasses import dataclass
from enum import Enum

from dozer_distribution.config.declaration import parameter


class TerrainSource(str, Enum):
    AUTO = "auto"
    STREAM = "stream"
    MAP = "map"


@dataclass(frozen=True)
class NodeConfig:
    autostart: bool = parameter(True, "Configure and activate without a lifecycle manager.")
    base_frame: str = parameter("base_link", "The machine's own frame.")
    progress_file: str = parameter("", "Where finished pushes are saved. Empty keeps them in memory only.")
    terrain_source: TerrainSource = parameter(
        TerrainSource.AUTO,
        "A stream goes stale and a map never does. "
        "auto is a map until two different, non-zero stamps arrive within max_terrain_age.",
    )
    max_terrain_age: float = parameter(
        10.0, "Age at which a stream is stale and its targets are withdrawn.", "s", least=0.1, most=86400
    )
    transform_timeout: float = parameter(
        1.0, "How long a cloud or an outline waits for its transform.", "s", least=0, most=60
    )
    planning_deadline: float = parameter(
        15.0,
        "After this the worker is killed and restarted. The solver gets at most half of it.",
        "s",
        least=0.05,
        most=7200,
    )
