"""What runs on a Dask worker. Steps, items and blocks travel as bytes, which Dask can size and never takes apart."""

from __future__ import annotations

import gc
import os
import pickle
import threading
import time
import weakref
import zlib
from array import array
from collections.abc import Callable, Mapping
from typing import Any

_REPORT_SECONDS = 2.0  # by then, a worker has told the scheduler of a task's error
_steps: dict[int, Callable[[Any], Any]] = {}
_unpacking = threading.Lock()


def pack(value: Any) -> bytes:
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


def unseen_file(needed: Mapping[str, tuple[str, int]]) -> str:
    """Why this worker is of no use, or nothing. Each path has the input that it is for, and its size or -1."""
    for path, (name, size) in needed.items():
        if not os.access(path, os.R_OK) or size not in (-1, os.path.getsize(path)):
            return (
                f"cannot see {path} (for {name}), or sees another file there. Inputs must have the same path on every "
                "machine; so must TMPDIR, for inputs that are copied or indexed"
            )
    return ""


def _step_of(packed: array[int]) -> Callable[[Any], Any]:
    """The step, with its memory and open files, lasts as long as Dask keeps the array."""
    with _unpacking:
        if id(packed) not in _steps:
            _steps[id(packed)] = pickle.loads(zlib.decompress(packed))
            weakref.finalize(packed, _steps.pop, id(packed))
        return _steps[id(packed)]


def apply(step: array[int], item: bytes, is_stored: bool, keeps: bool, pause: float) -> Any:
    """Dask tries a failed task again at once, so one fails only after `pause` seconds."""
    try:
        result = _step_of(step)(pickle.loads(item if is_stored else zlib.decompress(item)))
    except Exception:
        time.sleep(pause)
        # Dask leaves the error in a cycle that holds the step, and an idle worker may not collect that for hours.
        threading.Timer(_REPORT_SECONDS, gc.collect).start()
        raise
    return (pack((result[0], bool(result[1]))), pack(result[1])) if keeps else pack((result, False))
