"""A manifest rebuilds its set, and a stopped `generate` goes on. The first run is the oracle."""

import json
import shutil
from pathlib import Path

import networkx as nx
import pytest
from marks import slow_except

import whosways as ws
from whosways.formats import output
from whosways.formats.documents import digest
from whosways.studies.generation import families, recipe

SPECS = [
    "planted:n=9", "threshold:n=12,m=6", "threshold:n=12,keep=all", "flipped:n=9,flips=1",
    "paper:n=10", "regular:n=10,m=9", "hitting-set:elements=8,sets=9", "steiner:n=7,budget=3",
    "planted-hitting-set:elements=8,sets=9,planted=2", "discrepancy:elements=10,rows=90",
    "planted-discrepancy:elements=10", "vertex-cover:network=florentine",
    "dominating-set:network=erdos-renyi:n=9",
]  # fmt: skip


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def fussy(instance):
    """Gives up on about a third of all instances."""
    return None if int(digest(instance), 16) % 3 == 0 else ws.solve(instance).influencers


def as_version(path, version):
    """Leave of a manifest only what that version had."""
    document = json.loads(Path(path).read_text())
    later = ("spec", "shuffle", "defeat_rate", "defeat_trials", "timed", "seconds", "certificate")
    later += ("digest",) * (version == 1)
    keys = [key for key in document["instances"][0] if key not in later]
    entries = [{key: entry[key] for key in keys} for entry in document["instances"]]
    old = {"format": document["format"], "version": version, "instances": entries}
    Path("old").mkdir()
    Path("old/manifest.json").write_text(json.dumps(old))


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("shuffle", [False, True])
def test_the_same_files_come_back_and_no_solver_decides(spec, shuffle, cli, monkeypatch):
    made = ws.generate(spec, 4, shuffle=shuffle, seed=5, output="set")
    Path("alone").mkdir()
    shutil.copy("set/manifest.json", "alone")
    monkeypatch.setattr(families, "solve", None)
    assert cli("generate alone/manifest.json -o again").status == 0
    assert contents("again") == contents("set")
    assert ws.generate("alone") == made


@pytest.mark.parametrize("spec", slow_except(SPECS, SPECS[1], SPECS[4], SPECS[6]))
@pytest.mark.parametrize("version", [1, 2, 4])
@pytest.mark.parametrize("shuffle", [False, True])
def test_mined_sets_and_earlier_manifests(spec, version, shuffle, cli):
    has_one_instance = not shuffle and spec.startswith(("steiner", "vertex"))
    is_mined = not (has_one_instance or spec.startswith(("threshold", "flipped", "discrepancy")))
    defeat = fussy if is_mined else None
    # Without a digest, only a witness or the order of columns tells mined draws apart.
    if version == 1 and not shuffle:
        defeat = None
    made = ws.generate(spec, 3, shuffle=shuffle, seed=2, defeat=defeat, output="set")
    if version < 4:
        as_version("set/manifest.json", version)
    again = ws.generate("old" if version < 4 else "set")
    assert [item.instance for item in again] == [item.instance for item in made]


def test_a_set_that_was_mined_among_rejected_draws(cli):
    def hangs(instance):
        while int(digest(instance), 16) % 3 == 0:
            pass
        return ws.Status.INFEASIBLE

    spec = "threshold:n=12,m=7"
    made = ws.generate(spec, 2, shuffle=True, defeat=hangs, defeat_limit=0.02, output="set")
    assert ws.generate("set") == made


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_released_manifests(version, samples, cli):
    shutil.copy(samples / f"manifest-{version}.json", "manifest.json")
    rebuilt = cli("generate manifest.json -o set")
    assert rebuilt.status == 0
    assert ("cannot be checked" in rebuilt.err) == (version == 1)
    assert ("each has the digest" in rebuilt.out) == (version > 1)
    assert cli("verify set").status == 0
    assert json.loads(Path("set/manifest.json").read_text())["version"] == version


@pytest.mark.parametrize(
    "way", ["vertex-cover --network net.txt", "dominating-set:network=net.txt"]
)
def test_a_users_network_is_in_the_manifest(way, cli):
    nx.write_edgelist(nx.gnm_random_graph(9, 14, seed=1), "net.txt", data=False)
    assert cli(f"generate {way} --count 2 --shuffle --certify -o set").status == 0
    as_version("set/manifest.json", 2)
    Path("net.txt").rename("moved.txt")
    assert cli("generate set -o again").status == 0
    assert contents("again") == contents("set")
    assert "net.txt: no such file" in cli("generate old -o lost").err
    assert cli("generate old --network moved.txt -o found").status == 0


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("seed", 1, "does not give the instance"),
        ("digest", "0" * 64, "does not give the instance"),
        ("witness", [0, 1], "witness is no answer"),
        ("status", "infeasible", "is said to be infeasible"),
    ],
)
def test_an_edited_manifest_fails_the_check(key, value, said, cli):
    cli("generate planted:n=20 --count 2 -o set")
    document = json.loads(Path("set/manifest.json").read_text())
    document["instances"][1][key] = value
    Path("manifest.json").write_text(json.dumps(document))
    outcome = cli("generate manifest.json -o again")
    assert (outcome.status, contents("again")) == (1, {})
    assert "planted-0001.json" in outcome.err
    assert said in outcome.err


