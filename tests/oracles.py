"""Independent truth: the paper's definitions in plain Python, sharing no code with the package."""

from itertools import combinations

import numpy as np

import whosways as ws

RULES = [ws.Majority(), ws.Margin(1), ws.Margin(2), ws.Unanimity(), ws.AllBut(1), ws.AllBut(2)]


def changes(rule, agree, disagree):
    return disagree - agree > rule.tau if isinstance(rule, ws.Margin) else agree <= rule.kappa


def count_errors(instance, members):
    errors = 0
    for row, changed in zip(instance.matching.tolist(), instance.changed.tolist(), strict=True):
        votes = [row[j] for j in members]
        agree, disagree = votes.count(-1 if changed else 1), votes.count(1 if changed else -1)
        errors += changes(instance.rule, agree, disagree) != changed
    return errors


def subsets(items):
    return (s for size in range(len(items) + 1) for s in combinations(items, size))


def all_answers(instance, max_size=None, max_errors=0, required=(), forbidden=()):
    """Every accepted set, by growing size."""
    return [
        members
        for members in subsets(range(instance.num_candidates))
        if (max_size is None or len(members) <= max_size)
        and set(required) <= set(members)
        and not set(forbidden) & set(members)
        and count_errors(instance, members) <= max_errors
    ]


def random_instance(rng, rule=None, most_rows=10, most_columns=7):
    """A small instance; often planted, and often with abstentions, repeats or contradictions."""
    rule = rule or RULES[rng.integers(len(RULES))]
    m, n = rng.integers(most_rows + 1), rng.integers(most_columns + 1)
    agreeing = rng.choice([-1, 1], (m, n))
    if rng.random() < 0.35:
        agreeing[rng.random((m, n)) < rng.choice([0.05, 0.4])] = 0
    if m > 1 and rng.random() < 0.25:
        agreeing[-1] = agreeing[0]
    if n > 1 and rng.random() < 0.15:
        agreeing[:, -1] = agreeing[:, 0]
    changed = rng.random(m) < rng.choice([0.5, 0.5, 0.2, 1.0])
    if rng.random() < 0.6:
        votes = agreeing[:, rng.random(n) < 0.6]
        changed = changes(rule, (votes == 1).sum(axis=1), (votes == -1).sum(axis=1))
        changed ^= rng.random(m) < rng.choice([0, 0, 0.1])
    return ws.Instance(agreeing * np.where(changed, -1, 1)[:, None], changed, rule)


def random_question(rng, instance, errors=True):
    """Random keywords for `solve`."""
    n, question = instance.num_candidates, {}
    if rng.random() < 0.3:
        question["max_size"] = int(rng.integers(n + 2))
    if rng.random() < 0.3:
        roles = rng.integers(6, size=n)
        question["required"] = np.flatnonzero(roles == 0).tolist()
        question["forbidden"] = np.flatnonzero(roles == 1).tolist()
    if errors and rng.random() < 0.2:
        question["max_errors"] = int(rng.integers(1, 3))
    objectives = ["any", "any", "smallest", "smallest", "fewest-errors"][: 4 + errors]
    return question | {"objective": str(rng.choice(objectives))}


def check_result(instance, question, result, exact=True):
    """Hold a result to brute force: wholly if `exact`, and otherwise for honesty alone."""
    limits = {key: value for key, value in question.items() if key != "objective"}
    objective = question.get("objective", "any")
    if objective == "fewest-errors" and not limits.get("max_errors"):
        limits["max_errors"] = instance.num_examples
    answers = all_answers(instance, **limits)
    if result.influencers is None:
        assert result.status == "infeasible" or (result.status == "unknown" and not exact)
        assert result.status == "unknown" or not answers
        return
    assert result.influencers in answers
    assert result.errors == count_errors(instance, result.influencers)
    if objective == "any":
        assert (result.status, result.bound) == ("feasible", None)
        return

    def cost(members):
        fewest = objective == "fewest-errors"
        return (count_errors(instance, members), len(members)) if fewest else (len(members),)

    best = min(map(cost, answers))
    assert result.bound <= best[0]
    assert result.status == "optimal" or (result.status == "feasible" and not exact)
    if result.status == "optimal":
        assert (cost(result.influencers), result.bound) == (best, best[0])


def uniform_instance(seed, n, m):
    """Uniform entries and outcomes: hard for every method near m = 0.6 n."""
    rng = np.random.default_rng(seed)
    return ws.Instance(rng.choice([-1, 1], (m, n)), rng.random(m) < 0.5)


def hopeless_instance():
    """Far beyond every method on every machine.

    At this ratio, the time to decide grows exponentially, and is seconds at 120 candidates.
    """
    return uniform_instance(0, n=600, m=370)


def plain_waterfall(instance, choose, filters=False, visit=lambda members: None):
    """Algorithms 1 and 2, line by line. `choose(tied, members)` breaks a tie."""
    matrix, changed = instance.matching.tolist(), instance.changed.tolist()
    tau, agents = instance.rule.tau, range(instance.num_candidates)

    def feasible(members):
        return count_errors(instance, members) == 0

    def margins(members):
        sums = [sum(row[j] for j in members) for row in matrix]
        return [s - tau if c else s + tau for s, c in zip(sums, changed, strict=True)]

    def best(available, delta, level):
        rescue = [k for k, d in enumerate(delta) if d <= level and (d < 1 or changed[k])]
        scores = {j: sum(matrix[k][j] == 1 for k in rescue) for j in available}
        return [j for j in available if scores[j] == max(scores.values())]

    for start in [[], *([j] for j in agents)]:
        if feasible(start):
            visit(start)
            return start
    for source in agents:
        members = [source]
        visit(members)
        while len(members) < len(agents):
            if feasible(members):
                return members
            available, delta = [j for j in agents if j not in members], margins(members)
            for level in sorted({d for d in delta if d <= 1}, reverse=True) if filters else [1]:
                available = best(available, delta, level)
            members = [*members, choose(available, members)]
            visit(members)
    return list(agents) if feasible(agents) else None
