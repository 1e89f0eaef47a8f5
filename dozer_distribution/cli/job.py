"""One run of a command: guards its output files, gathers its warnings and records how it ended."""

import contextlib
import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from types import TracebackType
from typing import Any

from dozer_distribution.cli.failure import UNUSABLE, Failure, diagnose, one_line
from dozer_distribution.errors import DistributionError, InputError, InputWarning, Status

BAG_PARTS = (".db3", ".mcap", ".yaml", ".zstd")


class Job:
    """Wrap a command's work in `with Job(...) as job`, and end it with `job.finish(result, show)`."""

    def __init__(
        self,
        json_file: Path | None,
        inputs: Iterable[Path | None] = (),
        outputs: Iterable[Path | None] = (),
    ) -> None:
        self._json_file = json_file
        self._inputs = [path for path in inputs if path]
        self._outputs = [path for path in outputs if path]
        self._remarks: dict[str, None] = {}
        self._catcher = warnings.catch_warnings()

    def __enter__(self) -> "Job":
        if self._json_file:
            _check_output(self._json_file, self._inputs, self._outputs)
        try:
            for index, path in enumerate(self._outputs):
                _check_output(path, self._inputs, self._outputs[:index])
        except (InputError, OSError) as error:
            self._record(error)
            raise
        self._catcher.__enter__()
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = self._note  # type: ignore[assignment]
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._catcher.__exit__(None, None, None)
        if isinstance(error, Exception) and not isinstance(error, Failure | BrokenPipeError):
            self._record(error)

    def warnings(self, others: Iterable[str] = ()) -> list[str]:
        """The readers' remarks so far, then `others`, each once."""
        return list(dict.fromkeys([*self._remarks, *others]))

    def finish(self, result: dict[str, Any], show: Callable[[dict[str, Any]], None]) -> None:
        """Saves `result` and prints it with `show`, or fails if its status is an error."""
        status = Status(result["status"])
        result = {**result, "warnings": self.warnings(result.get("warnings", ()))}
        self._save(result, replace=status not in UNUSABLE)
        if status.is_error:
            print_warnings(result["warnings"])
            raise Failure.from_status(status, result["message"])
        show(result)

    def _note(self, message: Warning | str, category: type[Warning], *_: Any) -> None:
        if issubclass(category, InputWarning):
            self._remarks[str(message)] = None

    def _record(self, error: Exception) -> None:
        if not self._json_file:
            return
        status, message = diagnose(error)
        is_refusal = isinstance(error, DistributionError) and status not in UNUSABLE
        # The first cause is the one to report, even if the disk is full as well.
        with contextlib.suppress(DistributionError, OSError, ImportError):
            from dozer_distribution.planning.model import Plan

            plan = Plan(status, one_line(message), warnings=tuple(self.warnings()))
            self._save(plan.to_dict(), replace=is_refusal)

    def _save(self, result: dict[str, Any], replace: bool) -> None:
        if self._json_file and (replace or not self._json_file.exists()):
            from dozer_distribution.files import write_json

            write_json(self._json_file, result)


def print_warnings(texts: Iterable[str]) -> None:
    for text in texts:
        print(f"warning: {one_line(text)}")


def _check_output(path: Path, inputs: list[Path], other_outputs: list[Path]) -> None:
    """Refuses before the work starts, so that a long run does not end in a file that cannot be written."""
    target = Path(os.path.realpath(path))
    for source in inputs:
        if _same_file(target, source) or (target.suffix in BAG_PARTS and _same_file(target.parent, source)):
            raise InputError(f"cannot write {path}: it would overwrite the input {source}")
    if any(_same_file(target, other) for other in other_outputs):
        raise InputError(f"cannot write {path}: it is named for two outputs")
    if path.exists() and not path.is_file():
        raise InputError(
            f"cannot write {path}: it is {'a folder' if path.is_dir() else 'not a regular file'}"
        )
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(target.parent, os.W_OK | os.X_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise InputError(f"cannot write {path}: permission denied")


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
