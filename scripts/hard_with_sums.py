"""Which families stay hard for a SAT or pseudo-Boolean solver when it is given sums of rows.

`generate` finds `--count` instances that take the solver 1 to 4 s on the plain export. Each is then
timed afresh: plain, plain again as a control, and with each of several numbers of sums. A cell is
the speed-up in the program's own time, with the number of sums that suits the family best.
"""

import logging
import shutil
import statistics

from common import arguments, geometric_interval, heading, new_database, row

import whosways as ws

FAMILIES = (
    "discrepancy", "planted-discrepancy", "threshold", "flipped", "planted", "hitting-set",
    "steiner", "vertex-cover:network=regular",
)  # fmt: skip
PROGRAMS = {"cadical": "cadical -q {input.cnf%s}", "clasp": "clasp {input.opb%s}"}
SUMS = (50, 200, 1000)

options = arguments(__doc__, count=6, limit=10.0, only=",".join(FAMILIES))
logging.getLogger("whosways").setLevel(logging.ERROR)


def cells(family, command):
    plain = command % ""
    if options.quick:
        made = ws.generate(f"{family}:elements=10", 2, shuffle=True)
    else:
        try:
            made = ws.generate(
                family, options.count, seconds=(1, 4), timed=plain, shuffle=True, seed=options.seed
            )
        except ws.InputError:
            made = []
        if len(made) < options.count / 2:
            return "too few found", ""
    methods = {"plain": plain, "control": plain}
    methods |= {f"sums-{count}": command % f":sums={count}" for count in SUMS}
    rows = ws.report(ws.bench(made, new_database(), methods=methods, time_limit=options.limit)).rows
    rows["own"] = rows.program_seconds.fillna(options.limit)
    times = rows.pivot(index="instance_id", columns="method", values="own")
    best = min(SUMS, key=lambda count: statistics.geometric_mean(times[f"sums-{count}"]))
    return tuple(
        geometric_interval(times.plain / times[key]) for key in (f"sums-{best}", "control")
    )


programs = {name: command for name, command in PROGRAMS.items() if shutil.which(name)}
heading("family", *(text for name in programs for text in (name, "its control")))
for family in FAMILIES[:1] if options.quick else options.only.split(","):
    row(family, *(cell for command in programs.values() for cell in cells(family, command)))
