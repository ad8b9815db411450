"""Where starts run: in this process, in local processes, or on a dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any, Protocol

import loky
import psutil

from lightsail.search.cluster import Cluster

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Workers(Protocol):
    def capacity(self) -> int:
        """How many tasks can run now."""

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future: ...

    def death(self, future: Future) -> BaseException | None:
        """What killed the worker of a task that has ended, or None if there is a result."""
        return future.exception()


class _Inline(Workers):
    def capacity(self) -> int:
        return 1

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future:
        future: Future = Future()
        future.set_result(task(*arguments))
        return future


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        # On Windows, os.getppid goes on naming a parent that has died.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class _Local(Workers):
    """A pool of one process for each worker, so that a crash takes no other start with it."""

    def __init__(self, count: int) -> None:
        # loky replaces a worker whose memory has grown, which costs no start.
        warnings.filterwarnings("ignore", "A worker was restarted", module="loky")
        self._count = count
        self._latest: dict[loky.ProcessPoolExecutor, Future] = {}

    def capacity(self) -> int:
        return self._count

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future:
        for pool in [pool for pool, last in self._latest.items() if last.done()]:
            try:
                self._latest[pool] = pool.submit(task, *arguments)
                return self._latest[pool]
            except loky.BrokenProcessPool:  # Its worker has died, at work or since.
                del self._latest[pool]
                pool.shutdown(kill_workers=True)
        pool = loky.ProcessPoolExecutor(
            1, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        self._latest[pool] = pool.submit(task, *arguments)
        return self._latest[pool]

    def close(self) -> None:
        for pool in self._latest:
            pool.shutdown(kill_workers=True)


@contextmanager
def open_workers(count: int | None, scheduler: str | None) -> Iterator[Workers]:
    """The cluster at `scheduler`, or else `count` local workers, by default one for each core."""
    count = count or loky.cpu_count()
    if scheduler is None and count == 1:
        yield _Inline()
        return
    workers = _Local(count) if scheduler is None else Cluster(scheduler)
    try:
        yield workers
    finally:
        workers.close()
