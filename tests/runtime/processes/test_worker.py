import os
import time

import pytest

from whosways.runtime.processes.worker import HelperCrashedError, HelperStoppedError, borrow_helper
from whosways.runtime.processes.worker_main import report


def test_a_helper_is_reused_and_passes_errors_on():
    with borrow_helper() as helper:
        pid = helper.call(os.getpid)
        with pytest.raises(ZeroDivisionError):
            helper.call(lambda: 1 / 0)
    with borrow_helper() as helper:
        assert helper.call(lambda: print("noise") or os.getpid()) == pid != os.getpid()


def test_reports_outlive_a_helper_that_is_killed():
    reports = []
    with borrow_helper() as helper, pytest.raises(HelperStoppedError):
        helper.call(
            lambda: (report("best so far"), time.sleep(600)),
            on_report=reports.append,
            cancelled=lambda: bool(reports),
        )
    assert reports == ["best so far"]
    assert helper.process.wait() != 0


def test_a_crash_is_an_error_and_the_next_call_works():
    with borrow_helper() as helper, pytest.raises(HelperCrashedError, match="exit status 9"):
        helper.call(os._exit, 9)
    with borrow_helper() as helper:
        assert helper.call(abs, -1) == 1
