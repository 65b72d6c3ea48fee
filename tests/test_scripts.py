import subprocess
import sys
from pathlib import Path

import pytest

SCRIPTS = [p for p in sorted(Path(__file__).parents[1].glob("scripts/*.py")) if p.stem != "common"]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_quick_mode(script, tmp_path):
    run = subprocess.run(
        [sys.executable, script, "--quick"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert run.stdout.strip()
