"""How long each command and back end takes to stop after Ctrl-C, at random moments (POSIX)."""

import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import whosways as ws

sys.path.insert(0, str(Path(__file__).parents[1]))
from common import arguments, heading, row, timed

METHODS = [
    "auto", "auto --workers 2", "branch-and-bound", "cpsat", "sat", "sat:solver=cadical", "mip",
    "mip:solver=highs", "brute-force --max-size 4", "local-search:steps=9999999999",
    "message-passing:steps=9999999999",
]  # fmt: skip
COMMANDS = [
    *(f"solve hard.json --method {method}" for method in METHODS),
    "solve wide.json --method waterfall",
    "solve hard.json --backbone",
    "solve hard.json --count",
    "solve hard.json --objective fewest-errors",
    "audit les-miserables --repeats 100000 -o out",
    "learn opinions.csv --certain",
    "learn opinions.csv --count --influence signed",
    "simulate karate --samples 4000000 -o out/opinions.csv",
    "generate flipped:n=200 --count 100 -o out",
    "generate hitting-set:elements=150,sets=600 -o out",
    "generate discrepancy --count 20 --seconds 1:30 -o out",
    "export hard.json -o out/hard.cnf",
    "export hard.json -o out/hard.cnf --encoding sortnetwrk",
    "bench hard -o out/runs.db",
    "bench paper -o out/runs.db",
]

options = arguments(__doc__, count=4)
rng = random.Random(options.seed)
# If this script was started with SIGINT ignored, the commands must not inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def seconds_to_stop(command, folder, **environment):
    shutil.rmtree(Path(folder, "out"), ignore_errors=True)
    Path(folder, "out").mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", "whosways.cli", *command.split()],
        cwd=folder,
        env=os.environ | environment,
        start_new_session=True,
        # The pipe closes only when every worker process has gone too.
        stderr=subprocess.PIPE,
    ) as process:
        time.sleep(rng.uniform(0.5, 1 if options.quick else 4))
        os.killpg(process.pid, signal.SIGINT)
        try:
            (_, errors), seconds = timed(process.communicate, timeout=60)
        finally:
            process.kill()
    assert process.returncode == 130, (command, process.returncode, errors)
    return seconds


heading("command", "longest seconds to stop")
with tempfile.TemporaryDirectory() as folder:
    for name, sizes in (("hard", "n=400,m=270"), ("wide", "n=3000,m=2500")):
        instance = ws.generate(f"threshold:{sizes},keep=all")[0].instance
        ws.save(instance, Path(folder, f"{name}.json"))
        if options.quick:
            COMMANDS = COMMANDS[3:4]
            options.count = 1
            break
    opinions = ws.simulate(ws.network("erdos-renyi:n=200,p=0.1"), 150)
    ws.write_opinions(opinions, Path(folder, "opinions.csv"))
    for command in COMMANDS:
        row(command, max(seconds_to_stop(command, folder) for _ in range(options.count)))
    cold = {"NUMBA_CACHE_DIR": str(Path(folder, "out"))}
    times = [seconds_to_stop("solve hard.json", folder, **cold) for _ in range(options.count)]
    row("while compiling", max(times))
