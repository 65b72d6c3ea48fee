import itertools

import numpy as np
import pytest
from oracles import (
    all_answers,
    count_errors,
    hopeless_instance,
    random_instance,
    random_question,
    uniform_instance,
)

import whosways as ws
from whosways.solvers.queries import oracle_enumeration, sources


def cases(seed, count, **sizes):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        instance = random_instance(rng, **sizes)
        question = random_question(rng, instance)
        del question["objective"]
        yield instance, question, all_answers(instance, **question)


@pytest.mark.parametrize("time_limit", [None, 3600])
def test_the_backbone_agrees_with_enumeration(time_limit):
    for instance, question, answers in cases(1, 400):
        uses = [sum(j in a for a in answers) for j in range(instance.num_candidates)]

        def having(counts, uses=uses, answers=answers):
            return tuple(j for j, used in enumerate(uses) if answers and used in counts)

        assert ws.backbone(instance, time_limit=time_limit, **question) == ws.Backbone(
            "feasible" if answers else "infeasible",
            certain=having([len(answers)]),
            excluded=having([0]),
            open=having(range(1, len(answers))),
        )


@pytest.fixture
def answering_only(manual_clock):
    """A complete method that answers so many questions, and then uses up an hour on each."""

    def register(questions):
        asked = itertools.count(1)

        def method(instance, required, forbidden):
            if next(asked) > questions:
                return manual_clock.advance(3600)
            return ws.solve(instance, required=required, forbidden=forbidden)

        ws.register("tiring", method, complete=True)
        return "tiring"

    return register


def test_a_backbone_out_of_time_claims_nothing():
    found = ws.backbone(hopeless_instance(), time_limit=0.05)
    assert found == ws.Backbone("unknown", unknown=tuple(range(600)))


def test_a_partial_backbone_leaves_the_rest_unknown(answering_only):
    item = ws.generate("planted:n=20,m=60")[0]
    found = ws.backbone(item.instance, method=answering_only(4), time_limit=60)
    assert len(found.certain) == 3
    assert found.status == "feasible"
    assert found.unknown
    assert sorted(found.certain + found.excluded + found.open + found.unknown) == list(range(20))
    assert set(found.certain) <= set(item.witness) <= set(range(20)) - set(found.excluded)


@pytest.mark.parametrize("table_bits", [0, 5, 17])
def test_solutions_agree_with_enumeration(table_bits, monkeypatch, request):
    monkeypatch.setattr(
        oracle_enumeration, "_TABLE_BITS", table_bits
    )  # how much is left to the solver
    if table_bits < 17:
        request.getfixturevalue("no_shortcuts")
        monkeypatch.setattr(sources, "_turns", lambda *_: [])  # This leaves only the oracle.
    for instance, question, answers in cases(2, 200):
        assert ws.solutions(instance, **question) == ws.Solutions(tuple(answers), True)
        for limit in {0, 1, max(0, len(answers) - 1), len(answers)}:
            found = ws.solutions(instance, limit, **question)
            assert found.complete == (limit >= len(answers))
            assert len(set(found.sets) & set(answers)) == min(limit, len(answers))


def test_solutions_out_of_time_are_not_complete(manual_clock):
    manual_clock.tick = 0.02
    assert not ws.solutions(hopeless_instance(), time_limit=0.2).complete
    endless = ws.solutions(ws.Instance(np.zeros((0, 60)), []), time_limit=0.2)
    assert endless.sets
    assert not endless.complete


def test_a_conflict_is_infeasible_and_minimal():
    conflicts = 0
    for instance, question, answers in cases(3, 300, most_rows=14, most_columns=6):
        found = ws.conflict(instance, **question)
        if answers:
            assert found == ws.Conflict("feasible")
            continue
        conflicts += 1
        assert found.minimal
        assert not all_answers(instance.select(found.examples), **question)
        for row in found.examples:
            assert all_answers(instance.select([k for k in found.examples if k != row]), **question)
    assert conflicts > 50


@pytest.mark.parametrize("questions", [1, 3])
def test_a_conflict_cut_short_is_not_called_minimal(answering_only, questions):
    instance = uniform_instance(0, 8, 40)
    found = ws.conflict(instance, method=answering_only(questions), time_limit=60)
    assert (found.status, found.minimal) == ("infeasible", False)
    assert not all_answers(instance.select(found.examples))


def test_the_rules_that_fit_agree_with_enumeration():
    for instance, question, _ in cases(4, 120, most_columns=5):
        found, thresholds = ws.fit_rules(instance, **question), range(instance.num_candidates + 1)
        rules = {*map(ws.Margin, thresholds), *map(ws.AllBut, thresholds)}
        fitting = {rule for rule in rules if all_answers(instance.with_rule(rule), **question)}
        assert (set(found.fitting), set(found.refuted)) == (fitting, rules - fitting)
        for rule, members in found.fitting.items():
            assert count_errors(instance.with_rule(rule), members) <= question.get("max_errors", 0)


@pytest.mark.parametrize("query", [ws.backbone, ws.solutions, ws.conflict, ws.fit_rules])
def test_a_heuristic_cannot_answer_a_query(query):
    with pytest.raises(ws.InputError, match="needs a complete method"):
        query(uniform_instance(0, 5, 5), method="waterfall")


def test_queries_through_the_command(cli):
    ws.save(ws.Instance([[1, 1, -1], [1, 0, -1]], [1, 1], agents=["a", "b", "c"]), "yes.json")
    answer = cli(
        "solve yes.json --backbone --solutions 2 --fit-rules --max-threshold 1 --json"
    ).json
    assert answer["backbone"] == {"certain": [0], "excluded": [2], "open": [1], "unknown": []}
    assert answer["solutions"] == {"sets": [[0], [0, 1]], "complete": True}
    assert answer["rules"]["refuted"] == ["margin:1"]
    assert "feasible sets (1, cut short)" in cli("solve yes.json --solutions 1").out
    ws.save(ws.Instance([[1, 1], [1, -1], [-1, 1]], [1, 1, 1]), "no.json")
    assert "conflicting examples (2, minimal): 1, 2" in cli("solve no.json --conflict").out
