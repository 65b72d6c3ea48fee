"""A database is run again, verified, and compared with its repetition."""

import hashlib
import json
import shutil
import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from oracles import hopeless_instance

import whosways as ws

FUNCTION = """
from pathlib import Path
import whosways as ws
from helper import METHOD
Path("imported").touch()
def find(instance, seed):
    return ws.solve(instance, METHOD, seed=seed).influencers
"""
PROGRAM = '#!/bin/sh\necho "c giveup version 1.2.3"\necho "s UNKNOWN"\n'


def sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement, values).fetchall()


def runs(path):
    query = """SELECT source, name, matching, method, seed, status, size
        FROM runs JOIN instances ON id = instance"""
    return sorted(sql(path, query))


@pytest.fixture
def project(cli, monkeypatch):
    """A benchmark of a user's function and program, in the folder `first`. We are beside that."""
    Path("first").mkdir()
    monkeypatch.chdir("first")
    Path("mine.py").write_text(FUNCTION)
    Path("helper.py").write_text("METHOD = 'waterfall'")
    Path("giveup").write_text(PROGRAM)
    Path("giveup").chmod(0o755)
    Path("a b.json").write_text("{}")
    methods = ["auto", "mine.py:find", "own=./giveup '--set=a b.json' {input.opb}"]
    ws.bench(ws.generate("planted:n=9", 2), "runs.db", methods=methods, workers=1)
    monkeypatch.chdir("..")


@pytest.mark.parametrize("objective", ["any", "smallest", "fewest-errors"])
def test_the_database_alone_repeats_just_what_it_holds(objective, cli):
    Path("suite.toml").write_text('instances = [{family = "steiner", n = 7, shuffle = true}]')
    ws.generate(["planted:n=14", "flipped:n=14"], 3, output="set")
    limits = {"objective": objective, "time_limit": 300, "memory_limit": 3000, "workers": 1}
    ws.bench("set", "runs.db", methods=["auto", "b=branch-and-bound"], seeds=[3, 8], **limits)
    ws.bench("suite.toml", "runs.db", methods=["enumeration"], **limits)
    shutil.rmtree("set")
    before = Path("runs.db").read_bytes()
    assert cli("bench runs.db -o again.db --json").json["new"] == 26
    assert cli("bench runs.db -o again.db --json").json["new"] == 0
    assert (runs("again.db"), Path("runs.db").read_bytes()) == (runs("runs.db"), before)
    for table in ("settings", "agents", "instance_facts"):
        assert sql("again.db", f"SELECT * FROM {table}") == sql("runs.db", f"SELECT * FROM {table}")
    table = ws.report(["runs.db", "again.db"]).agreement.query("check != 'times'")
    assert set(table.result) == {"agree"}
    assert ("optima" in set(table.check)) == (objective != "any")
    assert table.query("check == 'statistics' and subject == 'b'").compared.tolist() == [12]
    assert cli("verify runs.db again.db --strict").status == 0
    assert ws.bench("runs.db", "more.db", methods=["b", "waterfall"], workers=1).new == 48


def test_nothing_is_run_without_trust(project, cli):
    refused = cli("bench first/runs.db -o again.db")
    assert refused.status == 2
    assert all(text in refused.err for text in ("--trust", "mine.py:find", "giveup"))
    assert cli("verify first/runs.db").status == 0
    assert cli("report first/runs.db").status == 0
    assert cli("bench first/runs.db --method auto -o ours.db").status == 0
    assert not any(map(Path.exists, [Path("imported"), Path("again.db")]))


@pytest.mark.parametrize(
    "source", ["mip:solver=gurobi,ResultFile=x.sol", "mip:solver=highs,log_file=x", "os:getcwd"]
)
def test_a_built_in_name_hides_nothing(source, cli):
    ws.bench(ws.generate("planted:n=9"), "runs.db", methods=["auto"], workers=1)
    sql("runs.db", "UPDATE method_versions SET source = ?", source)
    assert f"this would be run: auto={source}" in cli("bench runs.db -o again.db").err


@pytest.mark.parametrize("place", ["beside", "working", "original"])
def test_files_are_found_after_a_move(place, project, cli, monkeypatch):
    (shutil.copytree if place == "original" else shutil.move)("first", "moved here")
    if place == "original":
        for name in ("mine.py", "helper.py", "giveup", "a b.json"):
            Path("moved here", name).unlink()
    path = Path("moved here/runs.db").absolute()
    if place == "working":
        path = path.rename(Path("runs.db").absolute())
        monkeypatch.chdir("moved here")
    again = cli("bench --trust -o again.db --workers 1", path)
    assert (again.status, "missing" in again.err, "changed" in again.err) == (0, False, False)
    assert runs("again.db") == runs(path)
    assert [len(files) for files in ws.report("again.db").versions.files] == [2, 2]


