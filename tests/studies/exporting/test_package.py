"""Packages, against the competitions' published grammars, brute force, and real programs."""

import csv
import gzip
import json
import lzma
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
from marks import short_and_long
from oracles import all_answers, count_errors, random_instance

import whosways as ws
from whosways.solvers.models.export import EXPORT_FORMATS
from whosways.solvers.models.formula import ENCODINGS

TERM = r"[+-]?[0-9]+ +x[1-9][0-9]* +"


def check_dimacs(text):
    """The rules of satcompetition.github.io/2026/benchmarks.html."""
    lines = text.decode("ascii").split("\n")
    assert lines.pop() == ""
    header, *clauses = lines[next(k for k, line in enumerate(lines) if line[0] != "c") :]
    variables, count = map(int, re.fullmatch(r"p cnf ([0-9]+) ([0-9]+)", header).groups())
    used = set()
    for line in clauses:
        *literals, end = map(int, line.split(" "))
        assert end == 0
        assert len(set(map(abs, literals))) == len(literals)
        used.update(map(abs, literals))
    assert (len(clauses), used) == (count, set(range(1, variables + 1)))


def check_opb(text):
    """The Pseudo-Boolean Competition's grammar, with its first line since 2024."""
    header, *lines = text.decode("ascii").splitlines()
    pattern = r"\* #variable= (\d+) #constraint= (\d+) #equal= 0 intsize= (\d+)"
    variables, count, bits = map(int, re.fullmatch(pattern, header).groups())
    lines = [line for line in lines if line[0] != "*"]
    rows = lines[bool(re.fullmatch(f"min: *({TERM})+;", lines[0])) :]
    assert all(re.fullmatch(f"({TERM})+>= *[+-]?[0-9]+ *;", row) for row in rows)
    names = [re.findall(r"x\d+", row) for row in rows]
    assert all(len(set(own)) == len(own) for own in names)
    assert (len(rows), set().union(*names)) == (count, {f"x{j + 1}" for j in range(variables)})
    sums = [sum(map(int, re.findall(r"(?<![x\d])\d+", line))) for line in lines]
    assert max(sums) < 2**bits


def answers(folder):
    with open(Path(folder, "answers.csv"), newline="") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


@pytest.mark.parametrize("count", short_and_long(8, 80))
@pytest.mark.parametrize("encoding", [name for name in ENCODINGS if name != "native"])
def test_files_follow_the_rules_and_answers_are_those_of_brute_force(encoding, count, cli):
    from pysat.formula import CNF
    from pysat.solvers import Solver

    rng = np.random.default_rng(ENCODINGS.index(encoding))
    Path("set").mkdir()
    instances = [random_instance(rng) for _ in range(count)]
    for number, instance in enumerate(instances):
        ws.save(instance, f"set/{number}.json")
    for place, limits in enumerate([{}, {"max_size": 2}, {"max_errors": 1}]):
        out = f"out{place}"
        form = {"encoding": encoding, "sums": 20 * place}
        ws.export("set", out, format="cnf,opb", package=True, **form, **limits)
        listed = answers(out)
        for number, instance in enumerate(instances):
            check_dimacs(Path(out, f"{number}.cnf").read_bytes())
            check_opb(Path(out, f"{number}.opb").read_bytes())
            truth = bool(all_answers(instance, **limits))
            with Solver(bootstrap_with=CNF(f"{out}/{number}.cnf").clauses) as solver:
                assert solver.solve() == truth
            assert listed[f"{number}.cnf"]["answer"] == "UN" * (not truth) + "SATISFIABLE"


@pytest.mark.parametrize("objective", ["smallest", "fewest-errors"])
def test_the_optimum_is_that_of_the_file(objective, cli):
    made = ws.generate(["planted:n=8,m=5", "flipped:n=8,m=20"], 3, output="set")
    assert cli(f"export set --format opb --objective {objective} --package -o out").status == 0
    for item in made:
        row = answers("out")[f"{item.name}.opb"]
        allowed = 20 * (objective == "fewest-errors")
        sets = all_answers(item.instance, max_errors=allowed)
        costs = [9 * count_errors(item.instance, each) + len(each) for each in sets]
        wanted = ("OPTIMUM FOUND", str(min(costs))) if costs else ("UNSATISFIABLE", "")
        assert (row["answer"], row["optimum"]) == wanted


def test_a_manifests_answers_hold_only_as_far_as_they_go(cli):
    cli("generate planted:n=9,k=3,m=40 flipped:n=9,m=40 threshold:keep=all,n=9 -o set")
    for number, (flags, wanted) in enumerate(
        [
            ("", ["infeasible", "feasible", "unknown"]),
            ("--max-size 2", ["infeasible", "infeasible"]),
            ("--max-errors 3", ["feasible", "feasible"]),
        ]
    ):
        assert cli(f"export set --format cnf --package {flags} -o out{number}").status == 0
        assert [row["status"] for row in answers(f"out{number}").values()][: len(wanted)] == wanted
    Path("set/planted-0000.json").write_bytes(Path("set/flipped-0000.json").read_bytes())
    assert "1 instances are in no manifest" in cli("export set --format cnf --package -o new").err
    assert answers("new")["planted-0000.cnf"]["status"] == "infeasible"


