"""With a real scheduler and real worker processes, on loopback."""

import logging
import os
import signal
import socket
import subprocess
import sys
import types
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from importlib.machinery import ModuleSpec
from pathlib import Path

import dask.config
import numpy as np
import psutil
import pytest
import rasterio
from distributed import Client, LocalCluster

import regional_hazard
from regional_hazard import InputError, run
from regional_hazard.backends.device import driver_version
from regional_hazard.cli import main
from regional_hazard.workflow.executors import connecting, worker
from regional_hazard.workflow.executors.cluster import Cluster
from regional_hazard.workflow.executors.executors import Needs
from tests import jobs
from tests.jobs import assert_same_bits
from tests.workflow.support import (
    CHECKPOINT,
    PATIENCE_S,
    ROWS,
    datasets_under,
    process,
    saved,
    small_job,
    wait_until,
    watching,
)

pytestmark = pytest.mark.usefixtures("no_report")

ROOT = Path(__file__).resolve().parents[2]
GATE = "tests.workflow.gate"


@pytest.fixture(scope="module")
def gate_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gate")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TEST_GATE", str(folder / "closed"))
        patch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
        yield folder


class Gate:
    def __init__(self, folder):
        self.folder = folder
        for file in folder.iterdir():
            file.unlink()
        (folder / "closed").touch()

    def wait(self, processes, out):
        """Until these many processes are held, and there is work in the checkpoint. Returns their ids."""
        wait_until(lambda: len(list(self.folder.glob("held-*"))) >= processes, "the batches")
        wait_until(lambda: (out / CHECKPOINT).exists() and saved(out).rows, "the checkpoint")
        return [int(file.name[5:]) for file in self.folder.glob("held-*")]

    def open(self):
        (self.folder / "closed").unlink(missing_ok=True)


@pytest.fixture
def gate(gate_folder):
    closed = Gate(gate_folder)
    yield closed
    closed.open()


