"""Runs on a real Dask scheduler and workers, all on this machine."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from file_helpers import (
    EBCORE,
    PATIENCE,
    POOLS,
    ROOT,
    STUDY,
    call,
    call_with,
    convert,
    records_of,
    started,
    study,
    wait_until,
)

import ebcore

distributed = pytest.importorskip("distributed")
__all__ = ["study"]

# Run in a worker, this lets it finish two chunks and then holds it in those that follow.
STALLING = """
import pathlib, time
import ebcore.pipeline.cluster as cluster

digest, done = cluster.digest, []
def stall(*arguments):
    if len(done) >= 2:
        pathlib.Path(sign).touch()
        time.sleep(3600)
    done.append(1)
    return digest(*arguments)
cluster.digest = stall
"""


@contextmanager
def dask(folder, *arguments):
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "TMPDIR": str(folder), "REF_PATH": str(folder)}
    command = [sys.executable, "-m", "dask", *arguments, *local]
    with started(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL) as process:
        yield process


@contextmanager
def scheduler(folder):
    file = folder / "scheduler.json"
    with dask(folder, "scheduler", "--port", "0", "--scheduler-file", file) as process:
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield process, json.loads(file.read_text())["address"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    with ExitStack() as stack:
        _, address = stack.enter_context(scheduler(folder))

        def start_worker():
            return stack.enter_context(dask(folder, "worker", address, "--no-nanny", "--nthreads", "2"))

        worker = start_worker()
        client = stack.enter_context(distributed.Client(address, set_as_default=False, timeout=PATIENCE))
        yield SimpleNamespace(client=client, worker=worker, start_worker=start_worker)


@pytest.fixture
def client(cluster):
    cluster.client.wait_for_workers(1, timeout=PATIENCE)
    return cluster.client


def test_by_address(study, client):
    os.remove("ref.fa.fai")
    result = call_with(convert("pool1.bam", "x.cram"), "--scheduler", client.scheduler.address, "--chunk-size", 300)
    assert result.records == study.records
    assert not result.messages
    assert any(
        "ebcore" in str(entry)
        for entry in client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.task_prefixes))
    )


def test_by_client(study, client):
    ebcore.call_files(POOLS, reference="ref.fa", haploids=20, scheduler=client, output="x.vcf")
    assert records_of(Path("x.vcf").read_text()) == study.records
    assert client.submit(abs, -1).result() == 1


def test_a_fault_found_by_a_worker_keeps_its_message(study, client):
    content = bytearray(Path("pool1.bam").read_bytes())
    content[len(content) // 2] ^= 0x55
    Path("pool1.bam").write_bytes(content)
    call_with("pool1.bam", "--scheduler", client.scheduler.address).assert_refused("pool1.bam is damaged near chr")


@pytest.mark.parametrize("there", ["nothing", "another file"])
def test_a_file_that_workers_cannot_see(study, client, monkeypatch, there):
    from ebcore.pipeline.cluster import Cluster

    digests = Cluster.digests

    def hide_and_go_on(*arguments):
        os.remove("pool1.bam")
        if there == "another file":
            shutil.copy("pool2.bam", "pool1.bam")
        return digests(*arguments)

    monkeypatch.setattr(Cluster, "digests", hide_and_go_on)
    result = call_with("pool1.bam", "--scheduler", client.scheduler.address)
    result.assert_refused(f"worker cannot see {os.path.realpath('pool1.bam')}", "same path on every machine")


def test_unreachable_scheduler(study, monkeypatch):
    monkeypatch.setattr("ebcore.pipeline.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        call(*STUDY, "--scheduler", address, *POOLS).assert_refused(f"cannot reach a Dask scheduler at {address}")


@pytest.mark.parametrize("address", ["127.0.0.1:port", "nonsense://127.0.0.1:1", ""])
def test_malformed_address(study, address):
    call(*STUDY, "--scheduler", address, *POOLS).assert_refused("Dask scheduler")


def test_closed_client(study, client):
    closed = distributed.Client(client.scheduler.address, set_as_default=False, timeout=PATIENCE)
    closed.close()
    with pytest.raises(ebcore.ClusterError, match="Dask"):
        ebcore.call_files(POOLS, reference="ref.fa", haploids=20, scheduler=closed)


def test_worker_killed_part_way(study, cluster, client, tmp_path):
    sign = tmp_path / "stalled"
    client.run(exec, STALLING, {"sign": str(sign)})
    with ThreadPoolExecutor(1) as background:
        run = background.submit(call, *STUDY, "--scheduler", client.scheduler.address, "--chunk-size", 200, *POOLS)
        try:
            wait_until(lambda: sign.exists() or run.done())
            assert not run.done()
        finally:
            cluster.worker.kill()
            cluster.worker = cluster.start_worker()
        assert run.result(PATIENCE).records == study.records


def test_run_stopped_and_scheduler_lost(study, tmp_path):
    """Without workers, both runs wait."""
    with scheduler(tmp_path) as (process, address):
        command = [*EBCORE, *STUDY, "--scheduler", address, "--chunk-size", "200", "-o", "x.vcf", *POOLS]
        with (
            started(command, stderr=subprocess.PIPE, text=True) as stopped,
            started(command, stderr=subprocess.PIPE, text=True) as orphan,
        ):
            for run in (stopped, orphan):
                assert any("counting" in line for line in run.stderr)
            stopped.terminate()
            assert stopped.wait(PATIENCE) == -signal.SIGTERM
            assert stopped.stderr.read() == ""
            process.kill()
            assert orphan.wait(PATIENCE) == 1
            message = orphan.stderr.read()
    assert message.startswith("ebcore: error: the Dask cluster failed") and message.count("\n") == 1, message
    assert not Path("x.vcf").exists()
