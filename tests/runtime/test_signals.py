import os
import signal
import subprocess
import sys

import pytest

import whosways as ws
from whosways.runtime.signals import signals_held

INTERRUPTED_LOAD = """
import signal, sys, whosways as ws

def trace(frame, *_):
    if frame.f_code.co_name == "_raw_object_cache_getbuffer":
        signal.raise_signal(signal.SIGINT)

instance = ws.generate("threshold:n=20")[0].instance
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.settrace(trace)
try:
    ws.solve(instance, "branch-and-bound")
except KeyboardInterrupt:
    sys.settrace(None)
    print("interrupted", ws.solve(instance, "branch-and-bound").status != "unknown")
"""


def test_ctrl_c_while_machine_code_loads_is_neither_lost_nor_a_crash():
    ws.warm_up("branch-and-bound")
    program = [sys.executable, "-c", INTERRUPTED_LOAD]
    ended = subprocess.run(program, capture_output=True, text=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "interrupted True\n", "")


@pytest.mark.skipif(os.name != "posix", reason="needs SIGALRM")
def test_a_held_signal_arrives_after_the_block():
    events = []
    previous = signal.signal(signal.SIGALRM, lambda *_: events.append("signal"))
    try:
        with signals_held():
            signal.raise_signal(signal.SIGALRM)
            events.append("block")
        signal.raise_signal(signal.SIGALRM)
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert events == ["block", "signal", "signal"]
