import subprocess
import sys

import pytest
from oracles import hopeless_instance

import whosways as ws

PROGRAM = """
import resource, signal
for cap in {caps}:
    resource.setrlimit(*cap)
signal.signal(signal.SIGINT, signal.default_int_handler)  # CI may ignore it
import whosways.cli.__main__ as entry
{prelude}
entry.main()
"""


@pytest.fixture
def launch(tmp_path, monkeypatch):
    """Start a command as a process of its own, in an empty folder and under POSIX limits."""
    resource = pytest.importorskip("resource")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # each thread takes address space
    started = []

    def start(command, limits=None, prelude="", **settings):
        caps = [(getattr(resource, f"RLIMIT_{k}"), (v, v)) for k, v in (limits or {}).items()]
        program = PROGRAM.format(caps=caps, prelude=prelude)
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
    """`hard.json`, which no method decides."""
    ws.save(hopeless_instance(), tmp_path / "hard.json")
