import base64
import contextlib
import csv
import re
import sqlite3
from pathlib import Path
from xml.etree import ElementTree

import pytest

import whosways as ws

NASTY = '=1+1<script>&$\\frac{_}%"'
#: Instance, method, status, seconds and the set. The limit is 10 s.
RUNS = [
    (1, "auto", "feasible", 1.0, "[0]"),
    (2, "auto", "infeasible", 3.0, None),
    (3, "auto", "timeout", 10.0, None),
    (4, "auto", "feasible", 8.0, "[0]"),
    (1, NASTY, "unknown", 0.1, None),
    (2, NASTY, "unknown", 0.1, None),
    (3, NASTY, "feasible", 2.0, "[0]"),
    (4, NASTY, "timeout", 10.0, None),
]


@pytest.fixture(autouse=True)
def database(cli):
    ws.generate("planted:n=6", 4, output="set")
    Path("set/manifest.json").unlink()  # so that only the runs below say what is known
    ws.bench("set", "runs.db", methods=["auto"], time_limit=10, workers=1)
    with contextlib.closing(sqlite3.connect("runs.db")) as connection, connection:
        connection.execute("DELETE FROM runs")
        connection.execute("INSERT INTO methods VALUES (?, 0)", [NASTY])
        connection.executemany(
            "INSERT INTO runs VALUES (?, ?, 0, ?, ?, ?, NULL, NULL, NULL, '', 1)", RUNS
        )


def test_the_summary_of_known_runs(cli):
    auto, other, best = cli("report runs.db --json").json["methods"]
    assert (auto["solved"], auto["par2"], auto["median"], auto["fn_rate"]) == (3, 8, 3, None)
    # Giving up on the infeasible instance is no miss, but a time-out on a feasible one is.
    assert (other["solved"], other["par2"]) == (1, 15.5)
    assert other["fn_rate"] == pytest.approx(2 / 3)
    assert (other["fn_gave_up"], other["fn_timeout"]) == (1, 1)
    assert (best["solved"], best["par2"]) == (4, 3.5)
    assert re.search(r"auto +4 +3 +1 +0 +8.00 +3.00", cli("report runs.db").out)


@pytest.mark.parametrize(("name", "cause"), [("fail", "crash"), ("lie", "wrong")])
def test_no_way_of_failing_flatters_the_rate(cli, trouble, name, cause):
    """No other method runs, so nothing but `bench` itself can know which instances are feasible."""
    Path("two").mkdir()
    ws.save(ws.Instance([[1, -1]], [True]), "two/feasible.json")
    ws.save(ws.Instance([[-1, -1]], [True]), "two/infeasible.json")
    cli("bench two -o new.db --method", trouble(name))
    row = cli("report new.db --json").json["methods"][0]
    assert (row["fn_rate"], row[f"fn_{cause}"], row["fn_undecided"]) == (1, 1, 0)
    assert f": 1 {cause}." in cli("report new.db").out


def test_undecided_instances_widen_the_interval(cli):
    with contextlib.closing(sqlite3.connect("runs.db")) as connection, connection:
        connection.execute("DELETE FROM runs WHERE method = 'auto'")
    row = cli("report runs.db --json").json["methods"][0]
    assert (row["fn_rate"], row["fn_undecided"]) == (0, 3)
    assert row["fn_high"] == pytest.approx(0.9544, abs=1e-4)  # Wilson's, for 3 of 4
    assert "at least 0.00%" in cli("report runs.db").out


def test_an_answer_after_the_limit_is_a_time_out():
    with contextlib.closing(sqlite3.connect("runs.db")) as connection, connection:
        connection.execute("UPDATE runs SET seconds = 10.1 WHERE seconds = 8")
    assert ws.report("runs.db").summary.loc[0, ["solved", "timeouts"]].tolist() == [2, 2]


def test_names_stay_text_in_every_output(cli):
    assert cli("report runs.db -o r.csv -o r.tex -o r.html").status == 0
    rows = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert [row["method"] for row in rows] == ["auto"] * 4 + [f"'{NASTY}"] * 4
    assert (
        r"\textless{}script\textgreater{}\&\$\textbackslash{}frac\{\_\}\%"
        in Path("r.tex").read_text()
    )
    page = Path("r.html").read_text()
    assert "<script" not in page
    assert "=1+1&lt;script&gt;&amp;" in page
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(sources) == 4
    for source in sources:
        image = ElementTree.fromstring(
            base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"))
        )
        assert not [element for element in image.iter() if element.tag.endswith("script")]


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_images(cli, kind, start):
    assert cli(f"report runs.db --figure cactus -o r.{kind}").status == 0
    ws.save(ws.Instance([[1, 0, -1]], [True], agents=[NASTY, "$x", "_"]), "i.json")
    assert cli(f"solve i.json --plot m.{kind}").status == 0
    assert Path(f"r.{kind}").read_bytes().startswith(start)
    assert Path(f"m.{kind}").read_bytes().startswith(start)
