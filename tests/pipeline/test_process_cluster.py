"""Runs on a real Dask scheduler and workers, all on this machine."""

import gc
import gzip
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import pysam.bcftools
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
from ebcore.pipeline.dask_watch import WATCH_SECONDS, Watch

distributed = pytest.importorskip("distributed")
__all__ = ["study"]

# Run in a worker, this lets it finish two tasks of one pass and then does `fault` in those that follow.
FAULTY = """
import pathlib, time
from ebcore.pipeline import dask_worker

apply = dask_worker.sound_apply = getattr(dask_worker, "sound_apply", dask_worker.apply)
begun = []
def faulty(step, *arguments):
    if type(dask_worker._step_of(step)).__name__ == step_name:
        begun.append(1)
        if len(begun) > 2:
            pathlib.Path(sign).touch()
            exec(fault)
    return apply(step, *arguments)
dask_worker.apply = faulty
"""
STUCK = """
import time
from ebcore.pipeline import dask_worker
dask_worker.apply = lambda *_: time.sleep(3600)
"""
# A worker that starts with this on its path cannot import ebcore.
NO_EBCORE = "raise ModuleNotFoundError(\"No module named 'ebcore'\")"


@contextmanager
def dask(folder, *arguments, path=ROOT):
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    environment = {**os.environ, "PYTHONPATH": str(path), "TMPDIR": str(folder), "REF_PATH": str(folder)}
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
        process, address = stack.enter_context(scheduler(folder))

        def start_worker(**how):
            return stack.enter_context(dask(folder, "worker", address, "--no-nanny", "--nthreads", "2", **how))

        worker = start_worker()
        client = stack.enter_context(distributed.Client(address, set_as_default=False, timeout=PATIENCE))
        yield SimpleNamespace(client=client, scheduler=process, worker=worker, start_worker=start_worker)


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
    from ebcore.pipeline.dask_runner import DaskRunner

    admit = DaskRunner.admit_workers

    def hide_and_go_on(*arguments):
        os.remove("pool1.bam")
        if there == "another file":
            shutil.copy("pool2.bam", "pool1.bam")
        return admit(*arguments)

    monkeypatch.setattr(DaskRunner, "admit_workers", hide_and_go_on)
    result = call_with("pool1.bam", "--scheduler", client.scheduler.address)
    result.assert_refused(f"cannot see {os.path.realpath('pool1.bam')}", "same path on every machine")


def test_unreachable_scheduler(study, monkeypatch):
    monkeypatch.setattr("ebcore.pipeline.dask_runner._CONNECT_SECONDS", 0.3)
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


def test_every_output_is_that_of_a_run_without_a_cluster(study, client):
    sizes = {"contig_haploids": {"chr2": [10, 0]}, "sites": "truth.vcf", "mnv": True, "sync_all_sites": True}
    Path("primers.bed").write_text("chr1\t0\t30\ts_1_LEFT\nchr1\t380\t410\ts_1_RIGHT\n")
    os.remove("pool2.bam.bai")
    found = []
    for scheduler in (None, client):
        outputs = {"output": "x.bcf", "table": "x.tsv.gz", "sync": "x.sync", "summary": "x.json", "report": "x.html"}
        calls = ebcore.call_files(
            POOLS,
            reference="ref.fa",
            haploids=20,
            primers="primers.bed",
            scheduler=scheduler,
            chunk_size=700,
            **sizes,
            **outputs,
        )
        contents = [Path(name).read_bytes() for name in outputs.values()]
        indexed = pysam.bcftools.view("-H", "-r", "chr2:300-900", "x.bcf")
        found.append([*map(gzip.decompress, contents[:2]), *contents[2:], indexed, calls.to_pandas().to_csv()])
    assert found[0] == found[1] and all(found[0])


