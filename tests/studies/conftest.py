from pathlib import Path

import pytest

from whosways.studies.generation import graded_search, timing


@pytest.fixture
def trouble():
    """The name of one of the troublemakers as a method."""
    return lambda name: f"{Path(__file__).with_name('troublemakers.py')}:{name}"


@pytest.fixture
def pretended_times(monkeypatch):
    """Probe in this process, where a run takes a thousandth of a second for each entry."""

    def run_gradings(gradings, workers, progress):
        for grading, prober in gradings:
            while not grading.is_over:
                probe = grading.next_probe()
                grading.record(probe, prober(probe)._replace(cost=0))
                progress(grading.filled, grading.count)

    def timed(self, item, limit):
        return min(
            limit, item.instance.matching.size / 1000
        ), item.instance.matching.size / 1000 <= limit

    monkeypatch.setattr(graded_search, "run_gradings", run_gradings)
    monkeypatch.setattr(timing.Prober, "_timed", timed)
