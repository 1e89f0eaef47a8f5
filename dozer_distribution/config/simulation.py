"""Parameters of the simulator."""

from dataclasses import dataclass

from dozer_distribution.config.declaration import parameter


@dataclass(frozen=True)
class SimulationConfig:
    seed: int = parameter(0, "Seed of the scan noise and the trucks.", least=0)
