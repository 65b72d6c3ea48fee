"""Whatever happens to numba's cache files, a kernel gives the right value and is cached again."""

import subprocess
import sys

import pytest

PROGRAM = """
import importlib, pathlib, random, sys, whosways
from whosways.runtime.jit import quick_cache

whosways.__path__.append(".")
if sys.argv[1] == "unknown numba":
    quick_cache._NEWEST_NUMBA = (0, 0)

def values_and_cache_hits():
    sys.modules.pop("whosways.example", None)
    double = importlib.import_module("whosways.example").double
    return double(21), double(0.25), sum(double.stats.cache_hits.values())

def flip_a_bit(content):
    place = random.randrange(len(content))
    return content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :]

random.seed(0)
damages = [lambda _: b"", lambda content: content[: len(content) // 2], lambda _: b"text"]
assert values_and_cache_hits() == (42, 0.5, 0)
cases = [(suffix, damage) for suffix in ("nbi", "nbc") for damage in damages]
if sys.argv[1] == "known numba":
    cases += [("nbc", flip_a_bit)] * 5
    first, second = pathlib.Path().glob("**/*.nbc")
    first.write_bytes(second.read_bytes())
    assert values_and_cache_hits() == (42, 0.5, 1)
for suffix, damage in cases:
    for file in pathlib.Path().glob(f"**/*.{suffix}"):
        file.write_bytes(damage(file.read_bytes()))
    assert values_and_cache_hits()[:2] == (42, 0.5)
    values_and_cache_hits()
    assert values_and_cache_hits() == (42, 0.5, 2)
"""


@pytest.mark.parametrize(
    "release", ["known numba", pytest.param("unknown numba", marks=pytest.mark.slow)]
)
def test_a_damaged_entry_is_compiled_again(tmp_path, monkeypatch, release):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    (tmp_path / "example.py").write_text(
        "from whosways.runtime.jit.kernels import jit\n@jit\ndef double(x):\n    return 2 * x\n"
    )
    subprocess.run([sys.executable, "-B", "-c", PROGRAM, release], cwd=tmp_path, check=True)
