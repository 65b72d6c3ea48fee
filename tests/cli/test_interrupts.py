"""Ctrl-C, as a terminal sends it. `scripts/interrupts.py` measures how long stopping takes."""

import contextlib
import json
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import whosways as ws

pytestmark = pytest.mark.usefixtures("hard")


#: A command must stop by itself, however long a loaded machine takes over its cleaning up.
NEVER_BY_FORCE = "entry._PATIENCE_SECONDS = 1e6\n"
#: Creates the file `ready` when a function is called, and then calls it for ever.
ENDLESS = """
import {module} as module
def endless(*arguments, function=module.{function}, **keywords):
    open("ready", "w").close()
    while True:
        function(*arguments, **keywords)
module.{function} = endless
"""
#: Creates the file `ready` when `learn` has done some agents, and then keeps it waiting.
STALLED_LEARNING = """
import contextlib, time, whosways.cli.learn as module
def stall(done, total):
    if done >= 3:
        open("ready", "w").close()
        time.sleep(600)
module.progress_bar = lambda label: contextlib.nullcontext(stall)
"""


def is_ready():
    return os.path.exists("ready")


def cpu_seconds(processes):
    total = 0
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:2])
    return total


@pytest.fixture
def interrupt(launch, wait_until):
    """Interrupt a command that never ends, once it is `ready` and has worked a little more."""

    def run(command, ready=is_ready, prelude="", more_cpu_seconds=0.0, **settings):
        process = launch(command, prelude=NEVER_BY_FORCE + prelude, **settings)
        root, children = psutil.Process(process.pid), set()

        def tree():
            assert process.poll() is None, process.communicate()
            children.update(root.children(recursive=True))
            return [root, *children]

        wait_until(lambda: tree() and ready())
        target = cpu_seconds(tree()) + more_cpu_seconds
        wait_until(lambda: not more_cpu_seconds or cpu_seconds(tree()) >= target)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=300)
        assert process.returncode == 130
        assert "Traceback" not in errors
        wait_until(lambda: not any(map(is_alive, children)))
        assert not list(Path().rglob("*.part"))
        Path("ready").unlink(missing_ok=True)
        return errors

    return run


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    "flags",
    [
        "--method auto --workers 2",
        "--method sat:solver=cadical",
        *(
            pytest.param(flags, marks=pytest.mark.slow)
            for flags in (
                "--method branch-and-bound --certificate proof.json",
                "--method cpsat",
                "--method mip:solver=highs",
                "--method brute-force --max-size 3",
                "--method local-search:steps=9999999999",
                "--method message-passing:steps=9999999999",
            )
        ),
    ],
)
def test_every_back_end(interrupt, flags):
    prelude = f"import whosways; whosways.warm_up({flags.split()[1]!r})"
    prelude += ENDLESS.format(module="whosways.solvers.checked_run", function="run_method")
    command = f"solve hard.json -o answer.json {flags}"
    errors = interrupt(command, prelude=prelude, more_cpu_seconds=0.3)
    assert errors.endswith("interrupted: nothing was written\n")
    assert os.listdir() == ["hard.json"]


def test_while_compiling(launch, tmp_path):
    """LLVM cannot be interrupted, so here the command may leave by force."""
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    process = launch("solve hard.json --method branch-and-bound", env=cold)
    assert "compiling its search loops" in process.stderr.readline()
    os.killpg(process.pid, signal.SIGINT)
    _, errors = process.communicate(timeout=300)
    assert (process.returncode, errors) == (130, "interrupted: nothing was written\n")


def test_an_audit_keeps_its_findings(interrupt):
    command = "audit les-miserables --repeats 100000 --workers 2 -o out"
    errors = interrupt(command, lambda: len(list(Path().glob("out/false-*"))) > 1)
    assert "interrupted: out keeps the findings so far" in errors
    summary = json.loads(Path("out/audit.json").read_text())
    assert not summary["complete"]
    assert all(ws.verify(ws.load(path)) for path in Path().glob("out/false-*"))


