"""What a process loads, and what it says while it compiles."""

import os
import subprocess
import sys

import pytest

import whosways as ws


@pytest.mark.slow
def test_workers_say_once_that_they_compile_and_the_cache_is_then_used(launch, tmp_path):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = "audit florentine --samples 20 --heuristic brute-force --workers 2"
    (first, said), (second, said_again) = (launch(command, env=cold).communicate() for _ in "12")
    assert first == second != ""
    assert (said.count("compiling its search loops"), said_again.count("compiling")) == (1, 0)


@pytest.mark.slow
def test_python_says_once_that_it_compiles_and_for_how_long(tmp_path):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    program = "import whosways as ws; ws.warm_up('brute-force'); ws.warm_up('annealing')"
    first, second = (
        subprocess.run([sys.executable, "-c", program], env=cold, capture_output=True, text=True)
        for _ in "12"
    )
    (line,) = first.stderr.splitlines()
    assert "compiling" in line
    assert " s for each method" in line
    assert (second.returncode, second.stderr) == (0, "")


def test_a_warm_solve_imports_no_library_that_it_does_not_use(tmp_path, samples):
    ws.warm_up()
    program = (
        "import sys; from whosways.cli.main import run;"
        f"assert run(['solve', {str(samples / 'instance-1.json')!r}]) == 0;"
        "heavy = {'ortools', 'pysat', 'pandas', 'networkx', 'matplotlib', 'rich'};"
        "sys.exit(heavy.intersection(sys.modules) or 0)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