def test_a_bad_certificate_makes_no_package(cli):
    cli("generate flipped:n=20 --certify -o set")
    path = Path("set/certificates/flipped-0000.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"refutations": [[]]}))
    assert cli("export set --format cnf --package -o out").status == 1
    assert not Path("out/SHA256SUMS").exists()


@pytest.mark.parametrize(
    "flags",
    [
        "--format cnf.xz",
        "--format cnf.gz,wcnf,opb.xz --sums 30 --encoding seqcounter --classic-header",
        "--format opb --objective fewest-errors --max-size 9 --required b2 --forbidden 1",
    ],
)
def test_the_readmes_commands_give_the_same_checksums(flags, cli, monkeypatch, program):
    cli("generate steiner:n=7 discrepancy:elements=10 --count 2 --certify -o set")
    Path("set/discrepancy-0000.json").unlink()
    assert cli(f"export set {flags} --package -o out").status == 0
    monkeypatch.chdir("out")
    assert len(Path("SHA256SUMS").read_text().splitlines()) == len(list(Path().iterdir())) - 1
    subprocess.run([program("sha256sum"), "--strict", "-c", "SHA256SUMS"], check=True)
    commands = re.findall(r"^whosways (.*)", Path("README.md").read_text(), re.M)
    assert [cli(*shlex.split(command)).status for command in commands] == [0, 0]
    assert Path("rebuilt-package/SHA256SUMS").read_text() == Path("SHA256SUMS").read_text()


def test_real_solvers_give_the_listed_answers(cli, program):
    cli("generate planted:n=16 threshold:n=16 steiner:n=9 --shuffle -o set")
    cli("export set --format cnf.xz,cnf.gz,opb --package -o out")
    program("xz")
    for name, row in answers("out").items():
        solver = program("minisat+" if name.endswith("opb") else "cadical")
        printed = subprocess.run([solver, f"out/{name}"], capture_output=True, text=True).stdout
        assert f"\ns {row['answer']}\n" in printed


@pytest.mark.parametrize(
    ("flags", "is_timed"),
    [("--format cnf.xz", True), ("--format cnf --sums 9", False), ("--format opb", False)],
)
def test_the_description_says_which_encoding_was_timed(
    flags, is_timed, cli, script, pretended_times
):
    timed = script("", "{input.cnf} '`a|b`'")
    ws.generate("planted", 2, seconds=(0.1, 2), timed=timed, output="set")
    cli(f"export set {flags} --package -o out")
    readme = Path("out/README.md").read_text()
    assert f"`` {timed} ``" in readme
    assert ("was not given these files" in readme) != is_timed
    assert all(f"| {row['cpu_seconds']} |" in readme for row in answers("out").values())


@pytest.mark.parametrize(("ending", "library"), [(".xz", lzma), (".gz", gzip), (".XZ", lzma)])
def test_any_export_may_be_compressed(ending, library, cli):
    (item,) = ws.generate("flipped:n=14")
    proof = ws.solve(item, certificate=True).certificate
    for extension in (*EXPORT_FORMATS, ".vipr"):
        for name in (f"i{extension}", f"i{extension}{ending}"):
            ws.export(proof if extension == ".vipr" else item, name)
        assert library.decompress(Path(name).read_bytes()) == Path(f"i{extension}").read_bytes()


def test_every_reader_takes_xz(cli):
    cli("generate planted:n=9 -o plain")
    instance = ws.load("plain/planted-0000.json")
    literals = " ".join(str(j + 1) for j in ws.solve(instance).influencers)
    for name, text in {
        "set/a.json.xz": Path("plain/planted-0000.json").read_text(),
        "said/a.out.xz": f"s SATISFIABLE\nv {literals} 0\n",
        "net.csv.xz": "source,target\na,b\n",
        "poll.csv.xz": "a,b\n0,1\n1,1\n",
        "sets.hgr.xz": "p hs 2 1\n1 2\n",
    }.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(lzma.compress(text.encode()))
    assert "1 instances: 1 valid" in cli("export set --answer said").out
    assert cli("export set --format lp -o out").status == 0
    assert Path("out/a.lp").exists()
    assert ws.bench("set/a.json.xz", "runs.db", methods=["auto"], workers=1).new == 1
    assert list(ws.network("net.csv.xz").edges) == [("a", "b")]
    assert ws.read_opinions("poll.csv.xz").agents == ("a", "b")
    assert len(ws.read_hitting_set("sets.hgr.xz").sets) == 1
    Path("cut.json.xz").write_bytes(Path("set/a.json.xz").read_bytes()[:-9])
    assert "cut.json.xz: is a damaged or cut-off xz file" in cli("solve cut.json.xz").err
    Path("huge.json.xz").write_bytes(lzma.compress(b" " * 2**25, preset=0))
    assert "beyond the limit" in cli("solve huge.json.xz").err


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("set/planted-0000.json --package -o a.cnf", "a package needs a folder"),
        ("set --format xz -o out", "only compresses a format"),
        ("set --format cnf.bz2 -o out", "unknown format"),
        ("set --format vipr --package -o out", "is a proof"),
        ("set --format cnf --encoding native --package -o out", "no competition"),
        ("set --package --answer set", "checks no --answer"),
        ("set/planted-0000.json -o a.xz", "the extension sets the format"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_is_written(command, said, cli):
    cli("generate planted:n=9 -o set")
    outcome = cli(f"export {command}")
    assert (outcome.status, [path.name for path in Path().iterdir()]) == (2, ["set"])
    assert said in outcome.err