@pytest.mark.parametrize("name", ["mine.py", "helper.py", "giveup", "a b.json"])
def test_a_changed_or_missing_file_is_named(name, project, cli):
    file = Path("first", name)
    file.write_text(file.read_text() + "\n")
    changed = cli("bench first/runs.db --trust -o again.db --workers 1")
    assert changed.status == 0
    assert changed.err.count("has changed") == changed.err.count(f"{name} has changed") == 1
    file.unlink()
    missing = cli("bench first/runs.db -o other.db")
    assert missing.status == 2
    assert any(name in line and "missing" in line for line in missing.err.splitlines())


def test_an_object_must_be_given_again(cli):
    own = {"a": lambda instance: None, "b": partial(ws.solve, method="waterfall"), "c": "auto"}
    ws.bench(ws.generate("planted:n=9"), "runs.db", methods=own, workers=1)
    refused = cli("bench runs.db --trust -o again.db")
    assert "a was a Python object" in refused.err
    assert "b was a Python object" in refused.err
    assert ws.bench("runs.db", "again.db", methods=own, workers=1).new == 3


def test_a_programs_version_is_recorded(project, cli):
    row = ws.report("first/runs.db").versions.set_index("method").loc["own"]
    checksum = hashlib.sha256(PROGRAM.encode()).hexdigest()
    assert (row.sha256, row.banner) == (checksum, "c giveup version 1.2.3")
    shown = " ".join(cli("report first/runs.db").out.split())
    assert f'(SHA-256 {checksum[:12]}), which printed "giveup version 1.2.3"' in shown


@pytest.mark.parametrize(("name", "form"), [("clasp", "opb"), ("cadical", "cnf")])
def test_a_real_banner_has_the_version(name, form, cli, program):
    ws.bench(ws.generate("planted:n=9"), "runs.db", methods=[f"{program(name)} {{input.{form}}}"])
    assert "version" in ws.report("runs.db").versions.banner[0].lower()


@pytest.mark.parametrize("name", [f"{kind}-{v}.db" for kind in ("runs", "grid") for v in "1234"])
def test_released_databases(name, samples, cli, program):
    shutil.copy(samples / name, "old.db")
    if name == "runs-2.db":
        program("clasp")
    assert cli("bench old.db --trust -o again.db --workers 1").status == 0
    assert cli("verify old.db").status == 0
    table = ws.report(["old.db", "again.db"]).agreement.query("check != ['times', 'statistics']")
    assert set(table.result) == {"agree"}


def test_an_earlier_sat_runs_as_the_textbook_model(cli):
    methods = ["sat-textbook:solver=cadical", "named=cpsat-textbook"]
    ws.bench(ws.generate("planted:n=9", 2), "old.db", methods=methods, workers=1)
    for table, column in [
        *((table, "method") for table in ("runs", "cpu_times", "run_details")),
        *(("methods", "name"), ("method_versions", "name"), ("method_versions", "source")),
    ]:
        sql("old.db", f"UPDATE {table} SET {column} = replace({column}, '-textbook', '')")
    assert "cpsat is now called cpsat-textbook" in cli("bench old.db -o again.db").err
    assert ws.report("again.db").methods == [methods[0], "named"]
    table = ws.report(["old.db", "again.db"]).agreement.query("check == 'statistics'")
    assert (table.compared.tolist(), set(table.result)) == ([2, 2], {"agree"})


@pytest.fixture
def twins(cli):
    """Two equal databases. Instance 1 is infeasible, and instance 2 has the optimum 3."""
    Path("suite.toml").write_text(
        'instances = [{family = "flipped", n = 14, m = 40}, {family = "planted", n = 14, k = 3}]'
    )
    methods = ["auto", "branch-and-bound"]
    ws.bench("suite.toml", "a.db", methods=methods, objective="smallest", workers=1)
    assert sql("a.db", "SELECT size FROM runs ORDER BY instance") == [(None,)] * 2 + [(3,)] * 2
    shutil.copy("a.db", "b.db")


