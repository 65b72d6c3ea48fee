import subprocess
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "scripts"
SCRIPTS = [path for path in sorted(FOLDER.rglob("*.py")) if path.stem not in ("common", "rivals")]
#: Each of these makes the Waterfall look different from what the manual says of it.
SABOTAGE = {
    "paper_small_claims": "ws.solve = lambda i, *_, solve=ws.solve, **__: solve(i, 'brute-force')",
    "smallest_counterexamples": "ws.waterfall_ties = lambda *_, **__: 'never-fails'",
}


def run_quickly(script, folder, before=""):
    program = f"import runpy, whosways as ws; {before or 'pass'}; "
    program += f"runpy.run_path({str(script)!r}, run_name='__main__')"
    start = ["-c", f"import sys; sys.path.insert(0, {str(script.parent)!r}); {program}"]
    command = [sys.executable, *(start if before else [script]), "--quick"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_quick_mode(script, tmp_path):
    run = run_quickly(script, tmp_path)
    assert run.returncode == 0, run.stderr
    assert run.stdout.strip()


@pytest.mark.slow
@pytest.mark.parametrize("name", SABOTAGE)
def test_a_claim_that_no_longer_holds_fails_its_script(name, tmp_path):
    (script,) = (path for path in SCRIPTS if path.stem == name)
    run = run_quickly(script, tmp_path, SABOTAGE[name])
    assert run.returncode == 1
    assert run.stderr.endswith("is expected\n")


@pytest.mark.slow
def test_the_heuristic_in_c_is_audited_and_replayed(cli, program):
    subprocess.run([program("cc"), "-O2", "-o", "greedy", FOLDER / "greedy.c"], check=True)
    heuristic = "--heuristic", "greedy=./greedy {input.txt}"
    audit = cli("audit", "florentine", "--samples", "20", *heuristic, "-o", "m")
    assert "certified false negative   3" in audit.out
    assert "3 of 3" in cli("verify", "m", "--strict", *heuristic).out
