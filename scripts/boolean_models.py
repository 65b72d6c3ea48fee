"""Where a plain regression does better: published Boolean models, whose rules are not thresholds.

--models is the folder `models` of the Biodivine collection
(github.com/sybila/biodivine-boolean-models). Each model of 15 to 30 variables makes one synchronous
step from each of `--examples` random states. An edge counts without its sign, and no self-loop
counts. The regression is scikit-learn's L1-regularised logistic one, with the penalty that suits
all models best.
"""

import itertools
import re
import statistics
from pathlib import Path

import numpy as np
from common import adjacency, arguments, f1, heading, row
from sklearn.linear_model import LogisticRegression

import whosways as ws

EXAMPLE = "targets,factors\na, b & !c\nb, a | c\nc, !d\nd, (a & b) | e\n"
PENALTIES = (0.02, 0.05, 0.1, 0.2, 0.5)
#: A function of more variables has too large a table to say whether it is of our kind.
MOST_REGULATORS = 12

options = arguments(__doc__, models="models", examples=200)


class Model:
    """A `.bnet` file. A variable without a rule is an input, and keeps its value."""

    def __init__(self, text):
        lines = (line.split(",") for line in text.splitlines()[1:] if line.strip())
        self.rules = {name.strip(): rule.strip() for name, rule in lines}
        used = re.findall(r"\w+", " ".join(self.rules.values()))
        self.names = [n for n in dict.fromkeys([*self.rules, *used]) if n not in ("true", "false")]

    def regulators(self, target):
        words = re.findall(r"\w+", self.rules.get(self.names[target], ""))
        return [j for j, name in enumerate(self.names) if name in words and j != target]

    def step(self, states, target):
        """Each word becomes a column, so nothing but our own operators is evaluated."""
        rule = self.rules.get(self.names[target], self.names[target])
        if not re.fullmatch(r"[\w\s!&|()]+", rule):
            raise ValueError(f"not a Boolean formula: {rule}")
        columns = [*(states > 0).T, np.ones(len(states), bool), np.zeros(len(states), bool)]
        names = [*self.names, "true", "false"]
        formula = re.sub(r"\w+", lambda word: f"x[{names.index(word[0])}]", rule).replace("!", "~")
        return np.where(eval(formula, {"x": columns}), 1, -1)

    def is_of_our_kind(self, target):
        """Whether some signed set gives this very function under `boolean` influence."""
        seen = [target, *self.regulators(target)]
        states = np.ones((2 ** len(seen), len(self.names)), int)
        states[:, seen] = list(itertools.product([-1, 1], repeat=len(seen)))
        after = np.zeros_like(states[:, seen])
        after[:, 0] = self.step(states, target)
        learned = ws.learn(states[:, seen], after, influence="boolean", **QUICKLY, time_limit=60)
        return learned.fits[0].status == "feasible"


def regression(before, after, penalty):
    edges = np.zeros((before.shape[1],) * 2, bool)
    for target, outcomes in enumerate(after.T):
        if len(set(outcomes)) > 1:
            model = LogisticRegression(l1_ratio=1, solver="liblinear", C=penalty, random_state=0)
            edges[:, target] = model.fit(before, outcomes).coef_[0] != 0
    return edges


def scores(model, rng):
    count = len(model.names)
    before = rng.choice([-1, 1], (options.examples, count))
    after = np.column_stack([model.step(before, target) for target in range(count)])
    truth = np.zeros((count, count), bool)
    for target in range(count):
        truth[model.regulators(target), target] = True
    guesses = {
        f"`learn --influence boolean{' --noisy' * noisy}`": adjacency(
            ws.learn(before, after, influence="boolean", noisy=noisy, **QUICKLY).graph
        )
        for noisy in (False, True)
    }
    guesses |= {f"regression, C = {c}": regression(before, after, c) for c in PENALTIES}
    return {name: f1(edges & ~np.eye(count, dtype=bool), truth) for name, edges in guesses.items()}


QUICKLY = {"workers": 1, "surrogates": 0}
if options.quick:
    models = [Model(EXAMPLE)]
else:
    texts = (path.read_text() for path in sorted(Path(options.models).glob("*/model.bnet")))
    models = [model for model in map(Model, texts) if 15 <= len(model.names) <= 30]
results = [
    scores(model, np.random.default_rng([options.seed, k])) for k, model in enumerate(models)
]
heading("method", f"mean F1 over {len(models)} models")
for name in results[0]:
    row(name, statistics.fmean(result[name] for result in results))
ours = [
    model.is_of_our_kind(target)
    for model in models
    for target in range(len(model.rules))
    if len(model.regulators(target)) <= MOST_REGULATORS
]
print(f"\n{sum(ours):,} of their {len(ours):,} functions are of our kind")
