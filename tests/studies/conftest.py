import time
from pathlib import Path

import pytest


@pytest.fixture
def trouble():
    """The name of one of the troublemakers as a method."""
    return lambda name: f"{Path(__file__).with_name('troublemakers.py')}:{name}"


@pytest.fixture
def wait_until():
    def wait(condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.05)

    return wait
