"""How far each method runs past its time limit, model building included. Allowed: 10% + 0.5 s."""

from common import arguments, heading, row, timed

import whosways as ws

options = arguments(__doc__)
methods = [name for name, method in ws.methods().items() if method.covers(ws.Majority())]
methods.remove("brute-force")
methods += ["cpsat:formulation=parity", "sat:solver=minicard", "mip:solver=highs"]
sizes = [(200, 300)] if options.quick else [(200, 300), (600, 900), (2000, 2500)]
instances = [ws.generate(f"threshold:n={n},m={m * 2 // 3},keep=all")[0].instance for n, m in sizes]

heading("method", "worst overrun (s)", "within 10% + 0.5 s")
for method in methods:
    ws.warm_up(method)
    overruns = []
    for instance in instances:
        for limit in [0.05] if options.quick else [0.1, 1, 3]:
            try:
                _, seconds = timed(ws.solve, instance, method, time_limit=limit)
            except ws.InputError:  # refused as too large
                continue
            overruns.append((seconds - limit, seconds <= 1.1 * limit + 0.5))
    row(method, max(0.0, max(overruns)[0]), "yes" if all(ok for _, ok in overruns) else "NO")
