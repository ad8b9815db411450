"""A dask cluster as the workers of a search."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from lightsail.base.errors import ClusterError, InputError

CONNECT_S = 10.0
SILENCE_S = 120.0  # A scheduler answers nobody while it imports torch.
_LOG = logging.getLogger("distributed.client")


class Cluster:
    """The scheduler itself hands the tasks of a lost worker to another."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError(
                "scheduler needs dask; install lightsail with its 'cluster' extra"
            ) from error
        try:
            self._client = Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"scheduler {address!r} does not answer; start it, and give its address as "
                "tcp://host:port"
            ) from error
        self._address = address
        self._executor = self._client.get_executor(pure=False)
        _LOG.addFilter(self._is_connected)

    def _is_connected(self, *_: object) -> bool:
        """Once it is not, dask logs tracebacks that add nothing to our message."""
        return self._client.status == "running"

    def _lost(self) -> ClusterError:
        return ClusterError(f"lost the scheduler at {self._address}; start it again")

    def capacity(self) -> int:
        if not self._is_connected():
            raise self._lost()
        try:
            return sum(self._client.nthreads(callback_timeout=SILENCE_S).values())
        except Exception as error:  # Which kind depends on how far dask has got with closing.
            raise self._lost() from error

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future:
        try:
            return self._executor.submit(task, *arguments)
        except Exception:
            self.capacity()  # Says so, if the cause is a lost scheduler.
            raise

    def death(self, future: Future) -> BaseException | None:
        from distributed import KilledWorker

        if future.cancelled():
            raise self._lost()
        error = future.exception()
        if error is None or isinstance(error, KilledWorker):
            return error
        self.capacity()
        # A start catches its own errors, so this one never began.
        reason = f"{type(error).__name__}: {error}".splitlines()[0]
        raise ClusterError(
            f"the cluster cannot run a start ({reason}); install this version of lightsail for "
            "its scheduler and for every worker"
        ) from error

    def close(self) -> None:
        self._client.close()  # The scheduler drops the tasks of a client that has left.
        _LOG.removeFilter(self._is_connected)
