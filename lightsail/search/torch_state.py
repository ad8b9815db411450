"""The state of torch that a start needs, whatever its caller's, which it then gives back."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

import torch
from threadpoolctl import threadpool_limits


def _limit_mkl(threads: int) -> int:
    """Set this thread's limit in the MKL that torch has built in, if any. Returns the last one."""
    limit = getattr(ctypes.CDLL(torch._C.__file__), "MKL_Set_Num_Threads_Local", None)
    return limit(threads) if limit else 0


@contextmanager
def one_thread_with_gradients() -> Iterator[None]:
    """The number of threads changes the round-off, and with it the path of a search.

    `torch.set_num_threads` will not do: it also switches off MKL's dynamic threading, for good.
    """
    torch.get_num_threads()  # A thread's first call sets up OpenMP, which would undo our limit.
    with threadpool_limits(1), torch.inference_mode(False), torch.enable_grad():
        before = _limit_mkl(1)
        try:
            yield
        finally:
            _limit_mkl(before)
