import datetime
import gzip
import io
import logging

import numpy as np
import openpyxl
import pandas as pd
import pytest

import whosways as ws

AGENTS = ("Ann", "Bo Li", "Zoë")
SNAPSHOTS = [[1, -1, 0], [-1, -1, 1], [1, 1, -1]]
CLEAN = "Ann,Bo Li,Zoë\n1,0,\n0,0,1\n1,1,0\n"
LONG = (
    "Ann,{0},1\nBo Li,{2},1\nBo Li,{0},0\nZoë,{2},0\nAnn,{1},0\nAnn,{2},1\nBo Li,{1},0\nZoë,{1},1"
)


def read(tmp_path, content, **options):
    path = tmp_path / "opinions.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return ws.read_opinions(path, **options)


def labelled(yes, no, missing=""):
    return CLEAN.replace(",\n", ",M\n").translate({49: yes, 48: no, ord("M"): missing})


def timed(*times):
    return "time,Ann,Bo Li,Zoë\n{2},1,1,0\n{0},1,0,\n{1},0,0,1\n".format(*times)


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


DAY = datetime.date
WORKBOOK = [
    [None, "Survey"],
    [],
    [None, "Date", *AGENTS],
    [None, DAY(2020, 10, 1), True, True, False],
    [None, DAY(2020, 1, 2), True, False],
    [None, DAY(2020, 2, 1), False, False, True],
]
SAME = {
    "clean": (CLEAN, {}),
    "signs": (labelled("+1", "−1", "NA"), {}),
    "words": (labelled("Yes", "NO", "n/a").replace("Yes", "y", 1), {}),
    "truths": (labelled("TRUE", "false", "?"), {}),
    "plus and minus": (labelled("+", "-"), {}),
    "any two": (labelled("tea", "coffee", "NaN"), {}),
    "floats": (labelled("1.0", "0.0"), {}),
    "codes": (labelled("1", "6", "9"), {"yes": 6 - 5, "no": [6]}),
    "missing code": (labelled("1", "-1", "0"), {"missing": 0}),
    "blank for no": (labelled("x", "", "NA"), {"no": ""}),
    "one code": (labelled("a", "b"), {"yes": "A"}),
    "cutoff": ("Ann,Bo Li,Zoë\n3,2,9\n1,2,5\n4,3,1\n", {"cutoff": 3, "missing": 9}),
    "decimal commas": ("Ann;Bo Li;Zoë\n0,7;0,2;\n0,1;0,49;1\n0,5;0,9;0\n", {"cutoff": 0.5}),
    "tabs": (CLEAN.replace(",", "\t"), {}),
    "stray spaces": (CLEAN.replace(",", " ,\xa0").replace("\n", " \n"), {}),
    "mark and CRLF": (CLEAN.replace("\n", "\r\n").encode("utf-8-sig"), {}),
    "CR": (CLEAN.replace("\n", "\r"), {}),
    "UTF-16": (CLEAN.replace(",", "\t").encode("utf-16"), {}),
    "code page": (CLEAN.encode("cp1252"), {}),
    "gzip": (gzip.compress(CLEAN.encode()), {}),
    "title": ("Our survey,,\n,,\n" + CLEAN.replace("1\n1", "1\n\n1") + ",,\n", {}),
    "comment": ("# made by hand, in May\n" + CLEAN, {}),
    "Excel error first": ("Zoë,Ann,Bo Li\n#N/A,1,0\n1,0,0\n0,1,1\n", {}),
    "pandas index": (",Ann,Bo Li,Zoë\n0,1,0,\n1,0,0,1\n2,1,1,0\n", {}),
    "R row names": ('"Ann" "Bo Li" "Zoë"\n"1" 1 0 NA\n"2" 0 0 1\n"3" 1 1 0\n', {}),
    "ignored": ("x,Ann,Bo Li,Zoë,y\na,1,0,,7\nb,0,0,1,7\nc,1,1,0,7\n", {"ignore": ["X", 5]}),
    "numbers": (timed(-2, 9, 10), {}),
    "thousands": (timed(999, "1 000", "10 000"), {}),
    "labels": (timed("wave 2", "wave 9", "wave 10"), {}),
    "quarters": (timed("Q4 2019", "Q1 2020", "Q2 2020"), {}),
    "ISO": (timed("2020-01-02", "2020-02-01", "2020-10-01T09:00"), {}),
    "zones": (timed("2020-01-01T12:00+05:00", "2020-01-01T08:00Z", "2020-01-01T09:00Z"), {}),
    "month names": (timed("9 Jan 2020", "1 Feb 2020", "5 April 2020"), {}),
    "day first": (timed("02.01.2020", "01.02.2020", "13.02.2020"), {}),
    "month first": (timed("2/1/2020", "2/13/2020", "10/1/2020"), {}),
    "stated order": (timed("02/01/20", "01/02/20", "03/02/20"), {"dates": "day-first"}),
    "tied times": ("time,Ann,Bo Li,Zoë\n2,1,1,0\n1,1,0,\n1,0,0,1\n", {}),
    "agent rows": ("Name,t10,t2,t9\nAnn,1,1,0\nBo Li,1,0,0\nZoë,0,,1\n", {}),
    "transposed": (",0,1,2\nAnn,1,0,1\nBo Li,0,0,1\nZoë,,1,0\n", {}),
    "no header": ("Ann,1,0,1\nBo Li,0,0,1\nZoë,,1,0\n", {"layout": "agents"}),
    "long": ("agent,time,opinion\n" + LONG.format(2, 9, 10), {}),
    "long, bare": (LONG.format(2, 9, 10), {"layout": "long"}),
    "long, named": (
        "who,when,what\n" + LONG.format("2020-1-9", "2020-1-10", "2020-2-1"),
        {"agent_column": "who", "time_column": 2},
    ),
    "workbook": (workbook(WORKBOOK), {}),
    "after notes": (workbook([["Read me"], ["The data follows"]], WORKBOOK), {}),
    "decomposed accent": (CLEAN.replace("ë", "e\u0308"), {}),
    "wide digits": (timed("２", "９", "１０"), {}),
    "second sheet": (workbook([["notes"]], WORKBOOK), {"sheet": "Sheet2"}),
}


