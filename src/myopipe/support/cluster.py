"""A Dask cluster that says when its workers or its scheduler are gone."""

import itertools
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from myopipe.errors import MyopipeError, import_extra

CONNECT_S = 10
ANSWER_WITHIN_S = 60
WAIT_FOR_WORKER_S = 600  # batch queues can be slow to start one
LOOK_EVERY_S = 2.0

_AGAIN = "run the same command; finished stages and folds are kept."


class Cluster:
    def __init__(self, address: str) -> None:
        self._distributed = import_extra("distributed", "dask", "compute.scheduler")
        self._address = address
        self._priorities = itertools.count(0, -1)  # outcomes are awaited in order, so work starts in order
        for name in ("distributed", "distributed.client"):  # they log a lost connection as tracebacks
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            self._client = self._distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise MyopipeError(
                f"compute.scheduler: no Dask cluster answers at {address} ({error}). "
                "Start `dask scheduler` and `dask worker`, or set it to null."
            ) from error

    def close(self) -> None:
        with suppress(OSError):  # the scheduler may be gone
            self._client.close(timeout=CONNECT_S)

    def threads(self) -> int:
        """How many the workers have in all. If there is no worker, wait for one, and say so."""
        deadline = time.monotonic() + WAIT_FOR_WORKER_S
        if not (threads := self._threads_now()):
            print(f"{self._address} has no worker. Waiting up to {WAIT_FOR_WORKER_S:g} s for one to join.", flush=True)
        while not threads:
            if time.monotonic() > deadline:
                raise MyopipeError(
                    f"compute.scheduler: no worker joined {self._address} in {WAIT_FOR_WORKER_S:g} s. "
                    f"Start `dask worker {self._address}`, and {_AGAIN}"
                )
            time.sleep(LOOK_EVERY_S / 4)
            threads = self._threads_now()
        return threads

    def submit(self, work: Callable[[Any], Any], item: Any) -> Callable[[], Any]:
        """Start `work(item)`. The function that is returned waits for its outcome."""
        with self._scheduler_watched():
            future = self._client.submit(work, item, pure=False, priority=next(self._priorities))
        return lambda: self._outcome(future)

    def _outcome(self, future: Any) -> Any:
        transfer_s = 10 * LOOK_EVERY_S
        while True:
            with self._scheduler_watched(), suppress(TimeoutError):
                if (failure := future.exception(timeout=LOOK_EVERY_S)) is not None:
                    break
                transfer_s *= 2  # a time-out means that its worker died just now, or that the outcome is large
                return future.result(timeout=transfer_s)
            self.threads()
        if isinstance(failure, self._distributed.KilledWorker):
            raise MyopipeError(
                f"compute.scheduler: each worker of {self._address} that took up one task died, most often for lack "
                f"of memory. Read the workers' logs, give them more, and {_AGAIN}"
            ) from failure
        raise failure

    def _threads_now(self) -> int:
        with self._scheduler_watched():
            return sum(self._client.nthreads(callback_timeout=ANSWER_WITHIN_S).values())

    @contextmanager
    def _scheduler_watched(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # What Dask raises depends on how far it has got with reconnecting.
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise MyopipeError(
                f"compute.scheduler: the connection to {self._address} was lost. "
                f"Start the scheduler and its workers again, or set it to null, and {_AGAIN}"
            ) from error
