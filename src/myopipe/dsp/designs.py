"""SciPy's filter designs, remembered on disk: importing `scipy.signal` takes longer than cleaning most datasets."""

import hashlib
import json
import threading
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from myopipe.support.compiling import compiled_folder
from myopipe.support.files import read_json, write_json

_writing = threading.Lock()


def designed(function: str, *arguments: Any, **keywords: Any) -> np.ndarray:
    """What this function of `scipy.signal` returns, as one float64 array."""
    call = json.dumps([scipy.__version__, function, arguments, keywords], default=lambda array: array.tolist())
    return np.array(_remembered(call))


@lru_cache
def _remembered(call: str) -> list[Any]:
    path = None
    with suppress(OSError, RuntimeError, ValueError):  # no home folder, no file, or a damaged one
        path = compiled_folder() / "filters" / f"{hashlib.sha256(call.encode()).hexdigest()[:32]}.json"
        return read_json(path)
    from scipy import signal

    _, function, arguments, keywords = json.loads(call)
    design = np.array(getattr(signal, function)(*arguments, **keywords)).tolist()
    if path:
        with _writing, suppress(OSError):
            write_json(path, design)
    return design
