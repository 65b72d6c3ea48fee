"""Methods that misbehave, for benchmarks to survive."""

import os
import time

import whosways as ws


def crash(instance, seed):
    if seed == 3:
        os._exit(7)


def hang(instance):
    time.sleep(600)


def hog(instance):
    held = b"x" * 2**29
    time.sleep(600)
    return held


def fail(instance):
    raise KeyError("oops")


def lie(instance):
    return []


def gated(instance, seed):
    """From seed 30 on, it waits for a file named `gate`."""
    while seed >= 30 and not os.path.exists("gate"):
        time.sleep(0.01)


def slow(instance):
    time.sleep(0.1)
    return ws.solve(instance, "waterfall")
