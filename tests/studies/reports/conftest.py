import contextlib
import sqlite3

import numpy as np
import pytest

import whosways as ws

SUITE = """
methods = ["auto"]
time_limit = 10
instances = [
    { family = "planted", n = [8, 10, 12], m = [6, 9] },
    { family = "threshold", n = [8, 12] },
    { family = "steiner", n = 9 },
]
"""
NAMES = ["<script>alert(1)</script>", "größe_$x^2 & 50%", "cpsat:formulation=parity,presolve=off"]


@pytest.fixture(scope="session")
def reports(tmp_path_factory):
    """Reports of 2, 8 and 20 methods with awkward names, whose times are drawn at random."""
    folder, rng, found = tmp_path_factory.mktemp("reports"), np.random.default_rng(0), {}
    (folder / "suite.toml").write_text(SUITE)
    ws.bench(folder / "suite.toml", folder / "runs.db", workers=1)
    names = [*NAMES, *(f"local-search:steps={7**k}" for k in range(16))]
    with contextlib.closing(sqlite3.connect(folder / "runs.db")) as database:
        answers = database.execute("SELECT instance, status, influencers FROM runs").fetchall()
        for count, name in enumerate(names, 2):
            database.execute("INSERT INTO methods VALUES (?, 0)", [name])
            for instance, status, influencers in answers:
                run = (status, 10 ** rng.uniform(-5, 0.9), influencers)
                database.execute(
                    "INSERT INTO runs VALUES (?, ?, 0, ?, ?, ?, NULL, NULL, NULL, '', 1)",
                    (instance, name, *(("timeout", 10, None) if rng.random() < 0.3 else run)),
                )
            database.commit()
            if count in (2, 8, 20):
                database.execute("VACUUM INTO ?", [str(folder / f"{count}.db")])
                found[count] = ws.report(folder / f"{count}.db")
    return found