@pytest.mark.parametrize("name", SAME)
def test_every_form_gives_the_same_opinions(tmp_path, name):
    content, options = SAME[name]
    opinions = read(tmp_path, content, **options)
    assert sorted(opinions.agents) == list(AGENTS)
    order = [opinions.agents.index(agent) for agent in AGENTS]
    assert opinions.snapshots[:, order].tolist() == SNAPSHOTS
    assert len(opinions.before) == 2


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (
            labelled("y", "n", "maybe"),
            {},
            r"line 2, column 3 \('Zoë'\): 'maybe' is a third.*--missing",
        ),
        (labelled("1", "-1", "0"), {}, r"line 2, column 3 .*'0' is a third value.*--missing"),
        ("a,b,a\n1,0,1\n0,1,1\n", {}, "line 1, column 3: the agent 'a' is repeated.*--ignore"),
        (
            "name,t1,t2\nA,1,0\nA,0,1\n",
            {},
            r"line 3, column 1 \('name'\): the agent 'A' is repeated",
        ),
        ("agent,time,vote\nA,1,y\nA,2,y\nA,1,n\n", {}, "line 4.*on line 2"),
        (timed("02/01/20", "01/02/20", "03/02/20"), {}, "line 2, column 1.*--dates day-first"),
        (timed("13/01/20", "01/14/20", "03/02/20"), {}, "not a number or a date"),
        (timed(1, 2, "soon"), {}, "line 2, column 1.*'soon'.*--ignore time"),
        (timed(1, 2, ""), {}, "line 2, column 1.*has no time"),
        (timed(999, "1.000", "2.000"), {}, "thousands separator"),
        (CLEAN + "1,0\n", {}, "line 5: has 2 cells where line 1 has 3"),
        ("time,opinion\n1,1\n1,0\n", {}, "which column holds the agent"),
        (labelled("x", ""), {}, "only one of the two opinions.*--no"),
        ("agent,time,vote\na,1,y\nb,2,y\n", {}, "only one of the two opinions"),
        ("a,b\n1,0\n", {}, "holds no update"),
        ("a,b\n", {"header": True}, "no rows below"),
        (",a,b\nx,1,0\ny,0,1\n", {}, "--layout agents .*or --layout snapshots"),
        ("1,2,3\n1,5,2\n4,3,3\n", {"cutoff": 3}, "--header .*or --no-header"),
        (CLEAN, {"ignore": "Cy"}, "--ignore: no column 'Cy'"),
        (CLEAN, {"yes": "aye", "no": 0}, "--yes: no opinion is 'aye'"),
        (CLEAN, {"layout": "agents", "run_column": 1}, "--run-column does not apply"),
        ("a,b,c,d\n1,2,3,4\n", {"layout": "long"}, "which column holds the agent"),
        (labelled("3", "low"), {"cutoff": 2}, "line 2, column 2.*'low' is not a number"),
        ("p,w\n" + "".join(f"{k * k},2\n" for k in range(9)), {"cutoff": 2}, "unlike opinions"),
        (
            workbook([["a", "b"], [1, "=A2"], [0, 1]]),
            {},
            "cell B2: its formula has no stored value",
        ),
        (workbook(WORKBOOK)[:-50], {}, "damaged, cut-off or encrypted zip"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), {}, "save it as .xlsx or CSV"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_is_ambiguous_or_broken_is_refused(tmp_path, content, options, message):
    with pytest.raises(ws.InputError, match=f"opinions.csv: .*{message}"):
        read(tmp_path, content, **options)


