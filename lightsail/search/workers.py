"""Where starts run: in this process, in local processes, or on a dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, Protocol

import loky

from lightsail.base.errors import InputError

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Workers(Protocol):
    def capacity(self) -> int:
        """How many tasks can run now."""

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future: ...


class _Inline:
    def capacity(self) -> int:
        return 1

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future:
        future: Future = Future()
        future.set_result(task(*arguments))
        return future


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class _Local:
    """A pool of one process for each worker, so that a crash takes no other start with it."""

    def __init__(self, count: int) -> None:
        # loky replaces a worker whose memory has grown, which costs no start.
        warnings.filterwarnings("ignore", "A worker was restarted", module="loky")
        self._count = count
        self._latest: dict[loky.ProcessPoolExecutor, Future] = {}

    def capacity(self) -> int:
        return self._count

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future:
        idle = (pool for pool, last in self._latest.items() if last.done() and not last.exception())
        pool = next(idle, None) or loky.ProcessPoolExecutor(
            1, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        self._latest[pool] = pool.submit(task, *arguments)
        return self._latest[pool]

    def close(self) -> None:
        for pool in self._latest:
            pool.shutdown(kill_workers=True)


class _Cluster:
    """The scheduler itself hands the tasks of a lost worker to another."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError(
                "scheduler needs dask; install lightsail with its 'cluster' extra"
            ) from error
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"scheduler {address!r} does not answer; start it, and give its address as "
                "tcp://host:port"
            ) from error
        self._executor = self._client.get_executor(pure=False)

    def capacity(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future:
        return self._executor.submit(task, *arguments)

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        self._client.close()


@contextmanager
def open_workers(count: int | None, scheduler: str | None) -> Iterator[Workers]:
    """The cluster at `scheduler`, or else `count` local workers, by default one for each core."""
    count = count or loky.cpu_count()
    if scheduler is None and count == 1:
        yield _Inline()
        return
    workers = _Local(count) if scheduler is None else _Cluster(scheduler)
    try:
        yield workers
    finally:
        workers.close()
