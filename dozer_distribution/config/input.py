"""Parameters for reading files."""

from dataclasses import dataclass

from dozer_distribution.config.declaration import parameter


@dataclass(frozen=True)
class InputConfig:
    topic: str = parameter("", "The terrain topic in a bag. Empty takes the only one.")
    layer: str = parameter("elevation", "The height layer of a GridMap.")
