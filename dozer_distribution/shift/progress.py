"""The part of a job that survives a restart, as JSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from dozer_distribution.arrays import Floats
from dozer_distribution.errors import InputError
from dozer_distribution.files.atomic import write_json
from dozer_distribution.planning.memory import Delivery, Memory, Trace
from dozer_distribution.planning.model import MoundMark

PROGRESS_FORMAT = 1


def save_progress(path: Path, memory: Memory) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_json(
        path,
        {
            "format": PROGRESS_FORMAT,
            "next_id": memory.next_id,
            "deliveries": [_stored(delivery) for delivery in memory.deliveries],
            "edge_points": memory.edge_points.tolist(),
            "first_edge_points": memory.first_edge_points.tolist(),
            "last_start": memory.last_start,
        },
    )


def load_progress(path: Path) -> Memory:
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] == PROGRESS_FORMAT:
            last_start = stored["last_start"]
            return Memory(
                next_id=int(stored["next_id"]),
                deliveries=tuple(_delivery(entry) for entry in stored["deliveries"]),
                edge_points=_array(stored["edge_points"], -1, 2),
                first_edge_points=_array(stored["first_edge_points"], -1, 2),
                last_start=tuple(_array(last_start, 2).tolist()) if last_start else None,
            )
        cause = f"it has format {stored['format']!r}, and this release reads {PROGRESS_FORMAT}"
    except FileNotFoundError:
        return Memory()
    except KeyError as error:
        cause = f"it lacks the key {error}"
    except (OSError, ValueError, TypeError, OverflowError) as error:
        cause = str(error)
    raise InputError(f"cannot read the progress file {path}: {cause}; move it away to start a new job")


def _stored(delivery: Delivery) -> dict[str, Any]:
    entry = {"push_id": delivery.push_id, "position": delivery.position.tolist(), "volume": delivery.volume}
    if trace := delivery.trace:
        entry["trace"] = {
            "cut_from": list(trace.cut_from),
            "outline": trace.outline.tolist(),
            "path": trace.path.round(4).tolist(),
        }
    return entry


def _delivery(entry: dict[str, Any]) -> Delivery:
    trace = None
    if "trace" in entry:
        stored = entry["trace"]
        cut_from = MoundMark(*_array(stored["cut_from"], 3).tolist())
        trace = Trace(cut_from, _array(stored["outline"], 4, 2), _array(stored["path"], -1, 4))
    return Delivery(
        int(entry["push_id"]), _array(entry["position"], 3), _array(entry["volume"]).item(), trace
    )


def _array(values: Any, *shape: int) -> Floats:
    return np.asarray_chkfinite(values, dtype=float).reshape(shape)
