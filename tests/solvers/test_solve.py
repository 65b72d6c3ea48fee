import pytest
from oracles import hopeless_instance, uniform_instance

import whosways as ws
from whosways.instances.method import Method
from whosways.instances.task import INFEASIBLE, found
from whosways.solvers.resolved_method import ResolvedMethod

EASY = ws.Instance([[1, -1, 1], [1, 1, -1]], [True, False])


@pytest.mark.parametrize(
    "method",
    ["auto", "cpsat", "sat", "sat:solver=minicard", "mip", "mip:solver=highs", "local-search"],
)
def test_running_out_of_time_is_unknown(method):
    ws.warm_up(method)
    assert ws.solve(hopeless_instance(), method, time_limit=0.1).status == "unknown"


@pytest.mark.parametrize("method", ["auto", "cpsat", "sat:solver=minicard", "mip"])
def test_an_optimisation_cut_short_keeps_its_best_set(method, with_enough_time):
    """Any set will do at first, while the optimum is beyond every machine."""
    hard = uniform_instance(0, n=120, m=200)

    def solve(limit):
        ws.warm_up(method)
        return ws.solve(hard, method, objective="fewest-errors", time_limit=limit)

    result = with_enough_time(solve, lambda result: result.status != "unknown")
    assert result.status == "feasible"
    assert 0 <= result.bound < result.errors == len(ws.unexplained(hard, result.influencers))


def test_a_faulty_back_end_cannot_get_past_the_checker():
    liar = ResolvedMethod("liar", Method(lambda task: found([1]), "", complete=True), {})
    with pytest.raises(ws.MethodError, match="fails to explain 1 of the examples"):
        ws.solve(EASY, liar)
    boaster = ResolvedMethod("boaster", Method(lambda task: INFEASIBLE, "", complete=False), {})
    assert ws.solve(EASY, boaster).status == "unknown"


def test_users_can_register_a_function():
    seen = {}

    def mine(instance, seed, forbidden):
        seen.update(seed=seed, forbidden=forbidden)
        return {0}

    ws.register("mine", mine)
    result = ws.solve(EASY, "mine", seed=4, forbidden=[2])
    assert (result.influencers, result.method) == ((0,), "mine")
    assert seen == {"seed": 4, "forbidden": (2,)}
    with pytest.raises(ws.InputError, match="has no parameter max_size"):
        ws.solve(EASY, "mine", max_size=1)
    with pytest.raises(ws.InputError, match="built-in"):
        ws.register("auto", mine)


def test_none_means_infeasible_only_from_a_complete_function_in_time(manual_clock):
    ws.register("gives-up", lambda instance: None)
    ws.register("refutes", lambda instance: manual_clock.advance(10), complete=True)
    assert ws.solve(EASY, "gives-up").status == "unknown"
    assert ws.solve(EASY, "refutes").status == "infeasible"
    assert ws.solve(EASY, "refutes", time_limit=11).status == "infeasible"
    assert ws.solve(EASY, "refutes", time_limit=9).status == "unknown"


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda instance: 1 / 0, r"ZeroDivisionError: .*test_solve.py, line \d+"),
        (lambda instance: [3], "must return column positions or None"),
        (lambda instance: [True, False, False], "must return column positions or None"),
    ],
)
def test_a_broken_function_is_reported(function, message):
    with pytest.raises(ws.MethodError, match=message):
        ws.solve(EASY, function)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "simplex"}, "unknown method 'simplex': choose from auto"),
        ({"method": "sat:encoding=unary"}, "unknown sat encoding 'unary'"),
        ({"method": "sat:colour=red"}, "unknown sat option 'colour'"),
        ({"method": "sat:encoding=native,solver=cadical"}, "needs solver minicard or gluecard"),
        (
            {"method": "chf-all-but"},
            "does not cover the rule majority; these do: auto, .*waterfall",
        ),
        ({"method": "waterfall", "max_errors": 1}, "does not cover unexplained examples"),
        ({"method": "no_such_module:f"}, "cannot import no_such_module"),
        ({"objective": "largest"}, "unknown objective"),
        ({"required": [0], "forbidden": [0]}, "both required and forbidden"),
        ({"required": [3]}, "must be at most 2"),
        ({"max_size": -1}, "max_size must be at least 0"),
        ({"time_limit": float("nan")}, "time_limit must be a number"),
        ({"workers": 0}, "workers must be at least 1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ws.InputError, match=message):
        ws.solve(EASY, **arguments)


def test_brute_force_refuses_too_many_sets():
    wide = uniform_instance(0, n=60, m=2)
    with pytest.raises(ws.InputError, match="lower max_size"):
        ws.solve(wide, "brute-force")
    assert ws.solve(wide, "brute-force", max_size=3).status == "feasible"
