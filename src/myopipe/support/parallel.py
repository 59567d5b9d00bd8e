"""Running the same work on each recording or fold, on local threads or a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from myopipe.config.schema import ComputeSettings
from myopipe.errors import MyopipeError, import_extra
from myopipe.support.progress import Progress

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_CONNECT_S = 10
_WAIT_FOR_WORKER_S = 600  # batch queues can be slow to start one


class Pool:
    """Threads, not processes: the kernels release the GIL, and a new process takes seconds to import."""

    def __init__(self, settings: ComputeSettings, prepare_worker: Callable[[], None] | None = None) -> None:
        """A Dask worker calls `prepare_worker`, which must pickle, before each task."""
        self._settings, self._prepare_worker = settings, prepare_worker

    def map(
        self,
        work: Callable[[Item], Outcome],
        items: Sequence[Item],
        title: str,
        *,
        uses_all_cores: bool = False,
    ) -> Iterator[Outcome]:
        """Yield outcomes in order, with only a few in memory at once."""
        progress = Progress(title, len(items))
        with ExitStack() as stack:
            # One BLAS thread a task: no oversubscription, and sums that do not depend on the worker count.
            stack.enter_context(threadpool_limits(1, "blas"))
            workers = 1 if uses_all_cores else min(len(items), self._local_workers())
            if self._settings.scheduler:
                client = stack.enter_context(self._connect())
                submit = partial(client.submit, partial(_on_cluster, self._prepare_worker, work), pure=False)
                outcomes = _in_order(submit, items, 2 * sum(client.nthreads().values()))
            elif workers > 1:
                threads = ThreadPoolExecutor(workers)
                stack.callback(threads.shutdown, cancel_futures=True)
                outcomes = _in_order(lambda item: threads.submit(work, item), items, workers + 1)
            else:
                outcomes = map(work, items)
            for outcome in outcomes:
                progress.advance()
                yield outcome

    def _local_workers(self) -> int:
        if self._settings.workers != "auto":
            return self._settings.workers
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

    def _connect(self) -> Any:
        distributed = import_extra("distributed", "dask", "compute.scheduler")
        address = self._settings.scheduler
        try:
            client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
            if not client.nthreads():
                print(f"Waiting for a worker to join {address}", flush=True)
                client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_S)
        except (OSError, ValueError) as error:
            raise MyopipeError(
                f"compute.scheduler: no Dask cluster answers at {address} ({error}). "
                "Start `dask scheduler` and `dask worker`, or set it to null."
            ) from error
        return client


def _in_order(submit: Callable[[Any], Any], items: Sequence[Any], ahead: int) -> Iterator[Any]:
    pending: deque[Any] = deque()
    for item in items:
        pending.append(submit(item))
        if len(pending) >= ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _on_cluster(prepare: Callable[[], None] | None, work: Callable[[Item], Outcome], item: Item) -> Outcome:
    if prepare:
        prepare()
    threadpool_limits(1, "blas")
    return work(item)
