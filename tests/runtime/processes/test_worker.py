import os
import time

import pytest

from whosways.runtime.processes.worker import WorkerCrashedError, WorkerStoppedError, borrow_worker
from whosways.runtime.processes.worker_main import report


def test_a_worker_is_reused_and_passes_errors_on():
    with borrow_worker() as worker:
        pid = worker.call(os.getpid)
        with pytest.raises(ZeroDivisionError):
            worker.call(lambda: 1 / 0)
    with borrow_worker() as worker:
        assert worker.call(lambda: print("noise") or os.getpid()) == pid != os.getpid()


def test_reports_outlive_a_worker_that_is_killed():
    reports = []
    with borrow_worker() as worker, pytest.raises(WorkerStoppedError):
        worker.call(
            lambda: (report("best so far"), time.sleep(600)),
            on_report=reports.append,
            cancelled=lambda: bool(reports),
        )
    assert reports == ["best so far"]
    assert worker.process.wait() != 0


def test_a_crash_is_an_error_and_the_next_call_works():
    with borrow_worker() as worker, pytest.raises(WorkerCrashedError, match="exit status 9"):
        worker.call(os._exit, 9)
    with borrow_worker() as worker:
        assert worker.call(abs, -1) == 1