NO_SET = "influencers = NULL, size = NULL, errors = NULL, bound = NULL"
RUN = "UPDATE runs SET {} WHERE method = 'auto' AND instance = {}"


@pytest.mark.parametrize(
    ("edit", "fault", "agreement"),
    [
        (RUN.format(f"status = 'infeasible', {NO_SET}", 2), "says infeasible", "contradict"),
        (RUN.format("status = 'feasible'", 1), "has no set", "contradict"),
        (RUN.format("size = 4", 2), "not size 4", "contradict"),
        (RUN.format("status = 'feasible', bound = 4", 2), "lower bound 4", "contradict"),
        (RUN.format("influencers = '[0, 1, 2]'", 2), "fails to explain", "agree"),
        (RUN.format("influencers = '[99]'", 2), "damaged", "agree"),
        (RUN.format("status = 'fine'", 1), "has the status 'fine'", "differ"),
        (RUN.format(f"status = 'timeout', {NO_SET}", 2), None, "differ"),
        ("""UPDATE run_details SET statistics = '{"nodes": 1e9}'""", None, "differ"),
        ("UPDATE instances SET known = 'feasible'", "no set exists", "agree"),
        ("UPDATE instance_facts SET witness = '[0]'", "witness is no answer", "agree"),
        ("UPDATE instance_facts SET optimum = 5", "optimum is stored as 5", "agree"),
        ("UPDATE instances SET changed = zeroblob(m) WHERE id = 2", "not the instance", "agree"),
        ("DELETE FROM instances WHERE id = 1", "of no instance", "agree"),
    ],
)
def test_an_edit_shows(edit, fault, agreement, twins, cli):
    sql("b.db", edit)
    verified = cli("verify b.db")
    assert (verified.status, ws.verify("b.db")) == (bool(fault), not fault)
    assert (fault or "1 runs without an answer" * ("timeout" in edit)) in verified.out
    assert "not checked" in verified.out
    for pair in ("a.db b.db", "b.db a.db"):
        compared = cli(f"report {pair} --table agreement --json")
        results = {row["result"] for row in compared.json["agreement"] if row["check"] != "times"}
        assert min(results, key=["contradict", "differ", "agree"].index) == agreement
        assert compared.status == (agreement == "contradict")


def test_a_claim_without_a_proof_is_unconfirmed(cli):
    ws.bench([hopeless_instance()], "runs.db", methods=["auto"], time_limit=0.01, workers=1)
    sql("runs.db", "UPDATE runs SET status = 'infeasible'")
    verified = cli("verify runs.db --time-limit 0.01 --strict")
    assert verified.status == 3
    assert "unconfirmed" in verified.out
    assert "1 claims that got no proof in 0.01 s" in verified.out


@pytest.mark.slow
@pytest.mark.parametrize(("factor", "least", "most"), [(1, 0, 6), (2, 39, 40)])
def test_ratios_differ_by_chance_no_more_than_promised(factor, least, most, cli):
    """The second machine is three times as slow. Without a factor, nothing else has changed."""
    ws.bench(ws.generate("planted:n=9", 20), "a.db", methods=["a=auto", "b=auto"], workers=1)
    shutil.copy("a.db", "b.db")
    rng = np.random.default_rng(0)
    differing = 0
    for _ in range(40):
        for path, scales in (("a.db", {"a": 1, "b": 1}), ("b.db", {"a": 3, "b": 3 * factor})):
            with closing(sqlite3.connect(path)) as database, database:
                database.create_function(
                    "noise", 1, lambda m, s=scales: s[m] * rng.lognormal(0, 0.3)
                )
                database.execute("UPDATE runs SET seconds = noise(method)")
        table = ws.report(["a.db", "b.db"]).agreement
        (result,) = table.result[table.check == "times"]
        differing += result == "differ"
    assert least <= differing <= most


def test_the_table_needs_two_databases_and_goes_into_every_format(twins, cli):
    assert "exactly two databases" in cli("report a.db --table agreement").err
    shown = cli("report a.db b.db --table agreement -o t.tex -o t.csv -o t.html")
    assert "a.db and b.db agree." in shown.out
    assert all("optima" in Path(f"t.{kind}").read_text() for kind in ("tex", "csv", "html"))
    assert json.dumps(cli("report a.db --json").json["versions"]) == "[]"
    with pytest.raises(ws.InputError, match="is also the input"):
        ws.bench("a.db", "a.db")
    assert "repeated alone" in cli("bench a.db b.db -o c.db").err