@pytest.fixture(scope="module")
def client(gate_folder):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    with (
        connecting._environment_kept(),
        LocalCluster(n_workers=2, threads_per_worker=1, preload=[GATE], **options) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def leftovers(client):
    found = client.run(lambda dask_worker: [name for name in dask_worker.plugins if "regional" in name])
    return [name for names in found.values() for name in names]


def command(tiled, folder, *options):
    return ["run", str(jobs.write_job(folder / "job.toml", tiled[0])), "--out", str(folder / "out"), *options]


def test_two_workers_give_the_bits_of_one_process(tiled, client, tmp_path):
    client.write_scheduler_file(tmp_path / "scheduler.json")
    found = run(tiled[0], f"file://{tmp_path}/out", scheduler=tmp_path / "scheduler.json")
    assert_same_bits(found, tiled[1])
    (dominant,) = tmp_path.glob("out/maps/dominant_*.tif")
    with rasterio.open(dominant) as file:
        assert np.mean(file.read(1, masked=True) > 5) > 0.03
    assert not leftovers(client)


@pytest.mark.parametrize("out", [None, "memory://from-workers"])
def test_workers_send_what_they_cannot_write(tiled, client, out):
    assert_same_bits(run(tiled[0], out, client=client), tiled[1])


def count_calls(common, task):
    from threadpoolctl import threadpool_info

    common.append(task)
    return os.getpid(), len(common), max(pool["num_threads"] for pool in threadpool_info())


def test_the_shared_value_goes_once_and_tasks_a_few_at_a_time(client):
    executor, taken, calls = Cluster(lambda: nullcontext(client)), [], {}
    with executor.serving(Needs("cpu", {}, None, "token")):
        tasks = (taken.append(number) or number for number in range(40))
        for done, (_, (pid, count, blas_threads)) in enumerate(executor.map(count_calls, [], tasks)):
            assert len(taken) - done <= 5
            assert blas_threads == 1
            calls.setdefault(pid, []).append(count)
    assert sum(max(counts) for counts in calls.values()) == 40


def test_a_killed_worker_changes_nothing(tiled, client, gate, tmp_path):
    with ThreadPoolExecutor(1) as pool:
        try:
            result = pool.submit(run, tiled[0], tmp_path, client=client)
            # Both, so that the rest is done by workers which joined after the start.
            for pid in gate.wait(2, tmp_path):
                os.kill(pid, signal.SIGKILL)
        finally:
            gate.open()
        assert_same_bits(result.result(PATIENCE_S), tiled[1])
    client.wait_for_workers(2, PATIENCE_S)


def test_a_killed_client_resumes(tiled, client, gate, tmp_path, capsys):
    arguments = command(tiled, tmp_path, "--scheduler", client.scheduler.address)
    clients = len(client.cluster.scheduler.clients)
    with process("-m", "regional_hazard", *arguments, stderr=subprocess.DEVNULL) as started:
        gate.wait(2, tmp_path / "out")
        assert main(arguments) == 2
        assert "in use by another run" in capsys.readouterr().err
        started.kill()
    gate.open()
    assert not datasets_under(tmp_path / "out")
    assert leftovers(client)
    wait_until(lambda: len(client.cluster.scheduler.clients) <= clients, "the scheduler to notice")
    assert main(arguments) == 0
    assert "carrying on from" in capsys.readouterr().err
    assert_same_bits(*datasets_under(tmp_path / "out"), tiled[1])
    assert not leftovers(client)


@pytest.mark.parametrize(
    ("number", "options", "status"),
    [
        (signal.SIGINT, ["--workers", "2"], 130),
        (signal.SIGTERM, ["--threads", "1"], 143),
        (signal.SIGTERM, ["--workers", "2"], 143),
    ],
)
def test_ctrl_c_and_sigterm_save_the_work(tiled, gate, tmp_path, number, options, status):
    arguments = command(tiled, tmp_path, *options)
    with process("-m", GATE, *arguments, stderr=subprocess.PIPE, text=True) as started:
        held = gate.wait(int(options[1]), tmp_path / "out")
        for pid in {started.pid, *held}:
            listening = [c for c in psutil.Process(pid).net_connections() if c.status == psutil.CONN_LISTEN]
            assert {connection.laddr.ip for connection in listening} <= {"127.0.0.1"}
        os.killpg(started.pid, number)
        said = started.stderr.readline()
        while said and "stopped" not in said:
            said = started.stderr.readline()
        gate.open()
        said += started.communicate(timeout=PATIENCE_S)[1]
    assert started.returncode == status
    assert "the same command carries on" in said
    assert "Traceback" not in said
    assert not any(map(psutil.pid_exists, held))
    assert not datasets_under(tmp_path / "out")
    done = saved(tmp_path / "out").rows
    assert 0 < done < ROWS
    with watching() as counts:
        assert_same_bits(run(tiled[0], tmp_path / "out", threads=1), tiled[1])
    assert counts["rows"] == ROWS - done


def alter(fault):
    """Makes a worker unlike the client, or with None puts it right."""
    patch = vars(sys).setdefault("test_patch", pytest.MonkeyPatch())
    patch.undo()
    sha256, folder = worker.sha256, worker.ResultFolder
    if fault == "version":
        patch.setattr(regional_hazard, "__version__", "0.0.1")
    elif fault == "package":
        patch.setitem(sys.modules, "regional_hazard", None)
    elif fault == "no input":
        patch.setattr(worker, "sha256", lambda name: sha256(f"{name}.absent"))
    elif fault == "other input":
        patch.setattr(worker, "sha256", lambda name: sha256(__file__))
    elif fault == "folder":
        patch.setattr(worker, "ResultFolder", lambda name: folder(f"{name}absent"))
    elif fault == "gpu":
        patch.setattr(worker, "select_backend", lambda name: types.SimpleNamespace(name="cuda"))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("version", "has regional-hazard 0.0.1"),
        ("package", "cannot import regional-hazard"),
        ("no input", "cannot read .*critical_acceleration_g.tif"),
        ("other input", "has other contents there"),
        ("folder", "cannot see this run's folder"),
        ("gpu", "has a GPU and worker .* has none"),
    ],
)
def test_a_worker_that_cannot_serve_is_named(tiled, client, tmp_path, monkeypatch, fault, words):
    address = max(client.nthreads())
    client.run(alter, fault, workers=[address])
    try:
        with pytest.raises(InputError, match=f"worker {address}.*{words}"):
            run(tiled[0], tmp_path / "out", client=client, backend="auto" if fault == "gpu" else "cpu")
    finally:
        client.run(alter, None)
    assert not (tmp_path / "out").exists()
    assert not leftovers(client)


