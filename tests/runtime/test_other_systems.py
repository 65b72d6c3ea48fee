"""What macOS and Windows run, as far as Linux can act it out. Neither system itself is tested."""

import errno
import os
import subprocess
import sys
import types

import psutil
import pytest

from whosways.cli import main
from whosways.runtime import warden
from whosways.solvers.backends import programs

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="acts out other systems on Linux")

CALLER = """
import ctypes, os, subprocess, sys
from whosways.runtime import helper

def hang():
    child = subprocess.Popen(["sleep", "600"], start_new_session=True)
    os.write(2, b"%d %d\\n" % (os.getpid(), child.pid))
    ctypes.PyDLL(None).sleep(600)  # and hold the GIL

helper._START = helper._START.replace("guard({caller})", sys.argv[1] + "; guard({caller})")
helper.Helper().call(hang)
"""
SYSTEMS = {
    "Windows": "import os; del os.fork",
    "macOS": "import psutil, select; del select.poll; sys.platform = 'darwin'",
}


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("victim", ["caller", "helper"])
@pytest.mark.parametrize("system", SYSTEMS)
def test_nothing_outlives_a_killed_process(system, victim, wait_until):
    command = [sys.executable, "-c", CALLER, SYSTEMS[system]]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as caller:
        helper, child = (psutil.Process(int(pid)) for pid in caller.stderr.readline().split())
        family = psutil.Process(caller.pid).children(recursive=True)
        try:
            if victim == "helper":  # only what was seen in time can be found afterwards
                psutil.wait_procs([child], timeout=2)
            (caller if victim == "caller" else helper).kill()
            wait_until(lambda: all(map(is_gone, family)), 10)
        finally:
            for process in (caller, *(p for p in family if not is_gone(p))):
                process.kill()


def test_ctrl_c_is_kept_from_helpers_on_windows(monkeypatch):
    monkeypatch.setattr(warden, "sys", types.SimpleNamespace(platform="win32"))
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    assert warden.apart() == {"creationflags": 0x200}


def test_a_dead_pipe_on_windows(monkeypatch, cli):
    def fail(_):
        raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))

    monkeypatch.setattr(main, "application", fail)
    assert cli("methods").status == 2
    monkeypatch.setattr(main, "os", types.SimpleNamespace(name="nt"))
    assert cli("methods").status == 141


def test_backslashes_on_windows():
    command = programs._with_plain_backslashes(r"""C:\a\b.exe "\\c d\e" 'f\g' {input.lp}""")
    assert programs.shlex.split(command) == [r"C:\a\b.exe", r"\\c d\e", r"f\g", "{input.lp}"]
