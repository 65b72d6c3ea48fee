import subprocess
import sys
from pathlib import Path

import pytest

SCRIPTS = [p for p in sorted(Path(__file__).parents[1].glob("scripts/*.py")) if p.stem != "common"]
CHECKS = ("differential", "paper_small_claims", "smallest_counterexamples")  # the rest measure


@pytest.mark.parametrize(
    "script",
    [
        pytest.param(p, id=p.stem, marks=[] if p.stem in CHECKS else pytest.mark.slow)
        for p in SCRIPTS
    ],
)
def test_quick_mode(script, tmp_path):
    run = subprocess.run(
        [sys.executable, script, "--quick"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert run.stdout.strip()
