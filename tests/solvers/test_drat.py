import dratify
import pytest

import whosways as ws


def accepted(folder):
    formula = dratify.parse_dimacs((folder / "p.cnf").read_text())
    return dratify.check_proof(formula, (folder / "p.drat").read_text()).ok


@pytest.mark.parametrize("solver", ["cadical153", "cadical195", "cadical300", "glucose4"])
@pytest.mark.parametrize("form", ["encoding=kmtotalizer", "encoding=totalizer,formulation=shared"])
def test_an_outside_checker_accepts_the_proof(tmp_path, monkeypatch, solver, form):
    monkeypatch.chdir(tmp_path)
    method = f"sat:solver={solver},{form},drat=p.drat"
    for instance in (ws.Instance([[-1]], [True]), ws.generate("threshold:n=20")[0].instance):
        assert ws.solve(instance, method, seed=3).status == "infeasible"
        assert accepted(tmp_path)
    (tmp_path / "p.drat").write_text("0\n")
    assert not accepted(tmp_path)
