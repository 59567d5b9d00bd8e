"""Compiling kernels, and running them on several threads."""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
T = TypeVar("T")

# Sums may be reordered, which lets them use vector instructions. NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_preparing = threading.Lock()


def kernel(function: Callable[P, T]) -> Callable[P, T]:
    """Compile with numba at the first call, so that listing features does not import it.

    A kernel cannot call another. It fills arrays that it is given, since allocating is slow to compile.
    """
    compiled = None

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        nonlocal compiled
        if compiled is None:
            with _preparing:
                compiled = compiled or _compile(function)
        return compiled(*args, **kwargs)

    return call


def _compile(function: Callable[..., Any]) -> Any:
    import numba

    chosen = numba.config.CACHE_DIR
    try:
        # Not inside the package, where DVC would take new files for an upgrade.
        numba.config.CACHE_DIR = chosen or str(
            Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "myopipe")
        )
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return numba.njit(function, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = chosen


@cache
def keep_freed_memory() -> None:
    """Spare each batch the page faults of fresh memory, which can double its time.

    glibc hands memory back to the system once it has twice as much free as the largest block yet freed.
    This block is never touched, so it costs nothing.
    """
    np.empty(30 * 2**20, np.uint8)


def thread_count() -> int:
    """Numba's setting, capped by OMP_NUM_THREADS unless NUMBA_NUM_THREADS is set too."""
    import numba

    cap = os.environ.get("OMP_NUM_THREADS", "")
    if cap.isdecimal() and "NUMBA_NUM_THREADS" not in os.environ:
        return max(1, min(int(cap), numba.get_num_threads()))
    return numba.get_num_threads()


def for_each(work: Callable[[T], None], items: Sequence[T]) -> None:
    """Share the items among threads that last for this call, so that forks and concurrent calls are safe."""
    waiting = deque(items)

    def drain() -> None:
        try:
            while True:
                try:
                    item = waiting.popleft()
                except IndexError:
                    return
                work(item)
        finally:
            waiting.clear()  # after an error or Ctrl-C, the other threads stop too

    extra_threads = min(thread_count(), len(items)) - 1 if len(items) > 1 else 0
    if not extra_threads:
        drain()
        return
    with ThreadPoolExecutor(extra_threads) as pool:
        others = [pool.submit(drain) for _ in range(extra_threads)]
        drain()
    for other in others:
        other.result()
