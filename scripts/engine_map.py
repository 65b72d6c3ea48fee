"""Where `auto` is ahead of the alternatives, and where it is behind, over many kinds of question.

A cell is a source of examples, a shape, a share of abstentions, a noise, a rule and a question.
The map has the cells of `FIXED`, and `--count` more that are drawn from all combinations. Each gets
one instance, on which `auto` and the alternatives (`rivals.py`) run with one thread.

A cell's ratio is auto's time, less 50 ms, over the best alternative's. If nobody finishes, auto's
bound and best value are compared with the best that any alternative reached. The worst cells come
first, and the best last. `--only TEXT` keeps the cells whose description holds that text, and
`--save FILE` writes every run as CSV.
"""

import logging
import math
import sys
import zlib
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from common import arguments, heading, row, two_digits
from rivals import Rival, best_run, contradict, installed_rivals, run

import whosways as ws

ALTERNATIVES = [
    Rival("brute-force", True, ("brute-force",)),
    *(rival for rival in installed_rivals() if rival.name != "CBC"),
]
#: Candidates and examples.
SHAPES = {
    "tiny": [(5, 8), (8, 340), (12, 30), (12, 600)],
    "square": [(25, 25), (50, 50), (100, 100), (300, 300), (600, 1200)],
    "tall": [(16, 5000), (20, 200), (25, 100), (30, 200), (60, 1000)],
    "wide": [(100, 20), (300, 50), (1000, 100)],
}
ABSTENTIONS = [0.0, 0.0, 0.3, 0.7, 0.9, 0.97]
NOISES = [0.0, 0.0, 0.03, 0.1, 0.3]
RULES = ["majority", "majority", "majority", "margin:2", "unanimity", "all-but:2"]
#: `within-noise` allows as many errors as there are flips. `best-of-3` wants the fewest errors
#: with at most three members.
QUESTIONS = ["any", "smallest", "smallest", "fewest-errors", "fewest-errors", "within-noise"]
QUESTIONS += ["best-of-3"]
SOURCES = ["independent", "independent", "independent", "trajectories"]
REDUCTIONS = [
    "hitting-set:elements=50,sets=150",
    "planted-hitting-set:elements=80,sets=300,size=5,planted=14",
    "steiner:n=27",
    "vertex-cover:network=les-miserables",
    "vertex-cover:network=erdos-renyi:n=70",
    "dominating-set:network=barabasi-albert:n=100",
]
GRACE_SECONDS = 0.05
GOOD_RATIO = 2
GOOD_SHORTFALL = 0.02


class Cell(NamedTuple):
    source: str
    candidates: int = 0
    examples: int = 0
    abstentions: float = 0.0
    noise: float = 0.0
    rule: str = "majority"
    question: str = "any"

    def __str__(self):
        if not self.candidates:
            return f"{self.question}, {self.source}"
        return (
            f"{self.question}, {self.rule}, {self.candidates} × {self.examples} {self.source}, "
            f"{self.abstentions:.0%} abstain, {self.noise:.0%} noise"
        )


FIXED = [
    Cell("independent", 8, 340, 0, 0.3, question="fewest-errors"),
    Cell("independent", 12, 600, 0, 0.25, question="fewest-errors"),
    Cell("independent", 20, 200, 0, 0.15, question="fewest-errors"),
    Cell("independent", 25, 100, 0, 0.15, question="fewest-errors"),
    Cell("independent", 30, 200, 0, 0.1, question="fewest-errors"),
    Cell("independent", 600, 1200, 0.97, question="smallest"),
    Cell("independent", 300, 300, rule="unanimity", question="smallest"),
    Cell("independent", 100, 100),
    Cell("independent", 1000, 100, 0.97, 0.03, question="smallest"),
    Cell("trajectories", 60, 1000, 0.9, 0.3, question="fewest-errors"),
    Cell("independent", 60, 1000, 0.7, 0.1, "margin:2", "fewest-errors"),
    *(Cell(spec, question=question) for spec in REDUCTIONS for question in ("any", "smallest")),
]


def drawn_cells(count, rng):
    def pick(choices):
        return choices[rng.integers(len(choices))]

    for _ in range(count):
        shape = pick(SHAPES[pick(list(SHAPES))])
        rest = [pick(choices) for choices in (ABSTENTIONS, NOISES, RULES, QUESTIONS)]
        yield Cell(pick(SOURCES), *shape, *rest)


def opinions_of(cell, rng):
    """Each candidate's opinion in each example, as +1 if it agrees with the target."""
    shape = cell.examples, cell.candidates
    if cell.source == "independent":
        return rng.choice(np.array([-1, 1], np.int8), shape)
    # Runs of five majority updates, which make neighbours alike and repeat examples.
    seed = int(rng.integers(2**31))
    graph = nx.gnp_random_graph(cell.candidates + 1, min(0.5, 6 / cell.candidates), seed=seed)
    states = ws.simulate(graph, math.ceil(cell.examples / 5), steps=5, seed=seed).before
    return (states[:, 1:] * states[:, :1])[: cell.examples]


