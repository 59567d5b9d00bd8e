"""Running kernels on several threads."""

import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numpy as np

T = TypeVar("T")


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

    extra_threads = min(thread_count(), len(items)) - 1
    if extra_threads < 1:
        drain()
        return
    with ThreadPoolExecutor(extra_threads) as pool:
        others = [pool.submit(drain) for _ in range(extra_threads)]
        drain()
    for other in others:
        other.result()
