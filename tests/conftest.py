import gc
import json
import os
import shlex
import shutil
import sys
import textwrap
import time
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from whosways.cli.main import run

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def data():
    """The folder of public data."""
    if not os.environ.get("WHOSWAYS_DATA"):
        pytest.skip("WHOSWAYS_DATA is not set")
    return Path(os.environ["WHOSWAYS_DATA"])


@pytest.fixture
def samples():
    """One stored file of each format version. They are never edited."""
    return Path(__file__).parent / "samples"


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def invoke(command, *more):
        capsys.readouterr()
        status = run([*command.split(), *map(str, more)])
        return Outcome(status, *capsys.readouterr())

    return invoke


@pytest.fixture
def wait_until():
    def wait(condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.05)

    return wait


@pytest.fixture
def script(tmp_path):
    """A Python program as a method. It has `sys`, `os`, `time`, `signal` and `subprocess`."""

    def write(body, arguments="{input.txt}", name="program.py"):
        head = "import os, signal, subprocess, sys, time\n"
        (tmp_path / name).write_text(head + textwrap.dedent(body))
        return f"{shlex.join([sys.executable, '-S', str(tmp_path / name)])} {arguments}"

    return write


@pytest.fixture
def program():
    """The path of an outside program. Without it, the test is skipped."""
    return lambda name: shutil.which(name) or pytest.skip(f"{name} is not installed")


def pytest_collection_finish():
    """The libraries' millions of objects are no garbage, and looking through them takes long."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)