def instance_of(cell, rng):
    """The instance, and its number of flipped outcomes."""
    if not cell.candidates:
        pair = ws.generate(cell.source, seed=rng.integers(2**31), shuffle=True)
        wanted = "infeasible" if cell.question == "any" else "feasible"
        return next(item.instance for item in pair if item.status == wanted), 0
    agreeing = opinions_of(cell, rng) * (
        rng.random((cell.examples, cell.candidates)) >= cell.abstentions
    )
    rule = ws.Instance([[1]], [True], cell.rule).rule
    size = cell.candidates // 4 | 1
    if isinstance(rule, ws.AllBut):
        # A larger set would hardly ever change the target.
        size = min(cell.candidates // 2, round((2 * rule.kappa + 3) / (1 - cell.abstentions)))
    votes = agreeing[:, rng.permutation(cell.candidates)[:size]]
    changed = rule.changes((votes > 0).sum(axis=1), (votes < 0).sum(axis=1))
    flips = round(cell.noise * cell.examples)
    changed[rng.permutation(cell.examples)[:flips]] ^= True
    return ws.Instance(np.where(changed[:, None], -agreeing, agreeing), changed, rule), flips


def runs_on(cell, stop_at_auto=True):
    """auto's run, and then the alternatives'. These stop once they cannot be the quickest."""
    rng = np.random.default_rng([options.seed, zlib.crc32(str(cell).encode())])
    instance, flips = instance_of(cell, rng)
    question = {
        "within-noise": {"max_errors": flips},
        "best-of-3": {"objective": "fewest-errors", "max_size": 3},
    }.get(cell.question, {"objective": cell.question})
    runs = [run("auto", instance, question, options.limit)]
    for rival in ALTERNATIVES:
        rivals = runs if stop_at_auto else runs[1:]
        limits = [max(each.seconds, GRACE_SECONDS) for each in rivals if each.finished]
        runs += filter(None, [best_run(rival, instance, question, min([*limits, options.limit]))])
    if contradict(runs):
        sys.exit(f"the methods contradict each other on {cell}: {runs}")
    return runs


class Outcome(NamedTuple):
    """`badness` is above 1 where auto is behind by more than the good ratio or shortfall."""

    badness: float
    cell: Cell
    auto: str
    best: str
    comparison: str


def described(run):
    if run.finished:
        return f"{run.seconds:.2g} s"
    return f"[{run.bound}, {run.value}]" if run.bound or run.value < math.inf else "undecided"


def outcome_of(cell, auto, others):
    finished = [each for each in others if each.finished]
    if finished:
        best = min(finished, key=lambda each: each.seconds)
        ratio = max(0, auto.seconds - GRACE_SECONDS) / best.seconds
        badness = ratio / GOOD_RATIO if auto.finished else max(1.01, ratio / GOOD_RATIO)
        shown = f"{'' if auto.finished else 'over '}{auto.seconds / best.seconds:.2g}× as long"
        return Outcome(badness, cell, described(auto), f"{best.method}: {described(best)}", shown)
    if auto.finished:
        return Outcome(0, cell, described(auto), "none is as quick", "ahead")
    by_bound = max(others, key=lambda each: each.bound)
    by_value = min(others, key=lambda each: each.value)
    shortfall = max(0, 1 - auto.bound / by_bound.bound) if by_bound.bound else 0
    if auto.value > by_value.value:
        shortfall = max(shortfall, 1 - by_value.value / auto.value)
    best = f"[{by_bound.bound} ({by_bound.method}), {by_value.value} ({by_value.method})]"
    # A shortfall counts for less than a large ratio of times.
    badness = math.sqrt(shortfall / GOOD_SHORTFALL)
    return Outcome(badness, cell, described(auto), best, f"{shortfall:.0%} short")


def best_outcome(leading):
    """The largest lead among these cells, with the alternatives given the whole time limit."""
    leads = []
    for cell in leading:
        auto, *others = runs_on(cell, stop_at_auto=False)
        finished = [each for each in others if each.finished]
        best = min(finished, key=lambda each: each.seconds, default=None)
        lead = (best.seconds if best else options.limit) / auto.seconds
        rival = f"{best.method}: {described(best)}" if best else f"none in {options.limit:g} s"
        comparison = f"{'' if best else 'over '}{two_digits(lead)}× as fast"
        leads.append(Outcome(-lead, cell, described(auto), rival, comparison))
    return min(leads, key=lambda outcome: outcome.badness)


options = arguments(__doc__, count=300, limit=3.0, only="", show=15, save="")
logging.getLogger("whosways").setLevel(logging.ERROR)
cells = [*FIXED, *drawn_cells(options.count, np.random.default_rng(options.seed))]
cells = [cell for cell in dict.fromkeys(cells) if options.only in str(cell)]
outcomes = []
records = []
leading = {}
for cell in cells[:2] if options.quick else cells:
    auto, *others = runs_on(cell)
    outcomes.append(outcome_of(cell, auto, others))
    if auto.finished and not any(each.finished for each in others):
        leading[cell] = auto.seconds
    records += [cell._asdict() | each._asdict() for each in (auto, *others)]
if options.save:
    pd.DataFrame(records).to_csv(options.save, index=False)

outcomes.sort(key=lambda outcome: -outcome.badness)
heading("cell", "auto", "the best alternative", "auto is")
shown = outcomes[: options.show]
if leading:
    shown.append(best_outcome(sorted(leading, key=leading.get)[: options.show]))
for outcome in shown:
    row(outcome.cell, outcome.auto, outcome.best, outcome.comparison)
behind = sum(outcome.badness > 1 for outcome in outcomes)
print(
    f"\nIn {behind} of {len(outcomes)} cells auto takes over {GOOD_RATIO}× the best alternative's "
    f"time + {1000 * GRACE_SECONDS:.0f} ms, or ends over {GOOD_SHORTFALL:.0%} short of it."
)