def test_generate_lists_what_it_made(interrupt):
    errors = interrupt(
        "generate planted:n=200 --count 99999 -o out", lambda: any(Path().glob("out/*5.json"))
    )
    listed = json.loads(Path("out/manifest.json").read_text())["instances"]
    assert len(listed) >= 5
    assert "interrupted: out keeps the instances so far" in errors
    assert all(ws.is_feasible(ws.load(f"out/{e['file']}"), e["witness"]) for e in listed[-5:])


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_graded_set_goes_on_after_a_signal(number, launch, wait_until, cli):
    # From its second instance on, the method waits for the file `go`.
    Path("slow.py").write_text(
        "import glob, os, time, whosways as ws\n"
        "def find(instance):\n"
        "    while glob.glob('out/planted*') and not os.path.exists('go'): time.sleep(0.05)\n"
        "    end = time.process_time() + instance.num_candidates / 200\n"
        "    while time.process_time() < end: pass\n"
        "    return [instance.matching.sum(axis=0).argmax()]\n"
    )
    command = "generate planted:k=1,m=60 --count 6 --seconds 0.05:0.3 --timed slow.py:find"
    command += " --certify -o out"

    def listed():
        with contextlib.suppress(FileNotFoundError):
            entries = json.loads(Path("out/manifest.json").read_text())["instances"]
            return {entry["digest"] for entry in entries if entry["certificate"]}
        return set()

    process = launch(command, prelude=NEVER_BY_FORCE)
    wait_until(listed)
    process.send_signal(number)
    errors = process.communicate()[1]
    assert number == signal.SIGKILL or "certificates that are still missing" in errors
    kept = listed()
    assert cli("verify out").status == 0
    Path("go").touch()
    assert cli(command).status == 0
    assert kept < listed()
    assert "6 of 6 instances are valid" in cli("verify out --strict").out


@pytest.mark.slow
def test_a_benchmark_keeps_its_runs(interrupt):
    def has_a_run():
        with contextlib.suppress(ws.InputError):
            return ws.report("runs.db")

    command = "bench hard.json --method waterfall --method cpsat --workers 2 -o runs.db"
    command += " --time-limit 3600"
    assert "interrupted: runs.db keeps the finished runs" in interrupt(command, has_a_run)
    assert ws.report("runs.db").rows.method.tolist() == ["waterfall"]


def test_learning_keeps_its_agents(interrupt):
    ws.write_opinions(ws.simulate(ws.network("karate"), 100), "o.csv")
    errors = interrupt("learn o.csv --certain --workers 2 -o net.gml", prelude=STALLED_LEARNING)
    assert errors.count("interrupted: ") == errors.count("are in net-partial.json") == 1
    assert json.loads(Path("net-partial.json").read_text())["counts"]["feasible"]
    assert not Path("net.gml").exists()


def test_a_half_written_file_never_replaces_the_old_one(interrupt):
    Path("o.csv").write_text("old")
    prelude = ENDLESS.format(module="whosways.formats.output", function="guard_cell")
    interrupt("simulate karate -o o.csv", prelude=prelude)
    assert Path("o.csv").read_text() == "old"


@pytest.mark.slow
def test_reduce(interrupt):
    rng = random.Random(0)
    sets = [" ".join(map(str, rng.sample(range(1, 201), 4))) for _ in range(1500)]
    Path("sets.hgr").write_text("\n".join(["p hs 200 1500", *sets]))
    prelude = ENDLESS.format(
        module="whosways.solvers.backends.hitting_set", function="call_isolated"
    )
    interrupt("reduce sets.hgr --check", prelude=prelude, more_cpu_seconds=1)


def test_inside_generated_code(tmp_path):
    (tmp_path / "mine.py").write_text("def f(instance): exec('raise KeyboardInterrupt')")
    command = [sys.executable, "-m", "whosways.cli", "solve", "hard.json", "--method", "mine.py:f"]
    assert subprocess.run(command, cwd=tmp_path).returncode == 130