def test_a_late_worker_is_checked_too(tiled, client, gate, tmp_path):
    late = [
        "-m",
        "distributed.cli.dask_worker",
        client.scheduler.address,
        "--host",
        "127.0.0.1",
        "--no-nanny",
    ]
    late += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--nthreads", "8", "--preload"]
    late += ["import regional_hazard\nregional_hazard.__version__ = '0.0.1'"]
    with ThreadPoolExecutor(1) as pool:
        try:
            result = pool.submit(run, tiled[0], tmp_path, client=client)
            gate.wait(2, tmp_path)
            with (
                process(*late, stderr=subprocess.DEVNULL),
                pytest.raises(InputError, match=r"has regional-hazard 0\.0\.1"),
            ):
                result.result(PATIENCE_S)
        finally:
            gate.open()
    wait_until(lambda: len(client.nthreads()) == 2, "the worker to leave")
    assert saved(tmp_path).rows


def test_the_backend_is_the_workers_affair(client, stand_in):
    """This process has a device, if only a stand-in, and the workers have none."""
    if client.submit(driver_version).result():
        pytest.skip("the workers have a GPU")
    with pytest.raises(InputError, match=r"worker tcp://.*CUDA is not available"):
        run(small_job(), client=client, backend="cuda")
    assert run(small_job(), client=client).attrs["backend"] == "cpu"


def test_bad_input_found_by_a_worker_reaches_the_user(tiled, client, tmp_path):
    job = jobs.on_rasters(tmp_path, 10, critical_acceleration_g=jobs.rough_ky_g((600, 600)))
    os.truncate(tmp_path / "critical_acceleration_g.tif", 1_200_000)
    with pytest.raises(InputError, match="damaged or incomplete"):
        run(job, client=client)


def test_gpu_workers_come_from_dask_cuda(stand_in, monkeypatch):
    monkeypatch.setitem(sys.modules, "dask_cuda", None)
    with pytest.raises(InputError, match="need dask-cuda"):
        run(small_job(), workers=1, backend="cuda")
    with pytest.raises(InputError, match="a GPU of its own"):
        run(small_job(), workers=9, backend="cuda")

    # Workers inside this process see its stand-in for a device.
    module = types.ModuleType("dask_cuda")
    module.__spec__ = ModuleSpec("dask_cuda", None)
    module.LocalCUDACluster = lambda preload, **options: LocalCluster(
        processes=False, protocol="tcp", **options
    )
    monkeypatch.setitem(sys.modules, "dask_cuda", module)
    on_worker = run(small_job(32), workers=1, threads=2)
    assert on_worker.attrs["backend"] == "cuda"
    assert_same_bits(on_worker, run(small_job(32), backend="cuda"))


def test_a_scheduler_that_is_not_there(tmp_path):
    (tmp_path / "other.json").write_text("[]")
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "100ms"}):
        closed.bind(("127.0.0.1", 0))
        for scheduler, words in (
            (f"127.0.0.1:{closed.getsockname()[1]}", "cannot reach"),
            (tmp_path / "absent.json", "absent.json"),
            (tmp_path / "other.json", "not a Dask scheduler file"),
        ):
            with pytest.raises(InputError, match=words):
                run(small_job(), tmp_path / "out", scheduler=scheduler)
    with pytest.raises(InputError, match="only one of"):
        run(small_job(), workers=2, scheduler="scheduler.json")
    assert not (tmp_path / "out").exists()
