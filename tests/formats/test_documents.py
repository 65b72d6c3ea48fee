import json

import numpy as np
import pytest
from oracles import random_instance

import whosways as ws

GOOD = {
    "format": "whosways-instance",
    "version": 1,
    "rule": "majority",
    "changed": [1],
    "matching": [[1, -1]],
}


def test_instances_survive_a_round_trip(tmp_path):
    rng = np.random.default_rng(0)
    named = ws.Instance([[1, 0, -1]], [False], agents=['é "x"\n', 7, "7"])
    for instance in [named, *(random_instance(rng) for _ in range(100))]:
        ws.save(instance, tmp_path / "i.json")
        assert ws.load(tmp_path / "i.json") == instance


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_json_as_windows_saves_it(tmp_path, encoding):
    text = json.dumps(GOOD, indent=2).replace("\n", "\r\n")
    (tmp_path / "i.json").write_bytes(text.encode(encoding))
    assert ws.load(tmp_path / "i.json") == ws.Instance([[1, -1]], [True])


def test_whole_numbers_may_have_a_point(tmp_path):
    (tmp_path / "i.json").write_text(json.dumps(GOOD).replace("1", "1.0"))
    assert ws.load(tmp_path / "i.json") == ws.Instance([[1, -1]], [True])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("[]", "is not a whosways file"),
        ('{"format":\n', "line 2, column 1: not JSON: it ends too early"),
        ('{"rule": 1, "rule": 2}', "the key 'rule' appears twice"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
        (GOOD | {"version": 2}, "whosways-instance version 2, but this release reads up to"),
        (GOOD | {"matching": [[1, 3]]}, r"matching\[0, 1\] is 3"),
        (GOOD | {"matching": [[1, None]]}, r"matching\[0, 1\] is None"),
        (GOOD | {"matching": [[1, 1], [1]]}, r"matching\[1\] must be a list of 2"),
        (GOOD | {"matching": [], "candidates": 10**12}, "beyond the limit"),
        (GOOD | {"rules": "unanimity"}, "unknown key 'rules'"),
        ({k: v for k, v in GOOD.items() if k != "rule"}, '"rule" is missing'),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text if isinstance(text, str) else json.dumps(text))
    with pytest.raises(ws.InputError, match=f"bad.json: .*{message}"):
        ws.load(tmp_path / "bad.json")
