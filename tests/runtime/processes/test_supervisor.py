"""Nothing that a competitor starts outlives its run, however that ends."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import whosways as ws

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux adopts orphans")

#: A child, and a daemon: in a session of its own, without its parent, and deaf to SIGTERM.
SPAWN = """
import ctypes, os, subprocess, sys, time
def spawn():
    subprocess.run("trap '' TERM; setsid sleep 600 & echo $! >> pids", shell=True)
    print(subprocess.Popen(["sleep", "600"]).pid, file=open("pids", "a"), flush=True)
def leave(instance):
    spawn()
def hang(instance):
    spawn()
    ctypes.PyDLL(None).sleep(600)  # and hold the GIL
def hog(instance):
    code = "import os, time; os.fork() and os._exit(0); held = b'x' * 2**29; time.sleep(600)"
    subprocess.run([sys.executable, "-c", code])
    time.sleep(600)
if __name__ == "__main__":
    globals()[sys.argv[1]](None)
"""
FORMS = {
    "function": lambda name: f"spawn.py:{name}",
    "program": lambda name: f"{sys.executable} spawn.py {name} {{input.txt}}",
}
EASY = ws.Instance([[1]], [True])


@pytest.fixture(params=FORMS)
def method(request, cli):
    Path("spawn.py").write_text(SPAWN)
    ws.save(EASY, "i.json")
    yield FORMS[request.param]
    for process in survivors():
        process.kill()


def started():
    return [int(pid) for pid in Path("pids").read_text().split()] if Path("pids").exists() else []


def survivors():
    alive = []
    for pid in started():
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(pid)
            if process.status() != psutil.STATUS_ZOMBIE and process.name() == "sleep":
                alive.append(process)
    return alive


@pytest.mark.parametrize("name", ["leave", "hang"])
@pytest.mark.parametrize(
    "study",
    ["audit on one worker", *(pytest.param(s, marks=pytest.mark.slow) for s in ("bench", "audit"))],
)
def test_after_a_study(method, wait_until, with_enough_time, study, name):
    def causes(limit):
        Path("pids").unlink(missing_ok=True)
        if study == "bench":
            summary = ws.bench([EASY], f"{limit}.db", methods=method(name), time_limit=limit)
            found = ws.report(summary).rows.miss_cause.tolist()
        else:
            workers = 2 if study == "audit" else 1
            case = ws.FalseNegative(EASY, "", 0, (0,))  # Its witness takes no time to find.
            found = list(ws.audit([case], method(name), time_limit=limit, workers=workers).misses)
        wait_until(lambda: not survivors())
        return found

    if name == "leave":
        assert (causes(3600), len(started())) == (["gave-up"], 2)
    else:
        assert with_enough_time(causes, lambda _: len(started()) == 2) == ["timeout"]


@pytest.mark.parametrize(
    "stop", [signal.SIGKILL, pytest.param(signal.SIGINT, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(
    "command", ["bench i.json --time-limit 3600 -o r.db --method", "solve i.json --method"]
)
def test_after_a_signal(method, wait_until, tmp_path, command, stop):
    (temporary := tmp_path / "temporary").mkdir()
    words = [sys.executable, "-m", "whosways.cli", *command.split(), method("hang")]
    with subprocess.Popen(
        words,
        env=os.environ | {"TMPDIR": str(temporary)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # CI may ignore it
    ) as process:
        wait_until(lambda: len(survivors()) == 2)
        process.send_signal(stop)
    wait_until(lambda: not survivors() and not os.listdir(temporary))


@pytest.mark.slow
def test_memory_counts_orphans_too(method):
    summary = ws.bench([EASY], "r.db", methods=method("hog"), memory_limit=450, time_limit=500)
    assert ws.report(summary).rows.status.tolist() == ["memout"]


def test_an_object_in_this_process_is_interrupted(manual_clock):
    children = []

    def hang(instance):
        children.append(subprocess.Popen(["sleep", "600"]))
        with contextlib.suppress(Exception):
            manual_clock.advance(1)
            time.sleep(600)

    assert ws.audit([EASY], hang, time_limit=0.2, workers=1).misses == {"timeout": 1}
    assert children[0].wait() == -signal.SIGKILL