@contextmanager
def faulty_run(client, tmp_path, step, fault):
    """A run in the background, once it has met the fault."""
    sign = tmp_path / "sign"
    client.run(exec, FAULTY, {"sign": str(sign), "step_name": step, "fault": fault})
    with ThreadPoolExecutor(1) as background:
        run = background.submit(call, *STUDY, "--scheduler", client.scheduler.address, "--chunk-size", 200, *POOLS)
        wait_until(lambda: sign.exists() or run.done())
        assert sign.exists()
        yield run


def waiting_for(sign):
    return f"while not pathlib.Path({str(sign)!r}).exists(): time.sleep(0.05)"


def kill_worker(cluster):
    cluster.worker.kill()
    wait_until(lambda: not cluster.client.nthreads())


@pytest.mark.parametrize("step", ["_Counting", "Scoring", "_Preparing"])
def test_losing_the_last_worker_is_told_and_costs_only_time(study, cluster, client, tmp_path, step, caplog):
    with faulty_run(client, tmp_path, step, "time.sleep(3600)") as run:
        try:
            kill_worker(cluster)
            wait_until(lambda: "has lost its last worker" in caplog.text)
        finally:
            cluster.worker = cluster.start_worker()
        assert run.result(PATIENCE).records == study.records


def test_workers_that_are_replaced_again_and_again_cost_only_time(study, cluster, client, tmp_path):
    """Dask itself gives up at the fourth."""
    with faulty_run(client, tmp_path, "Scoring", "time.sleep(3600)") as run:
        try:
            for _ in range(3):
                busy, known = cluster.worker, set(client.nthreads())
                cluster.worker = cluster.start_worker()
                client.wait_for_workers(2, timeout=PATIENCE)
                client.run(exec, STUCK, {}, workers=list(client.nthreads().keys() - known))
                busy.kill()
                wait_until(lambda: len(client.nthreads()) == 1)
        finally:
            kill_worker(cluster)
            cluster.worker = cluster.start_worker()
        assert run.result(PATIENCE).records == study.records


