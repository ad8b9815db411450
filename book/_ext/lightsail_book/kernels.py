"""The kernels of one build: on one thread each, and in sessions that Ctrl-C does not reach."""

import asyncio
import json
import os
import subprocess
import sys
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Any

import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class _Fork:
    """What a provisioner needs of a `Popen`, for a child of the nursery."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self.process = psutil.Process(pid)

    def poll(self) -> int | None:
        with suppress(psutil.NoSuchProcess):
            if self.process.status() != psutil.STATUS_ZOMBIE:
                return None
        return 0

    wait = poll

    def send_signal(self, number: int) -> None:
        with suppress(psutil.NoSuchProcess):
            self.process.send_signal(number)


class _Forking(LocalProvisioner):
    kernels: "Kernels"

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        self.pid = self.pgid = self.kernels.fork(options["cwd"], cmd[cmd.index("-f") :])
        self.process: Any = _Fork(self.pid)
        return self.connection_info


class Kernels:
    """For so many chapters. On Linux, several share their imports through a `nursery`."""

    def __init__(self, count: int) -> None:
        self.environment = os.environ | dict.fromkeys(_THREAD_LIMITS, "1")
        self.environment |= {
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]),
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        }
        self._managers: list[AsyncKernelManager] = []
        self._stopped, self._lock, self._nursery = False, Lock(), None
        if count > 1 and sys.platform == "linux":
            self._nursery = subprocess.Popen(
                [sys.executable, "-P", Path(__file__).with_name("nursery.py")],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=self.environment,
                start_new_session=True,
            )

    def manager(self, sockets: str) -> AsyncKernelManager:
        # With no folders to search, "python3" is this interpreter and not a kernel of the user's.
        manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        if os.name == "posix":  # kernels that start together can race for a TCP port
            manager.transport, manager.ip = "ipc", f"{sockets}/kernel"
        if self._nursery:
            manager.provisioner = forking = _Forking(
                kernel_spec=manager.kernel_spec, parent=manager
            )
            forking.kernels = self
        self._managers.append(manager)
        return manager

    def fork(self, folder: str, arguments: list[str]) -> int:
        assert self._nursery and self._nursery.stdin and self._nursery.stdout
        with self._lock:
            self.check()
            with suppress(BrokenPipeError):
                os.write(
                    self._nursery.stdin.fileno(), f"{json.dumps([folder, arguments])}\n".encode()
                )
            if answer := self._nursery.stdout.readline():
                return int(answer)
        raise RuntimeError("the library could not be imported; the reason is printed above")

    def check(self, **_: object) -> None:
        """Called before each cell, since a kernel that was only starting has escaped `stop`."""
        if self._stopped:
            raise CancelledError

    def stop(self) -> None:
        self._stopped = True
        for manager in self._managers:
            if provisioner := manager.provisioner:
                asyncio.run(provisioner.kill())
        if self._nursery:
            with self._lock:
                self._nursery.communicate()
