"""The machine and the versions that a measurement was made with."""

import contextlib
import os
import platform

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
