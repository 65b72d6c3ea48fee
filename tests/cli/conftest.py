import subprocess
import sys

import pytest

import whosways as ws


@pytest.fixture
def launch(tmp_path, monkeypatch):
    """Start a command as a process of its own, in an empty folder and under POSIX limits."""
    resource = pytest.importorskip("resource")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # each thread takes address space
    started = []

    def start(command, limits=None, **settings):
        caps = [(getattr(resource, f"RLIMIT_{k}"), (v, v)) for k, v in (limits or {}).items()]
        program = (
            f"import resource, runpy, signal; [resource.setrlimit(*cap) for cap in {caps}];"
            "signal.signal(signal.SIGINT, signal.default_int_handler);"  # CI may ignore it
            "runpy.run_module('whosways.cli', run_name='__main__')"
        )
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        # -B, since Python would keep bytecode that a limit on file size has cut off.
        arguments = [sys.executable, "-B", "-c", program, *command.split()]
        started.append(subprocess.Popen(arguments, start_new_session=True, **streams | settings))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def hard(tmp_path):
    """`hard.json`, which no method decides within minutes."""
    ws.save(ws.generate("threshold:n=400,m=270,keep=all")[0].instance, tmp_path / "hard.json")
