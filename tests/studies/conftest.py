from pathlib import Path

import pytest


@pytest.fixture
def trouble():
    """The name of one of the troublemakers as a method."""
    return lambda name: f"{Path(__file__).with_name('troublemakers.py')}:{name}"
