"""The paper's open questions: a table each, and a figure in the folder that --figures names.

--data is as for learning.py. `--only` takes some of: real_networks, ties, noise, mixed_rules.
"""

import logging
from collections import Counter
from pathlib import Path

import numpy as np
from common import DATA, arguments, heading, public_network, row, selected
from matplotlib import pyplot

import whosways as ws

options = arguments(__doc__, data=DATA, figures=".", only="")
STYLES = ("o-", "s--", "^:", "D-.")
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7")


def few(values):
    return values[:2] if options.quick else values


def draw(name, panels, xlabel, ylabel, log=False):
    """Each panel is its title, and for each line the x and the shares."""
    pyplot.rcParams.update({"font.size": 7, "axes.spines.top": False, "axes.spines.right": False})
    size = 1.3 + 2 * len(panels), 2.6
    figure, grid = pyplot.subplots(
        1, len(panels), figsize=size, layout="constrained", sharey=True, squeeze=False
    )
    for axes, (title, lines) in zip(grid[0], panels.items(), strict=True):
        for (label, (x, shares)), style, colour in zip(
            lines.items(), STYLES, COLOURS, strict=False
        ):
            axes.plot(
                x,
                100 * np.array(shares, float),
                style,
                color=colour,
                label=label,
                lw=1,
                ms=3,
                clip_on=False,
            )
        axes.set(xlabel=xlabel, title=title)
        if log:
            axes.set_xscale("log")
            ticks = sorted({value for x, _ in lines.values() for value in x})[::2]
            axes.set_xticks(ticks, map(str, ticks))
            axes.minorticks_off()
    grid[0, 0].set(ylabel=ylabel, ylim=(0, None))
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    figure.savefig(Path(options.figures, f"{name}.png"), dpi=200)


def real_networks():
    heading("network", "examples", "instances", "missed", "undecided")
    lines = {}
    sizes = few([10, 20, 40, 80, 160, 320, 640])
    for name, repeats in few(
        [("karate", 60), ("dolphins", 30), ("les-miserables", 30), ("southern-women", 60)]
    ):
        graph = public_network(options, name)
        cases = ws.NetworkCases(
            graph, sizes, repeats=2 if options.quick else repeats, seed=options.seed
        )
        # Exact data always has a set, so a miss that the solver leaves undecided is one too.
        sweep = ws.audit(cases, seed=options.seed, time_limit=1, workers=1).sweep
        shares = [(point.misses + point.undecided) / point.instances for point in sweep]
        lines[name] = sizes, shares
        for point, share in zip(sweep, shares, strict=True):
            row(name, point.examples, point.instances, f"{share:.2%}", point.undecided)
    draw("real-networks", {"": lines}, "examples", "% of the agents missed", log=True)


def ties():
    heading("agents", "examples", "instances", "exact", "mean", "never", "sometimes", "always")
    lines = {}
    bounds = np.linspace(0, 1, 11)
    for agents in few([10, 15, 20]):
        probabilities = []
        exact = 0
        for seed in range(options.seed, options.seed + (5 if options.quick else 4000 // agents)):
            graph = ws.network(f"erdos-renyi:n={agents},p=0.5", seed=seed)
            for case in ws.NetworkCases(graph, 2 * agents, seed=seed):
                found = ws.miss_probability(case.instance, seed=seed)
                probabilities.append(found.probability)
                exact += found.exact
        probabilities = np.array(probabilities)
        kinds = probabilities == 0, (probabilities > 0) & (probabilities < 1), probabilities == 1
        shares = (f"{share.mean():.2%}" for share in (probabilities, *kinds))
        row(agents, 2 * agents, len(probabilities), exact, *shares)
        above = [np.mean((probabilities >= bound) & (probabilities > 0)) for bound in bounds]
        lines[f"{agents} agents, {2 * agents} examples"] = bounds, above
    draw("ties", {"": lines}, "probability of a miss, if any, at least", "% of the instances")


def noise():
    graph = public_network(options, "dolphins")
    examples = 100
    rates = few([0, 0.01, 0.02, 0.04, 0.08])
    heading("fault", "rate", "method", "share of the agents")
    panels = {}
    for title, fault in (("flipped updates", "noise"), ("misreported opinions", "misreport")):
        shares = {}
        for rate in rates:
            counts = Counter()
            for seed in range(options.seed, options.seed + (1 if options.quick else 5)):
                opinions = ws.simulate(graph, examples, seed=seed, **{fault: rate})
                learned = ws.learn(opinions, noisy=True, truth=graph, workers=1)
                counts["learn --noisy: the true set"] += learned.recovery.exact_agents
                for agent in graph:
                    # Each may leave as many examples unexplained as the true set does.
                    instance = opinions.instance(list(graph).index(agent))
                    true = {instance.agents.index(source) for source in graph.pred[agent]}
                    errors = len(ws.unexplained(instance, true))
                    plain = ws.solve(instance, "waterfall", seed=seed).influencers
                    found = ws.solve(
                        instance, "waterfall-tolerant", max_errors=errors, seed=seed
                    ).influencers
                    counts["Waterfall: a set"] += plain is not None
                    counts["tolerant Waterfall: a set"] += found is not None
                    counts["tolerant Waterfall: the true set"] += (
                        found is not None and set(found) == true
                    )
                    counts["agents"] += 1
            total = counts.pop("agents")
            for method, count in counts.items():
                shares.setdefault(method, []).append(count / total)
                row(title, rate, method, f"{count / total:.1%}")
        panels[title] = {method: (100 * np.array(rates), own) for method, own in shares.items()}
    draw("noise", panels, "% of the opinions", "% of the agents")


def mixed_rules():
    graph = public_network(options, "dolphins")
    sizes = few([25, 50, 100, 200, 400, 800])
    choices = ["majority", "margin:1", "margin:2", "unanimity", "all-but:1", "all-but:2"]
    kinds = (
        "the true set",
        "the true rule fits",
        "the true set and rule",
        "acts as the truth does",
    )
    heading("examples", *kinds)
    table = []
    for size in sizes:
        hits = []
        for seed in range(options.seed, options.seed + (1 if options.quick else 3)):
            rules = dict(
                zip(
                    graph,
                    map(str, np.random.default_rng(seed).choice(choices, len(graph))),
                    strict=True,
                )
            )
            opinions, fresh = (
                ws.simulate(graph, m, rules, seed=2 * seed + k)
                for k, m in enumerate((size, 20_000))
            )
            learned = ws.learn(opinions, rule="unknown", max_threshold=2, workers=1)
            for target, (agent, fit) in enumerate(learned.fits.items()):
                right_set = fit.influencers is not None and set(fit.influencers) == set(
                    graph.pred[agent]
                )
                listed = rules[agent] in map(str, fit.fitting_rules)
                alike = fit.rule is not None and ws.is_feasible(
                    fresh.instance(target, fit.rule), columns(graph, target, fit)
                )
                hits.append((right_set, listed, right_set and str(fit.rule) == rules[agent], alike))
        table.append(np.mean(hits, axis=0))
        row(size, *(f"{share:.1%}" for share in table[-1]))
    lines = {kind: (sizes, shares) for kind, shares in zip(kinds, np.transpose(table), strict=True)}
    draw("mixed-rules", {"": lines}, "examples", "% of the agents", log=True)


def columns(graph, target, fit):
    others = [agent for place, agent in enumerate(graph) if place != target]
    return [others.index(source) for source in fit.influencers]


logging.getLogger("whosways").setLevel(logging.ERROR)
for part in selected(options, real_networks, ties, noise, mixed_rules):
    part()
