from itertools import product

import numpy as np
import pytest
from marks import short_and_long
from oracles import all_answers, check_result, random_instance, random_question, uniform_instance

import whosways as ws
from whosways.heuristics.annealing import Annealing
from whosways.instances.checker import Constraints
from whosways.instances.task import Task
from whosways.solvers.portfolio import auto, engines, levels, objective_turns, run
from whosways.solvers.portfolio.cpsat_restarts import CpSatRestarts
from whosways.solvers.portfolio.parameters import PARAMETERS, Cost
from whosways.solvers.portfolio.presolve import presolve


def test_presolve_keeps_feasibility_and_every_answer_lifts():
    rng, simplified = np.random.default_rng(0), 0
    for seed in range(2500):
        instance = random_instance(rng)
        if seed % 3 == 0 and instance.num_examples:  # an opposite row, which may pin a sum
            rows = np.vstack([instance.matching, -instance.matching[0]])
            instance = ws.Instance(rows, [*instance.changed, seed % 2], instance.rule)
        limits = random_question(rng, instance, errors=False)
        del limits["objective"]
        task, answers = (
            Task.compile(instance, Constraints(**limits)),
            all_answers(instance, **limits),
        )
        if task.max_size < 0:
            continue
        reduced, lifted = presolve(task), []
        if small := reduced.task:
            simplified += small is not task
            for x in product((0, 1), repeat=small.width):
                if (
                    sum(x) <= small.max_size
                    and (small.rows @ np.array(x, int) >= small.needs).all()
                ):
                    lifted.append(task.lift(reduced.lift(np.flatnonzero(x).tolist())))
        assert bool(lifted) == bool(answers)
        assert set(lifted) <= set(answers)
    assert simplified > 500


def test_presolve_turns_a_shuffled_reduction_back_into_clauses():
    item = ws.generate("steiner:n=15", shuffle=True)[0]
    task = presolve(Task.compile(item.instance)).task
    rows = sorted(zip(task.rows.sum(axis=1).tolist(), task.needs.tolist(), strict=True))
    assert rows == [(-15, -9), *[(3, 1)] * 35, (15, 9)]


def test_auto_names_the_part_that_answered():
    for spec, part in [
        ("planted:n=30", "local-search"),
        ("planted:n=1000,m=726,k=51", "message-passing"),
        ("flipped:n=40", "branch-and-bound"),
    ]:
        assert ws.solve(ws.generate(spec)[0].instance).method == part
    assert ws.solve(ws.Instance([[1, -1], [-1, 1]], [1, 1])).method == "enumeration"
    assert ws.solve(ws.Instance([[1, -1] * 20, [-1, 1] * 20], [1, 1])).method == "presolve"
    flipped = ws.generate("threshold:n=45")[0].instance
    assert ws.solve(flipped, "auto:without=branch-and-bound").method == "cpsat"


def test_message_passing_recovers_the_true_set():
    for rule in ("majority", "margin:2"):
        for item in ws.generate("planted:n=600,m=700,k=25", 3, rule=rule):
            assert ws.solve(item.instance, "message-passing").influencers == item.witness


@pytest.mark.parametrize("spec", ["flipped:n=80", "planted:n=140,m=200,k=61"])
def test_several_workers_give_the_same_answer_each_time(spec):
    for item in ws.generate(spec, 3):
        one, two = (ws.solve(item.instance, workers=3) for _ in range(2))
        assert (one.status, one.influencers) == (two.status, two.influencers)
        assert one.status == item.status


def test_auto_walks_as_local_search_does_alone():
    instances = [item.instance for item in ws.generate("planted:n=120,m=130", 80)]
    slow = [i for i in instances if ws.solve(i, "local-search:steps=440").status == "unknown"]
    walked = [(i, r) for i in slow if (r := ws.solve(i)).method == "local-search"]
    assert len(walked) >= 3
    for instance, result in walked:
        assert result.influencers == ws.solve(instance, "local-search:steps=100000000").influencers


