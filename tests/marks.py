"""Dividing a sweep between `make test` and `make test-slow`."""

import pytest


def slow_except(values, *quick):
    """Parameters of which only the `quick` ones run in `make test`."""
    return [pytest.param(v, marks=[] if v in quick else pytest.mark.slow) for v in values]


def short_and_long(short, long):
    """A sweep's length in `make test`, and in `make test-slow`."""
    return slow_except([short, long], short)
