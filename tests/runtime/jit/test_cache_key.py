"""An upgrade replaces source files, and leaves numba's cache where it is."""

import subprocess
import sys

import pytest

HEAD = "from whosways.runtime.jit.kernels import jit\n"
CALLER = f"{HEAD}from whosways.callee import inner\n@jit\ndef outer():\n    return inner()\n"
CALLEE = f"{HEAD}from whosways.constants import VALUE\n@jit\ndef inner():\n    return VALUE + %d\n"
PROGRAM = (
    "import whosways; whosways.__path__.append('.'); from whosways.caller import outer;"
    "print(outer(), sum(outer.stats.cache_hits.values()))"
)


@pytest.mark.slow
def test_a_change_in_another_file_reaches_the_kernel(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)

    def value_and_cache_hits(**sources):
        for name, source in sources.items():
            (tmp_path / f"{name}.py").write_text(source)
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert value_and_cache_hits(caller=CALLER, callee=CALLEE % 1, constants="VALUE = 0") == [
        "1",
        "0",
    ]
    assert value_and_cache_hits() == ["1", "1"]
    assert value_and_cache_hits(callee=CALLEE % 2) == ["2", "0"]
    assert value_and_cache_hits(constants="VALUE = 10") == ["12", "0"]
    assert len(list(tmp_path.glob("__pycache__/caller.*.nbi"))) == 1
