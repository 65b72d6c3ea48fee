import importlib.util

import numpy as np
import pytest
from oracles import check_result, random_instance, random_question, uniform_instance

import whosways as ws
from whosways.runtime.processes import worker
from whosways.solvers.backends import gurobi

GUROBI = "mip:solver=gurobi"


@pytest.fixture
def licence():
    try:
        ws.solve(ws.Instance([[1]], [True]), GUROBI)
    except ws.InputError as error:
        pytest.skip(str(error))


@pytest.mark.usefixtures("licence")
@pytest.mark.parametrize("formulation", ["textbook", "parity"])
def test_it_agrees_with_brute_force(formulation):
    rng = np.random.default_rng(1)
    for _ in range(150):
        instance = random_instance(rng)
        question = random_question(rng, instance)
        result = ws.solve(instance, f"{GUROBI},formulation={formulation}", **question)
        check_result(instance, question, result)


@pytest.mark.usefixtures("licence")
def test_beyond_the_size_limit_of_its_licence():
    try:
        ws.solve(uniform_instance(0, 2500, 2), GUROBI)
    except ws.InputError as error:
        message = str(error)
    else:
        pytest.skip("this licence has no size limit")
    assert "2,500 variables and 2 rows are beyond the size limit" in message


@pytest.mark.usefixtures("licence")
def test_without_a_licence(tmp_path, monkeypatch):
    (tmp_path / "gurobi.lic").write_text("nonsense")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    monkeypatch.setattr(worker, "_idle", [])
    with pytest.raises(ws.InputError, match="Gurobi has no usable licence"):
        ws.solve(ws.Instance([[1]], [True]), GUROBI)
    worker._idle.pop().kill()


def test_without_the_extra(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ws.InputError, match="needs the extra `gurobi`"):
        gurobi.check_installed()