def test_runs_are_kept_apart_in_any_order(tmp_path):
    wide = read(tmp_path, "run,step,a\nx,1,0\ny,0,0\nx,0,1\ny,1,0\n")
    long = read(tmp_path, "run,agent,step,vote\nx,a,1,0\ny,a,0,0\nx,a,0,1\ny,a,1,0\n")
    for opinions in (wide, long):
        assert (opinions.before.tolist(), opinions.after.tolist()) == ([[1], [-1]], [[-1], [-1]])


@pytest.mark.parametrize(
    "agents",
    [(0, 1), (1, 0, 2), ("run", "step", "time"), ("name", "date", "t"), ("-x", "'=y", "#")],
)
def test_what_we_write_reads_back(tmp_path, agents):
    snapshots = np.random.default_rng(0).integers(-1, 2, (12, len(agents))).astype(np.int8)
    opinions = ws.Opinions(snapshots, np.arange(12) // 3, agents)
    for name in ("o.csv", "o.tsv"):
        ws.write_opinions(opinions, tmp_path / name)
        again = ws.read_opinions(tmp_path / name)
        assert again.agents == agents
        assert np.array_equal(again.snapshots, snapshots)
        assert np.array_equal(again.runs, opinions.runs)


def test_a_row_of_totals_gets_a_warning(tmp_path, caplog):
    read(tmp_path, "agent,time,vote\nA,1,1\nA,2,0\nTotal,3,1\n")
    assert "line 4: 'Total' is read as data" in caplog.text


def test_a_data_frame_is_ordered_by_its_dates():
    dates = pd.to_datetime(["2020-10-01", "2020-01-02", "2020-02-01"])
    frame = pd.DataFrame([[1, 1, 0], [1, 0, None], [0, 0, 1]], dates, AGENTS)
    assert ws.read_opinions(frame).snapshots.tolist() == SNAPSHOTS


def test_one_line_says_how_the_file_was_read(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "whosways"):
        read(tmp_path, timed(1, 2, 3).replace(",", ";"))
    (line,) = caplog.messages
    assert line.endswith(
        "opinions.csv: semicolons, a snapshot a row, time in column 1 ('time'); yes = '1', "
        "no = '0', missing = '' (1 cells); 3 agents, 2 updates"
    )