@contextmanager
def frozen(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


@contextmanager
def paused(client):
    def set_limit(fraction, dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = fraction

    client.run(set_limit, 1e-9)
    try:
        yield
    finally:
        client.run(set_limit, 0.8)


@pytest.mark.parametrize("when", ["before", "during"])
@pytest.mark.parametrize("trouble", ["frozen worker", "frozen scheduler", "paused worker"])
def test_a_stalled_cluster_is_told(study, cluster, client, tmp_path, trouble, when, caplog, monkeypatch):
    monkeypatch.setattr("ebcore.pipeline.dask_watch._LATE_SECONDS", 1.0)
    stall, message = {
        "frozen worker": (frozen(cluster.worker), "does not answer. Waiting until Dask drops it"),
        "frozen scheduler": (frozen(cluster.scheduler), "scheduler does not answer"),
        "paused worker": (paused(client), "is paused for lack of memory"),
    }[trouble]
    go_on = tmp_path / "go on"
    with ExitStack() as stack:
        if when == "during":
            run = stack.enter_context(faulty_run(client, tmp_path, "_Counting", waiting_for(go_on)))
        else:
            background = stack.enter_context(ThreadPoolExecutor(1))
        stack.callback(go_on.touch)
        with stall:
            if when == "before":
                wait_until(
                    lambda: trouble != "paused worker" or "paused" in str(client.sync(client.scheduler.identity))
                )
                run = background.submit(ebcore.call_files, POOLS, reference="ref.fa", haploids=20, scheduler=client)
            wait_until(lambda: message in caplog.text)
        go_on.touch()
        assert run.result(PATIENCE)


def test_a_sound_cluster_draws_no_warning_after_a_long_fit(client, caplog, monkeypatch):
    watch, now = Watch(client), time.monotonic
    watch.probe_all()
    for hours in (1, 2, 3):
        time.sleep(WATCH_SECONDS)  # so that the worker has reported again
        clock = SimpleNamespace(monotonic=lambda hours=hours: now() + 3600 * hours)
        monkeypatch.setattr("ebcore.pipeline.dask_watch.time", clock)
        watch.wait_for(lambda: None)
    assert "does not answer" not in caplog.text


def test_a_passing_fault_is_tried_again(study, client, tmp_path):
    with faulty_run(client, tmp_path, "_Counting", "if len(begun) in (3, 4, 9): raise OSError(5, 'I/O error')") as run:
        assert run.result(PATIENCE).records == study.records


@pytest.fixture
def without_ebcore(tmp_path):
    (tmp_path / "ebcore.py").write_text(NO_EBCORE)
    return tmp_path


def test_a_late_worker_without_ebcore_is_named_and_lives(study, cluster, client, without_ebcore):
    go_on = without_ebcore / "go on"
    with faulty_run(client, without_ebcore, "_Counting", waiting_for(go_on)) as run:
        unfit = cluster.start_worker(path=without_ebcore)
        try:
            run.result(PATIENCE).assert_refused("the Dask worker tcp://127.0.0.1:", "cannot load ebcore")
            assert unfit.poll() is None
        finally:
            go_on.touch()
            unfit.kill()
            wait_until(lambda: len(client.nthreads()) == 1)


def test_a_cluster_without_ebcore_is_refused(study, without_ebcore):
    with (
        scheduler(without_ebcore) as (_, address),
        dask(without_ebcore, "worker", address, "--no-nanny", path=without_ebcore) as worker,
    ):
        result = call(*STUDY, "--scheduler", address, *POOLS)
        assert result.status == 1 and "cannot load ebcore (No module named 'ebcore')" in result.messages
        assert worker.poll() is None


@pytest.mark.parametrize("is_damaged", [False, True])
def test_workers_keep_no_file_and_no_data_after_a_run(study, client, is_damaged):
    def open_files():
        import psutil

        return [file.path for file in psutil.Process().open_files()]

    crams = [convert(pool, f"{pool}.cram") for pool in POOLS]
    if is_damaged:
        for cram in crams:
            pysam.index(cram)
        content = bytearray(Path(crams[1]).read_bytes())
        content[-400:-200] = bytes(200)
        Path(crams[1]).write_bytes(content)
    client.run(gc.disable)  # an idle worker may not collect for hours
    try:
        result = call(*STUDY, "--scheduler", client.scheduler.address, "--chunk-size", 300, *crams)
        assert result.status == is_damaged
        wait_until(lambda: not any(client.has_what().values()))
        wait_until(lambda: str(study.folder) not in str(client.run(open_files)))
    finally:
        client.run(gc.enable)


def test_run_stopped_and_scheduler_lost(study, tmp_path):
    """Without workers, both runs wait."""
    with scheduler(tmp_path) as (process, address):
        command = [*EBCORE, *STUDY, "--scheduler", address, "--chunk-size", "200", "-o", "x.vcf", *POOLS]
        with (
            started(command, stderr=subprocess.PIPE, text=True) as stopped,
            started(command, stderr=subprocess.PIPE, text=True) as orphan,
        ):
            for run in (stopped, orphan):
                assert any("the indexes" in line for line in run.stderr)
            stopped.terminate()
            assert stopped.wait(PATIENCE) == -signal.SIGTERM
            assert stopped.stderr.read() == ""
            process.kill()
            assert orphan.wait(PATIENCE) == 1
            message = orphan.stderr.read()
    assert message.startswith("ebcore: error: the Dask cluster failed") and message.count("\n") == 1, message
    assert not Path("x.vcf").exists()


def test_diversity_is_that_of_a_run_without_a_cluster(study, client):
    options = {"reference": "ref.fa", "haploids": 20, "window": 500, "chunk_size": 700, "output": "x.tsv"}
    found = []
    for scheduler in (None, client):
        result = ebcore.diversity_files(POOLS, **options, report="x.html", scheduler=scheduler)
        found.append((result.summary, result.pairs["fst"].tobytes(), Path("x.tsv").read_text()))
    assert found[0] == found[1] and found[0][0]["pools"][0]["pi"] > 0
