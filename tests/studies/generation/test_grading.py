"""Instances of a wanted difficulty. The search gets simulated times, which no load changes."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from oracles import uniform_instance

import whosways as ws
from whosways.formats.documents import digest
from whosways.instances.specs import option_texts
from whosways.solvers.backends.hitting_set import HittingSetResult
from whosways.solvers.methods import resolve
from whosways.studies.generation import families, timing
from whosways.studies.generation.grading import Grading, ProbeResult, TimeRange, TimingProbe
from whosways.studies.generation.recipe import Recipe
from whosways.studies.generation.sizes import SizedFamily

TEMPLATE = ws.generate("planted:n=3")[0]


def stepped(parameters):
    """Like clasp on `discrepancy`: half again for each element, and a jump with the size."""
    elements = int(parameters["elements"])
    size = int(parameters.get("size", elements // 4 * 2))
    return 0.8 * 1.5 ** (elements - 16) * 5 ** (size / 2 - 4), {"size": size}


#: A family, its typical seconds with the parameters that it chose, and the spread of their
#: logarithm.
SOLVERS = {
    "steady": ("discrepancy", stepped, 0.15),
    "erratic": ("planted", lambda p: (2 ** (int(p["n"]) / 8 - 14), {}), 1.5),
    "wild": ("planted", lambda p: (2 ** (int(p["n"]) / 20 - 10), {}), 3.0),
    "polynomial": ("paper", lambda p: ((int(p["n"]) / 300) ** 2.5, {}), 0.3),
}


def simulated(spec, typical, spread, seed, count=20, wanted=(1, 30)):
    grading = Grading(SizedFamily.of(spec), count, TimeRange(*wanted), seed)
    rng, cost, specs = np.random.default_rng(seed), 0, []
    while not grading.is_over:
        # Two probes are under way at a time.
        for probe in [grading.next_probe(), grading.next_probe()]:
            specs.append(probe.spec)
            try:
                median, chosen = typical(option_texts("", probe.spec.partition(":")[2]))
            except ws.InputError as error:
                grading.record(probe, ProbeResult(refusal=str(error)))
                continue
            seconds = median * math.exp(spread * rng.normal())
            item = replace(TEMPLATE, instance=uniform_instance(probe.seed, 9, 9), seconds=seconds)
            cut_off = seconds > probe.limit
            spent = min(seconds, probe.limit)
            cost += spent
            entries = probe.size**2
            grading.record(
                probe,
                ProbeResult(() if cut_off else (item,), spent, cut_off, spent, chosen, entries),
            )
    return grading, cost, specs


@pytest.mark.parametrize("solver", SOLVERS)
def test_times_spread_evenly_at_a_small_cost(solver):
    ratios = []
    for seed in range(10):
        grading, cost, _ = simulated(*SOLVERS[solver], seed)
        times = [item.seconds for item in grading.chosen()]
        assert (len(times), grading.shortfall()) == (20, None)
        assert times == sorted(times)
        assert 1 <= times[0] < times[-1] <= 30
        targets = 30 ** ((np.arange(20) + 0.5) / 20)
        assert np.abs(np.log(times / targets)).mean() < (0.5 if solver == "wild" else 0.3)
        ratios.append(cost / sum(times))
    assert np.median(ratios) < (6 if solver == "wild" else 3.5), ratios


@pytest.mark.parametrize("solver", ["erratic", "wild", "polynomial"])
@pytest.mark.parametrize("count", [3, 5, 10])
def test_a_few_times_spread_over_a_narrow_range(solver, count):
    for seed in range(20):
        grading, _, _ = simulated(*SOLVERS[solver], seed, count, wanted=(0.02, 0.1))
        times = [item.seconds for item in grading.chosen()]
        assert (len(times), grading.shortfall()) == (count, None)
        assert times[0] < 0.035 < 0.058 < times[-1]


def test_times_that_jump_over_a_part_of_the_range_get_a_warning():
    def typical(parameters):
        seconds = 2 ** (int(parameters["n"]) / 8 - 14)
        return seconds + 99 * (seconds > 0.04), {}

    grading, _, _ = simulated("planted", typical, 0.05, 0, 5, wanted=(0.02, 0.1))
    assert len(grading.chosen()) == 5
    assert "reach only from" in grading.shortfall()


def test_lucky_runs_do_not_keep_the_search_among_sizes_that_are_too_hard():
    rng = np.random.default_rng(0)

    def typical(parameters):
        return (1e-3 if rng.random() < 0.25 else 2 ** (int(parameters["n"]) / 2 - 18)), {}

    for seed in range(10):
        grading, _, _ = simulated("planted", typical, 1.0, seed, count=5)
        assert len(grading.chosen()) == 5


def test_fixed_parameters_stay_fixed_and_sizes_that_are_refused_are_passed():
    def typical(parameters):
        if int(parameters["n"]) < 51:
            raise ws.InputError("k must be at most n")
        return 2 ** (int(parameters["n"]) / 8 - 14), {}

    grading, _, specs = simulated("planted:k=51", typical, 0.5, 0, count=5)
    assert len(grading.chosen()) == 5
    assert all(spec.endswith(",k=51") for spec in specs)
    grading, _, specs = simulated("planted:n=120", typical, 0.1, 0, count=5)
    assert set(specs) == {"planted:n=120"}
    assert "reach only from" in grading.shortfall()


@pytest.mark.parametrize(
    ("seconds", "said"), [(1e-3, "its runs took 0.001 to 0.001 s"), (99, "decided none")]
)
def test_a_range_out_of_reach_ends_with_what_was_reached(seconds, said):
    grading, cost, _ = simulated("planted", lambda _: (seconds, {}), 0, 0)
    assert not grading.chosen()
    assert said in grading.shortfall()
    assert cost < 25 * 30


@pytest.mark.parametrize(
    "family",
    [
        "planted",
        "flipped:flips=2",
        "paper",
        "regular",
        "hitting-set",
        "planted-hitting-set",
        "steiner",
        "planted-discrepancy",
        "vertex-cover:network=erdos-renyi",
    ],
)
def test_each_instance_is_made_again_from_its_entry(family, pretended_times, tmp_path):
    ws.generate(family, 3, seconds=(0.3, 9), shuffle=True, seed=4, output=tmp_path / "set")
    entries = json.loads((tmp_path / "set/manifest.json").read_text())["instances"]
    assert len(entries) == 3
    for entry in entries:
        (again,) = ws.generate(entry["spec"], seed=entry["seed"], shuffle=entry["shuffle"])
        assert digest(again.instance) == entry["digest"]
        assert entry["seconds"] == pytest.approx(again.instance.matching.size / 1000, rel=1e-3)


def test_a_reduction_is_timed_at_its_optimum_although_the_direct_model_gave_up(
    pretended_times, monkeypatch
):
    spec = "hitting-set:elements=12,sets=36"
    true_pair = ws.generate(spec, seed=3)
    monkeypatch.setattr(
        families, "solve_hitting_set", lambda *_, **__: HittingSetResult(ws.Status.UNKNOWN)
    )
    prober = timing.Prober(Recipe.checked(spec, "majority", 0, False, None), resolve("auto"))
    probe = TimingProbe(spec, seed=3, limit=9, slot=0, size=12, frozen=None, is_exploring=True)
    timed_pair = prober(probe).items
    assert [item.status for item in timed_pair] == ["feasible", "infeasible"]
    assert [item.instance for item in timed_pair] == [item.instance for item in true_pair]


def test_an_interrupt_keeps_what_is_finished(pretended_times, tmp_path):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ws.generate("planted", 9, seconds="0.3:9", output=tmp_path / "set", progress=interrupt)
    assert 2 <= len(ws.report(tmp_path / "set").rows) < 9


def test_real_runs_are_timed_by_cpu_and_described(cli):
    # It uses a fixed CPU time for each candidate, whatever the machine, and then also sleeps.
    Path("slow.py").write_text(
        "import time\n"
        "def find(instance):\n"
        "    end = time.process_time() + instance.num_candidates / 200\n"
        "    while time.process_time() < end: pass\n"
        "    time.sleep(0.05)\n"
        "    return [instance.matching.sum(axis=0).argmax()]\n"
    )
    family = "planted:k=1,m=60"
    asked = "--count 2 --seconds 0.06:0.2 --timed slow.py:find -o set --workers 2"
    made = cli(f"generate {family} {asked}")
    assert "wrote 2 instances" in made.out, made.err
    report = ws.report("set")
    assert ((report.rows.seconds - report.rows.candidates / 200).between(-0.001, 0.03)).all()
    assert report.environments[0]["processor"] is not None
    shown = cli("report set -o r.html -o r.tex -o r.csv -o r.png").out
    assert "CPU time is that of slow.py:find" in shown
    assert shown.count("planted set") == 2


def test_bad_arguments_are_refused():
    for arguments, message in [
        ({"seconds": "3"}, "LOW:HIGH"),
        ({"seconds": (5, 1)}, "LOW:HIGH"),
        ({"seconds": "0:1"}, "LOW:HIGH"),
        ({"seconds": "1:nan"}, "LOW:HIGH"),
        ({"timed": "auto"}, "needs seconds"),
        ({"seconds": "1:2", "defeat": "waterfall"}, "excludes defeat"),
        ({"defeat_rate": 0.5}, "needs a method"),
        ({"defeat_rate": 1.5, "defeat": "waterfall"}, "at most 1"),
        ({"seconds": "1:2", "timed": "chf-unanimity", "workers": 1}, "does not cover"),
    ]:
        with pytest.raises(ws.InputError, match=message):
            ws.generate("planted", **arguments)


def test_several_families_have_unique_names_and_their_own_instances(tmp_path):
    specs = ["planted:n=8", "flipped:n=14", "planted:n=9"]
    made = ws.generate(specs, 2, output=tmp_path / "set", workers=2)
    numbers = [
        ("planted", 0),
        ("planted", 1),
        ("flipped", 0),
        ("flipped", 1),
        ("planted", 2),
        ("planted", 3),
    ]
    assert [item.name for item in made] == [f"{family}-{k:04d}" for family, k in numbers]
    assert [item.instance for item in made] == [
        i.instance for s in specs for i in ws.generate(s, 2)
    ]
    assert len(list((tmp_path / "set").iterdir())) == 7
    with pytest.raises(ws.InputError, match="given twice"):
        ws.generate(["planted:n=8,m=3", "planted:m=3,n=8"])


@pytest.mark.parametrize("wanted", [0.3, 0.9])
def test_a_defeat_rate_holds_on_fresh_seeds(wanted):
    def true_rate(instance):
        return int(digest(instance)[-4:], 16) / 2**16

    def erratic(instance, seed):
        rng = np.random.default_rng([seed, int(digest(instance)[-8:], 16)])
        return None if rng.random() < true_rate(instance) else ws.solve(instance).influencers

    made = ws.generate("planted:n=7,m=9", 30, defeat=erratic, defeat_rate=wanted)
    rates = np.array([true_rate(item.instance) for item in made])
    assert np.count_nonzero(rates < wanted) <= 2
    assert all(item.defeat_rate >= wanted and item.to_dict()["defeat_trials"] > 3 for item in made)
    assert abs(np.mean([item.defeat_rate for item in made]) - rates.mean()) < 0.1
