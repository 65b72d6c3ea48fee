"""Whole processes on a small instance, beside a script that solves it with textbook CP-SAT."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import whosways as ws

sys.path.insert(0, str(Path(__file__).parents[1]))
from common import arguments, heading, row, timed

TEXTBOOK = """
import json, sys
from ortools.sat.python import cp_model
instance, model = json.load(open(sys.argv[1])), cp_model.CpModel()
x = [model.new_bool_var("") for _ in range(instance["candidates"])]
for row, changed in zip(instance["matching"], instance["changed"]):
    model.add(sum(entry * member for entry, member in zip(row, x)) >= changed)
solver = cp_model.CpSolver()
solver.parameters.num_workers = 1
print(solver.status_name(solver.solve(model)))
"""
WHOSWAYS = ["-m", "whosways.cli"]

options = arguments(__doc__, count=30)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or an editable install would never be warm


def seconds(command, folder):
    run = [sys.executable, *command]
    return timed(subprocess.run, run, cwd=folder, check=True, capture_output=True)[1]


heading("process", "median seconds", "the textbook script's", "ratio")
with tempfile.TemporaryDirectory() as folder:
    for name, family in (("feasible", "planted:n=20,m=20"), ("infeasible", "threshold:n=20")):
        instance = ws.generate(family, seed=options.seed)[0].instance
        ws.save(instance, Path(folder, f"{name}.json"))
    ws.save(ws.solve(instance, certificate=True).certificate, Path(folder, "proof.json"))
    for command in ("solve feasible.json", "solve infeasible.json", "verify proof.json", "--help"):
        file = command.removeprefix("solve ") if "solve" in command else "infeasible.json"
        pair = [*WHOSWAYS, *command.split()], ["-c", TEXTBOOK, file]
        count = 1 if options.quick else options.count + 1
        times = [[seconds(process, folder) for process in pair] for _ in range(count)]
        ours, theirs = map(statistics.median, zip(*times[-options.count :], strict=True))
        row(f"`whosways {command}`", ours, theirs, ours / theirs)
