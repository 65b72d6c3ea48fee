from itertools import product

import pycard
import pytest
from pysat.solvers import Solver

import whosways as ws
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


@pytest.mark.parametrize("encoder", ["encode_atmost", "itot_new"])
def test_python_sat_is_never_allowed_to_take_over_ctrl_c(encoder, monkeypatch, tmp_path):
    """Its last argument says whether to install the handler that crashes the process."""
    original = getattr(pycard, encoder)
    handles_ctrl_c = []

    def recording(*arguments):
        handles_ctrl_c.append(arguments[-1])
        return original(*arguments)

    monkeypatch.setattr(pycard, encoder, recording)
    (item,) = ws.generate("planted:n=12")
    ws.export(item, tmp_path / "formula.cnf", encoding="seqcounter")
    assert set(handles_ctrl_c) == {0}
