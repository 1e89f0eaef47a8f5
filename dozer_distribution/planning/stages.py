"""Times the stages of a plan and announces each."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dozer_distribution.planning.model import Stage


class Stages:
    def __init__(self, on_stage: Callable[[Stage], None] | None) -> None:
        self._on_stage, self._began = on_stage, time.perf_counter()
        self._seconds: dict[str, float] = {}

    @contextmanager
    def __call__(self, stage: Stage) -> Iterator[None]:
        if self._on_stage:
            self._on_stage(stage)
        began = time.perf_counter()
        try:
            yield
        finally:
            self._seconds[stage.value] = time.perf_counter() - began

    def timings(self) -> dict[str, float]:
        return {**self._seconds, "total": time.perf_counter() - self._began}