def test_a_manifest_runs_no_method_and_takes_no_other_arguments(cli):
    cli("generate planted:n=9 -o set")
    text = Path("set/manifest.json").read_text()
    for key in ("defeats", "timed"):
        text = text.replace(f'"{key}":null', f'"{key}":"touch ran {{input.cnf}}"')
    Path("set/manifest.json").write_text(text)
    assert cli("generate set -o again").status == 0
    assert not Path("ran").exists()
    for more in ("--count 2", "--seed 1", "--shuffle", "--seconds 1:2", "planted"):
        assert "a manifest defines its set" in cli(f"generate set {more} -o other").err
    assert "no such file" in cli("generate nowhere/manifest.json -o other").err


class Killed(BaseException):
    pass


def killed_at_write(monkeypatch, number):
    """From that write on, nothing more reaches the disk, as after `kill -9`."""
    writes = iter(range(10**6))
    replace = output.os.replace
    unlink = Path.unlink

    def guarded(real):
        def call(*arguments, **keywords):
            if next(writes) >= number:
                raise Killed
            return real(*arguments, **keywords)

        return call

    monkeypatch.setattr(output.os, "replace", guarded(replace))
    monkeypatch.setattr(Path, "unlink", guarded(unlink))
    monkeypatch.setattr("whosways.studies.generation.folder._PAUSE_FACTOR", 0)


def listed_digests(folder):
    path = Path(folder, "manifest.json")
    entries = json.loads(path.read_text())["instances"] if path.exists() else []
    return {entry["digest"] for entry in entries}


@pytest.mark.parametrize("seconds", [None, (0.1, 2)])
def test_a_kill_at_any_write_loses_nothing(seconds, pretended_times, cli):
    specs = ["planted", "flipped"] if seconds else ["planted:n=9", "steiner:n=7"]
    arguments = {"count": 2, "seconds": seconds, "shuffle": True, "certify": True, "workers": 1}
    ws.generate(specs, output="whole", **arguments)
    for number in range(10**6):
        folder = f"set{number}"
        with pytest.MonkeyPatch.context() as patch:
            killed_at_write(patch, number)
            try:
                ws.generate(specs, output=folder, **arguments)
            except Killed:
                pass
            else:
                break
        kept = listed_digests(folder)
        assert not kept or ws.verify(folder)
        made = ws.generate(specs, output=folder, **arguments)
        assert kept <= {digest(item.instance) for item in made}
        assert contents(folder).keys() == contents("whole").keys()
        assert ws.verify(folder, strict=True)
        assert seconds or contents(folder) == contents("whole")
    assert number > 20


def test_a_finished_set_is_left_alone_but_for_what_is_lost(cli, monkeypatch):
    command = "generate flipped:n=14 --count 3 --certify -o set"
    cli(command)
    Path("set/flipped-0077.json").write_text("mine")
    whole = contents("set")
    Path("set/flipped-0001.json").unlink()
    Path("set/certificates/flipped-0002.json").unlink()
    monkeypatch.setattr(recipe.Recipe, "draw", None)
    assert cli(command).status == 0
    assert contents("set") == whole
    shutil.copy("set/flipped-0000.json", "set/flipped-0001.json")
    assert "flipped-0001.json: has been changed" in cli(command).err


@pytest.mark.parametrize(
    ("other", "said"),
    [
        ("planted:n=9 --seed 1", "seed 0, not 1"),
        ("planted:n=8", "families"),
        ("planted:n=9 --count 2", "count 1, not 2"),
        ("planted:n=9 --seconds 1:2", "seconds None"),
    ],
)
def test_another_set_is_refused_and_nothing_is_touched(other, said, cli):
    cli("generate planted:n=9 -o set")
    whole = contents("set")
    refused = cli(f"generate {other} -o set")
    assert (refused.status, contents("set")) == (2, whole)
    assert said in refused.err


def test_two_jobs_never_share_a_folder(cli):
    pytest.importorskip("fcntl")
    errors = []
    command = "generate planted:n=9 -o set"
    ws.generate("planted:n=9", output="set", progress=lambda *_: errors.append(cli(command).err))
    assert "another command is writing to it" in errors[0]


def test_a_range_out_of_reach_is_undecided_and_leaves_the_folder_free(cli, pretended_times):
    outcome = cli("generate planted:n=9 --seconds 50:60 -o set")
    assert outcome.status == 3
    assert "only 0 of 1 instances take 50 to 60 s" in outcome.err
    assert cli("generate planted:n=9 --seconds 0.01:1 -o set").status == 0