def test_a_proof_follows_presolve(no_shortcuts):
    rng, kinds = np.random.default_rng(1), set()
    for seed in range(300):
        instance = random_instance(rng, most_columns=9)
        if seed % 2:
            spec = ("hitting-set:elements=10,sets=25,size=2", "threshold:n=25")[seed % 4 // 2]
            instance = ws.generate(spec, seed=seed, shuffle=True)[-1].instance
        elif instance.num_examples:  # an opposite row, which may pin a sum
            rows = np.vstack([instance.matching, -instance.matching[0]])
            instance = ws.Instance(rows, [*instance.changed, rng.integers(2)], instance.rule)
        result = ws.solve(instance, certificate=True, **random_question(rng, instance, False))
        assert ws.verify(result)
        kinds |= {step[0] for proof in result.certificate.refutations for step in proof}
    assert kinds >= {"combine", "derive", "parity", "split"}


def test_the_tree_is_searched_once_for_an_answer_and_its_proof(monkeypatch):
    monkeypatch.setattr(run, "PROVERS", ())  # so that no search can be made afterwards
    for item in ws.generate("steiner:n=15", shuffle=True):
        assert ws.verify(ws.solve(item.instance, certificate=True))


@pytest.mark.parametrize(
    ("spec", "objective"),
    [
        ("flipped:n=60,m=200,flips=25,keep=all", "fewest-errors"),
        ("planted:n=150,m=130,k=51", "smallest"),
    ],
)
def test_a_time_out_leaves_a_bound_and_shows_progress(spec, objective, manual_clock):
    instance, heard = ws.generate(spec)[0].instance, []
    manual_clock.tick = 1  # Each report is then due at once.

    def stop_at_a_bound(progress):
        heard.append(progress)
        if progress.value is not None and progress.bound >= 2:
            manual_clock.advance(1e9)

    result = ws.solve(instance, objective=objective, time_limit=1e9, progress=stop_at_a_bound)
    value = result.errors if objective == "fewest-errors" else len(result.influencers)
    assert result.status == "feasible"
    assert 2 <= result.bound < value
    assert [news.bound for news in heard] == sorted(news.bound for news in heard)
    assert heard[-1].bound <= result.bound < value <= heard[-1].value
    assert all(0 <= news.closed < 1 for news in heard)


def test_climbing_from_below_reaches_the_same_optimum(monkeypatch, no_shortcuts):
    # Otherwise the primal side, or enumeration, would decide everything.
    monkeypatch.setattr(levels, "PARAMETERS", PARAMETERS._replace(free_primal_round=0))
    monkeypatch.setattr(engines, "is_worth_enumerating", lambda task: False)
    monkeypatch.setattr(objective_turns, "is_worth_enumerating", lambda task: False)
    rng = np.random.default_rng(3)
    for _ in range(400):
        instance = random_instance(rng, most_rows=14, most_columns=10)
        question = random_question(rng, instance)
        truth = ws.solve(instance, "brute-force", **question)
        result = ws.solve(instance, "auto:without=local-search", certificate=True, **question)
        assert (result.status, result.bound) == (truth.status, truth.bound)
        assert ws.verify(result)


def test_cp_sat_minimises_a_cover_and_pads_it():
    sets = ws.HittingSet(ws.network("karate").edges)  # its smallest vertex cover has 14
    for budget in (13, 14, 20):
        instance = sets.encode(budget)
        reduced = presolve(Task.compile(instance))
        search = CpSatRestarts(reduced.task, {})
        answer = search.advance(5000)
        assert search.covering_sizes == range(budget, budget + 1)
        assert (answer.status == "infeasible") == (budget < 14)
        assert budget < 14 or ws.is_feasible(instance, reduced.lift(answer.chosen))


@pytest.mark.parametrize(
    "parts",
    [
        "cpsat",
        "relaxation local-search branch-and-bound",
        "enumeration annealing message-passing cpsat",
    ],
)
@pytest.mark.parametrize("count", short_and_long(80, 800))
def test_each_optimiser_reaches_the_optimum(parts, count, monkeypatch, no_shortcuts):
    at_once = PARAMETERS._replace(sparse_start=0, cached_sparse_start=0, dense_start=Cost(0, 0))
    monkeypatch.setattr(objective_turns, "PARAMETERS", at_once)
    monkeypatch.setitem(auto.WITHOUT, "nothing", frozenset(parts.split()))
    rng = np.random.default_rng(len(parts))
    for _ in range(count):
        instance = random_instance(rng, most_rows=16, most_columns=8)
        question = random_question(rng, instance) | {
            "objective": rng.choice(["smallest", "fewest-errors"]).item()
        }
        result = ws.solve(instance, certificate=True, **question)
        check_result(instance, question, result)
        assert ws.verify(result)


def test_annealing_fits_noisy_examples_as_well_as_the_planted_set():
    for item in ws.generate("flipped:n=120,m=500,k=15,flips=50,keep=all", 3):
        result = ws.solve(item.instance, "annealing:steps=100000", objective="fewest-errors")
        assert result.errors <= 50


def test_annealing_takes_the_same_path_however_it_is_paused():
    instance = uniform_instance(0, 60, 200)
    task = Task.compile(instance, Constraints(max_size=9, max_errors=200), "fewest-errors")
    whole, paused = Annealing(task), Annealing(task)
    for _ in range(500):
        last = paused.advance(37)
    assert last == whole.advance(500 * 37)
    assert len(last.chosen) <= 9
    assert (whole.walk.slacks == paused.walk.slacks).all()
