"""Runs, index columns, medians, and the sources other than text tables."""

import io

import numpy as np
import pandas as pd
import pytest

import whosways as ws

RUNS = np.random.default_rng(0).choice([-1, 1], (3, 4, 2))
BEFORE, AFTER = RUNS[:, :-1].reshape(-1, 2).tolist(), RUNS[:, 1:].reshape(-1, 2).tolist()
RUN, STEP = np.repeat(range(3), 4), np.tile(range(4), 3)
FRAME = pd.DataFrame(RUNS.reshape(-1, 2), columns=["Ann", "Bo"])


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        (tmp_path / "f").write_bytes(content if isinstance(content, bytes) else content.encode())
        return ws.read_opinions(tmp_path / "f", **options)

    return read_content


def indexed(**columns):
    return pd.concat([pd.DataFrame(columns), FRAME], axis=1)


def is_right(opinions):
    return (opinions.before.tolist(), opinions.after.tolist()) == (BEFORE, AFTER)


INDEXES = {
    "the time starts again": {"time": 10 * STEP},
    "from other starts": {"time": STEP + RUN},
    "dates": {"date": [f"2020-01-0{k + 1}" for k in STEP]},
    "a trial": {"trial": RUN},
    "a trial of two values": {"trial": RUN // 2, "time": STEP},
    "a trial with names": {"Replicate": [f"r{k}" for k in RUN], "time_points": STEP},
    "a run within a trial": {"trial": RUN // 2, "run": RUN % 2, "step": STEP},
    "a counter that starts again": {"k": STEP + 1},
    "two that only count": {"x": RUN, "time": STEP, "row_no": range(12)},
    "a condition": {"drug": ["a"] * 4 + ["b"] * 4 + ["a"] * 4, "time": STEP},
    "two clocks": {"step": STEP, "time_s": STEP * 2.5},
}


@pytest.mark.parametrize("name", INDEXES)
@pytest.mark.parametrize("options", [{}, {"cutoff": 0}, {"yes": 1, "no": -1}])
def test_index_columns_are_no_agents(read, name, options):
    opinions = read(indexed(**INDEXES[name]).to_csv(index=False), **options)
    assert opinions.agents == ("Ann", "Bo")
    assert is_right(opinions)


def test_runs_in_other_shapes(read):
    newest_first = indexed(time=STEP).iloc[[4 * r + k for r in range(3) for k in (3, 2, 1, 0)]]
    assert is_right(read(newest_first.to_csv(index=False)))
    assert is_right(read(FRAME.set_axis(STEP).to_csv()))
    assert is_right(read(FRAME.assign(time=STEP, trial=RUN // 2).to_csv(index=False)))
    long = indexed(time=STEP).melt("time", var_name="agent", value_name="opinion")
    assert is_right(read(long.to_csv(index=False)))
    assert len(read(indexed(time=STEP).to_csv(index=False), run_breaks="none").before) == 11


def test_agents_that_happen_to_look_like_an_index_stay(read):
    assert read("Ann,Bo,Cy\n1,5,2\n2,1,4\n3,4,4\n", cutoff=3).agents == ("Ann", "Bo", "Cy")
    assert read("Ann,Tim,rep\n1,0,0\n0,1,1\n1,1,0\n").agents == ("Ann", "Tim", "rep")


def test_doubtful_orders_get_a_warning_or_a_refusal(read, caplog):
    read(indexed(time=RUN).to_csv(index=False))
    assert "each time has 4 snapshots" in caplog.text
    with pytest.raises(ws.InputError, match=r"counts blocks of rows.*--run-column"):
        read(indexed(x=RUN).to_csv(index=False))


def test_continuous_data(read):
    frame = pd.DataFrame(
        {"Ann": [0.1, 0.4, 0.2, 0.3], "Bo": [7.5, np.nan, 9, 8], "Cy": [0, 0, 0, 2]}
    )
    with pytest.raises(ws.InputError, match=r"third value beside [^:]*: say --cutoff median"):
        ws.read_opinions(frame)
    right = [[-1, -1, -1], [1, 0, -1], [-1, 1, -1], [1, 1, 1]]
    long = frame.rename_axis("time").melt(ignore_index=False, var_name="agent")
    for table in (frame.to_csv(), frame.T.to_csv(), long.to_csv()):
        assert read(table, cutoff="median").snapshots.tolist() == right


def saved(write, *arguments, **keywords):
    write(buffer := io.BytesIO(), *arguments, **keywords)
    return buffer.getvalue()


TABLE = indexed(run=RUN, step=STEP)
FILES = {
    "npy": (lambda: saved(np.save, RUNS), {}),
    "booleans": (lambda: saved(np.save, RUNS > 0), {}),
    "npz": (lambda: saved(np.savez_compressed, x=RUNS), {}),
    "one of several": (lambda: saved(np.savez, x=RUNS, y=RUN), {"sheet": "x"}),
    "a pair": (lambda: saved(np.savez, before=BEFORE, after=AFTER), {}),
    "Stata": (lambda: saved(TABLE.to_stata, write_index=False), {}),
    "new Stata": (lambda: saved(TABLE.to_stata, version=118), {}),
    "Parquet": (lambda: saved(TABLE.set_index(["run", "step"]).to_parquet), {}),
}


@pytest.mark.parametrize("name", FILES)
def test_binary_files(read, name):
    content, options = FILES[name]
    assert is_right(read(content(), **options))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, np.array([[{}]])), "nothing is ever unpickled"),
        (saved(np.save, RUNS).replace(b"(3, 4, 2)", b"(3,9**9,)"), "not a readable"),
        (saved(np.save, RUNS).replace(b"(3, 4, 2)", b"(999,999)"), "cut short"),
        (saved(np.savez, x=RUNS, y=RUN), r"2 arrays \('x', 'y'\): say --sheet x"),
        (saved(np.save, RUN), r"not the shape \(12,\)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_arrays(read, content, message):
    with pytest.raises(ws.InputError, match=message):
        read(content)


FRAMES = [FRAME[run == RUN].reset_index(drop=True) for run in range(3)]
OBJECTS = {
    "a 3-dimensional array": RUNS,
    "a list of arrays": list(RUNS),
    "nested lists": RUNS.tolist(),
    "a list of frames": [FRAMES[0], FRAMES[1][["Bo", "Ann"]], FRAMES[2]],
    "concat": pd.concat(FRAMES),
    "concat with keys": pd.concat(FRAMES, keys=["x", "y", "z"]),
    "a frame that we gave": ws.Opinions(FRAME.to_numpy(), RUN, ("Ann", "Bo")).to_frame(),
}


@pytest.mark.parametrize("name", OBJECTS)
def test_several_trajectories_in_memory(name):
    assert is_right(ws.read_opinions(OBJECTS[name]))
    assert [fit.examples for fit in ws.learn(OBJECTS[name], workers=1).fits.values()] == [9, 9]


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([2001, 2002, 2005, 2009]),
        pd.Index([0.5, 1.5, 2.5, 10.0], name="when"),
        pd.period_range("2020-11", periods=4, freq="M"),
        pd.period_range("2020-01-01", periods=4, freq="W"),
        pd.to_timedelta([1, 2, 10, 30], "h"),
        pd.CategoricalIndex(list("zbya"), list("zbya"), ordered=True),
    ],
    ids=lambda index: index.dtype.name,
)
def test_any_ordered_index_is_time(index):
    opinions = ws.read_opinions(FRAMES[0].set_axis(index)[::-1])
    assert (opinions.agents, opinions.snapshots.tolist()) == (("Ann", "Bo"), RUNS[0].tolist())


def test_an_index_that_is_out_of_order_is_left_alone(caplog):
    assert ws.read_opinions(FRAMES[0].set_axis([7, 3, 9, 5])).snapshots.tolist() == RUNS[0].tolist()
    assert "not read as time" in caplog.text


def test_missing_values_of_every_kind():
    absent = np.array([[False, True], [False, False]])
    plain = np.array([[1, 1], [-1, 1]])
    kinds = [
        np.where(absent, np.nan, plain),
        np.ma.array(plain, mask=absent),
        np.ma.array(2 * (plain > 0).astype(np.uint8) - 1, mask=absent),
        pd.DataFrame(plain).astype("Int8").mask(absent),
        [[1, None], [-1, 1]],
    ]
    for values in kinds:
        assert ws.Instance(values, [1, 0]).matching.tolist() == [[1, 0], [-1, 1]]
        assert ws.read_opinions(values).snapshots.tolist() == [[1, 0], [-1, 1]]
        assert [f.examples for f in ws.learn(values, plain, workers=1).fits.values()] == [2, 1]


def test_frames_align_on_both_axes():
    opinions = ws.simulate(ws.network("florentine"), 60, seed=1)
    before, after = (
        pd.DataFrame(a, columns=opinions.agents) for a in (opinions.before, opinions.after)
    )
    mixed = after.sample(frac=1, random_state=0).iloc[:, ::-1]
    assert ws.Instance.from_opinions(before, mixed, "Medici") == opinions.instance("Medici")
    assert ws.learn(before, mixed, workers=1).graph.number_of_edges() == 40
    shifted = ws.Instance.from_opinions(FRAME[:-1], FRAME[1:], 0)
    assert shifted.changed.tolist() == (np.diff(FRAME.Ann) != 0).tolist()
    with pytest.raises(ws.InputError, match="opposite order"):
        ws.learn(FRAME[:-1], FRAME[1:][::-1])


def test_an_instance_from_a_frame(caplog):
    changed = pd.Series([True, False, False, False])
    instance = ws.Instance(FRAMES[0], changed[::-1])
    assert (instance.agents, instance.changed.tolist()) == (("Ann", "Bo"), changed.tolist())
    ws.Instance([[1, 0], [0, 1]], [True, False])
    assert "all 0 or 1" in caplog.text
