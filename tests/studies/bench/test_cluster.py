"""A real Dask scheduler and two worker processes, all on loopback."""

import json
import os
import subprocess
import sys
from functools import partial

import psutil
import pytest

import whosways as ws
from whosways.solvers.tree import branch_and_bound


@pytest.fixture
def cluster(tmp_path, wait_until):
    contact = tmp_path / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", contact]

    def start(role, *flags):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *shared, *flags]
        return subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    try:
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        processes += [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
        address = json.loads(contact.read_text())["address"]
        from distributed import Client

        with Client(address) as client:
            client.wait_for_workers(2, timeout=300)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_worker_killed_mid_run_loses_nothing(cluster, tmp_path, trouble, script, wait_until):
    address, workers = cluster
    ws.generate("planted:n=12", 4, output=tmp_path / "set")

    def kill_one(done, total):
        if done >= 8:
            workers[0].kill()

    options = {"methods": [trouble("slow")], "seeds": 8}
    ws.bench(tmp_path / "set", tmp_path / "far.db", scheduler=address, progress=kill_one, **options)
    ws.bench(tmp_path / "set", tmp_path / "near.db", **options)
    far, near = (ws.report(tmp_path / f"{name}.db").rows for name in ("far", "near"))
    assert workers[0].poll() is not None
    assert len(far) == 32
    assert far.influencers.equals(near.influencers)

    cases = ws.NetworkCases(ws.network("les-miserables"), 100)
    assert ws.audit(cases, scheduler=address).to_dict() == ws.audit(cases, workers=1).to_dict()

    # A program competes there too, and ends with its client.
    easy, pid_file = ws.Instance([[1]], [True]), tmp_path / "pid"
    assert ws.audit([easy], script("print('v 1 0')"), scheduler=address).counts["found"] == 1
    hang = script(
        f"print(os.getpid(), file=open({str(pid_file)!r}, 'w'), flush=True); time.sleep(600)"
    )
    command = [sys.executable, "-m", "whosways.cli", "bench", tmp_path / "set/planted-0000.json"]
    command += ["-o", tmp_path / "hang.db", "--method", hang, "--scheduler", address]
    with subprocess.Popen(command) as client:
        wait_until(lambda: pid_file.exists() and pid_file.read_text())
        client.kill()
    wait_until(lambda: not psutil.pid_exists(int(pid_file.read_text())))


@pytest.mark.slow
def test_one_tree_survives_a_workers_death(cluster, monkeypatch, wait_until):
    address, workers = cluster
    monkeypatch.setattr(branch_and_bound, "_REMOTE_SLICES", 1)
    send = branch_and_bound.BranchAndBound._on_cluster
    victim = workers[0].pid

    def die_or_work(job, branch):
        if os.getpid() == victim:
            os._exit(1)
        return job(branch)

    def send_deadly_jobs(search, job, branches):
        return send(search, partial(die_or_work, job), branches)

    monkeypatch.setattr(branch_and_bound.BranchAndBound, "_on_cluster", send_deadly_jobs)
    instance = ws.generate("flipped:n=100,m=125,k=31,keep=all", 3)[2].instance
    result = ws.solve(instance, scheduler=address, certificate=True)
    wait_until(lambda: workers[0].poll() is not None)
    assert result.status == "infeasible"
    assert ws.verify(result)
    with pytest.raises(ws.InputError, match="only auto and branch-and-bound"):
        ws.solve(instance, "cpsat", scheduler=address)
