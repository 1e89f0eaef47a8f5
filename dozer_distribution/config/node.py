"""Parameters of the running node."""

from dataclasses import dataclass

from dozer_distribution.config.declaration import parameter


@dataclass(frozen=True)
class NodeConfig:
    base_frame: str = parameter("base_link", "The machine's own frame.")
    progress_file: str = parameter("", "Where finished pushes are saved. Empty keeps them in memory only.")
