import json
from dataclasses import replace

import pytest
from marks import slow_except
from oracles import count_errors, hopeless_instance

import whosways as ws
from whosways.studies.statistics import wilson_interval

FEASIBLE = ws.Instance([[1, -1]], [True])
INFEASIBLE = ws.Instance([[-1, -1]], [True])


def counts(result):
    return {str(verdict): count for verdict, count in result.counts.items() if count}


@pytest.mark.parametrize("workers", slow_except([1, 2], 1))
def test_every_verdict(workers):
    def run(heuristic, instance, **options):
        return counts(ws.audit([instance], heuristic, workers=workers, **options))

    assert run(lambda instance: [0], FEASIBLE) == {"found": 1}
    assert run(lambda instance: None, FEASIBLE) == {"false-negative": 1}
    assert run(lambda instance: None, INFEASIBLE) == {"true-negative": 1}
    assert run(lambda instance: [1], FEASIBLE) == {"false-positive": 1}
    assert run("waterfall", hopeless_instance(), time_limit=0.05) == {"undecided": 1}


def test_wrong_sets_and_time_outs_count_against_the_rate(manual_clock):
    def erratic(instance):
        if instance.num_candidates == 3:
            manual_clock.advance(600)
        return [0] if instance.num_candidates < 3 else None

    wrong, slow = ws.Instance([[-1, 1]], [True]), ws.Instance([[1, 1, 1]], [True])
    result = ws.audit([FEASIBLE, wrong, slow, INFEASIBLE], erratic, time_limit=500, workers=1)
    assert (result.feasible, result.misses) == (3, {"timeout": 1, "wrong": 1})
    assert result.false_negative_rate == 2 / 3


@pytest.mark.parametrize("kind", ["function", "program"])
def test_a_heuristic_that_takes_no_errors_is_asked_for_an_exact_fit(kind, script, caplog):
    heuristic = (lambda instance: None) if kind == "function" else script("", "{input.json}")
    result = ws.audit([FEASIBLE, INFEASIBLE], heuristic, max_errors=1, shrink=True, workers=1)
    assert (counts(result), result.exact_only) == ({"false-negative": 2}, True)
    assert "must fit them all: it takes no max_errors" in caplog.text
    assert all(ws.verify(finding, heuristic, strict=True) for finding in result.findings)
    with pytest.raises(ws.InputError, match="cannot be given max_errors"):
        ws.solve(FEASIBLE, heuristic, max_errors=1)


def test_files_are_self_contained_and_do_not_depend_on_the_workers(tmp_path):
    cases = ws.NetworkCases(ws.network("les-miserables"), 100, repeats=2)
    for workers in (1, 2):
        result = ws.audit(cases, workers=workers, output=tmp_path / str(workers))
    files = sorted((tmp_path / "2").glob("false-negative-*.json"))
    assert len(files) == result.counts["false-negative"] > 0
    assert result.feasible == 154
    for path in (tmp_path / "2").iterdir():
        assert path.read_bytes() == (tmp_path / "1" / path.name).read_bytes()
    for miss in map(ws.load, files):
        assert count_errors(miss.instance, miss.witness) == 0
        assert ws.verify(miss)
        assert not ws.verify(replace(miss, witness=()))
        assert not ws.verify(replace(miss, method="auto"))


def test_an_interrupted_audit_keeps_what_it_found(tmp_path):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ws.audit([FEASIBLE] * 5, lambda i: None, workers=1, output=tmp_path, progress=interrupt)
    summary = json.loads((tmp_path / "audit.json").read_text())
    assert (summary["complete"], summary["instances"]) == (False, 2)
    assert all(ws.verify(ws.load(tmp_path / f["file"])) for f in summary["findings"])


def test_verify_never_imports_what_a_file_names(tmp_path, monkeypatch):
    (tmp_path / "named.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    for method in ("named:f", f"{tmp_path}/named.py:f"):
        miss = ws.FalseNegative(FEASIBLE, method, 0, (0,))
        assert ws.verify(miss)
        assert not ws.verify(miss, heuristic=lambda instance: [0])


def test_verify_never_writes_where_a_file_says(tmp_path):
    with pytest.raises(ws.InputError, match="would write files"):
        ws.verify(ws.FalseNegative(FEASIBLE, f"sat:drat={tmp_path}/x.drat", 0, (0,)))
    assert not list(tmp_path.iterdir())


def test_wilson_interval_ends_where_the_score_test_rejects():
    for p in wilson_interval(81, 263):
        assert abs(81 / 263 - p) / (p * (1 - p) / 263) ** 0.5 == pytest.approx(1.95996, abs=1e-4)
    assert wilson_interval(0, 20) == pytest.approx((0, 1.95996**2 / (20 + 1.95996**2)), abs=1e-4)
