from itertools import product

import pytest
from pysat.solvers import Solver

from whosways.solvers.backends.cnf import ENCODINGS, Formula


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("bound", range(-1, 7))
def test_at_most_for_every_bound_including_those_python_sat_mishandles(encoding, bound):
    formula = Formula(encoding, top=9)
    formula.at_most([1, -2, 3, -4, 5], bound, unless=6)
    assert formula.top >= 9
    with Solver(name="minicard", bootstrap_with=formula.clauses) as solver:
        for literals, limit in formula.at_mosts:
            solver.add_atmost(literals, limit)
        for signs in product((1, -1), repeat=6):
            values = [sign * v for v, sign in enumerate(signs, 1)]
            allowed = 6 in values or len({1, -2, 3, -4, 5} & set(values)) <= bound
            assert solver.solve(assumptions=values) == allowed
