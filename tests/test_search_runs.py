"""A search survives being killed, a failed start, and the loss of a worker."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from distributed import Client, LocalCluster

from lightsail import InputError, optimize
from lightsail.search import strategies

OPTIONS = {"objective": "single", "space": "bars", "layers": 1, "seed": 3, "starts": 3}


def until(condition):
    deadline = time.monotonic() + 180
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return outcome


def saved(directory):
    return {path.name: path.read_bytes() for path in directory.glob("starts/*.json")}


def same_findings(result, reference):
    assert [start.error for start in result.starts] == [None] * OPTIONS["starts"]
    assert [start.design for start in result.starts] == [start.design for start in reference.starts]
    assert result.design == reference.design


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    result = optimize(out=tmp_path_factory.mktemp("run"), workers=1, **OPTIONS)
    assert result.value < 0
    return result


def test_a_killed_run_resumes_with_nothing_lost(tmp_path, undisturbed):
    script = f"import lightsail; lightsail.optimize(out={str(tmp_path)!r}, workers=2, **{OPTIONS})"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as process:
        until(lambda: saved(tmp_path))
        children = psutil.Process(process.pid).children()
        process.kill()
    before = saved(tmp_path)
    assert len(before) < OPTIONS["starts"]
    until(lambda: not any(map(is_alive, children)))
    same_findings(optimize(out=tmp_path, workers=1, **OPTIONS), undisturbed)
    assert before.items() <= saved(tmp_path).items()
    with pytest.raises(InputError, match="seed = 3"):
        optimize(out=tmp_path, **OPTIONS | {"seed": 4})


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_killed_local_worker_costs_nothing(tmp_path, undisturbed):
    def workers():
        return [
            p
            for p in psutil.Process().children()
            if is_alive(p) and "LokyProcess" in str(p.cmdline())
        ]

    with ThreadPoolExecutor(1) as background:
        run = background.submit(optimize, out=tmp_path, workers=2, **OPTIONS)
        until(workers)[0].kill()
        same_findings(run.result(), undisturbed)


def test_a_cluster_loses_a_worker_in_mid_run(tmp_path, undisturbed):
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
        ThreadPoolExecutor(1) as background,
    ):
        pids = client.run(os.getpid)
        run = background.submit(
            optimize, out=tmp_path, scheduler=cluster.scheduler_address, **OPTIONS
        )
        until(lambda: saved(tmp_path))
        victim = until(lambda: [worker for worker, tasks in client.processing().items() if tasks])[
            0
        ]
        os.kill(pids[victim], signal.SIGKILL)
        same_findings(run.result(), undisturbed)
        assert victim not in client.nthreads()


def test_a_failed_start_costs_only_itself(tmp_path, monkeypatch, undisturbed):
    screen, failures = strategies.screen, [FloatingPointError("on purpose")]

    def fail_once(*arguments):
        if failures:
            raise failures.pop()
        return screen(*arguments)

    monkeypatch.setattr(strategies, "screen", fail_once)
    result = optimize(out=tmp_path, workers=1, **OPTIONS | {"starts": 2})
    assert result.starts[0].error == "FloatingPointError: on purpose"
    assert result.starts[1].design == undisturbed.starts[1].design
    assert result.to_dict()["failed_starts"] == 1
