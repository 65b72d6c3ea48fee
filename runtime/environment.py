"""The machine and the versions that a measurement was made with."""

import contextlib
import os
import platform
from collections.abc import Mapping

from whosways.runtime.version import VERSION

_PACKAGES = ("numpy", "numba", "ortools", "python-sat", "networkx")


def environment() -> dict[str, object]:
    from importlib import metadata

    processor = platform.processor()
    with contextlib.suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        processor = next(s for s in lines if s.startswith("model name")).partition(":")[2].strip()
    return {
        "system": platform.platform(),
        "processor": processor,
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        "whosways": VERSION,
        **{package: metadata.version(package) for package in _PACKAGES},
    }


def differences(then: Mapping[str, object], now: Mapping[str, object]) -> str:
    """What has changed between two environments; or "" if nothing has."""
    changed = (key for key in now if now[key] != then.get(key))
    return "; ".join(f"{key} {then.get(key)} → {now[key]}" for key in changed)
