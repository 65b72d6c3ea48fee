import base64
import contextlib
import csv
import re
import sqlite3
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

import whosways as ws
from whosways.studies.statistics import t_quantile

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
    assert re.search(r"auto +3 +1 +8.00 s +3.00 s", cli("report runs.db").out)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "cause"), [("fail", "crash"), ("lie", "wrong")])
def test_no_way_of_failing_flatters_the_rate(cli, trouble, name, cause):
    """No other method runs, so nothing but `bench` itself can know which instances are feasible."""
    Path("two").mkdir()
    ws.save(ws.Instance([[1, -1]], [True]), "two/feasible.json")
    ws.save(ws.Instance([[-1, -1]], [True]), "two/infeasible.json")
    cli("bench two -o new.db --method", trouble(name))
    row = cli("report new.db --json").json["methods"][0]
    assert (row["fn_rate"], row[f"fn_{cause}"], row["fn_undecided"]) == (1, 1, 0)
    assert f"by cause: 1 {cause}." in " ".join(cli("report new.db").out.split())


def test_undecided_instances_widen_the_interval(cli):
    with contextlib.closing(sqlite3.connect("runs.db")) as connection, connection:
        connection.execute("DELETE FROM runs WHERE method = 'auto'")
    row = cli("report runs.db --json").json["methods"][0]
    assert (row["fn_rate"], row["fn_undecided"]) == (0, 3)
    assert row["fn_high"] == pytest.approx(0.9544, abs=1e-4)  # Wilson's, for 3 of 4
    assert "≥ 0" in cli("report runs.db").out


def test_an_answer_after_the_limit_is_a_time_out():
    with contextlib.closing(sqlite3.connect("runs.db")) as connection, connection:
        connection.execute("UPDATE runs SET seconds = 10.1 WHERE seconds = 8")
    assert ws.report("runs.db").summary.loc[0, ["solved", "timeouts"]].tolist() == [2, 2]


def test_names_stay_text_in_every_output(cli):
    assert cli("report runs.db -o r.csv -o r.tex -o r.html").status == 0
    rows = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert [row["method"] for row in rows] == ["auto"] * 4 + [f"'{NASTY}"] * 4
    assert r"\textless{}script\textgreater{}\&\$\textbackslash{}" in Path("r.tex").read_text()
    page = Path("r.html").read_text()
    assert page.count("<script") == 2  # its data and its code
    assert "=1+1&lt;script&gt;&amp;" in page
    sources = re.findall(r'src="([^"]*)"', page)
    assert sources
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


def test_a_pair_against_scipy():
    pair = ws.report("runs.db").pairs.iloc[0]
    logs = np.log([20 / 1, 20 / 3, 2 / 20, 20 / 8])
    low, high = np.exp(stats.ttest_1samp(logs, 0).confidence_interval())
    assert (pair.ratio, pair.ratio_low, pair.ratio_high) == pytest.approx(
        (np.exp(logs.mean()), low, high), rel=1e-3
    )
    assert (pair.only_first, pair.only_second, pair.censored) == (3, 1, 4)
    assert pair.p_value == pytest.approx(stats.binomtest(3, 4).pvalue)


@pytest.mark.parametrize("freedom", [1, 2, 3, 5, 9, 30, 200, 10**5])
def test_students_quantile(freedom):
    assert t_quantile(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-3)


def test_more_seeds_of_the_same_outcome_narrow_no_interval():
    before = ws.report("runs.db")
    with contextlib.closing(sqlite3.connect("runs.db")) as connection, connection:
        connection.executemany(
            "INSERT INTO runs VALUES (?, ?, 1, ?, ?, ?, NULL, NULL, NULL, '', 1)", RUNS
        )
    after = ws.report("runs.db")
    assert len(after.rows) == 2 * len(before.rows)
    assert after.pairs.equals(before.pairs)
    assert after.summary[["fn_low", "fn_high"]].equals(before.summary[["fn_low", "fn_high"]])


def test_a_heuristic_that_finds_every_set_gets_credit_under_an_objective():
    items = ws.generate("planted:n=14,m=10", 8)
    ws.bench(items, "small.db", methods=["auto", "waterfall"], objective="smallest", workers=1)
    report = ws.report("small.db")
    sizes = report.rows[report.rows.method == "waterfall"].sort_values("instance_id")["size"]
    optima = [len(ws.solve(i.instance, "cpsat", objective="smallest").influencers) for i in items]
    gaps, row = sizes.to_numpy(float) - optima, report.summary.iloc[1]
    assert gaps.any()
    assert (row.found, row.at_optimum, row.mean_gap) == (8, (gaps == 0).sum(), gaps.mean())
    pair = report.pairs.iloc[0]
    assert (pair.first_smaller, pair.second_smaller) == ((gaps > 0).sum(), 0)
    assert np.isnan(pair.ratio)  # it proves nothing, so it has no time to compare


def test_the_command_of_a_failure_repeats_it(cli):
    ws.bench(
        ws.generate("planted:n=30,m=60,k=13", 12), "m.db", methods=["waterfall"], seeds=2, workers=1
    )
    report = ws.report("m.db")
    assert 0 < len(report.failures) == (report.rows.status == "unknown").sum() < len(report.rows)
    for command in report.failures.command:
        assert cli(command.removeprefix("whosways "), "--json").json["status"] == "unknown"
        assert cli(*command.split()[1:5], "--json").json["status"] == "feasible"
